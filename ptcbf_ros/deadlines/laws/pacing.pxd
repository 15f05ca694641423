cimport cython

cimport ptcbf_ros.compiled.libm as math
from ptcbf_ros.deadlines.laws.cells cimport Cell

cdef double _ROUNDING
cdef Py_ssize_t _HALVINGS

@cython.final
cdef class Pacing:
    cdef Cell[::1] _cells
    cdef Py_ssize_t _count
    cdef double _period, _top, _acceleration, _deceleration, _speed

    @cython.locals(i=Py_ssize_t, j=Py_ssize_t, k=Py_ssize_t, last=Py_ssize_t)
    cpdef double entrance(self) except -1

    @cython.locals(j=Py_ssize_t)
    cpdef cap(self, Py_ssize_t end)

    @cython.locals(final=Py_ssize_t, j=Py_ssize_t)
    cpdef time(self, double speed, double entrance)

    @cython.locals(j=Py_ssize_t)
    cpdef double time_to_go(self, double place, double speed, double entrance) except -1

    @cython.locals(j=Py_ssize_t)
    cpdef double speed_at(self, double place) except -1

    @cython.locals(j=Py_ssize_t)
    cpdef double next_speed(
        self, Py_ssize_t first, Py_ssize_t last, double speed, double held, double wanted
    ) except -1

    cdef double _spare_rate(self, Py_ssize_t j, double speed) except -1
    cdef double _rate(self, Py_ssize_t j, double slower, double most, double margin) except -1
    cdef double _error(self, Py_ssize_t j) except -1
    cdef double _margin(self, Py_ssize_t j) except -1
    cdef double _crossing(self, Py_ssize_t j, double first, double last) except -1

@cython.locals(j=Py_ssize_t, k=Py_ssize_t)
cpdef find_room(
    Cell[::1] cells, const double[:] gaps, Py_ssize_t shift, Py_ssize_t first, Py_ssize_t end,
    double[:] room,
)
