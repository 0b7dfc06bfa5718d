"""The twist of a bond i j: Σ w_ik w_jl sin² ω_kijl, over the chains whose two angles have sin θ > 0.1."""

from libc.stdint cimport int64_t

from qte._kernels.comb3.structs cimport Bond, Rows


cdef inline double dot(const double *a, const double *b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef inline bint is_bent(double cosine) noexcept nogil:
    return 1 - cosine * cosine > 0.1 * 0.1


cdef inline double twist_of(const Rows *rows, int64_t i, Bond *axis, double by_twist,
                            double by_both) noexcept nogil:
    """The twist. It also hands on the derivatives by itself, and by it and its reverse, unless they are 0.

    Only row i is written, so that rows may run on different threads. Row j serves the bonds l in its turn.
    """
    cdef Bond *ik
    cdef const Bond *jl
    cdef double cos_k, cos_l, cross, scale, sine2, by_cross, by_cos_k, by_cos_l, twist = 0
    cdef int64_t m, n, a
    for m in range(rows.starts[i], rows.stops[i]):
        ik = rows.bonds + m
        cos_k = dot(axis.unit, ik.unit)
        if not is_bent(cos_k):  # nor is the axis itself
            continue
        for n in range(rows.starts[axis.partner], rows.stops[axis.partner]):
            jl = rows.bonds + n
            cos_l = dot(axis.unit, jl.unit)
            if not is_bent(cos_l):
                continue
            # cos² ω = cross² · scale
            cross = dot(ik.unit, jl.unit) - cos_k * cos_l
            scale = 1 / ((1 - cos_k * cos_k) * (1 - cos_l * cos_l))
            sine2 = 1 - cross * cross * scale
            twist += ik.w * jl.w * sine2
            if not (by_twist or by_both):
                continue
            by_cross = -2 * ik.w * jl.w * cross * scale
            by_cos_k = by_cross * (cross * cos_k * scale * (1 - cos_l * cos_l) - cos_l)
            by_cos_l = by_cross * (cross * cos_l * scale * (1 - cos_k * cos_k) - cos_k)
            ik.by_w += by_both * jl.w * sine2
            for a in range(3):
                ik.by_unit[a] += by_both * (by_cross * jl.unit[a] + by_cos_k * axis.unit[a])
                axis.by_unit[a] += by_twist * (by_cos_k * ik.unit[a] + by_cos_l * jl.unit[a])
    return twist


cdef inline void differentiate_twists(const Rows *rows, int64_t i) noexcept nogil:
    """Hands each `by_twist` on to `by_w` and `by_unit` in row i."""
    cdef Bond *axis
    cdef double by_both
    cdef int64_t m, n
    for m in range(rows.starts[i], rows.stops[i]):
        axis = rows.bonds + m
        if not axis.type.t_table:
            continue
        by_both = axis.by_twist
        for n in range(rows.starts[axis.partner], rows.stops[axis.partner]):
            if rows.bonds[n].partner == i:
                by_both += rows.bonds[n].by_twist
        if axis.by_twist or by_both:
            twist_of(rows, i, axis, axis.by_twist, by_both)
