"""Connecting a bench to a machine, looking at it, and bringing it back from a snapshot."""

import json
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING, Any

from nova.files import PathLike
from nova.lab.bench import report
from nova.lab.bench.experiment import Conversion, Experiment
from nova.lab.bench.fields import whole
from nova.lab.bench.plants import MAX_RECORDED_VALUES
from nova.lab.bench.report import BenchReport, Reading
from nova.lab.bench.setup import Setup
from nova.machine.devices.converter import Converter
from nova.machine.devices.multiplexer import Multiplexer
from nova.machine.devices.sampling_clock import SamplingClock
from nova.machine.state import typed
from nova.machine.timing import SECOND
from nova.programs import open_program

if TYPE_CHECKING:
    from nova.machine.machine import Machine
    from nova.machine.snapshot import State

MAX_LOG = 10_000_000  # conversions
# Room for the most given values, each in a row of its own. More could fill memory when parsed.
_MAX_JSON_MARKS = 2 * MAX_RECORDED_VALUES + 100_000


@dataclass(frozen=True, repr=False)
class Bench:
    """A connected bench. Looking at it changes nothing."""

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
        """Tell `supply-online`, if it is in memory, how many volts a count is."""
        # Known by its code: its symbols outlive it when another supply is loaded on top.
        supply = open_program("supply-online")
        symbols, words = supply.symbols.values, supply.image.words
        code = range(symbols["PREPARE"], symbols["SAMPLE"])
        if all(self._machine.examine(address) == words[address] for address in code):
            self._machine.write_floats(symbols["LSBVOLTS"], [self.setup.volts_per_count])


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
    converter = Converter(
        bus,
        multiplexer,
        experiment,
        bits=setup.bits,
        volts_per_count=setup.volts_per_count,
        conversion_time=round(setup.conversion_time * SECOND),
    )
    clock = SamplingClock(
        bus,
        period=experiment.period,
        latest_key=lambda: machine.typist.next_key,
        on_series=experiment.begin_series,
    )
    for device in multiplexer, converter, clock:
        bus.attach(device)
    return Bench(machine, experiment, converter, clock)
