cimport cython
from libc.stdint cimport int64_t, uint32_t

from estimators.tapp.arithmetic cimport Arithmetic, load, store

ctypedef Py_ssize_t size
ctypedef int64_t number

cdef size _D, _N, _LINK, _X
cdef number _SIGN, _ONE, _LEVEL, _TINY, _WEAK, _CLEARLY

cdef number _stored(number accumulator) noexcept
cdef bint _positive(number accumulator) noexcept

@cython.final
cdef class FactorKernel:
    cdef readonly Arithmetic unit
    cdef size r, s
    cdef public number[324] state
    cdef public number[64] a
    cdef number[16] x
    cdef number[8] m

    @cython.locals(r=size, s=size, stages=size, stage=size, first=size, j=size, mu=number)
    cpdef run(self, const uint32_t[::1] rows, uint32_t forgetting, uint32_t[::1] history)
    @cython.locals(s=size, i=size, j=size, k=size, share=number)
    cpdef list covariance(self)
    @cython.locals(
        unit=Arithmetic, s=size, width=size, i=size, j=size, row=size, form=int, faded=bint,
        w=number, h=number, n=number, noise=number, pivot=number, d=number, limit=number,
        gain=number, news=number, total=number, u=number, old=number, change=number, passed=number,
    )
    cdef void _rotate(self, number variance, number mu) noexcept
    @cython.locals(r=size, s=size, i=size, k=size)
    cdef void _estimate(self) noexcept
    @cython.locals(row=size, j=size)
    cdef void _solve(self, size i, number y) noexcept
    cdef number _less(self, number value, number share, number other) noexcept
    cdef size _row(self, size i) noexcept
    cdef number _number(self, size place) noexcept
    cdef number _get(self, size place) noexcept
    cdef void _put(self, size place, number accumulator) noexcept
