"""`fragments.csv` and `summary.json`, which sum up the records of the impacts."""

import json
import re
from collections import Counter
from dataclasses import asdict
from typing import Any

import numpy as np
from ase.formula import Formula
from numpy.typing import ArrayLike

import qte
from qte._types import Ints
from qte.cli.impacts.flags import Settings
from qte.cli.impacts.folder import write_text
from qte.cli.impacts.impact import PREPARATION, Record, read_record
from qte.cli.impacts.slab import Slab

_CASCADE = 5.0  # eV; an atom with more can still free another
_DRIFT, _LEAST_DRIFT = 0.05, 2.0  # of the impact's energy, and in eV: more is reported

# A LAMMPS log has only text, so its warnings count as the same if they differ only in numbers and atoms.
_NUMBER = re.compile(r"-?\d[\d.e+-]*( \(\w+\))?")


def count_sputtered(records: list[Record], element: str, projectile: str) -> Ints:
    """The atoms of an element that left in each impact, without that impact's projectile, [records]."""
    return np.array(
        [
            sum(
                Formula(fragment.formula).count().get(element, 0)
                - (fragment.has_projectile and element == projectile)
                for fragment in record.fragments
            )
            for record in records
        ],
        np.int64,
    )


def mean_and_error(samples: ArrayLike) -> dict[str, float | None]:
    """The mean and its standard error; None where there are too few samples."""
    values = np.asarray(samples, float)
    return {
        "mean": float(values.mean()) if len(values) else None,
        "error": float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else None,
    }


def summarise(
    records: list[Record], slab: Slab, settings: Settings, sources: dict[str, Any]
) -> dict[str, Any]:
    good = [record for record in records if not record.error]
    elements = slab.atoms.symbols.species() | ({settings.projectile} if settings.accumulate else set())
    counts = {element: count_sputtered(good, element, settings.projectile) for element in sorted(elements)}
    return {
        "impacts": len(good),
        "failed": [{"impact": record.impact, "error": record.error} for record in records if record.error],
        "yields": {element: mean_and_error(counted) for element, counted in counts.items()},
        "total_yield": mean_and_error(sum(counts.values())),
        "sticking": mean_and_error([not record.projectile_left for record in good]),
        **{name: mean_and_error([getattr(r, name) for r in good]) for name in ("time", "heat", "drift")},
        "warnings": _warnings(records, settings),
        "settings": sources | asdict(settings) | {"atoms": len(slab.atoms), "qte": qte.__version__},
    }


def _warnings(records: list[Record], settings: Settings) -> list[str]:
    most_drift = max(_DRIFT * settings.energy, _LEAST_DRIFT)
    numbers: dict[str, list[int]] = {}
    for record in records:
        for is_so, message in (
            (record.error, "LAMMPS or the charges failed {}, which the results leave out"),
            (record.floor > _CASCADE, "the cascade reached the fixed layer {}: the slab is too small (thin)"),
            (
                record.side > _CASCADE,
                "the cascade reached the cell's side {}: the slab is too small (narrow)",
            ),
            (record.transmitted, "atoms left through the bottom {}; no yield counts them"),
            (record.time > settings.max_time, "--max-time came before the end {}"),
            (abs(record.drift) > most_drift, f"the energy drifted by over {most_drift:g} eV {{}}"),
        ):
            if is_so:
                numbers.setdefault(message, []).append(record.impact)
    messages = [message.format(_name_impacts(found, len(records))) for message, found in numbers.items()]
    errors = Counter(record.error for record in records if record.error)
    messages += [f"the commonest failure: {error}" for error, _ in errors.most_common(1)]
    logged: dict[str, str] = {}
    for record in read_record(PREPARATION), *records:
        for text in record.warnings:
            logged.setdefault(_NUMBER.sub("", text), f"{text} (first in the log of impact {record.impact})")
    return messages + list(logged.values())


def _name_impacts(numbers: list[int], total: int) -> str:
    listed = ", ".join(map(str, numbers[:5])) + (", …" if len(numbers) > 5 else "")
    return f"in {len(numbers)} of {total} impacts ({listed})"


def write_results(records: list[Record], summary: dict[str, Any]) -> None:
    rows = [
        f"{record.impact},{f.formula},{f.energy:.6g},{f.polar:.3f},{f.azimuth:.3f},{f.charge:z.6f},"
        f"{f.has_projectile:d}\n"
        for record in records
        for f in record.fragments
    ]
    write_text(
        "fragments.csv", "".join(["impact,formula,energy,polar,azimuth,charge,has_projectile\n", *rows])
    )
    write_text("summary.json", json.dumps(summary, indent=1, ensure_ascii=False) + "\n")


def as_text(summary: dict[str, Any]) -> str:
    rows = {f"yield of {element}": found for element, found in summary["yields"].items()}
    rows |= {"total yield": summary["total_yield"], "sticking": summary["sticking"]}
    lines = [f"{summary['impacts']} impacts, and {len(summary['failed'])} failed"]
    for name, found in rows.items():
        error = "" if found["error"] is None else f" ± {found['error']:.3f}"
        lines.append(f"{name:<12} {found['mean']:7.3f}{error}")
    return "\n".join(lines)
