"""The commands that set and clear breakpoints, watchpoints and expected texts."""

import re
from collections.abc import Callable, Iterator

from nova.console.monitor import syntax
from nova.console.monitor.conditions import parse_condition
from nova.console.monitor.monitor import Monitor
from nova.console.workbench.forwards import may_be_floating
from nova.console.workbench.registers import program_counter
from nova.console.workbench.traps import Trap
from nova.console.workbench.workbench import Workbench
from nova.errors import InputError
from nova.tapp import memory

Places = Callable[[Monitor, str, int], range]


def set_breakpoint(monitor: Monitor, line: str) -> None:
    workbench = monitor.workbench
    traps = _parse(monitor, line, "e", code_addresses)
    for address, trap in traps.items():
        trap.floating = may_be_floating(workbench, address)
    workbench.traps.add(workbench.traps.breakpoints, traps)


def set_watchpoint(monitor: Monitor, line: str) -> None:
    if not syntax.split_commands(line)[0]:
        raise InputError("watch takes an address or a range, such as: watch J")
    traps = monitor.workbench.traps
    traps.add(traps.watchpoints, _parse(monitor, line, "f", _data_addresses))


def clear_breakpoint(monitor: Monitor, text: str) -> None:
    _clear(monitor, monitor.workbench.traps.breakpoints, text, "breakpoint")


def clear_watchpoint(monitor: Monitor, text: str) -> None:
    _clear(monitor, monitor.workbench.traps.watchpoints, text, "watchpoint")


def expect(monitor: Monitor, line: str) -> None:
    if not (parts := re.fullmatch(r'("(?:\\.|[^"\\])*")(.*)', line.strip())):
        raise InputError('expect takes a text in quotes, as in: expect "R =" send "3"; go')
    commands = _checked(monitor, syntax.split_commands(parts[2].lstrip("; \t")))
    monitor.expected.append((syntax.awaited(parts[1]), Trap(commands=commands)))


def clear_expected(monitor: Monitor, text: str) -> None:
    syntax.nothing(text)
    monitor.expected.clear()


def described(workbench: Workbench) -> Iterator[str]:
    traps = workbench.traps
    for kind, table in ("break", traps.breakpoints), ("watch", traps.watchpoints):
        for address, trap in sorted(table.items()):
            yield "".join(
                [
                    f"{kind} {workbench.sources.name_of(workbench.machine, address)}",
                    f" [{trap.passes + 1}]" if trap.passes else "",
                    f" if {trap.condition.text}" if trap.condition else "",
                    *(f"; {command}" for command in trap.commands),
                ]
            )


def code_addresses(monitor: Monitor, text: str, _width: int = 1) -> range:
    """Where the program is to stop. A pointer is never executed, so its name means its routine."""
    machine, sources = monitor.workbench.machine, monitor.workbench.sources
    span = syntax.addresses(machine, text)
    if len(span) > 1:
        return span
    routine = sources.routine_via(machine, span[0])
    if routine is not None and text.upper() in machine.symbols.values:
        monitor.say(f"{text} is a pointer, and leads to {sources.name_of(machine, routine)}")
        return range(routine, routine + 1)
    if routine is not None or sources.is_data(machine, span[0]):
        other = f"watch {text} stops when it is written"
        if routine is not None:
            other = f"@{text} is where it leads"
        monitor.workbench.warn(f"{text} holds data, so the program should never reach it; {other}")
    return span


def _data_addresses(monitor: Monitor, text: str, width: int) -> range:
    machine = monitor.workbench.machine
    span = syntax.addresses(machine, text, width)
    pointers = range(memory.address("A"), memory.address("CSQU") + 1)
    if memory.has_package(machine) and len(span) == 1 and span[0] in pointers:
        monitor.workbench.warn(
            f"{text} is a pointer, which the package never changes; "
            f"watch -f @{text} watches the first number that it leads to"
        )
    return span


def _parse(monitor: Monitor, line: str, switches: str, places: Places) -> dict[int, Trap]:
    """ADDRESSES[[COUNT]] [if CONDITION] [; COMMAND]..."""
    machine = monitor.workbench.machine
    text, *pieces = syntax.split_commands(line)
    commands = _checked(monitor, pieces)
    letters, text = syntax.switches(text, switches)
    where, *tests = re.split(r"(?i)(?:^|\s)if(?:\s|$)", text, maxsplit=1)
    condition = parse_condition(machine, tests[0].strip()) if tests else None
    width, traps = 2 if "f" in letters else 1, {}
    for item in (where.strip() or ".").split(","):
        span, _, times = item.strip().removesuffix("]").partition("[")
        passes = syntax.count(times) - 1
        for first in places(monitor, span.strip(), width):
            for at in range(first, first + width):
                traps[at] = Trap(condition, passes, commands)
    return traps


def _checked(monitor: Monitor, commands: list[str]) -> tuple[str, ...]:
    for command in filter(None, commands):
        monitor.find(syntax.first_word(command)[0])
    return tuple(filter(None, commands))


def _clear(monitor: Monitor, table: dict[int, Trap], text: str, noun: str) -> None:
    machine = monitor.workbench.machine
    items = text.split(",") if text else [f"{program_counter(machine):o}"]
    addresses = [at for item in items for at in syntax.addresses(machine, item.strip())]
    if not table.keys() & set(addresses):  # it may have been set by a pointer's name
        routines = (monitor.workbench.sources.routine_via(machine, at) for at in addresses[:100])
        addresses = [at for at in routines if at is not None]
    if text.upper() != "ALL" and not table.keys() & set(addresses):
        raise InputError(f"there is no {noun} at {text or items[0]}")
    monitor.workbench.traps.remove(table, addresses)
