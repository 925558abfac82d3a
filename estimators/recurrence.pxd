cimport cython

cdef double _TINY, _DEPENDENT

@cython.locals(e=Py_ssize_t, k=Py_ssize_t, i=Py_ssize_t, lags=Py_ssize_t, value=double)
cpdef void all_pole(const double[::1] a, double[:, ::1] signals, const Py_ssize_t[::1] bounds)
@cython.locals(e=Py_ssize_t, k=Py_ssize_t, lag=Py_ssize_t)
cpdef void shift(
    const double[::1] signal, double[:, ::1] rows, Py_ssize_t first, const Py_ssize_t[::1] bounds
)
@cython.locals(e=Py_ssize_t, k=Py_ssize_t, value=double)
cpdef void propagate(const double[:, :] phi, double[:, ::1] states, const Py_ssize_t[::1] bounds)
@cython.locals(k=Py_ssize_t, value=double)
cpdef void propagate_unevenly(const double[:, :, :] phis, double[:, :, ::1] states)
@cython.locals(e=Py_ssize_t)
cpdef void project_out(double[:, ::1] basis, double[:, ::1] signals, const Py_ssize_t[::1] bounds)
@cython.locals(e=Py_ssize_t, k=Py_ssize_t, i=Py_ssize_t, before=double, after=double, scale=double)
cpdef void orthonormalise(double[:, ::1] basis, const Py_ssize_t[::1] bounds)

@cython.locals(k=Py_ssize_t, share=double, first=double, second=double)
cdef void _subtract(
    double[:, ::1] basis, Py_ssize_t i, double[:, ::1] signals, Py_ssize_t row,
    Py_ssize_t start, Py_ssize_t stop,
) noexcept
@cython.locals(k=Py_ssize_t, a=double, b=double, c=double, d=double)
cdef double _dot(
    double[:, ::1] left, Py_ssize_t i, double[:, ::1] right, Py_ssize_t j,
    Py_ssize_t start, Py_ssize_t stop,
) noexcept
