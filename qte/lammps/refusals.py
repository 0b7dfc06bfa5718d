"""What cannot be made right beside qte, and is therefore refused by name.

The classes of pair_traits/ add what concerns one force field, and fix/exclusions.py what the atoms decide.
"""

import re
from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

from qte.errors import InputError
from qte.lammps.pair_traits import PairTraits
from qte.lammps.setup import PER_EV, Setup

Finder = Callable[[Setup], object]  # returns the culprit, if there is one

MONTE_CARLO = (
    *("atom/swap", "charge/regulation", "gcmc", "hmc"),
    *("mol/swap", "neighbor/swap", "sgcmc", "widom"),
)
TALLIES = tuple(
    f"{name}/tally" for name in ("force", "heat/flux", "heat/flux/virial", "pe", "pe/mol", "stress")
)
_BY_PAIRS = (
    *("group/group", "pair/local", "centroid/"),
    *("stress/mop", "stress/cartesian", "stress/cyl", "stress/sph"),
)
_MISSES_TERMS = "and so would miss the terms that qte adds to it"
_NEEDS_Q = "needs LAMMPS's own q, which only the compiled fix sets"


class When(Enum):
    DEFINED = auto()  # the fix is being defined
    RUNNING = auto()  # a run begins
    BESIDE_FIXES = auto()  # likewise, and under `attach` whenever there is a new fix
    WITH_HISTORY = auto()  # likewise, if the model has a history
    ADDING_TERMS = auto()  # a run begins, and some of its electrostatics are qte's, not the pair style's
    UNCOMPILED = auto()  # `attach` has had to take fix external


class Refusal(NamedTuple):
    when: When
    find: Finder
    message: str  # with {} for the culprit


def _fix(*beginnings: str) -> Finder:
    return lambda setup: next(iter(setup.fixes_like(*beginnings)), None)


def _compute(*beginnings: str) -> Finder:
    return lambda setup: next((found for found in setup.computes if found.style.startswith(beginnings)), None)


def _pair(pattern: str) -> Finder:
    return lambda setup: next((p.style for p in setup.pairs if re.match(f"({pattern})(/|$)", p.style)), None)


REFUSALS = {
    "units": Refusal(
        When.DEFINED,
        lambda setup: setup.units not in PER_EV and setup.units,
        "qte works with `units real` or `units metal`, not {}",
    ),
    "two dimensions": Refusal(When.DEFINED, lambda setup: setup.dimension != 3, "qte needs `dimension 3`"),
    "no IDs": Refusal(
        When.DEFINED, lambda setup: not setup.has_ids, "qte needs atom IDs: remove `atom_modify id no`"
    ),
    "KOKKOS": Refusal(
        When.DEFINED,
        lambda setup: setup.has_kokkos,
        "qte does not work with KOKKOS, which keeps its own copy of the atoms",
    ),
    "no pair style": Refusal(
        When.RUNNING, lambda setup: not setup.pairs, "qte needs a pair style; `pair_style zero` will do"
    ),
    "older COMB": Refusal(
        When.RUNNING,
        _pair("comb"),
        "pair_style comb, the older COMB, is not supported: of that family only comb3 is",
    ),
    "another charge model": Refusal(
        When.RUNNING,
        _pair("smtbq|eim|eff|amoeba|hippo|coul/ctip"),
        "pair_style {} has a charge model of its own, which qte cannot replace",
    ),
    "two force fields": Refusal(
        When.RUNNING,
        lambda setup: sum(pair.style.startswith(("reax", "comb3")) for pair in setup.pairs) > 1,
        "the hybrid has several ReaxFF or COMB3 styles, but the charges can follow only one",
    ),
    "another charge fix": Refusal(
        When.BESIDE_FIXES,
        _fix("qeq/", "acks2/", "qtpie/", "electrode/", "polarize/"),
        "fix {} sets the charges too",
    ),
    "another field": Refusal(
        When.BESIDE_FIXES, _fix("efield/"), "fix {} would not polarise the atoms: use fix efield"
    ),
    "Monte Carlo": Refusal(
        When.WITH_HISTORY,
        _fix(*MONTE_CARLO),
        "fix {} makes trial moves, which the history of QTE cannot follow",
    ),
    "events": Refusal(
        When.WITH_HISTORY,
        _fix("EVENT"),
        "fix {} belongs to prd, tad or hyper, which go back to earlier states as the history of QTE cannot",
    ),
    "fixes of the pair style": Refusal(
        When.ADDING_TERMS,
        _fix("numdiff"),
        f"fix {{}} evaluates the pair style alone, {_MISSES_TERMS}",
    ),
    "computes of the pair style": Refusal(
        When.ADDING_TERMS,
        _compute("born/matrix", "fep"),
        f"compute {{}} evaluates the pair style alone, {_MISSES_TERMS}",
    ),
    "computes by pair": Refusal(
        When.ADDING_TERMS,
        _compute(*_BY_PAIRS, *TALLIES),
        f"compute {{}} gets the pair style's forces pair by pair, {_MISSES_TERMS}",
    ),
    "uncompiled kspace": Refusal(
        When.UNCOMPILED, lambda setup: setup.has_kspace, f"a kspace style {_NEEDS_Q}"
    ),
    "uncompiled COMB3": Refusal(When.UNCOMPILED, _pair("comb3"), f"COMB3 {_NEEDS_Q}"),
    "uncompiled fixes": Refusal(
        When.UNCOMPILED, _fix("efield", "gcmc", "widom", "charge/regulation"), f"fix {{}} {_NEEDS_Q}"
    ),
    "uncompiled computes": Refusal(
        When.UNCOMPILED,
        _compute("dipole", "stress/atom", "centroid/stress", "efield"),
        f"compute {{}} {_NEEDS_Q}",
    ),
}


def check(setup: Setup, when: When) -> None:
    """Raise the first of the refusals that hold then."""
    for refusal in REFUSALS.values():
        if refusal.when is when and (culprit := refusal.find(setup)):
            raise InputError(refusal.message.format(culprit))


def check_box(setup: Setup) -> None:
    check(setup, When.DEFINED)


def check_pair_style(style: PairTraits) -> None:
    check(style.setup, When.RUNNING)
    style.check()


def check_fixes(setup: Setup, has_history: bool) -> None:
    check(setup, When.BESIDE_FIXES)
    if has_history:
        check(setup, When.WITH_HISTORY)


def check_beside_added_terms(style: PairTraits) -> None:
    style.check_beside_added_terms()
    check(style.setup, When.ADDING_TERMS)
