"""Small files, and ways to run the command on them."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import ase.io
import numpy as np
from ase import Atoms
from ase.build import bulk

from qte.cli import main
from qte.io.read import Hints, read_frames

SEARCH_PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
CO = "2\n\nC 0 0 0\nO 0 0 1.12\n"
TABLE = "1 5.87 14.0 0.90\n2 5.32 14.9 1.02\n3 8.50 18.0 1.05\n"  # C, H, O
DATA = """Atoms of a carbon monoxide

2 atoms
2 atom types
-5 25 xlo xhi
0 30 ylo yhi
0 30 zlo zhi

Masses

2 15.9994
1 12.0

Atoms

7 2 0.0 1 1 2.12
3 1 0.0 1 1 1.0
"""
POSCAR = """carbon monoxide
1.0
9 0 0
0 9 0
0 0 9
C O
1 1
Cartesian
0 0 0
0 0 1.12
"""
CIF = """data_salt
_chemical_formula_sum 'Cl Na'
_cell_length_a 4.1(2)
_cell_length_b 4.1
_cell_length_c 4.1
_cell_angle_alpha 90
_cell_angle_beta 90
_cell_angle_gamma 90
loop_
_symmetry_equiv_pos_as_xyz
'x, y, z'
'x+1/2, y+1/2, z'
loop_
_atom_site_label
_atom_site_fract_x
_atom_site_fract_y
_atom_site_fract_z
_atom_site_occupancy
Na1 0.0 0.0 0.0 1.0
Cl1 0.5 0.0 0.5 1.0
"""
PDB = """CRYST1    9.000    9.000    9.000  90.00  90.00  90.00 P 1
HETATM    1  C1  CMO A   1       0.000   0.000   0.000  1.00  0.00           C
HETATM    2  O1  CMO A   1       0.000   0.000   1.120  1.00  0.00           O
END
"""
GRO = """carbon monoxide
    2
    1CMO     C1    1   0.000   0.000   0.000
    1CMO     O1    2   0.000   0.000   0.112
   0.90000   0.90000   0.90000
"""
G96 = """TITLE
carbon monoxide
END
POSITION
    1 CMO   C1         1    0.000000000    0.000000000    0.000000000
    1 CMO   O1         2    0.000000000    0.000000000    0.112000000
END
BOX
    0.900000000    0.900000000    0.900000000
END
"""
CAR = """!BIOSYM archive 3
PBC=ON
carbon monoxide
!DATE Mon Jan 05 12:00:00 2026
PBC    9.0000    9.0000    9.0000   90.0000   90.0000   90.0000 (P1)
C1       0.000000000    0.000000000    0.000000000 XXXX 1      xx      C   0.000
O1       0.000000000    0.000000000    1.120000000 XXXX 1      xx      O   0.000
end
end
"""
MOLFILE = """carbon monoxide
                    3D

  2  1  0  0  0  0  0  0  0  0999 V2000
    0.0000    0.0000    0.0000 C   0  0
    0.0000    0.0000    1.1200 O   0  0
  1  2  3  0
M  CHG  2   1  -1   2   1
M  END
"""
V3000 = """carbon monoxide
                    3D

  0  0  0     0  0            999 V3000
M  V30 BEGIN CTAB
M  V30 COUNTS 2 1 0 0 0
M  V30 BEGIN ATOM
M  V30 7 C 0 0 0 0 CHG=-1
M  V30 3 O 0 0 1.12 0 CH-
M  V30 G=1
M  V30 END ATOM
M  V30 BEGIN BOND
M  V30 1 3 7 3
M  V30 END BOND
M  V30 END CTAB
M  END
$$$$
"""
MOL2 = """@<TRIPOS>MOLECULE
carbon monoxide
2 1 1
SMALL
USER_CHARGES

@<TRIPOS>ATOM
1 CA 0 0 0 C.1 4 CMO4 0.25
2 OG 0 0 1.12 O.1 4 CMO4 -0.25
@<TRIPOS>BOND
1 1 2 3
"""
GAUSSIAN = """%chk=co.chk
#P HF/6-31G(d)

carbon monoxide

0 1
C 0 0 0
O 0 0 1.12

"""
XDATCAR = POSCAR.replace("Cartesian", "Direct configuration=     1").replace("1.12", "0.125")


def charges(command):
    return main(["charges", *command.split()])


def command_line(command, n_ranks=None):
    launcher = [shutil.which("mpiexec", path=SEARCH_PATH), "-n", str(n_ranks)] if n_ranks else []
    return [*launcher, sys.executable, "-m", "qte", *command.split()]


def launch(command, n_ranks=None, **options):
    line = command_line(command, n_ranks)
    return subprocess.run(
        line, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=60, **options
    )


def run_lammps(script, folder="."):
    Path(folder, "in.lammps").write_text(script)
    command = [shutil.which("lmp", path=SEARCH_PATH), "-in", "in.lammps", "-log", "none"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stdout + done.stderr


def read_all(path, **hints):
    return [frame.atoms for frame in read_frames(path, Hints(**hints))]


def read_text(name, text, **hints):
    """The only frame of a file with this text."""
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    (atoms,) = read_all(name, **hints)
    return atoms


def rattled_crystal(n_frames, repeats=(1, 1, 1)):
    frames = [bulk("MgO", "rocksalt", 4.2, cubic=True).repeat(repeats) for _ in range(n_frames)]
    for seed, atoms in enumerate(frames):
        atoms.rattle(0.1, seed)
    return frames


def written_charges(path="out.xyz"):
    return np.concatenate([atoms.get_charges() for atoms in ase.io.read(path, ":")])


def carbon_monoxide(*distances):
    return [Atoms("CO", [(0, 0, 0), (0, 0, distance)]) for distance in distances]


def dump_frame(*rows, columns="id type x y z"):
    box = "ITEM: BOX BOUNDS ff ff ff\n" + "-30 30\n" * 3
    head = f"ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n{len(rows)}\n{box}ITEM: ATOMS {columns}\n"
    return head + "".join(f"{row}\n" for row in rows)


DUMP = dump_frame("1 1 0 0 0", "2 2 0 0 1.12")


SAMPLES = {"a.xyz": CO, "a.data": DATA, "a.dump": DUMP, "POSCAR": POSCAR, "a.cif": CIF, "a.pdb": PDB}
SAMPLES |= {"a.gro": GRO, "a.g96": G96, "a.car": CAR, "a.mol": MOLFILE, "a.sdf": V3000, "a.mol2": MOL2}
SAMPLES |= {"a.gjf": GAUSSIAN, "XDATCAR": XDATCAR}
