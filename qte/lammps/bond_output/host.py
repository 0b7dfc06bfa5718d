"""LAMMPS and the pair style, as one command of this package sees them."""

from dataclasses import dataclass

import numpy as np

from qte._types import Bools, Floats, Ints
from qte.errors import InputError
from qte.force_fields.reaxff.bonded import Bonded
from qte.force_fields.reaxff.force_field import control_of
from qte.lammps.bond_output.directory import fetch, places_of
from qte.lammps.compiled.host import Host, array_at
from qte.lammps.compiled.views import SPECIES_COLUMNS, OutputView
from qte.lammps.own_pair_styles.reaxff import OwnReaxff
from qte.lammps.own_pair_styles.style import Geometry

_ROUNDING = 1e-6  # Å; more than wrapping does to a position


@dataclass(frozen=True)
class Bonds:
    """Bonds from this rank's atoms, as arrays of [bond]."""

    atoms: Ints  # places among this rank's atoms
    partners: Ints  # IDs
    orders: Floats

    def where(self, kept: Bools | Ints) -> "Bonds":
        return Bonds(self.atoms[kept], self.partners[kept], self.orders[kept])


@dataclass(frozen=True)
class AtomBonds(Bonds):
    """All bonds of this rank's atoms above a cutoff, in the order of the atoms: each bond from both ends."""

    total: Floats  # [atom]: the sum of its orders, however weak
    lone_pairs: Floats  # [atom]


class OutputHost(Host):
    """A host for the bond output. Its arrays are for this rank's atoms, in LAMMPS's present order."""

    def __init__(self, host: Host) -> None:
        super().__init__(host._instance, host.caller, host.view, host.comm)
        self.output = OutputView.from_address(self.library.qte_output_view(self.caller))

    @property
    def step(self) -> int:
        return int(self.view.step)

    @property
    def n_types(self) -> int:
        return int(self.output.types)

    @property
    def ids(self) -> Ints:
        return super().ids.astype(np.int64)

    @property
    def group(self) -> Bools:
        return self.in_group(self.view.group_bit)

    @property
    def charges(self) -> Floats:
        return self.array("q")

    @property
    def masses(self) -> Floats:
        if self.output.mass_by_type and not self.output.mass_by_atom:
            return array_at(self.output.mass_by_type, (self.n_types + 1,))[self.types]
        return array_at(self.output.mass_by_atom, (self.view.owned,))

    @property
    def molecule_ids(self) -> Ints:
        """The atom style's molecule IDs, or else zeros."""
        if not self.view.molecule:
            return np.zeros(self.view.owned, np.int64)
        return self.array("molecule", f"i{self.view.id_bytes}").astype(np.int64)

    @property
    def molecule_numbers(self) -> Floats:
        """The per-atom vector of `fix reaxff/species`."""
        return array_at(self.output.molecule_numbers, (self.view.owned,))

    @property
    def columns(self) -> Floats:
        return self.rows("columns", SPECIES_COLUMNS)

    @property
    def origin(self) -> Floats:
        return np.array(self.output.origin)

    def shortest(self, vectors: Floats) -> Floats:
        """Each vector, moved by whole cell vectors to within half a cell."""
        cell, periodic = self.box()
        return np.asarray(vectors - (np.rint(vectors @ np.linalg.inv(cell)) * periodic) @ cell)

    def equal_variable(self, name: str) -> float:
        """The variable's value, or 0 if that is negative. All ranks call this together."""
        return self.comm.highest(self.variable(name).max(initial=0))

    def publish(self, by_atom: Floats, by_bond: Floats) -> None:
        """Give LAMMPS the compute's arrays, of [atom, 3] and [bond, 3]."""
        self.library.qte_output_rows(self.caller, by_atom.ctypes.data, by_bond.ctypes.data, len(by_bond))

    @property
    def element_names(self) -> list[str]:
        """The name that pair_coeff gives each type."""
        assert self._pair.entries
        return [name or "NULL" for name in self._pair.entries.names]

    @property
    def bond_graph_cutoff(self) -> float:
        assert self._pair.force_field
        return control_of(self._pair.force_field).bond_graph_cutoff

    def bonds(self, cutoff: float) -> AtomBonds:
        """The bonds above this order in the latest evaluation, by atom. All ranks call this together."""
        pair, ids = self._pair, self.ids
        assert pair.entries
        included = np.flatnonzero(pair.entries.takes_part(self.types))
        total, lone_pairs = np.zeros((2, len(ids)))
        if not self.comm.any(len(included)):
            return AtomBonds(included, included, np.zeros(0), total, lone_pairs)

        latest, rows = self._latest_evaluation(included)
        found = next(term for term in latest.terms if isinstance(term, Bonded)).bond_orders(cutoff)
        total[included], lone_pairs[included] = found.total[rows], found.lone_pairs[rows]
        atoms, slots = np.nonzero(found.partners[rows])
        partners, tags = found.partners[rows[atoms], slots], latest.placement.batch.tags
        if self.comm.any((tags != latest.ids).any()):
            partners = fetch(self.comm, partners, tags, latest.ids)
        return AtomBonds(included[atoms], partners, found.orders[rows[atoms], slots], total, lone_pairs)

    def _latest_evaluation(self, atoms: Ints) -> tuple[Geometry, Ints]:
        """The pair style's last geometry, and these atoms' places in it: LAMMPS may have reordered them."""
        latest = self._pair.latest
        rows = places_of(self.ids[atoms], latest.ids if latest else atoms[:0])
        fits = latest is not None and len(rows) == len(latest.ids) and (rows >= 0).all()
        if latest and fits and self.output.is_between_runs:  # when IDs, too, may have changed
            shifts = self.shortest(self.rows("x")[atoms] - latest.placement.unwrapped[rows])
            fits = (abs(shifts) < _ROUNDING).all()
        if self.comm.any(not fits) or latest is None:
            raise InputError(f"{self.words()[2]} has no bond orders for these atoms yet: `run 0` first")
        return latest, rows

    @property
    def _pair(self) -> OwnReaxff:
        pair = self.listener(self.output.pair_serial)
        if not (isinstance(pair, OwnReaxff) and pair.entries):
            raise InputError(f"{self.words()[2]} needs pair_style reaxff and its pair_coeff")
        return pair
