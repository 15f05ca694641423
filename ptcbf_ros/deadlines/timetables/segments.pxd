cimport ptcbf_ros.compiled.quick as quick

cpdef double off_segment(double complex point, double complex start, double complex end)
cpdef double between_segments(double complex a, double complex b, double complex c, double complex d)
cdef bint _straddles(double complex a, double complex b, double complex first, double complex last)
