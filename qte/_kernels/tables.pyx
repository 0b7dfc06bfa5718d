"""A tabulated function as the vector loops take it."""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t

from qte._kernels.memory cimport address


@cython.final
cdef class SiteTable:
    """A `Table` of qte/interactions/table.py, with the place of each site's kind in it."""

    def __init__(self, table, const int32_t[::1] kinds):
        cdef int64_t n_kinds, n_intervals, n_words, site, first = table.first
        _, n_kinds, n_intervals, n_words = table.lines.shape
        cdef int64_t line = n_words * table.lines.itemsize
        blocks = np.empty(kinds.shape[0], np.int64)
        cdef int64_t *out = <int64_t *> address(blocks)
        for site in range(kinds.shape[0]):
            out[site] = line * (kinds[site] * n_intervals - first)
        if table.lines.dtype == np.float32:
            blocks = blocks.astype(np.int32)
        self.buffers = table, blocks
        self.view = Table(
            lines=address(table.lines), blocks=address(blocks), n_kinds=n_kinds, n_intervals=n_intervals,
            line_bits=int(line).bit_length() - 1, shift=table.shift,
            scale=table.scale, origin=table.origin, end=table.end, beyond=table.beyond,
        )
