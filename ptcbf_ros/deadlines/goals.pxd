cimport cython

cimport ptcbf_ros.vectors as vectors

@cython.final
cdef class ActiveGoal:
    cdef readonly object tube, due_task
    cdef readonly double start, deadline, due
    cdef public bint certified, missed, timed
    cdef public object detour

@cython.final
cdef class ActiveGoals:
    cdef readonly ActiveGoal joint
    cdef public object on_suspend
    cdef object _fleet
    cdef dict _active

    cpdef ActiveGoal get(self, robot)

    @cython.locals(active=ActiveGoal)
    cpdef dict demands(self, double now, dict inputs)

    @cython.locals(active=ActiveGoal)
    cpdef review(self, double now, measured, dict demands, list commands, findings)
