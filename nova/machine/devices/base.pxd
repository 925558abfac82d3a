from nova.machine.processor cimport Processor

cdef long long _NEVER


cdef class Device:
    cdef public object bus
    cdef long long event_time
    cdef Device farther
    cdef readonly unsigned long long bit
    cdef readonly Processor _cpu

    cdef void _clear_done(self) noexcept
    cdef bint has_event(self) noexcept
    cpdef schedule(self, long long delay)
    cdef void cancel(self) noexcept
    cpdef data_in(self, buffer)
    cpdef data_out(self, buffer, word)
    cpdef start(self)
    cpdef clear(self)
    cpdef pulse(self)
    cpdef finish(self)


cdef class ByteDevice(Device):
    cdef public int buffer
    cdef public long long position


cdef class OutputDevice(ByteDevice):
    cpdef data_out(self, buffer, word)
