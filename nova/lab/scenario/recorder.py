"""Does things to a machine, and writes them down as a scenario that replays them exactly.

The machine is deterministic, so it is enough to know how many instructions ran between actions.
"""

import copy
import os
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from nova import Machine
from nova.errors import InputError
from nova.files import PathLike, check_outputs, write_file
from nova.lab.scenario import cells, transcript
from nova.lab.scenario.actions import Action, settle
from nova.lab.scenario.definition import MAX_STEPS, VERSION, Limits
from nova.lab.scenario.document import MAX_COMMAS, MAX_SCENARIO_BYTES, Node
from nova.lab.scenario.tapes import Warn
from nova.lab.scenario.writer import to_toml
from nova.machine.settings import Settings

_LONGEST_CHAIN = 8  # of indirect words from location 1 to an interrupt handler
_LONGEST_PRINTOUT = 50_000  # characters of the line printer's that a recording checks
_SLOWEST_HOST = 1e6  # instructions a second, for the replay's limit


class _Note(NamedTuple):
    running: dict[str, float]  # the keys of a step that leads here from the note before
    action: Action | None
    instructions: int  # the machine's, after the action
    time: int


class Recorder:
    """For a new machine, with nothing loaded yet."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self._settings = machine.settings
        self._notes = [self._note({}, None)]

    @property
    def actions(self) -> list[Action]:
        return self.actions_up_to(len(self))

    def actions_up_to(self, length: int) -> list[Action]:
        """Those that had been done when `len` gave `length`."""
        return [note.action for note in self._notes[:length] if note.action]

    def do_action(self, action: Action, warn: Warn) -> None:
        """Do it, and note it if it succeeds."""
        running = self._running()
        action.do(self.machine, warn)
        self._notes.append(self._note(running, action))

    def mark(self) -> None:
        """To be called at each HALT, which no `run` of a scenario passes over."""
        if running := self._running():
            self._notes.append(self._note(running, None))

    def _note(self, running: dict[str, float], action: Action | None) -> _Note:
        return _Note(running, action, self.machine.instructions, self.machine.cpu.time)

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

    def save(self, path: PathLike, *, title: str = "", same_bits: bool = False) -> None:
        """Write the scenario, which checks that the replay ends as the machine now is."""
        path, machine = Path(path), self.machine
        paper = path.with_name(f"{path.stem}.transcript.txt")
        check_outputs(
            [path, paper], [f for action in self.actions for f in _files(action.node).values()]
        )
        settle(machine)
        steps = self._steps(path.resolve().parent)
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
        if "transcript" in checks:
            write_file(paper, transcript.render(machine.printed))
        write_file(path, text)

    def _steps(self, folder: Path) -> list[dict[str, Any]]:
        steps: list[dict[str, Any]] = []
        for running, action, *_ in *self._notes, self._note(self._running(), None):
            step: dict[str, Any] = dict(running)
            if action:
                step[action.key] = _relocated(action.node, folder)
            if step:
                steps.append(step)
        return steps


def _is_at_handler(machine: Machine) -> bool:
    target = machine.examine(1)
    for _ in range(_LONGEST_CHAIN):
        if target >> 15:
            target = machine.examine(target & 0o77777)
    return machine.pc == target and not machine.cpu.interrupts_on


def _checks(machine: Machine, transcript_name: str) -> dict[str, Any]:
    """Paper and tape are left out where a part of them has been torn off."""
    checks: dict[str, Any] = {}
    if machine.teleprinter.position == len(machine.printed):
        checks["transcript"] = transcript_name
    if machine.punch.position == len(machine.punched):
        checks["punched"] = {"hex": machine.punched.hex().upper()}
    if 0 < len(paper := machine.line_printer.paper) <= _LONGEST_PRINTOUT:
        checks["line_printed"] = paper.decode()
    checks["registers"] = {
        name: f"{cells.read_register(machine, name):o}" for name in cells.PROCESSOR_REGISTERS
    }
    return checks


def _files(node: Node) -> dict[tuple[str | int, ...], Path]:
    """The inputs that are named within a node, by their keys from it."""
    depth = len(node.path)
    return {at[depth:]: f for at, f in node.document.files.items() if at[:depth] == node.path}


def _relocated(node: Node, folder: Path) -> Any:
    """Its value, with paths that lead from `folder`."""
    holder = [copy.deepcopy(node.value)]
    for keys, file in _files(node).items():
        *way, last = 0, *keys
        parent: Any = holder
        for key in way:
            parent = parent[key]
        path = file.parent.resolve() / file.name
        with suppress(ValueError):  # on Windows, no path leads to another drive
            path = Path(os.path.relpath(path, folder))
        # A bare name could be taken for a built-in one.
        parent[last] = ("" if path.suffix or path.is_absolute() else "./") + path.as_posix()
    return holder[0]
