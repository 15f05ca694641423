cimport ptcbf_ros.vectors as vectors
cimport ptcbf_ros.compiled.quick as quick

cdef dict _finite(fleet, given, str what, double limit, dict faults)
