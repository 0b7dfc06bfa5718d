from libc.stdint cimport int32_t, int64_t


cdef extern from "loops/loops.h" nogil:
    enum:
        CLUSTER
        HAS_OPENMP

    ctypedef struct Table:
        const double *coefficients
        int32_t n_kinds
        int32_t n_intervals
        double origin
        double inverse_width
        double cutoff

    ctypedef struct Pairs:
        const double *xyz
        const double *weights
        const int32_t *kinds
        Table table
        const int64_t *offsets
        const int32_t *candidates
        int64_t *starts
        int64_t *stops
        int32_t *columns
        double *values
        double *nearest
        double *ledger

    ctypedef void (*Pass)(const Pairs *, int64_t, int64_t, const double *, double *) noexcept nogil

    ctypedef struct Loops:
        int64_t (*within)(const double *, int64_t, const int32_t *, int64_t, double, int32_t *) noexcept nogil
        Pass fill
        Pass forces
        Pass product
        Pass laplacian
        Pass squares
        Pass normalise
        Pass transfers
        Pass record

    const Loops *loops_for(const char *instruction_set)


cdef const Loops *loops() noexcept nogil
