"""What the package has estimated so far: its stages, their errors, and the twin's verdict."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimators.tapp.kernel import MAX_ORDER
from estimators.tapp.words import Words, to_floats
from nova import Machine
from nova.lab.bench import Setup, bench_of
from nova.programs import open_program
from nova.tapp import memory
from nova.tapp.stage import Stage
from nova.tapp.watcher import Progress, Watcher

MAX_POINTS = 256  # of the curve; a longer run keeps every second stage, then every fourth

Matrix = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Point:
    """Most are dropped before they are plotted, so their numbers are worked out late."""

    stage: int
    words: Words
    # The bench and the sample that it was at, or the simulator's true A as it lay in memory.
    truth: tuple[Setup, int] | list[int] | None

    @cached_property
    def a(self) -> Matrix:
        return to_floats(self.words)

    @cached_property
    def error(self) -> float | None:
        """The sum of the squares of (true A - a), if the truth is known."""
        if isinstance(self.truth, list):
            high, low = np.reshape(self.truth, (-1, 2)).T
            truth = to_floats(high << 16 | low).reshape(self.a.shape)
        elif self.truth is not None and (model := Setup.true_model(*self.truth)) is not None:
            truth = np.hstack(model).T
        else:
            return None
        return float(((truth - self.a) ** 2).sum()) if truth.shape == self.a.shape else None


class Curve(NamedTuple):
    points: tuple[Point, ...] = ()  # the last is the latest stage
    stride: int = 1
    ended_at: int = -1  # the machine's time at the latest stage


SavedEstimation = tuple[Progress | None, Curve]


class Estimation:
    def __init__(self, machine: Machine) -> None:
        self.watcher: Watcher | None = None  # only with the package: other programs run free
        self.curve = Curve()
        self.stops_at_stages = False
        self._machine = machine
        self._simulator = open_program("supply-simulator")

    def follow(self) -> None:
        """Begin to watch if the package has been loaded, and cease if it has gone."""
        is_loaded = memory.has_package(self._machine)
        if is_loaded and self.watcher is None:
            self.watcher = Watcher(self._machine, self._note)
        elif self.watcher is not None and not is_loaded:
            self.watcher.close()
            self.watcher, self.curve = None, Curve()

    def save(self) -> SavedEstimation:
        return None if self.watcher is None else self.watcher.save(), self.curve

    def restore(self, saved: SavedEstimation | None = None) -> None:
        self.follow()
        progress, self.curve = saved or (None, Curve())
        if self.watcher is not None:
            self.watcher.restore(progress)

    @property
    def last(self) -> Stage | None:
        return None if self.watcher is None else self.watcher.last

    @property
    def is_simulated(self) -> bool:
        """Whether the data supply is the built-in simulator."""
        hook = memory.address("DATIN")
        entry, words = self._machine.examine(hook), self._simulator.image.words
        return entry == words[hook] and self._machine.examine(entry) == words[entry]

    @property
    def simulates_example_1(self) -> bool:
        """Whether the simulator still has the model that it is loaded with."""
        names, words = self._simulator.symbols.values, self._simulator.image.words
        model = names["STATES"], names["INPUTS"], names["LAW"], names["PHI"], names["DELTA"]
        return self.is_simulated and all(self._machine.examine(at) == words[at] for at in model)

    def matrix(self, name: str) -> Matrix | None:
        """A or P as it is now; None until the package has its sizes."""
        sizes = memory.sizes(self._machine)
        if self.watcher is None or not all(1 <= size <= MAX_ORDER for size in sizes):
            return None
        if name == "P" and (covariance := self.watcher.covariance) is not None:
            return to_floats(covariance)
        return to_floats(memory.read_matrix(self._machine, name))

    def verdict(self) -> str:
        if self.watcher is None:
            return "the package is not loaded"
        if self.watcher.mismatch:
            return f"the reference DIFFERS: {self.watcher.mismatch}"
        if self.last is None:
            return "no stage has been run yet"
        verdict = f"stage {self.last.number}: reference agrees to the bit"
        rows = ", ".join(str(row + 1) for row in self.last.undetermined)
        return f"{verdict}; undetermined rows of A: {rows}" if rows else verdict

    def _note(self, stage: Stage) -> bool:
        points, stride, _ = self.curve if stage.number > 1 else Curve()
        if points and points[-1].stage % stride:
            points = points[:-1]
        if len(points) >= MAX_POINTS:
            stride *= 2
            points = tuple(point for point in points if point.stage % stride == 0)
        point = Point(stage.number, stage.a, self._truth(stage.a.size))
        self.curve = Curve((*points, point), stride, self._machine.cpu.time)
        return self.stops_at_stages

    def _truth(self, size: int) -> tuple[Setup, int] | list[int] | None:
        if self.is_simulated:
            return self._machine.cpu.read(self._simulator.symbols.values["TRUTH"], 2 * size)
        bench = bench_of(self._machine)
        return None if bench is None else (bench.setup, bench.latest_step)
