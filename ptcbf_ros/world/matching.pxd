cimport cython

cimport ptcbf_ros.compiled.libcm as cmath
cimport ptcbf_ros.compiled.libm as math
cimport ptcbf_ros.compiled.quick as quick
cimport ptcbf_ros.sensors.cells as cells
from ptcbf_ros.sensors.cells cimport Cells

cdef Py_ssize_t STEPS
cdef double _DAMPING, _LEAST_SLOPE

@cython.locals(kept=cython.doublecomplex[::1])
cpdef spaced(points, double spacing, double reach)

cdef Py_ssize_t _steps_to(
    Py_ssize_t end, Py_ssize_t start, Py_ssize_t stride, Py_ssize_t most
) except -1

@cython.final
cdef class Match:
    cdef public double complex place
    cdef public double heading
    cdef const signed char[:, ::1] _field
    cdef const unsigned char[:, ::1] _occupied
    cdef const double complex[::1] _points
    cdef double complex _normal

    cpdef double refine(self, double scale, double angle)

    @cython.locals(rows=double[:, ::1], count=Py_ssize_t)
    cpdef rows(self, double within)

    @cython.locals(
        counts=int[:, :, ::1], size=Py_ssize_t, band=Py_ssize_t, group=Py_ssize_t,
        bottom=Py_ssize_t, left=Py_ssize_t, first=Py_ssize_t, last=Py_ssize_t, value=Py_ssize_t,
        i=Py_ssize_t, j=Py_ssize_t,
    )
    cpdef census(self, Py_ssize_t half, Py_ssize_t stride, double tolerance)

    @cython.locals(through=Py_ssize_t, beyond=Py_ssize_t)
    cpdef tuple strays(self, double tolerance)

    cdef double _residual(self, double complex arm) except? -1e300

    @cython.locals(a=double, b=double, c=double, d=double)
    cdef double _distance(self, double complex point) except? -1e300

    cdef inline Py_ssize_t _cell(self, Py_ssize_t row, Py_ssize_t column) noexcept
    cdef inline bint _holds(self, Py_ssize_t row, Py_ssize_t column) noexcept
