"""The ways to run backwards: go to a checkpoint, and run forwards to just the right place."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager

from nova import Reason
from nova.console.workbench.forwards import Ending, Motion, end_of_stage, require_interpreter
from nova.console.workbench.timeline import Moment
from nova.console.workbench.traps import Hit
from nova.console.workbench.workbench import Workbench
from nova.errors import InputError, RunError
from nova.running import interpreter, trace

MAX_HISTORY = 10_000  # lines
_BEGINNING = Ending("No earlier history")
_FIRST_WINDOW, _WIDENING = 2**13, 32  # in instructions

Slices = Generator[None, None, None]


def step_back(workbench: Workbench, count: int) -> Motion:
    target = workbench.machine.instructions - count
    with _reversing(workbench):
        yield from _seek(workbench, Moment(instructions=target))
    is_there = workbench.machine.instructions == target
    return Ending("Stepped back", arrived=True) if is_there else _BEGINNING


def to_present(workbench: Workbench) -> Motion:
    with _reversing(workbench):
        yield from _seek(workbench, workbench.timeline.end)
    return Ending("The present", arrived=True)


def to_last_trap(workbench: Workbench) -> Motion:
    """To the latest breakpoint that was passed, or to just before the latest watched write."""
    found: list[tuple[Moment, str]] = []

    def note(hit: Hit) -> None:
        if hit.is_write:
            before = Moment(instructions=workbench.machine.instructions - 1)
            found[:] = [(before, f"{hit.message} comes next")]
        else:
            found[:] = [(Moment(workbench.now.time), hit.message)]

    with _reversing(workbench), ExitStack() as stack:
        stack.callback(setattr, workbench.traps, "counting", True)
        workbench.traps.counting = False
        for start, end in _windows(workbench) if workbench.traps else ():
            yield from _seek(workbench, start)
            with workbench.traps.armed(workbench.machine):
                yield from _replay(workbench, end, note)
            if found:
                yield from _seek(workbench, found[0][0])
                return Ending(found[0][1], arrived=True)
        yield from _seek(workbench, workbench.timeline.beginning)
    return _BEGINNING


def floating_step_back(workbench: Workbench) -> Motion:
    machine, times = workbench.machine, deque[int](maxlen=1)
    require_interpreter(machine)
    with _reversing(workbench):
        for start, end in _windows(workbench):
            yield from _seek(workbench, start)
            point = machine.add_breakpoint(
                interpreter.fetch_address(), lambda: times.append(machine.cpu.time)
            )
            try:
                yield from _replay(workbench, end)
            finally:
                machine.remove_breakpoint(point)
            if times:
                yield from _seek(workbench, Moment(times[0]))
                return Ending("Stepped back", arrived=True)
        yield from _seek(workbench, workbench.timeline.beginning)
    return _BEGINNING


def to_earlier_stage(workbench: Workbench, count: int) -> Motion:
    estimation = workbench.estimation
    if estimation.curve.ended_at < 0:
        raise InputError("no stage has ended yet")
    with _reversing(workbench):
        while count:
            if estimation.curve.ended_at == workbench.now.time:
                yield from _seek(workbench, Moment(instructions=workbench.machine.instructions - 1))
            ended_at, run, last = estimation.curve.ended_at, estimation.curve.run, estimation.last
            count -= 1
            if run and last and last.number <= len(run.record.end_times):  # one jump within a run
                passed = min(count, last.number - 1)
                ended_at, count = run.record.end_times[last.number - 1 - passed], count - passed
            yield from _seek(workbench, Moment(ended_at))
            if workbench.now.time != ended_at:
                return _BEGINNING
    return Ending(end_of_stage(workbench), arrived=True)


def history(workbench: Workbench, count: int) -> Generator[None, None, list[str]]:
    """A heading, and the latest instructions with the registers before each."""
    lines: list[str] = []
    present, was_passed = Moment(workbench.now.time), workbench.machine.cpu.announced
    with _reversing(workbench):
        try:
            for first, last in workbench.timeline.stretches(workbench.now):
                found: list[str] = []
                for start in _widening(first, last):
                    found = _trace(workbench, start, Moment(last.time), count - len(lines))
                    if len(found) + len(lines) >= count:
                        break
                lines[:0] = found
                if len(lines) >= count:
                    break
                yield None
        finally:
            _finish(_seek(workbench, present))
    workbench.machine.cpu.announced = was_passed
    return [line[trace.HEADER.index("PC") :] for line in (trace.HEADER, *lines)]


def _trace(workbench: Workbench, start: Moment, end: Moment, count: int) -> list[str]:
    lines = deque[str](maxlen=count)
    _finish(_seek(workbench, start))
    labels = workbench.sources.labels(workbench.machine)
    with closing(trace.Trace(workbench.machine, lines.append, names=labels)):
        lines.clear()
        _finish(_replay(workbench, end))
    return list(lines)


@contextmanager
def _reversing(workbench: Workbench) -> Iterator[None]:
    workbench.stop_playing()
    workbench.keep_present()
    workbench.reversing = True
    try:
        yield
    finally:
        workbench.reversing = False
        workbench.normalise_stop()


def _windows(workbench: Workbench) -> Iterator[tuple[Moment, Moment]]:
    """Parts of the past to search, the latest first. What is sought is mostly close by."""
    for index, (first, last) in enumerate(workbench.timeline.stretches(workbench.now)):
        for start in [Moment(first.time)] if index else _widening(first, last):
            yield start, Moment(last.time)


def _widening(first: Moment, last: Moment) -> Iterator[Moment]:
    length = _FIRST_WINDOW
    while last.instructions - length > first.instructions:
        yield Moment(instructions=last.instructions - length)
        length *= _WIDENING
    yield Moment(first.time)


def _seek(workbench: Workbench, moment: Moment) -> Slices:
    workbench.reinstate(workbench.timeline.before(moment))
    yield from _replay(workbench, moment)


def _replay(workbench: Workbench, end: Moment, note: Callable[[Hit], None] | None = None) -> Slices:
    """Run on through halts and faults, as the user must have done to get further."""
    while not workbench.now.has_reached(end):
        try:
            stop, hit = workbench.run_slice(end, wait=True)
        except RunError:
            continue
        if note is not None and hit is not None:
            note(hit)
        if stop.reason is Reason.INDIRECTION:
            return
        yield None


def _finish(slices: Slices) -> None:
    deque(slices, maxlen=0)
