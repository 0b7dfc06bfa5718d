"""Arrays for the kernels."""

import numpy as np

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer

cdef object zeros = np.zeros, ndarray = np.ndarray, uint8 = np.uint8, as_dtype = np.dtype


cdef void *address(array) except? NULL:
    """Where a C-contiguous array starts; valid for as long as the array lives."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    cdef void *start = view.buf
    PyBuffer_Release(&view)
    return start


cpdef aligned_zeros(tuple shape, dtype=np.float64):
    """Starts on a cache line, so that no vector load straddles two."""
    dtype = as_dtype(dtype)
    cdef Py_ssize_t length, size = dtype.itemsize
    for length in shape:
        size *= length
    raw = zeros(size + 64, uint8)
    return ndarray(shape, dtype, raw, -<size_t> address(raw) % 64)
