"""The checks that all atoms pass on their way in."""

import math
from contextlib import suppress
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qte._kernels.vectors import largest
from qte._types import Floats, Ints
from qte.errors import InputError, warn
from qte.geometry.lattice import Lattice
from qte.parallel.batch import Batch, Extras
from qte.parameters import SYMBOLS, Parameters
from qte.parameters.elements import LABEL_STRIDE, symbol_of
from qte.parameters.kinds import number_of
from qte.system import System

if TYPE_CHECKING:
    from ase import Atoms

FARTHEST = 1e9  # Å; beyond it a float64 no longer resolves a bond well enough
CHARGE_KEYS = ("charge", "total_charge", "Charge")
ASE_ARRAYS = {
    "frozen": "frozen_charge",
    "potential": "external_potential",
    "fragments": "fragment",
    "chi": "chi",
    "hardness": "hardness",
}


def validate_atoms(
    atoms: "Atoms | System", parameters: Parameters | None = None, needs_tags: bool = False
) -> Batch:
    """Check the atoms, and return a private copy of them. The parameters say which labels there are."""
    system = atoms if isinstance(atoms, System) else _from_ase(atoms)
    numbers = _kind_numbers(system.elements, parameters)
    if parameters and not isinstance(atoms, System) and "kind" in atoms.arrays:
        numbers = _apply_labels(numbers, atoms.arrays["kind"], parameters)
    n = len(numbers)
    if needs_tags and n and system.tags is None:
        raise InputError('on several ranks solve_local needs tags: System.tags, or atoms.arrays["id"]')
    tags = np.arange(1, n + 1) if system.tags is None else _integers("tags", system.tags, n)

    floats = partial(_validate_floats, tags, numbers)
    positions = floats("position", "positions", system.positions, (n, 3))
    given = system.charges
    charges = np.zeros(n) if given is None else floats("starting charge", "charges", given, (n,))

    def optional(name: str, values: ArrayLike | None) -> Floats | None:
        return None if values is None else floats(name, name, values, (n,))

    extras = Extras(
        frozen=None if system.frozen is None else _mask("frozen", system.frozen, n),
        potential=optional("potential", system.potential),
        fragments=None if system.fragments is None else _integers("fragments", system.fragments, n),
        chi=optional("chi", system.chi),
        hardness=optional("hardness", system.hardness),
    )
    if extras.hardness is not None and n and extras.hardness[atom := extras.hardness.argmin()] <= 0:
        raise InputError(
            f"the hardness of atom {{}} ({symbol_of(numbers[atom])}) must be positive, "
            f"not {extras.hardness[atom]:g}",
            tags=[tags[atom]],
        )
    return Batch(tags, numbers, positions, charges, _lattice(system), extras)


def validate_per_atom(batch: Batch, name: str, values: ArrayLike) -> Floats:
    """Check that there is one finite number for each atom of the batch, and return a copy."""
    return _validate_floats(batch.tags, batch.numbers, name, f"{name}s", values, batch.tags.shape, math.inf)


def _validate_floats(
    tags: Ints,
    numbers: Ints,
    name: str,
    argument: str,
    values: ArrayLike,
    shape: tuple[int, ...],
    limit: float = FARTHEST,
) -> Floats:
    array = _array(argument, values)
    if array.ndim == len(shape) and len(array) < len(tags):
        atom = len(array)
        raise InputError(
            f"{argument} must have the shape {shape}, not {array.shape}: atom {{}} "
            f"({symbol_of(numbers[atom])}) has no {name}",
            tags=[tags[atom]],
        )
    array = _floats(argument, array, shape)
    if largest(array.reshape(-1)) >= limit:
        atom = np.argwhere(~(np.abs(array) < limit))[0, 0]
        fault = "is too large" if np.isfinite(array[atom]).all() else "is not finite"
        raise InputError(
            f"the {name} of atom {{}} ({symbol_of(numbers[atom])}) {fault}: {array[atom]}", tags=[tags[atom]]
        )
    return array


def has_charges(atoms: "Atoms | System") -> bool:
    return atoms.charges is not None if isinstance(atoms, System) else "initial_charges" in atoms.arrays


def stated_charge(atoms: "Atoms | System") -> float | None:
    """The total charge in `atoms.info`, where ASE's readers and many calculators keep it."""
    info: Any = getattr(atoms, "info", None)
    if not info:
        return None
    stated = {}
    for key in CHARGE_KEYS:
        with suppress(TypeError, ValueError):  # absent, a remark, or a list of the atoms' charges
            if np.ndim(value := info.get(key)) == 0:
                stated[key] = float(value)
        if not math.isfinite(stated.get(key, 0)):
            raise InputError(f'atoms.info["{key}"] is not finite')
    if len(set(stated.values())) > 1:
        raise InputError(f"atoms.info states different total charges: {stated}")
    return next(iter(stated.values()), None)


def _from_ase(atoms: Any) -> System:
    if not hasattr(atoms, "get_initial_charges"):
        raise InputError(f"expected an ase.Atoms or a qte.System, not {type(atoms).__name__}")
    arrays = atoms.arrays
    extras = {name: arrays.get(key) for name, key in ASE_ARRAYS.items()}
    charges, tags = arrays.get("initial_charges"), arrays.get("id")
    return System(atoms.numbers, atoms.positions, atoms.cell.array, atoms.pbc, charges, tags, **extras)


def _apply_labels(atomic_numbers: Ints, kinds: NDArray[Any], parameters: Parameters) -> Ints:
    """ASE's atoms have elements, and may have labels beside them. An empty label means the element."""
    if not parameters.labels:  # then the array may be another program's
        if kinds.dtype.kind in "USO" and set(np.unique(kinds.astype(str)).tolist()) - {"", *SYMBOLS}:
            warn('atoms.arrays["kind"] is not used: the parameters have no labels')
        return atomic_numbers
    numbers, named = atomic_numbers.copy(), kinds.astype(str) != ""
    numbers[named] = _kind_numbers(kinds[named].astype(str), parameters)
    if len(wrong := np.flatnonzero(numbers % LABEL_STRIDE != atomic_numbers)):
        raise InputError(
            f"the atom at index {wrong[0]} is {SYMBOLS[atomic_numbers[wrong[0]]]}, but its kind "
            f"{kinds[wrong[0]]} is {symbol_of(numbers[wrong[0]])}"
        )
    return numbers


def _kind_numbers(elements: ArrayLike, parameters: Parameters | None) -> Ints:
    given = _array("elements", elements)
    if given.ndim != 1:
        raise InputError(f"elements must list one symbol or atomic number per atom, not {elements!r}")
    if given.dtype.kind in "USO":
        symbols, inverse = np.unique(given.astype(str), return_inverse=True)
        return np.array([number_of(symbol, parameters) for symbol in symbols.tolist()], np.int64)[inverse]
    numbers = _integers("elements", given, len(given))
    invalid = numbers[(numbers < 0) | (numbers >= len(SYMBOLS))]
    if len(invalid):
        raise InputError(f"{invalid[0]} is no atomic number")
    return numbers


def _lattice(system: System) -> Lattice:
    if system.cell is not None and system.pbc is None:
        raise InputError("a cell needs pbc, to say along which of its vectors the system is periodic")
    pbc = _array("pbc", False if system.pbc is None else system.pbc)
    if pbc.shape not in ((), (3,)) or pbc.dtype.kind not in "biu":
        raise InputError(f"pbc must be one flag or three, not {system.pbc!r}")
    cell = _array("cell", np.zeros(3) if system.cell is None else system.cell)
    cell = _floats("cell", np.diag(cell) if cell.shape == (3,) else cell, (3, 3))
    return _lattice_of(cell.tobytes(), tuple(pbc.tolist() if pbc.ndim else 3 * [pbc.item()]))


@lru_cache(maxsize=8)
def _lattice_of(cell_bytes: bytes, pbc: tuple[int, ...]) -> Lattice:
    cell = np.frombuffer(cell_bytes).reshape(3, 3)
    if not np.abs(cell).max() < FARTHEST:
        raise InputError(
            f"the cell {'is too large' if np.isfinite(cell).all() else 'is not finite'}: {cell.tolist()}"
        )
    return Lattice(cell, np.array(pbc, bool))


def _array(name: str, values: ArrayLike) -> NDArray[Any]:
    try:
        return np.asarray(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is no regular array: {error}") from None


def _numeric(name: str, values: ArrayLike, shape: tuple[int, ...]) -> NDArray[Any]:
    array = _array(name, values)
    if array.size == 0 == shape[0]:
        return np.empty(shape)
    if array.shape != shape:
        raise InputError(f"{name} must have the shape {shape}, not {array.shape}")
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must be real numbers, not {array.dtype}")
    return array


def _floats(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    # Adding 0 copies, and turns −0 into 0 so that equal arrays have equal bytes.
    return np.add(_numeric(name, values, shape), 0.0, dtype=np.float64, order="C")


def _integers(name: str, values: ArrayLike, n: int) -> Ints:
    array = _numeric(name, values, (n,))
    if array.dtype.kind == "i":
        return array.astype(np.int64)
    with np.errstate(invalid="ignore"):
        integers = array.astype(np.int64)
    if not np.array_equal(integers, array):
        raise InputError(f"{name} must be whole numbers, not {array[integers != array][0]}")
    return integers


def _mask(name: str, values: ArrayLike, n: int) -> Floats:
    array = _array(name, values)
    mask = _floats(name, array.astype(int) if array.dtype == bool else array, (n,))
    if not np.isin(mask, (0, 1)).all():
        raise InputError(f"{name} must have one True or False for each atom")
    return mask
