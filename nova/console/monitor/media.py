"""The commands for tapes, files and the keyboard."""

import os
import re
from functools import partial

from nova.console.monitor import running, syntax
from nova.console.monitor.monitor import Job, Monitor
from nova.console.workbench import plant
from nova.errors import InputError
from nova.files import read_text
from nova.lab.scenario.catalogue import open_scenario

MAX_SCRIPT_BYTES = 16 * 2**20


def load(monitor: Monitor, text: str) -> None:
    program = monitor.workbench.load(syntax.file_name(syntax.switches(text, "")[1]))
    monitor.say(f"{program.name}: {program.image.summary()}")


def attach(monitor: Monitor, text: str) -> None:
    # SIMH's append, exists, quiet and read-only: all are as here without them.
    letters, text = syntax.switches(text, "aenqr")
    (device, rest), outputs = syntax.device(text), monitor.outputs
    if device in ("PTP", "LPT"):
        attach = outputs.attach_punch if device == "PTP" else outputs.attach_printer
        if note := attach(syntax.file_name(rest), anew="n" in letters):
            monitor.say(note)
    elif device == "PTR":
        monitor.outputs.flush()
        monitor.workbench.mount(syntax.file_name(rest))
    elif device == "TTI":
        monitor.outputs.flush()
        monitor.workbench.find_tape(name := syntax.file_name(rest))
        monitor.workbench.do("teletype_reader", name)
    else:
        raise InputError("attach takes PTR, PTP, TTI or LPT, and a file")


def detach(monitor: Monitor, text: str) -> None:
    device, rest = syntax.device(text)
    if rest or device not in ("PTR", "PTP", "TTI", "LPT", "ALL"):
        raise InputError("detach takes PTR, PTP, TTI, LPT or ALL")
    if device in ("PTP", "ALL"):
        monitor.outputs.detach_punch()
    if device in ("LPT", "ALL"):
        monitor.outputs.detach_printer()
    if device in ("TTI", "ALL") and monitor.workbench.machine.typist.tape_left:
        monitor.workbench.do("teletype_reader", [])
    if device in ("PTR", "ALL"):
        monitor.workbench.do("reader", [])
        monitor.workbench.reader_name = ""


def save(monitor: Monitor, text: str) -> None:
    outputs, (word, name) = monitor.outputs, syntax.first_word(text)
    savers = {
        "paper": outputs.save_paper,
        "punch": outputs.save_punch,
        "scenario": outputs.save_scenario,
        "tape": outputs.save_tape,
    }
    if (kind := word.lower()) not in savers or (kind == "tape" and not name):
        if name and word.isalpha():
            monitor.workbench.warn(
                f"{word[:60]!r} is none of {', '.join(savers)}, so it begins a snapshot's name"
            )
        kind, name = "", text
    saver = savers.get(kind, outputs.save_snapshot)
    if kind == "tape":
        name, spans, start = _tape_arguments(monitor, name)
        saver = partial(outputs.save_tape, spans=spans, start=start)
    path = syntax.file_name(name)
    if replaced := outputs.replaced_by(kind, path):
        monitor.confirm(f"{replaced[0]} exists; give the command again to replace it")
    monitor.say(saver(path))


def _tape_arguments(monitor: Monitor, text: str) -> tuple[str, list[range], int | None]:
    """FILE [RANGES] [start ADR]"""
    machine = monitor.workbench.machine
    parts = re.fullmatch(r"""(?i)("(?:\\.|[^"\\])*"|'[^']*'|\S+)(.*?)(?:\sstart\s+(\S+))?""", text)
    assert parts
    name, ranges, start = parts.groups()
    spans = [syntax.addresses(machine, each) for each in ranges.replace(",", " ").split()]
    return name, spans, syntax.address(machine, start) if start else None


def restore(monitor: Monitor, text: str) -> None:
    path = monitor.workbench.guard(syntax.file_name(text))
    with monitor.outputs.changing_machine():
        monitor.workbench.do("restore", path)


def reset(monitor: Monitor, text: str) -> None:
    if syntax.switches(text, "p")[1].upper() not in ("", "ALL", "CPU"):
        raise InputError("reset acts on the whole machine, and takes no device")
    monitor.workbench.do("reset", True)


def send(monitor: Monitor, text: str) -> None:
    letters, text = syntax.switches(text, "n")
    monitor.workbench.do("press" if letters else "send", syntax.quoted(text))


def set_up(monitor: Monitor, text: str, *, play: bool = False) -> None:
    name, *settings = re.split(r"\s+--set[\s=]+", text)
    scenario = plant.varied(open_scenario(syntax.file_name(name)), settings)
    with monitor.outputs.changing_machine():
        monitor.workbench.set_up(scenario, play=play)


def play(monitor: Monitor, text: str) -> Job:
    set_up(monitor, text, play=True)
    return running.resume(monitor, "")


def data(monitor: Monitor, text: str) -> Job:
    arguments = [os.path.expanduser(word) for word in syntax.words(text)]  # noqa: PTH111
    if "-" in arguments:
        raise InputError("standard input has the commands or the keys; name a file in place of -")
    with monitor.outputs.changing_machine():
        run = monitor.workbench.open_data(monitor.workbench.parse_data(arguments))
    monitor.say(f"{run.name}: {run.plan.samples.describe()}")
    return running.resume(monitor, "")


def do(monitor: Monitor, text: str) -> Job:
    words = [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', text)] or [""]
    return do_file(monitor, syntax.file_name(words[0]), words[1:])


def do_file(monitor: Monitor, name: str, arguments: list[str]) -> Job:
    """In its lines, %1 to %9 stand for the arguments."""
    script = read_text(monitor.workbench.guard(name), MAX_SCRIPT_BYTES, "a file of commands")
    values = [name, *arguments, *[""] * 9]
    lines = (re.sub(r"%([0-9])", lambda m: values[int(m[1])], line) for line in script.split("\n"))
    return monitor.script(name, lines)
