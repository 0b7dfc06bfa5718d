"""The tests that build on `inputs` run alone and on two ranks."""

import pytest
from engines import MPI


@pytest.fixture(autouse=True)
def _in_a_common_directory(_in_scratch_directory, tmp_path, monkeypatch):
    monkeypatch.chdir(MPI.COMM_WORLD.bcast(tmp_path))


@pytest.fixture
def no_compiler(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("MPICXX", "false")
