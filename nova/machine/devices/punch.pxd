from nova.machine.devices.base cimport OutputDevice


cdef class Punch(OutputDevice):
    cdef public bytearray tape

    cpdef start(self)
