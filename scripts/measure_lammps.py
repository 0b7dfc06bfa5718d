"""The figures of docs/lammps.md: what qte costs inside LAMMPS, and how well the energy is conserved."""

import argparse
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from ase.build import bulk
from measuring import materials
from measuring.reaxff import simulation
from reproduction import comb3

import qte

KCAL_PER_MOL = 23.060549  # in an eV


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


def comb3_steps() -> None:
    atoms = bulk("TiN", "rocksalt", a=4.24, cubic=True).repeat(3)
    instances = {}
    for model in "qeq/comb", "qeq", "qte+":
        lmp, types = comb3.started(atoms)
        lmp.commands_list(["velocity all create 1000 1", "timestep 0.0005"])
        if model == "qeq/comb":
            lmp.command("fix charges all qeq/comb 1 1e-3")
        else:
            qte.lammps.attach(lmp, qte.Equilibrator(model, tolerance=1e-3, threads=1), types)
        instances[model] = lmp
    compare_steps(f"A step of COMB3, {len(atoms)} atoms of TiN", instances, 3)


def drifts() -> None:
    material, steps = materials.MATERIALS["zno"], 400
    atoms = materials.block(material.unit(), 500)
    print(f"A ZnO slab of {len(atoms)} atoms in nve, {steps} steps of 1 fs: drifts in meV an atom and ps")
    for fix in "qeq/reaxff", "qte qeq", "qte qte+ tolerance 0.1", "qte qte+", "qte qte+ rate 100":
        with simulation(atoms, material.force_field) as run:
            lmp = run.lmp
            if fix.startswith("qte "):
                qte.lammps.load(lmp)
                lmp.command(f"fix charges all {fix}")
            else:
                run.equilibrate_with(fix)
            lmp.commands_string("""
                velocity all create 300 1 loop geom
                thermo_style custom step etotal econserve
                thermo 10
                fix move all nve
                fix bath all langevin 300 300 20 1
                run 150 post no
                unfix bath
                run 0 post no
            """)
            energies = []
            for _ in range(steps // 10):
                lmp.command("run 10 pre no post no")
                energies.append([lmp.get_thermo(name) for name in ("etotal", "econserve")])
        slopes, _ = np.polyfit(0.01 * np.arange(len(energies)), energies, 1)
        total, conserved = 1e3 * slopes / KCAL_PER_MOL / len(atoms)
        print(f"  {fix}: etotal {total:+.2f}, econserve {conserved:+.2f}", flush=True)


if __name__ == "__main__":
    parts = {"comb3": comb3_steps, "drift": drifts}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    for part in parser.parse_args().only:
        parts[part]()
