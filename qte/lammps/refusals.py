"""What cannot be made right beside qte, on either route, and is therefore refused by name."""

from collections.abc import Iterable

from qte.errors import InputError
from qte.lammps.pair_styles import Plain
from qte.lammps.setup import PER_EV, Command, Setup

Reasons = dict[tuple[str, ...], str]  # by how the styles begin

_FIXES: Reasons = {
    ("qeq/", "acks2/", "qtpie/", "electrode/", "polarize/"): "sets the charges too",
    ("efield/",): "would not polarise the atoms: use fix efield",
}
MONTE_CARLO = (
    "atom/swap",
    "charge/regulation",
    "gcmc",
    "hmc",
    "mol/swap",
    "neighbor/swap",
    "sgcmc",
    "widom",
)
_FIXES_BESIDE_A_HISTORY: Reasons = {
    MONTE_CARLO: "makes trial moves, which the history of QTE cannot follow",
    ("EVENT",): "belongs to prd, tad or hyper, which go back to earlier states as the history of QTE cannot",
}
TALLIES = tuple(
    f"{name}/tally" for name in ("force", "heat/flux", "heat/flux/virial", "pe", "pe/mol", "stress")
)
_UNSEEN = "evaluates the pair style alone, and so would miss the terms that qte adds to it"


def refuse(kind: str, commands: Iterable[Command], reasons: Reasons) -> None:
    for command in commands:
        for styles, reason in reasons.items():
            if command.style.startswith(styles):
                raise InputError(f"{kind} {command} {reason}")


def check_box(setup: Setup) -> None:
    if setup.units not in PER_EV:
        raise InputError(f"qte works with `units real` or `units metal`, not {setup.units}")
    for is_wrong, message in (
        (setup.dimension != 3, "qte needs `dimension 3`"),
        (not setup.has_ids, "qte needs atom IDs: remove `atom_modify id no`"),
        (setup.has_kokkos, "qte does not work with KOKKOS, which keeps its own copy of the atoms"),
    ):
        if is_wrong:
            raise InputError(message)


def check_pair_style(style: Plain) -> None:
    setup = style.setup
    if not setup.pairs:
        raise InputError("qte needs a pair style; `pair_style zero` will do")
    for pair in setup.pairs:
        name = pair.style.split("/")[0]
        if name == "comb":
            raise InputError(
                "pair_style comb, the older COMB, is not supported: of that family only comb3 is"
            )
        if name in ("smtbq", "eim", "eff", "amoeba", "hippo") or pair.style == "coul/ctip":
            raise InputError(
                f"pair_style {pair.style} has a charge model of its own, which qte cannot replace"
            )
    if sum(pair.style.startswith(("reax", "comb3")) for pair in setup.pairs) > 1:
        raise InputError("the hybrid has several ReaxFF or COMB3 styles, but the charges can follow only one")
    style.check()


def check_fixes(setup: Setup, has_history: bool) -> None:
    refuse("fix", setup.fixes, _FIXES | _FIXES_BESIDE_A_HISTORY if has_history else _FIXES)


def check_beside_added_terms(style: Plain) -> None:
    """For when some of the electrostatics are qte's rather than the pair style's."""
    setup = style.setup
    style.check_beside_added_terms()
    refuse("fix", setup.fixes, {("numdiff",): _UNSEEN})
    refuse("compute", setup.computes, {("born/matrix", "fep"): _UNSEEN})
    shares = "gets the pair style's forces pair by pair, and so would miss the terms that qte adds to it"
    by_pairs = (
        "group/group",
        "pair/local",
        "stress/mop",
        "stress/cartesian",
        "stress/cyl",
        "stress/sph",
        "centroid/",
    )
    refuse("compute", setup.computes, {by_pairs + TALLIES: shares})
