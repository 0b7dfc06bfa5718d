/* The two passes over the QTE+ ledger p, which has a segment for each one of the list.
 * The matrix a keeps a subsequence of them: s walks the list and t the matrix. */
#include "vector.h"

/* y_i = Σ a_ij p_ij, with p_ji = −p_ij */
static void transfers(const Pairs *pairs, int64_t first, int64_t last, const double *unused_x, double *y) {
    const Pairs m = *pairs;
    for (int64_t i = first; i < last; i++) {
        Vector sum = splat(0);
        for (int64_t s = m.offsets[i], t = m.starts[i], stop = m.stops[i]; t < stop; s++, t++) {
            while (m.candidates[s] != m.columns[t]) s++;
            fetch_ahead(m.values + t * CLUSTER);
            fetch_ahead(m.ledger + s * CLUSTER);
            EACH_VECTOR(k) {
                Vector moved = AT(m.values[t * CLUSTER + k]) * AT(m.ledger[s * CLUSTER + k]);
                sum += moved;
                AT(y[(int64_t)m.columns[t] * CLUSTER + k]) -= moved;
            }
        }
        y[i] += total(sum);
    }
}

/* p_ij += a_ij (u_j − u_i), and p_ij = 0 where the overlap has gone. */
static void record(const Pairs *pairs, int64_t first, int64_t last, const double *u, double *unused_y) {
    const Pairs m = *pairs;
    for (int64_t i = first; i < last; i++)
        for (int64_t s = m.offsets[i], t = m.starts[i], end = m.offsets[i + 1]; s < end; s++) {
            double *p = m.ledger + s * CLUSTER;
            fetch_ahead(m.values + t * CLUSTER);
            fetch_ahead(p);
            if (t == m.stops[i] || m.candidates[s] != m.columns[t]) {
                EACH_VECTOR(k) AT(p[k]) = splat(0);
                continue;
            }
            EACH_VECTOR(k) {
                Vector a = AT(m.values[t * CLUSTER + k]), uj = AT(u[(int64_t)m.columns[t] * CLUSTER + k]);
                AT(p[k]) = choose((Mask)(a != 0.0), AT(p[k]) + a * (uj - u[i]), splat(0));
            }
            t++;
        }
}
