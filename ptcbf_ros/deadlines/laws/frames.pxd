cimport cython

cimport ptcbf_ros.compiled.libm as math
from ptcbf_ros.deadlines.laws.funnel cimport Funnel

cdef class PathFunnel(Funnel):
    cdef double _declared, _reach, _along, _across

    @cython.locals(along=double, across=double)
    cdef _enter(self)

    cdef _look_round(self, Py_ssize_t j, double ahead)

    @cython.locals(k=Py_ssize_t)
    cdef _survey(self, Py_ssize_t j, double behind, double ahead)

    cdef bint _drifts(self, Py_ssize_t j) except -1
    cdef double _beside(self, Py_ssize_t j) except -1
    cdef double _misplaced(self, Py_ssize_t j) except -1
    cdef _shape(self, Py_ssize_t j, double way)

cdef class MapFunnel(Funnel):
    cdef double _cos, _sin, _mix, _along

    cdef _enter(self)

    @cython.locals(k=Py_ssize_t)
    cdef _look_round(self, Py_ssize_t j, double ahead)

    cdef bint _drifts(self, Py_ssize_t j) except -1
    cdef double _late(self, double share) except -1

    @cython.locals(k=Py_ssize_t, is_beside=bint)
    cdef _shape(self, Py_ssize_t j, double way)
