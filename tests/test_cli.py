"""The qte command, and the files it reads and writes."""

import gzip
import os
import shutil
import subprocess
import sys
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, molecule
from ase.calculators.singlepoint import SinglePointCalculator
from ase.constraints import FixAtoms
from ase.geometry import find_mic

import qte
from qte.cli import main
from qte.errors import InputError
from qte.io.atomic import replacing
from qte.io.structures import read_frames
from qte.io.xyz import format_frame

# ASE warns when the tests' own reading comes after a test that loaded mpi4py.
pytestmark = pytest.mark.filterwarnings("ignore:MPI was initialized in ase.parallel")
ignore_assumptions = pytest.mark.filterwarnings("ignore:a data file holds no boundary conditions")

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
# A tilted box off the origin, with unsorted ids, a gap among them, and an atom outside the box.
LAMMPS_INPUT = """
units real
atom_style charge
atom_modify map array
boundary p p f
region box prism -2 9 1 13 -3 11 2.5 -1.5 -3.0
create_box 3 box
labelmap atom 1 C 2 H 3 O
mass 1 12.011
mass 2 1.008
mass 3 15.999
create_atoms 3 single 1.0 2.0 3.0
create_atoms 2 single 1.0 5.0 3.0
create_atoms 1 single 1.5 2.5 3.9
create_atoms 2 single 2.5 2.5 4.2
group lost id 2
delete_atoms group lost compress no
displace_atoms all move 9.0 0 0
pair_style zero 10.0
pair_coeff * *
fix charges all qeq/reaxff 1 0.0 10.0 1e-12 table
run 0
write_dump all custom plain.dump id type x y z q modify format float %.15g
write_dump all custom scaled.dump type xs ys zs id modify format float %.15g
write_dump all custom unwrapped.dump id type element xu yu zu &
    modify element C H O format float %.15g units yes
write_dump all custom unnamed.dump id type element x y z modify format float %.15g
write_dump all custom labelled.dump id typelabel x y z modify format float %.15g
write_dump all custom weighed.dump id mass xsu ysu zsu modify format float %.15g time yes
write_dump all xyz numbered.xyz
write_data numbered.data
write_data labelled.data types labels

clear
atom_style atomic
lattice custom 1 a1 4 1 0 a2 -1 5 1 a3 0.5 0 6 basis 0 0 0 triclinic/general
create_box 1 NULL 0 1 0 1 0 1
mass 1 12.011
create_atoms 1 single 1 2 3
write_dump all custom general.dump id mass x y z modify format float %.15g triclinic/general yes
write_data general.data triclinic/general
"""


@pytest.fixture(autouse=True)
def _in_scratch_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def lammps_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lammps")
    (folder / "table").write_text(TABLE)
    (folder / "in").write_text(LAMMPS_INPUT)
    command = [shutil.which("lmp", path=SEARCH_PATH), "-in", "in"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stdout + done.stderr
    return folder


def charges(command):
    return main(["charges", *command.split()])


def launch(n_ranks, *arguments):
    launcher = [shutil.which("mpiexec", path=SEARCH_PATH), "-n", str(n_ranks)]
    command = [*launcher, sys.executable, "-m", "qte", *arguments]
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=60)


def read_all(path, **options):
    return [atoms for _, atoms in read_frames(path, **options)]


def written_charges(path="out.xyz"):
    return np.concatenate([atoms.get_charges() for atoms in ase.io.read(path, ":")])


def carbon_monoxide(*distances):
    return [Atoms("CO", [(0, 0, 0), (0, 0, distance)]) for distance in distances]


def dump_frame(*rows, columns="id type x y z"):
    box = "ITEM: BOX BOUNDS ff ff ff\n" + "-30 30\n" * 3
    head = f"ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n{len(rows)}\n{box}ITEM: ATOMS {columns}\n"
    return head + "".join(f"{row}\n" for row in rows)


DUMP = dump_frame("1 1 0 0 0", "2 2 0 0 1.12")


# Reading


@ignore_assumptions
@pytest.mark.parametrize(
    ("name", "types"),
    [
        *[(name, ["C", "H", "O"]) for name in ("plain.dump", "scaled.dump", "unnamed.dump", "numbered.data")],
        *[(name, None) for name in ("unwrapped.dump", "labelled.dump", "weighed.dump")],
        *[(name, None) for name in ("numbered.data", "labelled.data")],
    ],
)
def test_files_written_by_lammps_give_its_atoms(lammps_files, name, types):
    (atoms,) = read_all(lammps_files / name, types=types)
    assert atoms.get_chemical_symbols() == ["O", "C", "H"]
    assert atoms.arrays["id"].tolist() == [1, 3, 4]
    assert atoms.pbc.tolist() == [True, True, name.endswith("data")]
    np.testing.assert_allclose(atoms.cell, [[11, 0, 0], [2.5, 12, 0], [-1.5, -3, 14]], atol=1e-12)
    offsets = atoms.positions - [[10, 2, 3], [10.5, 2.5, 3.9], [11.5, 2.5, 4.2]]
    np.testing.assert_allclose(find_mic(offsets, atoms.cell, atoms.pbc)[1], 0, atol=1e-12)


@ignore_assumptions
@pytest.mark.parametrize("name", ["general.dump", "general.data"])
def test_general_triclinic_boxes_keep_their_orientation(lammps_files, name):
    (atoms,) = read_all(lammps_files / name)
    np.testing.assert_allclose(atoms.cell, [[4, 1, 0], [-1, 5, 1], [0.5, 0, 6]], atol=1e-12)
    np.testing.assert_allclose(atoms.positions, [[1, 2, 3]], atol=1e-12)


@pytest.mark.parametrize("name", ["plain.dump", "unnamed.dump", "numbered.xyz"])
def test_type_numbers_are_never_taken_for_elements(lammps_files, name):
    with pytest.raises(InputError, match="--types"):
        read_all(lammps_files / name)
    assert read_all(lammps_files / name, types=["C", "H", "O"])[0].get_chemical_symbols() == ["O", "C", "H"]


@ignore_assumptions
def test_data_file_charges_are_read_unscaled_and_masses_name_elements():
    Path("in").write_text(DATA.replace("7 2 0.0", "7 2 -1.0"))
    (atoms,) = read_all("in")
    assert (str(atoms.symbols), atoms.get_initial_charges().tolist()) == ("CO", [0, -1])
    with pytest.warns(UserWarning, match="makes type 2 C, though the file suggests O"):
        assert str(read_all("in", types=["O", "C"])[0].symbols) == "OC"


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.xyz", "", "is empty"),
        ("a.what", "hello\n", "unknown format"),
        ("a.xyz", CO + CO.removesuffix("O 0 0 1.12\n"), "frame 1: the file ends after 1 of 2 atoms"),
        ("a.xyz", CO + "H 3 3 3\n", "frame 0: expected 2 atoms"),
        ("a.xyz", CO.replace("O", "Ow"), "'Ow' is not an element"),
        ("a.xyz", CO.replace("1.12", "1,12"), "1,12"),
        ("a.dump", DUMP + DUMP.removesuffix("2 2 0 0 1.12\n"), "frame 1: the file ends after 1 of 2 atoms"),
        ("a.dump", DUMP + DUMP[:40], "frame 1: the frame is incomplete"),
        ("a.dump", DUMP + "3 1 5 5 5\n", "frame 0: expected 2 atoms"),
        ("a.dump", DUMP.replace("2 2 0", "2 3 0"), "no element for type 3"),
        ("a.dump", DUMP.replace("2 2 0", "2 0 0"), "no element for type 0"),
        ("a.dump", DUMP.replace(" ff ff ff", ""), "boundary conditions"),
        ("a.dump", "ITEM: UNITS\nnano\n" + DUMP, "units 'nano'"),
        ("a.data", DATA.replace("2 atoms", "3 atoms"), "promises 3 atoms"),
        ("a.data", DATA.replace("0 30 ylo yhi\n", ""), "ylo yhi"),
        ("a.data", DATA.replace(" 0.0 ", " 1 "), "charge or molecular"),
        ("a.data", DATA.replace("Atoms\n", "Atoms # full\n"), "do not fit the atom style full"),
    ],
)
def test_damaged_and_ambiguous_files_are_refused(name, text, message):
    Path(name).write_text(text)
    with pytest.raises(InputError, match=message):
        read_all(name, types=["C", "O"])


@pytest.mark.parametrize("mass", ["1.0", "14.027"])
def test_placeholder_and_united_atom_masses_name_no_element(mass):
    Path("in").write_text(DATA.replace("12.0", mass))
    with pytest.raises(InputError, match="--types"):
        read_all("in")


@ignore_assumptions
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
@pytest.mark.parametrize("name", ["a.xyz", "a.cif", "POSCAR", "a.pdb", "a.data", "a.dump"])
def test_files_saved_on_windows_give_the_same_atoms(name, encoding):
    texts = {"a.data": DATA.replace("carbon", "Ångström"), "a.dump": DUMP}
    if name in texts:
        Path(name).write_text(texts[name], encoding="utf-8")
    else:
        bulk("NaCl", "rocksalt", 5.64).write(name)
    clean = read_all(name, types=["C", "O"])
    Path(name).write_bytes(Path(name).read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    assert read_all(name, types=["C", "O"]) == clean


def test_xyz_frames_after_a_blank_line_and_a_lower_case_lattice_count():
    periodic = CO.replace("\n\n", '\nlattice="4 0 0 0 4 0 0 0 4"\n')
    Path("a@b.xyz.gz").write_bytes(gzip.compress(f"{CO}\n{periodic}\n\n".encode()))
    assert [atoms.pbc.all() for atoms in read_all("a@b.xyz.gz")] == [False, True]


@pytest.mark.parametrize(("edge", "periodic"), [(8.0, True), (1.0, False)])
def test_pdb_cell_holds_for_all_models_unless_it_is_a_placeholder(edge, periodic):
    frames = carbon_monoxide(1.1, 1.2)
    frames[0].cell, frames[0].pbc = [edge] * 3, True
    ase.io.write("a.pdb", frames)
    Path("a.pdb").write_text(Path("a.pdb").read_text() + "END\n")
    assert [atoms.pbc.all() for atoms in read_all("a.pdb")] == [periodic] * 2


def test_partial_occupancy_is_refused():
    bulk("NaCl", "rocksalt", 5.64).write("a.cif")
    Path("a.cif").write_text(Path("a.cif").read_text().replace("1.0000\n", "0.5000\n", 1))
    with pytest.raises(InputError, match="partly occupied"):
        read_all("a.cif")


# Writing


def test_replacing_follows_links_keeps_permissions_and_leaves_nothing_behind():
    Path("file").write_text("old")
    Path("file").chmod(0o640)
    Path("link").symlink_to("file")

    def write(text, divisor):
        with replacing("link") as temporary:
            temporary.write_text(text)
            return 1 / divisor

    with pytest.raises(ZeroDivisionError):
        write("half", 0)
    assert Path("file").read_text() == "old"
    write("new", 1)
    assert (Path("file").read_text(), Path("file").stat().st_mode & 0o777) == ("new", 0o640)
    assert Path("link").is_symlink()
    assert sorted(os.listdir()) == ["file", "link"]


@pytest.mark.parametrize("name", ["in.xyz", "in.traj"])
def test_output_keeps_the_input_apart_from_the_new_charges(name, capsys):
    atoms = molecule("H2O", vacuum=4, pbc=[True, False, False], charges=[1, 0, 0], tags=[4, 5, 6])
    atoms.info = {"step": 3, "note": "two words"}
    atoms.set_constraint(FixAtoms([1]))
    atoms.calc = SinglePointCalculator(atoms, energy=-7.0, charges=[9, 9, 9], forces=np.ones((3, 3)))
    atoms.write(name)
    assert charges(f"{name} -o out.xyz --model qeq") == 0
    assert "starting charges" in capsys.readouterr().err
    written = ase.io.read("out.xyz")
    expected = qte.Equilibrator("qeq").solve(ase.io.read(name)).charges
    np.testing.assert_allclose(written.get_charges(), expected, rtol=0, atol=1e-14)
    assert written.get_charges().sum() == pytest.approx(1, abs=1e-13)
    assert list(written.calc.results) == ["charges"]
    assert written.info == {"step": 3, "note": "two words", "input_energy": -7.0}
    assert written.arrays["input_charges"].tolist() == [9, 9, 9]
    assert written.get_initial_charges().tolist() == [1, 0, 0]
    assert written.get_tags().tolist() == [4, 5, 6]
    assert written.constraints[0].index.tolist() == [1]
    assert written.pbc.tolist() == [True, False, False]


def test_awkward_text_does_not_displace_charges_or_boundaries():
    (atoms,) = carbon_monoxide(1.12)
    atoms.cell, atoms.info = [9, 9, 9], {"lines": "a\nb", "folder": "C:\\", "empty": ""}
    atoms.new_array("label", np.array(["", "a 1"]))
    Path("out.xyz").write_text(format_frame(atoms, np.array([0.25, -0.25])))
    written = ase.io.read("out.xyz")
    assert (written.get_charges().tolist(), written.pbc.any()) == ([0.25, -0.25], False)
    assert written.info == {"lines": "a b", "folder": "C:\\"}


# The command


def test_table_gives_the_charges_of_carbon_monoxide(capsys):
    Path("in.xyz").write_text(CO)
    assert charges("in.xyz --model qeq") == 0
    out, err = capsys.readouterr()
    table = np.loadtxt(out.splitlines(), dtype=str)
    assert (table[:, :2].tolist(), err) == ([["1", "C"], ["2", "O"]], "")
    np.testing.assert_allclose(table[:, 2].astype(float), [0.454466, -0.454466], atol=2e-6)


def test_charges_of_a_dump_are_those_of_lammps(lammps_files):
    shutil.copytree(lammps_files, ".", dirs_exist_ok=True)
    assert (
        charges("scaled.dump -o out.xyz --model qeq --parameters table --types C H O --tolerance 1e-10") == 0
    )
    rows = np.loadtxt("plain.dump", skiprows=9)
    np.testing.assert_allclose(written_charges(), rows[np.argsort(rows[:, 0]), 5], rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("flags", "model", "options"),
    [
        ("", lambda: "qte+", dict),
        ("--model QTE --relaxation 2", lambda: qte.models.QTE(2.0), dict),
        ("--tolerance 0.1 --ledger migrate --threads 1", lambda: "qte+", lambda: {"tolerance": 0.1}),
        ("--model eem --total-charge -1", lambda: "qeq", lambda: {"total_charge": -1}),
        ("--field 0 0 -1e-1", lambda: "qte+", lambda: {"field": [0, 0, -0.1]}),
        ("--cutoff 6", lambda: "qte+", lambda: {"coulomb": qte.Coulomb(cutoff=6)}),
        ("--mirror -1.5 --mirror-axis x", lambda: "qte+", lambda: {"mirror": qte.Mirror(-1.5, 0)}),
        ("--mirror -0.2 --mirror-h-lo 0.3", lambda: "qte+", lambda: {"mirror": qte.Mirror(-0.2, 2, 0.3)}),
    ],
)
def test_flags_give_the_charges_of_the_library_along_one_history(flags, model, options):
    frames = carbon_monoxide(4, 2, 5, 12)
    ase.io.write("in.xyz", frames)
    assert charges(f"in.xyz -o out.xyz {flags}") == 0
    equilibrator = qte.Equilibrator(model(), **options())
    expected = np.concatenate([equilibrator.solve(atoms).charges for atoms in frames])
    np.testing.assert_allclose(written_charges(), expected, rtol=0, atol=1e-10)


def test_history_follows_ids_when_a_dump_loses_an_atom():
    bonded = dump_frame("9 2 0 0 1.12", "1 2 20 0 0", "5 1 0 0 0")
    Path("in").write_text(bonded + dump_frame("9 2 0 0 25", "5 1 0 0 0"))
    assert charges("in -o out.xyz --model qte --types C O") == 0
    first, second = ase.io.read("out.xyz", ":")
    assert second.arrays["id"].tolist() == [5, 9]
    np.testing.assert_allclose(first.get_charges(), [0, 0.454, -0.454], atol=1e-3)
    np.testing.assert_allclose(second.get_charges(), first.get_charges()[1:], atol=1e-12)


def test_doubtful_input_is_warned_of_once(capsys):
    Path("in.xyz").write_text(CO.replace("\n\n", "\ncharge=-1\n") * 2 + "1\n\nC 0 0 0\n")
    assert charges("in.xyz") == 0
    unused, vanished = capsys.readouterr().err.splitlines()
    assert "charge=-1 is not used" in unused
    assert "without an id column" in vanished


@pytest.mark.parametrize("name", ["in.xyz", "in.traj"])
@pytest.mark.parametrize(
    ("index", "frames"), [("1", [1]), ("-1", [3]), ("-3:", [1, 2, 3]), (":-1:2", [0, 2])]
)
def test_index_selects_frames(name, index, frames):
    ase.io.write(name, carbon_monoxide(2, 3, 4, 5))
    assert charges(f"{name} --index {index} -o out.xyz") == 0
    assert [atoms.positions[1, 2] - 2 for atoms in ase.io.read("out.xyz", ":")] == frames


def test_restart_goes_on_as_if_never_stopped():
    ase.io.write("in.xyz", carbon_monoxide(4, 2, 5, 6))
    assert charges("in.xyz -o whole.xyz.gz --model qte --relaxation 3") == 0
    assert charges("in.xyz --index :2 --model qte --relaxation 3 --save state") == 0
    assert charges("in.xyz --index 2: -o out.xyz --restart state --save state") == 0
    np.testing.assert_allclose(written_charges(), written_charges("whole.xyz.gz")[4:], atol=1e-7)


def test_failure_names_the_frame_and_leaves_files_as_they_were(capsys):
    ase.io.write("in.xyz", carbon_monoxide(*[1.12] * 7, 0))
    Path("out.xyz").write_text("old")
    assert charges("in.xyz -o out.xyz --save state") == 1
    assert capsys.readouterr().err.startswith("qte: error: in.xyz, frame 7: ")
    assert Path("out.xyz").read_text() == "old"
    assert sorted(os.listdir()) == ["in.xyz", "out.xyz"]


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("absent.xyz", 1, "absent.xyz: cannot be read (No such file"),
        ("in.xyz --index 1", 1, "no frame at this index"),
        ("in.xyz --format nonsense", 1, "unknown format"),
        ("in.xyz --format lammps-dump-binary", 1, "convert it to a text dump"),
        ("in.xyz -o out.cif", 1, "must end in .xyz"),
        ("in.xyz -o absent/out.xyz", 1, "directory does not exist"),
        ("in.xyz --save absent/state", 1, "directory does not exist"),
        ("in.xyz --save in.xyz", 1, "would overwrite in.xyz"),
        ("in.xyz --restart in.xyz", 1, "in.xyz"),
        ("in.xyz --coulomb shielded", 1, "gamma"),
        ("in.xyz --max-iterations 1", 1, "frame 0"),
        ("in.xyz --restart state --total-charge 0", 2, "--total-charge cannot go with --restart"),
        ("in.xyz --model qeq --relaxation 1", 2, "--relaxation needs"),
        ("in.xyz --model qte --ledger auto", 2, "--ledger needs"),
        ("in.xyz --mirror-axis x", 2, "--mirror-axis needs --mirror"),
        ("in.xyz --index ::-1", 2, "step must be positive"),
        ("in.xyz --tol 1", 2, "unrecognized arguments"),
    ],
)
def test_errors_are_one_line(capsys, command, status, message):
    Path("in.xyz").write_text(CO)
    assert charges(command) == status
    out, err = capsys.readouterr()
    assert (out, len(err.splitlines())) == ("", 1)
    assert message in err


def test_serial_run_loads_no_mpi():
    Path("in.xyz").write_text(CO)
    script = (
        "import sys, qte.cli; sys.exit(qte.cli.main(['charges', 'in.xyz']) or 'mpi4py.MPI' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60).returncode == 0


def test_closed_pipe_ends_the_command_quietly():
    Path("in.xyz").write_text(CO)
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "qte", "charges", "in.xyz"]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, timeout=60)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


# Under MPI


@pytest.mark.parametrize("n_ranks", [1, 2, 3])
def test_ranks_give_the_serial_charges_and_restart_file(n_ranks):
    frames = [bulk("MgO", "rocksalt", 4.2, cubic=True).repeat((3, 1, 1)) for _ in range(3)]
    for seed, atoms in enumerate(frames):
        atoms.rattle(0.1, seed)
    ase.io.write("in.traj", frames)
    settings = "--relaxation 5 --tolerance 1e-10"
    assert charges(f"in.traj -o serial.xyz {settings}") == 0
    done = launch(n_ranks, *f"charges in.traj --index :2 -o out.xyz --save state {settings}".split())
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert charges("in.traj --index 2 -o last.xyz --restart state") == 0
    joined = np.concatenate([written_charges(), written_charges("last.xyz")])
    np.testing.assert_allclose(joined, written_charges("serial.xyz"), rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("--version", 0, f"qte {qte.__version__}"),
        ("charges", 2, "qte: error: the following arguments are required"),
        ("charges in.xyz --index 0", 0, "# frame 0"),
        ("charges in.xyz -o out.xyz", 1, "qte: error: in.xyz, frame 1"),  # in the solver
        ("charges in.xyz -o out.xyz --index ::2", 1, "qte: error: in.xyz, frame 2"),  # in the reader
    ],
)
def test_only_one_rank_speaks_and_none_hangs(command, status, message):
    Path("in.xyz").write_text(CO + CO.replace("1.12", "0") + "2\n")
    done = launch(2, *command.split())
    assert (done.returncode, (done.stdout + done.stderr).count(message)) == (status, 1)
    assert len(done.stderr.splitlines()) == (status != 0)
    assert os.listdir() == ["in.xyz"]
