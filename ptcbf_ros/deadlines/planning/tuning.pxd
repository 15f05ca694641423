cimport cython

cimport ptcbf_ros.compiled.libm as math
from ptcbf_ros.deadlines.laws.cells cimport Cell

cdef double _CREEP, _GROWTH, _FALL, _GOAL_DEPTH, _SPREAD, _LEAD, _TRUST, _BENT
cdef double _BRAKING, _SPEED, _FIRST, _FIRST_RATE, _EASE, _DAMPING, _PLATEAU, _CLOSE
cdef Py_ssize_t _FEWEST

@cython.final
cdef class Tuning:
    cdef Cell[::1] _cells
    cdef double[::1] _rates, _wanted, _envelope
    cdef Py_ssize_t _count, _end
    cdef double _top, _time, _longest, _shortest, _widening, _narrowest, _error
    cdef double _first_speed, _final_speed, _deceleration, _yaw_rate, _yaw_acceleration

    @cython.locals(j=Py_ssize_t, k=Py_ssize_t)
    cpdef guess(self, double first_speed)

    @cython.locals(j=Py_ssize_t, k=Py_ssize_t)
    cpdef revise(self, double patience)

    cdef double _length_for(self, Py_ssize_t j, double patience) except -1
    cdef double _goal_room(self, Py_ssize_t j) except? -1

    @cython.locals(j=Py_ssize_t, k=Py_ssize_t)
    cdef _choose_lengths(self)

    @cython.locals(k=Py_ssize_t, first=Py_ssize_t, last=Py_ssize_t, is_short=bint)
    cdef _start_run(self, Py_ssize_t j)

    cdef bint _is_worth(self, Py_ssize_t j, Py_ssize_t step, double length) except -1
    cdef double _free_length(self, Py_ssize_t j) except -1

    @cython.locals(j=Py_ssize_t, square=double, earlier=Py_ssize_t)
    cdef _choose_speeds(self)
