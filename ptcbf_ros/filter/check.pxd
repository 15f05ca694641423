cimport cython

cimport ptcbf_ros.vectors as vectors

@cython.locals(commands=list)
cpdef check(solution, list problems, rows, dict planned)
