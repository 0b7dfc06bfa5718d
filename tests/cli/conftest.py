import warnings

import pytest


@pytest.fixture(autouse=True)
def _in_scratch_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # ASE warns when the tests' own reading comes after a test that loaded mpi4py.
    warnings.filterwarnings("ignore", "MPI was initialized in ase.parallel")
    warnings.filterwarnings("ignore", "a data file holds no boundary conditions")
