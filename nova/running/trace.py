"""A line for each instruction that a machine executes, with the state just before it."""

from collections import deque
from collections.abc import Callable, Mapping

from nova.asm import disassemble
from nova.errors import RunError
from nova.machine.machine import Machine
from nova.machine.system import Breakpoint
from nova.running import interpreter

MAX_TRACE_LINES = 10_000_000
HEADER = (
    f"{'microseconds':>14}  PC     {'':<14} word    {'instruction':<24} "
    "AC0    AC1    AC2    AC3    C"
)
_LONGEST_WAITING_LOOP = 8


class Trace:
    """Attached from its making until `close`.

    The interpreter's own instructions give way to the floating ones that they carry out, unless
    `show_interpreter`. A loop that only waits is shown once, and then counted.
    """

    def __init__(
        self,
        machine: Machine,
        write: Callable[[str], object],
        *,
        show_interpreter: bool = False,
        names: Mapping[int, str] | None = None,
    ) -> None:
        self._machine, self._write = machine, write
        self._names = machine.symbols.names() if names is None else names
        self._show_interpreter = show_interpreter
        self._lines = 0
        self._recent: deque[tuple[int, ...]] = deque(maxlen=_LONGEST_WAITING_LOOP)
        self._lifted: set[int] = set()  # addresses of a waiting loop, untraced so that it skips
        self._waiting_since = 0
        self._fetch = interpreter.fetch_address() if interpreter.is_loaded(machine) else None
        addresses = set(range(0o100000))
        if self._fetch is not None and not show_interpreter:
            addresses -= set(interpreter.addresses(machine)) - {self._fetch}
        self._breakpoints: dict[int, Breakpoint] = {}
        self._follow(addresses)
        write(HEADER)

    def close(self) -> None:
        self._end_waiting()
        for point in self._breakpoints.values():
            self._machine.remove_breakpoint(point)
        self._breakpoints.clear()

    def _follow(self, addresses: set[int]) -> None:
        for address in addresses:
            self._breakpoints[address] = self._machine.add_breakpoint(address, self._note)

    def _note(self) -> None:
        machine = self._machine
        self._end_waiting()
        if machine.pc == self._fetch:
            values = " ".join(f"{fac.value:+.8E}" for fac in interpreter.accumulators(machine))
            self._line(interpreter.floating_pc(machine), values, floating=True)
            if not self._show_interpreter:
                return
        state = (machine.pc, machine.carry, *machine.accumulators)
        if state in self._recent and self._begin_waiting():
            return
        self._recent.append(state)
        registers = " ".join(f"{word:06o}" for word in machine.accumulators)
        self._line(machine.pc, f"{registers} {machine.carry}", floating=False)

    def _line(self, address: int, registers: str, *, floating: bool) -> None:
        if self._lines == MAX_TRACE_LINES:
            raise RunError(f"the trace is full: it may have {MAX_TRACE_LINES:,} lines")
        self._lines += 1
        word = self._machine.examine(address)
        text = disassemble(word, address, self._names, floating=floating)
        label = f"{self._names[address]}:" if address in self._names else ""
        self._write(
            f"{self._machine.cpu.time / 1000:14.2f}  {address:05o}  {label:<14} {word:06o}  "
            f"{text:<24} {registers}"
        )

    def _begin_waiting(self) -> bool:
        cpu = self._machine.cpu
        cpu.look_ahead(False)
        if not 0 < cpu.loop_instructions <= len(self._recent):
            return False
        self._lifted = {state[0] for state in list(self._recent)[-cpu.loop_instructions :]}
        for address in self._lifted:
            self._machine.remove_breakpoint(self._breakpoints.pop(address))
        self._waiting_since = cpu.instructions
        return True

    def _end_waiting(self) -> None:
        if self._lifted:
            count = self._machine.instructions - self._waiting_since
            self._write(f"{'':14}  ... {count:,} more instructions in that loop")
            self._follow(self._lifted)
            self._lifted = set()
            self._recent.clear()
