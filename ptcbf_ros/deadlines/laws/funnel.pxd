cimport cython

cimport ptcbf_ros.compiled.libm as math
cimport ptcbf_ros.deadlines.laws.corrections as corrections
from ptcbf_ros.deadlines.laws.cells cimport Cell

cdef Py_ssize_t _ROUNDS, _PARTS
cdef double _SLACK, _SLOWER

cdef class Funnel:
    cdef readonly double first_offset, first_station, first_share
    cdef Cell[::1] _cells
    cdef Py_ssize_t _count, _first_cells
    cdef object _entry
    cdef bint _turns
    cdef double _extra, _declared_x, _declared_y, _declared_heading
    cdef double _period, _delay, _slip, _veer, _window
    cdef double _norm, _top_yaw_rate, _yaw_acceleration, _deceleration, _yaw_deceleration
    cdef double _steady, _first_aim, _heading_memory, _x_memory, _x_rate, _y_memory, _y_rate
    cdef double _most_askew, _most_bent, _most_progress, _least_progress, _rounding
    cdef double _left_x, _left_y, _left_heading, _x_noise, _y_noise, _heading_noise
    cdef double _speed, _recent_speed, _recent_steering, _recent_aside, _curvature, _sharpness
    cdef double _length, _longest_length, _youngest, _oldest, _run_drift
    cdef double _own_drift, _own_age, _first_drift, _trim, _heading
    cdef double _old_offset, _old_aim, _old_slope, _old_sharpness, _old_bending
    cdef double _base_drift, _worst_drift, _saving
    cdef double _excess_offset, _excess_aim, _excess_slope, _excess_sharpness
    cdef double _offset, _aim, _aim_slope, _aim_sharpness, _lag, _askew
    cdef double _steering, _drift, _yaw_drift, _slowest, _fastest
    cdef double _command_curvature, _command_sharpness

    @cython.locals(j=Py_ssize_t)
    cpdef carry(self, Py_ssize_t end)

    cdef _enter(self)
    cdef _look_round(self, Py_ssize_t j, double ahead)
    cdef bint _drifts(self, Py_ssize_t j) except -1
    cdef _shape(self, Py_ssize_t j, double way)
    cdef double _beside(self, Py_ssize_t j) except -1
    cdef double _misplaced(self, Py_ssize_t j) except -1
    cdef double _least_way(self, Py_ssize_t j) except -1

    @cython.locals(i=Py_ssize_t, time=double)
    cdef _look_back(self, Py_ssize_t j)

    @cython.locals(assumed=double)
    cdef bint _settle(self, Py_ssize_t j) except -1

    @cython.locals(i=Py_ssize_t, knots=double, is_first_run=bint)
    cdef _sum_runs(self, Py_ssize_t j, double within)

    @cython.locals(i=Py_ssize_t, halfway=double, ending=double, youngest=double)
    cdef _sum_excess(self, Py_ssize_t j, double oldest)

    cdef Py_ssize_t _pass_run(self, Py_ssize_t i, double length, double farthest) except -2

    cdef _correct(self)
    cdef double _pending_offset(self, double age) except -1
    cdef _take_noise(self, Py_ssize_t j, double x, double y)
    cdef _take_heading(self, Py_ssize_t j, double noise, double turned, double sharpness)

    @cython.locals(k=Py_ssize_t)
    cdef _cover(self, Py_ssize_t j, Py_ssize_t end)

    cdef double _allowed_speed(self, double spare) except -1
    cdef _leave(self, Py_ssize_t j)
    cdef bint _widen(self, Py_ssize_t j) except -1

    @cython.locals(k=Py_ssize_t)
    cdef double _overshoot(self, Py_ssize_t j) except -1

    @cython.locals(rate=double)
    cdef double _yaw_rate(self, double speed) except -1

    cdef double _braking(self, double speed) except -1
    cdef double _stop(self, double speed) except -1
    cdef Py_ssize_t _cell_before(self, Py_ssize_t j, double distance) except -1
    cdef Py_ssize_t _cell_after(self, Py_ssize_t j, double distance) except -2

cdef double _shrunk(double excess, double way, double memory, double fastest) except? -1
