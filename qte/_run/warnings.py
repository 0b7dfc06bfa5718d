"""What a solve warns of, where the charges may not be the ones that the user means."""

import numpy as np

from qte._advice import Advice
from qte._types import Floats
from qte.errors import QteWarning
from qte.interactions.coulomb import Coulomb
from qte.parallel.layout import Layout
from qte.parameters.elements import symbol_of

LARGE_CHARGE = 3.0  # e
SAME_CHARGE = 1e-3  # e; charges may have been rounded on their way through a file

_START_ANEW = Advice(
    python="Call reset() to start from them, or freeze the atoms that must have them",
    command="With --independent each frame starts from its own",
)
_LASTING_IDS = Advice(
    python="Give atoms lasting ids if they are reordered or removed, and reset() between unrelated systems",
    command="Give atoms lasting ids if they are reordered or removed, or --independent for unrelated frames",
)
_TAPER_FROM_ZERO = Advice(
    python="taper_start=0 does not", command="--taper-start 0 does not", fix="one that starts at 0 does not"
)
_BOUNDS = Advice(
    python="QEq(bounds=True)",
    command="--model qeq --bounds",
    impacts="--model qeq --bounds",
    fix="`fix ID group qte qeq bounds yes`",
    lmp="--model qeq --bounds",
)
_EXACT_SUM = Advice(
    python='Coulomb(summation="exact")',
    command="--summation exact",
    fix='summation = "exact" in a parameter file',
)


def advice_for_a_minimum(coulomb: Coulomb) -> str:
    """What may be done if a quadratic energy has none, to end the error with."""
    has_exact_sum = coulomb.kernel != "shielded" and coulomb.summation != "exact"
    exact = _EXACT_SUM.after(". Try the exact sum, with ") if has_exact_sum else ""
    return exact + _BOUNDS.after(". The charges can be limited, with ")


def ignored_starting_charges() -> QteWarning:
    return QteWarning(
        "the starting charges (initial_charges) have changed and are not used: QTE and QTE+ read an atom's "
        f"only when it first appears{_START_ANEW.after('. ')}"
    )


def transmuted_tags(count: int) -> QteWarning:
    return QteWarning(
        f"{count} tags changed element since the last call and count as new atoms{_LASTING_IDS.after('. ')}",
        kind="changed elements",
    )


def large_charge(layout: Layout, charges: Floats, size: float) -> QteWarning:
    """The warning of the largest charge on any rank, which has this `size`. Collective."""
    mine = np.flatnonzero(np.abs(charges) == size)[:1]
    found = np.column_stack([layout.tags[mine], layout.numbers[mine], np.where(charges[mine] < 0, -1, 1)])
    tag, number, sign = min(layout.comm.allgather(found).tolist())
    return QteWarning(
        f"atom {{}} ({symbol_of(number)}) has a charge of {sign * size:.2f} e; beyond {LARGE_CHARGE:g} e, "
        "check the elements, the distances, and that the parameters suit the Coulomb kernel",
        kind="large charge",
        tags=[tag],
    )


def close_pair(pair: str) -> QteWarning:
    return QteWarning(
        f"two atoms have come so close ({pair}) that their Coulomb term is levelled off, to keep the charges "
        "finite. That is usual in a hard collision, and is said only once; otherwise check the distances",
        kind="close pair",
    )


def about_coulomb(coulomb: Coulomb) -> list[QteWarning]:
    if coulomb.summation != "taper" or coulomb.taper_start <= 0:
        return []
    return [
        QteWarning(
            f"the taper starts at {coulomb.taper_start:g} Å. As in LAMMPS, its polynomial runs on below "
            "that and falls under 1 again, which weakens the interaction of bonded atoms"
            f"{_TAPER_FROM_ZERO.after('; ')}"
        )
    ]


def unused_total(stated: float, found: float) -> list[QteWarning]:
    if abs(stated - found) <= SAME_CHARGE:
        return []
    return [
        QteWarning(
            f"the charge of {stated:g} e in atoms.info is not used: the total_charge, the starting "
            f"charges or the fragments' totals come first, and give {round(found, 3):zg} e",
            kind="unused total",
        )
    ]
