cimport cython

cimport ptcbf_ros.compiled.libm as math
from ptcbf_ros.deadlines.laws.cells cimport Cell

cdef Py_ssize_t _NEWTON_STEPS

@cython.locals(j=Py_ssize_t)
cpdef measure(const double complex[::1] controls, Cell[::1] cells, Py_ssize_t count)

@cython.final
cdef class Path:
    cdef const double complex[::1] _controls
    cdef const double[::1] _stations
    cdef Py_ssize_t _count
    cdef double complex _point, _first, _second

    @cython.locals(low=Py_ssize_t, high=Py_ssize_t, middle=Py_ssize_t)
    cpdef double place(self, double station) except? -1

    @cython.locals(j=Py_ssize_t)
    cpdef double station(self, double place) except? -1

    cpdef tuple pose(self, double place)
    cpdef tuple locate(self, double complex position, double place)
    cdef double _curvature(self) except? -1

    @cython.locals(j=Py_ssize_t)
    cdef _move_to(self, double place)

cdef double _dot(double complex a, double complex b) noexcept
cdef double _cross(double complex a, double complex b) noexcept
cdef double _most_cross(
    double complex a, double complex b, double complex c, double complex other
) noexcept
