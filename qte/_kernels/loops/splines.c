#include "splines.h"

#ifdef __AVX2__
#define WIDTH 4 /* divides every order, which 8 would not */
#else
#define WIDTH 2
#endif
#define MAX_ORDER 12

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 12")
#define EACH_VECTOR(k) UNROLLED for (int k = 0; k < order / WIDTH; k++)
/* One copy of the body for each order, so that its loops unroll. */
#define BY_ORDER(body, ...)                     \
    (s->order == 4   ? body(*s, 4, __VA_ARGS__) \
     : s->order == 8 ? body(*s, 8, __VA_ARGS__) \
                     : body(*s, 12, __VA_ARGS__))

typedef double Vector __attribute__((vector_size(8 * WIDTH), aligned(8)));

/* `polynomials` is [falling power, point]. */
INLINE void weigh_atoms(const Stencils s, int order, const double *polynomials, const double *offsets,
                        double *weights) {
    for (int64_t n = s.first; n < s.last; n++) {
        double offset = offsets[n];
        EACH_VECTOR(k) {
            Vector sum = {0};
            UNROLLED for (int i = 0; i < order; i++)
                sum = sum * offset + ((const Vector *)(polynomials + i * order))[k];
            ((Vector *)(weights + n * order))[k] = sum;
        }
    }
}

/* Where each of an atom's rows starts within a plane. */
INLINE void find_rows(const Stencils s, int order, int64_t n, int64_t *starts) {
    int64_t row = s.corners[3 * n + 1], column = s.corners[3 * n + 2];
    UNROLLED for (int j = 0; j < order; j++) {
        starts[j] = row * s.n_columns + column;
        row = row + 1 < s.n_rows ? row + 1 : 0;
    }
}

INLINE void spread_atoms(const Stencils s, int order, const double *q, int64_t first_plane,
                         int64_t last_plane, double *mesh) {
    for (int64_t n = s.first; n < s.last; n++) {
        const double *x = s.weights[0] + n * order, *y = s.weights[1] + n * order;
        const Vector *z = (const Vector *)(s.weights[2] + n * order);
        int64_t starts[MAX_ORDER], corner = s.corners[3 * n];
        int64_t stop = corner + order < last_plane ? corner + order : last_plane;
        double charge = q[s.atoms[n]];
        find_rows(s, order, n, starts);
        for (int64_t i = corner > first_plane ? corner : first_plane; i < stop; i++) {
            double *plane = mesh + i * s.n_rows * s.n_columns;
            Vector line[MAX_ORDER / WIDTH];
            EACH_VECTOR(k) line[k] = z[k] * (charge * x[i - corner]);
            UNROLLED for (int j = 0; j < order; j++) {
                double weight = y[j];
                EACH_VECTOR(k) ((Vector *)(plane + starts[j]))[k] += line[k] * weight;
            }
        }
    }
}

INLINE void gather_atoms(const Stencils s, int order, const double *mesh, double *values) {
    for (int64_t n = s.first; n < s.last; n++) {
        const double *x = s.weights[0] + n * order, *y = s.weights[1] + n * order;
        const Vector *z = (const Vector *)(s.weights[2] + n * order);
        int64_t starts[MAX_ORDER];
        Vector line[MAX_ORDER / WIDTH] = {{0}}, sum = {0};
        find_rows(s, order, n, starts);
        for (int i = 0; i < order; i++) {
            const double *plane = mesh + (s.corners[3 * n] + i) * s.n_rows * s.n_columns;
            EACH_VECTOR(k) {
                Vector in_plane = ((const Vector *)(plane + starts[0]))[k] * y[0];
                UNROLLED for (int j = 1; j < order; j++)
                    in_plane += ((const Vector *)(plane + starts[j]))[k] * y[j];
                line[k] += in_plane * x[i];
            }
        }
        EACH_VECTOR(k) sum += line[k] * z[k];
        double value = 0;
        UNROLLED for (int lane = 0; lane < WIDTH; lane++)
            value += sum[lane];
        values[s.atoms[n]] = value;
    }
}

static void weigh(const Stencils *s, const double *polynomials, const double *offsets, double *weights) {
    BY_ORDER(weigh_atoms, polynomials, offsets, weights);
}

static void spread(const Stencils *s, const double *q, int64_t first_plane, int64_t last_plane,
                   double *mesh) {
    BY_ORDER(spread_atoms, q, first_plane, last_plane, mesh);
}

static void gather(const Stencils *s, const double *mesh, double *values) {
    BY_ORDER(gather_atoms, mesh, values);
}

const SplineLoops SPLINES = {weigh, spread, gather};
