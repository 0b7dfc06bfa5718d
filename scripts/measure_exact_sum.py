"""What the exact sum costs on one core: against the taper, LAMMPS's PPPM and LAMMPS's ELECTRODE package."""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from statistics import mean
from time import perf_counter
from timeit import repeat
from typing import Any

import numpy as np
import workloads
from ase import Atoms
from ase.build import bulk, fcc111
from measuring import kspace, materials
from measuring.report import table
from measuring.timing import WARM_UP, Row, peak_bytes

import qte
from qte.equilibrator import run_of
from qte.geometry.lattice import Lattice
from qte.interactions.long_range import choice
from qte.interactions.long_range.ewald import EwaldSum
from qte.interactions.long_range.mesh import MeshSum
from qte.interactions.long_range.splitting import Splitting
from qte.interactions.long_range.wave_box import WaveBox
from qte.parallel.communicator import Communicator

EXACT = qte.Coulomb(summation="exact", accuracy=1e-5)
ETA = 1.805  # 1/Å, the usual width of an electrode atom's Gaussian


def crystal(count: int) -> Atoms:
    unit = bulk("TiN", "rocksalt", a=workloads.TITANIUM_NITRIDE_CELL, cubic=True)
    return materials.block(unit, count)


def warm_steps(atoms: Atoms, steps: int, *coulombs: qte.Coulomb) -> list[tuple[float, float]]:
    """Seconds and iterations of a QEq step. The sums take turns, so that all meet the same machine."""
    solvers = [qte.Equilibrator("qeq", coulomb=coulomb, threads=1) for coulomb in coulombs]
    samples = []
    for frame, eq in ((f, eq) for f in workloads.vibrating(atoms, WARM_UP + steps) for eq in solvers):
        start = perf_counter()
        iterations = eq.solve(frame).iterations
        samples.append((perf_counter() - start, iterations))
    return np.reshape(samples, (-1, len(solvers), 2))[WARM_UP:].mean(axis=0).tolist()


def against_taper(count: int, steps: int) -> Iterator[Row]:
    """A warm step of QEq at an accuracy of 1e-5."""
    systems = {
        "TiN": crystal(count),
        "TiN, 8 times": crystal(count).repeat(2),
        "ZnO slab": materials.block(materials.zinc_oxide(), count),
        "water": materials.block(materials.water(), count),
    }
    for name, atoms in systems.items():
        (tapered, _), (exact, iterations) = warm_steps(atoms, steps, qte.Coulomb(), EXACT)
        yield {"system": name, "atoms": len(atoms), "ms": 1e3 * exact, "iterations": iterations} | {
            "µs an atom": 1e6 * exact / len(atoms),
            "tapered steps": exact / tapered,
        }


def largest(count: int, steps: int) -> Iterator[Row]:
    """A hundred times the atoms."""
    atoms = crystal(100 * count)
    ((seconds, iterations),) = warm_steps(atoms, 2, EXACT)
    yield {"system": "TiN", "atoms": len(atoms), "ms": 1e3 * seconds, "iterations": iterations} | {
        "µs an atom": 1e6 * seconds / len(atoms),
        "peak GB": peak_bytes() / 1e9,
    }


def against_pppm(count: int, steps: int) -> Iterator[Row]:
    """Point charges in water. PPPM has its fastest of six settings, all with more error in the forces."""
    atoms = materials.block(materials.water(), count)
    atoms.rattle(0.05)
    atoms.wrap()
    q = np.where(atoms.numbers == 1, 0.4, -0.8)
    atoms.set_initial_charges(q)
    atoms.set_array("frozen_charge", np.ones(len(atoms), bool))

    def fixed_charges(accuracy: float) -> qte.Equilibrator:
        return qte.Equilibrator("qeq", coulomb=qte.Coulomb("point", "exact", accuracy=accuracy), threads=1)

    reference = fixed_charges(1e-9).solve(atoms, forces=True).forces

    def error_of(forces: Any) -> float:
        return float(np.sqrt(np.mean((forces - reference) ** 2)))

    for accuracy in 1e-2, 1e-3:
        eq = fixed_charges(accuracy)
        error, peers = error_of(eq.solve(atoms, forces=True).forces), []
        for cutoff, order in product((8, 10, 12), (5, 7)):
            asked = 2 * error / EXACT.constant  # LAMMPS's accuracy is relative to the force at 1 Å
            forces, seconds = kspace.pppm(atoms, asked, cutoff, order)
            while error_of(forces) < error:
                asked *= 1.2 * error / error_of(forces)
                forces, seconds = kspace.pppm(atoms, asked, cutoff, order)
            peers.append((seconds, error_of(forces), f"{cutoff} Å, order {order}"))
        theirs, their_error, setting = min(peers)
        history: Any = run_of(eq).history
        jobs = {
            "one product": partial(history.hardness, history.placement.send_to_owners(q)),
            "a new geometry, with forces": partial(eq.solve, atoms, forces=True),
        }
        for name, job in jobs.items():
            ours = _best(job, steps)
            yield {
                "job": name,
                "atoms": len(atoms),
                "accuracy": accuracy,
                "error": error,
                "ms": 1e3 * ours,
            } | {
                "LAMMPS": setting,
                "its error": their_error,
                "its ms": 1e3 * theirs,
                "speed-up": theirs / ours,
            }


def capacitor(count: int) -> Atoms:
    """Two aluminium slabs at ±0.5 V, with no atom near a wall of the cell."""
    width = 2 * max(round((count / 48) ** 0.5), 1)
    plate = fcc111("Al", (width, width, 6), orthogonal=True)
    plate.wrap()
    atoms = plate + plate
    atoms.positions[len(plate) :, 2] += 27
    atoms.translate((0.3, 0.3, 0))
    atoms.center(vacuum=1, axis=2)
    voltages = np.repeat([0.5, -0.5], len(plate))
    atoms.set_array("external_potential", -voltages)
    atoms.set_initial_charges(voltages / 100)  # LAMMPS sizes its mesh for the charges that it starts with
    return atoms


def electrode_model(accuracy: float, tolerance: float | None = None) -> qte.Equilibrator:
    """ELECTRODE's: Gaussian charges, whose hardness is their own repulsion."""
    hardness = EXACT.constant * ETA * np.sqrt(2 / np.pi)
    parameters = qte.Parameters({"Al": {"chi": 0, "hardness": hardness, "gaussian": ETA**2}})
    coulomb = qte.Coulomb("gaussian", "exact", accuracy=accuracy)
    return qte.Equilibrator("qeq", parameters, coulomb=coulomb, tolerance=tolerance, threads=1)


def against_electrode(count: int, steps: int) -> Iterator[Row]:
    """A warm step of a vibrating capacitor. Errors are the largest of a charge."""
    frames = list(workloads.vibrating(capacitor(count), WARM_UP + steps))
    reference, eq = electrode_model(1e-9, 1e-9).solve(frames[-1]).charges, electrode_model(EXACT.accuracy)
    ours = mean([_best(partial(eq.solve, frame), 1) for frame in frames][WARM_UP:])
    error = np.abs(eq.solve(frames[-1]).charges - reference).max()
    for accuracy, tolerance in (1e-5, 1e-8), (1e-7, 1e-11):
        charges, seconds = kspace.electrodes(frames, ETA, accuracy, tolerance, 10)
        yield {"atoms": len(charges), "accuracy": EXACT.accuracy, "error": error, "ms": 1e3 * ours} | {
            "LAMMPS": f"pppm {accuracy:g}, cg {tolerance:g}",
            "its error": np.abs(charges - reference).max(),
            "its ms": 1e3 * mean(seconds[-steps:]),
            "speed-up": mean(seconds[-steps:]) / ours,
        }


def costs(count: int, steps: int) -> Iterator[Row]:
    """The constants of qte/interactions/long_range/choice.py, fitted to products on this machine."""
    comm, by_waves, on_mesh = Communicator(), [], []
    for size, accuracy in product((count // 150, count // 20, count // 5, count), (1e-3, 1e-5, 1e-7)):
        atoms = crystal(size)
        n, fractional = len(atoms), atoms.get_scaled_positions()
        lattice, q = Lattice(atoms.cell.array, atoms.pbc), np.ones(n)
        box = WaveBox.around(Splitting(12, accuracy, EXACT.constant), lattice, np.zeros(3))
        if size < count:
            pairs, waves = choice.count_waves(box) / 2, EwaldSum(box, comm, fractional, 1)
            by_waves.append((n * pairs, pairs, 1, _best(partial(waves.potentials, q, n), steps)))
        for resolution in choice.resolutions(box)[1:]:
            mesh = MeshSum(box, resolution, comm, fractional, np.zeros(3), 1)
            seconds = _best(partial(mesh.potentials, q, n), steps)
            on_mesh.append((n * resolution.order**3, resolution.points, 1, seconds))

    def fit(samples: Any) -> Any:
        rows = np.array(samples)
        return 1e9 * np.linalg.lstsq(rows[:, :3] / rows[:, 3:], np.ones(len(rows)), rcond=None)[0]

    (wave, handling, call), (stencil, point, overhead) = fit(by_waves), fit(on_mesh)
    values = {"WAVE_COST": wave, "WAVE_OVERHEAD": handling / wave, "STENCIL_COST": stencil}
    for name, value in (values | {"POINT_COST": point, "MESH_OVERHEAD": overhead - call}).items():
        yield {"constant": name, "in use": getattr(choice, name), "fitted": value}


def _best(job: Callable[[], object], tries: int) -> float:
    return min(repeat(job, number=1, repeat=tries))


PARTS = {
    "taper": against_taper,
    "pppm": against_pppm,
    "electrode": against_electrode,
    "costs": costs,
    "largest": largest,
}
COLUMNS = (
    {
        "system": "",
        "job": "",
        "atoms": ",",
        "accuracy": ".0e",
        "error": ".1e",
        "ms": "ms",
        "iterations": ".1f",
    }
    | {"µs an atom": ".1f", "tapered steps": ".1f", "peak GB": ".1f"}
    | {"LAMMPS": "", "its error": ".1e", "its ms": "ms", "speed-up": ".1f"}
    | {"constant": "", "in use": ".3g", "fitted": ".3g"}
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=["taper", "pppm", "electrode", "costs"])
    parser.add_argument("--atoms", type=int, default=10_000)
    parser.add_argument("--steps", type=int, default=12, help="that are timed")
    options = parser.parse_args()
    for part in map(PARTS.__getitem__, options.parts):
        print(
            part.__doc__, table(list(part(options.atoms, options.steps)), COLUMNS), "", sep="\n\n", flush=True
        )


if __name__ == "__main__":
    main()
