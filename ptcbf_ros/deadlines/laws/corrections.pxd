cimport cython

cpdef double corrected(double age) noexcept
cpdef double pending(double age) noexcept

@cython.final
cdef class Drift:
    cdef double start, end, rate, span

@cython.final
cdef class Sideways:
    cdef list _drifts
    cdef readonly double odometer, offset, aim, curvature

    @cython.locals(drift=Drift)
    cpdef advance(self, double way)

    cpdef double explain(self, double offset, double way, double length, double most) except -1
    cdef _count(self, Drift drift)

@cython.final
cdef class Turning:
    cdef list _drifts
    cdef double _window
    cdef readonly double clock, error, rate

    @cython.locals(drift=Drift)
    cpdef advance(self, double time)

    cpdef double explain(self, double error, double time, double most) except -1
    cdef _count(self, Drift drift)

cdef double _tent(double age) noexcept
