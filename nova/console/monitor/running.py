"""The commands that run the machine, forwards and backwards."""

import re
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial

from nova.console.monitor import syntax, trapping
from nova.console.monitor.monitor import Job, Monitor
from nova.console.workbench import backwards, forwards
from nova.console.workbench.forwards import Ending, Motion
from nova.console.workbench.registers import program_counter
from nova.errors import InputError, RunError
from nova.lab.scenario.tapes import SELF_LOADING
from nova.machine.machine import READER_SWITCHES
from nova.machine.system import FOREVER
from nova.programs import tape_bytes
from nova.running.boot import self_loading_tape
from nova.tape.absolute import title_note
from nova.tape.kinds import is_self_loading, title_end

MAX_TRAP_COMMANDS = 100_000  # that the stops of one run may carry out
_RESUMING = ("CONTINUE", "GO")


def go(monitor: Monitor, text: str, *, reset: bool = False) -> Job:
    machine = monitor.workbench.machine
    _, text = syntax.switches(text, "q")  # SIMH's "quiet"
    start, until = (*re.split(r"(?i)(?:^|\s)until\s", text, maxsplit=1), "")[:2]
    address = syntax.address(machine, start.strip()) if start else None
    awaited = syntax.awaited(until.strip()) if until.strip().startswith(("'", '"')) else ""
    target = None
    if until and not awaited:
        syntax.address(machine, until.strip())  # one, and no range
        target = trapping.code_addresses(monitor, until.strip())[0]

    def prepare() -> None:
        if reset:
            monitor.workbench.do("reset", True)
        if address is not None:
            monitor.workbench.do("start", f"{address:o}")

    if not until:
        return _move(monitor, partial(_go_on, monitor), prepare=prepare)
    motion = _forwards(monitor, partial(forwards.go, to=target, until=awaited))
    return _move(monitor, motion, prepare=prepare)


def run(monitor: Monitor, text: str) -> Job:
    return go(monitor, text, reset=True)


def resume(monitor: Monitor, text: str) -> Job:
    syntax.nothing(text)
    return go(monitor, "")


def boot(monitor: Monitor, text: str) -> Job:
    workbench, (device, rest) = monitor.workbench, syntax.device(text)
    if device not in ("PTR", "CPU"):
        raise InputError("boot takes PTR or CPU; the short form of break is br")
    name = syntax.file_name(rest) if rest else None
    tape = tape_bytes(workbench.find_tape(name)) if name else workbench.machine.reader.tape
    if device == "PTR" and not tape:
        raise InputError("there is no tape in the reader; attach one, or name it here")
    switches = READER_SWITCHES if device == "PTR" else workbench.machine.switches

    def prepare() -> None:
        has_loader = is_self_loading(tape) or tape.startswith(self_loading_tape())
        title = 0 if has_loader else title_end(tape)
        if name:
            workbench.mount(name, behind_loader=not has_loader)
            workbench.learn_symbols(name)
        if (name or device == "PTR") and (title or not (name or has_loader)):
            workbench.do("reader", [SELF_LOADING, {"hex": tape[title:].hex()}])
            if title:  # an operator would put the tape in the reader beyond it
                workbench.warn(f"{name or 'the tape'}: {title_note(tape)}")
        workbench.do("boot", f"{switches:o}")

    return _move(monitor, partial(_go_on, monitor), prepare=prepare)


def step(monitor: Monitor, text: str) -> Job:
    return _move(monitor, partial(forwards.step, monitor.workbench, syntax.count(text)))


def step_over(monitor: Monitor, text: str) -> Job:
    return _repeat(monitor, text, forwards.step_over)


def floating_step(monitor: Monitor, text: str) -> Job:
    return _repeat(monitor, text, forwards.floating_step)


def stage(monitor: Monitor, text: str) -> Job:
    return _repeat(monitor, text, forwards.to_next_stage)


def back(monitor: Monitor, text: str) -> Job:
    unit, times = syntax.first_word(text)
    if unit.upper() == "FSTEP":
        motion = partial(backwards.floating_step_back, monitor.workbench)
        return _move(monitor, motion, times=syntax.count(times))
    if unit.upper() == "STAGE":
        motion = partial(backwards.to_earlier_stage, monitor.workbench, syntax.count(times))
        return _move(monitor, motion)
    count = syntax.count(times if unit.upper() == "STEP" else text)
    return _move(monitor, partial(backwards.step_back, monitor.workbench, count))


def reverse(monitor: Monitor, text: str) -> Job:
    syntax.nothing(text)
    return _move(monitor, partial(backwards.to_last_trap, monitor.workbench))


def present(monitor: Monitor, text: str) -> Job:
    syntax.nothing(text)
    return _move(monitor, partial(backwards.to_present, monitor.workbench))


def forget(monitor: Monitor, text: str) -> None:
    syntax.nothing(text)
    monitor.workbench.forget_future()


def history(monitor: Monitor, text: str) -> Job:
    count = syntax.count(text, 20, backwards.MAX_HISTORY)

    def job() -> Job:  # as a job, it first stops a running machine
        lines = yield from backwards.history(monitor.workbench, count)
        monitor.say("\n".join(lines))

    return job()


def report(monitor: Monitor, message: str) -> None:
    """Say why the machine stopped, and where."""
    machine, sources = monitor.workbench.machine, monitor.workbench.sources
    word = sources.word_at(machine, program_counter(machine))
    counter = "PC" if word.address == machine.pc else "FPC"
    place = sources.name_of(machine, word.address)
    monitor.report = f"{message}, {counter}: {place}  {word.statement}"
    monitor.say(monitor.report)


def _go_on(monitor: Monitor) -> Motion:
    """Until something stops the machine, be it the next text of `expect`."""
    text, trap = expected = monitor.expected[0] if monitor.expected else ("", None)
    ending = yield from forwards.go(monitor.workbench, patient=monitor.is_patient, until=text)
    if not (ending.arrived and monitor.expected and monitor.expected[0] is expected):
        return ending
    monitor.expected.popleft()
    return ending._replace(trap=trap)


def _repeat(monitor: Monitor, text: str, motion: Callable[..., Motion]) -> Job:
    return _move(monitor, _forwards(monitor, motion), times=syntax.count(text))


def _forwards(monitor: Monitor, motion: Callable[..., Motion]) -> Callable[[], Motion]:
    return lambda: motion(monitor.workbench, patient=monitor.is_patient)


def _move(
    monitor: Monitor,
    motion: Callable[[], Motion],
    *,
    times: int = 1,
    prepare: Callable[[], None] = lambda: None,
) -> Job:
    workbench = monitor.workbench
    prepare()
    began, commands_done = workbench.machine.instructions, 0
    while True:
        for _ in range(times):
            ending = yield from _bounded(monitor, motion(), began)
            if not ending.arrived:
                break
            yield None
        commands = list(ending.trap.commands if ending.trap else ())
        # Going on is done by this loop, and not by nesting, as a trap may do it without end.
        name, arguments = syntax.first_word(commands[-1] if commands else "")
        resumes = bool(name) and not arguments and monitor.find(name).name.upper() in _RESUMING
        if not (resumes and ending.arrived):  # an `expect` that answers leaves the paper whole
            report(monitor, ending.message)
        commands_done += len(commands)
        if commands_done > MAX_TRAP_COMMANDS:
            raise RunError(f"breakpoints may carry out {MAX_TRAP_COMMANDS:,} commands in one run")
        if resumes:
            commands.pop()
        if commands:
            yield from monitor.script("the breakpoint's commands", commands)
        if not resumes:
            return
        motion, times = partial(_go_on, monitor), 1


def _bounded(monitor: Monitor, motion: Motion, began: int) -> Motion:
    """Pass a motion on, within the limit; and tell how a scenario went when it ends."""
    workbench, was_playing = monitor.workbench, monitor.workbench.is_playing
    ending: Ending | None = None
    workbench.horizon = began + monitor.limit if monitor.limit else FOREVER
    with closing(motion), ExitStack() as stack:
        stack.callback(setattr, workbench, "horizon", FOREVER)
        stack.callback(monitor.outputs.flush)  # also if the user stops it
        while ending is None:
            waiting = None
            try:
                waiting = next(motion)
            except StopIteration as end:
                ending = end.value
            if was_playing and workbench.outcome is not None:
                was_playing = False
                monitor.say(str(workbench.outcome))
            if ending is None:
                if workbench.machine.instructions >= workbench.horizon and not workbench.reversing:
                    raise RunError(
                        f"the limit of {monitor.limit:,} instructions was reached "
                        f"at {workbench.machine.pc:05o}; set limit changes it"
                    )
                if waiting:
                    monitor.outputs.flush()
                yield waiting
    return ending
