"""The processor, the bus and the standard devices, joined, and the loop that runs them."""

from collections.abc import Callable
from dataclasses import dataclass

from nova.machine import processor
from nova.machine.bus import Bus
from nova.machine.devices.clock import RealTimeClock
from nova.machine.devices.keyboard import Keyboard
from nova.machine.devices.line_printer import LinePrinter
from nova.machine.devices.punch import Punch
from nova.machine.devices.reader import Reader
from nova.machine.devices.teleprinter import Teleprinter
from nova.machine.settings import Settings
from nova.machine.stop import Reason
from nova.machine.timing import MODELS
from nova.machine.typist import Typist

FOREVER = 1 << 62
_REASONS = {
    processor.COUNTED: Reason.INSTRUCTIONS,
    processor.HALTED: Reason.HALT,
    processor.WATCHPOINT: Reason.WATCHPOINT,
    processor.ENDLESS: Reason.INDIRECTION,
}


@dataclass(frozen=True, eq=False)
class Breakpoint:
    """`condition` is called once each time that the address is reached; true stops the run."""

    address: int
    condition: Callable[[], object] | None = None


class Computer:
    def __init__(self, settings: Settings) -> None:
        self.cpu = processor.Processor()
        self.bus = Bus(self.cpu, settings)
        self.clock = RealTimeClock(self.bus)
        self.reader = Reader(self.bus)
        self.punch = Punch(self.bus)
        self.keyboard = Keyboard(self.bus)
        self.teleprinter = Teleprinter(self.bus)
        self.standard_devices = (
            self.clock,
            self.reader,
            self.punch,
            self.keyboard,
            self.teleprinter,
        )
        for device in self.standard_devices:
            self.bus.attach(device)
        self.line_printer = LinePrinter(self.bus)  # not on the bus until it is connected
        self.typist = Typist(self.bus, self.keyboard, self.reader, self.clock)
        self.halted = True
        self.stop_asked = False  # while set, a run ends as soon as the state is whole
        self.skip_idle = True  # off only to show that skipping changes nothing
        self.on_print: Callable[[], object] | None = None  # called after each character
        self._breakpoints: dict[int, list[Breakpoint]] = {}
        self.configure(settings)

    @property
    def settings(self) -> Settings:
        return self.bus.settings

    def configure(self, settings: Settings) -> None:
        """Take on other settings. This clears memory."""
        self.bus.settings = settings
        self.cpu.configure(MODELS[settings.model], settings.memory_words, settings.multiply_divide)

    @property
    def has_line_printer(self) -> bool:
        return LinePrinter.code in self.bus.devices

    def connect_line_printer(self, connected: bool = True) -> None:
        """Taking it off the bus takes its paper out."""
        if not connected:
            self.bus.detach(LinePrinter.code)
            self.line_printer = LinePrinter(self.bus)
        elif not self.has_line_printer:
            self.bus.attach(self.line_printer)

    def add_breakpoint(
        self, address: int, condition: Callable[[], object] | None = None
    ) -> Breakpoint:
        """Stop before the instruction at `address`. The rest still runs at full speed."""
        added = Breakpoint(address & 0o77777, condition)
        self._breakpoints.setdefault(added.address, []).append(added)
        self.cpu.set_breakpoint(added.address, True)
        return added

    def remove_breakpoint(self, added: Breakpoint) -> None:
        self._breakpoints[added.address].remove(added)
        self.cpu.set_breakpoint(added.address, bool(self._breakpoints[added.address]))

    def advance(
        self, end_time: int, last_instruction: int, until: bytes, since: int, wait: bool
    ) -> Reason:
        """Run to a time, a count, or the text `until` printed after position `since`."""
        cpu, bus, typist, teleprinter = self.cpu, self.bus, self.typist, self.teleprinter
        self.halted = False
        while not self.stop_asked:
            outcome = bus.run(min(end_time, typist.due), last_instruction, self.skip_idle)
            if outcome == processor.DEADLINE:
                if cpu.time >= typist.due and (awaited := typist.poll()) and not wait:
                    return awaited
                if cpu.time >= end_time:
                    return Reason.TIME
            elif outcome == processor.TRANSFER:
                if cpu.transfer & 0o77 == teleprinter.code and teleprinter.due is not None:
                    typist.await_printer(teleprinter.due - cpu.time)
                    if self.on_print is not None:
                        self.on_print()
                    fresh = teleprinter.position - since
                    if 0 < len(until) <= fresh and teleprinter.paper.endswith(until):
                        return Reason.TEXT
            elif outcome == processor.BREAKPOINT:
                # Every condition is called: some only take note of the passage.
                here = tuple(self._breakpoints[cpu.pc])
                if [point for point in here if point.condition is None or point.condition()]:
                    return Reason.BREAKPOINT
            else:
                self.halted = outcome == processor.HALTED
                if self.halted:
                    bus.started = 0
                return _REASONS[outcome]
        return Reason.INSTRUCTIONS
