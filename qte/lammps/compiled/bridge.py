"""Makes the fix known to LAMMPS, and hands its events to Python."""

import ctypes
import os
from collections.abc import Callable
from enum import IntEnum
from typing import Any, Protocol

from qte.errors import InputError, QteError
from qte.lammps.compiled.build import loaded_library
from qte.lammps.compiled.host import CALLBACK, Host, View, declare_functions
from qte.parallel.communicator import Communicator
from qte.parallel.launch import load_mpi
from qte.parallel.ranks import communicator

Event = IntEnum("Event", "DEFINE START EVALUATE ADD_TERMS ACCEPT FINISH SAVE SAVE_BESIDE", start=0)
Status = IntEnum("Status", "LOCAL_FAILURE SUCCESS COMMON_FAILURE", start=0)


class Listener(Protocol):
    """All ranks get each event together, and raise a `QteError` together."""

    def start(self) -> None: ...
    def evaluate(self) -> None: ...
    def add_terms(self) -> None: ...
    def accept(self) -> None: ...
    def finish(self) -> None: ...
    def state(self) -> bytes: ...
    def save_beside(self, restart_path: str) -> None: ...
    def note_failure(self, failure: BaseException) -> None: ...


Maker = Callable[[Host], Listener]


class Bridge:
    """One for each compiled library, which serves all instances of its LAMMPS in this process."""

    def __init__(self, library: ctypes.CDLL) -> None:
        declare_functions(library)
        self.library = library
        self.makers: dict[int, Maker] = {}  # by the address of the instance
        self._listeners: dict[int, Listener] = {}  # by the serial number of the fix
        self._callback = CALLBACK(self._on_event)
        self._has_mpi = False

    def install(self, lmp: Any, maker: Maker, replaces_charge_fixes: bool = False) -> None:
        self.makers[lmp.lmp.value], self._has_mpi = maker, lmp.has_mpi_support
        self.library.qte_install(lmp.lmp, self._callback, replaces_charge_fixes)

    def _on_event(self, fix: int, pointer: Any, instance: int, event: int) -> None:
        """ctypes would swallow an exception, so it becomes an error of LAMMPS."""
        view, reply = pointer.contents, b""
        try:
            if event == Event.DEFINE:
                self._define(fix, view, instance)
            else:
                reply = self._dispatch(self._listeners[view.serial], fix, event)
            self.library.qte_reply(fix, reply, len(reply))
            view.status = Status.SUCCESS  # last, or a Ctrl-C after it would be lost
        except BaseException as failure:
            is_common = isinstance(failure, QteError | Warning)
            cause = str(failure) if is_common else f"{type(failure).__name__}: {failure}"
            reply = cause.encode(errors="replace")
            self.library.qte_reply(fix, reply, len(reply))
            view.status = Status.COMMON_FAILURE if is_common else Status.LOCAL_FAILURE
            if listener := self._listeners.get(view.serial):
                listener.note_failure(failure)

    def _define(self, fix: int, view: View, instance: int) -> None:
        self._listeners = {n: old for n, old in self._listeners.items() if self.library.qte_is_living(n)}
        world = load_mpi().Comm.f2py(self.library.qte_communicator(fix)) if self._has_mpi else None
        comm = communicator(world if world and world.size > 1 else None)
        self._listeners[view.serial] = self.makers[instance](Host(self.library, fix, view, instance, comm))

    def _dispatch(self, listener: Listener, fix: int, event: int) -> bytes:
        match event:
            case Event.EVALUATE:
                listener.evaluate()
            case Event.ACCEPT:
                listener.accept()
            case Event.ADD_TERMS:
                listener.add_terms()
            case Event.START:
                listener.start()
            case Event.FINISH:
                listener.finish()
            case Event.SAVE:
                return listener.state()
            case Event.SAVE_BESIDE:
                listener.save_beside(os.fsdecode(self.library.qte_text(fix)))
        return b""


_BRIDGES: dict[int, Bridge] = {}  # by the handle of the library


def ranks_of(lmp: Any) -> Communicator:
    if not hasattr(lmp, "set_fix_external_callback") or not lmp.lmp:
        raise InputError(f"expected an open lammps.lammps, not {lmp!r}")
    return communicator(lmp.get_mpi_comm() if lmp.extract_setting("world_size") > 1 else None)


def bridge_to(lmp: Any) -> Bridge:
    """All ranks of the instance call this together."""
    library = loaded_library(lmp, ranks_of(lmp))
    if library._handle not in _BRIDGES:
        _BRIDGES[library._handle] = Bridge(library)
    return _BRIDGES[library._handle]
