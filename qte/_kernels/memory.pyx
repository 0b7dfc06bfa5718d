"""Arrays for the kernels."""

import numpy as np

from cpython.buffer cimport PyBUF_ND, PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer

cdef object zeros = np.zeros, empty = np.empty, ndarray = np.ndarray, uint8 = np.uint8, as_dtype = np.dtype


cdef void *address(array) except? NULL:
    """Where a C-contiguous array starts; valid for as long as the array lives."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    cdef void *start = view.buf
    PyBuffer_Release(&view)
    return start


cdef Rows rows_of(array) except *:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_ND)
    cdef Rows rows = Rows(view.buf, view.shape[0] if view.ndim and view.itemsize == 8 else -1, 1)
    cdef int axis
    for axis in range(1, view.ndim):
        rows.width *= view.shape[axis]
    PyBuffer_Release(&view)
    if rows.count < 0:
        raise TypeError("expected rows of 8-byte items")
    return rows


cpdef aligned_zeros(tuple shape, dtype=np.float64):
    return allocate_aligned(zeros, shape, dtype)


cdef aligned_empty(tuple shape, dtype):
    return allocate_aligned(empty, shape, dtype)


cdef allocate_aligned(allocate, tuple shape, dtype):
    """An array that starts on a cache line, so that no vector load straddles two."""
    dtype = as_dtype(dtype)
    cdef Py_ssize_t length, size = dtype.itemsize
    for length in shape:
        size *= length
    raw = allocate(size + 64, uint8)
    return ndarray(shape, dtype, raw, -<size_t> address(raw) % 64)
