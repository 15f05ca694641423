cimport cython

cimport ptcbf_ros.compiled.libcm as cmath
cimport ptcbf_ros.compiled.libm as math
from ptcbf_ros.deadlines.timetables.law cimport Law, Reference

ctypedef double complex Point

cdef double _ROUNDING

@cython.final
cdef class _Change:
    cdef double start, span, heading, pivots, pivot, turn
    cdef Point place, velocity, change

cpdef double turn_between(Point before, Point after)

@cython.locals(top=double, bend=double)
cpdef bint passes(gait, Point before, Point after, double time)

@cython.final
cdef class Motion:
    cdef public bint sound
    cdef readonly list drives
    cdef list _changes
    cdef Law _law

    cdef _add(
        self, double start, double span, Point place, Point before, Point after, double heading
    )
    cdef _centre(
        self, double time, double span, Point place, Point before, Point after, double heading
    )

    @cython.locals(
        place=Point, edge=Point, before=Point, after=Point, standing=_Change,
        arrival=double, departure=double, time=double, last=double, bend=double, shortest=double,
    )
    cdef _build(self, gait, stops, double rested, double heading, bint faces)

    @cython.locals(began=double, rested=double)
    cpdef Reference at(self, double time)

    @cython.locals(middle=_Change)
    cdef _Change _change_at(self, double time)

    cdef _turn(self, Reference found, _Change own, double since)
