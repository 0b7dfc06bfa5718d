"""Files that would explode are refused, and long ones stream."""

import gc
import gzip
import subprocess
import sys
import tracemalloc
from pathlib import Path

import ase.io
import pytest
from ase.build import bulk
from small_files import CO, DATA, DUMP, PDB, POSCAR, charges, rattled_crystal

import qte
from qte._text import lines
from qte.cli.charges import trace
from qte.io import partial
from qte.io.read import Hints, read_frames

HUGE = str(10**12)
EXPLOSIVE = {
    "count.xyz": (HUGE + CO[1:], "more than the limit"),
    "just_below.xyz": ("999999999" + CO[1:], "ends after 2 of"),
    "columns.xyz": (CO.replace("\n\n", f"\nProperties=species:S:1:pos:R:3:a:R:{HUGE}\n"), "Properties"),
    "count.dump": (DUMP.replace("ATOMS\n2", f"ATOMS\n{HUGE}"), "more than the limit"),
    "count.data": (DATA.replace("2 atoms", f"{HUGE} atoms"), "more than the limit"),
    "types.data": (DATA.replace("2 atom types", f"{HUGE} atom types").replace("7 2", "7 0"), "atom types"),
    "count.poscar": (POSCAR.replace("1 1", f"1 {HUGE}"), "more than the limit"),
    "just_below.poscar": (POSCAR.replace("1 1", "1 999999999"), "ends after 2 of"),
    "heap.xyz": ("20000\n\n" + "H 0 0 0\n" * 20000, "remove one of them"),
    "nanometres.xyz": ('1\nLattice="0 0.18 0.18 0.18 0 0.18 0.18 0.18 0"\nCu 0 0 0\n', "not nm"),
    "line.xyz.gz": (None, "longer than"),
}
UNDER_A_CAP = """
import resource, sys
import qte.cli, qte.cli.charges.command, qte.io.read
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + 300 * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
sys.exit(any([qte.cli.main(["charges", name, "--types", "C", "O"]) != 1 for name in sys.argv[1:]]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_explosive_files_are_refused_under_a_memory_cap():
    for name, (contents, _) in EXPLOSIVE.items():
        Path(name).write_bytes(contents.encode() if contents else gzip.compress(b"7" * 2**20) * 2000)
    done = subprocess.run(
        [sys.executable, "-c", UNDER_A_CAP, *EXPLOSIVE], capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 0, done.stderr
    for line, (name, (_, message)) in zip(done.stderr.splitlines(), EXPLOSIVE.items(), strict=True):
        assert line.startswith(f"qte: error: {name}")
        assert message in line


@pytest.fixture
def _small_buffers(monkeypatch):
    monkeypatch.setattr(lines, "_CHUNK", 256)
    monkeypatch.setattr(partial, "_BUFFER", 256)
    monkeypatch.setattr(trace, "MOST_POINTS", 2)


def held_memory():
    gc.collect()
    sys._clear_type_cache()
    return tracemalloc.get_traced_memory()[0]


@pytest.mark.usefixtures("_small_buffers")
@pytest.mark.parametrize(("name", "frame"), [("a.xyz", CO), ("a.dump", DUMP), ("a.pdb", PDB)])
def test_readers_hold_one_frame_at_a_time(name, frame):
    Path(name).write_text(frame * 20_000)
    next(read_frames(name, Hints(types=["C", "O"])))  # loads what is loaded late
    frames = read_frames(name, Hints(types=["C", "O"]), slice(None, None, 100))
    tracemalloc.start()
    try:
        next(frames), next(frames)
        assert held_memory() < 100_000  # the file has 400 kB or more
    finally:
        tracemalloc.stop()


@pytest.mark.usefixtures("_small_buffers")
@pytest.mark.parametrize("name", ["out.xyz.gz", "out.json"])
def test_memory_stays_flat_along_a_trajectory(name, monkeypatch):
    ase.io.write("in.xyz", rattled_crystal(31, (2, 2, 1)))
    held, calls, solve = [], iter(range(31)), qte.Equilibrator.solve_local

    def watched(self, *arguments, **options):
        call = next(calls)
        if call == 5:
            tracemalloc.start()
        if call in (10, 30):
            held.append(held_memory())
        return solve(self, *arguments, **options)

    monkeypatch.setattr(qte.Equilibrator, "solve_local", watched)
    try:
        assert charges(f"in.xyz -o {name} --model qeq") == 0
    finally:
        tracemalloc.stop()
    assert held[1] - held[0] < 20 * 32 * 24  # the positions alone, of the frames between


@pytest.mark.parametrize("has_cell", [False, True])
@pytest.mark.parametrize("scale", [0, 1e-10, 0.1])
def test_a_heap_of_atoms_is_refused(scale, has_cell, capsys):
    atoms = bulk("C", cubic=True).repeat(6)
    lattice = f'Lattice="{" ".join(map(str, (atoms.cell.array * (scale or 1)).flat))}"' * has_cell
    rows = "".join(f"C {x} {y} {z}\n" for x, y, z in (scale * atoms.positions).tolist())
    Path("in.xyz").write_text(f"{len(atoms)}\n{lattice}\n{rows}")
    assert charges("in.xyz") == 1
    assert "in Å" in capsys.readouterr().err
