"""Fixed fragments (Rick, Stuart and Berne): QEq within each labelled group of atoms."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from qte._advice import Advice
from qte._checks import finite, settle
from qte.equations.equalisation import Equalisation
from qte.equations.model import Model, Outcome
from qte.equations.problem import Problem
from qte.errors import InputError
from qte.interactions.coulomb import Coulomb
from qte.parameters import Parameters

_TOTALS = Advice(
    python="give totals, not total_charge",
    command="give --totals, not --total-charge",
    fix="leave out total_charge, and `set` the starting charges",
)
_LABELS = Advice(
    python='System.fragments, or atoms.arrays["fragment"]', command="a column `fragment` in extended XYZ"
)


@dataclass(frozen=True)
class FixedFragments(Model):
    """Each fragment keeps its total: totals[label], or else the sum of its starting charges.

    The labels are `System.fragments`, or `atoms.arrays["fragment"]`.
    """

    totals: Mapping[int, float] | None = None
    names = ("fragments",)
    has_history = False
    keeps_starting_charges = True
    adds_energy = False
    uses_elements = False
    needs_fragments = True

    def __post_init__(self) -> None:
        given = {} if self.totals is None else self.totals
        if not isinstance(given, Mapping) or not all(re.fullmatch(r"-?\d{1,18}", str(key)) for key in given):
            raise InputError(f"totals must map integer labels to charges, not be {given!r}")
        totals = {int(label): finite(f"the total of fragment {label}", given[label]) for label in given}
        settle(self, totals=dict(sorted(totals.items())) or None)

    def check(self, parameters: Parameters, coulomb: Coulomb, total_charge: float | None) -> None:
        if total_charge is not None:
            raise InputError(f"fixed fragments have one total each{_TOTALS.after(': ')}")

    def equilibrate(self, problem: Problem) -> Outcome:
        if problem.extras.fragments is None:
            raise InputError(f"fixed fragments need labels{_LABELS.after(': ')}")
        labels = problem.placement.send_to_owners(problem.extras.fragments)
        equalisation = Equalisation(problem, "cg", labels=labels)
        wanted = equalisation.constraint.total(problem.initial_charges)
        if self.totals:
            named, totals = np.array(list(self.totals)), np.array(list(self.totals.values()))
            absent = named[problem.space.comm.sum(np.isin(named, labels).astype(np.int64)) == 0]
            if len(absent):
                raise InputError(f"totals names the fragment {absent[0]}, but no atom has that label")
            places = np.searchsorted(named, labels).clip(max=len(named) - 1)
            wanted = np.where(named[places] == labels, totals[places], wanted)
        return equalisation.outcome(problem.energy_function(problem.neutral_chi), wanted)
