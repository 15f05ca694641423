# The same for `cmath`.

cimport ptcbf_ros.compiled.libm as libm

cdef inline double phase(double complex z) noexcept:
    return libm.atan2(z.imag, z.real)

cdef inline double complex rect(double length, double angle) noexcept:
    cdef double complex z = 0
    z.real, z.imag = length * libm.cos(angle), length * libm.sin(angle)
    return z
