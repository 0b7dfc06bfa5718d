/* weight · ½ Σ_j Σ_{k≠j} w_ij w_ik l_ijk(cos θ_jik), over the bonds k of one kind among the n of an atom i.
 *
 * `polynomials` is [kind of j][POWERS], with the mean of l_ijk and l_ikj. Each angle then has the same term
 * from both its bonds, so after all kinds, j has its whole derivative and k needs none. */
#include "lanes.h"

static double bend(Bond *bonds, int64_t n, int32_t kind, const double *polynomials, double weight) {
    double energy = 0;
    for (int64_t first = 0; first < n; first += WIDTH) {
        const Lanes lanes = lanes_from(bonds, first, n);
        Vector coefficients[POWERS], sum = splat(0), turn[3] = {0};
        UNROLLED for (int power = 0; power < POWERS; power++)
            coefficients[power] = BY_LANE(polynomials[lanes.bonds[lane]->kind * POWERS + power]);
        for (int64_t k = 0; k < n; k++) {
            if (bonds[k].kind != kind) continue;
            const Vector w = without_own(&lanes, k, splat(weight * bonds[k].w));
            const Sloped l = sloped_polynomial(coefficients, cosines(&lanes, bonds + k));
            sum += w * l.value;
            UNROLLED for (int a = 0; a < 3; a++)
                turn[a] += w * l.slope * bonds[k].unit[a];
        }
        for (int lane = 0; lane < lanes.count; lane++) {
            Bond *bond = lanes.bonds[lane];
            energy += bond->w * sum[lane] / 2;
            bond->by_w += sum[lane];
            UNROLLED for (int a = 0; a < 3; a++)
                bond->by_unit[a] += bond->w * turn[a][lane];
        }
    }
    return energy;
}
