"""LAMMPS as one of qte's styles sees it."""

import ctypes
import json
import os
from ctypes import POINTER, c_char_p, c_double, c_int, c_int64, c_void_p
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from qte._types import Bools, Floats, Ints
from qte.errors import InputError
from qte.lammps.compiled.views import View
from qte.lammps.setup import Setup
from qte.parallel.communicator import Communicator

CALLBACK = ctypes.CFUNCTYPE(None, c_void_p, POINTER(View), c_void_p, c_char_p)
_SIGNATURES: dict[str, tuple[Any, ...]] = {  # the result, then the arguments
    "qte_install": (None, c_void_p, CALLBACK, c_int, c_int),
    "qte_is_living": (c_int, c_int64),
    "qte_is_untested": (c_int, c_void_p),
    "qte_ranks": (c_int, c_void_p),
    "qte_communicator": (c_int, c_void_p),
    "qte_text": (c_char_p, c_void_p),
    "qte_words": (c_char_p, c_void_p),
    "qte_set_values": (None, c_void_p, c_char_p, c_void_p, c_int64),
    "qte_describe": (c_char_p, c_void_p),
    "qte_reply": (None, c_void_p, c_char_p, c_int64),
    "qte_restored": (c_void_p, c_void_p, POINTER(c_int64)),
    "qte_log": (None, c_void_p, c_char_p, c_int),
    "qte_update_ghosts": (None, c_void_p),
    "qte_variable": (c_char_p, c_void_p, c_char_p, c_void_p),
    "qte_field": (c_char_p, c_void_p, c_char_p, c_double, c_void_p),
    "qte_region": (c_char_p, c_void_p, c_char_p, c_void_p),
    "qte_output_view": (c_void_p, c_void_p),
    "qte_output_rows": (None, c_void_p, c_void_p, c_void_p, c_int64),
    "qte_comb3_gradient": (c_int, c_void_p, c_void_p),
    "qte_comb3_cutoff": (c_double, c_void_p),
    "qte_comb3_evaluate": (c_char_p, c_void_p, c_void_p),
}
_MEMORY: Any = ctypes.c_char * 2**46  # one type for arrays of any length, since ctypes never frees a type


def declare_functions(library: ctypes.CDLL) -> None:
    for name, (result, *arguments) in _SIGNATURES.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments


def array_at(address: int, shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """A view of LAMMPS's memory."""
    return np.ndarray(shape, dtype, _MEMORY.from_address(address)) if shape[0] else np.empty(shape, dtype)


def selection(atoms: Bools) -> slice | Ints:
    """An index for these atoms that is faster than the mask. If it takes all, it gives views."""
    return slice(None) if atoms.all() else np.flatnonzero(atoms)


@dataclass(frozen=True)
class Instance:
    """What is common to qte's styles in one instance of LAMMPS."""

    library: ctypes.CDLL
    address: int
    listeners: dict[int, Any]  # by serial number
    said: set[str] = field(default_factory=set)  # what the log is to have only once


class Host:
    """One style's access to LAMMPS. Its arrays are views for this rank's atoms, good until the event ends."""

    def __init__(self, instance: Instance, caller: int, view: View, comm: Communicator) -> None:
        self.library, self._instance = instance.library, instance
        self.caller, self.view, self.comm = caller, view, comm

    def array(self, name: str, dtype: DTypeLike = np.float64, shape: tuple[int, ...] = ()) -> NDArray[Any]:
        """The view's array of this name, by default with one number for each atom."""
        return array_at(getattr(self.view, name), shape or (self.view.owned,), dtype)

    def rows(self, name: str, width: int = 3) -> Floats:
        return self.array(name, shape=(self.view.owned, width))

    @property
    def ids(self) -> NDArray[Any]:
        return self.array("id", f"i{self.view.id_bytes}")

    @property
    def types(self) -> NDArray[Any]:
        return self.array("type", np.int32)

    def in_group(self, bit: int) -> Bools:
        return self.array("mask", np.uint32) & np.uint32(bit % 2**32) != 0

    def box(self) -> tuple[Floats, Bools]:
        return np.array(self.view.cell).reshape(3, 3), np.array(self.view.periodic, bool)

    def snapshot(self) -> bytes:
        """All that a force field depends on, for comparing."""
        arrays = [self.rows("x"), self.types, *([self.array("q")] if self.view.q else [])]
        return b"".join([self.view.cell, *(array.tobytes() for array in arrays)])

    def periodic_vectors(self) -> list[list[float]]:
        """The cell's vectors, with zeros along the open axes."""
        cell, periodic = self.box()
        return (cell * periodic[:, None]).tolist()

    def setup(self) -> Setup:
        if failure := self.library.qte_describe(self.caller):
            raise InputError(failure.decode(errors="replace"))
        return Setup.from_description(json.loads(self.library.qte_text(self.caller).decode(errors="replace")))

    def words(self) -> list[str]:
        """The arguments of the style's latest command."""
        words: list[str] = json.loads(os.fsdecode(self.library.qte_words(self.caller)))
        return words

    def text(self) -> str:
        """What the C++ side has passed with this event."""
        return os.fsdecode(self.library.qte_text(self.caller))

    def listener(self, serial: int) -> Any:
        """The listener of another of qte's styles, or None if that is gone."""
        return self._instance.listeners.get(serial) if self.library.qte_is_living(serial) else None

    def set_values(self, name: str, values: ArrayLike) -> None:
        """Give a pair style a number, or an array by type, for others to extract."""
        numbers = np.array([0.0, *np.ravel(values)] if np.ndim(values) else [values], np.float64)
        self.library.qte_set_values(self.caller, name.encode(), numbers.ctypes.data, len(numbers))

    def variable(self, name: str) -> Floats:
        values = np.zeros(self.view.owned)
        self.check(self.library.qte_variable(self.caller, name.encode(), values.ctypes.data))
        return values

    def in_region(self, name: str) -> Bools:
        inside = np.zeros(self.view.owned, bool)
        self.check(self.library.qte_region(self.caller, name.encode(), inside.ctypes.data))
        return inside

    def field(self, fix_id: str, charge: float) -> Floats:
        """The field of a fix efield at each atom in V/Å, from its force if all atoms had this charge."""
        field = np.zeros((self.view.owned, 3))
        self.check(self.library.qte_field(self.caller, fix_id.encode(), charge, field.ctypes.data))
        return field

    def check(self, message: bytes | None) -> None:
        """Raise what LAMMPS has thrown at any rank."""
        with self.comm.agree():
            if message:
                raise InputError(message.decode(errors="replace").strip())

    def restored_state(self) -> bytes:
        """qte's part of the restart file that LAMMPS has read, if any."""
        length = c_int64()
        return ctypes.string_at(self.library.qte_restored(self.caller, length), length.value)

    def log(self, message: str, is_warning: bool = False) -> None:
        self.library.qte_log(self._instance.address, message.encode(errors="replace"), is_warning)

    def log_once(self, message: str, is_warning: bool = False) -> None:
        """Log what this instance has not been told yet, not even before `clear`."""
        if message not in self._instance.said:
            self._instance.said.add(message)
            self.log(message, is_warning)
