/* The loops between atoms and a mesh. splines.c is compiled once for each instruction set. */
#ifndef QTE_SPLINES_H
#define QTE_SPLINES_H

#include <stdint.h>
#include <string.h>

/* An atom touches order³ points of a mesh [plane, row, column]. Only the rows wrap around. */
typedef struct {
    int64_t order; /* 4, 8 or 12 */
    int64_t n_rows, n_columns;
    const int32_t *corners;   /* [atom, axis]: its first point */
    const int64_t *atoms;     /* where its charge or its result stands */
    const double *weights[3]; /* for each axis, [atom, point] */
    int64_t first, last;      /* the atoms to work on */
} Stencils;

typedef struct SplineLoops {
    void (*weigh)(const Stencils *, const double *polynomials, const double *offsets, double *weights);
    void (*spread)(const Stencils *, const double *q, int64_t first_plane, int64_t last_plane, double *mesh);
    void (*gather)(const Stencils *, const double *mesh, double *values);
} SplineLoops;

#endif
