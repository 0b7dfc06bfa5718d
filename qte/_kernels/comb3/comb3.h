/* What Cython sees of COMB3's vector loops. `by_x` is the derivative of the energy by x, in eV and Å. */
#ifndef QTE_COMB3_H
#define QTE_COMB3_H

#include "../loops/loops.h"

#define POWERS 7 /* coefficients of a polynomial in cos θ, ascending */

enum { CARBON, METAL, ANION };            /* the classes of elements */
enum { PLAIN_ANGLE, CC_ANGLE, CH_ANGLE }; /* the forms of g */

/* The parameters of a bond from one kind to another. */
typedef struct {
    double inner, outer; /* R − D and R + D */
    double A, decay;     /* of the repulsion */
    double B[3], alpha[3];
    double beta, g[POWERS], c[4];
    double straight_bend; /* l_ijj(1) */
    int angular;
    int p_table, r_table, t_table; /* counted from 1; 0 for none */
} BondType;

/* The bond from a row's atom i to its partner j. */
typedef struct {
    const BondType *type;
    int32_t partner, kind;               /* of j */
    double unit[3], r;                   /* from i to j */
    double w, w_slope;                   /* the cutoff function and dw/dr */
    double repulsion, repulsion_slope;   /* a/w */
    double attraction, attraction_slope; /* B/w */
    double plain_fraction;               /* s in g* + s (g − g*) */
    double zeta, zeta_by_fraction;
    double order; /* b, and its derivatives by ζ, by N_i, and by each N_i^c without this bond */
    double order_by_zeta, order_by_count, order_by_class[3];
    double carbon_by_w, by_twist;
    double by_zeta, by_w, by_r, by_unit[3];
} Bond;

/* g* of lib.comb3. */
typedef struct {
    const double *cc; /* [node][G, dG/dcos θ] */
    int64_t n_steps;
    double ch[POWERS];
} CarbonAngles;

/* The cubic (r − start)² (c2 + c3 (r − start)) that takes the place of Lennard-Jones up to `end`. */
typedef struct {
    double start, end, c2, c3;
} InnerCubic;

/* The functions in a line of the long-range table, as qte/force_fields/comb3/radial.py defines them. */
enum { LINEAR_I, LINEAR_J, SQUARE_I, SQUARE_J, COULOMB, LENNARD_JONES, CORE_I, CORE_J };

/* The sums of long_range.h for each site. The last three follow the force, and the virial if there is one. */
enum { SUM_C, SUM_H, N_POTENTIALS };
enum { SUM_COULOMB = 3, SUM_VAN_DER_WAALS, SUM_BY_CORE, N_SUMS };

/* The arguments of long_range.h. */
typedef struct {
    Table table;
    const double *core_shifts; /* per site, Z less the file's */
    const uint8_t *has_shifts; /* per cluster */
    const InnerCubic *cubics;  /* [kind][kind]; NULL if no pair has van der Waals */
    double cubics_end;         /* the largest */
} LongRange;

typedef struct Comb3Loops {
    void (*sum_angles)(Bond *bonds, int64_t n, const CarbonAngles *carbon);
    void (*differentiate_angles)(Bond *bonds, int64_t n, const CarbonAngles *carbon);
    double (*bend)(Bond *bonds, int64_t n, int32_t kind, const double *polynomials, double weight);
    Pass potentials, forces, forces_and_virials;
} Comb3Loops;

#endif
