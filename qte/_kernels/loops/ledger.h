/* QTE's weights, and the two passes over the QTE+ ledger p, which has a segment for each one of the list.
 * The matrix a keeps a subsequence of them: s + n walks the list and t the matrix.
 * A pair's term is computed in the precision that it is stored in, and summed in doubles: both its atoms get
 * the same number, so charge is conserved whatever the rounding. */
#include "fill.h"

/* a ← a / √sums on one segment. With a ledger, `moved` gets a p, in the same type. */
INLINE void scale_segment(int single, void *a, const Vector sums[VECTORS], const void *p, void *moved) {
    if (single) EACH_FLOATS(k) {
        Floats scaled = FLOATS_AT(a, k) *= float_inverse_root(narrowed(sums, k));
        if (moved) FLOATS_AT(moved, k) = scaled * FLOATS_AT(p, k);
    } else EACH_VECTOR(k) {
        Vector scaled = load(0, a, k) * inverse_root(sums[k / WIDTH]);
        store(0, a, k, scaled);
        if (moved) store(0, moved, k, scaled * load(0, p, k));
    }
}

/* a_ij ← a_ij / √(x_i + x_j). With `transfers`, then y_i = Σ a_ij p_ij, where p_ji = −p_ij. */
INLINE void scale_rows(const Pairs m, const Share w, int single, int transfers) {
    for (int64_t i = w.first; i < w.last; i++) {
        Sum sum = {0};
        Vector xi = splat(w.x[i]);
        for (int64_t s = m.offsets[i], t = m.starts[i], end = m.offsets[i + 1]; s < end; s += STRETCH)
            EACH_BIT(n, *kept_at(&m, i, s)) {
                int64_t j = (int64_t)m.columns[t] * CLUSTER;
                void *a = segment_at(single, m.values, t);
                Vector sums[VECTORS], moved[VECTORS];
                fetch_ahead(single, m.values, t++);
                EACH_VECTOR(k) sums[k / WIDTH] = xi + AT(w.x[j + k]);
                if (!transfers) {
                    scale_segment(single, a, sums, NULL, NULL);
                    continue;
                }
                fetch_ahead(single, m.ledger, s + n);
                scale_segment(single, a, sums, segment_at(single, m.ledger, s + n), moved);
                EACH_VECTOR(k) {
                    PART(sum, k) += load(single, moved, k);
                    AT(w.y[j + k]) -= load(single, moved, k);
                }
            }
        w.y[i] += summed(sum);
    }
}

PASS(normalise, scale_rows, 0)
PASS(normalise_transfers, scale_rows, 1)

/* p += a · rises on one segment, and p = 0 where a = 0. */
INLINE void book_segment(int single, const void *a, const Vector rises[VECTORS], void *p) {
    if (single) EACH_FLOATS(k) {
        Floats weight = FLOATS_AT(a, k), booked = FLOATS_AT(p, k) + weight * narrowed(rises, k);
        FLOATS_AT(p, k) = choose_floats(weight != 0, booked, splat_float(0));
    } else EACH_VECTOR(k) {
        Vector weight = load(0, a, k), booked = load(0, p, k) + weight * rises[k / WIDTH];
        store(0, p, k, if_below(splat(0), weight * weight, booked, splat(0)));
    }
}

/* p_ij += a_ij (x_j − x_i), and p_ij = 0 where the overlap has gone. */
INLINE void book(const Pairs m, const Share w, int single, int unused) {
    for (int64_t i = w.first; i < w.last; i++) {
        Vector xi = splat(w.x[i]);
        for (int64_t s = m.offsets[i], t = m.starts[i], end = m.offsets[i + 1]; s < end; s += STRETCH) {
            uint64_t kept = *kept_at(&m, i, s), listed = ~(uint64_t)0 >> (STRETCH - stretch_length(s, end));
            EACH_BIT(n, kept) {
                int64_t j = (int64_t)m.columns[t] * CLUSTER;
                Vector rises[VECTORS];
                fetch_ahead(single, m.values, t);
                fetch_ahead(single, m.ledger, s + n);
                EACH_VECTOR(k) rises[k / WIDTH] = AT(w.x[j + k]) - xi;
                book_segment(single, segment_at(single, m.values, t++), rises, segment_at(single, m.ledger, s + n));
            }
            EACH_BIT(n, listed & ~kept) EACH_VECTOR(k) store(single, m.ledger, (s + n) * CLUSTER + k, splat(0));
        }
    }
}

PASS(record, book, 0)
