"""Runs a scenario with every combination of some keys' values, and keeps the figures of each."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from nova.data.writing import write_csv
from nova.errors import InputError
from nova.files import PathLike
from nova.lab.parallel import in_order
from nova.lab.scenario.catalogue import open_scenario
from nova.lab.scenario.definition import read_scenario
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
        self, source: PathLike, settings: Mapping[str, Iterable[Any]], seeds: Iterable[int] | None
    ) -> None:
        self.scenario = open_scenario(source)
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
                self.inputs += set(read_scenario(changed, name).inputs) - set(self.inputs)

    def run(self, executor: Executor | None, on_done: Callable[[int], None] | None) -> Sweep:
        scenario = self.scenario
        task = partial(_run_one, scenario.document, self._paths)
        runs = in_order(task, itertools.product(*self._axes), executor, on_done)
        return Sweep(scenario.title or scenario.name, self.names, list(runs))


def sweep(
    scenario: PathLike,
    settings: Mapping[str, Iterable[Any]] | None = None,
    *,
    seeds: Iterable[int] | None = None,
    executor: Executor | None = None,
) -> Sweep:
    """Run every combination, in order; the seed changes fastest. The executor changes no result."""
    return SweepPlan(scenario, settings or {}, seeds).run(executor, None)


def _axis(name: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{name}: expected a list of values, not {values!r:.60}")
    axis = list(itertools.islice(values, MAX_RUNS + 1))
    if not axis:
        raise InputError(f"{name}: there are no values")
    return [value.tolist() if hasattr(value, "tolist") else value for value in axis]


def _run_one(document: Document, paths: list[KeyPath], values: tuple[Any, ...]) -> Run:
    try:
        changed = keys.with_values(document, zip(paths, values, strict=True))
        outcome = play(read_scenario(changed, document.name))
    except InputError as error:
        outcome = Outcome(name=document.name, error=str(error))
    outcome.printed, outcome.failures = "", outcome.failures[:1]
    return Run(values, outcome)
