import pytest

from qte._kernels import simd


@pytest.fixture(autouse=True)
def _in_scratch_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=simd.INSTRUCTION_SETS)
def instruction_set(request):
    simd.use(request.param)
    yield request.param
    simd.use(simd.INSTRUCTION_SETS[0])
