"""TTI, device 10: the teletype's keyboard and tape reader. `typist.Typist` paces them."""

from nova.machine.devices.base import BUFFER_A, FLAG_BITS, Backplane, Device, Register


class Keyboard(Device):
    name, code, mask_bit = "TTI", 0o10, 14
    registers = (
        *Device.registers,
        Register("BUF", "buffer", 8),
        Register("USED", "used", FLAG_BITS),
    )

    def __init__(self, bus: Backplane) -> None:
        super().__init__(bus)
        self.buffer = 0
        self.used = False  # the program has started or read it: it may want keys

    def with_parity(self, code: int) -> int:
        """The eight bits that a key sends."""
        parity = self.bus.settings.parity
        eighth_bit = parity == "mark" or (parity == "even" and code.bit_count() % 2 == 1)
        return code | eighth_bit << 7

    def receive(self, byte: int) -> None:
        self.buffer = byte
        self.finish()

    def data_in(self, buffer: int) -> int:
        self.used = True
        return self.buffer if buffer == BUFFER_A else 0

    def start(self) -> None:
        super().start()
        self.used = True
