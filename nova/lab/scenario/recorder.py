"""Does things to a machine, and writes them down as a scenario that replays them exactly.

The machine is deterministic, so it is enough to know how many instructions ran between actions.
"""

import copy
import os
import zlib
from contextlib import suppress
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from nova import Machine
from nova.errors import InputError
from nova.files import PathLike, check_outputs, file_digest, read_bytes, write_file
from nova.lab.scenario import cells, transcript
from nova.lab.scenario.actions import Action, settle
from nova.lab.scenario.definition import MAX_STEPS, VERSION, Limits
from nova.lab.scenario.document import MAX_COMMAS, MAX_SCENARIO_BYTES, Node
from nova.lab.scenario.tapes import Warn
from nova.lab.scenario.writer import to_toml
from nova.machine.settings import Settings

_LONGEST_CHAIN = 8  # of indirect words from location 1 to an interrupt handler
_LONGEST_PRINTOUT = 50_000  # characters that a recording checks without a transcript
_MOST_KEPT = 64 * 2**20  # bytes of inputs, in case they are changed before the saving
_NO_PRINTER = "line_printer", False
_SLOWEST_HOST = 1e6  # instructions a second, for the replay's limit


class _Note(NamedTuple):
    running: dict[str, float]  # the keys of a step that leads here from the note before
    action: Action | None
    instructions: int  # the machine's, after the action
    time: int
    start: int | None  # the address that an action last put in PC
    files: dict[Path, "_Contents"]  # the action's inputs, as it found them
    checks: dict[str, Any]  # of output that the action took away


class _Contents(NamedTuple):
    """A file and the symbol table beside it, by their digests."""

    file: str | None
    symbols: str | None

    @classmethod
    def of(cls, path: Path) -> "_Contents":
        return cls(*map(file_digest, _with_symbols(path)))


class Recorder:
    """For a new machine, with nothing loaded yet."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self._settings = machine.settings
        self._notes = [_Note({}, None, machine.instructions, machine.cpu.time, None, {}, {})]
        self._kept: dict[str | None, bytes] = {}  # by digest

    @property
    def actions(self) -> list[Action]:
        return [note.action for note in self._notes if note.action]

    @property
    def start_address(self) -> int | None:
        return self._notes[-1].start

    def up_to(self, length: int) -> "Recorder":
        """A copy that ends where `len` gave `length`."""
        earlier = copy.copy(self)
        earlier._notes = self._notes[:length]
        return earlier

    def do_action(self, action: Action, warn: Warn) -> None:
        """Do it, and note it if it succeeds."""
        machine, running, start = self.machine, self._running(), self.start_address
        files = {path: self._keep(path) for path in _files(action.node).values()}
        settle(machine)
        takes_output = action.key == "restore" or (action.key, action.node.value) == _NO_PRINTER
        checks, pc = _output_checks(machine) if takes_output else {}, machine.pc
        if action.key == "restore" and 0 < len(machine.printed) <= _LONGEST_PRINTOUT:
            checks["printed"] = machine.printed
        action.do(machine, warn)
        if action.key in ("boot", "restore"):
            start = None
        elif action.key == "start" or (action.key == "load" and machine.pc != pc):
            start = machine.pc
        now = machine.instructions, machine.cpu.time
        self._notes.append(_Note(running, action, *now, start, files, checks))

    def _keep(self, path: Path) -> _Contents:
        contents = _Contents.of(path)
        for file, digest in zip(_with_symbols(path), contents, strict=True):
            if digest and digest not in self._kept:
                with suppress(InputError):
                    room = _MOST_KEPT - sum(map(len, self._kept.values()))
                    self._kept[digest] = read_bytes(file, room, "a copy")
        return contents

    def mark(self) -> None:
        """To be called at each HALT, which no `run` of a scenario passes over."""
        if self._running():
            self._notes.append(self._present())

    def _present(self) -> _Note:
        now = self.machine.instructions, self.machine.cpu.time
        return _Note(self._running(), None, *now, self.start_address, {}, {})

    def _running(self) -> dict[str, float]:
        machine, last = self.machine, self._notes[-1]
        ran = machine.instructions - last.instructions
        running: dict[str, float] = {"run": ran} if ran else {}
        # Taking an interrupt is no instruction: only the clock tells that it has been done.
        if machine.cpu.time > last.time and _is_at_handler(machine):
            running["run_to_second"] = machine.seconds
        return running

    def __len__(self) -> int:
        return len(self._notes)

    def truncate(self, length: int) -> None:
        """Go back to when `len` gave `length`."""
        del self._notes[max(length, 1) :]

    def save(self, path: PathLike, *, title: str = "", same_bits: bool = False) -> list[str]:
        """Write the scenario, which checks that the replay ends as the machine now is.

        Returns a remark on each input that has changed, and on each output that goes unchecked.
        """
        path, paper, machine = Path(path), transcript_beside(path), self.machine
        copies = self._copies(path)
        check_outputs([path, paper], [file for note in self._notes for file in note.files])
        settle(machine)
        steps = self._steps(path.resolve().parent, copies)
        ran = sum(step.get("run", 0) for step in steps)
        checks = _checks(machine, paper.name) | ({"same_bits": True} if same_bits else {})
        defaults = asdict(Settings())
        settings = {k: v for k, v in asdict(self._settings).items() if v != defaults[k]}
        executed = max(ran - machine.cpu.skipped, 0)
        text = to_toml(
            {
                "version": VERSION,
                "title": title or "A recording",
                "steps": steps,
                "run_on": False,
                **({"machine": settings} if settings else {}),
                "limits": {
                    "instructions": max(ran, Limits.instructions),
                    "host_seconds": round(Limits.host_seconds + executed / _SLOWEST_HOST),
                },
                "check": checks,
            }
        )
        if (
            len(steps) > MAX_STEPS
            or len(text.encode()) > MAX_SCENARIO_BYTES
            or text.count(",") > MAX_COMMAS
        ):
            raise InputError(
                f"{path}: the recording is too long: a scenario may have {MAX_STEPS:,} steps, "
                f"{MAX_COMMAS:,} commas and {MAX_SCENARIO_BYTES:,} bytes"
            )
        remarks = []
        for (file, contents), kept in copies.items():
            for name, digest in zip(_with_symbols(kept), contents, strict=True):
                if digest:
                    write_file(name, self._kept[digest])
            remarks.append(f"{file.name} has changed, so it is kept as it was in {kept.name}")
        if "transcript" in checks:
            write_file(paper, transcript.render(machine.printed))
        write_file(path, text)
        return remarks + [f"{output} is too long to be checked" for output in _unchecked(machine)]

    def _copies(self, path: Path) -> dict[tuple[Path, _Contents], Path]:
        """Where to keep the inputs that have changed. A digest keeps each name from any other."""
        copies, present = {}, cache(_Contents.of)
        for file, contents in (pair for note in self._notes for pair in note.files.items()):
            if contents != present(file):
                if any(digest and digest not in self._kept for digest in contents):
                    raise InputError(
                        f"{path}: it could not be replayed: {file} has changed since it was read, "
                        f"and only {_MOST_KEPT:,} bytes of inputs are kept"
                    )
                mark = f"{zlib.crc32(repr(contents).encode()):08x}"
                copies[file, contents] = path.with_name(f"{path.stem}.{mark}.{file.name}")
        return copies

    def _steps(
        self, folder: Path, copies: dict[tuple[Path, _Contents], Path]
    ) -> list[dict[str, Any]]:
        steps: list[dict[str, Any]] = []
        for note in *self._notes, self._present():
            step: dict[str, Any] = note.running | ({"check": note.checks} if note.checks else {})
            if note.action:
                moved = {file: copies.get((file, was), file) for file, was in note.files.items()}
                step[note.action.key] = _relocated(note.action.node, folder, moved)
            if step:
                steps.append(step)
        return steps


def _with_symbols(path: Path) -> tuple[Path, Path]:
    """The two files of a `_Contents`."""
    return path, path.with_suffix(".sym")


def transcript_beside(recording: PathLike) -> Path:
    return Path(recording).with_name(f"{Path(recording).stem}.transcript.txt")


def _is_at_handler(machine: Machine) -> bool:
    target = machine.examine(1)
    for _ in range(_LONGEST_CHAIN):
        if target >> 15:
            target = machine.examine(target & 0o77777)
    return machine.pc == target and not machine.cpu.interrupts_on


def _unchecked(machine: Machine) -> list[str]:
    """A part of the first two has been torn off."""
    too_long = {
        "the paper": machine.teleprinter.position > len(machine.teleprinter.paper),
        "the punched tape": machine.punch.position > len(machine.punched),
        "the line printer's paper": len(machine.line_printer.paper) > _LONGEST_PRINTOUT,
    }
    return [output for output, is_so in too_long.items() if is_so]


def _output_checks(machine: Machine) -> dict[str, Any]:
    checks: dict[str, Any] = {}
    if 0 < len(machine.punched) >= machine.punch.position:
        checks["punched"] = {"hex": machine.punched.hex().upper()}
    if 0 < len(paper := machine.line_printer.paper) <= _LONGEST_PRINTOUT:
        checks["line_printed"] = paper.decode()
    return checks


def _checks(machine: Machine, transcript_name: str) -> dict[str, Any]:
    checks: dict[str, Any] = {} if machine.punched else {"punched": {"hex": ""}}
    if machine.teleprinter.position <= len(machine.teleprinter.paper):
        checks["transcript"] = transcript_name
    checks |= _output_checks(machine)
    checks["registers"] = {
        name: f"{cells.read_register(machine, name):o}" for name in cells.PROCESSOR_REGISTERS
    }
    return checks


def _files(node: Node) -> dict[tuple[str | int, ...], Path]:
    """The inputs that are named within a node, by their keys from it."""
    depth = len(node.path)
    return {at[depth:]: f for at, f in node.document.files.items() if at[:depth] == node.path}


def _relocated(node: Node, folder: Path, moved: dict[Path, Path]) -> Any:
    """Its value, with paths that lead from `folder`."""
    holder = [copy.deepcopy(node.value)]
    for keys, file in _files(node).items():
        *way, last = 0, *keys
        parent: Any = holder
        for key in way:
            parent = parent[key]
        path = moved[file].parent.resolve() / moved[file].name
        with suppress(ValueError):  # on Windows, no path leads to another drive
            path = Path(os.path.relpath(path, folder))
        # A bare name could be taken for a built-in one.
        parent[last] = ("" if path.suffix or path.is_absolute() else "./") + path.as_posix()
    return holder[0]
