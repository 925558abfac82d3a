"""CONV, device 51: the A/D converter.

S samples the multiplexer's channel at once. After the conversion time Done is set, and DIA gives
the nearest count as a two's-complement word. A voltage beyond the range gives the extreme count.
"""

from typing import Any, NamedTuple, Protocol

from nova.machine.devices.base import BUFFER_A, COUNTER_BITS, Backplane, Device, Register
from nova.machine.devices.multiplexer import Multiplexer
from nova.machine.state import typed, whole_number


class Tally(NamedTuple):
    """What one channel has given."""

    conversions: int = 0
    clipped: int = 0
    volts: float = 0.0  # at the latest conversion
    result: int = 0  # the count that it gave


class AnalogSource(Protocol):
    """What is wired to the channels. Its state travels in the converter's snapshots."""

    def volts(self, channel: int, time: int, so_far: Tally) -> float: ...

    def converted(self, channel: int, time: int, tally: Tally) -> None: ...

    def save(self) -> dict[str, Any]: ...

    def restore(self, state: dict[str, Any]) -> None: ...


class Converter(Device):
    name, code = "CONV", 0o51
    is_input = must_be_awaited = True
    registers = (
        *Device.registers,
        Register("BUF", "buffer", 16),
        Register("HELD", "held", 16),
    )

    def __init__(
        self,
        bus: Backplane,
        multiplexer: Multiplexer,
        source: AnalogSource,
        *,
        bits: int,
        volts_per_count: float,
        conversion_time: int,
    ) -> None:
        super().__init__(bus)
        self.source = source
        self.buffer = 0
        self.held = 0  # the word that the conversion under way will give
        self.tallies = [Tally()] * multiplexer.channels
        self._multiplexer = multiplexer
        self._conversion_time = conversion_time
        self._scale(bits, volts_per_count)

    def _scale(self, bits: int, volts_per_count: float) -> None:
        self._lowest, self._highest = -(1 << bits - 1), (1 << bits - 1) - 1
        self._volts_per_count = volts_per_count

    def data_in(self, buffer: int) -> int:
        return self.buffer if buffer == BUFFER_A else 0

    def start(self) -> None:
        self.clear()  # if the source fails, the program must not read on from a stale Done
        channel = self._multiplexer.channel
        before = self.tallies[channel]
        volts = self.source.volts(channel, self.now, before)
        nearest = round(volts / self._volts_per_count)
        count = min(max(nearest, self._lowest), self._highest)
        tally = Tally(before.conversions + 1, before.clipped + (count != nearest), volts, count)
        self.tallies[channel] = tally
        self.source.converted(channel, self.now, tally)
        self.held = count & 0o177777
        super().start()
        self.schedule(self._conversion_time)

    def finish(self) -> None:
        self.buffer = self.held
        super().finish()

    def save(self) -> dict[str, Any]:
        tallies = [tally._asdict() for tally in self.tallies]
        return {**super().save(), "tallies": tallies, "source": self.source.save()}

    def restore(self, state: dict[str, Any]) -> None:
        self.source.restore(typed(state, "source", dict))
        super().restore(state)
        tallies = [_saved_tally(saved) for saved in typed(state, "tallies", list)]
        if len(tallies) != self._multiplexer.channels:
            raise ValueError(f"its converter has not {self._multiplexer.channels} channels")
        self.tallies = tallies


def _saved_tally(saved: dict[str, Any]) -> Tally:
    volts = typed(saved, "volts", float)
    if not abs(volts) < 1e200:
        raise ValueError(f"a channel is at {volts} V")
    return Tally(
        whole_number(saved, "conversions", COUNTER_BITS),
        whole_number(saved, "clipped", COUNTER_BITS),
        volts,
        typed(saved, "result", int),
    )
