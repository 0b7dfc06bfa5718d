"""Which atom is which, and with what charge it began.

LAMMPS reuses and renumbers its IDs, so the history knows an atom by a key that travels with it. The key is
the ID as long as that has never been another atom's. An atom whose charge the user sets counts as a new one.
"""

import numpy as np

from qte._types import Bools, Floats, Ints
from qte.errors import QteError, QteWarning, renumber_atoms
from qte.lammps.compiled.host import Host
from qte.lammps.compiled.views import COLUMNS

# The columns. A new atom has zeros. CHARGE and POSITION are those of the last evaluation.
KEY, START, CHARGE, POSITION, UNMARKED = 0, 1, 2, slice(3, 6), 6
CONTACT, LEVEL = 7, 8  # of ions.py: whether it is or was bonded, and ∂E/∂(its starting charge) in V

_LAST_DIGIT = 1e-5  # e; files round charges, so that their sum misses a whole number
_ROUNDING = 1e-10  # Å; what wrapping and triclinic coordinates may do to a position


class Identity:
    def __init__(self, host: Host) -> None:
        self._host = host
        self.highest_key = 0
        # Of the total charge, the part that belongs to no particular atom.
        self.background = 0.0

    @property
    def columns(self) -> Floats:
        return self._host.rows("columns", COLUMNS)

    @property
    def charges(self) -> Floats:
        """LAMMPS's q, or qte's own record where the atom style has none."""
        return self._host.array("q") if self._host.view.q else self.columns[:, CHARGE]

    @property
    def keys(self) -> Ints:
        return self.columns[:, KEY].astype(np.int64)

    def newcomers(self, counts_set_charges: bool) -> Bools:
        columns = self.columns
        is_new = columns[:, KEY] == 0
        return is_new | (self.charges != columns[:, CHARGE]) if counts_set_charges else is_new

    def register(self, new: Bools) -> None:
        """Give these atoms keys, and their present charges as starting charges."""
        ids, columns = self._host.ids[new].astype(np.int64), self.columns
        is_used, highest_id = self._host.comm.max([(ids <= self.highest_key).any(), ids.max(initial=0)])
        offset = self.highest_key if is_used else 0
        self.highest_key = max(self.highest_key, offset + int(highest_id))
        columns[new, KEY] = ids + offset
        columns[new, START] = columns[new, CHARGE] = self.charges[new]
        columns[new, POSITION], columns[new, CONTACT] = np.nan, 0

    def start_from_zero(self, atoms: Bools) -> None:
        """Make their starting charges 0. q stays until the first solve, as kspace chooses its mesh by it.

        q is marked in its last digit, so that a later `set` shows even if it repeats the old value.
        """
        q, columns = self.charges, self.columns
        columns[atoms, UNMARKED] = q[atoms]
        q[atoms] = np.nextafter(q[atoms], 2 * q[atoms])
        columns[atoms, CHARGE], columns[atoms, START] = q[atoms], 0.0

    def remove_marks(self) -> None:
        """Undo the marks of `start_from_zero`, so that the atoms that keep their q keep it exactly."""
        q, columns = self.charges, self.columns
        marked = (columns[:, UNMARKED] != 0) & (q == columns[:, CHARGE])
        q[marked] = columns[marked, CHARGE] = columns[marked, UNMARKED]
        columns[:, UNMARKED] = 0

    def look_equilibrated(self, atoms: Bools) -> bool:
        """Whether their charges are a solver's, rather than the round ones of ions."""
        odd, count = self._host.comm.sum([(atoms & ~self.have_round_charges()).sum(), atoms.sum()])
        return bool(odd > max(count / 2, 1))

    def have_round_charges(self) -> Bools:
        twentieths = 20 * self.charges
        return abs(twentieths - twentieths.round()) <= 1e-6

    def pool(self, atoms: Bools) -> None:
        """Keep only the sum of their starting charges, so that the total stays when one of them leaves."""
        total, count = self._host.comm.sum([self.columns[atoms, START].sum(), atoms.sum()]).tolist()
        is_whole = abs(total - round(total)) < _LAST_DIGIT * count**0.5
        self.background += round(total) if is_whole else total
        self.columns[atoms, START] = 0.0

    def find_moved(self) -> Bools:
        """The atoms that have been evaluated, but not where they are now."""
        cell, periodic = self._host.box()
        steps = (self._host.rows("x") - self.columns[:, POSITION]) @ np.linalg.inv(cell)
        return np.linalg.norm((steps - np.round(steps) * periodic) @ cell, axis=1) > _ROUNDING

    def set_charges(self, atoms: Bools, charges: Floats) -> None:
        """Set q and its record with no call between, or a Ctrl-C could make them look like the user's."""
        q, columns = self.charges, self.columns
        q[atoms] = charges
        columns[:, CHARGE] = q

    def note_positions(self) -> None:
        self.columns[:, POSITION] = self._host.rows("x")

    def name_by_ids(self, message: QteError | QteWarning) -> None:
        """Put the IDs, which the user knows, for the keys that a solve's message names. Collective."""
        if message.tags:
            keys, ids = self.keys, self._host.ids
            found = self._host.comm.max([float(ids[keys == key].max(initial=0)) for key in message.tags])
            renumber_atoms(message, np.where(found, found, message.tags).astype(np.int64).tolist())
