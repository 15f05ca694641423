# quick.py as C. Whatever is not a plain vector, or not within it, goes the way that it does there.

cdef extern from *:
    """
    #include <numpy/arrayobject.h>

    static inline int quick_has_numpy(void) {
        if (!PyArray_API && _import_array() < 0) {
            PyArray_API = NULL;
            PyErr_Clear();
        }
        return PyArray_API != NULL;
    }

    static inline void *quick_entry(PyObject *object, Py_ssize_t k, int type, int flags) {
        PyArrayObject *array = (PyArrayObject *) object;
        if (!quick_has_numpy() || !PyArray_CheckExact(object) || PyArray_TYPE(array) != type
            || PyArray_NDIM(array) != 1 || !PyArray_FLAGSWAP(array, flags)
            || (size_t) k >= (size_t) PyArray_DIM(array, 0))
            return NULL;
        return PyArray_GETPTR1(array, k);
    }

    static inline PyObject *quick_zeros(npy_intp size) {
        if (quick_has_numpy())
            return PyArray_ZEROS(1, &size, NPY_DOUBLE, 0);
        return PyErr_Format(PyExc_ImportError, "ptcbf_ros was built for another NumPy; rebuild it");
    }

    static inline PyObject *quick_named(PyTypeObject *kind, PyObject *values) {
        Py_ssize_t size = PyTuple_GET_SIZE(values);
        PyObject *named = kind->tp_alloc(kind, size);
        for (Py_ssize_t k = 0; named && k < size; k++)
            PyTuple_SET_ITEM(named, k, Py_NewRef(PyTuple_GET_ITEM(values, k)));
        return named;
    }
    """
    enum: NPY_DOUBLE, NPY_CDOUBLE, NPY_ARRAY_ALIGNED, NPY_ARRAY_BEHAVED
    void *_entry "quick_entry"(object, Py_ssize_t, int, int)
    object zeros "quick_zeros"(Py_ssize_t)
    object _named "quick_named"(type, tuple)

cdef inline double at(vector, Py_ssize_t k):
    cdef double *entry = <double *> _entry(vector, k, NPY_DOUBLE, NPY_ARRAY_ALIGNED)
    return entry[0] if entry else <double> vector[k]

cdef inline double complex point_at(points, Py_ssize_t k):
    cdef void *entry = _entry(points, k, NPY_CDOUBLE, NPY_ARRAY_ALIGNED)
    return (<double complex *> entry)[0] if entry else <double complex> points[k]

cdef inline int put(vector, Py_ssize_t k, double value) except -1:
    cdef double *entry = <double *> _entry(vector, k, NPY_DOUBLE, NPY_ARRAY_BEHAVED)
    if entry:
        entry[0] = value
    else:
        vector[k] = value
    return 0

cdef inline named(type kind, tuple values):
    return _named(kind, values)
