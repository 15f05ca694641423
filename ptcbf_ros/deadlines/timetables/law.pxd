cimport cython

cimport ptcbf_ros.vectors as vectors
cimport ptcbf_ros.compiled.libm as math
cimport ptcbf_ros.compiled.quick as quick

@cython.final
@cython.freelist(8)
cdef class Halt:
    cdef readonly double complex place, tip
    cdef readonly double spread, time
    cdef public double turn

@cython.final
@cython.freelist(8)
cdef class Reference:
    cdef readonly double complex place, velocity, acceleration
    cdef readonly double heading, turning
    cdef readonly bint drives

cdef class Law:
    cdef readonly double top, surge, settle, width, spin, swerve, period, lead, error, _lane
    cdef readonly object calm
    cdef readonly bint stands

    cpdef Halt halt(self, state, command)
    cdef brake(self, last, double elapsed)
    cdef follow(self, state, Reference now, Reference ahead, last, double elapsed)
    cdef towards(self, state, double complex target, double speed)
    cdef in_place(self, state, wish)
    cdef double speed_of(self, state, wish)
    cpdef double heading(self, state)
    cdef tuple rolling(self, state)
    cpdef double dwell(self, double turn)
    cdef double pivot(self, double turn)
    cdef eased(self, last, target, double elapsed, more, allowed)
    cpdef double homing_time(
        self, Halt halt, double heading, double complex place, double complex onward
    )
    cpdef double homing_width(self, Halt halt)
