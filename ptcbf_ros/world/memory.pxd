cimport cython

cimport ptcbf_ros.compiled.libcm as cmath
cimport ptcbf_ros.compiled.libm as math
cimport ptcbf_ros.compiled.quick as quick
cimport ptcbf_ros.sensors.cells as cells
cimport ptcbf_ros.vectors as vectors
from ptcbf_ros.sensors.beams cimport Beams
from ptcbf_ros.sensors.cells cimport Cells

cdef Py_ssize_t _X, _Y, _HEIGHT, _WIDTH, _SOURCE, _ERROR, _TRAVEL, _SEARCHED, _SHARED, _DEEP
cdef Py_ssize_t _DOUBTED, _SLIGHT, _SIGNALS, _SHADOWED, _FIELDS, _CONVINCING
cdef unsigned char _STAYS, _REACHED, _PASSED
cdef long long _PHASES, _ALL_PHASES
cdef double _MOST_DRIFT, _SLACK, _THROUGH, _THINNEST, _WIDEST_STEP, _LAYER, BLOCKED, CELL, GRAZING

@cython.final
cdef class Memory:
    cdef public double drift
    cdef public object error
    cdef object _points, _pose
    cdef dict _wary

    @cython.locals(
        new=double[:, ::1], lone=cython.uchar[:], eye=cython.doublecomplex,
        shift=double, skew=double, step=double, shared=bint, deep=bint,
    )
    cpdef add(self, double source, marks, doubted, fan, pose)

    @cython.locals(
        points=double[:, ::1], fates=cython.uchar[::1], doubts=cython.longlong[:, ::1],
        shift=double, skew=double, blind=double, shared=bint, wary=double, hidden=bint, seen=bint,
        has_sign=bint, is_flat=bint, is_signalled=bint,
        searched=cython.longlong,
    )
    cdef _fates(self, Py_ssize_t source, fan, pose, bint is_whole)

cdef _travel(double[:, ::1] points, before, after)
cdef double _size(double complex spoke) noexcept

@cython.locals(bits=cython.longlong, count=cython.longlong, first=cython.longlong)
cdef long long _swath(double phase, double share)

@cython.locals(
    first=cython.longlong, second=cython.longlong, source=cython.longlong, doubted=cython.longlong
)
cdef Py_ssize_t _merge(double[:, ::1] points, const unsigned char[::1] fates)
