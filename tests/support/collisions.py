"""Head-on collisions under ReaxFF and ZBL, in LAMMPS."""

import numpy as np
from ase import Atoms
from ase.build import molecule
from ase.data import atomic_masses, atomic_numbers
from engines import SHARE
from inputs import box, run

EV = 23.060549  # kcal/mol
ABOVE = 0.02, 0.01, 1


def collide(file, projectile, target, energy, fix, pair="reaxff/qte", struck=0, direction=ABOVE, stride=0.02):
    """An atom of `energy` eV comes from `direction` and hits atom `struck` of an atom or a molecule.

    No atom moves more than `stride` Å in a step.
    Returns the largest charge in e, the change of econserve in eV, and the closest approach in Å.
    """
    atoms = Atoms(target) if target in atomic_numbers else molecule(target)
    direction = np.divide(direction, np.linalg.norm(direction))
    atoms += Atoms(projectile, [atoms.positions[struck] + 3.2 * direction])
    atoms.translate([50, 50, 50])
    atoms.cell = [100, 100, 100]
    types, n = sorted(set(atoms.symbols)), len(atoms)
    speed = 0.0982269 * np.sqrt(2 * energy / atomic_masses[atomic_numbers[projectile]])  # Å/fs
    options = "lgvdw yes" if file.endswith(".lg") else ""
    numbers = [atomic_numbers[name] for name in types]
    lines = [
        f"pair_style hybrid/overlay {pair} NULL safezone 3 mincap 200 {options} zbl 0.6 0.9",
        f'pair_coeff * * {pair} "{SHARE / "potentials" / file}" {" ".join(types)}',
        *(
            f"pair_coeff {i} {j} zbl {a} {b}"
            for i, a in enumerate(numbers, 1)
            for j, b in enumerate(numbers, 1)
            if i <= j
        ),
        f"fix q all {fix}\ngroup projectile id {n}\nneigh_modify every 1 delay 0",
        "velocity projectile set {} {} {} units box".format(*-speed * direction),
        f"fix move all nve\ntimestep 1e-4\nfix pace all dt/reset 1 NULL 0.1 {stride} "
        f"emax {stride * energy * EV} units box",
        "variable size atom abs(q)\ncompute size all reduce max v_size",
        "variable apart equal sqrt(" + "+".join(f"({x}[{n}]-{x}[{struck + 1}])^2" for x in "xyz") + ")",
        "variable kept equal econserve\nvariable time equal time\nthermo_style custom step econserve",
        "fix seen all vector 1 c_size v_kept v_apart\nfix end all halt 1 v_time > "
        f"{7 / speed} error continue",
        "run 20000",
    ]
    with run(box(atoms, " ".join(types)) + "\n".join(lines)) as lmp:
        steps = int(lmp.get_thermo("step"))
        assert lmp.get_thermo("time") > 7 / speed
        seen = np.array([[lmp.extract_fix("seen", 0, 2, k, n) for n in range(3)] for k in range(steps)])
    return seen[:, 0].max(), abs(seen[-1, 1] - seen[0, 1]) / EV, seen[:, 2].min()
