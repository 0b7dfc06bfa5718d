"""Fills in the template `in.impact`, and writes the slab and the cores as LAMMPS reads them."""

import io
import math
from importlib.resources import files
from itertools import combinations_with_replacement
from string import Template

import numpy as np
from ase.data import atomic_masses, atomic_numbers
from ase.io.lammpsdata import write_lammps_data
from scipy.interpolate import CubicSpline

from qte.cli.impacts.cores import Core, Pair
from qte.cli.impacts.flags import NOBLE_GASES, Settings
from qte.cli.impacts.force_field import ForceFieldFile
from qte.cli.impacts.slab import Slab, contact_distance
from qte.lammps.setup import FEMTOSECONDS, PER_EV

_STEP_OF_HYDROGEN, _LONGEST_STEP = 0.35, 3.0  # fs; a step grows with the root of the lightest mass
_START_OF_NOBLE_GAS, _START = 4.5, 11.5  # Å above the highest atom: out of its reach
_BORDER = 2.0  # Å from the fixed layer, or from the cell's far side, in which a fast atom is noted


class _Template(Template):
    delimiter = "@"  # $ is LAMMPS's


def elements_of(slab: Slab, settings: Settings) -> list[str]:
    """The element of each atom type."""
    return list(dict.fromkeys([*sorted(slab.atoms.symbols.species()), settings.projectile]))


def data_file(slab: Slab, elements: list[str]) -> str:
    text = io.StringIO()
    write_lammps_data(text, slab.atoms, specorder=elements, masses=True, atom_style="charge")
    return text.getvalue()


def input_file(slab: Slab, force_field: ForceFieldFile, cores: dict[Pair, Core], settings: Settings) -> str:
    elements = elements_of(slab, settings)
    masses = {element: atomic_masses[atomic_numbers[element]] for element in elements}
    lightest = min(mass for element, mass in masses.items() if element not in NOBLE_GASES)
    n_fixed = slab.count_below(slab.fixed_top)
    side_u, side_v = 0.5 - _BORDER / slab.widths
    template = _Template(files(__package__).joinpath("in.impact").read_text(encoding="utf-8"))
    return template.substitute(
        title=f"{settings.projectile} hits a slab of {slab.atoms.get_chemical_formula('metal')}.",
        energy=settings.energy,
        angle=settings.angle,
        temperature=settings.temperature,
        max_time=settings.max_time,
        accumulate=int(settings.accumulate),
        charge=settings.charge,
        seed=np.random.SeedSequence(settings.seed).generate_state(1)[0],  # so that two seeds share no impact
        units=force_field.units,
        eV=PER_EV[force_field.units],
        fs=1 / FEMTOSECONDS[force_field.units],
        last_fixed=n_fixed,
        first_bath=n_fixed + 1,
        last_bath=max(slab.count_below(slab.bath_top), n_fixed + 1),
        pair_lines=pair_lines(force_field, elements, cores),
        charge_fix=" ".join(settings.fix_words),
        longest_step=f"{min(_STEP_OF_HYDROGEN * math.sqrt(lightest), _LONGEST_STEP):.2f}",
        contact=f"{contact_distance(slab.atoms):.2f}",
        elements=" ".join(elements),
        projectile_type=elements.index(settings.projectile) + 1,
        mass=masses[settings.projectile],
        height=_START_OF_NOBLE_GAS if settings.projectile in NOBLE_GASES else _START,
        floor=f"{slab.fixed_top + _BORDER:.2f}",
        side_u=f"{side_u:.3f}",
        side_v=f"{side_v:.3f}",
    )


def table_file(cores: dict[Pair, Core], units: str) -> str:
    """The cores as tables of `pair_style table`."""
    lines = [f"# What the force field lacks of ZBL at short range. UNITS: {units}"]
    for pair, core in cores.items():
        r, energies = core.distances, core.energies * PER_EV[units]
        forces = -CubicSpline(r, energies, bc_type=("not-a-knot", "clamped"))(r, 1)
        rows = enumerate(zip(r, energies, forces, strict=True), 1)
        lines += ["", "-".join(pair), f"N {len(r)}", ""]
        lines += [f"{n} {distance:.10g} {energy:.10g} {force:.10g}" for n, (distance, energy, force) in rows]
    return "\n".join(lines) + "\n"


def pair_lines(force_field: ForceFieldFile, elements: list[str], cores: dict[Pair, Core]) -> str:
    """The force field, with the table of the cores, and ZBL for each pair that has a noble gas."""
    has_noble_gas = any(element in NOBLE_GASES for element in elements)
    styles = f"{force_field.style} {force_field.options} table bitmap 16{' zbl 3 4' if has_noble_gas else ''}"
    lines = [
        f"pair_style hybrid/overlay {styles}",
        f"pair_coeff * * {force_field.style} {force_field.pair_coeff(elements)}",
    ]
    for (i, first), (j, second) in combinations_with_replacement(enumerate(elements, 1), 2):
        if core := cores.get((first, second)):
            lines.append(f"pair_coeff {i} {j} table cores.table {first}-{second} {core.radius}")
        else:
            lines.append(f"pair_coeff {i} {j} zbl {atomic_numbers[first]} {atomic_numbers[second]}")
    return "\n".join(lines)
