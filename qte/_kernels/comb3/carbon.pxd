"""Carbon's part of a bond order: π_ij = R(N_ij, N_ji, z) + T(N_ij, N_ji, z) · twist.

z = 1 + κ_ij² + κ_ji², where κ_ij is K_i less the term of j. The passes stand in the order in which they run,
and between them the ranks exchange N, K and the derivatives by those.
"""

from libc.stdint cimport int64_t

from qte._kernels.comb3.charges cimport energy_by_order
from qte._kernels.comb3.curves cimport fade, interpolate
from qte._kernels.comb3.structs cimport CARBON, Bond, Factors, Rows, Sloped, Window
from qte._kernels.comb3.torsions cimport twist_of
from qte._kernels.simd cimport Part

ctypedef struct Pi:
    double value
    double by_others[2]  # by N_ij and N_ji
    double by_kappa[2]
    double by_twist


cdef inline bint is_carbon(const Rows *rows, int64_t site) noexcept nogil:
    return rows.classes[rows.kinds[site]] == CARBON


cdef inline Sloped unsaturation(const Rows *rows, int64_t i, int64_t k, double w) noexcept nogil:
    """s(N_ki) of a bond between two carbons, so that it adds w s to K_i. Else 0."""
    if not (is_carbon(rows, i) and is_carbon(rows, k)):
        return Sloped(0, 0)
    cdef Window window = rows.library.conjugation_window
    return fade(rows.site_counts[k] - w, window.start, window.end)


cdef inline void sum_conjugations(const void *subject, const Part *part) noexcept nogil:
    """y = K"""
    cdef const Rows *rows = <const Rows *> subject
    cdef int64_t i, n
    for i in range(part.first, min(part.last, rows.n_owned)):
        for n in range(rows.starts[i], rows.stops[i]):
            part.y[i] += rows.bonds[n].w * unsaturation(rows, i, rows.bonds[n].partner, rows.bonds[n].w).value


cdef inline Pi pi_of(const Rows *rows, int64_t i, Bond *bond) noexcept nogil:
    cdef int64_t end
    cdef double twist
    cdef int64_t[2] atoms = [i, bond.partner]
    cdef double[2] kappa = [0, 0]
    cdef double[3] point, slopes = [0, 0, 0], torsion_slopes
    cdef Pi pi
    for end in range(2):
        point[end] = rows.site_counts[atoms[end]] - bond.w
        if bond.type.r_table:
            kappa[end] = rows.conjugations[atoms[end]]
            kappa[end] -= bond.w * unsaturation(rows, atoms[end], atoms[1 - end], bond.w).value
    point[2] = 1 + kappa[0] * kappa[0] + kappa[1] * kappa[1]
    pi.value = pi.by_twist = 0
    if bond.type.r_table:
        pi.value = interpolate(&rows.library.radical, bond.type.r_table, point, slopes)
    if bond.type.t_table:
        pi.by_twist = interpolate(&rows.library.torsion, bond.type.t_table, point, torsion_slopes)
        twist = twist_of(rows, i, bond, 0, 0)
        pi.value += pi.by_twist * twist
        for end in range(3):
            slopes[end] += torsion_slopes[end] * twist
    for end in range(2):
        pi.by_others[end], pi.by_kappa[end] = slopes[end], 2 * kappa[end] * slopes[2]
    return pi


cdef inline void add_pi(const void *subject, const Part *part) noexcept nogil:
    """Adds π to the bond orders and the links."""
    cdef const Rows *rows = <const Rows *> subject
    cdef Bond *bond
    cdef int64_t i, n
    for i in range(part.first, min(part.last, rows.n_owned)):
        for n in range(rows.starts[i], rows.stops[i]):
            bond = rows.bonds + n
            if bond.type.r_table or bond.type.t_table:
                bond.order += pi_of(rows, i, bond).value
                rows.links[n].attraction = rows.weights[i] * bond.w * bond.order * bond.attraction / 2


cdef inline void differentiate_pi(const void *subject, const Part *part) noexcept nogil:
    """Takes the `Factors`. Sets `carbon_by_w`, `by_twist`, and y: the derivatives by N and K, [site, 2]."""
    cdef const Rows *rows = <const Rows *> subject
    cdef Bond *bond
    cdef Pi pi
    cdef Sloped s
    cdef double by_pi, by_kappa
    cdef int64_t i, n, end, atom, other
    for i in range(part.first, min(part.last, rows.n_owned)):
        for n in range(rows.starts[i], rows.stops[i]):
            bond = rows.bonds + n
            bond.carbon_by_w = 0
            if not (bond.type.r_table or bond.type.t_table):
                continue
            pi, by_pi = pi_of(rows, i, bond), energy_by_order(rows, <const Factors *> part.arguments, i, n)
            bond.by_twist = by_pi * pi.by_twist
            for end in range(2):
                atom, other = (bond.partner if end else i), (i if end else bond.partner)
                s, by_kappa = unsaturation(rows, atom, other, bond.w), by_pi * pi.by_kappa[end]
                part.y[2 * atom] += by_pi * pi.by_others[end]
                part.y[2 * atom + 1] += by_kappa
                part.y[2 * other] -= by_kappa * bond.w * s.slope
                bond.carbon_by_w -= by_pi * pi.by_others[end] + by_kappa * (s.value - bond.w * s.slope)


cdef inline void differentiate_conjugations(const void *subject, const Part *part) noexcept nogil:
    """Hands x, each owned atom's derivative by K, on to `carbon_by_w` and y, the derivative by N."""
    cdef const Rows *rows = <const Rows *> subject
    cdef Bond *bond
    cdef Sloped s
    cdef int64_t i, n
    for i in range(part.first, min(part.last, rows.n_owned)):
        for n in range(rows.starts[i], rows.stops[i]):
            bond = rows.bonds + n
            s = unsaturation(rows, i, bond.partner, bond.w)
            bond.carbon_by_w += part.x[i] * (s.value - bond.w * s.slope)
            part.y[bond.partner] += part.x[i] * bond.w * s.slope
