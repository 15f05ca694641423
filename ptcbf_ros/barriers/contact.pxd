cimport cython

cimport ptcbf_ros.compiled.libm as math
cimport ptcbf_ros.compiled.quick as quick

cdef double _STRAIGHT

@cython.final
cdef class Outline:
    cdef const double complex[::1] _corners, _normals
    cdef const double[::1] _lengths
    cdef double _radius

    cdef double _square(self, Py_ssize_t edge, double complex point)

    @cython.locals(a=cython.doublecomplex, b=cython.doublecomplex)
    cdef bint _holds(self, double complex point)

    cpdef tuple first_contact(self, points, gaps, double complex v, double omega)

cdef double _divisor(double square, double half, double constant)
cdef double _rank(double constant, double divisor)
