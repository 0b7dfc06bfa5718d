"""A half list as the vector loops take it."""

from libc.stdint cimport int32_t, int64_t

from qte._kernels.memory cimport address
from qte._kernels.simd cimport PairList


cdef inline PairList as_pair_list(offsets, candidates, kinds, end_weights) except *:
    """A view of these arrays, which the caller keeps alive. `end_weights` may be None; `xyz` is set later."""
    cdef PairList pairs = PairList(
        xyz=NULL, end_weights=NULL, kinds=<int32_t *> address(kinds), n_sites=len(kinds),
        offsets=<int64_t *> address(offsets), candidates=<int32_t *> address(candidates),
    )
    if end_weights is not None:
        pairs.end_weights = <double *> address(end_weights)
    return pairs
