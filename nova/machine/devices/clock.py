"""RTC, device 14: the real-time clock. Its ticks run free; the first after S sets Done."""

from nova.machine.devices.base import BUFFER_A, Backplane, Device, Register
from nova.machine.timing import SECOND


class RealTimeClock(Device):
    name, code, mask_bit = "RTC", 0o14, 13
    is_clock = True
    registers = (*Device.registers, Register("SELECT", "selection", 2))

    def __init__(self, bus: Backplane) -> None:
        super().__init__(bus)
        self.selection = 0

    def data_out(self, buffer: int, word: int) -> None:
        if buffer == BUFFER_A:
            self.selection = word & 3
            if self.busy:
                self._await_tick()

    def start(self) -> None:
        super().start()
        self._await_tick()

    def reset(self) -> None:
        super().reset()
        self.selection = 0

    def _await_tick(self) -> None:
        hertz = (self.bus.settings.line_hz, 10, 100, 1000)[self.selection]
        tick = self.now * hertz // SECOND + 1
        self.due = -(-tick * SECOND // hertz)  # rounded up, so that no tick comes twice
