cimport ptcbf_ros.vectors as vectors
cimport ptcbf_ros.compiled.libcm as cmath
cimport ptcbf_ros.compiled.libm as math
cimport ptcbf_ros.compiled.quick as quick
from ptcbf_ros.deadlines.timetables.law cimport Halt, Law, Reference

cdef double _STEERING, _HOMING

cdef class BaseLaw(Law):
    cdef Py_ssize_t _inputs
    cdef double _delay, _speed, _spin, _askew, _position, _heading, _slip, _veer
    cdef double _push, _turn, _angle, _aim, _gain, _slew, _twist, _rate, _turn_rate
    cdef double _farthest, _widest, _near
    cdef object _brakes

    cpdef Halt halt(self, state, command)
    cdef brake(self, last, double elapsed)
    cdef follow(self, state, Reference now, Reference ahead, last, double elapsed)
    cdef towards(self, state, double complex target, double speed)
    cdef in_place(self, state, wish)
    cdef double speed_of(self, state, wish)
    cpdef double heading(self, state)
    cdef double complex _velocity(self, command)
    cdef _command(self, double v, double omega)
