from qte._kernels.reaxff.structures cimport Parameters


cdef class Entries:
    cdef Parameters parameters
    cdef tuple arrays  # keeps alive what `parameters` points into
