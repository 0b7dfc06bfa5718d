"""The last frame's charges by element and by fragment."""

from typing import Any

import numpy as np
from ase.formula import Formula
from numpy.typing import NDArray

import qte
from qte._types import Ints
from qte.cli.inputs import labels_of
from qte.io.frame import Frame
from qte.io.write import Provenance
from qte.io.write.plain import totals
from qte.io.write.provenance import elements_of

MOST_ROWS = 20


def summary(frame: Frame, result: qte.Result, run: Provenance, left_out: list[int]) -> list[str]:
    atoms, charges = frame.atoms, result.charges
    axes = "".join(np.array(list("xyz"))[atoms.pbc])
    last = f"frame {frame.number}" + (f", the last of {run.frames}" if run.frames > 1 else "")
    lines = [
        f"{last}: {len(atoms)} atoms, {f'periodic along {axes}' if axes else 'not periodic'}",
        f"model {run.model}, {totals(result, run)}",
    ]
    if left_out:
        more = f" and {len(left_out) - MOST_ROWS} more" if len(left_out) > MOST_ROWS else ""
        lines.append(f"frames left out for a collision: {' '.join(map(str, left_out[:MOST_ROWS]))}{more}")
    if not len(atoms):
        return lines
    if not atoms.pbc.any():
        lines.append(f"dipole {' '.join(f'{part:z.6f}' for part in result.dipole)} e Å")
    elements, kinds = elements_of(atoms), np.unique(atoms.numbers, return_inverse=True)[1]
    lines += _table("element", elements, kinds, charges)
    if labels_of(run.settings):
        present, members = np.unique(atoms.arrays["kind"], return_inverse=True)
        lines += _table("kind", present.tolist(), members, charges)

    found = qte.fragments(atoms, charges)
    members = np.unique(found.labels, return_inverse=True)[1]
    counts = np.zeros((members.max() + 1, len(elements)), np.int64)
    np.add.at(counts, (members, kinds), 1)
    compositions, alike = np.unique(counts, axis=0, return_inverse=True)
    names = [_formula(elements, composition) for composition in compositions]
    order = np.argsort(-compositions.sum(axis=1), kind="stable")  # the largest first
    names, alike = [names[place] for place in order], np.argsort(order)[alike.ravel()]
    lines += _table("fragment", names, alike, np.bincount(members, charges))

    if "fragment" in atoms.arrays:
        labels, members = np.unique(atoms.arrays["fragment"], return_inverse=True)
        lines += _table(
            "label", labels.astype(str).tolist(), np.arange(len(labels)), np.bincount(members, charges)
        )
    return lines


def _formula(elements: list[str], counts: Ints) -> str:
    present = {symbol: count for symbol, count in zip(elements, counts.tolist(), strict=True) if count}
    return Formula.from_dict(present).format("hill")


def _table(title: str, names: list[str], groups: Ints, charges: NDArray[Any]) -> list[str]:
    width = max(8, *map(len, names[:MOST_ROWS]))
    lines = ["", f"{title:<{width}} {'count':>8} {'mean':>10} {'lowest':>10} {'highest':>10} {'sum':>12}"]
    for group, name in enumerate(names[:MOST_ROWS]):
        q = charges[groups == group]
        spread = " ".join(f"{value:z10.6f}" for value in (q.mean(), q.min(), q.max()))
        lines.append(f"{name:<{width}} {len(q):8} {spread} {q.sum():z12.6f}")
    if len(names) > MOST_ROWS:
        lines.append(f"and {len(names) - MOST_ROWS} more")
    return lines
