cimport cython

cimport ptcbf_ros.vectors as vectors
cimport ptcbf_ros.compiled.libm as math
from ptcbf_ros.deadlines.goals cimport ActiveGoal, ActiveGoals
from ptcbf_ros.deadlines.timetables.follower cimport Follower
from ptcbf_ros.deadlines.timetables.reservations cimport Board
from ptcbf_ros.deadlines.timetables.seat cimport Seat

cdef double _STALE

@cython.final
cdef class Timekeeper:
    cdef readonly dict seats, commands
    cdef public dict booked, proposed
    cdef readonly set held
    cdef readonly object site, agreement, answer
    cdef readonly Board board
    cdef readonly double time
    cdef public bint served, asks_first
    cdef object _fleet, _map, _pending
    cdef list _unbegun
    cdef ActiveGoals _goals

    @cython.locals(seat=Seat)
    cpdef bint is_asking(self)

    @cython.locals(seat=Seat)
    cpdef Follower follower(self, robot)

    @cython.locals(seat=Seat)
    cpdef place(self, double now, states)

    @cython.locals(seat=Seat)
    cpdef propose(self, robot, due_task)

    @cython.locals(seat=Seat)
    cpdef bint has_failed(self, robot)

    @cython.locals(seat=Seat)
    cpdef blocker(self, robot)

    @cython.locals(seat=Seat)
    cpdef take(self, answer)

    @cython.locals(seat=Seat)
    cpdef install(self, timetable, time=*)

    @cython.locals(seat=Seat)
    cpdef dissolve(self)

    @cython.locals(seat=Seat)
    cpdef succeed(self, Timekeeper other)

    @cython.locals(seat=Seat, period=double, elapsed=double)
    cpdef dict step(self, double now, dict inputs, faults, restrained, peers)

    @cython.locals(seat=Seat)
    cpdef dict covered(self)

    @cython.locals(seat=Seat)
    cpdef list close(self, commands, sensed)

    cpdef _due_task(self, i)

    @cython.locals(seat=Seat)
    cdef bint _wants(self, i)

    @cython.locals(seat=Seat)
    cdef _ask(self, i)

    @cython.locals(seat=Seat)
    cdef bint _holds(self, i)

    @cython.locals(seat=Seat)
    cdef bint _awaits(self, i)

    cdef _adopt(self)

    @cython.locals(seat=Seat)
    cdef _begin(self, i)

    @cython.locals(seat=Seat)
    cdef _member(self, i)
