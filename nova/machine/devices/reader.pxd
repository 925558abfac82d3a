from nova.machine.devices.base cimport ByteDevice


cdef class Reader(ByteDevice):
    cdef public bytes tape

    cpdef data_in(self, buffer)
    cpdef start(self)
    cpdef finish(self)
