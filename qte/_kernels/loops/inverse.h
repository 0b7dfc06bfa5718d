/* The factorised sparse approximate inverse H⁻¹ ≈ GᵀG (FSAI; Kolotilina and Yeremin).
 *
 * Row i of G is the last row of the inverse Cholesky factor of H on a stencil: the nearest sites in
 * row i of the half list, then i itself. The half list is triangular on the infinite lattice, so G is too. */
#include "distances.h"
#include "table.h"

#define STENCIL_REACH 5.5 /* Å */
#define LAST (STENCIL - 1)
#define ACROSS(k, start) _Pragma("GCC unroll 12") for (int k = start; k < STENCIL; k += WIDTH)

typedef double Row[STENCIL] __attribute__((aligned(64)));
typedef double Distances[CLUSTER] __attribute__((aligned(64))); /* r² */

INLINE int count_below(Distances *near, int n_near, double limit) {
    int count = 0;
    for (int n = 0; n < n_near; n++)
        EACH_VECTOR(k) count += __builtin_popcount(below(AT(near[n][k]), splat(limit)));
    return count;
}

/* Sites without a diagonal are left out. Returns where the stencil starts; it ends at LAST. */
INLINE int choose_stencil(const Matrix *m, int64_t i, const double *diagonal, int32_t *sites) {
    Atom atom = atom_at(m->list.xyz, i);
    Distances near[STRETCH];
    int32_t clusters[STRETCH];
    double limit = STENCIL_REACH * STENCIL_REACH, step = limit;
    int n_near = 0, first = LAST;
    for (int64_t s = m->starts[i]; s < m->stops[i] && n_near < STRETCH; s++) {
        int64_t cluster = clusters[n_near] = m->columns[s], inside = 0;
        EACH_VECTOR(k) {
            Vector r2 = separation(m->list.xyz, atom, cluster, k, 1).r2;
            r2 = AT(near[n_near][k]) =
                if_below(splat(0), AT(diagonal[cluster * CLUSTER + k]), r2, splat(FAR));
            inside |= below(r2, splat(limit));
        }
        if (__builtin_expect(inside, 0)) n_near++;
    }
    if (count_below(near, n_near, limit) > LAST) {
        limit = 0;
        for (int n = 0; n < 7; n++)
            step /= 2, limit += step * (count_below(near, n_near, limit + step) <= LAST);
    }
    for (int n = 0; n < STENCIL; n++) sites[n] = i;
    for (int n = 0; n < n_near; n++)
        EACH_VECTOR(k)
            EACH_BIT(lane, below(AT(near[n][k]), splat(limit)))
                sites[--first] = clusters[n] * CLUSTER + k + lane;
    return first;
}

/* The upper triangle of H on the stencil. */
INLINE void stencil_matrix(const Matrix *m, const int32_t *sites, int first, const double *diagonal, Row *h) {
    Row xyz[3];
    int64_t blocks[STENCIL];
    Queued queue[STENCIL][STENCIL / CLUSTER];
    for (int n = 0; n < STENCIL; n++) {
        Atom atom = atom_at(m->list.xyz, sites[n]);
        xyz[0][n] = atom.x, xyz[1][n] = atom.y, xyz[2][n] = atom.z;
        blocks[n] = ((const int64_t *)m->table.blocks)[sites[n]];
    }
    UNROLLED for (int c = 0; c < STENCIL; c += CLUSTER) {
        for (int n = first; n < c + CLUSTER; n++)
            EACH_VECTOR(k) {
                Vector dx = AT(xyz[0][c + k]) - xyz[0][n], dy = AT(xyz[1][c + k]) - xyz[1][n];
                Vector dz = AT(xyz[2][c + k]) - xyz[2][n];
                enqueue(m->table, &queue[n][c / CLUSTER], k, dx * dx + dy * dy + dz * dz, blocks + c);
            }
        for (int n = first; n < c + CLUSTER; n++)
            EACH_VECTOR(k)
                AT(h[n][c + k]) =
                    value(look_up(m->table, m->list.kinds[sites[n]], &queue[n][c / CLUSTER], k));
    }
    for (int n = first; n < STENCIL; n++) h[n][n] = diagonal[sites[n]];
}

/* Gaussian elimination. Leaves the rows of H = Uᵀ D U in `u`, and returns the last 1/D, or 0 if that fails.
 * H need be definite only at fixed total charge, so where a pivot fails, its site is dropped. */
INLINE double eliminate(Row *h, int first, Row *u) {
    double inverse_pivot = 0;
    UNROLLED for (int c = 0; c < STENCIL; c += CLUSTER)
        for (int row = first > c ? first : c; row < c + CLUSTER; row++) {
            Vector sum[STENCIL / WIDTH];
            double least = 1e-3 * h[row][row];
            ACROSS(k, c) sum[k / WIDTH] = AT(h[row][k]);
            for (int n = first; n < row; n++)
                ACROSS(k, c) sum[k / WIDTH] -= u[n][row] * AT(h[n][k]);
            ACROSS(k, c) AT(h[row][k]) = sum[k / WIDTH];
            inverse_pivot = h[row][row] > least ? 1 / h[row][row] : 0;
            ACROSS(k, c) AT(u[row][k]) = sum[k / WIDTH] * inverse_pivot;
        }
    return inverse_pivot;
}

/* x holds the diagonal of H. */
static void factorise(const void *matrix, const Part *part) {
    const Matrix m = *(const Matrix *)matrix;
    const Factor factor = *(const Factor *)part->arguments;
    for (int64_t i = part->first; i < part->last; i++) {
        int32_t *sites = factor.stencils + i * STENCIL;
        Row h[STENCIL], u[STENCIL], g = {0};
        int first = choose_stencil(&m, i, part->x, sites);
        stencil_matrix(&m, sites, first, part->x, h);
        double inverse_pivot = eliminate(h, first, u);
        g[LAST] = __builtin_sqrt(inverse_pivot ? inverse_pivot : 1 / part->x[i]);
        for (int k = LAST; inverse_pivot && k > first; k--)
            for (int n = k - 1; n >= first; n--) g[n] -= u[n][k] * g[k];
        for (int n = 0; n < STENCIL; n++) factor.values[i * STENCIL + n] = g[n];
    }
}

#define PICKED(lane, array) array[sites[k + lane]]

/* y = GᵀG x, plus a little of its diagonal: folded onto a tiny cell, G could be singular. */
static void precondition(const void *matrix, const Part *part) {
    const Factor factor = *(const Factor *)part->arguments;
    const double *x = part->x;
    double *y = part->y;
    for (int64_t i = part->first; i < part->last; i++) {
        const int32_t *sites = factor.stencils + i * STENCIL;
        double g[STENCIL];
        Vector sums = {0};
        ACROSS(k, 0) AT(g[k]) = load(1, factor.values, i * STENCIL + k);
        ACROSS(k, 0) sums += AT(g[k]) * (Vector){LANES(PICKED, x)};
        double sum = total(sums);
        ACROSS(k, 0) { /* where a short stencil repeats i, the last store is the one that counts */
            Vector raised = (Vector){LANES(PICKED, y)} + AT(g[k]) * sum;
            UNROLLED for (int lane = 0; lane < WIDTH; lane++)
                y[sites[k + lane]] = raised[lane];
        }
        y[i] += 1e-4 * g[LAST] * g[LAST] * x[i];
    }
}
