cimport cython

cimport ptcbf_ros.compiled.quick as quick

cdef double _FARTHEST
cdef long long _MIXER

@cython.final
cdef class Cells:
    cdef readonly Py_ssize_t count
    cdef long long _mask, _shift
    cdef long long[::1] _keys
    cdef int[::1] _slots

    cdef Py_ssize_t number(self, long long key, bint add) except -2

cdef long long key_of(double x, double y, long long kind) noexcept

@cython.locals(whole=cython.longlong)
cdef long long nearest(double value) noexcept

@cython.locals(near=cython.uchar[::1])
cpdef is_near(points, others, double size)

@cython.locals(near=cython.uchar[::1])
cpdef is_within(const double complex[:] points, const double complex[:] others, double radius)

@cython.locals(centres=cython.doublecomplex[::1])
cpdef thinned(const double complex[:] points)
