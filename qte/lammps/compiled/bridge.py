"""Makes qte's styles known to LAMMPS, and hands their events to Python.

Each style has a listener, and an event calls its method of that name. The bytes that the method returns, if
any, are the reply. All ranks get each event together, and raise a `QteError` together.
"""

import ctypes
from collections.abc import Callable
from typing import Any

from qte._advice import advising
from qte.errors import InputError, QteError
from qte.lammps.compiled.build import load_library
from qte.lammps.compiled.host import CALLBACK, Host, Instance, declare_functions
from qte.lammps.compiled.installation import Installation
from qte.lammps.compiled.mpi_library import require_same_as_mpi4py
from qte.lammps.compiled.views import Status, View
from qte.parallel.communicator import Communicator
from qte.parallel.launch import load_mpi
from qte.parallel.ranks import communicator

Makers = dict[str, Callable[[Host], Any]]  # of a listener, by the role that the C++ side names


class Bridge:
    """Python's end of one compiled library. It serves all instances of that LAMMPS in this process."""

    def __init__(self, library: ctypes.CDLL) -> None:
        declare_functions(library)
        self.library = library
        self._makers: dict[int, Makers] = {}  # by the address of the instance
        self._instances: dict[int, Instance] = {}  # likewise
        self._listeners: dict[int, Any] = {}  # by serial number
        self._callback = CALLBACK(self._on_event)

    def install(
        self,
        lmp: Any,
        makers: Makers,
        replaces_charge_fixes: bool = False,
        replaces_pair_styles: bool = False,
    ) -> None:
        """Serve an instance, which is a `lammps.lammps` or the address of LAMMPS's object."""
        address = lmp if isinstance(lmp, int) else lmp.lmp.value
        self._makers[address] = makers
        self._instances[address] = Instance(self.library, address, self._listeners)
        self.library.qte_install(address, self._callback, replaces_charge_fixes, replaces_pair_styles)

    def _on_event(self, caller: int, pointer: Any, instance: int, event: bytes) -> None:
        """Call the event's method. ctypes would swallow an exception, so that becomes an error of LAMMPS."""
        view, reply = pointer.contents, b""
        try:
            if event == b"define":
                self._define(caller, view, instance)
            else:
                listener = self._listeners[view.serial]
                with advising(getattr(listener, "way", "fix")):
                    reply = getattr(listener, event.decode())() or b""
            self.library.qte_reply(caller, reply, len(reply))
            view.status = Status.SUCCESS  # last, or a Ctrl-C after it would be lost
        except BaseException as failure:
            is_common = isinstance(failure, QteError | Warning)
            cause = str(failure) if is_common else f"{type(failure).__name__}: {failure}"
            reply = cause.encode(errors="replace")
            self.library.qte_reply(caller, reply, len(reply))
            view.status = Status.COMMON_FAILURE if is_common else Status.LOCAL_FAILURE
            if note_failure := getattr(self._listeners.get(view.serial), "note_failure", None):
                note_failure(failure)

    def _define(self, caller: int, view: View, address: int) -> None:
        for serial in [serial for serial in self._listeners if not self.library.qte_is_living(serial)]:
            del self._listeners[serial]
        is_alone = self.library.qte_ranks(caller) == 1
        world = None if is_alone else load_mpi().Comm.f2py(self.library.qte_communicator(caller))
        host = Host(self._instances[address], caller, view, communicator(world))
        if self.library.qte_is_untested(caller):
            host.log_once("this LAMMPS is not one of the releases that qte is tested with", is_warning=True)
        self._listeners[view.serial] = self._makers[address][host.text()](host)


_BRIDGES: dict[int, Bridge] = {}  # by the handle of the library


def ranks_of(lmp: Any) -> Communicator:
    if not hasattr(lmp, "set_fix_external_callback") or not lmp.lmp:
        raise InputError(f"expected an open lammps.lammps, not {lmp!r}")
    Installation.of_instance(lmp.lib, lmp.lmp.value).check()
    if lmp.extract_setting("world_size") == 1:
        return communicator(None)
    require_same_as_mpi4py(lmp.lib)
    return communicator(lmp.get_mpi_comm())


def bridge_to(lmp: Any) -> Bridge:
    """The bridge to a `lammps.lammps`. All its ranks call this together."""
    ranks, address = ranks_of(lmp), lmp.lmp.value
    return bridge_of(load_library(Installation.of_instance(lmp.lib, address), address, ranks))


def bridge_of(library: ctypes.CDLL) -> Bridge:
    if library._handle not in _BRIDGES:
        _BRIDGES[library._handle] = Bridge(library)
    return _BRIDGES[library._handle]
