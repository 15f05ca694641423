cimport ptcbf_ros.compiled.libm as math

cdef list _within_reach(
    const double[:, :] sweeps, const Py_ssize_t[:, :] pairs, const double[::1] bodies
)
