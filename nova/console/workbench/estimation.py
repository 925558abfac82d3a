"""What the package has estimated so far: its stages, their errors, and the twin's verdict."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimators.tapp.kernel import MAX_ORDER
from estimators.tapp.words import Words, to_floats
from nova import Machine
from nova.console.workbench.data import DataRun
from nova.console.workbench.record import RunRecord
from nova.console.workbench.resident import holds_package
from nova.lab.bench import Setup, bench_of
from nova.programs import open_program
from nova.running import interpreter
from nova.tape.kinds import is_data_tape, is_text_tape
from nova.tapp import arx, memory
from nova.tapp.stage import Mismatch, Stage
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
    data: DataRun | None

    @cached_property
    def a(self) -> Matrix:
        """In the units of the data, where the package was given others."""
        a = to_floats(self.words)
        return self.data.plan.in_data_units(a) if self.data else a

    @cached_property
    def true_a(self) -> Matrix | None:
        """If it is known. A package that was told of no inputs estimates Phi alone."""
        s, r = self.words.shape
        if isinstance(self.truth, list):
            high, low = np.reshape(self.truth, (-1, 2)).T
            return to_floats(high << 16 | low).reshape(s, r)
        if self.truth is None or (model := Setup.true_model(*self.truth)) is None:
            return None
        truth: Matrix = (model[0] if s == r else np.hstack(model)).T
        return truth if truth.shape == (s, r) else None

    @cached_property
    def error(self) -> float | None:
        """The sum of the squares of (true A - a)."""
        return None if self.true_a is None else float(((self.true_a - self.a) ** 2).sum())


class FaultCounts(NamedTuple):
    """What the machine and the bench have counted since they were set up."""

    flags: int = 0  # the interpreter's, which are never cleared
    conversions: int = 0
    faults: int = 0  # missed ticks, and conversions that clipped or had nothing to convert


@dataclass(frozen=True, eq=False)
class PackageRun:
    record: RunRecord
    earlier: FaultCounts  # not this run's doing
    data: DataRun | None
    tape_fault: str


class Curve(NamedTuple):
    points: tuple[Point, ...] = ()  # the last is the latest stage
    stride: int = 1
    ended_at: int = -1  # the machine's time at the latest stage
    run: PackageRun | None = None
    tally: FaultCounts = FaultCounts()


class TwinRecord(NamedTuple):
    """Of all this machine's runs, as a scenario's `same_bits` judges them."""

    has_compared: bool = False
    mismatch: Mismatch | None = None  # the first


_supply = cache(open_program)
SavedEstimation = tuple[Progress | None, Curve, TwinRecord]


class Estimation:
    def __init__(self, machine: Machine) -> None:
        self.watcher: Watcher | None = None  # only with the package: other programs run free
        self.curve, self.twin = Curve(), TwinRecord()
        self.stops_at_stages = False
        self.is_restored = False  # a snapshot holds the machine, but not the twin or the stages
        self.opened: DataRun | None = None  # the data file whose tape is in the reader
        self.opened_tape = b""
        self._machine = machine
        self._simulator = _supply("supply-simulator")

    def follow(self) -> None:
        """Begin to watch if the package has been loaded, and cease if it has gone."""
        is_loaded = holds_package(self._machine)
        if is_loaded and self.watcher is None:
            self.watcher = Watcher(self._machine, self._note)
        elif self.watcher is not None and not is_loaded:
            self.watcher.close()
            self.watcher, self.curve = None, Curve()

    def save(self) -> SavedEstimation:
        return None if self.watcher is None else self.watcher.save(), self.curve, self.twin

    def restore(self, saved: SavedEstimation | None = None) -> None:
        self.follow()
        progress, self.curve, self.twin = saved or (None, Curve(), self.twin)
        if self.watcher is not None:
            self.watcher.restore(progress)

    @property
    def last(self) -> Stage | None:
        return None if self.watcher is None else self.watcher.last

    @property
    def data(self) -> DataRun | None:
        """The file that the latest run is of, or the first will be."""
        return self.curve.run.data if self.curve.run else self.opened

    def has_supply(self, name: str) -> bool:
        """Whether the data supply is this built-in one."""
        hook = memory.address("DATIN")
        entry, words = self._machine.examine(hook), _supply(name).image.words
        return entry == words[hook] and self._machine.examine(entry) == words[entry]

    @property
    def is_simulated(self) -> bool:
        return self.has_supply("supply-simulator")

    @property
    def reads_tape(self) -> bool:
        reader = memory.address("DATRD")  # `converter-reader` points it elsewhere
        is_on_tape = self._machine.examine(reader) == _supply("package").image.words[reader]
        if memory.has_arx_supply(self._machine):
            return is_on_tape and self._machine.examine(arx.symbol("SOURCE")) == arx.symbol("TAPE")
        return self.has_supply("supply-tape") or (
            is_on_tape and self.has_supply("supply-experiments")
        )

    def channels(self, stage: Stage) -> tuple[str, ...]:
        """The names of the states and the inputs."""
        if self.data:
            return self.data.plan.samples.channels
        (s, r), ones = stage.a.shape, (arx.CONSTANT,) * stage.structure.constant
        count = r + len(stage.arx.nb) if stage.arx else s
        if (bench := bench_of(self._machine)) and not self.is_simulated:
            wired = tuple(each.name for each in bench.readings() if each.name)
            if len(wired) >= count:
                return wired[:count] + ones
        return tuple(f"x{n + 1}" if n < r else f"u{n - r + 1}" for n in range(count)) + ones

    def names(self, stage: Stage) -> tuple[str, ...]:
        """Of the rows of A."""
        channels = self.channels(stage)
        if stage.arx is None:
            return channels
        return arx.term_names(arx.with_constant(stage.arx, channels), channels)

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
        """The twin's. It says nothing of whether the estimate is sound."""
        if self.watcher is None:
            return "the package is not loaded"
        if self.watcher.mismatch:
            return f"the twin DIFFERS: {self.watcher.mismatch}"
        if self.last is None and self.is_restored:
            return "a snapshot's run is not judged: the twin and the plot begin with the next"
        if self.last is None:
            return "no stage has been run yet"
        verdict = f"stage {self.last.number:,}: the twin agrees to the bit"
        rows = ", ".join(str(row + 1) for row in self.last.undetermined)
        return f"{verdict}; undetermined rows of A: {rows}" if rows else verdict

    def _note(self, stage: Stage) -> bool:
        if self.twin.mismatch is None and (stage.mismatch or not stage.restarted):
            self.twin = TwinRecord(True, stage.mismatch)
        tally = self._fault_counts()
        if stage.number == 1 or self.curve.run is None:
            self.curve = Curve(run=self._begin_run(stage, tally))
        points, stride, _, run, _ = self.curve
        assert run is not None
        bench, now = bench_of(self._machine), self._machine.cpu.time
        is_converted = tally.conversions > run.earlier.conversions
        run.record.note(stage, now, bench.live_row if bench and is_converted else ())
        if points and points[-1].stage % stride:
            points = points[:-1]
        if len(points) >= MAX_POINTS:
            stride *= 2
            points = tuple(point for point in points if point.stage % stride == 0)
        point = Point(stage.number, stage.a, self._truth(stage), run.data)
        self.curve = Curve((*points, point), stride, now, run, tally)
        return self.stops_at_stages

    def _fault_counts(self) -> FaultCounts:
        flags = interpreter.flags(self._machine)
        if (bench := bench_of(self._machine)) is None:
            return FaultCounts(flags)
        report = bench.report()
        bad = sum([*report.clipped.values(), *report.unconnected.values()])
        return FaultCounts(flags, report.conversions, report.missed_ticks + bad)

    def _begin_run(self, first: Stage, now: FaultCounts) -> PackageRun:
        earlier, tape, data, fault = self.curve.tally, self._machine.reader.tape, None, ""
        if now.conversions <= earlier.conversions:  # the bench has been connected afresh
            earlier = FaultCounts(earlier.flags)
        if self.reads_tape and self.opened and tape == self.opened_tape:
            data = self.opened if self.opened.fits(first) else None
        elif self.reads_tape and is_text_tape(tape):
            fault = "the reader holds text, and the package took its letters for numbers"
        elif self.reads_tape and not is_data_tape(tape) and b"\0\377" not in tape:
            fault = "the reader holds no data tape"
        return PackageRun(RunRecord(first), earlier, data, fault)

    def _truth(self, stage: Stage) -> tuple[Setup, int] | list[int] | None:
        if self.is_simulated:
            return self._machine.cpu.read(self._simulator.symbols.values["TRUTH"], 2 * stage.a.size)
        bench = bench_of(self._machine)
        if bench is None or not stage.structure.is_first_order:
            return None
        return (bench.setup, bench.latest_step)
