"""--plot: the last frame's charges along an axis, and each element's charge through the frames."""

from pathlib import Path
from typing import Any

import numpy as np

from qte import Result
from qte._atomic import replacing
from qte.cli.charges.trace import Trace
from qte.io.frame import Frame
from qte.io.write.provenance import elements_of


def plot(path: str, frame: Frame, result: Result, trace: Trace, axis: int | None, model: str) -> None:
    from matplotlib.figure import Figure

    panels = 2 if trace.frames > 1 else 1
    figure = Figure(figsize=(5.5 * panels, 4), layout="constrained")
    axes: Any = figure.subplots(1, panels, squeeze=False)[0]
    colours = {symbol: f"C{place}" for place, symbol in enumerate(trace.points)}
    axis = 2 if axis is None else axis
    for symbol in elements_of(frame.atoms):
        chosen = frame.atoms.symbols == symbol
        heights, charges = frame.atoms.positions[chosen, axis], result.charges[chosen]
        axes[0].plot(heights, charges, ".", color=colours[symbol], rasterized=len(charges) > 5000)
    axes[0].set(xlabel=f"{'xyz'[axis]} (Å)", ylabel="charge (e)", title=f"{model}, frame {frame.number}")
    if panels > 1:
        _draw_history(axes[1], trace, colours)
    marks = [axes[0].plot([], "o", color=colour)[0] for colour in colours.values()]
    figure.legend(marks, list(colours), loc="outside right upper", frameon=False)
    with replacing(path) as temporary:
        figure.savefig(temporary, format=Path(path).suffix[1:].lower(), dpi=150)


def _draw_history(panel: Any, trace: Trace, colours: dict[str, str]) -> None:
    for symbol, points in trace.points.items():
        _, frames, total, count, low, high = np.transpose(points)
        panel.fill_between(frames, low, high, color=colours[symbol], alpha=0.2, linewidth=0)
        panel.plot(frames, total / count, color=colours[symbol], marker="." if len(frames) < 50 else "")
    panel.set(xlabel="frame", ylabel="charge (e)", title="mean and range")
    panel.xaxis.get_major_locator().set_params(integer=True)
