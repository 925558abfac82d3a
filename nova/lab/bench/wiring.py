"""Connecting a bench to a machine, looking at it, and bringing it back from a snapshot."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Any

from nova.errors import InputError
from nova.files import PathLike
from nova.lab.bench import report
from nova.lab.bench.experiment import Conversion, Experiment
from nova.lab.bench.fields import Matrix, whole
from nova.lab.bench.instruments import BenchClock, BenchConverter, LiveClock, LiveConverter
from nova.lab.bench.plants import MAX_RECORDED_VALUES, Live
from nova.lab.bench.report import BenchReport, Reading
from nova.lab.bench.setup import Change, Setup
from nova.machine.devices.converter import Converter
from nova.machine.devices.multiplexer import Multiplexer
from nova.machine.devices.sampling_clock import SamplingClock
from nova.machine.state import typed
from nova.programs import open_program

if TYPE_CHECKING:
    from nova.machine.machine import Machine
    from nova.machine.snapshot import State

MAX_LOG = 10_000_000  # conversions
# Room for the most given values, each in a row of its own. More could fill memory when parsed.
_MAX_JSON_MARKS = 2 * MAX_RECORDED_VALUES + 100_000


@dataclass(frozen=True, repr=False)
class Bench:
    """A connected bench. Only `change`, `feed` and `calibrate` affect the run."""

    _machine: "Machine"
    _experiment: Experiment
    _converter: Converter
    _clock: SamplingClock

    @property
    def setup(self) -> Setup:
        return self._experiment.setup

    @property
    def log(self) -> tuple[Conversion, ...]:
        """The latest conversions, as many as `connect` was told to keep."""
        return tuple(self._experiment.log)

    @property
    def latest_step(self) -> int:
        """The sample for which `setup.true_model` gives the plant as it was last seen."""
        return self._experiment.latest_step

    @property
    def next_sample(self) -> int:
        """The first that a `change` can still affect."""
        experiment = self._experiment
        return 0 if experiment.origin is None else max(experiment.next_sample, 1)

    def change(self, **settings: Any) -> None:
        """Make a `Change` with these fields at the next sample.

        Waiting for the tick keeps each sample true to the step of the plant that follows it.
        """
        sample, machine = self.next_sample, self._machine
        change = Change(sample=max(sample, 1), **settings)
        changed = change.applied_to(self.setup.at(sample))
        self._experiment.check(changed)
        changed.true_model()  # refuses a plant that overflows within a period
        if sample:
            self._experiment.reschedule(self.setup.with_change(change))
            return
        # Nothing has been sampled, so the bench is simply another from the start.
        setup, was_armed = replace(changed, changes=self.setup.changes), self._clock.busy
        saved, log = self._experiment.save(), self._experiment.log.maxlen or 0
        experiment = Experiment(setup, machine.cpu.time, log, saved)
        experiment.plant.restore(saved["plant"])
        multiplexer = machine.bus.devices[Multiplexer.code].save()
        bench = _attach(machine, experiment)
        machine.bus.devices[Multiplexer.code].restore(multiplexer)
        bench.calibrate()
        if was_armed:
            bench._clock.start()

    def feed(self, rows: Matrix, breaks: Sequence[int] = (), *, end: bool = False) -> None:
        """Give rows to a live plant. Those at the places `breaks` begin new experiments."""
        if not isinstance(clock := self._clock, LiveClock):
            raise InputError("only a live plant takes samples")
        was_starved = clock.starved
        clock.rows.add(rows, breaks, end)
        if was_starved:
            clock.start()

    @property
    def rows_received(self) -> int:
        return self._clock.rows.received if isinstance(self._clock, LiveClock) else 0

    @property
    def live_row(self) -> Sequence[float]:
        """The values on a live plant's channels, as they came. Empty for any other plant."""
        return self._clock.rows.row if isinstance(self._clock, LiveClock) else ()

    @property
    def awaits_row(self) -> bool:
        """The program waits for a live plant, which has nothing to give."""
        return isinstance(self._clock, LiveClock) and self._clock.starved

    def listen(self, listener: Callable[[Conversion], object]) -> None:
        """Have it called with each conversion, in place of any earlier listener."""
        self._experiment.listener = listener

    def counts(self) -> list[list[int]]:
        """The log's counts, in a row for each period of the clock that has any."""
        rows = groupby(self.log, key=lambda conversion: conversion.sample)
        return [[conversion.count for conversion in row] for _, row in rows]

    def readings(self) -> list[Reading]:
        """The plant's channels, and any other that the program has converted."""
        return report.readings(self._experiment, self._converter)

    def report(self) -> BenchReport:
        return report.report(self._experiment, self._converter, self._clock)

    def calibrate(self) -> None:
        """Tell `supply-online` or `supply-arx`, if it is in memory, how many volts a count is."""
        _calibrate(self._machine, self._experiment.latest_setup.volts_per_count)


def _calibrate(machine: "Machine", volts_per_count: float) -> None:
    # Known by its code: its symbols outlive it when another supply is loaded on top.
    for name, first, end in (
        ("supply-online", "PREPARE", "SAMPLE"),
        ("supply-arx", "CONVERTER", "PREPARE"),
    ):
        supply = open_program(name)
        symbols, words = supply.symbols.values, supply.image.words
        if all(machine.examine(at) == words[at] for at in range(symbols[first], symbols[end])):
            machine.write_floats(symbols["LSBVOLTS"], [volts_per_count])


def connect(machine: "Machine", setup: Setup, *, log: int = 0) -> Bench:
    """Wire up a bench, in place of any earlier one, and keep the latest `log` conversions."""
    kept = whole("log", log, 0, MAX_LOG)
    return _attach(machine, Experiment(setup, machine.cpu.time, kept, None))


def disconnect(machine: "Machine") -> None:
    for device in Multiplexer, Converter, SamplingClock:
        machine.bus.detach(device.code)


def bench_of(machine: "Machine") -> Bench | None:
    converter = machine.bus.devices.get(Converter.code)
    clock = machine.bus.devices.get(SamplingClock.code)
    if not isinstance(converter, Converter) or not isinstance(clock, SamplingClock):
        return None
    source = converter.source
    return Bench(machine, source, converter, clock) if isinstance(source, Experiment) else None


def restore(machine: "Machine", source: "PathLike | State") -> None:
    """`Machine.restore`, which also builds the snapshot's bench if the machine lacks it."""

    def equip(states: dict[str, "State"]) -> None:
        if Converter.name in states:
            _equip(machine, typed(states[Converter.name], "source", dict))

    machine.restore(source, equip=equip)


def _equip(machine: "Machine", saved: dict[str, Any]) -> None:
    present = bench_of(machine)
    if present is not None and present._experiment.description == saved["setup"]:
        return
    if saved["setup"] is None:
        raise ValueError(
            "its plant is a Python function, which cannot be stored; "
            "connect the same setup from Python, and then restore"
        )
    description = typed(saved, "setup", str)
    if sum(map(description.count, ",[{")) > _MAX_JSON_MARKS:
        raise ValueError("its description of the bench is too large")
    try:
        table = json.loads(description)
    except (ValueError, RecursionError):
        raise ValueError("its description of the bench is damaged") from None
    experiment = Experiment(Setup.from_table(table), 0, 0, saved)
    experiment.description = saved["setup"]  # another release may word the same setup otherwise
    _attach(machine, experiment)


def _attach(machine: "Machine", experiment: Experiment) -> Bench:
    bus, setup = machine.bus, experiment.setup
    multiplexer = Multiplexer(bus, channels=setup.channels)
    is_live = isinstance(setup.plant, Live)
    converter = (LiveConverter if is_live else BenchConverter)(
        bus, multiplexer, experiment, partial(_calibrate, machine)
    )
    clock = (LiveClock if is_live else BenchClock)(bus, experiment, lambda: machine.typist.next_key)
    for device in multiplexer, converter, clock:
        bus.attach(device)
    return Bench(machine, experiment, converter, clock)
