cimport cython

cimport ptcbf_ros.compiled.libm as math
cimport ptcbf_ros.compiled.quick as quick

cdef Py_ssize_t _BLOCK

@cython.final
cdef class Beams:
    cdef readonly double range, reach, around, spacing, phase
    cdef readonly bint returned
    cdef const double[:, :] _reach, _block_reach, _rotation
    cdef const unsigned char[:, :] _open, _block_open
    cdef const double[:] _eye
    cdef Py_ssize_t _rows, _count
    cdef double _first, _step, _thickness
    cdef bint _has_blocks

    cpdef look(self, double complex place, double height, double radius)
    cpdef tuple passage(self, places, heights, double radius)

    @cython.locals(flags=cython.uchar[::1])
    cpdef clears(self, places, heights, radii, double beyond)

    @cython.locals(span=Py_ssize_t, first=Py_ssize_t, shift=Py_ssize_t, least=double)
    cdef double _least(self, Py_ssize_t middle, int tall, double low, double high)

cpdef double bearing(double y, double x)

@cython.locals(row=Py_ssize_t)
cdef Py_ssize_t row_of(double height, double distance, Py_ssize_t rows)

cpdef bridge(double[:, :] reach, const unsigned char[:, :] known, Py_ssize_t longest, bint around)
