cimport cython

cimport ptcbf_ros.compiled.libm as math
cimport ptcbf_ros.compiled.quick as quick

cdef double _APART

@cython.final
cdef class Placed:
    cdef readonly Py_ssize_t count
    cdef double _rotation[9]
    cdef double _shift[3]
    cdef tuple _arrays
    cdef double complex[::1] _places
    cdef double[::1] _heights, _squares

    cdef int add(self, double x, double y, double z, double most) except -1
    cdef inline double _moved(self, Py_ssize_t k, double x, double y, double z) noexcept
    cdef tuple points(self)

cpdef interpret(double[::1] ranges, double most, double zero, double nan, double far, double near)

@cython.locals(numbers=Py_ssize_t[::1])
cpdef tuple hits_of(const double[::1] ranges, const double[:, ::1] directions, double blind, mount)

cpdef widths_of(const double[::1] ranges, const Py_ssize_t[::1] beams, double step)

@cython.locals(beams=Py_ssize_t[::1], counts=Py_ssize_t[::1], starts=double[::1])
cpdef tuple shadows_of(
    const double[::1] ranges,
    const double[:, ::1] directions,
    double blind,
    double reach,
    double step,
    bint closed,
    mount,
)

cdef _sift_singles(
    const float[:, :] x, const float[:, :] y, const float[:, :] z, Placed placed, double most
)
cdef _sift_doubles(
    const double[:, :] x, const double[:, :] y, const double[:, :] z, Placed placed, double most
)
