"""Running a machine with its teletype on streams."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Protocol

from nova.interruption import on_interrupt
from nova.machine.machine import DEFAULT_MAX_INSTRUCTIONS, Machine
from nova.machine.processor import THREADED
from nova.machine.stop import Reason, Stop
from nova.running import interpreter
from nova.running.faults import STORM_LIMIT, storm_length

# Without a limit from the user, a run is given up after this much with no key or tape taken in.
# A transfer may cost the host as much as a thousand other instructions, and waiting costs little.
MAX_TRANSFERS = 2_000_000
MAX_HOURS = 6

# Short enough that printing and keys are prompt, and that no paper is torn off unseen.
_SLICE = 2**20
# While a program reads tape in silence, so many are joined: the pauses would take 5% of the time.
_SLICES_OF_TAPE = 16 if THREADED else 1


class KeySource(Protocol):
    def pass_keys(self, machine: Machine, *, wait: bool) -> bool:
        """Give the machine the keys that have come, waiting for some if `wait`. True if any did."""


class BreakIns:
    """Pairs of a text and keys. The texts are awaited in turn, and each lets its keys break in."""

    def __init__(self, machine: Machine, pairs: Iterable[tuple[str, str]]) -> None:
        self.waiting = deque(pairs)
        self._machine, self._since = machine, machine.teleprinter.position
        if self.waiting:
            machine.on_print = self._look

    def _look(self) -> None:
        machine, (text, keys) = self._machine, self.waiting[0]
        first = max(self._since, machine.teleprinter.position - len(text))
        if machine.teleprinter.text_since(first) == text:
            machine.typist.break_in(keys)
            self._since = machine.teleprinter.position
            self.waiting.popleft()
            if not self.waiting:
                machine.on_print = None


def run_on_streams(
    machine: Machine,
    show: Callable[[str], object],
    *,
    shown: int = 0,
    keys: KeySource | None = None,
    until: str = "",
    max_instructions: int | None = None,
    max_seconds: float | None = None,
) -> Stop:
    """Run to the end, showing what is printed from the teleprinter's position `shown` on.

    `show` is called after every slice of the run, even if nothing was printed in it.
    """
    since = machine.teleprinter.position
    last = None if max_instructions is None else machine.instructions + max_instructions
    end = None if max_seconds is None else machine.seconds + max_seconds
    watchdog = _Watchdog(machine) if last is None and end is None else None
    while True:
        try:
            with interrupts_held(machine):
                for _ in range(_SLICES_OF_TAPE):
                    read = machine.reader.position
                    left = _SLICE if last is None else last - machine.instructions
                    stop = machine.run(
                        until=until,
                        since=since,
                        max_instructions=min(_SLICE, left),
                        max_seconds=None if end is None else end - machine.seconds,
                    )
                    is_busy = stop.reason is Reason.INSTRUCTIONS and machine.reader.position > read
                    if not is_busy or machine.teleprinter.position > shown:
                        break
        finally:
            show(machine.teleprinter.text_since(shown))
            shown = machine.teleprinter.position
        waiting = stop.reason is Reason.KEY
        if not waiting and (stop.reason is not Reason.INSTRUCTIONS or machine.instructions == last):
            return stop
        given = keys is not None and keys.pass_keys(machine, wait=waiting)
        if waiting and not given:
            return stop
        if watchdog and not given and (spent := watchdog.exceeded()):
            return stop._replace(message=f"the limit of {spent} was reached at {stop.address:05o}")


class _Watchdog:
    """The default limits. They count from the last key or byte of tape that the program took."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._input, self._began = self._taken(), self._spent()

    def exceeded(self) -> str | None:
        if self._input != self._taken():
            self._input, self._began = self._taken(), self._spent()
        if storm_length(self._machine) >= STORM_LIMIT:
            return f"{STORM_LIMIT:,} interrupts that were never cleared"
        limits = (
            (DEFAULT_MAX_INSTRUCTIONS, "instructions"),
            (MAX_TRANSFERS, "I/O instructions"),
            (MAX_HOURS, "emulated hours"),
        )
        for (limit, unit), now, began in zip(limits, self._spent(), self._began, strict=True):
            if now - began >= limit:
                return f"{limit:,} {unit}"
        return None

    def _taken(self) -> tuple[int, int]:
        return self._machine.typist.next_key, self._machine.reader.position

    def _spent(self) -> tuple[int, int, float]:
        cpu = self._machine.cpu
        return (
            cpu.instructions - cpu.skipped,
            self._machine.bus.transfers,
            self._machine.seconds / 3600,
        )


@contextmanager
def interrupts_held(machine: Machine) -> Iterator[None]:
    """Ctrl-C in the middle of an I/O instruction would leave a state that cannot be run on."""
    try:
        with on_interrupt(lambda: setattr(machine, "stop_asked", True)):
            yield
    finally:
        asked, machine.stop_asked = machine.stop_asked, False
    if asked:
        raise KeyboardInterrupt


def failure(machine: Machine, stop: Stop, until: str) -> str | None:
    """Why a run that ended so has failed; None if it has not."""
    if unknown := interpreter.unknown_word(machine, stop):
        return str(unknown)
    if until and stop.reason is not Reason.TEXT:
        return f"{until!r} was not printed: {stop}"
    if stop.reason is Reason.INSTRUCTIONS:
        return f"{stop}, and the program has not halted; --max-instructions allows more"
    return None if stop.reason in (Reason.HALT, Reason.TEXT, Reason.KEY) else str(stop)
