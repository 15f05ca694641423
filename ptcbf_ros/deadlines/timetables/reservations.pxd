cimport cython

cimport ptcbf_ros.compiled.libm as math
cimport ptcbf_ros.deadlines.timetables.segments as segments

cdef double STRIP

@cython.final
cdef class Board:
    cdef readonly object timetable
    cdef list _names
    cdef double _largest
    cdef double[::1] _boards, _radii
    cdef double[:, ::1] _discs, _boxes
    cdef double complex[:, ::1] _points

    @cython.locals(
        k=Py_ssize_t, slot=Py_ssize_t, radius=double,
        start=cython.doublecomplex, stop=cython.doublecomplex, end=cython.doublecomplex,
    )
    cpdef post(self, name, progress)

    @cython.locals(
        own=Py_ssize_t, owner=Py_ssize_t, room=double, until=double,
        start=cython.doublecomplex, stop=cython.doublecomplex, end=cython.doublecomplex,
    )
    cpdef tuple room(self, name, reservation, double now, double linger)

    cdef Py_ssize_t _first_from(self, double strip, double y)
