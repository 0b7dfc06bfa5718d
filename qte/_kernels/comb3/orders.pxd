"""Finds each atom's bonds, and their orders b_ij = max(0.1, 1 + ζ_ij^n + P_ij)^(−1/2n) without π."""

from libc.math cimport exp, log, sqrt
from libc.stdint cimport int64_t

from qte._kernels.comb3.curves cimport fade, interpolate
from qte._kernels.comb3.structs cimport (
    CC_ANGLE, PLAIN_ANGLE, Bond, BondType, CarbonAngles, Library, Link, Rows, Sloped, comb3_loops,
)
from qte._kernels.simd cimport Part


cdef inline void find_bonds(const void *subject, const Part *part) noexcept nogil:
    """Finds and orders the bonds. A thread's rows lie end to end, from where its part of the list begins."""
    cdef const Rows *rows = <const Rows *> subject
    cdef int64_t i, start = rows.offsets[part.first]
    for i in range(part.first, part.last):
        rows.starts[i] = start
        start = rows.stops[i] = start + measure_row(rows, i, rows.bonds + start)
        if i < rows.n_owned:
            order_row(rows, i)
            link_row(rows, i)


cdef inline int64_t measure_row(const Rows *rows, int64_t i, Bond *bonds) noexcept nogil:
    """Writes the geometry of the candidates that are bonded, and counts them."""
    cdef const BondType *types = rows.types + rows.kinds[i] * rows.n_kinds
    cdef const double *own = rows.positions + 3 * i
    cdef double *counts = rows.counts + 3 * i
    cdef double x, y, z, inverse
    cdef Bond *bond
    cdef Sloped w
    cdef int64_t n, j, count = 0
    for n in range(rows.offsets[i], rows.offsets[i + 1]):
        bond, j = bonds + count, rows.candidates[n]
        x = bond.unit[0] = rows.positions[3 * j] - own[0]
        y = bond.unit[1] = rows.positions[3 * j + 1] - own[1]
        z = bond.unit[2] = rows.positions[3 * j + 2] - own[2]
        bond.partner, bond.kind, bond.type = j, rows.kinds[j], types + rows.kinds[j]
        bond.r = x * x + y * y + z * z  # until its root is taken
        count += bond.r < bond.type.outer * bond.type.outer  # a branch would often be mispredicted
    counts[0] = counts[1] = counts[2] = 0
    for n in range(count):
        bond = bonds + n
        bond.r = sqrt(bond.r)
        inverse, w = 1 / bond.r, fade(bond.r, bond.type.inner, bond.type.outer)
        for j in range(3):
            bond.unit[j] *= inverse
        bond.w, bond.w_slope, bond.carbon_by_w, bond.by_twist = w.value, w.slope, 0, 0
        counts[rows.classes[bond.kind]] += bond.w
    return count


cdef inline const CarbonAngles *carbon_angles(const Rows *rows, int64_t i) noexcept nogil:
    """The library's g*, or NULL if all bonds of the atom have the plain g."""
    cdef int64_t n
    if rows.library:
        for n in range(rows.starts[i], rows.stops[i]):
            if rows.bonds[n].type.angular != PLAIN_ANGLE:
                return &rows.library.angles
    return NULL


cdef inline Sloped plain_fraction(const Library *library, int angular, double count) noexcept nogil:
    """s(N_i) in g* + s (g − g*)."""
    if angular == PLAIN_ANGLE:
        return Sloped(1, 0)
    if angular == CC_ANGLE:
        return fade(count, library.cc_window.start, library.cc_window.end)
    return fade(count, library.ch_window.start, library.ch_window.end)


cdef inline void order_row(const Rows *rows, int64_t i) noexcept nogil:
    cdef Bond *bonds = rows.bonds + rows.starts[i]
    cdef const double *counts = rows.counts + 3 * i
    cdef int64_t j, c, n_bonds = rows.stops[i] - rows.starts[i]
    cdef double count = counts[0] + counts[1] + counts[2], n = rows.exponents[rows.kinds[i]], base, by_base
    cdef Sloped fraction, power
    cdef Bond *bond
    for j in range(n_bonds):
        fraction = plain_fraction(rows.library, bonds[j].type.angular, count)
        bonds[j].plain_fraction, bonds[j].order_by_count = fraction.value, fraction.slope
    comb3_loops().sum_angles(bonds, n_bonds, carbon_angles(rows, i))
    for j in range(n_bonds):
        bond = bonds + j
        power = raise_zeta(bond.zeta, n)
        base = 1 + power.value + coordination_term(rows, counts, bond, bond.order_by_class)
        bond.order = 1 / sqrt(max(0.1, base)) if n == 1 else exp(-log(max(0.1, base)) / (2 * n))
        by_base = -bond.order / (2 * n * base) if base > 0.1 else 0
        bond.order_by_zeta = by_base * power.slope
        bond.order_by_count *= bond.order_by_zeta * bond.zeta_by_fraction
        for c in range(3):
            bond.order_by_class[c] *= by_base


cdef inline Sloped raise_zeta(double zeta, double n) noexcept nogil:
    """ζ^n. A fitted g can make ζ slightly negative where n = 1."""
    if n == 1:
        return Sloped(zeta, 1)
    if zeta < 1e-100:
        return Sloped(0, 0)
    cdef double power = exp(n * log(zeta))
    return Sloped(power, n * power / zeta)


cdef inline double coordination_term(const Rows *rows, const double *counts, const Bond *bond,
                                     double *slopes) noexcept nogil:
    """P_ij, and its slopes by the three N_i^c without this bond."""
    cdef double[3] others = [counts[0], counts[1], counts[2]]
    others[rows.classes[bond.kind]] -= bond.w
    cdef double count = others[0] + others[1] + others[2], growth, clipped = 0
    cdef const double *c = <const double *> bond.type.c
    if not bond.type.p_table:
        growth = c[1] * exp(c[2] * count) if c[1] else 0
        slopes[0] = slopes[1] = slopes[2] = c[0] + c[2] * growth
        return c[0] * count + growth + c[3]

    cdef const double *overflow = rows.library.overflow + 3 * (bond.type.p_table - 1)  # N_max, v, v′
    cdef int64_t axis
    for axis in range(3):
        clipped += min(others[axis], <double> rows.library.coordination.sizes[axis])
    if clipped <= overflow[0] + 1e-12:  # whatever the rounding of a whole count
        return interpolate(&rows.library.coordination, bond.type.p_table, others, slopes)
    slopes[0] = slopes[1] = slopes[2] = overflow[2]
    return overflow[1] + overflow[2] * (count - overflow[0])


cdef inline void link_row(const Rows *rows, int64_t i) noexcept nogil:
    """a_ij = w A exp(−λr) and B_ij = w Σ Bn exp(−αn r)."""
    cdef Bond *bond
    cdef double term, half
    cdef int64_t j, n
    rows.strengths[i] = 0
    for j in range(rows.starts[i], rows.stops[i]):
        bond = rows.bonds + j
        bond.repulsion = bond.type.A * exp(-bond.type.decay * bond.r)
        bond.repulsion_slope = -bond.type.decay * bond.repulsion
        bond.attraction = bond.attraction_slope = 0
        for n in range(3):
            if bond.type.B[n]:
                term = bond.type.B[n] * exp(-bond.type.alpha[n] * bond.r)
                bond.attraction += term
                bond.attraction_slope -= bond.type.alpha[n] * term
        half = rows.weights[i] * bond.w / 2
        rows.links[j] = Link(half * bond.repulsion, half * bond.order * bond.attraction, bond.partner)
        rows.strengths[i] += bond.w * bond.attraction
