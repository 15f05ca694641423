cimport ptcbf_ros.vectors as vectors
cimport ptcbf_ros.compiled.libm as math
cimport ptcbf_ros.compiled.quick as quick
from ptcbf_ros.deadlines.timetables.law cimport Halt, Law, Reference

cdef double _STEERING, _HOMING, PEAK, FORGIVEN

cdef class PointLaw(Law):
    cdef double _thrust, _jerk, _bound, _gain, _aim, _hold, _slew

    cpdef Halt halt(self, state, command)
    cdef brake(self, last, double elapsed)
    cdef tuple rolling(self, state)
    cdef follow(self, state, Reference now, Reference ahead, last, double elapsed)
    cdef towards(self, state, double complex target, double speed)
    cdef in_place(self, state, wish)
    cdef double speed_of(self, state, wish)
    cdef double _stop_time(self, double speed)

cdef double complex _velocity(state)
