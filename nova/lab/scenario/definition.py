"""A whole scenario, read from its document and checked, with nothing yet loaded or run.

The format is kept for good: a later release may add keys, but gives every key of version 1 the
same meaning and the same default.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from nova.builtin import tape_paths
from nova.errors import InputError
from nova.lab.scenario import actions, checks
from nova.lab.scenario.actions import Action, read_action
from nova.lab.scenario.checks import Check, read_checks
from nova.lab.scenario.document import Document, Node
from nova.machine.settings import Settings
from nova.machine.timing import MODELS
from nova.tapp.algorithms import ALGORITHMS

VERSION = 1
MAX_STEPS = 100_000
LONGEST_RUN = 1e9  # seconds

# The actions that may stand at the top of a file, in the order in which they are done.
SET_UP = {
    "restore": "restore",
    "tapes": "load",
    **{key: key for key in ("symbols", "reader", "bench", "switches", "boot")},
    **{
        key: key
        for key in ("words", "floats", "registers", "start", "line_printer", "teletype_reader")
    },
}
TOP_KEYS = (
    *("version", "title", "description", "machine"),
    *SET_UP,
    *("steps", "run_on", "limits", "check"),
)
WAITS: dict[str, Callable[[Node], str | float]] = {
    "expect": Node.characters,
    "wait": lambda node: node.choice(checks.STOPS),
    "run": Node.whole,
    "run_seconds": lambda node: node.number(0, LONGEST_RUN),
    "run_to_second": lambda node: node.number(0, LONGEST_RUN),
}
STEP_KEYS = (*WAITS, *actions.READERS, "check")


@dataclass(frozen=True)
class Wait:
    """A step that runs the machine."""

    node: Node
    goal: Any


Step = Action | Wait | Check


@dataclass(frozen=True, kw_only=True)
class Limits:
    instructions: int = 10_000_000_000
    seconds: float = LONGEST_RUN
    host_seconds: float = 60.0


@dataclass(frozen=True, kw_only=True)
class Scenario:
    name: str
    title: str
    description: str
    document: Document
    settings: Settings
    set_up: list[Action]
    steps: list[Step]
    run_on: bool  # after the last step, until the program stops
    limits: Limits
    checks: list[Check]

    @property
    def path(self) -> Path:
        return self.document.folder / Path(self.document.name).name

    @property
    def all_checks(self) -> list[Check]:
        return [*(step for step in self.steps if isinstance(step, Check)), *self.checks]

    @property
    def inputs(self) -> list[Path]:
        """Its own file, and all that it reads but the transcripts."""
        return [self.path, *self.document.files.values()]

    @property
    def transcripts(self) -> list[Path]:
        return [
            check.node.location() for check in self.all_checks if check.node.key == "transcript"
        ]


def read_scenario(document: Document, name: str) -> Scenario:
    root = document.root
    _check_version(root)
    top = root.table(TOP_KEYS)

    def optional(key: str, default: Any) -> Node:
        return top.get(key) or Node(document, (key,), default)

    return Scenario(
        name=name,
        title=optional("title", "").text(),
        description=optional("description", "").text().strip(),
        document=document,
        settings=_settings(optional("machine", {})),
        set_up=[read_action(action, top[key]) for key, action in SET_UP.items() if key in top],
        steps=_steps(optional("steps", [])),
        run_on=optional("run_on", True).flag(),
        limits=_limits(optional("limits", {})),
        checks=read_checks(optional("check", {})),
    )


def with_package(scenario: Scenario, tape: str) -> Scenario:
    """With another tape, named from the present folder, in place of a built-in package."""
    document = scenario.document
    tapes = Node(document, ("tapes",), document.table.get("tapes")).items()
    packages = [algorithm.tape for algorithm in ALGORITHMS.values()]
    if not any(item.value in packages for item in tapes):
        raise InputError(f"{document.name}: its `tapes` have no 'package' to be replaced")
    other = tape if tape in tape_paths() else str(Path(tape).absolute())
    names = [other if item.value in packages else item.value for item in tapes]
    # The scenario's own paths have been checked, and the user's tape may lie anywhere.
    changed = replace(document, table={**document.table, "tapes": names}, files={}, confined=False)
    return replace(read_scenario(changed, scenario.name), limits=scenario.limits)


def _check_version(root: Node) -> None:
    """Before the keys, since a later version may have others."""
    if "version" not in root.value:
        if root.value.keys() & set(TOP_KEYS):
            root.table(TOP_KEYS)  # it may be misspelt
        raise root.error(f"not a scenario: it lacks the line `version = {VERSION}` at its top")
    node = root.child("version")
    if type(node.value) is not int or node.value < 1:
        raise node.unexpected(f"the number {VERSION}")
    if node.value > VERSION:
        raise node.error(f"a scenario of version {node.value} needs a newer nova")
    _find_strays(root)


def _find_strays(root: Node) -> None:
    """TOML puts a key that follows `[machine]` into that table, which surprises many."""
    for key in root.value.keys() & {"machine", "limits", "bench", "check", "words", "floats"}:
        if isinstance(root.value[key], dict):
            for stray in root.value[key].keys() & {"tapes", "steps", "run_on", "title"}:
                raise root.child(key).child(stray).error("it belongs above the first [table]")


def _settings(node: Node) -> Settings:
    readers: dict[str, Callable[[Node], Any]] = {
        "model": _model,
        "memory_k": Node.whole,
        "multiply_divide": Node.flag,
        "line_hz": Node.whole,
        "parity": Node.text,
        "teletype_cps": Node.number,
    }
    values = {}
    for key, entry in node.table(readers).items():
        values[key] = readers[key](entry)
        with entry.locating_errors():
            Settings(**{key: values[key]})
    return Settings(**values)


def _model(node: Node) -> str:
    is_number = type(node.value) is int and str(node.value) in MODELS
    return str(node.value) if is_number else node.choice(list(MODELS))


def _limits(node: Node) -> Limits:
    values: dict[str, Any] = {
        key: entry.whole(1) if key == "instructions" else entry.number(1e-6, LONGEST_RUN)
        for key, entry in node.table([field.name for field in fields(Limits)]).items()
    }
    if node.document.confined:
        values = {key: min(value, getattr(Limits, key)) for key, value in values.items()}
    return Limits(**values)


def _steps(node: Node) -> list[Step]:
    if not isinstance(node.value, list):
        raise node.unexpected("a list of tables, as [{ expect = 'R =', send = '3' }] or [[steps]]")
    if len(node.value) > MAX_STEPS:
        raise node.error(f"too many: a scenario may have {MAX_STEPS:,} steps")
    steps: list[Step] = []
    for item in node.items(may_be_empty=True):
        for key, entry in item.table(STEP_KEYS).items():
            if key == "check":
                steps += read_checks(entry)
            else:
                steps.append(
                    Wait(entry, WAITS[key](entry)) if key in WAITS else read_action(key, entry)
                )
    return steps
