/* What Cython sees of the loops for ReaxFF's bonded terms.
 *
 * Each atom has a row of its own bonds, so a bond stands twice, and the energy is Σ weight_i E_i over the
 * owned atoms. The terms add up derivatives of that energy: `by_x` is ∂E/∂x. Two last passes take them back
 * through the bond orders to forces. A thread writes only to its own rows and its own `Sums`. */
#ifndef QTE_REAXFF_H
#define QTE_REAXFF_H

#include "parameters.h"

#define PADDING 8 /* room behind the bonds of some rows, and behind other arrays, for a last vector */
#define QUEUE 64  /* angles or torsions of one entry that are evaluated together */

enum {
    BOND,
    COORDINATION,
    LONE_PAIR,
    ANGLE,
    PENALTY,
    COALITION,
    HYDROGEN_BOND,
    TORSION,
    CONJUGATION,
    N_TERMS
};

/* The derivatives by a bond's order, and by its vector at fixed orders. */
typedef struct {
    double by_x, by_y, by_z, by_order;
} Slopes;

/* By bond. A raw order is that of the distance alone, before the corrections. */
typedef struct {
    int32_t *centre, *partner;           /* sites */
    int32_t *pair;                       /* of kinds */
    int32_t *strong;                     /* from a row's start on: its strong bonds */
    double *x, *y, *z, *length;          /* the unit vector towards the partner, and the distance */
    double *raw_order, *order_slope;     /* B′ and dB′/dr */
    double *order, *pi, *pipi;           /* the last two are raw until they are corrected in place */
    double *ln_pi_slope, *ln_pipi_slope; /* d ln π′/dr and d ln ππ′/dr */
    double *by_pi, *by_pipi, *by_length;
    Slopes *slopes;
} Bonds;

enum { BOND_INDICES = 4, BOND_NUMBERS = 18 };

/* Lays the arrays out one after the other, each with this much room. */
static inline Bonds bonds_in(int32_t *indices, double *numbers, int64_t room) {
    Bonds b = {indices, indices + room, indices + 2 * room, indices + 3 * room, .slopes = (Slopes *)numbers};
    double **arrays[BOND_NUMBERS - 4] = {
        &b.x,  &b.y,    &b.z,           &b.length,        &b.raw_order, &b.order_slope, &b.order,
        &b.pi, &b.pipi, &b.ln_pi_slope, &b.ln_pipi_slope, &b.by_pi,     &b.by_pipi,     &b.by_length,
    };
    for (int n = 4; n < BOND_NUMBERS; n++) *arrays[n - 4] = numbers + n * room;
    return b;
}

/* An atom's bonding, of which its ghosts get copies. */
typedef struct {
    double total;              /* S, the sum of its bond orders */
    double missing_lone_pairs; /* L = (valence electrons − valence)/2 − n */
    double missing_slope;      /* dL/dS */
} Bonding;

/* How far an owned atom's π bonds and lone pairs close its angles. See angles.h. */
typedef struct {
    double closing, slope_by_pi, slope_by_total, slope_by_eighth_powers;
    double energy, by_total, by_closing, unused; /* summed over its angles */
} Centre;

/* A list with the skin: site i has the sites partners[offsets[i] .. offsets[i + 1]). */
typedef struct {
    const int64_t *offsets;
    const int32_t *partners;
} SiteList;

typedef struct {
    Parameters parameters;
    SiteList candidates, acceptors;
    Bonds bonds;
    int32_t *starts, *stops, *strong_stops; /* of each site's row of bonds */
    Centre *centres;
    /* By site. */
    const double (*positions)[3];
    const int32_t *kinds;
    const double *identities; /* equal for an atom and its periodic images */
    const double *weights;
    double *raw_totals;
    Bonding *bonding;
    const double *by_total, *by_raw_total; /* summed over all threads and ghosts */
    const double (*moments)[3];            /* likewise */
} Network;

typedef struct {
    double force[3], energy;
} SiteSum;

/* One thread's sums. The arrays are by site. */
typedef struct {
    double terms[N_TERMS], virial[3][3];
    SiteSum *sites;
    double *by_total, *by_raw_total;
    /* These two are NULL unless the virial is wanted by atom. See forces.h. */
    double (*virials)[3][3];
    double (*moments)[3];
} Sums;

/* What waits to be evaluated: the two bonds and the centre of each angle, or the three bonds of each torsion. */
typedef struct {
    int32_t members[3][QUEUE], count;
} Queue;

/* The acceptors around one hydrogen. */
typedef struct {
    int32_t *site;
    double *x, *y, *z, *by_x, *by_y, *by_z, *energy;
} Acceptors;

enum { ACCEPTOR_NUMBERS = 7 };

static inline Acceptors acceptors_in(int32_t *sites, double *x, int64_t room) {
    return (Acceptors){sites,        x,           x + room, x + 2 * room, x + 3 * room, x + 4 * room,
                       x + 5 * room, x + 6 * room};
}

/* One thread's part of a pass. */
typedef struct {
    int64_t first, last;           /* rows */
    int64_t first_bond, last_bond; /* theirs */
    Sums sums;
    Queue *queues; /* one for each entry; empty between passes */
    Acceptors acceptors;
} Rows;

typedef void (*BondPass)(const Network *network, Rows *rows);

typedef struct ReaxffLoops {
    BondPass find_bonds, correct_orders, add_terms, differentiate_corrections, add_forces;
} ReaxffLoops;

#endif
