"""Time and iterations of the models under COMB3: the paper's section on performance."""

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from ase import Atoms
from ase.build import bulk
from ase.io.lammpsdata import write_lammps_data

import qte
from qte.models import QTPIE, QEq
from reproduction.claims import Claim
from reproduction.study import Study

# The paper's solver and settings, with its numbers of steps.
MODELS = {"QEq": QEq("lagrangian"), "QTE": "qte", "QTE+": "qte+", "QTPIE": QTPIE(solver="lagrangian")}
TOLERANCE = 0.1  # V
RUNS = {
    "Nosé–Hoover": (
        "velocity mobile create 600 1\ntimestep 0.0002\nfix move mobile nvt temp 300 300 0.1",
        250_000,
    ),
    "tfMC": ("fix move mobile tfmc 0.19 300 1", 10_000),
}
TURN = 25  # steps that one model runs before the next has its turn
CLOSE = 0.15  # a ratio holds if it is this near the paper's; set before anything was measured


class Cost(NamedTuple):
    seconds: float  # of CPU time, a step
    iterations: float  # a step
    steps: int


Costs = dict[str, Cost]  # by model


def make_slab(study: Study) -> Atoms:
    """The paper's 7 × 4 × 6 cells of AlN, or without a file for those a TiN(001) slab of the same size."""
    if study.aluminium_file:
        return bulk("AlN", "wurtzite", a=3.11, c=4.98, u=0.382, orthorhombic=True).repeat((7, 4, 6))
    return bulk("TiN", "rocksalt", a=4.24, cubic=True).repeat((5, 5, 7))


def measure(study: Study, commands: str, most_steps: int, seconds: float) -> Costs:
    """The models take turns until the steps or the time are used up, so that all meet the same machine."""
    runs = {name: _start(study, model, commands) for name, model in MODELS.items()}
    spent, steps, end = dict.fromkeys(runs, 0.0), 0, time.monotonic() + seconds
    while not steps or (steps < most_steps and time.monotonic() < end):
        for name, lmp in runs.items():
            started = time.process_time()
            lmp.command(f"run {TURN} pre no post no")
            spent[name] += time.process_time() - started
        steps += TURN
    return {
        name: Cost(spent[name] / steps, lmp.extract_fix("mean", 0, 0), steps) for name, lmp in runs.items()
    }


def _start(study: Study, model: Any, commands: str) -> Any:
    """LAMMPS after its first charges, with the slab's lowest two layers held."""
    from mpi4py import MPI  # loads the MPI library, which LAMMPS needs to start

    import lammps  # isort: skip

    slab, data = make_slab(study), study.folder / "slab.data"
    slab.center(vacuum=15, axis=2)
    types, above_held = sorted(set(slab.symbols)), np.unique(slab.positions[:, 2].round(3))[1:3].mean()
    write_lammps_data(data, slab, atom_style="charge", specorder=types, masses=True)
    lmp = lammps.lammps(cmdargs=["-log", "none", "-screen", "none", "-nocite"], comm=MPI.COMM_SELF)
    qte.lammps.load(lmp)
    lmp.commands_string(f"""
        units metal
        atom_style charge
        boundary p p f
        read_data "{data}"
        pair_style comb3/qte polar_off
        pair_coeff * * "{study.file_for(types)}" {" ".join(types)}
        region upper block INF INF INF INF {above_held} INF
        group mobile region upper
    """)
    data.unlink()
    qte.lammps.attach(lmp, qte.Equilibrator(model, study.force_field_for(types), tolerance=TOLERANCE), types)
    lmp.commands_string(f"""
        {commands}
        fix mean all ave/time 1 {TURN} {TURN} f_qte[1] ave running
        run 0 post no
    """)
    return lmp


def claims(dynamics: Costs, tfmc: Costs) -> Iterator[Claim]:
    def ratio(statement: str, ours: float, theirs: float) -> Claim:
        return Claim(statement, f"{ours:.2f}×", bool(abs(ours / theirs - 1) < CLOSE))

    def iterations(run: Costs) -> str:
        counts = ", ".join(f"{name} {cost.iterations:.1f}" for name, cost in run.items())
        return f"{counts}, over {run['QEq'].steps:,} steps"

    for name, theirs in ("QTE", 1.21), ("QTE+", 1.34), ("QTPIE", 1.60):
        ours = dynamics[name].seconds / dynamics["QEq"].seconds
        yield ratio(f"Dynamics: {name} takes {theirs:.2f}× QEq's time", ours, theirs)
    most = max(cost.iterations for cost in dynamics.values())
    yield Claim("Dynamics: one iteration a step typically suffices", iterations(dynamics), bool(most < 1.5))
    for slow, fast in ("QEq", "QTE"), ("QTPIE", "QTE+"):
        yield ratio(f"tfMC: {slow} takes 1.44× {fast}'s time", tfmc[slow].seconds / tfmc[fast].seconds, 1.44)
    counts = {name: cost.iterations for name, cost in tfmc.items()}
    fewer = max(counts["QTE"], counts["QTE+"]) < min(counts["QEq"], counts["QTPIE"])
    statement = "tfMC: QTE and QTE+ need fewer iterations than QEq and QTPIE (43.4 against 72.6)"
    yield Claim(statement, iterations(tfmc), bool(fewer))
    spread = max(max(run.values()).seconds / min(run.values()).seconds for run in (dynamics, tfmc))
    yield Claim("All models cost the same order of magnitude", f"within {spread:.2f}×", bool(spread < 10))


def reproduce(study: Study) -> Iterator[Claim]:
    from matplotlib.figure import Figure

    found = {name: measure(study, *run, 60 * study.minutes / len(RUNS)) for name, run in RUNS.items()}
    rows, material = ["run,model,cpu_seconds_per_step,iterations_per_step,steps"], make_slab(study).symbols
    figure = Figure((8, 2.8), layout="constrained")
    for panel, (name, run) in zip(figure.subplots(1, 2), found.items(), strict=True):
        rows += [f"{name},{model},{c.seconds:.5f},{c.iterations:.2f},{c.steps}" for model, c in run.items()]
        bars = panel.bar(list(run), [cost.seconds / run["QEq"].seconds for cost in run.values()])
        panel.bar_label(bars, [f"{cost.iterations:.1f} iter." for cost in run.values()])
        title = f"{material[0]}{material[1]}, {len(material):,} atoms, COMB3, {name}"
        panel.set(title=title, ylabel="CPU time over QEq's", ymargin=0.15)
    figure.savefig(study.folder / "cost.png", dpi=80)
    (study.folder / "cost.csv").write_text("\n".join(rows) + "\n", encoding="utf-8")
    return claims(*found.values())
