"""Frames of ReaxFF dynamics, and LAMMPS's converged charges for some of them, kept on disk between runs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np
from ase import Atoms

from measuring.materials import MATERIALS, Material, block, force_field
from measuring.reaxff import Array, simulation
from measuring.timing import WARM_UP

PEER_STEPS = 6  # timed steps of LAMMPS, whose cost is steady once its guess has settled
CONVERGED = {"qeq": 1e-11, "qtpie": 1e-11, "acks2": 1e-20}  # ACKS2's error goes as the root of its tolerance


@dataclass(frozen=True)
class Trajectory:
    name: str
    size: int  # atoms, roughly
    length: int  # frames
    cache: str

    @property
    def material(self) -> Material:
        return MATERIALS[self.name]

    @cached_property
    def frames(self) -> list[Atoms]:
        """With unwrapped positions."""
        atoms, wrapped = block(self.material.unit(), self.size), self._stored("positions", self._dynamics)
        lengths = atoms.cell.lengths()
        positions = wrapped - np.rint((wrapped - wrapped[0]) / lengths) * lengths * atoms.pbc
        return [Atoms(atoms.numbers, xyz, cell=lengths, pbc=atoms.pbc) for xyz in positions]

    @property
    def checked(self) -> list[int]:
        """Three frames among those that LAMMPS is timed on, and two that only qte reaches."""
        early = [WARM_UP + 1, WARM_UP + PEER_STEPS // 2, WARM_UP + PEER_STEPS - 1]
        return sorted({*early, max(self.length // 2, WARM_UP), self.length - 1})

    def converged(self, model: str) -> Array:
        return self._stored(model, lambda: self._converge(model))

    def error(self, model: str, charges: list[Array]) -> float:
        """The largest deviation of the charges of the first frames, or of all, from the converged ones."""
        pairs = zip(self.checked, self.converged(model), strict=True)
        return max(float(abs(charges[k] - expected).max()) for k, expected in pairs if k < len(charges))

    def _stored(self, kind: str, compute: Callable[[], Array]) -> Array:
        path = Path(self.cache, f"{self.name}-{self.size}-{self.length}-{kind}.npy")
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            np.save(partial := path.with_suffix(".partial.npy"), compute())
            partial.replace(path)
        return np.load(path)

    def _dynamics(self) -> Array:
        material = self.material
        with simulation(block(_melted(material), self.size), material.force_field) as run:
            run.equilibrate_with("qeq/reaxff/omp dual")
            run.lmp.commands_string(f"""
                velocity all create {material.temperature} 9999 loop geom
                timestep {material.timestep}
                fix move all nve
            """)
            run.set_up()
            positions = []
            for _ in range(self.length):
                run.step()
                positions.append(run.positions())
        return np.array(positions)

    def _converge(self, model: str) -> Array:
        frames = [self.frames[k] for k in self.checked]
        with simulation(frames[0], force_field(self.material, model)) as run:
            run.skip_forces()
            run.equilibrate_with(f"{model}/reaxff", CONVERGED[model])
            run.set_up()
            charges = [run.charges()]
            for before, after in pairwise(frames):
                run.move_by(after.positions - before.positions)
                charges.append(run.charges())
        return np.array(charges)


def _melted(material: Material) -> Atoms:
    unit = material.unit()
    if material.melting_steps:
        with simulation(unit, material.force_field) as run:
            run.equilibrate_with("qeq/reaxff/omp dual", 1e-4)
            run.lmp.commands_string(f"""
                timestep 0.5
                fix move all nve
                fix heat all langevin {material.temperature} {material.temperature} 100 9999
                run {material.melting_steps} post no
            """)
            unit.positions = run.positions()
    return unit
