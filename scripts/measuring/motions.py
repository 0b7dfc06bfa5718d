"""A job that times both codes on the same frames of a slab: at rest, under an impact, and in tfMC."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from statistics import mean

from ase import Atoms

import qte
from measuring.materials import SLABS, Material, block
from measuring.reaxff import Array, Simulation, simulation
from measuring.replays import TOLERANCES
from measuring.timing import PAPER_TOLERANCE, WARM_UP, Row, cost, timed_steps

VARIANT = "qeq/reaxff/omp dual"  # LAMMPS's fastest
HEIGHT = 2.5  # Å, of an oxygen atom above the slab at the start
RATE = 100.0  # e/(V fs)
ROUNDS = 7  # of replays: one alone is shorter than the busy spells of a shared machine
CHECKED = 3  # the last frames, on which errors are taken


@dataclass(frozen=True)
class Motion:
    commands: str
    dt: float | None  # fs
    targets: tuple[float, ...]  # for QEq, and QTE+ at 0.1 V, by default and at a rate


MOTIONS = {
    "300 K": Motion("fix move all nve", 1.0, (15, 8, 4, 6)),
    "100 eV impact": Motion("velocity shot set 0.03 0.02 -0.345\nfix move all nve", 0.25, (12, 7, 3.5, 5)),
    "tfMC": Motion("fix move all tfmc 0.19 600 11", None, (12, 6, 4)),
}


def against_lammps(slab: str, name: str, atoms: int, steps: int) -> list[Row]:
    """LAMMPS's row, and then one for each of the motion's targets."""
    material, motion = SLABS[slab], MOTIONS[name]
    frames, theirs, peer = _dynamics(material, motion, atoms, steps)
    replay = partial(_replay, material, frames)
    tight = qte.Equilibrator("qeq", material.force_field, tolerance=1e-10)
    exact = [tight.solve(frame).charges for frame in frames[-CHECKED:]]
    peer["error (e)"] = _error(theirs, exact)

    for tolerance in TOLERANCES:  # the loosest that is as accurate as LAMMPS
        if (error := _error(replay("qeq", tolerance)[1], exact)) <= peer["error (e)"]:
            break
    else:
        raise RuntimeError("no tolerance makes qeq as accurate as LAMMPS")
    methods: list[tuple[Callable[[], tuple[Row, list[Array]]], Row]] = [
        (partial(replay, "qeq", tolerance), {"method": "qeq", "error (e)": error}),
        (partial(replay, "qte+", PAPER_TOLERANCE), {"method": "qte+"}),
        (partial(replay, "qte+", None), {"method": "qte+, default"}),
    ]
    if motion.dt:
        at_rate = partial(replay, qte.models.QTEPlus(rate=RATE), dt=motion.dt)
        error = _error(at_rate(None)[1], at_rate(1e-9)[1])
        methods.append((partial(at_rate, None), {"method": f"qte+, rate={RATE:g}", "error (e)": error}))
    rounds = [[run()[0] | labels for run, labels in methods] for _ in range(ROUNDS)]
    rows = [_median(replays) for replays in zip(*rounds, strict=True)]
    for row, target in zip(rows, motion.targets, strict=True):
        row.update({"speed-up": peer["mean ms"] / row["mean ms"], "target": target})
    return [peer | {"method": f"LAMMPS {VARIANT}", "atoms": len(frames[0])}, *rows]


def whole_steps(name: str, atoms: int, steps: int) -> list[Row]:
    """ReaxFF dynamics, forces and lists included, under each fix. They take turns step by step."""
    material, fixes = SLABS["ZnO"], ["qeq/reaxff", VARIANT, "qte qeq", f"qte qte+ rate {RATE:g}"]
    with ExitStack() as stack:
        runs = [
            stack.enter_context(_started(material, _slab(material, atoms), MOTIONS[name], fix))
            for fix in fixes
        ]
        seconds = [[run.step() for run in runs] for _ in range(WARM_UP + steps)][WARM_UP:]
    by_fix = zip(fixes, zip(*seconds, strict=True), strict=True)
    rows: list[Row] = [cost(own) | {"method": fix} for fix, own in by_fix]
    for row in rows[2:]:
        row["speed-up"], row["ratio"] = (peer["mean ms"] / row["mean ms"] for peer in rows[:2])
    return rows


def _slab(material: Material, count: int) -> Atoms:
    slab = block(material.unit(), count)
    return slab + Atoms("O", [(*slab.cell.lengths()[:2] / 4, slab.positions[:, 2].max() + HEIGHT)])


@contextmanager
def _started(material: Material, slab: Atoms, motion: Motion, fix: str) -> Iterator[Simulation]:
    with simulation(slab, material.force_field) as run:
        if fix.startswith("qte "):
            qte.lammps.load(run.lmp)
            run.lmp.command(f"fix charges all {fix}")
        else:
            run.equilibrate_with(fix)
        run.lmp.commands_string(f"""
            group shot id {len(slab)}
            velocity all create {material.temperature} 9999 loop geom
            neigh_modify every 1 delay 0 check yes
            timestep {motion.dt or 1}
            {motion.commands}
        """)
        run.set_up()
        yield run


def _dynamics(
    material: Material, motion: Motion, count: int, steps: int
) -> tuple[list[Atoms], list[Array], Row]:
    """The frames, and LAMMPS's charges and cost."""
    slab, frames, charges, samples = _slab(material, count), [], [], []
    with _started(material, slab, motion, VARIANT) as run:
        for _ in range(WARM_UP + steps):
            samples.append(run.timed_step())
            frames.append(Atoms(slab.numbers, run.positions(), cell=slab.cell, pbc=slab.pbc))
            charges.append(run.charges())
    seconds, iterations = zip(*samples[WARM_UP:], strict=True)
    return frames, charges, cost(seconds) | {"iterations": mean(iterations)}


def _replay(
    material: Material,
    frames: list[Atoms],
    model: str | qte.models.QTEPlus,
    tolerance: float | None,
    dt: float | None = None,
) -> tuple[Row, list[Array]]:
    eq, charges = qte.Equilibrator(model, material.force_field, tolerance=tolerance), []

    def solve(atoms: Atoms) -> qte.Result:
        result = eq.solve(atoms, dt=dt)
        charges.append(result.charges)
        return result

    for atoms in frames[:WARM_UP]:
        solve(atoms)
    return timed_steps(eq, solve, frames[WARM_UP:]) | {"tolerance (V)": tolerance}, charges


def _median(replays: Sequence[Row]) -> Row:
    ordered = sorted(replays, key=lambda row: row["mean ms"])
    return ordered[len(ordered) // 2] | {"range ms": [ordered[0]["mean ms"], ordered[-1]["mean ms"]]}


def _error(charges: list[Array], expected: list[Array]) -> float:
    pairs = zip(charges[-CHECKED:], expected[-CHECKED:], strict=True)
    return max(float(abs(found - wanted).max()) for found, wanted in pairs)
