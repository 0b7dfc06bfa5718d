"""Ties an Equilibrator to a LAMMPS instance, and carries errors out of LAMMPS's callbacks."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from qte._run.run import Run
from qte._types import Floats
from qte.equilibrator import Equilibrator, run_of
from qte.errors import InputError, QteError
from qte.lammps import refusals
from qte.lammps.attachment import properties
from qte.lammps.attachment.compiled import CompiledCoupling
from qte.lammps.attachment.coupling import Coupling
from qte.lammps.attachment.external.coupling import ExternalCoupling
from qte.lammps.compiled.bridge import bridge_to, ranks_of
from qte.lammps.compiled.cache import CannotBuildError
from qte.lammps.fix.kinds import Kinds, names_of_types
from qte.lammps.setup import Setup
from qte.result import Result

_COMMAND_METHODS = ("command", "commands_list", "commands_string", "file")


def attach(lmp: Any, equilibrator: Equilibrator, types: Sequence[str | None]) -> "Attachment":
    """From now on `equilibrator` supplies the charges at every force evaluation, until `unfix qte`.

    - lmp: a `lammps.lammps` whose box and pair style are defined. All its ranks must call this together.
    - equilibrator: with several ranks, one made with `comm=lmp.get_mpi_comm()`.
    - types: the element or label of each atom type, in order; None for a type that takes no part.

    The charges are in q and in the per-atom property `d_qte`. The atoms' present q are their starting
    charges. An error in qte stops the run, and is raised by the method of `lmp` that started it.
    """
    return Attachment(lmp, equilibrator, types)


class Attachment:
    """What `attach` returns."""

    def __init__(self, lmp: Any, equilibrator: Equilibrator, types: Sequence[str | None]) -> None:
        ranks = ranks_of(lmp)
        with ranks.agree():
            names = _validate(lmp, equilibrator, types)
        if ranks.find_differences(types=repr(names)):
            raise InputError("the ranks passed different types to attach")
        self._lmp = lmp
        self._coupling = _couple(lmp, run_of(equilibrator), names)
        self._commands = self._command_ids()
        for name in _COMMAND_METHODS:
            setattr(lmp, name, partial(self._run, getattr(type(lmp), name)))
        self._coupling.between_commands()

    def charges(self) -> Floats:
        """The charges of all atoms at the last force evaluation, in order of ID. All ranks must call it."""
        charges, comm = self.result.charges, self._coupling.run.comm
        return comm.allgather(charges)[np.argsort(comm.allgather(self._coupling.ids))]

    @property
    def result(self) -> Result:
        """The result of the last force evaluation, in eV, with this rank's atoms in LAMMPS's order."""
        if self._coupling.result is None:
            raise QteError("there are no charges yet, or the last run failed: `run 0` computes them")
        return self._coupling.result

    def _run(self, method: Any, *arguments: Any, **options: Any) -> None:
        coupling = self._coupling
        try:
            method(self._lmp, *arguments, **options)
        except Exception as error:
            was_cut_short = "qte_stop" in str(error) or "qte: interrupted" in str(error)
            if coupling.failure is None and was_cut_short and self._lmp.has_id("fix", "qte"):
                coupling.note_failure(KeyboardInterrupt())  # it struck as the callback began
            if coupling.failure is None:
                if "requires use of" in str(error):
                    error.add_note("qte replaces that fix: add `checkqeq no` to pair_style reaxff")
                raise
        finally:
            failure, coupling.failure = coupling.failure, None
        if failure:
            raise failure
        self._between_commands()

    def _between_commands(self) -> None:
        fixes, _ = commands = self._command_ids()
        if "qte" not in fixes:
            for name in _COMMAND_METHODS:
                vars(self._lmp).pop(name, None)
            self._coupling.unfix("qte_stop")
            if properties.FIX not in fixes:
                self._coupling.warn(
                    "`clear` has detached qte, so runs after it have no charges: attach again"
                )
            return
        self._coupling.between_commands()
        known, self._commands = self._commands, commands
        if any(set(now) - set(then) for now, then in zip(commands, known, strict=True)):
            self._coupling.check(self._coupling.setup())

    def _command_ids(self) -> tuple[list[str], list[str]]:
        return self._lmp.available_ids("fix"), self._lmp.available_ids("compute")


def _couple(lmp: Any, run: Run, names: list[str | None]) -> Coupling:
    try:
        return CompiledCoupling(lmp, run, Kinds(names), bridge_to(lmp))
    except CannotBuildError as error:
        symbols = [name for name in names if name]
        if len(symbols) < len(names) or lmp.extract_global("pair_style").startswith("comb3"):
            raise
        coupling = ExternalCoupling(lmp, run, symbols)
        coupling.warn(
            "without the compiled fix LAMMPS's own q stays 0, also in dumps, data files and ecoul: use "
            "d_qte. The history knows atoms only by their IDs, does not follow write_restart, and its heat "
            f"is not in ecouple. The cause: {error}"
        )
        return coupling


def _validate(lmp: Any, equilibrator: Equilibrator, types: Sequence[str | None]) -> list[str | None]:
    """Refuse what cannot be attached, and return the names of the types."""
    if not isinstance(equilibrator, Equilibrator):
        raise InputError(f"attach needs a qte.Equilibrator, not {equilibrator!r}")
    setting, run = lmp.extract_setting, run_of(equilibrator)
    if setting("world_size") != run.comm.size:
        raise InputError(
            f"LAMMPS has {setting('world_size')} ranks and the equilibrator {run.comm.size}: "
            "make it with comm=lmp.get_mpi_comm()"
        )
    if not setting("box_exist"):
        raise InputError("LAMMPS has no box yet: attach after read_data, read_restart or create_box")
    refusals.check_box(Setup(lmp.extract_global("units"), [], [], [], dimension=setting("dimension")))
    if run.settings.model.needs_fragments and not setting("molecule_flag"):
        raise InputError("FixedFragments takes its fragments from the molecule IDs: use atom_style full")
    names = names_of_types(types, setting("ntypes"), run.settings.parameters)
    if not lmp.extract_global("pair_style").startswith("comb3"):
        run.settings.parameters.column("chi", filter(None, names))  # refuses an element that they lack
    return names
