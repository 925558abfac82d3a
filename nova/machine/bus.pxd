cimport cython

from nova.machine.devices.base cimport Device
from nova.machine.processor cimport Processor

cdef int _DEADLINE, _TRANSFER, _INTA, _MSKO, _IORST, _START, _CLEAR, _PULSE


@cython.final
cdef class Bus:
    cdef readonly Processor cpu
    cdef readonly dict devices, overruns
    cdef public object settings, mask
    cdef public long long last_activity, transfers
    cdef public unsigned long long started
    cdef unsigned long long _clocks, _self_contained
    cdef Device _nearest

    @cython.locals(device=Device)
    cdef _connect(self)
    @cython.locals(accumulator=int, transfer=int, pulse=int, device=Device)
    cdef bint _carry_out(self, int instruction) except -1
    @cython.locals(device=Device)
    cdef long long _next_event(self, long long horizon) noexcept
    @cython.locals(device=Device, concerns_host=bint)
    cdef bint _finish_due(self) except -1
    cpdef int run(self, long long horizon, long long last_instruction, bint skip_idle) except -1
