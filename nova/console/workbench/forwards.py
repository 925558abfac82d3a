"""The ways to run forwards.

Each is a generator that yields after every slice, so that its caller can read keys, keep pace or
close it. What it yields says what the program waits for in vain, if anything.
"""

from collections.abc import Callable, Generator, Iterable
from contextlib import ExitStack
from typing import NamedTuple

from nova import Machine, Reason, Stop
from nova.asm.instructions import INSTRUCTIONS
from nova.console.workbench.registers import at_floating_instruction, program_counter
from nova.console.workbench.timeline import Moment
from nova.console.workbench.traps import Trap
from nova.console.workbench.workbench import Workbench
from nova.errors import InputError
from nova.lab.bench import bench_of
from nova.machine.system import FOREVER
from nova.running import interpreter
from nova.running.boot import loader_halt
from nova.running.faults import STORM_LIMIT, storm_length

WAITS = {
    Reason.KEY: "Waiting for a key",
    Reason.TAPE: "Waiting for tape",
    Reason.IDLE: "In a loop that nothing can end",
}
_FETR, _FEXT = INSTRUCTIONS["FETR"].word, INSTRUCTIONS["FEXT"].word
_JSR = 1  # in the top five bits, and so is FJSR
_RETURNS = 8  # a subroutine may return past arguments, or skip
_LIVE_WAIT = 0.05  # seconds


class Ending(NamedTuple):
    message: str
    arrived: bool = False  # where it was meant to go
    trap: Trap | None = None


Motion = Generator[Reason | None, None, Ending]


def waiting_for(workbench: Workbench, reason: Reason) -> str:
    bench = bench_of(workbench.machine)
    return "Waiting for a sample" if bench and bench.awaits_row else WAITS[reason]


def step(workbench: Workbench, count: int) -> Motion:
    last = min(workbench.machine.instructions + count, FOREVER)
    return _run(workbench, "Step expired", end=Moment(instructions=last))


def go(workbench: Workbench, *, patient: bool, to: int | None = None, until: str = "") -> Motion:
    """Until something stops it. A program that waits in vain does so too, unless `patient`."""
    if to is not None:
        return _run(workbench, "Reached", patient=patient, targets=[to])
    return _run(workbench, "Printed", patient=patient, until=until)


def to_next_stage(workbench: Workbench, *, patient: bool) -> Motion:
    estimation = workbench.estimation
    if estimation.watcher is None:
        raise InputError("there are no stages: the package is not loaded")
    latest, estimation.stops_at_stages = estimation.curve.ended_at, True
    try:
        ending = yield from _run(
            workbench, "", patient=patient, done=lambda: estimation.curve.ended_at > latest
        )
    finally:
        estimation.stops_at_stages = False
    return Ending(end_of_stage(workbench), arrived=True) if ending.arrived else ending


def end_of_stage(workbench: Workbench) -> str:
    stage = workbench.estimation.last
    assert stage is not None
    return f"End of stage {stage.number}" + ", a restart" * stage.restarted


def require_interpreter(machine: Machine) -> None:
    if not interpreter.is_loaded(machine):
        raise InputError("there are no floating instructions: the interpreter is not loaded")


def floating_step(workbench: Workbench, *, patient: bool) -> Motion:
    """To the next floating instruction; or, from an FEXT, to the word after it."""
    machine = workbench.machine
    require_interpreter(machine)
    here = program_counter(machine)
    leaves = at_floating_instruction(machine) and machine.examine(here) == _FEXT
    target = here + 1 if leaves else interpreter.fetch_address()
    ending = yield from step(workbench, 1)
    if not ending.arrived or machine.pc == target:
        return ending
    return (yield from _run(workbench, ending.message, patient=patient, targets=[target]))


def step_over(workbench: Workbench, *, patient: bool) -> Motion:
    """One statement as its author sees it: a whole call, or a whole floating instruction."""
    machine = workbench.machine
    here, floating = program_counter(machine), at_floating_instruction(machine)
    word = machine.examine(here)
    if floating or (word == _FETR and interpreter.is_loaded(machine)):
        ending = yield from floating_step(workbench, patient=patient)
    else:
        ending = yield from step(workbench, 1)
    if not ending.arrived or word >> 11 != _JSR or word == _FETR:
        return ending
    # The subroutine may itself lie just after the call; and a JSR .+1 only fetches PC.
    entry = program_counter(machine)
    returns = range(here + 1, entry if here < entry <= here + _RETURNS else here + 1 + _RETURNS)
    if not returns:
        return ending
    return (yield from _run(workbench, ending.message, patient=patient, targets=returns))


def _run(
    workbench: Workbench,
    arrival: str,
    *,
    patient: bool = False,
    end: Moment | None = None,
    targets: Iterable[int] = (),
    until: str = "",
    done: Callable[[], bool] = lambda: False,
) -> Motion:
    machine, since = workbench.machine, workbench.machine.teleprinter.position
    wanted = {address & 0o77777 for address in targets}
    storm_limit = storm_length(machine) + STORM_LIMIT

    def is_there() -> bool:
        return machine.pc in wanted or program_counter(machine) in wanted

    with ExitStack() as stack:
        stack.callback(workbench.tell_faults)
        stack.callback(workbench.normalise_stop)
        stack.enter_context(workbench.traps.armed(machine))
        for address in _with_fetch(workbench, wanted):
            stack.callback(machine.remove_breakpoint, machine.add_breakpoint(address, is_there))
        while True:
            # The machine stands still while it waits for a live row, so a long wait costs nothing.
            while end is None and workbench.awaits_live_rows:
                if not workbench.take_live_rows(0 if patient else _LIVE_WAIT):
                    yield Reason.IDLE if patient else None
            stop, hit = workbench.run_slice(
                end or Moment(), until=until, since=since, wait=end is not None
            )
            if hit is not None:
                workbench.keep_present()
                return Ending(hit.message, trap=hit.trap)
            if stop.reason in (Reason.HALT, Reason.INDIRECTION):
                return Ending(_fault(machine, stop))
            if (
                done()
                or (stop.reason is Reason.BREAKPOINT and is_there())
                or (end and workbench.now.has_reached(end))
                or (until and until in machine.teleprinter.text_since(since))
            ):
                return Ending(arrival, arrived=True)
            is_waiting = stop.reason in WAITS and not workbench.awaits_live_rows
            workbench.tell_faults(running=not is_waiting)
            if end is None and not workbench.in_the_past and storm_length(machine) >= storm_limit:
                return Ending("An interrupt is never cleared")
            if is_waiting and not patient:
                return Ending(waiting_for(workbench, stop.reason))
            since = max(since, machine.teleprinter.position - len(until))
            yield stop.reason if is_waiting else None


def may_be_floating(workbench: Workbench, address: int) -> bool:
    source = workbench.sources.source_at(workbench.machine, address)
    return source.kind == "floating" if source else interpreter.is_loaded(workbench.machine)


def _with_fetch(workbench: Workbench, addresses: set[int]) -> set[int]:
    """The processor never comes to a floating instruction: the interpreter fetches it."""
    floating = any(may_be_floating(workbench, address) for address in addresses)
    return addresses | {interpreter.fetch_address()} if floating else addresses


def _fault(machine: Machine, stop: Stop) -> str:
    if stop.reason is Reason.INDIRECTION:
        return "Endless indirect chain"
    if unknown := interpreter.unknown_word(machine, stop):
        return f"HALT instruction: {unknown}"
    halt = loader_halt(machine, stop)
    return f"HALT instruction: {halt.describe(machine)}" if halt else "HALT instruction"
