/* QTE's weights, and the two passes over the QTE+ ledger p, which has a segment for each one of the list.
 * The matrix a keeps a subsequence of them: s + n walks the list and t the matrix. */
#include "fill.h"

/* a_ij ← a_ij / √(x_i + x_j). With `transfers`, then y_i = Σ a_ij p_ij, where p_ji = −p_ij. */
INLINE void scale_rows(const Pairs m, const Share w, int single, int transfers) {
    for (int64_t i = w.first; i < w.last; i++) {
        Vector sum = splat(0), xi = splat(w.x[i]);
        for (int64_t s = m.offsets[i], t = m.starts[i], end = m.offsets[i + 1]; s < end; s += STRETCH)
            EACH_BIT(n, *kept_at(&m, i, s)) {
                int64_t j = (int64_t)m.columns[t] * CLUSTER;
                fetch_ahead(single, m.values, t);
                if (transfers) fetch_ahead(single, m.ledger, s + n);
                EACH_VECTOR(k) {
                    Vector a = load(single, m.values, t * CLUSTER + k) * inverse_root(xi + AT(w.x[j + k]));
                    store(single, m.values, t * CLUSTER + k, a);
                    if (!transfers) continue;
                    Vector moved = a * load(single, m.ledger, (s + n) * CLUSTER + k);
                    sum += moved;
                    AT(w.y[j + k]) -= moved;
                }
                t++;
            }
        w.y[i] += total(sum);
    }
}

PASS(normalise, scale_rows, 0)
PASS(normalise_transfers, scale_rows, 1)

/* p_ij += a_ij (x_j − x_i), and p_ij = 0 where the overlap has gone. */
INLINE void book(const Pairs m, const Share w, int single, int unused) {
    for (int64_t i = w.first; i < w.last; i++) {
        Vector xi = splat(w.x[i]);
        for (int64_t s = m.offsets[i], t = m.starts[i], end = m.offsets[i + 1]; s < end; s += STRETCH) {
            uint64_t kept = *kept_at(&m, i, s), listed = ~(uint64_t)0 >> (STRETCH - stretch_length(s, end));
            EACH_BIT(n, kept) {
                int64_t j = (int64_t)m.columns[t] * CLUSTER, entry = (s + n) * CLUSTER;
                fetch_ahead(single, m.values, t);
                fetch_ahead(single, m.ledger, s + n);
                EACH_VECTOR(k) {
                    Vector a = load(single, m.values, t * CLUSTER + k);
                    Vector p = load(single, m.ledger, entry + k) + a * (AT(w.x[j + k]) - xi);
                    store(single, m.ledger, entry + k, if_below(splat(0), a * a, p, splat(0)));
                }
                t++;
            }
            EACH_BIT(n, listed & ~kept) EACH_VECTOR(k) store(single, m.ledger, (s + n) * CLUSTER + k, splat(0));
        }
    }
}

PASS(record, book, 0)
