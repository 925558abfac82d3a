cimport cython

cdef double _SAME_TIME

@cython.final
cdef class CompiledEquation:
    cdef const Py_ssize_t[:, ::1] code
    cdef const Py_ssize_t[::1] ends, delays, earlier, initial, shown, rates, signs, arguments
    cdef const double[::1] times
    cdef const double[:, :, ::1] table
    cdef bint are_signs_held
    cdef double[::1] registers, first_arguments
    cdef double[:, ::1] stages
    cdef Py_ssize_t[::1] rows
    cdef Py_ssize_t states, history, first, last

    cpdef void take(self, const double[::1] unknowns)
    @cython.locals(span=Py_ssize_t, k=Py_ssize_t, i=Py_ssize_t, total=double)
    cpdef void simulate(
        self, const double[::1] times, const double[:, :, ::1] table, const Py_ssize_t[::1] steps,
        const Py_ssize_t[:, ::1] spans, const double[:, ::1] starts, double[:, ::1] out,
    )
    @cython.locals(k=Py_ssize_t, i=Py_ssize_t)
    cpdef void evaluate(self, const double[:, ::1] points, double[:, ::1] out)
    @cython.locals(now=double, goal=double, end=double, change=double, step=Py_ssize_t)
    cdef void _advance(self, Py_ssize_t k, Py_ssize_t steps) noexcept
    @cython.locals(first=Py_ssize_t, share=double, start=double, last=double, unswitched=double)
    cdef void _switching_step(self, double now, double step) noexcept
    cdef void _held_step(self, double now, double step) noexcept
    cdef void _keep(self, Py_ssize_t row) noexcept
    cdef void _mix(self, Py_ssize_t row, double share) noexcept
    @cython.locals(stage=int, weight=double, ahead=double, rate=double)
    cdef void _runge_kutta(self, double now, double step) noexcept
    @cython.locals(near=double, reached=double)
    cdef void _seek(self, Py_ssize_t k, double now) noexcept
    @cython.locals(k=Py_ssize_t, x=double, value=double)
    cdef void _drive(self, double now) noexcept
    @cython.locals(at=Py_ssize_t, operation=Py_ssize_t, a=double, b=double)
    cdef void _run(self, Py_ssize_t first, Py_ssize_t end) noexcept

cdef double _function(Py_ssize_t operation, double a, double b) noexcept
