"""Whatever could explode is refused, no array crashes a kernel, and a long run stays in hand."""

import os
import re
import signal
import subprocess
import sys
import time
import warnings
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import STATIC_MODELS, equilibrator

import qte

measures_memory = pytest.mark.skipif(
    sys.platform != "linux" or "asan" in os.environ.get("LD_PRELOAD", ""),
    reason="needs Linux, and no sanitizer between the process and its memory",
)

PRELUDE = """
import resource, signal, numpy as np, qte

def crystal(edge, spacing=2.12, pbc=True):
    sites = np.indices((edge,) * 3).reshape(3, -1).T
    return qte.System(np.array([22, 7])[sites.sum(axis=1) % 2], spacing * sites, [spacing * edge] * 3, pbc)

def molecule(distance):
    return qte.System(["C", "O"], [(0, 0, 0), (0, 0, distance)])

def megabytes(column):
    return int(open("/proc/self/statm").read().split()[column]) * resource.getpagesize() / 1e6

def cap_memory(more_megabytes):
    resource.setrlimit(resource.RLIMIT_AS, (int(1e6 * (megabytes(0) + more_megabytes)),) * 2)
"""


def started(script, folder):
    command = [sys.executable, "-u", "-c", PRELUDE + script]
    return subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True)


def output_of(process):
    with process:
        try:
            output = process.communicate(timeout=300)[0]
        finally:
            process.kill()
    assert process.returncode == 0
    return output


# The equilibrator's arguments, the system, and what the refusal must name.
EXPLOSIONS = {
    "tiny cell": ("'qeq'", "crystal(2, 0.005)", "cell"),
    "small cell in nanometres": ("'qte+'", "crystal(2, 0.212)", "cell|neighbours"),
    "crystal in nanometres": ("'qeq'", "crystal(20, 0.212)", "not nm"),
    "cluster in nanometres": ("'qte+'", "crystal(50, 0.212, pbc=False)", "not nm"),
    "vast cutoff": ("'qeq', coulomb=qte.Coulomb(cutoff=500.0)", "crystal(10)", "neighbours|cutoff"),
    "vast skin": ("'qeq', skin=500.0", "crystal(10)", "neighbours|skin"),
    "vast overlap": (
        "qte.models.QTE(overlap=qte.Overlap(taper=None, scale=0.1))",
        "crystal(10)",
        "neighbours",
    ),
    "a million threads": ("'qeq', threads=10**6", "crystal(10)", "threads"),
}


@measures_memory
@pytest.mark.parametrize("name", EXPLOSIONS)
def test_explosion_is_refused_under_a_memory_cap(name, tmp_path):
    arguments, system, named = EXPLOSIONS[name]
    script = f"""
cap_memory(600)
try:
    qte.Equilibrator({arguments}).solve({system})
except qte.InputError as error:
    print(error)
"""
    assert re.search(named, output_of(started(script, tmp_path)))


@measures_memory
def test_running_out_of_memory_loses_nothing(tmp_path):
    script = """
eq, large = qte.Equilibrator("qte"), crystal(50)
print(eq.solve(molecule(1.2)).charges[0])
cap_memory(150)
try:
    eq.solve(large)
except (MemoryError, qte.QteError):
    print(eq.solve(molecule(12.0)).charges[0])
"""
    before, after = map(float, output_of(started(script, tmp_path)).split())
    assert before == pytest.approx(after, abs=1e-12)
    assert before > 0.4


def test_ctrl_c_stops_a_solve_and_loses_nothing(tmp_path):
    """Across so weak a link, the dynamics would need hours to reach this tolerance."""
    script = """
signal.signal(signal.SIGINT, signal.default_int_handler)
eq = qte.Equilibrator("qte", tolerance=1e-11, max_iterations=10**12)
try:
    print(eq.solve(molecule(1.2)).charges[0])
    eq.solve(molecule(10.3))
except KeyboardInterrupt:
    print(eq.solve(molecule(12.0)).charges[0])
"""
    process = started(script, tmp_path)
    before = float(process.stdout.readline())
    time.sleep(0.3)  # to be well inside the iteration
    process.send_signal(signal.SIGINT)
    assert float(output_of(process)) == pytest.approx(before, abs=1e-12)


@measures_memory
@pytest.mark.parametrize("model", ["qeq", "qte+"])
def test_memory_stays_flat_over_ten_thousand_steps(model, tmp_path):
    """A vibrating cluster drifts, which rebuilds the lists now and then. A leak of 100 bytes a step shows."""
    script = f"""
eq, cluster = qte.Equilibrator("{model}", tolerance=0.05, threads=1), crystal(2, pbc=False)
rest = cluster.positions
for step in range(10_000):
    cluster.positions = rest * (1 + 0.02 * np.sin(0.1 * step)) + 0.004 * step
    eq.solve(cluster, forces=step % 10 == 0)
    if step in (999, 9_999):
        print(megabytes(1), eq.profile["rebuilds"])
"""
    early, late = np.loadtxt(output_of(started(script, tmp_path)).splitlines())
    assert late[0] - early[0] < 0.5
    assert late[1] > early[1]


# Whole numbers, which every type holds exactly.
CLEAN = {
    "elements": np.array([6, 8, 7]),
    "positions": np.array([(0.0, 0, 0), (2, 0, 1), (0, 3, 1)]),
    "cell": np.array([(6.0, 0, 0), (1, 7, 0), (0, 0, 9)]),
    "pbc": np.array([True, True, False]),
    "charges": np.array([1.0, 0, 0]),
    "tags": np.array([5, 3, 9]),
    "frozen": np.array([True, False, False]),
    "potential": np.array([0.0, 1, 2]),
    "fragments": np.array([4, 4, 4]),
}


def unaligned(array):
    return np.frombuffer(b" " + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


def as_type(dtype):
    return lambda array: array if array.dtype == bool else array.astype(dtype)


DISGUISES = {
    "list": np.ndarray.tolist,
    "strided": lambda array: np.repeat(array, 3, axis=-1)[..., ::3],
    "reversed": lambda array: array[::-1].copy()[::-1],
    "Fortran order": np.asfortranarray,
    "read-only": lambda array: np.broadcast_to(array, array.shape),
    "unaligned": unaligned,
    "big-endian": lambda array: array.astype(array.dtype.newbyteorder(">")),
    **{name: as_type(name) for name in ["uint8", "int32", "uint64", "float16", "float32", "longdouble"]},
}


@pytest.mark.parametrize("name", DISGUISES)
def test_any_layout_and_type_gives_the_same_result(name):
    expected = equilibrator("qte+").solve(qte.System(**CLEAN), forces=True)
    disguised = qte.System(**{key: DISGUISES[name](array) for key, array in CLEAN.items()})
    result = equilibrator("qte+").solve(disguised, forces=True)
    assert_allclose(result.charges, expected.charges, rtol=0, atol=1e-12)
    assert_allclose(result.forces, expected.forces, rtol=0, atol=1e-10)


def with_last(value):
    return lambda array: np.append(array.flat[:-1], value).reshape(array.shape)


SPOILERS = [
    lambda array: array[:0],
    lambda array: array[:1],
    lambda array: array[None],
    lambda array: array.flat[0],
    lambda array: np.tile(array, 2),
    lambda array: array * 1j,
    lambda array: array.astype(str),
    lambda array: array.astype(object),
    lambda array: array * 1e-300,
    lambda array: array * 1e300,
    lambda array: [*array[:-1].tolist(), [1, [2]]],
    lambda array: iter(array),
    lambda array: {"a": 1},
    lambda array: None,
    *map(with_last, [np.nan, -np.inf, 1e8, 1e300, -1, 0, 2**63 - 1, -(2**63), 2**70]),
]


@pytest.mark.parametrize("key", CLEAN)
def test_spoiled_array_is_refused_or_gives_finite_charges(key):
    """Both at a first call and at a later one, which may keep its lists."""
    refused = 0
    for spoil, continuing in product(SPOILERS, [False, True]):
        eq = qte.Equilibrator("fragments" if key == "fragments" else "qte+", max_iterations=300)
        if continuing:
            eq.solve(qte.System(**CLEAN))
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                result = eq.solve(qte.System(**CLEAN | {key: spoil(CLEAN[key])}), forces=True)
        except qte.QteError:
            refused += 1
        else:
            assert np.isfinite([*result.charges, *result.forces.flat, result.energy]).all()
    assert refused > len(SPOILERS) / 2


@pytest.mark.parametrize("model", STATIC_MODELS)
@pytest.mark.parametrize("pbc", [False, (True, True, False)])
def test_no_atom_and_one_atom(model, pbc):
    eq, charge = equilibrator(model), 0.0 if model == "acks2" else -0.5
    for count in 0, 1, 0, 1:
        atoms = [8] * count, np.ones((count, 3)), [3, 4, 5], pbc, [charge] * count
        result = eq.solve(qte.System(*atoms, fragments=[1] * count), forces=True)
        assert_allclose(result.charges, [charge] * count, rtol=0, atol=1e-12)
        assert_allclose(result.forces, np.zeros((count, 3)), rtol=0, atol=1e-9)
