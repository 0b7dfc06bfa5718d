/* ζ_ij = Σ_{k≠j} w_ik g_ij(cos θ_jik) exp(β_ij (r_ij − r_ik)) for the n bonds of an atom i.
 *
 * With `carbon`, g is g* + s (g − g*) for the bonds that have a g*. */
#include "lanes.h"

/* g* of each lane, or g where it has none. G is a Hermite cubic between its nodes. */
INLINE Sloped carbon_shapes(const Lanes *lanes, const CarbonAngles *carbon, Vector cosine, Sloped g) {
    Vector h[POWERS];
    UNROLLED for (int n = 0; n < POWERS; n++)
        h[n] = splat(carbon->ch[n]);
    const Sloped ch = sloped_polynomial(h, cosine);
    const double step = 2.0 / carbon->n_steps;
    for (int lane = 0; lane < lanes->count; lane++) {
        const int form = lanes->bonds[lane]->type->angular;
        if (form == CH_ANGLE) g.value[lane] = ch.value[lane], g.slope[lane] = ch.slope[lane];
        if (form != CC_ANGLE) continue;
        const double place = (cosine[lane] + 1) / step;
        const int64_t node = place >= carbon->n_steps ? carbon->n_steps - 1 : place > 0 ? (int64_t)place : 0;
        const double *ends = carbon->cc + 2 * node, t = place - node, rise = ends[2] - ends[0];
        const double c1 = step * ends[1], c3 = c1 + step * ends[3] - 2 * rise, c2 = rise - c1 - c3;
        g.value[lane] = ends[0] + t * (c1 + t * (c2 + t * c3));
        g.slope[lane] = (c1 + t * (2 * c2 + 3 * t * c3)) / step;
    }
    return g;
}

/* Sets `zeta`, and its derivative by the fraction s. */
static void sum_angles(Bond *bonds, int64_t n, const CarbonAngles *carbon) {
    for (int64_t first = 0; first < n; first += WIDTH) {
        const Lanes lanes = lanes_from(bonds, first, n);
        const Vector r = GATHER(r), beta = GATHER(type->beta);
        Vector coefficients[POWERS], plain = splat(0), gap = splat(0);
        UNROLLED for (int power = 0; power < POWERS; power++)
            coefficients[power] = GATHER(type->g[power]);
        for (int64_t k = 0; k < n; k++) {
            const Vector cosine = cosines(&lanes, bonds + k);
            const Vector reach = without_own(&lanes, k, bonds[k].w * exponential(beta * (r - bonds[k].r)));
            const Sloped g = sloped_polynomial(coefficients, cosine);
            plain += reach * g.value;
            if (carbon) gap += reach * (g.value - carbon_shapes(&lanes, carbon, cosine, g).value);
        }
        for (int lane = 0; lane < lanes.count; lane++) {
            Bond *bond = lanes.bonds[lane];
            bond->zeta = plain[lane] - (1 - bond->plain_fraction) * gap[lane];
            bond->zeta_by_fraction = gap[lane];
        }
    }
}

/* Hands `by_zeta` on to `by_w`, `by_r` and `by_unit`. */
static void differentiate_angles(Bond *bonds, int64_t n, const CarbonAngles *carbon) {
    for (int64_t first = 0; first < n; first += WIDTH) {
        const Lanes lanes = lanes_from(bonds, first, n);
        const Vector r = GATHER(r), beta = GATHER(type->beta), fraction = GATHER(plain_fraction);
        const Vector by_zeta = if_below(lanes.places, splat(n), GATHER(by_zeta), splat(0));
        Vector coefficients[POWERS], by_r = splat(0), by_unit[3] = {0};
        UNROLLED for (int power = 0; power < POWERS; power++)
            coefficients[power] = GATHER(type->g[power]);
        for (int64_t k = 0; k < n; k++) {
            Bond *other = bonds + k;
            const Vector cosine = cosines(&lanes, other);
            Sloped g = sloped_polynomial(coefficients, cosine);
            if (carbon) {
                const Sloped low = carbon_shapes(&lanes, carbon, cosine, g);
                g.value = low.value + fraction * (g.value - low.value);
                g.slope = low.slope + fraction * (g.slope - low.slope);
            }
            const Vector factor = without_own(&lanes, k, by_zeta * exponential(beta * (r - other->r)));
            const Vector by_w = factor * g.value, by_gap = other->w * beta * by_w; /* by r_ij − r_ik */
            const Vector by_cosine = other->w * factor * g.slope;
            by_r += by_gap;
            other->by_r -= total(by_gap);
            other->by_w += total(by_w);
            UNROLLED for (int a = 0; a < 3; a++) {
                by_unit[a] += by_cosine * other->unit[a];
                other->by_unit[a] += total(by_cosine * lanes.unit[a]);
            }
        }
        for (int lane = 0; lane < lanes.count; lane++) {
            lanes.bonds[lane]->by_r += by_r[lane];
            UNROLLED for (int a = 0; a < 3; a++)
                lanes.bonds[lane]->by_unit[a] += by_unit[a][lane];
        }
    }
}
