"""Ties an Equilibrator to a LAMMPS instance, and carries errors out of LAMMPS's callbacks."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from qte._types import Floats
from qte.equilibrator import Equilibrator, run_of
from qte.errors import InputError, QteError
from qte.lammps.atoms import LocalAtoms
from qte.lammps.comb3 import Comb3
from qte.lammps.external import External
from qte.lammps.follower import Follower
from qte.lammps.setup import Setup
from qte.models import FixedFragments
from qte.parameters.elements import symbols_of_types
from qte.result import Result

_COMMAND_METHODS = ("command", "commands_list", "commands_string", "file")
_FIXES = ("qte", "qte_stop", "qte_field")


def attach(lmp: Any, equilibrator: Equilibrator, types: Sequence[str]) -> "Attachment":
    """From now on `equilibrator` supplies the charges at every force evaluation, until `unfix qte`.

    lmp: a `lammps.lammps` whose box and pair style are defined. All its ranks must call this together.
    equilibrator: with several ranks, one made with `comm=lmp.get_mpi_comm()`.
    types: the element of each atom type, in order.

    The charges are in the per-atom property `d_qte`. The atoms' present q are their starting charges.
    An error in qte stops the run, and is raised by the method of `lmp` that started it.
    """
    return Attachment(lmp, equilibrator, types)


class Attachment:
    """What `attach` returns."""

    def __init__(self, lmp: Any, equilibrator: Equilibrator, types: Sequence[str]) -> None:
        symbols = _checked(lmp, equilibrator, types)
        self._lmp, self._comm, model = lmp, run_of(equilibrator).comm, run_of(equilibrator).settings.model
        self._has_history = model.has_history
        setup = Setup.of(lmp, self._comm)
        setup.require_usable_pair_style()
        self._pair_style, self._fixes = setup.pair_styles[0], list(setup.fixes)
        self._objections = setup.objections(self._has_history)
        self._raise_objection()
        self._atoms = LocalAtoms(lmp, symbols, isinstance(model, FixedFragments))
        self._route = (Comb3 if self._pair_style == "comb3" else External)(
            lmp, equilibrator, self._atoms, setup
        )
        self._follower = Follower(lmp, equilibrator, self._atoms)
        self._result: Result | None = None
        self._failure: BaseException | None = None

        # An earlier attachment's fix keeps its place in the order if the new one can replace it.
        _release(lmp, _FIXES[1:] if setup.fixes.get("qte") == self._route.STYLE else _FIXES)
        self._route.install(self._evaluate)
        for name in _COMMAND_METHODS:
            setattr(lmp, name, partial(self._run, getattr(type(lmp), name)))
        self._between_commands()

    def charges(self) -> Floats:
        """The charges of all atoms at the last force evaluation, in order of ID. All ranks must call it."""
        _ = self.result
        return self._comm.allgather(self._charges)[np.argsort(self._comm.allgather(self._ids))]

    @property
    def result(self) -> Result:
        """Of the last force evaluation, in eV, with this rank's atoms in LAMMPS's order."""
        if self._result is None:
            raise QteError("there are no charges yet, or the last run failed: `run 0` computes them")
        return self._result

    def _evaluate(self) -> bool:
        """LAMMPS's callback. It would swallow an exception, so one is kept for `_run`."""
        if self._failure is None:
            try:
                if not (elapsed := self._lmp.get_thermo("elapsed")):
                    self._check_set_up()
                self._result = self._route.apply(self._follower, elapsed)
                self._charges, self._ids = self._result.charges, self._atoms["id"].astype(np.int64)
                self._atoms.record(self._charges)
                return True
            except BaseException as failure:
                self._failure, self._result = failure, None
        self._atoms.record_failure()
        return False

    def _check_set_up(self) -> None:
        if self._lmp.extract_global("pair_style") != self._pair_style:
            raise InputError(f"the pair style is no longer {self._pair_style}: attach after pair_style")
        if self._lmp.extract_global("respa_levels"):
            raise InputError("qte does not support run_style respa")
        self._raise_objection()

    def _raise_objection(self) -> None:
        for name, objection in self._objections.items():
            if self._lmp.has_id("fix", name):
                raise InputError(objection)

    def _run(self, method: Any, *arguments: Any, **options: Any) -> None:
        try:
            method(self._lmp, *arguments, **options)
        except Exception as error:
            self._follower.drop_trial()
            if self._failure is None and "qte_stop" in str(error) and self._lmp.has_id("fix", "qte"):
                self._failure, self._result = KeyboardInterrupt(), None  # it struck as the callback began
            if self._failure is None:
                if "requires use of" in str(error):
                    error.add_note("qte replaces that fix: add `checkqeq no` to pair_style reaxff")
                raise
        finally:
            failure, self._failure = self._failure, None
        if failure:
            raise failure
        self._follower.accept_trial()
        self._between_commands()

    def _between_commands(self) -> None:
        fixes = self._lmp.available_ids("fix")
        if "qte" not in fixes:  # after `unfix qte` or `clear`
            _release(self._lmp, _FIXES)
            return
        self._route.between_commands()
        if fixes != self._fixes:
            known, self._fixes = self._objections, fixes
            self._objections = Setup.of(self._lmp, self._comm).objections(self._has_history)
            if self._objections.keys() - known.keys():
                self._raise_objection()


def _release(lmp: Any, fixes: Sequence[str]) -> None:
    for name in _COMMAND_METHODS:
        vars(lmp).pop(name, None)
    for name in fixes:
        if lmp.has_id("fix", name):
            lmp.command(f"unfix {name}")


def _checked(lmp: Any, equilibrator: Equilibrator, types: Sequence[str]) -> list[str]:
    """The element symbols of the types."""
    if not hasattr(lmp, "set_fix_external_callback") or not lmp.lmp:
        raise InputError(f"attach needs an open lammps.lammps, not {lmp!r}")
    if not isinstance(equilibrator, Equilibrator):
        raise InputError(f"attach needs a qte.Equilibrator, not {equilibrator!r}")
    setting, symbols = lmp.extract_setting, symbols_of_types(types)
    if setting("world_size") != run_of(equilibrator).comm.size:
        raise InputError(
            f"LAMMPS has {setting('world_size')} ranks and the equilibrator "
            f"{run_of(equilibrator).comm.size}: make it with comm=lmp.get_mpi_comm()"
        )
    if not setting("box_exist"):
        raise InputError("LAMMPS has no box yet: attach after read_data, read_restart or create_box")
    if (units := lmp.extract_global("units")) not in ("real", "metal"):
        raise InputError(f"qte works with `units real` or `units metal`, not {units}")
    if setting("dimension") != 3:
        raise InputError("qte needs `dimension 3`")
    if len(symbols) != setting("ntypes"):
        raise InputError(
            f"LAMMPS has {setting('ntypes')} atom types, but types names {len(symbols)} elements"
        )
    if isinstance(run_of(equilibrator).settings.model, FixedFragments) and not setting("molecule_flag"):
        raise InputError("FixedFragments takes its fragments from the molecule IDs: use atom_style full")
    return list(symbols)
