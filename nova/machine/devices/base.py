# cython: language_level=3, annotation_typing=False, infer_types=True, auto_pickle=False
"""The shape of every device.

A device has a Busy and a Done flag, up to three buffers (A, B, C), and at most one event to come.
S sets Busy and clears Done; C clears both; the event, `finish`, clears Busy and sets Done, which
asks for an interrupt. A subclass adds what is its own, and lists its `registers`: that table
drives examine, deposit and snapshots.

A subclass may be plain Python. The reader and the punch, which move many bytes, are compiled. They
name their base class, since `super()` would cost more than the rest of a transfer.
"""

from typing import Any, NamedTuple, Protocol, cast

from nova.machine.processor import Processor
from nova.machine.settings import Settings
from nova.machine.state import whole_number

BUFFER_A, BUFFER_B, BUFFER_C = range(3)
FLAG_BITS, COUNTER_BITS = 1, 62
_NEVER = (1 << 63) - 1


class Register(NamedTuple):
    name: str  # as the debugger spells it
    attribute: str
    bits: int


class Backplane(Protocol):
    """What a device needs of the bus."""

    cpu: Processor
    settings: Settings


class Device:
    # Cython would take an annotation here for a field of each instance.
    name, code = "", 0
    mask_bit = cast(int | None, None)  # its bit of MSKO; None: it never interrupts
    is_clock = False  # its events are no sign that the program is getting on
    is_input = False
    must_be_awaited = False  # a transfer while it is Busy loses data
    is_self_contained = False  # nothing else need hear of its transfers and events
    registers = cast(
        tuple[Register, ...],
        (Register("BUSY", "busy", FLAG_BITS), Register("DONE", "done", FLAG_BITS)),
    )

    def __init__(self, bus: Backplane) -> None:
        self.bus = bus
        self.bit = 1 << self.code
        self.event_time = _NEVER  # `due`, in a form that the bus can compare quickly
        self.farther: Device | None = None  # the next along the bus
        self._cpu = bus.cpu

    # The flags live in the processor, so that a program can poll them at full speed.

    @property
    def busy(self) -> bool:
        return bool(self._cpu.busy & self.bit)

    @busy.setter
    def busy(self, on: bool) -> None:
        self._cpu.busy = self._cpu.busy | self.bit if on else self._cpu.busy & ~self.bit

    @property
    def done(self) -> bool:
        return bool(self._cpu.done & self.bit)

    @done.setter
    def done(self, on: bool) -> None:
        if on:
            self._cpu.done |= self.bit
        else:
            self._clear_done()

    def _clear_done(self) -> None:
        self._cpu.done &= ~self.bit
        self._cpu.uncleared &= ~self.bit

    @property
    def now(self) -> int:
        return self._cpu.time

    @property
    def due(self) -> int | None:
        """When `finish` is to be called, in emulated nanoseconds."""
        return self.event_time if self.has_event() else None

    @due.setter
    def due(self, time: int | None) -> None:
        self.event_time = _NEVER if time is None else time

    def has_event(self) -> bool:
        return self.event_time != _NEVER

    def schedule(self, delay: int) -> None:
        self.event_time = self._cpu.time + delay

    def cancel(self) -> None:
        self.event_time = _NEVER

    # What the program can do to it.

    def data_in(self, buffer: int) -> int:
        return 0

    def data_out(self, buffer: int, word: int) -> None:
        pass

    def start(self) -> None:
        self._cpu.busy |= self.bit
        self._clear_done()

    def clear(self) -> None:
        self._cpu.busy &= ~self.bit
        self._clear_done()
        self.cancel()

    def pulse(self) -> None:
        pass

    def reset(self) -> None:
        """IORST."""
        self.clear()

    def finish(self) -> None:
        self._cpu.busy &= ~self.bit
        self._cpu.done |= self.bit

    # Snapshots. A state holds numbers, strings, bytes, None, lists and dicts, and is not shared
    # with the device. `restore` raises ValueError, KeyError or TypeError on a bad one.

    def save(self) -> dict[str, Any]:
        registers = {entry.name: int(getattr(self, entry.attribute)) for entry in self.registers}
        return {**registers, "due": self.due}

    def restore(self, state: dict[str, Any]) -> None:
        for entry in self.registers:
            setattr(self, entry.attribute, whole_number(state, entry.name, entry.bits))
        self.due = None if state["due"] is None else whole_number(state, "due", COUNTER_BITS)


class ByteDevice(Device):
    """The reader, the punch and the printers: each moves one byte at a time along its paper."""

    must_be_awaited = True
    registers = (
        *Device.registers,
        Register("BUF", "buffer", 8),
        Register("POS", "position", COUNTER_BITS),
    )

    def __init__(self, bus: Backplane) -> None:
        super().__init__(bus)
        self.buffer = 0
        self.position = 0  # bytes moved so far


class OutputDevice(ByteDevice):
    """DOA loads the byte, and S sends it."""

    def data_out(self, buffer: int, word: int) -> None:
        if buffer == BUFFER_A:
            self.buffer = word & 0o377
