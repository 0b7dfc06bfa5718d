from libc.stdint cimport int64_t

# A C-contiguous array of 8-byte items. It is much cheaper to make than a memoryview.
ctypedef struct Rows:
    void *start
    int64_t count
    int64_t width

cdef void *address(array) except? NULL
cdef Rows rows_of(array) except *
cpdef aligned_zeros(tuple shape, dtype=*)
cdef aligned_empty(tuple shape, dtype)
