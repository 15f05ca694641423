cimport cython

cimport ptcbf_ros.vectors as vectors
cimport ptcbf_ros.compiled.libm as math
cimport ptcbf_ros.compiled.quick as quick
from ptcbf_ros.deadlines.timetables.follower cimport Follower

cdef double _HURRY, _LEAN, _RELEASE, _RETRY, _RESUME, _TRIAL, _NEGLIGIBLE

cdef class Pilot:
    cdef readonly Follower follower
    cdef readonly bint blocked
    cdef double _share, _renewal, _renewed, _resumed, _refused, _failed
    cdef object _nominal, _wish, _limits

    cpdef command(self, double now, given, last, double elapsed, bint drives)
    cdef bint _relents(self, double now, state, wish, bint leads)
    cdef _own_change(self, nominal)
    cdef bint _tries(self, double now, state, command, double least, bint wished)
