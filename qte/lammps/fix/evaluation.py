"""One solve, and how its charges reach LAMMPS. All ranks call these functions together."""

from dataclasses import dataclass, replace

from qte._run.inputs import Request
from qte._run.run import Run
from qte._run.step import Step
from qte._types import Bools, Floats
from qte.errors import InputError, QteError
from qte.lammps.compiled.host import Host
from qte.lammps.fix.elapsed_time import elapsed_time
from qte.lammps.fix.identity import CHARGE, Identity
from qte.lammps.fix.inputs import find_participants, make_system
from qte.lammps.fix.plan import Plan
from qte.lammps.pair_traits.base import Gradient
from qte.lammps.setup import Setup
from qte.parallel.communicator import Communicator
from qte.result import Result
from qte.system import System


@dataclass(frozen=True)
class Evaluation:
    """The solve of one force evaluation, which may yet enter the history."""

    step: Step
    included: Bools  # of this rank's atoms, those in the system
    potential: Floats | None  # of the fix's keyword
    time_step: int
    atoms: bytes  # what LAMMPS's atoms and box were, with the new charges
    is_repeat: bool  # the same atoms as in the last accepted evaluation, where they were then


def attempt_step(
    identity: Identity, run: Run, system: System, request: Request, gradient: Gradient | None, included: Bools
) -> Step:
    """Solve, with the pair style's `gradient` if there is one, and leave q as it was."""
    before = identity.charges.copy() if gradient else None
    try:
        if gradient:
            gradient.move_to(included)
            request = replace(request, electronegativities=gradient)
        return run.attempt(system, request)
    except QteError as error:
        identity.name_by_ids(error)
        raise
    finally:
        if before is not None:
            identity.charges[:] = before


def publish_charges(host: Host, identity: Identity, result: Result, included: Bools, free: Bools) -> None:
    """Set q, and the fix's outputs."""
    identity.set_charges(free, result.charges[free[included]])
    host.array("chi")[included] = result.electronegativities
    host.view.summary[:] = result.iterations, result.residual, result.total_charge


def lend_charges(host: Host, identity: Identity, plan: Plan) -> None:
    """Show a kspace style the charges of a trial: it refuses zeros, and chooses its mesh before a solve.

    The trial lacks the fields and variables that only a run can evaluate.
    """
    included, free = find_participants(host, identity, plan)
    identity.register(identity.newcomers(counts_set_charges=False))
    request = Request(dt=elapsed_time(plan.run.settings.model, 0.0, is_first=True, is_unmoved=False))
    step = plan.run.attempt(make_system(host, identity, plan, included, free, any_frozen=True), request)
    identity.charges[free] = identity.columns[free, CHARGE] = step.result.charges[free[included]]


def require_charges_as_set(identity: Identity, setup: Setup, comm: Communicator) -> None:
    adapters = setup.fixes_like("adapt")
    if adapters and comm.any(identity.newcomers(counts_set_charges=True).any()):
        raise InputError(
            f"fix {' or '.join(map(str, adapters))} changes charges after they are solved for: "
            "define it before the charge fix, and on atoms outside its group"
        )
