"""The yields as they converge, and the spectra of energy and angle."""

from typing import Any

import numpy as np

from qte._atomic import replacing
from qte.cli.impacts.flags import Settings
from qte.cli.impacts.impact import Record
from qte.cli.impacts.results import count_sputtered


def plot(path: str, records: list[Record], summary: dict[str, Any], settings: Settings) -> None:
    """Draw the `records` of the impacts that did not fail."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 3.8), layout="constrained")
    axes: Any = figure.subplots(1, 3)
    figure.suptitle(
        f"{settings.projectile} of {settings.energy:g} eV at {settings.angle:g}°, under {settings.model}"
    )
    _draw_yields(axes[0], records, list(summary["yields"]), settings.projectile)
    _draw_spectra(axes[1], axes[2], records, settings.energy)
    with replacing(path) as temporary:
        figure.savefig(temporary, format="png", dpi=110)


def _draw_yields(panel: Any, records: list[Record], elements: list[str], projectile: str) -> None:
    n = np.arange(1, len(records) + 1)
    for element in elements:
        counts = count_sputtered(records, element, projectile)
        mean = np.cumsum(counts) / n
        error = np.sqrt(np.maximum(np.cumsum(counts**2) / n - mean**2, 0) / np.maximum(n - 1, 1))
        (line,) = panel.plot(n, mean, marker="." if len(n) < 30 else "", label=element)
        panel.fill_between(n, mean - error, mean + error, color=line.get_color(), alpha=0.2, linewidth=0)
    panel.set(
        xlabel="impacts", ylabel="atoms an impact", title="yield and its standard error", ylim=(0, None)
    )
    panel.xaxis.get_major_locator().set_params(integer=True)
    panel.legend(frameon=False)


def _draw_spectra(by_energy: Any, by_angle: Any, records: list[Record], highest: float) -> None:
    fragments = [fragment for record in records for fragment in record.fragments]
    energies, angles = np.array([(f.energy, f.polar) for f in fragments]).reshape(-1, 2).T
    has_projectile = np.array([f.has_projectile for f in fragments], bool)
    energy_bins = np.geomspace(energies.min(initial=highest / 100), energies.max(initial=highest), 16)
    for label, chosen, style in (
        ("sputtered", ~has_projectile, {"color": "0.55"}),
        ("with the projectile", has_projectile, {"color": "C3", "histtype": "step"}),
    ):
        weights = np.full(chosen.sum(), 1 / len(records))
        by_energy.hist(energies[chosen], energy_bins, weights=weights, label=label, **style)
        by_angle.hist(angles[chosen], np.arange(0, 91, 10), weights=weights, **style)
    by_energy.set(xlabel="kinetic energy (eV)", ylabel="fragments an impact", title="energy", xscale="log")
    by_angle.set(xlabel="degrees from the normal", ylabel="fragments an impact", title="angle")
    by_energy.margins(y=0.25)  # room for the legend
    by_energy.legend(frameon=False, loc="upper right")
