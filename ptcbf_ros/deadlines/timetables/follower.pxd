cimport cython

cimport ptcbf_ros.vectors as vectors
cimport ptcbf_ros.compiled.libm as math
cimport ptcbf_ros.compiled.quick as quick
cimport ptcbf_ros.deadlines.timetables.segments as segments
from ptcbf_ros.deadlines.timetables.law cimport Halt, Law
from ptcbf_ros.deadlines.timetables.motion cimport Motion
from ptcbf_ros.deadlines.timetables.reservations cimport Board

ctypedef double complex Point

cdef double _AHEAD, _ROUNDING, FORGIVEN, PAD, SHORTEST

@cython.final
cdef class Follower:
    cdef readonly object itinerary, name, gait, goal, reservation, blocker
    cdef public object granted
    cdef public Board board
    cdef readonly Law law
    cdef readonly double due, spare, arrival
    cdef readonly Py_ssize_t station
    cdef readonly bint stays
    cdef public bint parking
    cdef bint _has_clear_route
    cdef object _member, _stops, _clearance, _places, _departures, _asked
    cdef double _delay, _linger, _pitch, _kept, _radius, _soft_limit, _boards
    cdef Point _center
    cdef Py_ssize_t _last
    cdef Motion _motion

    cdef bint is_driven(self)
    cdef bint is_clear(self)
    cdef set_due(self, double due)
    cdef double depth(self, Point place)
    cpdef bint admits(self, double now, state, command, bint renew, double least=*)
    cdef bint fits(self, state, command)

    @cython.locals(start=Point)
    cdef bint wants_reservation(self, state)

    cdef Point target(self)
    cdef command(self, double now, state, last, double elapsed, bint quiet)
    cdef bint is_under_way(self, command)
    cdef bint _is_parked(self, double now, state)
    cdef Motion _homing(self, double now, state)
    cdef bint _renews(self, double now, state, Halt halt, double least)
    cdef _offer(self, double now, state, Halt halt, way, Py_ssize_t station, double least)
    cdef double _room(self, reservation, double now)
    cdef _way(self, Halt halt, Py_ssize_t station)
    cdef bint _takes(
        self, double now, state, Halt halt, reservation, Py_ssize_t station, double least
    )

    @cython.locals(start=Point, stop=Point)
    cdef double _slack(self, Halt halt, reservation)

    cdef bint _is_home(self, Halt halt)
    cdef double _spare(self, double now, state, Halt halt, Py_ssize_t station)
    cdef double _latest(self)
    cdef Py_ssize_t _ahead(self, Point place)
    cdef _post(self)

cdef _widened(way, double radius)
