"""Time and iterations of the models under COMB3: the paper's section on performance."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from ase.build import bulk

import qte
from reproduction import comb3
from reproduction.claims import Claim

MODELS = {"QEq": "qeq", "QTE": "qte", "QTE+": "qte+", "QTPIE": "qtpie"}
# The paper's settings, and our numbers of steps.
TOLERANCE = 0.1  # V
RUNS = {
    "Nosé–Hoover": (
        "velocity mobile create 600 1\ntimestep 0.0002\nfix move mobile nvt temp 300 300 0.1",
        150,
    ),
    "tfMC": ("fix move mobile tfmc 0.19 300 1", 50),
}
CLOSE = 0.15  # a ratio holds if it is this near the paper's; set before anything was measured


def measured(commands: str, steps: int) -> dict[str, tuple[float, float]]:
    """CPU seconds and iterations per step. The models take turns, so that all meet the same machine."""
    runs = {name: _started(model, commands) for name, model in MODELS.items()}
    samples = np.empty((len(runs), steps, 2))
    for step in range(steps):
        for row, (lmp, attached) in zip(samples, runs.values(), strict=True):
            started = time.process_time()
            lmp.command("run 1 pre no post no")
            row[step] = time.process_time() - started, attached.result.iterations
    return {name: tuple(row.mean(axis=0)) for name, row in zip(runs, samples, strict=True)}


def _started(model: str, commands: str) -> tuple[Any, Any]:
    """TiN(001): six layers of 36 atoms, the lowest two held."""
    slab = bulk("TiN", "rocksalt", a=4.24, cubic=True).repeat(3)
    slab.pbc = True, True, False
    lmp, types = comb3.started(slab)
    attached = qte.lammps.attach(lmp, qte.Equilibrator(model, comb3.parameters(), tolerance=TOLERANCE), types)
    lmp.commands_list(["region upper block INF INF INF INF 3 INF", "group mobile region upper"])
    lmp.commands_string(f"{commands}\nrun 0 post no")
    return lmp, attached


def claims(dynamics: dict[str, tuple[float, float]], tfmc: dict[str, tuple[float, float]]) -> Iterator[Claim]:
    def ratio(statement: str, ours: float, theirs: float) -> Claim:
        return Claim(statement, f"{ours:.2f}×", bool(abs(ours / theirs - 1) < CLOSE))

    def iterations(run: dict[str, tuple[float, float]]) -> str:
        return ", ".join(f"{name} {count:.1f}" for name, (_, count) in run.items())

    for name, theirs in ("QTE", 1.21), ("QTE+", 1.34), ("QTPIE", 1.60):
        ours = dynamics[name][0] / dynamics["QEq"][0]
        yield ratio(f"Dynamics: {name} takes {theirs:.2f}× QEq's time", ours, theirs)
    most = max(count for _, count in dynamics.values())
    yield Claim("Dynamics: one iteration a step typically suffices", iterations(dynamics), bool(most < 1.5))
    for slow, fast in ("QEq", "QTE"), ("QTPIE", "QTE+"):
        yield ratio(f"tfMC: {slow} takes 1.44× {fast}'s time", tfmc[slow][0] / tfmc[fast][0], 1.44)
    fewer = max(tfmc["QTE"][1], tfmc["QTE+"][1]) < min(tfmc["QEq"][1], tfmc["QTPIE"][1])
    statement = "tfMC: QTE and QTE+ need fewer iterations than QEq and QTPIE (43.4 against 72.6)"
    yield Claim(statement, iterations(tfmc), bool(fewer))
    spread = max(
        max(t for t, _ in run.values()) / min(t for t, _ in run.values()) for run in (dynamics, tfmc)
    )
    yield Claim("All models cost the same order of magnitude", f"within {spread:.2f}×", bool(spread < 10))


def reproduce(folder: Path) -> Iterator[Claim]:
    from matplotlib.figure import Figure

    found = {name: measured(*run) for name, run in RUNS.items()}
    rows = ["run,model,cpu_seconds_per_step,iterations_per_step"]
    figure = Figure((8, 2.8), layout="constrained")
    for panel, (name, run) in zip(figure.subplots(1, 2), found.items(), strict=True):
        rows += [f"{name},{model},{seconds:.4f},{count:.2f}" for model, (seconds, count) in run.items()]
        bars = panel.bar(list(run), [seconds / run["QEq"][0] for seconds, _ in run.values()])
        panel.bar_label(bars, [f"{count:.1f} iter." for _, count in run.values()])
        panel.set(title=f"TiN, COMB3, {name}", ylabel="CPU time over QEq's", ymargin=0.15)
    figure.savefig(folder / "cost.png", dpi=80)
    (folder / "cost.csv").write_text("\n".join(rows) + "\n", encoding="utf-8")
    return claims(*found.values())
