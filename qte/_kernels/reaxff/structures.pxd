from libc.stdint cimport int32_t, int64_t


cdef extern from "reaxff.h" nogil:
    enum:
        PADDING
        N_TERMS

    ctypedef struct General
    ctypedef struct Element
    ctypedef struct BondEntry
    ctypedef struct AngleEntry
    ctypedef struct TorsionEntry
    ctypedef struct HydrogenBondEntry

    ctypedef struct Pair:
        double squared_reach, squared_hydrogen_reach
        double has_sigma, has_pi, has_pipi, ln_r_sigma, ln_r_pi, ln_r_pipi, p_boc3, p_boc4, p_boc5
        double is_triple_stabilised, is_c2, are_light, has_torsions, has_donor

    ctypedef struct Parameters:
        const General *general
        int64_t n_kinds, n_angles, n_torsions
        const Element *elements
        const BondEntry *bonds
        const Pair *pairs
        const AngleEntry *angles
        const int32_t *angle_ranges
        const TorsionEntry *torsions
        const int32_t *torsion_places
        const HydrogenBondEntry *hydrogen_bonds
        double strong_order, least_angle_product
        bint counts_lone_atoms

    ctypedef struct Bonds:
        int32_t *partner
        double *order

    ctypedef struct Bonding:
        pass

    ctypedef struct Centre:
        pass

    ctypedef struct SiteSum:
        pass

    ctypedef struct Queue:
        pass

    ctypedef struct Acceptors:
        pass

    ctypedef struct SiteList:
        const int64_t *offsets
        const int32_t *partners

    ctypedef struct Network:
        Parameters parameters
        SiteList candidates, acceptors
        Bonds bonds
        int32_t *starts
        int32_t *stops
        int32_t *strong_stops
        Centre *centres
        const void *positions
        const int32_t *kinds
        const double *identities
        const double *weights
        double *raw_totals
        Bonding *bonding
        const double *by_total
        const double *by_raw_total
        const void *moments

    ctypedef struct Sums:
        double terms[N_TERMS]
        double virial[3][3]
        SiteSum *sites
        double *by_total
        double *by_raw_total
        void *virials
        void *moments

    ctypedef struct Rows:
        int64_t first, last, first_bond, last_bond
        Sums sums
        Queue *queues
        Acceptors acceptors

    ctypedef void (*BondPass)(const Network *, Rows *) noexcept nogil

    ctypedef struct ReaxffLoops:
        BondPass find_bonds, correct_orders, add_terms, differentiate_corrections, add_forces

    enum:
        BOND_INDICES
        BOND_NUMBERS
        ACCEPTOR_NUMBERS

    Bonds bonds_in(int32_t *indices, double *numbers, int64_t room)
    Acceptors acceptors_in(int32_t *sites, double *numbers, int64_t room)
