cimport ptcbf_ros.vectors as vectors
cimport ptcbf_ros.compiled.quick as quick

cdef class Solution:
    cdef readonly list commands
    cdef readonly set unmet, failed
    cdef readonly dict blockers
    cdef readonly list _problems
    cdef object _rows, _solver
    cdef dict _checks, _groups
    cdef set _taken
    cdef Py_ssize_t _count
    cdef const Py_ssize_t[:, :] _pairs
    cdef const double[:, :, :] _shared

    cpdef list broken(self, double slack, bint gentle)
    cdef bint _keeps(self, Py_ssize_t k, double slack, bint gentle)
    cdef bint _refine(self, robot)
    cpdef bint _alone(self, robot)
    cdef _together(self, list group)
    cpdef list _clashes(self, bint eager)
