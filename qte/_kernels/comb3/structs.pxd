"""What the passes over the bonds share. comb3.h explains the members."""

from libc.stdint cimport int32_t, int64_t, uint8_t

from qte._kernels.simd cimport Pass, Table, loops


cdef extern from "comb3/comb3.h" nogil:
    enum:
        POWERS
        CARBON
        ANION
        PLAIN_ANGLE
        CC_ANGLE
        N_POTENTIALS
        N_SUMS

    ctypedef struct BondType:
        double inner
        double outer
        double A
        double decay
        double B[3]
        double alpha[3]
        double beta
        double g[7]
        double c[4]
        double straight_bend
        int angular
        int p_table
        int r_table
        int t_table

    ctypedef struct Bond:
        const BondType *type
        int32_t partner
        int32_t kind
        double unit[3]
        double r
        double w
        double w_slope
        double repulsion
        double repulsion_slope
        double attraction
        double attraction_slope
        double plain_fraction
        double zeta
        double zeta_by_fraction
        double order
        double order_by_zeta
        double order_by_count
        double order_by_class[3]
        double carbon_by_w
        double by_twist
        double by_zeta
        double by_w
        double by_r
        double by_unit[3]

    ctypedef struct CarbonAngles:
        const double *cc
        int64_t n_steps
        double ch[7]

    ctypedef struct InnerCubic:
        double start
        double end
        double c2
        double c3

    ctypedef struct LongRange:
        Table table
        const double *core_shifts
        const uint8_t *has_shifts
        const InnerCubic *cubics
        double cubics_end

    ctypedef struct Comb3Loops:
        void (*sum_angles)(Bond *, int64_t, const CarbonAngles *) noexcept nogil
        void (*differentiate_angles)(Bond *, int64_t, const CarbonAngles *) noexcept nogil
        double (*bend)(Bond *, int64_t, int32_t, const double *, double) noexcept nogil
        Pass potentials
        Pass forces
        Pass forces_and_virials


ctypedef struct Sloped:
    double value
    double slope

# Tricubic tables of lib.comb3.
ctypedef struct Spline:
    const double *cubes  # [table, x, y, z, 64]
    int64_t sizes[3]
    double lowest_z

ctypedef struct Window:
    double start
    double end

ctypedef struct Library:
    Window cc_window
    Window conjugation_window
    Window ch_window
    CarbonAngles angles
    const double *overflow  # [P table, 3]
    Spline coordination
    Spline radical
    Spline torsion

# What a bond adds to the energy is repulsion u_i u_j − attraction v_i v_j. The solver reads only these.
ctypedef struct Link:
    double repulsion  # ½ weight_i a_ij
    double attraction  # ½ weight_i b_ij B_ij
    int64_t partner

# A site's u and v, with their first and second derivatives by its charge. v has the sign of y.
ctypedef struct Factors:
    double u[3]
    double v[3]

# The subject of every pass.
ctypedef struct Rows:
    int64_t n_kinds
    const BondType *types  # [kind, kind]
    const int32_t *classes  # per kind
    const double *exponents  # n, per kind
    const double *bending  # [kind of i, kind of k, kind of j, POWERS]
    const uint8_t *bends  # [kind of i, kind of k]: whether any of those is not 0
    const Library *library  # NULL without carbon
    int64_t n_owned  # later rows are ghosts', which only torsions need
    const int32_t *kinds  # per site
    const double *weights
    const double *positions  # [site, axis]
    const int64_t *offsets  # the full list
    const int32_t *candidates
    int64_t *starts  # row i has the bonds and links starts[i] .. stops[i]
    int64_t *stops
    Bond *bonds
    Link *links
    double *counts  # [row, class]: N^c
    double *strengths  # per row, Σ B_ij
    # Per site, with carbon: N, and K = Σ w_ik s(N_ki) over all carbons k of a carbon i.
    const double *site_counts
    const double *conjugations


cdef inline const Comb3Loops *comb3_loops() noexcept nogil:
    return <const Comb3Loops *> loops().comb3
