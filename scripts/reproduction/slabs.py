"""TiN and TiO₂ slabs in a field: the paper's section on external electric fields."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from ase import Atoms
from scipy.special import erfc

import qte
from qte._types import Floats
from qte.interactions.radial.tapers import seventh_order
from reproduction.claims import Claim
from reproduction.study import Study, wheel_file

FIELD = 0.01  # V/Å
THICKNESS = 40.0  # Å
COULOMB = 14.399645  # eV Å
TOLERANCE = 1e-5  # V; the field shifts a surface atom's electronegativity by only about 1e-2
MODELS = {"QEq": "qeq", "QTE": "qte", "QTPIE": "qtpie"}
SUMS = ("COMB3", "taper", "exact")  # the last two with the built-in parameters

# Set before anything was measured, as fractions of the applied field or of the largest induced charge.
FULLY, NEGLIGIBLE, EXACTLY = 0.1, 0.1, 0.01


@dataclass(frozen=True)
class Response:
    heights: Floats  # Å, of the layers
    charges: Floats  # e/Å², induced in each
    summation: str

    @property
    def gaps(self) -> Floats:
        return (self.heights[1:] + self.heights[:-1]) / 2

    def field(self, summation: str | None = None) -> Floats:
        """Of the induced charges, as sheets, between the layers. A kernel g(r) gives 2π k σ z g(|z|)."""
        z = self.gaps[:, None] - self.heights
        return 2 * np.pi * COULOMB * (z * _KERNELS[summation or self.summation](np.abs(z))) @ self.charges

    def screening(self, summation: str | None = None) -> float:
        """The share of the applied field that is cancelled, on average over the slab's middle half."""
        inner = np.abs(self.gaps - self.heights.mean()) < np.ptp(self.heights) / 4
        return float(-self.field(summation)[inner].mean() / FIELD)


_KERNELS: dict[str, Callable[[Floats], Floats]] = {
    "COMB3": lambda r: np.maximum(erfc(0.2 * r) / r - erfc(0.2 * 11) / 11, 0),
    "taper": lambda r: np.where(r < 10, seventh_order(r, 0, 10), 0) / r,
    "exact": lambda r: 1 / r,
}


def slab(material: str) -> Atoms:
    """A (001) slab with an odd number of neutral layers."""
    if material == "TiN":
        a, c, sites = 4.24 / np.sqrt(2), 4.24, [(0, 0, 0), (0.5, 0.5, 0), (0.5, 0.5, 0.5), (0, 0, 0.5)]
        symbols = "TiNTiN"
    else:
        a, c, u = 4.594, 2.959, 0.305
        sites = [(0, 0, 0), (u, u, 0), (1 - u, 1 - u, 0)]
        sites += [(0.5, 0.5, 0.5), (0.5 + u, 0.5 - u, 0.5), (0.5 - u, 0.5 + u, 0.5)]
        symbols = "TiO2TiO2"
    cells = round(THICKNESS / c)
    atoms = Atoms(symbols, scaled_positions=sites, cell=[a, a, c], pbc=(True, True, False))
    atoms = atoms.repeat((1, 1, cells + 1))
    return atoms[atoms.positions[:, 2] < cells * c + 0.1]


def responses(material: str, summation: str) -> dict[str, Response]:
    atoms = slab(material)
    heights, layers = np.unique(atoms.positions[:, 2].round(6), return_inverse=True)
    found = {}
    for name, model in MODELS.items():
        atoms.set_initial_charges(None)
        atoms.set_initial_charges(_charges(atoms, model, summation, 0))
        induced = _charges(atoms, model, summation, FIELD) - atoms.get_initial_charges()
        found[name] = Response(heights, np.bincount(layers, induced) / atoms.cell.area(2), summation)
    return found


def _charges(atoms: Atoms, model: str, summation: str, field: float) -> Floats:
    settings: dict[str, Any] = {"field": [0, 0, field], "tolerance": TOLERANCE}
    if summation == "COMB3":
        return qte.Equilibrator(model, qte.COMB3(wheel_file()), **settings).solve(atoms).charges
    return qte.Equilibrator(model, coulomb=qte.Coulomb(summation=summation), **settings).solve(atoms).charges


def claims(material: str, summation: str, found: dict[str, Response]) -> Iterator[Claim]:
    def claim(statement: str, measured: str, holds: object) -> Claim:
        return Claim(f"{material}, {summation}: {statement}", measured, bool(holds))

    qeq, qte_, qtpie = (found[name] for name in MODELS)
    largest = np.abs(qeq.charges).max()
    by_gauss = "" if summation == "exact" else f" (by Gauss's law {qeq.screening('exact'):.0%})"
    yield claim("QEq cancels the field", f"{qeq.screening():.0%}{by_gauss}", abs(qeq.screening() - 1) < FULLY)
    gap = np.abs(qte_.charges - qeq.charges).max() / largest
    yield claim("QTE induces QEq's charges", f"{gap:.2%} apart", gap < EXACTLY)
    deep = np.minimum(qeq.heights - qeq.heights[0], qeq.heights[-1] - qeq.heights) > 8
    share = np.abs(qeq.charges[deep]).sum() / np.abs(qeq.charges).sum()
    statement = "space charges " + (
        "vanish without a cutoff" if summation == "exact" else "arise from the cutoff"
    )
    holds = (share > NEGLIGIBLE) != (summation == "exact")
    yield claim(statement, f"{share:.0%} of the induced charge lies over 8 Å deep", holds)
    yield claim("QTPIE hardly screens", f"{qtpie.screening():z.0%}", abs(qtpie.screening()) < NEGLIGIBLE)


def reproduce(study: Study) -> Iterator[Claim]:
    from matplotlib.figure import Figure

    for material in "TiN", "TiO₂":
        figure = Figure((10, 5), layout="constrained")
        columns = figure.subplots(2, len(SUMS), sharex=True).T
        rows = ["sum,model,height,induced_charge_per_area,field_above"]
        for (above, below), summation in zip(columns, SUMS, strict=True):
            found = responses(material, summation)
            for (name, response), style in zip(found.items(), ["-", "--", "-"], strict=True):
                above.plot(response.heights, 1e3 * response.charges, style, marker=".", label=name)
                below.plot(response.gaps, response.field(), style)
                layers = zip(response.heights, response.charges, [*response.field(), np.nan], strict=True)
                rows += [f"{summation},{name},{z:.3f},{q:.4e},{field:.4e}" for z, q, field in layers]
            below.axhline(-FIELD, color="0.6", linestyle=":")
            above.set_title(f"{material}, {'COMB3' if summation == 'COMB3' else 'built-in, ' + summation}")
            below.set_xlabel("z (Å)")
            yield from claims(material, summation, found)
        columns[0, 0].set_ylabel("induced charge (10⁻³ e/Å²)")
        columns[0, 1].set_ylabel("depolarisation field (V/Å)")
        columns[0, 0].legend(frameon=False)
        name = material.lower().replace("₂", "2")
        figure.savefig(study.folder / f"{name}.png", dpi=80)
        (study.folder / f"{name}.csv").write_text("\n".join(rows) + "\n")
