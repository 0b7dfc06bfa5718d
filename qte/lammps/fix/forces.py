"""Adds the energy and forces that the pair style lacks to its tallies."""

from collections.abc import Callable

from qte._run.step import Step
from qte._run.totals import collect
from qte.errors import InputError
from qte.lammps import refusals
from qte.lammps.compiled.host import Host
from qte.lammps.fix.evaluation import Evaluation
from qte.lammps.fix.plan import Plan
from qte.lammps.tallies import add_to_pair_style


def add_missing_terms(host: Host, plan: Plan, latest: Evaluation) -> None:
    """Add the plan's terms, and the levelling of a close pair. Collective."""
    step, included, by_atom = latest.step, latest.included, bool(host.view.wants_virial_per_atom)
    potential = None if latest.potential is None else latest.potential[included]
    found = (
        plan.terms.evaluate(step, host.types[included], potential, by_atom) if plan.has_added_terms else []
    )
    if step.problem and owes_levelling(plan, step):
        found.append(collect(step.problem.placement, step.levelling_tally(by_atom)))
    for added in found:
        add_to_pair_style(host, added, included, plan.style.per_ev, coulomb=added.energy)


def owes_levelling(plan: Plan, step: Step) -> bool:
    """Whether the fix must add the levelling of this step. qte's pair style does so on a shared layout."""
    return step.has_close_pair and not plan.shares_layout and plan.lacks_levelling


def warn_of_obstacles_to_levelling(plan: Plan, warn: Callable[[str], None]) -> None:
    """Warn of what would be refused beside other added terms: the run is under way."""
    try:
        refusals.check_beside_added_terms(plan.style)
    except InputError as obstacle:
        warn(f"the levelling of a close pair is a term that qte adds, but {obstacle}")
