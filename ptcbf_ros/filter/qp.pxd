cimport cython

cimport ptcbf_ros.vectors as vectors
cimport ptcbf_ros.compiled.libm as math
cimport ptcbf_ros.compiled.quick as quick

cdef double _FARTHEST_WISH, _NEGLIGIBLE, _TIGHT, TOLERANCE

cdef class Program:
    cdef object _members, _scales, _stop, _wish, _saturated, _low, _high, _matrix, _lower, _lengths
    cdef list _own, _owners, _pairs, _gentle
    cdef Py_ssize_t _width, _size, _safety, _count
    cdef bint _curved, _shared

    @cython.locals(scale=double)
    cdef _take(self, Py_ssize_t i, member, list tubes)

    cdef _fill(self, Py_ssize_t row, Py_ssize_t robot, values, Py_ssize_t first, Py_ssize_t count)
    cdef _normalise(self, Py_ssize_t row, double bound)
    cdef _best(self, solver)
    cpdef _directly(self, list broken)
    cdef _nearest(self, solver, bint yielding)
    cdef list _tangents(self, z, bint deep)
    cdef double _shortfall(self, Py_ssize_t row, z)
    cdef list _broken(self, z, double tolerance)
    cdef bint _is_safe(self, z)
    cdef set _unmet(self, z)
    cdef _outcome(self, z, set unmet, bint blocked)
    cdef _command(self, Py_ssize_t i, member, z)
