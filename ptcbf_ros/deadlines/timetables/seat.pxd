cimport cython

cimport ptcbf_ros.vectors as vectors
cimport ptcbf_ros.compiled.libm as math
cimport ptcbf_ros.compiled.quick as quick
from ptcbf_ros.deadlines.timetables.follower cimport Follower
from ptcbf_ros.deadlines.timetables.pilot cimport Pilot

@cython.final
cdef class Seat:
    cdef readonly object name, state, command, excluded, trouble, due_task
    cdef public Pilot pilot
    cdef readonly Py_ssize_t size
    cdef readonly long long ticket, answered, tried
    cdef readonly double delay, zero_since, asked, pause, left
    cdef readonly bint drives, promised

    cpdef Follower follower(self)
    cpdef bint is_asking(self)
    cdef bint is_served(self)
    cdef bint is_quiet(self, double now)
    cpdef leave(self, double now)
    cdef follow(self, double now, given, double elapsed, bint stops, bint proposed)

    @cython.locals(values=tuple)
    cdef demand(self, double now, double due)
