cdef void *address(array) except? NULL
cpdef aligned_zeros(tuple shape, dtype=*)
