"""COMB3's parameter file, `ffield.comb3`: three names and 71 numbers for each ordered triple of elements."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qte._text.fields import is_number
from qte._types import Floats
from qte.errors import InputError
from qte.force_fields.comb3.words import Words

CUTOFF = 11.0  # Å
VAN_DER_WAALS_JOINT = 0.95  # σ, where Lennard-Jones begins
CARBON, METAL, ANION = 1, 2, 3  # the classes. Hydrogen counts as a metal; the anions are O and N

# The numbers of a record i j k in their order, each group with the atoms that it may depend on.
_GROUPS = (
    ("class", "i"),
    ("class_j", "j"),
    ("class_k", "k"),
    ("angular P_table R_table T_table vdw m", "ij"),
    ("epsilon sigma", "i-j"),  # the same for j i
    ("unused_1 unused_2", "ijk"),
    ("lambda_q alpha_q n Q_L Q_U D_L D_U q_min q_max chi J K L xi", "i"),
    ("P1 P2", "ij"),
    ("a1 a2 r_c", "i-j"),
    ("polarizability Z N_lo N_hi Z0", "i"),
    ("alpha1 B1 alpha2 B2 alpha3 B3 lambda A", "i-j"),
    ("beta", "ij"),
    ("R D", "i-j"),
    ("g6 g5 g4 g3 g2 g1 g0 c0 c1 c2 c3", "ij"),
    ("l0 l1 l2 l3 l4 l5 l6 t1 t2 r_core core w", "ijk"),
)
_DEPENDENCES = {name: atoms for names, atoms in _GROUPS for name in names.split()}
COLUMNS = {name: column for column, name in enumerate(_DEPENDENCES)}
_FIXED = {"r_c": CUTOFF, "m": 1, "w": 1, "core": 0}
_NEVER_READ = ("polarizability",)  # of the dipoles
_MAX_ELEMENTS = 40
_LARGEST = 1e9  # of any value; the published file's largest is 17,054


class UnsupportedFileError(InputError):
    """A sound COMB3 file uses a form that qte's kernels lack. LAMMPS's own `comb3` can evaluate it."""


@dataclass(frozen=True, eq=False)
class Comb3File:
    """The records of a file, or those of some of its elements, as [i, j, k, column]. NaN where one lacks."""

    path: str
    elements: tuple[str, ...]
    records: Floats

    def atom(self, name: str) -> Floats:
        """One parameter as [i]."""
        return np.einsum("iii->i", self.triple(name)).copy()

    def pair(self, name: str) -> Floats:
        """One parameter as [i, j]."""
        return np.einsum("ijj->ij", self.triple(name)).copy()

    def triple(self, name: str) -> Floats:
        """One parameter as [i, j, k]."""
        return self.records[..., COLUMNS[name]]

    def has(self, name: str) -> bool:
        return name in self.elements and not np.isnan(self.atom("class")[self.elements.index(name)])

    def select(self, names: Sequence[str]) -> "Comb3File":
        """The records of these elements, which may repeat. All must be there."""
        if missing := [name for name in names if name not in self.elements]:
            raise InputError(f"{self.path} has no element {missing[0]}, only {' '.join(self.elements)}")
        places = [self.elements.index(name) for name in names]
        records = self.records[np.ix_(places, places, places)]
        for triple in np.argwhere(np.isnan(records[..., 0]))[:1]:
            raise InputError(f"{self.path} has no record for {' '.join(names[n] for n in triple)}")
        return Comb3File(self.path, tuple(names), records)

    @property
    def needs_library(self) -> bool:
        """Whether some bond uses carbon's splines."""
        return any((self.pair(name) > 0).any() for name in ("angular", "P_table", "R_table", "T_table"))

    @property
    def van_der_waals_starts(self) -> Floats:
        """r_0 as [i, j, k], up to which V is 0."""
        return self.triple("R") + np.where(self.triple("vdw") == 1, 1, -1) * self.triple("D")

    # Equal files share their tables.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Comb3File) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @cached_property
    def _identity(self) -> tuple[object, ...]:
        return self.path, self.elements, self.records.tobytes()


def read_comb3(path: str) -> Comb3File:
    """Read and check a file. Raises `UnsupportedFileError` if it is sound, but beyond qte's kernels."""
    words = Words(path)
    starts: dict[tuple[str, ...], int] = {}
    numbers = []
    while words.are_left:
        start, names = words.place, tuple(words.take(3, "the names of a record"))
        are_names = np.array([not is_number(name) for name in names])
        words.require(are_names, start + np.arange(3), "three elements to begin a record of 71 numbers")
        if starts.setdefault(names, start) != start:
            raise words.line_at(start).error(f"this is a second record for {' '.join(names)}")
        numbers.append(words.take_numbers(len(COLUMNS), f"the record for {' '.join(names)}"))

    elements = tuple(dict.fromkeys(name for names in starts for name in names))
    if len(elements) > _MAX_ELEMENTS:
        raise InputError(f"{path} names over {_MAX_ELEMENTS} elements: is it a COMB3 file?")
    records = np.full((len(elements),) * 3 + (len(COLUMNS),), np.nan)
    records[tuple(np.array([[elements.index(name) for name in names] for names in starts]).T)] = numbers
    file = Comb3File(path, elements, records)

    for kind, faults in (InputError, _impossible(file)), (UnsupportedFileError, _unsupported(file)):
        for name, is_faulty, rule in faults:
            for triple in np.argwhere(is_faulty & np.isfinite(file.triple(name)))[:1]:
                names, value = tuple(elements[n] for n in triple), file.triple(name)[tuple(triple)]
                line = words.line_at(starts[names] + 3 + COLUMNS[name])
                what = f"{name} of {' '.join(names)} (number {COLUMNS[name] + 1}) is {value:.10g}"
                raise kind(str(line.error(f"{what}, but {rule}")))
    return file


Fault = tuple[str, np.ndarray, str]  # a parameter, the records [i, j, k] where it is at fault, and the rule


def _impossible(file: Comb3File) -> Iterator[Fault]:
    """Values for which the energy is not defined."""
    value = file.triple
    for name in COLUMNS:
        yield name, np.abs(value(name)) > _LARGEST, f"it must not exceed {_LARGEST:g} in size"
    yield "class", ~np.isin(value("class"), (CARBON, METAL, ANION)), "it must be 1, 2 or 3"
    yield "angular", ~np.isin(value("angular"), (0, 1, 2)), "it must be 0, 1 or 2"
    for name in "P_table", "R_table", "vdw":
        yield name, (value(name) % 1 != 0) | (value(name) < 0), "it must be a whole number, and not negative"
    yield "T_table", value("T_table") % 1 != 0, "it must be a whole number"
    for name in "n", "xi", "Q_U":
        yield name, value(name) <= 0, "it must be positive"
    for name in "R", "D", "a1", "a2":
        yield name, value(name) < 0, "it must not be negative"
    yield "Q_L", value("Q_L") >= 0, "it must be negative"
    yield "D_U", value("D_U") * value("D_L") >= 0, "D_L and D_U must differ in sign"
    yield "q_max", value("q_max") < value("q_min"), "it must not be below q_min"
    yield "N_hi", value("N_hi") <= value("N_lo"), "it must be above N_lo"
    yield "D", value("D") > value("R"), "it must not exceed R"
    is_inside = VAN_DER_WAALS_JOINT * value("sigma") <= file.van_der_waals_starts
    yield "sigma", (value("vdw") > 0) & is_inside, "van der Waals must start inside 0.95 sigma"
    yield (
        "sigma",
        (value("vdw") > 0) & (value("sigma") > CUTOFF),
        f"it must be within the cutoff, {CUTOFF:g} Å",
    )


def _unsupported(file: Comb3File) -> Iterator[Fault]:
    """What the kernels rest on. The published files meet all of it."""
    value = file.triple
    for name, fixed in _FIXED.items():
        yield name, value(name) != fixed, f"qte's COMB3 needs {fixed:g}"
    yield "T_table", value("T_table") < 0, "qte's COMB3 has no torsion without a table"
    yield "J", value("J") <= 0, "qte's COMB3 needs it positive"
    yield "R", value("R") + value("D") > CUTOFF / 2, f"qte's COMB3 needs R + D within {CUTOFF / 2:g} Å"
    for name in "R_table", "T_table":
        is_one_sided = (value(name) > 0) & (file.pair(name).T[:, :, None] == 0)
        yield name, is_one_sided, "qte's COMB3 needs such a table for both ends of a bond"
    classes = file.atom("class")
    for name, atoms in _DEPENDENCES.items():
        if name in _NEVER_READ or atoms == "ijk":
            continue
        expected, source = {
            "i": (file.atom(name)[:, None, None], "the same in all records of the first element"),
            "j": (classes[None, :, None], "the class of the second element"),
            "k": (classes[None, None, :], "the class of the third element"),
        }.get(atoms, (file.pair(name)[:, :, None], "the same whatever the third element"))
        yield name, np.abs(value(name) - expected) > 0, f"qte's COMB3 needs it {source}"
        if atoms == "i-j" or name == "vdw":
            is_lopsided = np.abs(value(name) - file.pair(name).T[:, :, None]) > 0
            yield name, is_lopsided, "qte's COMB3 needs it the same with the first two elements swapped"
