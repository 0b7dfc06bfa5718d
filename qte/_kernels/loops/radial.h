/* A tabulated function g(r) of each pair: its values and its forces. */
#include "distances.h"

typedef struct {
    Vector t; /* position in the interval, -1/2 .. 1/2 */
    Vector c[TERMS];
} Polynomials;

/* Whole cache lines and a transposition cost less than TERMS gathers. */
INLINE Polynomials look_up(Table table, int64_t kind, const int32_t *partner_kinds, Vector r2) {
    Vector x = (root(r2) - table.origin) * table.inverse_width;
    x = choose((Mask)(r2 < table.cutoff * table.cutoff), x, splat(table.n_intervals - 1));
    Indices interval = __builtin_convertvector(x, Indices);
    /* Through memory: extracting each lane would compete with the transposition for shuffles. */
    volatile union {
        Indices all;
        uint32_t lanes[WIDTH];
    } lines = {*(const Indices *)partner_kinds * table.n_intervals + interval};
    const double *block = table.coefficients + kind * table.n_kinds * table.n_intervals * TERMS;

    Polynomials p;
    p.t = x - __builtin_convertvector(interval, Vector) - 0.5;
    UNROLLED for (int lane = 0; lane < WIDTH; lane++) {
        const double *line = block + (int64_t)lines.lanes[lane] * TERMS;
        UNROLLED for (int n = 0; n < TERMS; n += WIDTH) p.c[n + lane] = AT(line[n]);
    }
    UNROLLED for (int n = 0; n < TERMS; n += WIDTH) transpose(p.c + n);
    return p;
}

INLINE Vector value(const Polynomials *p) {
    Vector t = p->t, t2 = t * t;
    Vector low = p->c[0] + t * p->c[1] + t2 * (p->c[2] + t * p->c[3]);
    Vector high = p->c[4] + t * p->c[5] + t2 * (p->c[6] + t * p->c[7]);
    return low + t2 * t2 * high;
}

INLINE Vector slope(const Polynomials *p) {
    Vector sum = splat(0);
    UNROLLED for (int n = TERMS - 1; n > 0; n--) sum = sum * p->t + (double)n * p->c[n];
    return sum;
}

INLINE Vector pair_weights(const double *weights, int64_t i, int64_t j) {
    return smaller(splat(weights[i]), AT(weights[j]));
}

/* values = weight · g(r). Segments that lie wholly in the skin are left out, so no later pass reads them. */
static void fill(const Pairs *pairs, int64_t first, int64_t last, const double *unused_x, double *unused_y) {
    const Pairs m = *pairs;
    int64_t stop = m.offsets[first];
    for (int64_t i = first; i < last; i++) {
        Atom atom = atom_at(m.xyz, i);
        int64_t start = stop;
        Vector nearest = splat(FAR);
        for (int64_t s = m.offsets[i], end = m.offsets[i + 1]; s < end; s++) {
            Vector least = splat(FAR);
            EACH_VECTOR(k) {
                Vector r2 = separation(m.xyz, atom, m.candidates[s], k).r2;
                AT(m.values[stop * CLUSTER + k]) = r2;
                least = smaller(least, r2);
            }
            nearest = smaller(nearest, least);
            m.columns[stop] = m.candidates[s];
            stop += any_below(least, m.table.cutoff * m.table.cutoff);
        }
        m.starts[i] = start;
        m.stops[i] = stop;
        m.nearest[i] = smallest(nearest);

        for (int64_t s = start; s < stop; s++) {
            /* Asks for the next row's memory while this one computes. */
            __builtin_prefetch(m.values + (s + stop - start) * CLUSTER, 1);
            EACH_VECTOR(k) {
                int64_t j = (int64_t)m.columns[s] * CLUSTER + k;
                Polynomials p = look_up(m.table, m.kinds[i], m.kinds + j, AT(m.values[s * CLUSTER + k]));
                AT(m.values[s * CLUSTER + k]) = value(&p) * pair_weights(m.weights, i, j);
            }
        }
    }
}

/* f = -∇ Σ weight · q_i q_j g(r), laid out as xyz. */
static void forces(const Pairs *pairs, int64_t first, int64_t last, const double *q, double *f) {
    const Pairs m = *pairs;
    for (int64_t i = first; i < last; i++) {
        Atom atom = atom_at(m.xyz, i);
        Vector fx = splat(0), fy = fx, fz = fx;
        for (int64_t s = m.starts[i]; s < m.stops[i]; s++) EACH_VECTOR(k) {
            int64_t cluster = m.columns[s], j = cluster * CLUSTER + k;
            Separation d = separation(m.xyz, atom, cluster, k);
            Polynomials p = look_up(m.table, m.kinds[i], m.kinds + j, d.r2);
            Vector pull = q[i] * m.table.inverse_width * AT(q[j]) * pair_weights(m.weights, i, j) * slope(&p) /
                          root(d.r2);
            double *partner = f + cluster * 3 * CLUSTER + k;
            fx += pull * d.x, AT(partner[0]) -= pull * d.x;
            fy += pull * d.y, AT(partner[CLUSTER]) -= pull * d.y;
            fz += pull * d.z, AT(partner[2 * CLUSTER]) -= pull * d.z;
        }
        f[place(i)] += total(fx);
        f[place(i) + CLUSTER] += total(fy);
        f[place(i) + 2 * CLUSTER] += total(fz);
    }
}
