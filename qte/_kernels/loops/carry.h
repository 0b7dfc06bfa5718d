/* Copies one atom's row of the ledger from an old list to a new one, whose clusters may be quite different.
 * The row is laid out by old site, and each new segment gathers its lanes from there. */
#include "floats.h"

INLINE int nonzero_lanes(Vector p) { return below(splat(0), p * p); }

/* Returns how many entries are between the atom and a site that comes after it in the new order. */
INLINE int64_t lay_out(const Carriage *c, LedgerRow old, int32_t row, uint8_t *left) {
    int64_t count = 0;
    for (int64_t s = 0; s < old.length; s++) {
        int64_t j = (int64_t)old.clusters[s] * CLUSTER, entries = 0, later = 0;
        EACH_VECTOR(k) {
            Vector p = AT(c->by_site[j + k]) = load(old.single, old.values, s * CLUSTER + k);
            entries |= nonzero_lanes(p) << k;
        }
        EACH_FLOATS(k) later |= lanes_of(FLOAT_BITS_AT(c->twins, j + k) > row) << k;
        left[s] = entries & ~later;
        count += __builtin_popcount(entries & later);
    }
    return count;
}

#define GATHERED(lane, origins) by_site[(origins)[lane]]

/* Returns how many entries it found. */
INLINE int64_t gather(const Carriage *c, LedgerRow new, int32_t row) {
    double *by_site = c->by_site;
    int64_t count = 0;
    for (int64_t j = row - row % CLUSTER; j <= row; j++) by_site[c->origins[j]] = 0;
    for (int64_t s = 0; s < new.length; s++) EACH_VECTOR(k) {
        Vector p = {LANES(GATHERED, c->origins + (int64_t)new.clusters[s] * CLUSTER + k)};
        store(new.single, new.values, s * CLUSTER + k, p);
        count += __builtin_popcount(nonzero_lanes(p));
    }
    return count;
}

/* `left` gets a bit for each old entry that now belongs in another row. Returns whether all others are placed. */
static int carry(const Carriage *carriage, LedgerRow old, LedgerRow new, int32_t row, uint8_t *left) {
    const Carriage c = *carriage;
    int64_t expected = lay_out(&c, old, row, left), found = gather(&c, new, row);
    for (int64_t s = 0; s < old.length; s++)
        EACH_VECTOR(k) AT(c.by_site[(int64_t)old.clusters[s] * CLUSTER + k]) = splat(0);
    return found == expected;
}
