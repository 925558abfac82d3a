"""The user's breakpoints and watchpoints. They outlive a machine, and are never rewound."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from nova import Machine, Reason, Stop
from nova.machine.system import Breakpoint
from nova.running import interpreter


class Condition(NamedTuple):
    text: str
    holds: Callable[[Machine], bool]


@dataclass
class Trap:
    condition: Condition | None = None
    passes: int = 0  # to be let through before the first stop
    commands: tuple[str, ...] = ()  # for the monitor, after each stop
    floating: bool = False  # the word may be one that the interpreter executes


class Hit(NamedTuple):
    trap: Trap
    message: str
    is_write: bool


class Traps:
    def __init__(self) -> None:
        self.breakpoints: dict[int, Trap] = {}
        self.watchpoints: dict[int, Trap] = {}
        self.counting = True  # whether `passes` are used up
        self._machine: Machine | None = None
        self._armed: list[Breakpoint] = []
        self._watched: dict[int, int] = {}  # each word, as it was last seen
        self._sprung: Trap | None = None

    def __bool__(self) -> bool:
        return bool(self.breakpoints or self.watchpoints)

    @contextmanager
    def armed(self, machine: Machine) -> Iterator[None]:
        """Only within this do they stop the machine."""
        self._machine = machine
        self._arm()
        try:
            yield
        finally:
            self._disarm()
            self._machine = None

    def add(self, table: dict[int, Trap], traps: dict[int, Trap]) -> None:
        table.update(traps)
        self._arm()

    def remove(self, table: dict[int, Trap], addresses: Iterable[int]) -> None:
        for address in addresses:
            table.pop(address, None)
        self._arm()

    def refresh(self) -> None:
        """Look at the watched words again, after the host has changed memory."""
        if self._machine is not None:
            self._watched = {at: self._machine.examine(at) for at in self._watched}

    def hit(self, stop: Stop) -> Hit | None:
        """The trap that a stop is due to, if any, and if its condition holds."""
        machine, trap, self._sprung = self._machine, self._sprung, None
        if trap is not None and stop.reason is Reason.BREAKPOINT:
            return Hit(trap, "Breakpoint", is_write=False)
        if machine is None or stop.reason is not Reason.WATCHPOINT:
            return None
        old, new = self._watched[stop.address], machine.examine(stop.address)
        self._watched[stop.address] = new
        if not self._springs(machine, trap := self.watchpoints[stop.address]):
            return None
        return Hit(trap, f"Watchpoint {stop.address:o}: {old:06o} -> {new:06o}", is_write=True)

    def _arm(self) -> None:
        self._disarm()
        if (machine := self._machine) is None:
            return
        for address in self.breakpoints:
            self._armed.append(machine.add_breakpoint(address, partial(self._pass, machine)))
        if any(trap.floating for trap in self.breakpoints.values()):
            fetch = partial(self._pass_floating, machine)
            self._armed.append(machine.add_breakpoint(interpreter.fetch_address(), fetch))
        for address in self.watchpoints:
            machine.cpu.set_watchpoint(address, True)
            self._watched[address] = machine.examine(address)

    def _disarm(self) -> None:
        if self._machine is not None:
            for point in self._armed:
                self._machine.remove_breakpoint(point)
            for address in self._watched:
                self._machine.cpu.set_watchpoint(address, False)
        self._armed, self._watched, self._sprung = [], {}, None

    def _pass(self, machine: Machine) -> bool:
        return self._break_at(machine, self.breakpoints[machine.pc])

    def _pass_floating(self, machine: Machine) -> bool:
        trap = self.breakpoints.get(interpreter.floating_pc(machine))
        return trap is not None and interpreter.is_loaded(machine) and self._break_at(machine, trap)

    def _break_at(self, machine: Machine, trap: Trap) -> bool:
        if springs := self._springs(machine, trap):
            self._sprung = trap
        return springs

    def _springs(self, machine: Machine, trap: Trap) -> bool:
        if trap.condition is not None and not trap.condition.holds(machine):
            return False
        if trap.passes and self.counting:
            trap.passes -= 1
            return False
        return True
