"""A saved run goes on unchanged, and no fault in writing or reading passes unnoticed."""

import io
import json
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from ase import Atoms
from numpy.testing import assert_allclose
from reference import ALL_MODELS, dense, equilibrator
from structures import dimer, labelled, neutral, polar_slab, scrambled, sputtering, tagged

import qte

SAMPLES = Path(__file__).parents[1] / "samples"
STORED = {"qte+ implicit": SAMPLES / "qte-plus-format-1.restart", "qeq": SAMPLES / "qeq-format-1.restart"}
FIELD = 0, 0.1, 0


def chain(step):
    """Four atoms in a wire shorter than the cutoff. It slides through its cell while the last one leaves."""
    positions = [(0, 0, 0), (1.9, 0.3, 0), (3.6, 0, 0.4), (0.8, 1.7 + 1.3 * step, 0)]
    wire = Atoms("TiNAlO", np.add(positions, (1.6 * step, 0, 0)), cell=[5.5, 0, 0], pbc=(True, False, False))
    wire.set_initial_charges([0.25, 0, 0, -0.5])
    return tagged(wire)


def run_to_be_stored(model):
    """Saving these runs gave the STORED files, which stand for users' old files: never write them again."""
    built_in = qte.Parameters.default()
    eq = equilibrator(model, qte.Parameters({s: built_in[s] for s in chain(0).symbols}), field=FIELD)
    for step in range(3):
        eq.solve(chain(step))
    return eq


@pytest.fixture(scope="module")
def saved():
    return STORED["qte+ implicit"].read_bytes()


def load(content, folder):
    (folder / "run").write_bytes(content)
    return qte.Equilibrator.load(folder / "run")


def rewritten(content, change):
    """`change` edits the members by name, and the checksums follow."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["header.json"] = json.loads(members["header.json"])
    change(members)
    with zipfile.ZipFile(result := io.BytesIO(), "w") as archive:
        for name, member in members.items():
            archive.writestr(name, json.dumps(member) if name == "header.json" else member)
    return result.getvalue()


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


@pytest.mark.parametrize("model", ALL_MODELS)
def test_run_goes_on_unchanged(model, tmp_path):
    """It is saved and loaded before every frame, the first included."""
    settings = {"mirror": qte.Mirror(), "coulomb": qte.Coulomb(cutoff=9.0)}
    eq, undisturbed = equilibrator(model, **settings), equilibrator(model, **settings)
    for seed, atoms in enumerate(sputtering(polar_slab(layers=3), frames=3)):
        eq.save(tmp_path / "run")
        eq, atoms = qte.Equilibrator.load(tmp_path / "run"), scrambled(labelled(neutral(atoms)), seed)
        result, expected = eq.solve(atoms), undisturbed.solve(atoms)
        assert_allclose(result.charges, expected.charges, rtol=0, atol=1e-9)
        assert result.energy == pytest.approx(expected.energy, abs=1e-7)
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


@pytest.mark.parametrize("model", STORED)
def test_version_1_file_goes_on_as_the_dense_reference(model):
    eq, reference = qte.Equilibrator.load(STORED[model]), dense(model, field=FIELD)
    expected = [reference.solve(chain(step)) for step in range(5)]
    for step in 3, 4:
        assert_allclose(eq.solve(chain(step)).charges, expected[step], rtol=0, atol=1e-7)
    forgetful = dense(model, field=FIELD).solve(chain(3))
    assert model == "qeq" or abs(forgetful - expected[3]).max() > 1e-3


@pytest.mark.parametrize("killed", [True, False], ids=["killed", "disk full"])
def test_broken_save_leaves_the_old_file(killed, saved, tmp_path):
    """The system lets the process write half of the file, and then kills it or refuses the rest."""
    script = f"""
import resource, signal, qte
eq = qte.Equilibrator.load("run")
signal.signal(signal.SIGXFSZ, signal.{"SIG_DFL" if killed else "SIG_IGN"})
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, ({len(saved) // 2},) * 2)
eq.save("run")
"""
    (tmp_path / "run").write_bytes(saved)
    command = [sys.executable, "-B", "-c", script]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert (tmp_path / "run").read_bytes() == saved
    if killed:
        assert done.returncode == -signal.SIGXFSZ
    else:
        assert "QteError: cannot write run" in done.stderr
        assert [path.name for path in tmp_path.iterdir()] == ["run"]


@pytest.mark.parametrize("name", ["missing/run", "."])
def test_unwritable_path(name, tmp_path):
    with pytest.raises(qte.QteError, match="cannot write"):
        qte.Equilibrator("qeq").save(tmp_path / name)


@pytest.mark.parametrize("name", ["missing", "."])
def test_unreadable_path(name, tmp_path):
    with pytest.raises(qte.InputError, match="cannot read"):
        qte.Equilibrator.load(tmp_path / name)


def test_truncated_file(saved, tmp_path):
    for length in np.linspace(0, len(saved) - 1, 40, dtype=int):
        with pytest.raises(qte.InputError, match="run is truncated"):
            load(saved[:length], tmp_path)


def test_flipped_bit_is_refused_or_harmless(saved, tmp_path):
    """Harmless ones lie in the archive's time stamps and the like, most of which are at its end."""
    expected = load(saved, tmp_path).solve(chain(3)).charges
    rng, refused = np.random.default_rng(0), 0
    for place in [*rng.integers(0, len(saved), 60), *rng.integers(len(saved) - 200, len(saved), 60)]:
        damaged = bytearray(saved)
        damaged[place] ^= 1 << rng.integers(8)
        try:
            eq = load(damaged, tmp_path)
        except qte.InputError:
            refused += 1
        else:
            assert_allclose(eq.solve(chain(3)).charges, expected, rtol=0, atol=1e-12)
    assert refused > 60


def test_foreign_file(tmp_path):
    dimer("CO", 1.2).write(tmp_path / "a.xyz", parallel=False)
    np.savez(tmp_path / "a.npz", charges=np.zeros(3))
    np.save(tmp_path / "a.npy", np.zeros(3))
    for path in tmp_path.iterdir():
        with pytest.raises(qte.InputError, match=f"{path.name}.*not a qte restart file"):
            qte.Equilibrator.load(path)


CHANGES = {
    "newer version": (lambda members: members["header.json"].update(version=3), "version 3"),
    "other format": (lambda members: members["header.json"].update(format="other"), "not a qte restart"),
    "no settings": (lambda members: members["header.json"].pop("settings"), "damaged"),
    "bad setting": (lambda members: members["header.json"]["settings"].update(tolerance=-1), "tolerance"),
    "no ledger": (lambda members: members.pop("ledger/0.npy"), "damaged"),
    "other columns": (lambda members: members.update({"atoms/0.npy": npy(np.zeros(4))}), "damaged"),
    "pickle": (lambda members: members.update({"atoms/0.npy": npy(np.array([{}]))}), "allow_pickle"),
}


@pytest.mark.parametrize("name", CHANGES)
def test_intact_archive_with_other_content(name, saved, tmp_path):
    change, message = CHANGES[name]
    with pytest.raises(qte.InputError, match=message):
        load(rewritten(saved, change), tmp_path)


def test_file_means_what_the_manual_says(tmp_path):
    run_to_be_stored("qte+ implicit").save(tmp_path / "run")
    with np.load(tmp_path / "run", allow_pickle=False) as archive:
        header, atoms, ledger = json.loads(archive["header.json"]), archive["atoms/0"], archive["ledger/0"]
    assert (header["format"], header["version"]) == ("qte restart", 1)
    atoms.sort(order="tag")
    assert_allclose(atoms["position"], chain(2).positions)
    assert_allclose(atoms["starting_charges"], chain(2).get_initial_charges())
    reference = dense("qte+ implicit", field=FIELD)
    for step in range(3):
        reference.solve(chain(step))
    assert len(ledger) == sum(p != 0 for p in reference.ledger.values()) / 2
    expected = [reference.ledger[i, j, image[0]] for i, j, image, _ in ledger]
    assert_allclose(ledger["p"], expected, rtol=0, atol=1e-7)
