cimport cython

from qte._kernels.simd cimport Table


@cython.final
cdef class SiteTable:
    cdef Table view
    cdef tuple buffers  # keeps alive what `view` points into
