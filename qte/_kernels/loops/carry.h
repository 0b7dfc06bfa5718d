/* Copies one atom's row of the ledger from an old list to a new one, whose clusters may be quite different.
 * The row is laid out by old site, and each new segment gathers its lanes from there. */
#include "float32_vector.h"

INLINE int nonzero_lanes(Vector p) { return below(splat(0), p * p); }

/* Returns how many entries are between the atom and a site that comes after it in the new order. */
INLINE int64_t lay_out(const SiteMap *c, LedgerRow old, int32_t row, uint8_t *left) {
    int64_t count = 0;
    for (int64_t s = 0; s < old.length; s++) {
        int64_t j = (int64_t)old.clusters[s] * CLUSTER, entries = 0, later = 0;
        EACH_VECTOR(k) {
            Vector p = AT(c->by_site[j + k]) = load(old.float32_storage, old.values, s * CLUSTER + k);
            entries |= nonzero_lanes(p) << k;
        }
        EACH_FLOATS(k) later |= lanes_of(FLOAT_BITS_AT(c->new_sites, j + k) > row) << k;
        left[s] = entries & ~later;
        count += __builtin_popcount(entries & later);
    }
    return count;
}

#define GATHERED(lane, old_sites) by_site[(old_sites)[lane]]

/* Returns how many entries it found. */
INLINE int64_t gather(const SiteMap *c, LedgerRow new, int32_t row) {
    double *by_site = c->by_site;
    int64_t count = 0;
    for (int64_t j = row - row % CLUSTER; j <= row; j++) by_site[c->old_sites[j]] = 0;
    for (int64_t s = 0; s < new.length; s++)
        EACH_VECTOR(k) {
            Vector p = {LANES(GATHERED, c->old_sites + (int64_t)new.clusters[s] * CLUSTER + k)};
            store(new.float32_storage, new.values, s * CLUSTER + k, p);
            count += __builtin_popcount(nonzero_lanes(p));
        }
    return count;
}

/* `left` gets a bit for each old entry that now belongs in another row. Returns whether all others are placed. */
static int carry(const SiteMap *site_map, LedgerRow old, LedgerRow new, int32_t row, uint8_t *left) {
    const SiteMap c = *site_map;
    int64_t expected = lay_out(&c, old, row, left), found = gather(&c, new, row);
    for (int64_t s = 0; s < old.length; s++)
        EACH_VECTOR(k) AT(c.by_site[(int64_t)old.clusters[s] * CLUSTER + k]) = splat(0);
    return found == expected;
}
