cimport cython

cimport ptcbf_ros.compiled.libm as math
cimport ptcbf_ros.compiled.quick as quick
cimport ptcbf_ros.sensors.beams as beams

cdef Py_ssize_t _COLUMNS
cdef double _STEP, _APART, BLOCKED

@cython.locals(
    nearest=cython.int[::1], bins=cython.int[::1], ranges=double[::1], chosen=Py_ssize_t[::1],
    own=Py_ssize_t,
)
cdef tuple _sort(
    const double complex[:] places,
    const double[:] heights,
    const unsigned char[:] counted,
    const double[:] eye,
    double blind,
    double[::1] reach,
)

@cython.locals(known=cython.uchar[:, ::1], gaps=Py_ssize_t[::1])
cdef _fill(double[:, :] reach, double step, bint around)
