"""The switching function, and the splines of lib.comb3."""

from libc.math cimport M_PI, cos, sin
from libc.stdint cimport int64_t

from qte._kernels.comb3.structs cimport Sloped, Spline


cdef inline Sloped fade(double x, double start, double end) noexcept nogil:
    """s(x): 1 up to `start`, 0 from `end`, and half a cosine between."""
    if x <= start or x >= end:
        return Sloped(x <= start, 0)
    cdef double rate = M_PI / (end - start), angle = rate * (x - start)
    return Sloped((1 + cos(angle)) / 2, -rate * sin(angle) / 2)


cdef inline Sloped cubic(double c0, double c1, double c2, double c3, double x) noexcept nogil:
    return Sloped(c0 + x * (c1 + x * (c2 + x * c3)), c1 + x * (2 * c2 + 3 * x * c3))


cdef inline double interpolate(const Spline *spline, int table, const double *point,
                               double *slopes) noexcept nogil:
    """The value of a table at a point, and its three slopes. An argument out of range is clipped."""
    cdef double[3] x  # within the cube
    cdef bint[3] is_clipped
    cdef double place, value = 0
    cdef int64_t axis, corner, a, b, cube = table - 1
    for axis in range(3):
        place = point[axis] - (spline.lowest_z if axis == 2 else 0)
        x[axis] = min(place, <double> spline.sizes[axis]) if place > 0 else 0
        # A count is often whole but for its rounding, which must not choose: the cubes meet only to 3e-6.
        corner = min(<int64_t> (x[axis] + 1e-12), spline.sizes[axis] - 1)
        is_clipped[axis] = x[axis] != place
        cube, x[axis], slopes[axis] = cube * spline.sizes[axis] + corner, x[axis] - corner, 0
    cdef const double *c
    cdef Sloped[4] in_z
    cdef Sloped in_y
    for a in range(3, -1, -1):  # Horner's scheme in x
        for b in range(4):
            c = spline.cubes + 64 * cube + 16 * a + 4 * b
            in_z[b] = cubic(c[0], c[1], c[2], c[3], x[2])
        in_y = cubic(in_z[0].value, in_z[1].value, in_z[2].value, in_z[3].value, x[1])
        slopes[0] = value + x[0] * slopes[0]
        slopes[1] = in_y.slope + x[0] * slopes[1]
        slopes[2] *= x[0]
        slopes[2] += cubic(in_z[0].slope, in_z[1].slope, in_z[2].slope, in_z[3].slope, x[1]).value
        value = in_y.value + x[0] * value
    for axis in range(3):
        if is_clipped[axis]:
            slopes[axis] = 0
    return value
