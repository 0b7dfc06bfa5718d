"""Making a table for many elements takes little more memory than the table."""

import tracemalloc

import numpy as np
import pytest

from qte.interactions import table
from qte.interactions.radial.gaussian import gaussian_coulomb
from qte.interactions.radial.slater import overlap_1s
from qte.interactions.radial.sto3g import overlap_sto3g


@pytest.mark.parametrize("radial", [overlap_1s, overlap_sto3g, gaussian_coulomb])
def test_peak_is_of_the_order_of_the_table(radial, monkeypatch):
    monkeypatch.setattr(table, "BLOCK", table.BLOCK // 16)  # so ten elements stand for forty
    exponents = np.linspace(0.8, 3, 10)
    radial(np.ones(1), exponents)  # its imports do not count
    tracemalloc.start()
    made = table.tabulate("function", lambda r: radial(r, exponents), 11.0)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 5 * made.lines.nbytes
