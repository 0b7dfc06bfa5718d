"""ReaxFF's control file: a keyword and its value on each line."""

import math
from dataclasses import dataclass, field, fields

from qte._text.fields import fields_of
from qte.errors import warn
from qte.parameters.lines import Line, read_text

# The keywords of the stand-alone program PuReMD, which LAMMPS passes over too.
_OF_PUREMD = frozenset(
    """angle_info atom_forces atom_info atom_velocities bond_info compress debug_level diffusion_coef
    dipole_anal dt energy_update_freq ensemble_type freq_diffusion_coef freq_dipole_anal geo_format
    ghost_cutoff ignore ilu_droptol ilu_refactor molecular_analysis nsteps p_mass press_mode pressure
    proc_by_dim pt_mass q_err qeq_freq random_vel remove_CoM_vel reneighbor reposition_atoms restart_format
    restart_freq restrict_bonds restrict_type simulation_name t_freq t_mass t_mode t_rate temp_final temp_init
    traj_compress traj_method traj_title vlist_buffer write_freq""".split()  # noqa: SIM905
)
# qte always takes the long-ranged terms from a table, and one that is finer than any that this asks for.
_TABULATE = "tabulate_long_range"


@dataclass(frozen=True)
class Control:
    """The cutoffs and thresholds of the bonded terms, under the names that the file has for them."""

    nbrhood_cutoff: float = 5.0  # Å; no bond is longer
    hbond_cutoff: float = 7.5  # Å, from the hydrogen to the acceptor; 0 turns hydrogen bonds off
    thb_cutoff: float = 0.001  # the least order of a bond in an angle or a torsion
    thb_cutoff_sq: float = 0.00001  # the least product of an angle's two orders
    bond_graph_cutoff: float = 0.3  # the least order of a bond that is reported
    ignored: tuple[str, ...] = field(default=(), compare=False)  # keywords of the file that have no effect


def read_control(path: str) -> Control:
    settings = [setting.name for setting in fields(Control) if setting.name != "ignored"]
    values: dict[str, float] = {}
    ignored = []
    if not (text := read_text(path)).strip():  # LAMMPS takes it too
        warn(f"the control file {path} is empty, so the defaults hold", stacklevel=3)
    for number, row in enumerate(text.split("\n"), start=1):
        line = Line(path, number, fields_of(row))
        if not line.fields:
            continue
        keyword = line.fields[0]
        if keyword in _OF_PUREMD:
            ignored.append(keyword)
            continue
        if keyword not in (*settings, _TABULATE):
            raise line.error(
                f"{keyword[:40]!r} is no keyword; known are {', '.join(settings)} and {_TABULATE}"
            )
        (values[keyword],) = line.numbers(1, f"a number after {keyword}", start=1)
        if not 0 <= values[keyword] < math.inf:
            raise line.error(f"{keyword} must be a finite number, and not negative")
    values.pop(_TABULATE, None)
    return Control(**values, ignored=tuple(dict.fromkeys(ignored)))
