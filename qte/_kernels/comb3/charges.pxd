"""The derivatives by the charges of E = Σ_links (repulsion u_i u_j − attraction v_i v_j).

The argument of both passes is each site's `Factors`.
"""

from libc.stdint cimport int64_t

from qte._kernels.comb3.structs cimport Factors, Link, Rows
from qte._kernels.simd cimport Part


cdef inline double attraction_of(const Link *link, const Factors *a, const Factors *b) noexcept nogil:
    """A pair whose two y differ in sign has none."""
    return link.attraction if a.v[0] * b.v[0] > 0 else 0


cdef inline void differentiate_by_charges(const void *subject, const Part *part) noexcept nogil:
    """y is [site, 2]: ∂E/∂q, and the part of ∂²E/∂q² that has u″ or v″."""
    cdef const Rows *rows = <const Rows *> subject
    cdef const Factors *factors = <const Factors *> part.arguments
    cdef Factors own
    cdef const Factors *other
    cdef const Link *link
    cdef double attraction, by_u, by_v
    cdef int64_t i, n, order
    for i in range(part.first, min(part.last, rows.n_owned)):
        own, by_u, by_v = factors[i], 0, 0
        for n in range(rows.starts[i], rows.stops[i]):
            link = rows.links + n
            other = factors + link.partner
            attraction = attraction_of(link, &own, other)
            by_u += link.repulsion * other.u[0]
            by_v -= attraction * other.v[0]
            for order in range(1, 3):
                part.y[2 * link.partner + order - 1] += (
                    link.repulsion * own.u[0] * other.u[order] - attraction * own.v[0] * other.v[order]
                )
        for order in range(1, 3):
            part.y[2 * i + order - 1] += by_u * own.u[order] + by_v * own.v[order]


cdef inline void couple_charges(const void *subject, const Part *part) noexcept nogil:
    """y = M x, where M is the rest of the Hessian: repulsion u′_i u′_j − attraction v′_i v′_j."""
    cdef const Rows *rows = <const Rows *> subject
    cdef const Factors *factors = <const Factors *> part.arguments
    cdef Factors own
    cdef const Factors *other
    cdef const Link *link
    cdef double element, total
    cdef int64_t i, n
    for i in range(part.first, min(part.last, rows.n_owned)):
        own, total = factors[i], 0
        for n in range(rows.starts[i], rows.stops[i]):
            link = rows.links + n
            other = factors + link.partner
            element = link.repulsion * own.u[1] * other.u[1]
            element -= attraction_of(link, &own, other) * own.v[1] * other.v[1]
            total += element * part.x[link.partner]
            part.y[link.partner] += element * part.x[i]
        part.y[i] += total


cdef inline double energy_by_order(const Rows *rows, const Factors *factors, int64_t i,
                                   int64_t n) noexcept nogil:
    """∂E/∂b of bond n, which is in row i."""
    cdef double product = max(factors[i].v[0] * factors[rows.bonds[n].partner].v[0], 0)
    return -rows.weights[i] * rows.bonds[n].w * rows.bonds[n].attraction * product / 2
