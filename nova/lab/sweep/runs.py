"""Runs a scenario with every combination of some keys' values, and keeps the figures of each."""

import hashlib
import itertools
import math
from collections.abc import Container, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from nova import builtin
from nova.data.formats.writing import write_csv
from nova.errors import InputError
from nova.files import PathLike, file_digest
from nova.lab.parallel import as_finished
from nova.lab.release import release
from nova.lab.scenario.catalogue import open_scenario
from nova.lab.scenario.definition import Scenario, read_scenario
from nova.lab.scenario.document import Document
from nova.lab.scenario.lines import KeyPath
from nova.lab.scenario.outcome import Outcome
from nova.lab.scenario.runner import play
from nova.lab.scenario.writer import value_text
from nova.lab.sweep import keys

MAX_RUNS = 100_000
SEED = "seed"


class Run(NamedTuple):
    values: tuple[Any, ...]  # one for each name of the sweep
    outcome: Outcome

    @property
    def status(self) -> str:
        """`failed` ran to its end and has figures, although a check did not hold."""
        outcome = self.outcome
        return outcome.status if outcome.finished or outcome.error else "unfinished"

    @property
    def remark(self) -> str:
        outcome = self.outcome
        failures = [failure.message for failure in outcome.failures[:1]]
        return outcome.error or "; ".join(failures + outcome.warnings)


@dataclass(frozen=True)
class Sweep:
    title: str
    names: tuple[str, ...]
    runs: list[Run]

    @property
    def measures(self) -> list[str]:
        return list(dict.fromkeys(name for run in self.runs for name in run.outcome.measures))

    @property
    def header(self) -> list[str]:
        return [*self.names, "status", *self.measures, "remark"]

    def rows(self) -> Iterator[list[Any]]:
        """An unfinished run has no figures: its estimate would pass for a final one."""
        measures = self.measures
        for run in self.runs:
            figures = run.outcome.measures if run.outcome.finished else {}
            yield [*map(label, run.values), run.status, *map(figures.get, measures), run.remark]

    def write_csv(self, path: PathLike) -> None:
        write_csv(path, self.header, self.rows())


def label(value: Any) -> Any:
    """A setting as one cell."""
    return value_text(value) if isinstance(value, bool | list | dict) else value


class SweepPlan:
    """A sweep that has been checked, and can be run."""

    def __init__(
        self, scenario: Scenario, settings: Mapping[str, Iterable[Any]], seeds: Iterable[int] | None
    ) -> None:
        self.scenario = scenario
        document = self.scenario.document
        named = [*settings.items(), *([] if seeds is None else [(SEED, seeds)])]
        if not named:
            raise InputError("there is nothing to sweep: give seeds or a setting")
        self.names = tuple(name for name, _ in named)
        self._paths = [keys.resolve(document, name) for name in self.names]
        if len(set(self._paths)) < len(self._paths):
            raise InputError(f"{', '.join(self.names)}: two of these are the same key")
        self._axes = [_axis(name, values) for name, values in named]
        self.size = math.prod(map(len, self._axes))
        if self.size > MAX_RUNS:
            raise InputError(f"too many runs: a sweep may have {MAX_RUNS:,}")
        self.inputs = self.scenario.inputs + self.scenario.transcripts
        self._try_each_value()

    def _try_each_value(self) -> None:
        """Beside the first values of the other keys, so that a slip shows before any run."""
        first = [axis[0] for axis in self._axes]
        for index, (name, axis) in enumerate(zip(self.names, self._axes, strict=True)):
            for value in axis[:1000]:
                values = [*first[:index], value, *first[index + 1 :]]
                changes = zip(self._paths, values, strict=True)
                changed = keys.with_values(self.scenario.document, changes)
                scenario = read_scenario(changed, name)
                self.inputs += {*scenario.inputs, *scenario.transcripts} - set(self.inputs)

    @property
    def files(self) -> list[Path]:
        """What the runs read, but for the files that come with nova."""
        beside = [path.with_suffix(".sym") for path in self.inputs]
        named = {*self.inputs, *beside} - {self.scenario.path}
        return sorted(p for p in named if p.is_file() and not p.is_relative_to(builtin.TAPES))

    def fingerprint(self) -> str:
        """Equal for two sweeps that must give the same rows."""
        document, digests = self.scenario.document, sorted(map(str, map(file_digest, self.files)))
        scenario = document.name, document.text, document.confined
        facts = release(), scenario, self.names, self._axes, digests
        return hashlib.sha256(ascii(facts).encode()).hexdigest()

    def outcomes(
        self, executor: Executor | None, done: Container[int] = ()
    ) -> Iterator[tuple[int, Outcome]]:
        """Run all but those that are `done`. Each comes with its place, as it finishes."""
        document = self.scenario.document
        task = partial(_run_one, document, document.folder == builtin.SCENARIOS, self._paths)
        numbered = enumerate(itertools.product(*self._axes))
        return as_finished(task, (run for run in numbered if run[0] not in done), executor)

    def result(self, outcomes: Mapping[int, Outcome]) -> Sweep:
        numbered = enumerate(itertools.product(*self._axes))
        runs = [Run(values, outcomes[index]) for index, values in numbered if index in outcomes]
        return Sweep(self.scenario.title or self.scenario.name, self.names, runs)


def sweep(
    scenario: PathLike,
    settings: Mapping[str, Iterable[Any]] | None = None,
    *,
    seeds: Iterable[int] | None = None,
    executor: Executor | None = None,
    confine: bool = False,
) -> Sweep:
    """Run every combination, in order; the seed changes fastest. The executor changes no result."""
    plan = SweepPlan(open_scenario(scenario, confine=confine), settings or {}, seeds)
    return plan.result(dict(plan.outcomes(executor)))


def _axis(name: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{name}: expected a list of values, not {values!r:.60}")
    axis = list(itertools.islice(values, MAX_RUNS + 1))
    if not axis:
        raise InputError(f"{name}: there are no values")
    return [value.tolist() if hasattr(value, "tolist") else value for value in axis]


def _run_one(
    document: Document, is_built_in: bool, paths: list[KeyPath], values: tuple[Any, ...]
) -> Outcome:
    if is_built_in:  # a cluster's worker may have nova in another folder
        document = replace(document, folder=builtin.SCENARIOS)
    try:
        changed = keys.with_values(document, zip(paths, values, strict=True))
        outcome = play(read_scenario(changed, document.name))
    except InputError as error:
        outcome = Outcome(name=document.name, error=str(error))
    outcome.printed, outcome.failures = "", outcome.failures[:1]
    return outcome
