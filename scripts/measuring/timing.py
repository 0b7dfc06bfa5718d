"""Times an Equilibrator along frames."""

import resource
import sys
from collections.abc import Callable, Iterable, Sequence
from statistics import mean
from time import perf_counter
from typing import Any, TypeVar

import numpy as np

import qte

Row = dict[str, Any]
Frame = TypeVar("Frame")

WARM_UP = 8  # untimed steps, in which the extrapolated guesses settle
COUNTS = ("rebuilds", "messages", "bytes", "collectives", "ledger_messages", "ledger_bytes")


def cost(seconds: Sequence[float]) -> Row:
    """The mean is what a run pays, since it includes the rare steps that rebuild a list."""
    low, high = np.percentile(seconds, [25, 75]).tolist()
    return {
        "mean ms": 1e3 * mean(seconds),
        "quartiles ms": [1e3 * low, 1e3 * high],
    }


def timed_steps(eq: qte.Equilibrator, solve: Callable[[Frame], qte.Result], frames: Iterable[Frame]) -> Row:
    """The cost of these steps on this rank. Phases are in ms a step; the counts are totals."""
    before, seconds, iterations = eq.profile, [], []
    for frame in frames:
        start = perf_counter()
        iterations.append(solve(frame).iterations)
        seconds.append(perf_counter() - start)
    after = eq.profile
    phases = {name: total - before["seconds"].get(name, 0) for name, total in after["seconds"].items()}
    return {
        **cost(seconds),
        "steps": len(seconds),
        "iterations": mean(iterations),
        "phases": {name: 1e3 * total / len(seconds) for name, total in phases.items() if total},
        **{name: after[name] - before[name] for name in COUNTS},
    }


def peak_bytes() -> int:
    """The most memory that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
