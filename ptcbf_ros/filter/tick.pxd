cimport cython

cimport ptcbf_ros.vectors as vectors
cimport ptcbf_ros.compiled.libm as math
cimport ptcbf_ros.compiled.quick as quick
from ptcbf_ros.deadlines.goals cimport ActiveGoals
from ptcbf_ros.deadlines.timetables.timekeeper cimport Timekeeper

@cython.final
cdef class SafetyFilter:
    cdef public object limited
    cdef readonly object fleet, neighbours, limits, dispatching, steering, holds
    cdef readonly ActiveGoals goals
    cdef readonly Timekeeper timekeeper
    cdef readonly dict constraints, paths
    cdef object _records, _solver
    cdef set _unsteered, _watched
    cdef dict _dodges
    cdef list _sizes

    @cython.locals(
        allowed=list, stops=list, stopped=set, timed=dict, demands=dict, wishes=dict,
        steered=dict, covered=dict,
    )
    cdef list _tick(self, double now, states, nominals, faults, outlooks, delayed, restraints)

    cdef dict _covered(self, dict served, outlooks)

    @cython.locals(ramps=dict, nominals=dict, faults=dict, measured=dict)
    cdef tuple _ask_tubes(self, double now, given, list allowed, list stops, outlooks)

    cdef dict _arcs(self, given, list allowed, list stops, set stopped)

    @cython.locals(must_stop=dict, narrowed=dict, bounds=dict, own=tuple)
    cdef list _pose(self, dict wishes, list stops, list allowed, set stopped, dict demands, rows)

    @cython.locals(blockers=dict, commands=list, worst=list)
    cdef _explain(self, given, list allowed, rows, solution, findings)

    cdef _other_cause(self, i, nominal, saturated, command)

    @cython.locals(own=tuple)
    cdef list _reports(self, dict nominals, dict demands, list commands, findings, spent)
