# A module that cimports this as `math` calls C for these names, and Python for any other.
# Outside its domain a function returns NaN, where Python's would raise.

cdef extern from "<math.h>" nogil:
    const double inf "((double) INFINITY)"
    const double nan "((double) NAN)"
    const double pi "M_PI"
    const double tau "(2 * M_PI)"

    double asin(double)
    double atan2(double, double)
    double copysign(double, double)
    double cos(double)
    double floor(double)
    double hypot(double, double)
    double log(double)
    bint isfinite(double)
    bint isinf(double)
    bint isnan(double)
    double pow(double, double)
    double remainder(double, double)
    double sin(double)
    double sqrt(double)
