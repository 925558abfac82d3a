"""The shape of every device.

A device has a Busy and a Done flag, up to three buffers (A, B, C), and at most one event to come.
S sets Busy and clears Done; C clears both; the event, `finish`, clears Busy and sets Done, which
asks for an interrupt. A subclass adds what is its own, and lists its `registers`: that table
drives examine, deposit and snapshots.
"""

from typing import Any, ClassVar, NamedTuple, Protocol

from nova.machine.processor import Processor
from nova.machine.settings import Settings
from nova.machine.state import whole_number

BUFFER_A, BUFFER_B, BUFFER_C = range(3)
FLAG_BITS, COUNTER_BITS = 1, 62


class Register(NamedTuple):
    name: str  # as the debugger spells it
    attribute: str
    bits: int


class Backplane(Protocol):
    """What a device needs of the bus."""

    cpu: Processor
    settings: Settings


class Device:
    name: ClassVar[str]
    code: ClassVar[int]
    mask_bit: ClassVar[int | None] = None  # its bit of MSKO; None: it never interrupts
    is_clock: ClassVar[bool] = False  # its events are no sign that the program is getting on
    is_input: ClassVar[bool] = False
    must_be_awaited: ClassVar[bool] = False  # a transfer while it is Busy loses data
    registers: ClassVar[tuple[Register, ...]] = (
        Register("BUSY", "busy", FLAG_BITS),
        Register("DONE", "done", FLAG_BITS),
    )

    def __init__(self, bus: Backplane) -> None:
        self.bus = bus
        self.bit = 1 << self.code
        self.due: int | None = None  # when `finish` is to be called, in emulated nanoseconds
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
            self._cpu.done &= ~self.bit
            self._cpu.uncleared &= ~self.bit

    @property
    def now(self) -> int:
        return self._cpu.time

    def schedule(self, delay: int) -> None:
        self.due = self._cpu.time + delay

    # What the program can do to it.

    def data_in(self, buffer: int) -> int:
        return 0

    def data_out(self, buffer: int, word: int) -> None:
        pass

    def start(self) -> None:
        self._cpu.busy |= self.bit
        self.done = False

    def clear(self) -> None:
        self._cpu.busy &= ~self.bit
        self.done = False
        self.due = None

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
