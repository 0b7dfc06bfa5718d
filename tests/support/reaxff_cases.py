"""Systems for the tests of ReaxFF, and what LAMMPS's own pair style gives for them."""

from types import SimpleNamespace

import numpy as np
from ase import Atoms
from ase.build import molecule
from ase.units import kcal, mol
from engines import SHARE, by_id, lammps, start
from numpy.testing import assert_allclose
from structures import tagged

import qte
from qte._run.fixed_charges import FixedChargeRun

KCAL = kcal / mol
POTENTIALS = SHARE / "potentials"
FILES = sorted([*SHARE.rglob("ffield*reax*"), *SHARE.rglob("acks2_ff*")])
# The places in `compute pair`, from 1.
PLACES = {"bond": 1, "coordination": 2, "lone_pair": 3, "angle": 5, "penalty": 6, "coalition": 7}
PLACES |= {
    "hydrogen_bond": 8,
    "torsion": 9,
    "conjugation": 10,
    "van_der_waals": 11,
    "coulomb": 12,
    "self": 14,
}


def reaxff(name, **options):
    path = POTENTIALS / f"ffield.reax.{name}" if isinstance(name, str) else name
    return qte.ReaxFF(path, lgvdw=path.suffix == ".lg", **options)


def with_charges(atoms, seed=0):
    q = np.random.default_rng(seed).uniform(-0.5, 0.5, len(atoms))
    atoms.set_initial_charges(q - q.mean() * (len(atoms) > 1))
    return atoms


def shaken(name, seed=0):
    atoms = molecule(name, vacuum=8)
    atoms.rattle(0.06, seed=seed)
    return with_charges(atoms, seed)


def scattered(elements, count, cell, seed, closest=0.9, pbc=True):
    """Atoms at random places of a cell, no two of them closer than `closest`."""
    random, atoms = np.random.default_rng(seed), Atoms(cell=cell, pbc=pbc)
    while len(atoms) < count:
        trial = atoms + Atoms(elements[len(atoms) % len(elements)], [random.random(3) @ atoms.cell])
        if not atoms or trial.get_distances(-1, range(len(atoms)), mic=True).min() > closest:
            atoms = trial
    return with_charges(atoms, seed)


def cluster(elements, count, seed, volume=9.0):
    atoms = scattered(elements, count, [(count * volume) ** (1 / 3)] * 3, seed, pbc=False)
    atoms.center(vacuum=6)
    return atoms


def liquid(name, count, spacing, seed=0):
    random, atoms = np.random.default_rng(seed), Atoms(cell=[count * spacing] * 3, pbc=True)
    for place in np.ndindex(count, count, count):
        part = molecule(name)
        part.rotate(random.uniform(0, 360), random.normal(size=3))
        part.positions += (np.array(place) + 0.5) * spacing - part.positions.mean(axis=0)
        atoms += part
    atoms.rattle(0.05, seed=seed)
    return with_charges(atoms, seed)


def fixed_charge_run(force_field, **settings):
    """Its `evaluate` takes the atoms' initial charges, and solves for none."""
    run = qte.Equilibrator("qeq", force_field, **settings)._run
    return FixedChargeRun(run.comm, run.settings, run.context.threads)


def evaluate(force_field, atoms, **settings):
    return fixed_charge_run(force_field, **settings).evaluate(atoms, virial_by_atom=True)


def of_lammps(path, atoms, control="NULL", options="", entries=None):
    """The terms, energies, forces and virials (xx, yy, zz, xy, xz, yz) at the initial charges, in eV."""
    types = sorted(set(atoms.symbols))
    lgvdw = "yes" if path.suffix == ".lg" else "no"
    commands = f"""
        pair_style reaxff {control} checkqeq no lgvdw {lgvdw} safezone 5 mincap 2000 minhbonds 500 {options}
        pair_coeff * * "{path}" {" ".join((entries or {}).get(name, name) for name in types)}
        neigh_modify one 10000 page 200000
        compute terms all pair reaxff
        compute energies all pe/atom
        compute virials all stress/atom NULL pair
        compute sums all reduce sum c_energies c_virials[1]
        thermo_style custom pe c_terms[1] c_sums[*]
        run 0 post no
    """
    with start(atoms, commands, types=types) as lmp:
        order = np.argsort(lmp.numpy.extract_atom("id")[: len(atoms)])

        def computed(name, shape, style=lammps.LMP_STYLE_ATOM):
            return KCAL * lmp.numpy.extract_compute(name, style, shape)

        terms = computed("terms", lammps.LMP_TYPE_VECTOR, lammps.LMP_STYLE_GLOBAL)
        return SimpleNamespace(
            terms={name: terms[place - 1] for name, place in PLACES.items()},
            energy=KCAL * lmp.get_thermo("pe"),
            energies=computed("energies", lammps.LMP_TYPE_VECTOR)[order],
            forces=KCAL * by_id(lmp, "f"),
            virials=-computed("virials", lammps.LMP_TYPE_ARRAY)[order] / lmp.extract_global("nktv2p"),
        )


def assert_same(found, expected, tolerance=1e-9):
    """Two results of `evaluate`."""
    assert list(found.terms) == list(expected.terms)
    assert_allclose(list(found.terms.values()), list(expected.terms.values()), rtol=1e-11, atol=tolerance)
    for name in "energies", "forces", "virial", "virials":
        assert_allclose(
            getattr(found, name), getattr(expected, name), rtol=1e-10, atol=tolerance, err_msg=name
        )


def organic_slab(seed=0, length=7.0):
    """C, H, O and N at random above z = 0, with every term of the energy. Four atoms lie on that plane."""
    on_plane = Atoms("CCON", [(1, 1, 0), (2.3, 1.4, 0), (3.1, 2.5, 0), (5, 5, 0)])
    above = scattered("CHOHN", int(length**2 * 0.6), [length, length, 5], seed, closest=1.0)
    above.translate((0, 0, 0.9))
    atoms = above + on_plane
    atoms.cell[2], atoms.pbc = (0, 0, 30), (True, True, False)
    return tagged(with_charges(atoms, seed))
