from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t


cdef extern from "loops/loops.h" nogil:
    enum:
        CLUSTER
        STRETCH
        STENCIL
        HAS_OPENMP

    ctypedef struct Table:
        const void *lines
        const void *blocks
        int64_t n_kinds
        int64_t n_intervals
        int64_t line_bits
        int64_t shift
        double scale
        double origin
        double end
        double beyond

    ctypedef struct PairList:
        const double *xyz
        const double *end_weights
        const int32_t *kinds
        int64_t n_sites
        const int64_t *offsets
        const int32_t *candidates

    ctypedef struct Matrix:
        PairList list
        Table table
        int64_t *starts
        int64_t *stops
        int32_t *columns
        uint64_t *kept
        bint float32_storage
        void *values
        double *nearest

    ctypedef struct Part:
        int64_t first
        int64_t last
        const double *x
        const float *float32_x
        const void *arguments
        double *y

    ctypedef struct Coefficients:
        const double *rows
        const double *columns
        int64_t n_vectors

    ctypedef struct PairEnergies:
        Table table
        double *plain
        double *electrostatic

    ctypedef struct Float32Fill:
        Table table
        const float *split
        const Matrix *companion

    ctypedef struct Ledger:
        void *entries
        uint64_t *emptied

    ctypedef struct Factor:
        int32_t *stencils
        float *values

    ctypedef struct LedgerRow:
        const int32_t *clusters
        int64_t length
        void *values
        bint float32_storage

    ctypedef struct SiteMap:
        const int32_t *new_sites
        const int32_t *old_sites
        double *by_site

    ctypedef void (*Pass)(const void *, const Part *) noexcept nogil

    ctypedef struct Loops:
        int64_t (*within)(const double *, int64_t, const int32_t *, int64_t, double, const double *,
                          int32_t *) noexcept nogil
        bint (*carry)(const SiteMap *, LedgerRow, LedgerRow, int32_t, uint8_t *) noexcept nogil
        Pass fill_product
        Pass fill_squares
        Pass find_nearest
        Pass forces
        Pass forces_and_virials
        Pass pair_sum
        Pass pair_sum_with_virials
        Pass product
        Pass differences
        Pass laplacian
        Pass float32_fill_product
        Pass float32_fill_squares
        Pass float32_fill_both
        Pass float32_product
        Pass float32_laplacian
        Pass normalise
        Pass normalise_transfers
        Pass record
        Pass factorise
        Pass precondition
        const void *comb3
        const void *reaxff
        const void *splines

    const Loops *loops_for(const char *instruction_set)


cdef const Loops *loops() noexcept nogil
