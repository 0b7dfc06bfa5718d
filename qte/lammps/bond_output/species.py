"""`fix reaxff/species`: when it samples, and what it writes.

As in LAMMPS, a sample is taken after the atoms have moved and before the forces, so that molecules can be
deleted first. It has that step's positions, and the bond orders and charges of the step before.
"""

import numpy as np

from qte.lammps.bond_output.averages import IS_DOOMED, NO_PAIRS, Averages, sample_bonds
from qte.lammps.bond_output.deletion import Deletion
from qte.lammps.bond_output.directory import fetch
from qte.lammps.bond_output.files import OutputFile
from qte.lammps.bond_output.host import Bonds, OutputHost
from qte.lammps.bond_output.molecules import Molecules, find_molecules, label_molecules
from qte.lammps.bond_output.options import Words, parse_species
from qte.lammps.bond_output.positions import format_positions
from qte.lammps.compiled.host import Host


class SpeciesFix:
    """`fix reaxff/species`. All ranks call the methods together."""

    def __init__(self, plain: Host) -> None:
        self._host = host = OutputHost(plain)
        comm, words = host.comm, Words(host.words())
        self._options = options = parse_species(words, host.n_types)
        self._file = OutputFile(comm, options.path, may_compress=True)
        self._positions = options.positions and OutputFile(comm, options.positions[1], expands_star=True)
        self._deletion = options.deletion and Deletion(host, options.deletion, options.rate_limit)
        if options.rate_limit and not options.deletion:
            host.log("delete_rate_limit does nothing without delete", is_warning=True)
        host.output.interval, host.output.next_deletion = options.interval, -1
        self._averages = Averages(host)
        self._next_record: int | None = None
        self._latest_bonds = NO_PAIRS  # by ID, as LAMMPS may reorder its atoms before they are sampled

    def set_up(self) -> None:
        """The first set-up writes a record, and so does one at a step that the records do not lead to."""
        output, step, next_record = self._host.output, self._host.step, self._next_record
        if next_record is None or not next_record - self._options.interval <= step <= next_record:
            self._next_record = output.next_sample = step
            self._averages.clear()
            if self._deletion:
                self._deletion.start()
        if step >= output.next_sample:  # also at a frame of `rerun`
            self._averages.add(sample_bonds(self._host))
            if step == self._next_record:
                self._record()
            self._plan_next_sample()
        if output.next_sample == step + 1:
            self.after_forces()

    def after_forces(self) -> None:
        """Keep the bond orders, at the step before a sample."""
        self._latest_bonds = sample_bonds(self._host)

    def after_move(self) -> None:
        """Take a sample. At the step of a record, also write that and choose the molecules to delete."""
        host = self._host
        self._averages.add(self._latest_bonds)
        if host.step == self._next_record:
            molecules = self._record()
            if self._deletion and (chosen := self._deletion.choose(molecules)).any():
                host.columns[:, IS_DOOMED] = np.append(chosen, False)[molecules.of_atoms]
                without_gaps = np.append(np.cumsum(~chosen), 0)
                host.molecule_numbers[:] = without_gaps[molecules.of_atoms]
                host.output.next_deletion = host.step
        self._plan_next_sample()

    def _plan_next_sample(self) -> None:
        assert self._next_record is not None
        every = self._options.every
        samples_left = min(self._options.repeats, -((self._host.step - self._next_record) // every))
        self._host.output.next_sample = self._next_record - (samples_left - 1) * every

    def _record(self) -> Molecules:
        """Find the molecules by the averages, publish them, and begin the next averages."""
        host, options, bonds = self._host, self._options, self._joining_bonds()
        labels = label_molecules(host.comm, host.ids, bonds)
        names = options.elements or host.element_names
        molecules = find_molecules(host.comm, labels, host.group, host.types, host.masses, names)
        host.molecule_numbers[:] = molecules.of_atoms + 1
        host.view.summary[:2] = len(molecules.species), len(molecules.formulas)

        self._file.write(host.step, _format_species(host.step, molecules).encode())
        if options.positions and self._positions and host.step % options.positions[0] < options.interval:
            ending = "" if self._positions.is_one_a_step else "#\n"
            self._positions.write(host.step, (format_positions(host, molecules, bonds) + ending).encode())
        self._averages.clear()
        self._next_record = host.step + options.interval
        return molecules

    def _joining_bonds(self) -> Bonds:
        """The bonds within the group whose mean order is above the cutoff of their types."""
        host, bonds = self._host, self._averages.bonds()
        types = np.where(host.group, host.types, 0)
        own, other = types[bonds.atoms], fetch(host.comm, bonds.partners, host.ids, types)
        return bonds.where((own > 0) & (other > 0) & (bonds.orders > self._options.cutoffs[own, other]))


def _format_species(step: int, molecules: Molecules) -> str:
    labels = ["No_Moles", "No_Specs", *molecules.formulas]
    counts = [len(molecules.species), len(molecules.formulas), *molecules.count_by_species()]
    head, line = ("".join(f" {item:>11}" for item in items) for items in (labels, counts))
    return f"#  Timestep{head}\n{step:>11}{line}\n"
