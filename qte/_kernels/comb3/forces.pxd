"""The energies of the bonds at fixed charges, and the chain rule from those back to the positions."""

from libc.stdint cimport int64_t

from qte._kernels.comb3.charges cimport energy_by_order
from qte._kernels.comb3.orders cimport carbon_angles
from qte._kernels.comb3.structs cimport POWERS, Bond, Factors, Rows, comb3_loops
from qte._kernels.comb3.torsions cimport differentiate_twists, dot
from qte._kernels.simd cimport Part

# What each site collects: the force, three energies, and on request the virial's nine components.
cdef enum:
    REPULSION = 3
    ATTRACTION = 4
    BENDING = 5
    VIRIAL = 6

ctypedef struct ForcePass:
    const Factors *factors
    const double *by_counts  # [owned atom, class]: what other terms' energies have of ∂/∂N^c
    int64_t n_components


cdef inline void sum_forces(const void *subject, const Part *part) noexcept nogil:
    """y is [site, component]."""
    cdef const Rows *rows = <const Rows *> subject
    cdef const ForcePass *work = <const ForcePass *> part.arguments
    cdef Bond *bond
    cdef int64_t i, n
    for i in range(part.first, part.last):
        for n in range(rows.starts[i], rows.stops[i]):
            bond = rows.bonds + n
            bond.by_w = bond.carbon_by_w
            bond.by_r = bond.by_unit[0] = bond.by_unit[1] = bond.by_unit[2] = 0
        if i < rows.n_owned:
            differentiate_pairs(rows, work, i, part.y)
            comb3_loops().differentiate_angles(
                rows.bonds + rows.starts[i], rows.stops[i] - rows.starts[i], carbon_angles(rows, i)
            )
            part.y[i * work.n_components + BENDING] += bend(rows, i)
        if rows.library:
            differentiate_twists(rows, i)
        for n in range(rows.starts[i], rows.stops[i]):
            push(rows.bonds + n, i, work.n_components, part.y)


cdef inline void differentiate_pairs(const Rows *rows, const ForcePass *work, int64_t i,
                                     double *y) noexcept nogil:
    """Books ½ (a u_i u_j − b B v_i v_j), half to each end, and differentiates it as far as ζ."""
    cdef const Factors *factors = work.factors
    cdef double[3] by_counts = [work.by_counts[3 * i], work.by_counts[3 * i + 1], work.by_counts[3 * i + 2]]
    cdef double uu, bvv, by_order, repulsion, attraction
    cdef Bond *bond
    cdef int64_t n, c
    for n in range(rows.starts[i], rows.stops[i]):
        bond = rows.bonds + n
        uu = rows.weights[i] / 2 * factors[i].u[0] * factors[bond.partner].u[0]
        bvv = rows.weights[i] / 2 * bond.order * max(factors[i].v[0] * factors[bond.partner].v[0], 0)
        repulsion, attraction = uu * bond.repulsion, -bvv * bond.attraction
        y[i * work.n_components + REPULSION] += bond.w * repulsion / 2
        y[i * work.n_components + ATTRACTION] += bond.w * attraction / 2
        y[bond.partner * work.n_components + REPULSION] += bond.w * repulsion / 2
        y[bond.partner * work.n_components + ATTRACTION] += bond.w * attraction / 2

        by_order = energy_by_order(rows, factors, i, n)
        bond.by_zeta = by_order * bond.order_by_zeta
        bond.by_r += bond.w * (uu * bond.repulsion_slope - bvv * bond.attraction_slope)
        bond.by_w += repulsion + attraction - by_order * bond.order_by_class[rows.classes[bond.kind]]
        for c in range(3):
            by_counts[c] += by_order * (bond.order_by_class[c] + bond.order_by_count)
    for n in range(rows.starts[i], rows.stops[i]):
        rows.bonds[n].by_w += by_counts[rows.classes[rows.bonds[n].kind]]


cdef inline double bend(const Rows *rows, int64_t i) noexcept nogil:
    """½ Σ_j (w_ij l_ijj(1) + Σ_{k≠j} w_ij w_ik l_ijk(cos θ_jik)), which it differentiates too."""
    cdef Bond *bonds = rows.bonds + rows.starts[i]
    cdef int64_t n, kind, pair, n_bonds = rows.stops[i] - rows.starts[i]
    cdef double by_w, energy = 0
    for n in range(n_bonds):
        by_w = rows.weights[i] * bonds[n].type.straight_bend / 2
        bonds[n].by_w += by_w
        energy += by_w * bonds[n].w
    for kind in range(rows.n_kinds):
        pair = rows.kinds[i] * rows.n_kinds + kind
        if rows.bends[pair]:
            energy += comb3_loops().bend(
                bonds, n_bonds, kind, rows.bending + pair * rows.n_kinds * POWERS, rows.weights[i]
            )
    return energy


cdef inline void push(const Bond *bond, int64_t i, int64_t n_components, double *y) noexcept nogil:
    """Turns a bond's derivatives into forces on its two ends. Each gets half of the virial."""
    cdef double *own = y + i * n_components
    cdef double *other = y + bond.partner * n_components
    cdef double inverse = 1 / bond.r, force, virial
    # A unit vector can only turn, so the part of `by_unit` along it drops out.
    cdef double along = bond.by_r + bond.by_w * bond.w_slope - dot(bond.by_unit, bond.unit) * inverse
    cdef int64_t a, b
    for b in range(3):
        force = along * bond.unit[b] + bond.by_unit[b] * inverse  # on i
        own[b] += force
        other[b] -= force
        if n_components > VIRIAL:
            for a in range(3):
                virial = -bond.r * bond.unit[a] * force / 2
                own[VIRIAL + 3 * a + b] += virial
                other[VIRIAL + 3 * a + b] += virial
