"""`fix reaxff/bonds` and `compute reaxff/atom`: the bonds above the control file's `bond_graph_cutoff`."""

import numpy as np

from qte._types import Floats, Ints
from qte.lammps.bond_output.directory import fetch
from qte.lammps.bond_output.files import OutputFile, gather_on_rank_0
from qte.lammps.bond_output.host import AtomBonds, OutputHost
from qte.lammps.bond_output.numbers import decimal_cells, integer_cells
from qte.lammps.bond_output.options import Words, parse_atom, parse_bonds
from qte.lammps.compiled.host import Host

_HEAD = """\
# Timestep {step}
#
# Number of particles {count}
#
# Max number of bonds per atom {most} with coarse bond order cutoff {cutoff:.3f}
# Particle connection table and bond orders
# id type nb id_1...id_nb mol bo_1...bo_nb abo nlp q
"""


class BondsFix:
    """`fix reaxff/bonds`. It ignores its group, as LAMMPS's does. All ranks call the methods together."""

    def __init__(self, plain: Host) -> None:
        self._host = host = OutputHost(plain)
        host.output.interval, path = parse_bonds(Words(host.words()))
        self._file = OutputFile(host.comm, path, expands_star=True, may_compress=True)

    def after_forces(self) -> None:
        host, cutoff = self._host, self._host.bond_graph_cutoff
        bonds = host.bonds(cutoff)
        (count,), (most,) = host.comm.totals_and_highest(
            [len(host.ids)], [np.bincount(bonds.atoms).max(initial=0)]
        )
        head = _HEAD.format(step=host.step, count=int(count), most=int(most), cutoff=cutoff)
        own_lines = format_bonds(host.ids, host.types, host.molecule_ids, host.charges, bonds)
        lines = gather_on_rank_0(host.comm, np.frombuffer(own_lines, np.uint8))
        self._file.write(host.step, head.encode() + lines.tobytes() + b"# \n")


class AtomCompute:
    """`compute reaxff/atom`."""

    def __init__(self, plain: Host) -> None:
        self._host = host = OutputHost(plain)
        host.output.lists_bonds = parse_atom(Words(host.words()))

    def after_forces(self) -> None:
        """Give LAMMPS the rows of the atoms and of the bonds. All ranks call this together."""
        host = self._host
        bonds = host.bonds(host.bond_graph_cutoff)
        is_member = host.group.astype(np.int64)
        kept = bonds.where(is_member[bonds.atoms] & fetch(host.comm, bonds.partners, host.ids, is_member) > 0)
        counts = np.bincount(kept.atoms, minlength=len(host.ids))
        host.publish(
            np.column_stack([bonds.total, bonds.lone_pairs, counts]),
            np.column_stack([host.ids[kept.atoms], kept.partners, kept.orders]),
        )


def format_bonds(ids: Ints, types: Ints, molecules: Ints, charges: Floats, bonds: AtomBonds) -> bytes:
    """A line for each atom: ID, type, count, the partners, molecule; then the orders, S, n and q."""
    counts = np.bincount(bonds.atoms, minlength=len(ids))
    by_partner = np.argsort(
        bonds.atoms * (bonds.partners.max(initial=0) + 1.0) + bonds.partners, kind="stable"
    )
    partners, orders = bonds.partners[by_partner], bonds.orders[by_partner]
    # Both become flat, with the fields of the bonds in their places.
    integers = np.insert(np.column_stack([ids, types, counts, molecules]), 4 * bonds.atoms + 3, partners)
    decimals = np.insert(np.column_stack([bonds.total, bonds.lone_pairs, charges]), 3 * bonds.atoms, orders)

    width = max(len(str(integers.max(initial=0))), 14) + 1
    lengths = np.column_stack([counts + 4, counts + 3, np.ones_like(counts)])
    kinds = np.repeat(np.tile(np.arange(3, dtype=np.int8), len(ids)), lengths.ravel())
    fields = np.empty(len(kinds), f"S{width}")
    fields[kinds == 0] = integer_cells(integers, width).view(fields.dtype).ravel()
    fields[kinds == 1] = decimal_cells(decimals, width).view(fields.dtype).ravel()
    fields[kinds == 2] = b"\n"
    return fields.tobytes().translate(None, b"\0")
