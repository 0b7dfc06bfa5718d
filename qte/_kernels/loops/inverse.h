/* The factorised sparse approximate inverse H⁻¹ ≈ GᵀG (FSAI; Kolotilina and Yeremin).
 *
 * Row i of G is the last row of the inverse Cholesky factor of H on a stencil: the nearest sites in
 * row i of the half list, then i itself. The half list is triangular on the infinite lattice, so G is too. */
#include "distances.h"
#include "table.h"

#define STENCIL_REACH 5.5 /* Å */
#define LAST (STENCIL - 1)

/* Sites without a diagonal are left out. Returns where the stencil starts; it ends at LAST. */
INLINE int choose_stencil(const Pairs *m, int64_t i, const double *diagonal, int32_t *sites) {
    Atom atom = atom_at(m->xyz, i);
    double distances[STENCIL], limit = STENCIL_REACH * STENCIL_REACH;
    int first = LAST;
    for (int64_t s = m->starts[i]; s < m->stops[i]; s++) EACH_VECTOR(k) {
        Vector r2 = separation(m->xyz, atom, m->columns[s], k).r2;
        for (int lanes = below(r2, splat(limit)); lanes; lanes &= lanes - 1) {
            int lane = __builtin_ctz(lanes), site = m->columns[s] * CLUSTER + k + lane, n;
            if (r2[lane] >= limit || diagonal[site] <= 0) continue;
            for (n = first -= first > 0; n + 1 < LAST && distances[n + 1] > r2[lane]; n++)
                distances[n] = distances[n + 1], sites[n] = sites[n + 1];
            distances[n] = r2[lane], sites[n] = site;
            if (first == 0) limit = distances[0];
        }
    }
    for (int n = 0; n < first; n++) sites[n] = i;
    sites[LAST] = i;
    return first;
}

/* The upper triangle of H on the stencil. */
INLINE void stencil_matrix(const Pairs *m, const int32_t *sites, int first, const double *diagonal,
                           double h[STENCIL][STENCIL]) {
    double xyz[3][STENCIL];
    int64_t blocks[STENCIL];
    for (int n = 0; n < STENCIL; n++) {
        Atom atom = atom_at(m->xyz, sites[n]);
        xyz[0][n] = atom.x, xyz[1][n] = atom.y, xyz[2][n] = atom.z, blocks[n] = m->blocks[sites[n]];
    }
    for (int n = first; n < STENCIL; n++) {
        for (int k = n / WIDTH * WIDTH; k < STENCIL; k += WIDTH) {
            Vector dx = AT(xyz[0][k]) - xyz[0][n], dy = AT(xyz[1][k]) - xyz[1][n], dz = AT(xyz[2][k]) - xyz[2][n];
            Vector x = argument(m->table, dx * dx + dy * dy + dz * dz);
            Quintics p = look_up_at(m->table, m->kinds[sites[n]], BITS_AT(blocks[k]), x);
            AT(h[n][k]) = if_below(x, splat(m->table.end), value(p));
        }
        h[n][n] = diagonal[sites[n]];
    }
}

/* x holds the diagonal of H. */
static void factorise(const Pairs *pairs, const Share *share) {
    for (int64_t i = share->first; i < share->last; i++) {
        int32_t *sites = pairs->stencils + i * STENCIL;
        double h[STENCIL][STENCIL] __attribute__((aligned(64))), inverse_pivots[STENCIL] = {0}, g[STENCIL] = {0};
        int first = choose_stencil(pairs, i, share->x, sites);
        stencil_matrix(pairs, sites, first, share->x, h);

        /* H need be definite only at fixed total charge. Where a pivot fails, its site is dropped. */
        for (int n = first; n < STENCIL; n++) {
            inverse_pivots[n] = h[n][n] > 1e-3 * share->x[sites[n]] ? 1 / h[n][n] : 0;
            for (int row = n + 1; row < STENCIL; row++) {
                double factor = h[n][row] * inverse_pivots[n];
                for (int k = row / WIDTH * WIDTH; k < STENCIL; k += WIDTH) AT(h[row][k]) -= factor * AT(h[n][k]);
            }
        }
        int definite = inverse_pivots[LAST] > 0;
        g[LAST] = __builtin_sqrt(definite ? inverse_pivots[LAST] : 1 / share->x[i]);
        for (int n = LAST - 1; definite && n >= first; n--) {
            double sum = 0;
            for (int k = LAST; k > n; k--) sum += h[n][k] * g[k];
            g[n] = -sum * inverse_pivots[n];
        }
        for (int n = 0; n < STENCIL; n++) pairs->factors[i * STENCIL + n] = g[n];
    }
}

/* y = GᵀG x, plus a little of its diagonal: folded onto a tiny cell, G could be singular. */
static void precondition(const Pairs *pairs, const Share *share) {
    const double *x = share->x;
    double *y = share->y;
    for (int64_t i = share->first; i < share->last; i++) {
        const int32_t *sites = pairs->stencils + i * STENCIL;
        double g[STENCIL], sums[4] = {0};
        UNROLLED for (int k = 0; k < STENCIL; k += WIDTH) AT(g[k]) = load(1, pairs->factors, i * STENCIL + k);
        _Pragma("GCC unroll 24") for (int n = 0; n < STENCIL; n++) sums[n % 4] += g[n] * x[sites[n]];
        double sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
        _Pragma("GCC unroll 24") for (int n = 0; n < STENCIL; n++) y[sites[n]] += g[n] * sum;
        y[i] += 1e-4 * g[LAST] * g[LAST] * x[i];
    }
}
