cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t

from estimators.tapp.arithmetic cimport Arithmetic, load, store

cdef int64_t _FLOOR_EXPONENT
cdef double _TINY

@cython.locals(x=int64_t, v=int64_t, s=int64_t, push=int64_t)
cpdef void filter_words(
    Arithmetic unit, uint32_t[:, ::1] rows, const uint8_t[::1] begins,
    const uint32_t[:, ::1] sections, int64_t[:, :, ::1] states,
)
cdef int64_t _cut_off(int64_t accumulator) noexcept
cpdef void divide_words(Arithmetic unit, uint32_t[:, ::1] rows, const uint32_t[::1] divisors)
@cython.locals(x=double, v=double, s=double)
cpdef void filter_floats(
    double[:, ::1] rows, const uint8_t[::1] begins,
    const double[:, ::1] sections, double[:, :, ::1] states,
)
