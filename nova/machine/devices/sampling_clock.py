"""SCLK, device 63: the sampling clock. Its ticks run free; the first after S sets Done.

A tick that passes between two that the program waited for is counted as missed, unless a key was
struck or the bus was reset meanwhile: then the program was not sampling, and a new series begins.
"""

from collections.abc import Callable

from nova.machine.devices.base import COUNTER_BITS, Backplane, Device, Register


class SamplingClock(Device):
    name, code = "SCLK", 0o63
    is_clock = True
    registers = (
        *Device.registers,
        Register("TICKS", "ticks", COUNTER_BITS),
        Register("MISSED", "missed", COUNTER_BITS),
        Register("FIRSTMISS", "first_miss", COUNTER_BITS),
        Register("AWAITED", "awaited", COUNTER_BITS),
        Register("PREVIOUS", "previous", COUNTER_BITS),
        Register("KEY", "key", COUNTER_BITS),
    )

    def __init__(
        self,
        bus: Backplane,
        *,
        period: int,
        latest_key: Callable[[], int],
        on_series: Callable[[int], None],
    ) -> None:
        """`latest_key` changes with each key. `on_series` gets the time of a series' first tick."""
        super().__init__(bus)
        self.ticks = 0  # that the program waited for
        self.missed = 0
        self.first_miss = 0  # how many it had waited for by then
        self.awaited = 0  # ticks are numbered from the machine's time zero
        self.previous = 0  # 0: no series is under way
        self.key = 0
        self._period, self._latest_key, self._on_series = period, latest_key, on_series

    def start(self) -> None:
        super().start()
        self.awaited = self.now // self._period + 1
        self.due = self.awaited * self._period

    def reset(self) -> None:
        super().reset()
        self.previous = 0

    def finish(self) -> None:
        key = self._latest_key()
        if not self.previous or key != self.key:
            self._on_series(self.awaited * self._period)
        elif self.awaited > self.previous + 1:
            self.first_miss = self.first_miss or self.ticks
            self.missed += self.awaited - self.previous - 1
        self.ticks += 1
        self.previous, self.key = self.awaited, key
        super().finish()
