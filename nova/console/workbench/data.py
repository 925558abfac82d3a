"""A user's data file on the console's machine: the plan of `nova identify`, done by actions."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import Any, NamedTuple, Protocol
from weakref import finalize

import numpy as np

from estimators.tapp.words import Words, to_bytes, to_words
from nova.console.workbench.record import MAX_STAGES, StageWords
from nova.errors import InputError
from nova.programs import is_source
from nova.tape import MAX_TAPE_BYTES, write_record
from nova.tape.kinds import other_kind
from nova.tapp.dialogue import Copy, keystrokes
from nova.tapp.plan import Plan
from nova.tapp.settings import RunSettings
from nova.tapp.stage import Stage
from nova.tapp.stream import stages_in
from nova.tapp.supply import TapeRun

Steps = list[tuple[str, Any]]  # a scenario's actions, as keys and values

_DATA_SUFFIXES = (".csv", ".tsv", ".lvm", ".mat", ".xlsx")
_HEAD_BYTES = 4096


class OpenData(NamedTuple):
    plan: Plan
    package: str | None  # a tape in place of the built-in one
    files: list[str]  # all that were read
    warnings: list[str]  # the reader's


class DataReader(Protocol):
    """Understands the arguments of `nova identify`. The command line provides it."""

    def columns(self, arguments: Sequence[str]) -> Sequence[str]: ...

    def first_values(self, arguments: Sequence[str]) -> Sequence[str]:
        """As text, for each of the first columns."""

    def open(self, arguments: Sequence[str]) -> AbstractContextManager[OpenData]: ...


def is_text(tape: bytes) -> bool:
    return tape.startswith((b"\xff\xfe", b"\xfe\xff")) or (other_kind(tape) or "")[:4] == "text"


def is_data_file(name: str) -> bool:
    """As opposed to a tape or a source."""
    path = Path(name)
    try:
        if is_source(path) or not path.is_file():
            return False
        with path.open("rb") as file:
            return path.suffix.lower() in _DATA_SUFFIXES or is_text(file.read(_HEAD_BYTES))
    except (OSError, ValueError):
        return False


def answers(settings: RunSettings, samples: int) -> Steps:
    """`answer_questions`, as actions that can be recorded."""
    floats: dict[str, Any] = {settings.algorithm.symbol: settings.setting, "V": settings.variance}
    if settings.p is not None:
        a = np.zeros((settings.s, settings.r)) if settings.a is None else settings.a
        floats |= {"@A": a.tolist(), "@P": settings.p.tolist()}
    start = Copy.MINIMUM_NORM if settings.p is None else Copy.KEEP
    return [("floats", floats), ("send", keystrokes(settings.r, settings.s, samples, start))]


class DataRun:
    """It keeps the samples for as long as it lives."""

    def __init__(self, opening: AbstractContextManager[OpenData]) -> None:
        files = ExitStack()
        finalize(self, files.close)
        self.plan, self._package, self.files, self.warnings = files.enter_context(opening)
        self.name = ", ".join(Path(name).name for name in self.plan.samples.source.split(", "))

    @property
    def is_rescaled(self) -> bool:
        """Whether A in memory is in other units than the data's."""
        return bool(any(self.plan.powers) or self.plan.centre.any())

    def steps(self) -> Steps:
        """As `TapeRun` does, but with all the samples on one tape, which can be wound back."""
        plan, settings = self.plan, self.plan.settings
        supply = "supply-experiments" if plan.plain_count is None else "supply-tape"
        TapeRun(settings, plan.plain_count, package=self._package)  # for what it refuses
        return [
            ("load", ["interpreter", supply, self._package or settings.algorithm.tape]),
            ("reader", {"hex": self._tape().hex()}),
            *answers(settings, plan.samples.count),
        ]

    def _tape(self) -> bytes:
        plan, tape = self.plan, bytearray()
        for samples, variances in plan.pieces():
            if plan.plain_count is None:
                rows = to_words(np.column_stack([variances, samples]))
                tape += b"".join(write_record(row) for row in rows.tolist())
            else:
                tape += to_bytes(to_words(samples))
            if len(tape) > MAX_TAPE_BYTES - _HEAD_BYTES or plan.samples.count > MAX_STAGES:
                raise InputError(
                    f"{plan.samples.source}: too long for the console, which takes {MAX_STAGES:,} "
                    f"samples and {MAX_TAPE_BYTES:,} bytes of tape; nova identify takes more"
                )
        if plan.plain_count is None:
            return bytes(tape + write_record(to_words([-1.0] * (1 + plan.settings.s)).tolist()))
        return write_record([]).replace(b"\377", b"\377" + tape)

    def fits(self, first: Stage) -> bool:
        """Whether a run has the data's sizes, and so their names and units."""
        return first.a.shape == (self.plan.settings.s, self.plan.settings.r)

    def began(self, first: Stage) -> bool:
        """Whether a run began as the plan has it. The user may have answered otherwise."""
        settings = self.plan.settings
        if first.algorithm is not settings.algorithm:
            return False
        if first.prior is None or settings.p is None:
            return first.prior is None and settings.p is None and not first.resumed
        a = np.zeros(first.a.shape) if settings.a is None else settings.a
        return all(map(np.array_equal, first.prior, (to_words(a), to_words(settings.p))))

    def was_fed(self, fed: StageWords) -> bool:
        """Whether these are all the plan's stages, with its setting and its variances."""
        parts = zip(*stages_in(self.plan.pieces()), strict=True)
        h, _, variances = (to_words(np.concatenate(part)) for part in parts)
        setting: Words = to_words(self.plan.settings.setting)
        return (
            np.array_equal(fed.h, h)
            and bool(((fed.variances == variances) | fed.starting).all())
            and bool((fed.settings == setting).all())
        )
