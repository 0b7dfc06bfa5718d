/* QTE's weights, and the two passes over the QTE+ ledger p, which has a segment for each one of the list.
 * The matrix a keeps those of them that `kept_at` marks.
 * A pair's term is computed in the precision that it is stored in, and summed in doubles: both its atoms get
 * the same number, so charge is conserved whatever the rounding. */
#include "fill.h"
#include "float32_vector.h"

/* a ← a / √(x_i + x_j) on one segment. With `transfers`, `moved` gets a p. */
INLINE void scale_segment(const Part *w, int is_float32, int transfers, double xi, int64_t j, void *a,
                          const void *p, Vector moved[VECTORS]) {
    if (is_float32)
        EACH_FLOATS(k) {
            Floats scaled = FLOATS_AT(a, k) *= float_inverse_root((float)xi + FLOATS_AT(w->float32_x, j + k));
            if (transfers) widen(scaled * FLOATS_AT(p, k), moved, k);
        }
    else
        EACH_VECTOR(k) {
            Vector scaled = load(0, a, k) * inverse_root(xi + AT(w->x[j + k]));
            store(0, a, k, scaled);
            if (transfers) moved[k / WIDTH] = scaled * load(0, p, k);
        }
}

/* a_ij ← a_ij / √(x_i + x_j), from `float32_x` if a is in floats.
 * With `transfers`, then y_i = Σ a_ij p_ij, where p_ji = −p_ij. */
INLINE void scale_rows(const Matrix m, const Part w, int is_float32, int transfers) {
    const Ledger ledger = transfers ? *(const Ledger *)w.arguments : (Ledger){0};
    for (int64_t i = w.first; i < w.last; i++) {
        Sum sum = {0};
        const double xi = is_float32 ? w.float32_x[i] : w.x[i];
        const int32_t *column = m.columns + m.starts[i];
        void *a = segment_at(is_float32, m.values, m.starts[i]);
        for (int64_t s = m.list.offsets[i], end = m.list.offsets[i + 1]; s < end; s += STRETCH) {
            void *stretch = transfers ? segment_at(is_float32, ledger.entries, s) : NULL;
            EACH_BIT(n, *kept_at(&m, i, s)) {
                int64_t j = (int64_t)*column++ * CLUSTER;
                double *y = w.y + j;
                Vector moved[VECTORS];
                fetch_ahead(is_float32, a, 0);
                if (transfers) {
                    fetch_ahead(is_float32, stretch, n);
                    scale_segment(&w, is_float32, 1, xi, j, a, segment_at(is_float32, stretch, n), moved);
                    EACH_VECTOR(k) {
                        PART(sum, k) += moved[k / WIDTH];
                        AT(y[k]) -= moved[k / WIDTH];
                    }
                } else
                    scale_segment(&w, is_float32, 0, xi, j, a, NULL, NULL);
                a = segment_at(is_float32, a, 1);
            }
        }
        w.y[i] += summed(sum);
    }
}

PASS(normalise, scale_rows, 0)
PASS(normalise_transfers, scale_rows, 1)

/* p += a · rises on one segment, and p = 0 where a = 0. */
INLINE void book_segment(int is_float32, const void *a, const Vector rises[VECTORS], void *p) {
    if (is_float32)
        EACH_FLOATS(k) {
            Floats weight = FLOATS_AT(a, k), booked = FLOATS_AT(p, k) + weight * narrowed(rises, k);
            FLOATS_AT(p, k) = choose_floats(weight != 0, booked, splat_float(0));
        }
    else
        EACH_VECTOR(k) {
            Vector weight = load(0, a, k), booked = load(0, p, k) + weight * rises[k / WIDTH];
            store(0, p, k, if_below(splat(0), weight * weight, booked, splat(0)));
        }
}

/* p_ij += a_ij (x_j − x_i), and p_ij = 0 where the overlap has gone. */
INLINE void book(const Matrix m, const Part w, int is_float32, int unused) {
    const Ledger ledger = *(const Ledger *)w.arguments;
    for (int64_t i = w.first; i < w.last; i++) {
        Vector xi = splat(w.x[i]);
        const int32_t *column = m.columns + m.starts[i];
        void *a = segment_at(is_float32, m.values, m.starts[i]);
        for (int64_t s = m.list.offsets[i], end = m.list.offsets[i + 1]; s < end; s += STRETCH) {
            uint64_t kept = *kept_at(&m, i, s), listed = ~(uint64_t)0 >> (STRETCH - stretch_length(s, end));
            uint64_t *emptied = ledger.emptied + stretch_at(i, s);
            void *stretch = segment_at(is_float32, ledger.entries, s);
            EACH_BIT(n, kept) {
                const double *x = w.x + (int64_t)*column++ * CLUSTER;
                Vector rises[VECTORS];
                fetch_ahead(is_float32, a, 0);
                fetch_ahead(is_float32, stretch, n);
                EACH_VECTOR(k) rises[k / WIDTH] = AT(x[k]) - xi;
                book_segment(is_float32, a, rises, segment_at(is_float32, stretch, n));
                a = segment_at(is_float32, a, 1);
            }
            EACH_BIT(n, listed & ~kept & ~*emptied)
                EACH_VECTOR(k) store(is_float32, stretch, n * CLUSTER + k, splat(0));
            *emptied = ~kept;
        }
    }
}

PASS(record, book, 0)
