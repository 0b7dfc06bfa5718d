"""Seeded properties of the readers and writers."""

import csv
import io
import json
import warnings
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.geometry import get_distances
from small_files import SAMPLES, read_all, read_text

import qte
from qte._text import lines as text
from qte.errors import InputError
from qte.io.frame import Frame
from qte.io.write import Provenance, format_of

SETTINGS = {"model": {"name": "qeq"}, "coulomb": {}, "parameters": {"elements": {}}}


def random_atoms(rng, pbc):
    """In a skewed cell of either hand, with atoms outside it."""
    grid = rng.permutation(np.indices((3, 3, 3)).reshape(3, -1).T)[: rng.integers(1, 9)]
    cell = (np.diag(rng.uniform(8, 12, 3)) + rng.uniform(-2, 2, (3, 3))) @ np.linalg.qr(
        rng.normal(size=(3, 3))
    )[0]
    cell[0] *= rng.choice([-1, 1])
    scaled = (grid + rng.uniform(0, 0.5, grid.shape)) / 3 + rng.integers(-1, 2, grid.shape)
    return Atoms(rng.choice([1, 6, 8, 17, 20, 22, 79], len(grid)), scaled @ cell, cell=cell, pbc=pbc)


def written(name, atoms, q):
    run, format = Provenance("0", SETTINGS, "test"), format_of(name, None)
    run.add_elements(atoms)
    result = qte.Result(q, 0.0, 0.0, 0, 0.0, q, np.zeros(3))
    return "".join(format.format_frame(Frame(atoms), result, run)) + format.format_end(run)


def distances(atoms):
    return get_distances(atoms.positions, cell=atoms.cell, pbc=atoms.pbc)[1]


@pytest.mark.filterwarnings("ignore:the dump calls all atoms C")
@pytest.mark.parametrize("name", ["a.xyz", "a.data", "a.dump", "a.cif", "a.mol2"])
def test_what_is_written_reads_back_as_the_same_system(name):
    rng = np.random.default_rng(1)
    for _ in range(15):
        atoms = random_atoms(rng, False)
        atoms.pbc = rng.random() < 0.7 if name in ("a.cif", "a.mol2") else rng.random(3) < 0.6
        atoms.arrays["id"] = np.sort(rng.choice(2**40, len(atoms), replace=False)) + 1
        q = rng.normal(size=len(atoms))
        read = read_text(name, written(name, atoms, q))
        assert (read.numbers.tolist(), read.pbc.tolist()) == (atoms.numbers.tolist(), atoms.pbc.tolist())
        assert name in ("a.cif", "a.mol2") or read.arrays["id"].tolist() == atoms.arrays["id"].tolist()
        np.testing.assert_allclose(distances(read), distances(atoms), atol=1e-9)
        np.testing.assert_allclose(read.arrays.get("charge", read.get_initial_charges()), q, atol=1e-13)


@pytest.mark.parametrize("name", ["a.json", "a.csv", "a.txt"])
def test_tables_read_back_with_their_ids_elements_and_charges(name):
    rng = np.random.default_rng(5)
    for _ in range(15):
        atoms = random_atoms(rng, True)
        atoms.arrays["id"] = rng.choice(2**40, len(atoms), replace=False) + 1
        q = rng.normal(size=len(atoms))
        contents = written(name, atoms, q)
        if name == "a.json":
            (frame,) = json.loads(contents)["frames"]
            rows = list(zip(frame["ids"], frame["elements"], frame["charges"], strict=True))
        elif name == "a.csv":
            rows = [
                (row["id"], row["element"], row["charge"]) for row in csv.DictReader(io.StringIO(contents))
            ]
        else:
            rows = [line.split() for line in contents.splitlines() if not line.startswith("#")]
        ids, elements, read = zip(*rows, strict=True)
        assert (list(map(int, ids)), list(elements)) == (atoms.arrays["id"].tolist(), list(atoms.symbols))
        np.testing.assert_allclose(np.array(read, float), q, rtol=0, atol=1e-8 if name == "a.txt" else 0)


@pytest.mark.parametrize("name", ["a.xyz", "a.cif", "a.mol2"])
def test_labels_read_back(name):
    rng = np.random.default_rng(6)
    for _ in range(15):
        atoms = random_atoms(rng, True)
        words = ["O1'", 'C5"', "_x", "data_1", "loop_", "H1#2", "$a", ";", "[1]", "Zn7", "1"]
        atoms.arrays["label"] = rng.choice(words, len(atoms), replace=False)
        read = read_text(name, written(name, atoms, np.zeros(len(atoms))))
        assert read.arrays["label"].tolist() == atoms.arrays["label"].tolist()


@pytest.mark.parametrize(
    "format",
    [
        "extxyz",
        "lammps-data",
        "vasp",
        "cif",
        "proteindatabank",
        "vasp-xdatcar",
        "dmol-car",
        "dmol-arc",
        "gaussian-in",
    ],
)
def test_what_ase_writes_reads_as_the_same_system(format):
    rng = np.random.default_rng(2)
    for _ in range(10):
        atoms = random_atoms(rng, True)
        atoms.cell[0] *= np.sign(np.linalg.det(atoms.cell))
        options = {"masses": True, "atom_style": "full"} if format == "lammps-data" else {}
        ase.io.write("file", [atoms] if format == "dmol-arc" else atoms, format, **options)
        (read,) = read_all("file", format=format)
        assert read.numbers.tolist() == atoms.numbers.tolist()
        np.testing.assert_allclose(
            distances(read), distances(atoms), atol={"prot": 5e-3, "dmol": 1e-3}.get(format[:4], 1e-6)
        )


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_gives_atoms_or_a_short_message_that_names_it(name):
    rng = np.random.default_rng(3)
    scraps = [b"", b" ", b"\n", b"-", b"#", b'"', b"\0", b"\xff", b"nan", b"1e999", b"9" * 30, b"0", b"="]
    refused = 0
    for _ in range(150):
        damaged = bytearray(SAMPLES[name].encode())
        for _ in range(rng.integers(1, 4)):
            start = rng.integers(len(damaged) + 1)
            damaged[start : start + rng.choice([0, 1, 4, 1000])] = scraps[rng.integers(len(scraps))]
        Path(name).write_bytes(damaged)
        message = None
        try:
            with warnings.catch_warnings(action="ignore"):
                frames = read_all(name, types=["C", "O"])
        except InputError as error:
            refused, message = refused + 1, str(error)
            # Python's own exceptions are caught too, but they explain nothing.
            assert error.__cause__ is None, bytes(damaged)  # noqa: PT017
        if message:
            assert message.startswith(name)
            assert len(message) < 400
        else:
            assert all(len(array) == len(atoms) for atoms in frames for array in atoms.arrays.values())
    assert 30 < refused < 150


@pytest.mark.parametrize("name", ["a.xyz", "a.dump"])
def test_a_trajectory_cut_within_a_frame_never_passes_in_silence(name):
    frame = SAMPLES[name]
    for length in range(1, len(frame) - 1):
        Path(name).write_text(frame + frame[:length])
        with pytest.raises((InputError, UserWarning)), warnings.catch_warnings(action="error"):
            read_all(name, types=["C", "O"])


def test_lines_do_not_depend_on_where_the_chunks_end(monkeypatch):
    rng = np.random.default_rng(4)
    for _ in range(200):
        lines = ["x" * length for length in rng.integers(0, 3, 12)] + ["end"]
        ending = rng.choice(["\n", "\r\n", "\r", "\r\r\n"])
        monkeypatch.setattr(text, "_CHUNK", int(rng.integers(1, 9)))
        source = text.Lines(io.StringIO(ending.join(lines) + rng.choice(["", ending]), newline=""))
        assert source.take(int(rng.integers(13))) + source.rest() == lines
        assert source.number == len(lines)
