/* ReaxFF's parameters, in kcal/mol and Å, under the names of Chenoweth, van Duin and Goddard,
 * J. Phys. Chem. A 112, 1040. All but `Pair` lie over the arrays of qte/parameters/reaxff.py, and so have
 * the order of the file, counted from 1. */
#ifndef QTE_REAXFF_PARAMETERS_H
#define QTE_REAXFF_PARAMETERS_H

#include <stdint.h>

typedef struct {
    double g0, p_boc1, p_boc2, p_coa2, p_trip4, p_trip3, k_c2, p_ovun6, p_trip2, p_ovun7, p_ovun8;
    double p_trip1, g12, g13, g14, p_val6, p_lp1, p_val9, p_val10, g19, p_pen2;
    double p_pen3, p_pen4, g23, p_tor2, p_tor3, p_tor4, g27, p_cot2, g29, least_order_in_percent;
    double p_coa4, p_ovun4, p_ovun3, p_val8, g35, g36, g37, g38, p_coa3;
} General;

typedef struct {
    double a0, a1, valence, mass, a4, a5, a6, a7, valence_electrons;
    double a9, a10, valence_angle, p_ovun5, a13, a14, a15, a16;
    double a17, p_lp2, a19, a20, a21, a22, a23, a24;
    double p_ovun2, p_val3, a27, valence_boc, p_val5, a30, a31, a32, a33, a34;
} Element;

typedef struct {
    double b0, de_sigma, de_pi, de_pipi, p_be1, p_bo5, corrects_1_3, p_bo6, p_ovun1;
    double p_be2, p_bo3, p_bo4, b12, p_bo1, p_bo2, corrects_overcoordination, b16;
} BondEntry;

typedef struct {
    double v0, theta_00, p_val1, p_val2, p_coa1, p_val7, p_pen1, p_val4;
} AngleEntry;

typedef struct {
    double w0, v1, v2, v3, p_tor1, p_cot1;
} TorsionEntry;

typedef struct {
    double h0, r0, p_hb1, p_hb2, p_hb3; /* r0 is 1 and the others are 0 where there is no entry */
} HydrogenBondEntry;

/* What follows for two elements from their own entries. The flags are 0 or 1. */
typedef struct {
    double squared_reach;                  /* of a bond */
    double squared_hydrogen_reach;         /* from a hydrogen to an acceptor */
    double has_sigma, has_pi, has_pipi;    /* which parts the bond order has */
    double ln_r_sigma, ln_r_pi, ln_r_pipi; /* and the logarithms of their lengths */
    double p_boc3, p_boc4, p_boc5;
    double is_triple_stabilised, is_c2, are_light, has_torsions;
    double has_donor; /* whether the second element is a donor to the first, a hydrogen */
} Pair;

typedef struct {
    const General *general;
    int64_t n_kinds, n_angles, n_torsions;
    const Element *elements; /* [kind] */
    const BondEntry *bonds;  /* [kind][kind] */
    const Pair *pairs;       /* [kind][kind] */
    const AngleEntry *angles;
    const int32_t *angle_ranges; /* [centre][end][end][first, last]: the entries, whose terms add up */
    const TorsionEntry *torsions;
    const int32_t *torsion_places;           /* [j][k][i][l] for the chain i–j–k–l; −1 without an entry */
    const HydrogenBondEntry *hydrogen_bonds; /* [hydrogen][donor][acceptor] */
    double strong_order;                     /* a bond above it counts in angles and torsions */
    double least_angle_product;              /* of the orders of an angle's two bonds */
    int counts_lone_atoms;                   /* in the energies of lone pairs and undercoordination */
} Parameters;

#endif
