"""A user's data file on the console's machine: the plan of `nova identify`, done by actions."""

import time
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from estimators.findings import Finding
from estimators.tapp.words import Words, to_bytes, to_words
from nova.console.workbench.record import MAX_STAGES, StageWords
from nova.data.options import DataOptions
from nova.data.table import Table, open_table
from nova.errors import InputError
from nova.programs import is_source
from nova.tape import MAX_TAPE_BYTES, write_record
from nova.tape.kinds import is_text_tape
from nova.tapp.arx import supply_words
from nova.tapp.dialogue import answers
from nova.tapp.engines import HostEngine
from nova.tapp.identifying import first_answer, plan_files
from nova.tapp.request import IdentifyRequest
from nova.tapp.settings import RunSettings
from nova.tapp.stage import Stage
from nova.tapp.supply import TapeRun

Steps = list[tuple[str, Any]]  # a scenario's actions, as keys and values

_DATA_SUFFIXES = (".csv", ".tsv", ".lvm", ".mat", ".xlsx")
_HEAD_BYTES = 4096
_PREVIEW_VALUES = 4
_PREVIEW_SECONDS = 1.0  # each column is a pass, which a wide or long file makes slow


class DataRequest(NamedTuple):
    """All that `nova identify` would be given."""

    files: Sequence[str]
    request: IdentifyRequest = IdentifyRequest()
    options: DataOptions = DataOptions()

    def names(self) -> Sequence[str]:
        with self._quiet_table() as table:
            return table.names

    def first_values(self) -> Sequence[str]:
        """As text, for each of the first columns."""
        texts, deadline = [], time.monotonic() + _PREVIEW_SECONDS
        with self._quiet_table() as table:
            for index in range(len(table.names)):
                try:
                    values = next(table.chunks([index])).values[:_PREVIEW_VALUES, 0].tolist()
                except InputError:  # it is explained if the column is chosen
                    values = []
                texts.append("  ".join(f"{value:.6g}" for value in values))
                if time.monotonic() > deadline:
                    break
        return texts

    def _quiet_table(self) -> AbstractContextManager[Table]:
        return open_table(self.files, replace(self.options, warn=lambda _finding: None))


def is_data_file(name: str) -> bool:
    """As opposed to a tape or a source."""
    path = Path(name)
    try:
        if is_source(path) or not path.is_file():
            return False
        with path.open("rb") as file:
            return path.suffix.lower() in _DATA_SUFFIXES or is_text_tape(file.read(_HEAD_BYTES))
    except (OSError, ValueError):
        return False


def answer_steps(settings: RunSettings, samples: int) -> Steps:
    """`answer_questions`, and any setting up of the supply, as actions that can be recorded."""
    numbers, keys = answers(settings, samples)
    if settings.arx is None:
        return [("floats", numbers), ("send", keys)]
    words, floats = supply_words(settings.arx, whitens=settings.whitens)
    return [("words", words), ("floats", numbers | floats), ("send", keys)]


class DataRun:
    def __init__(self, data: DataRequest) -> None:
        files, request, options = data
        if request.states is None:
            names = ", ".join(data.names())
            raise InputError(f"--states is missing: the columns of {files[0]} are {names:.300}")
        self.findings: list[Finding] = []  # in the files and in any prior
        self.files = [*files, *filter(None, (request.prior, request.package))]  # all that are read
        self._package = request.package
        plan = plan_files(files, request, replace(options, warn=self.findings.append))
        self.plan, _ = first_answer(plan, request)
        self.name = ", ".join(Path(name).name for name in self.plan.samples.source.split(", "))

    @property
    def is_rescaled(self) -> bool:
        """Whether A in memory is in other units than the data's."""
        return bool(any(self.plan.powers) or self.plan.centre.any())

    def steps(self) -> Steps:
        """As `TapeRun` does, but with all the samples on one tape, which can be wound back."""
        plan, settings = self.plan, self.plan.settings
        run = TapeRun(settings, plan.plain_count, package=self._package)  # it refuses a bad one
        return [
            ("load", run.tapes),
            ("reader", {"hex": self._tape().hex()}),
            *answer_steps(settings, plan.samples.count),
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
            return bytes(
                tape + write_record(to_words([-1.0] * (1 + plan.settings.channels)).tolist())
            )
        return write_record([]).replace(b"\377", b"\377" + tape)

    def fits(self, first: Stage) -> bool:
        """Whether a run has the data's sizes, and so their names and units."""
        settings = self.plan.settings
        terms = [each and each.terms for each in (first.arx, settings.arx)]
        return first.a.shape == (settings.s, settings.r) and terms[0] == terms[1]

    def began(self, first: Stage) -> bool:
        """Whether a run began as the plan has it. The user may have answered otherwise."""
        settings = self.plan.settings
        if first.algorithm is not settings.algorithm:
            return False
        if first.prior is None or settings.prior is None:
            return first.prior is None and settings.prior is None and not first.resumed
        return all(map(np.array_equal, first.prior, map(to_words, settings.prior)))

    def was_fed(self, fed: StageWords) -> bool:
        """Whether these are all the plan's stages, with its setting and its variances."""
        stages = HostEngine(self.plan.settings).stages(self.plan.pieces())
        h, _, variances, _ = map(np.concatenate, zip(*stages, strict=True))
        setting: Words = to_words(self.plan.settings.setting)
        return (
            np.array_equal(fed.h, h)
            and bool(((fed.variances == variances) | fed.starting).all())
            and bool((fed.settings == setting).all())
        )
