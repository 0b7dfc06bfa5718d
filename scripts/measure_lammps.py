"""The figures of docs/lammps.md: what qte costs inside LAMMPS, and how well the energy is conserved."""

import argparse
import tempfile
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import lammps
import numpy as np
from ase import Atoms
from ase.build import bulk
from measuring import materials
from measuring.reaxff import Simulation
from reproduction import comb3

import qte

KCAL_PER_MOL = 23.060549  # in an eV


def reaxff(atoms: Atoms, force_field: Path, model: str) -> Any:
    """`model` is one of qte's, or a fix of LAMMPS."""
    lmp = lammps.lammps(cmdargs=["-log", "none", "-screen", "none", "-nocite"])
    simulation = Simulation(lmp, Path(tempfile.gettempdir()), atoms, force_field)
    if "/" in model:
        simulation.equilibrate_with(model)
    else:
        qte.lammps.attach(lmp, qte.Equilibrator(model, force_field, threads=1), simulation.types)
    lmp.commands_string("velocity all create 300 1 loop geom\ntimestep 0.25\nthermo_style custom step etotal")
    return lmp


def compare(title: str, jobs: Mapping[str, Callable[[], object]], rounds: int, steps: int = 1) -> None:
    """The jobs take turns, so that all meet the same machine."""
    seconds = dict.fromkeys(jobs, 0.0)
    for _ in range(rounds):
        for name, job in jobs.items():
            started = time.process_time()
            job()
            seconds[name] += time.process_time() - started
    print(title, *(f"  {name}: {1e3 * s / rounds / steps:.1f} ms" for name, s in seconds.items()), sep="\n")


def compare_steps(title: str, instances: Mapping[str, Any], rounds: int) -> None:
    for lmp in instances.values():
        lmp.commands_list(["fix move all nve", "run 8 post no"])  # until the guesses have a history
    jobs = {name: partial(lmp.command, "run 4 pre no post no") for name, lmp in instances.items()}
    compare(title, jobs, rounds, steps=4)


def reaxff_steps() -> None:
    for repeats in (2, 2, 1), (3, 3, 4):
        atoms, force_field = materials.petn().repeat(repeats), materials.MATERIALS["petn"].force_field
        instances = {model: reaxff(atoms, force_field, model) for model in ("qeq/reaxff", "qeq", "qte+")}
        compare_steps(f"A step of ReaxFF, {len(atoms)} atoms of PETN", instances, 8)


def comb3_steps() -> None:
    atoms = bulk("TiN", "rocksalt", a=4.24, cubic=True).repeat(3)
    instances = {}
    for model in "qeq/comb", "qeq", "qte+":
        lmp, types = comb3.started(atoms)
        lmp.commands_list(["velocity all create 1000 1", "timestep 0.0005"])
        if model == "qeq/comb":
            lmp.command("fix charges all qeq/comb 1 1e-3")
        else:
            attached = qte.lammps.attach(lmp, qte.Equilibrator(model, tolerance=1e-3, threads=1), types)
        instances[model] = lmp
    compare_steps(f"A step of COMB3, {len(atoms)} atoms of TiN", instances, 3)

    # Without a compiler, the gradient is what a fix qeq/comb that is content at once leaves behind.
    instances["qeq/comb"].command("fix charges all qeq/comb 1 1e30")
    route: Any = attached._route
    gradients = {
        "through the hook": partial(route._gradient, attached.result.charges),
        "through run 0": partial(instances["qeq/comb"].command, "run 0 post no"),
    }
    compare("One ∂U/∂q", gradients, 10)


def drifts() -> None:
    atoms, steps = materials.water(), 1000
    atoms = atoms[np.repeat((atoms.positions[::3] < 9.3).all(axis=1), 3)]
    atoms.cell = [9.312] * 3
    print(f"Energy of {len(atoms)} atoms of water in nve over {steps} steps of 0.25 fs, in meV an atom")
    for model in "qeq/reaxff", "qeq", "acks2/reaxff", "acks2", "qte+":
        lmp = reaxff(atoms, materials.ACKS2_WATER, model)
        lmp.commands_list(["fix move all nvt temp 300 300 10", "run 400 post no", "unfix move"])
        lmp.commands_list(["fix move all nve", "thermo 10", "run 0 post no"])
        energies = []
        for _ in range(steps // 10):
            lmp.command("run 10 pre no post no")
            energies.append(1e3 * lmp.get_thermo("etotal") / KCAL_PER_MOL / len(atoms))
        picoseconds = np.arange(len(energies)) * 0.0025
        line = np.polynomial.Polynomial.fit(picoseconds, energies, 1).convert()
        noise = np.std(energies - line(picoseconds))
        print(f"  {model}: drift {line.coef[1]:+.3f} a ps, scatter {noise:.3f}", flush=True)


if __name__ == "__main__":
    parts = {"reaxff": reaxff_steps, "comb3": comb3_steps, "drift": drifts}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    for part in parser.parse_args().only:
        parts[part]()
