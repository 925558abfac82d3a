"""Where a run's emulated time went, by routine, and what one stage of a package cost."""

from bisect import bisect_right
from dataclasses import dataclass

from nova.machine.machine import Machine
from nova.machine.system import Breakpoint
from nova.programs import built_in_symbols
from nova.running import interpreter
from nova.text import format_table

_MILLISECOND = 1e6


@dataclass
class Routine:
    """The words from one entry point to the next. Times are in nanoseconds."""

    name: str
    address: int
    calls: int = 0
    own_time: int = 0
    floating_time: int = 0  # in the interpreter, on this routine's behalf


class Profile:
    """Measures from its making until `close`, which fills in `routines`, the costliest first."""

    def __init__(self, machine: Machine) -> None:
        self._machine, self._began = machine, machine.cpu.time
        self._library = (
            interpreter.addresses(machine) if interpreter.is_loaded(machine) else range(0)
        )
        self.stages = _StageTimer(machine)
        self._entries = {0, machine.pc, *self.stages.entries}
        self.routines: list[Routine] = []
        self.total_time = 0
        cpu = machine.cpu
        cpu.take_profile()
        cpu.library_start, cpu.library_end = self._library.start, self._library.stop
        cpu.profiling = True

    def close(self) -> None:
        machine = self._machine
        machine.cpu.profiling = False
        self.stages.close()
        self.total_time = machine.cpu.time - self._began
        counts = {
            address: entry
            for address, entry in machine.cpu.take_profile().items()
            if address not in self._library
        }
        # An entry point is where a JSR led, or where the run or an interrupt began.
        called = {address for address, (_, _, calls) in counts.items() if calls}
        entries = sorted(self._entries | called | {machine.examine(1) & 0o77777})
        names = machine.symbols.names()
        found: dict[int, Routine] = {}
        for address, (own_time, floating_time, calls) in counts.items():
            entry = entries[bisect_right(entries, address) - 1]
            routine = found.setdefault(entry, Routine(names.get(entry, ""), entry))
            routine.calls += calls
            routine.own_time += own_time
            routine.floating_time += floating_time
        self.routines = sorted(found.values(), key=lambda it: -(it.own_time + it.floating_time))

    def __str__(self) -> str:
        header = ["routine", "address", "calls", "ms", "share", "floating ms", "ms a call"]
        lines = [
            f"Emulated time by routine, without the routines that it calls: "
            f"{self.total_time / 1e9:.6f} s on the {self._machine.settings.model} model",
            format_table(header, map(self._row, self.routines)),
        ]
        if times := self.stages.times:
            lines.append(
                f"One stage of the package, without its data supply: "
                f"{sum(times) / len(times) / _MILLISECOND:.1f} ms on average, "
                f"{max(times) / _MILLISECOND:.1f} ms at most, in {len(times)} stages"
            )
        return "\n".join(lines)

    def _row(self, routine: Routine) -> list[str]:
        time = routine.own_time + routine.floating_time
        return [
            routine.name,
            f"{routine.address:05o}",
            f"{routine.calls:,}",
            f"{time / _MILLISECOND:.3f}",
            f"{time / max(self.total_time, 1):.1%}",
            f"{routine.floating_time / _MILLISECOND:.3f}",
            f"{time / routine.calls / _MILLISECOND:.3f}" if routine.calls else "",
        ]


class _StageTimer:
    """Times the package between its calls of the data supply. Idle if there is no package."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self.times: list[int] = []
        self.entries: list[int] = []  # routines that are jumped to, and so never seen called
        self._points: list[Breakpoint] = []
        self._return: Breakpoint | None = None
        self._resumed: int | None = None
        self._this_stage = 0
        names = built_in_symbols("package").values
        begin, start, meas, datin, dtout = (
            machine.examine(names[pointer]) & 0o77777
            for pointer in (".BEGIN", ".START", "MEAS", "DATIN", "DTOUT")
        )
        # The square-root package works out P on its way to the first question.
        ends = names["BEGIN"], built_in_symbols("package-square-root").values["CONCLUDE"]
        if begin in ends and start == names["START"]:
            self.entries = [begin, start, meas]
            self._points = [
                machine.add_breakpoint(start, self._start),
                machine.add_breakpoint(datin, self._enter_supply),
                machine.add_breakpoint(dtout, self._end_stage),
            ]

    def close(self) -> None:
        self._await_return(None)
        for point in self._points:
            self._machine.remove_breakpoint(point)

    def _start(self) -> None:
        self._resumed, self._this_stage = None, 0

    def _enter_supply(self) -> None:
        if self._resumed is not None:
            self._this_stage += self._machine.cpu.time - self._resumed
        self._resumed = None
        self._await_return(self._machine.accumulators[3])

    def _end_stage(self) -> None:
        self._enter_supply()
        self.times.append(self._this_stage)
        self._this_stage = 0

    def _resume(self) -> None:
        self._resumed = self._machine.cpu.time
        self._await_return(None)

    def _await_return(self, address: int | None) -> None:
        if self._return is not None:
            self._machine.remove_breakpoint(self._return)
        self._return = None
        if address is not None:
            self._return = self._machine.add_breakpoint(address, self._resume)
