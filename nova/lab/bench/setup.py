"""The description of a whole bench: the plant, the converter, the clock and the sensors' faults."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from nova.files import PathLike
from nova.lab.bench import fields, tables
from nova.lab.bench.fields import FieldError, Matrix, Vector, settle, unexpected
from nova.lab.bench.plants import Continuous, Discrete, Live, Plant, Recording
from nova.lab.bench.signals import LONGEST_TIME, Inputs, checked_inputs
from nova.machine.timing import SECOND
from nova.text import counted

if TYPE_CHECKING:
    from estimators.discretisation import DiscreteModel

MAX_CHANNELS = 64
MAX_CHANGES = 1000

# What can change during a run.
_MATRICES = ("a", "b", "phi", "delta")
OF_THE_PLANT = (*_MATRICES, "inputs")
OF_THE_INSTRUMENTS = ("noise", "bits", "range", "period")
CHANGEABLE = (*OF_THE_PLANT, *OF_THE_INSTRUMENTS)


@dataclass(frozen=True, kw_only=True)
class Dropout:
    """A failed sensor reads zero, or sticks at its last reading.

    The span is `samples` or `seconds`, both counted from 0: from its first value up to, but not
    including, its second.
    """

    channel: int
    samples: Sequence[int] | None = None
    seconds: Vector | None = None
    mode: str = "zero"

    def __post_init__(self) -> None:
        settle(self, channel=fields.whole("channel", self.channel, 0, MAX_CHANNELS - 1))
        fields.choice("mode", self.mode, ("zero", "stuck"))
        if (self.samples is None) == (self.seconds is None):
            raise FieldError("samples", "give the span either in samples or in seconds")
        name = "samples" if self.seconds is None else "seconds"
        expected = "[from, to], with from less than to"
        span = tuple(
            fields.whole(name, end)
            if self.seconds is None
            else fields.number(name, end, 0, LONGEST_TIME)
            for end in fields.items(name, getattr(self, name), expected, 2)
        )
        if span[0] >= span[1]:
            raise unexpected(name, expected, list(span))
        settle(self, **{name: span})

    def covers(self, sample: int, time: int) -> bool:
        """Whether the sensor is dead in this sample, at this time in nanoseconds."""
        first, end = self.samples or self.seconds or ()
        if self.samples:
            return first <= sample < end
        return round(first * SECOND) <= time < round(end * SECOND)


@dataclass(frozen=True, kw_only=True)
class Change:
    """From the tick of this sample on, some settings are others. The plant's state carries on."""

    sample: int
    a: Matrix | None = None
    b: Matrix | None = None
    phi: Matrix | None = None
    delta: Matrix | None = None
    inputs: Inputs | None = None
    noise: float | Vector | None = None
    bits: int | None = None
    range: float | None = None
    period: float | None = None

    def __post_init__(self) -> None:
        settle(self, sample=fields.whole("sample", self.sample, 1))
        if not self.given(CHANGEABLE):
            raise FieldError(
                "sample",
                f"give the matrices or settings that change there: {', '.join(CHANGEABLE)}",
            )
        matrices = self.given(_MATRICES)
        settle(self, **{key: fields.matrix(key, rows) for key, rows in matrices.items()})
        if self.inputs is not None:
            settle(self, inputs=checked_inputs(self.inputs))
        if self.noise is not None:
            settle(self, noise=fields.one_or_each("noise", self.noise, None, 0))

    def given(self, keys: Sequence[str]) -> dict[str, Any]:
        return {key: getattr(self, key) for key in keys if getattr(self, key) is not None}

    def applied_to(self, setup: "Setup") -> "Setup":
        plant = setup.plant
        if of_plant := self.given(OF_THE_PLANT):
            if not isinstance(plant, Continuous | Discrete):
                key = next(iter(of_plant))
                raise FieldError(key, "only a continuous or a discrete plant can change")
            for key, rows in self.given(_MATRICES).items():
                if (old := getattr(plant, key, None)) is None:
                    raise FieldError(key, f"this {plant.kind} plant has no {key}")
                fields.matrix(key, rows, len(old), len(old[0]))
            plant = replace(plant, **of_plant)
        if isinstance(plant, Live) and self.period is not None:
            raise FieldError("period", "live rows come at their own pace")
        if isinstance(plant, Live) and self.range is not None:
            plant = replace(plant, autorange=False)
        return replace(setup, plant=plant, **self.given(OF_THE_INSTRUMENTS))

    @classmethod
    def from_table(cls, table: object, where: str) -> "Change":
        return tables.build(cls, table, where, inputs=tables.inputs)


@dataclass(frozen=True, kw_only=True)
class Setup:
    """Times are in seconds.

    >>> setup = Setup.from_table({"bits": 16, "plant": {"kind": "given", "volts": [[1.5]]}})
    >>> setup.volts_per_count
    0.00030517578125
    """

    plant: Plant
    period: float = 1.0  # of the sampling clock
    bits: int = 12
    range: float = 10.0  # volts, either way
    conversion_time: float = 20e-6
    channels: int = 8  # of the multiplexer
    noise: float | Vector = 0.0  # volts rms, on all the plant's channels or on each
    seed: int = 0
    dropouts: Sequence[Dropout] = ()
    changes: Sequence[Change] = ()  # in the order of their samples
    start: str = "tick"  # time zero: the first tick that is waited for, or "connect"

    def __post_init__(self) -> None:
        if not isinstance(self.plant, Plant):
            raise unexpected("plant", "a plant", self.plant)
        settle(
            self,
            period=fields.number("period", self.period, 1e-5, 1e5),
            bits=fields.whole("bits", self.bits, 2, 16),
            range=fields.number("range", self.range, 1e-9, 1e9),
            conversion_time=fields.number("conversion_time", self.conversion_time, 0, 10),
            channels=fields.whole("channels", self.channels, 1, MAX_CHANNELS),
            noise=fields.one_or_each("noise", self.noise, None, 0),
            seed=fields.whole("seed", self.seed),
            dropouts=fields.items("dropouts", self.dropouts, "a list of dropouts"),
            changes=fields.items("changes", self.changes, "a list of changes"),
            start=fields.choice("start", self.start, ("tick", "connect")),
        )
        for index, dropout in enumerate(self.dropouts):
            if not isinstance(dropout, Dropout):
                raise unexpected(f"dropouts[{index}]", "a dropout", dropout)
        if self.changes:
            _ = self.in_force  # checks them
        if not isinstance(self.plant, Recording):  # whose columns are known once it is read
            self.check_wiring(len(self.plant.channel_names()))

    @cached_property
    def in_force(self) -> dict[int, "Setup"]:
        """The settings at first and after each change, by their first samples."""
        if len(self.changes) > MAX_CHANGES:
            raise FieldError("changes", f"too many: the limit is {MAX_CHANGES:,}")
        setups, sample = {0: replace(self, changes=())}, 0
        for index, change in enumerate(self.changes):
            if not isinstance(change, Change):
                raise unexpected(f"changes[{index}]", "a change", change)
            if change.sample <= sample:
                raise unexpected(f"changes[{index}].sample", f"more than {sample}", change.sample)
            try:
                setups[change.sample] = change.applied_to(setups[sample])
            except FieldError as error:
                raise error.within(f"changes[{index}]") from None
            sample = change.sample
        return setups

    def at(self, sample: int) -> "Setup":
        """The settings that hold for a sample, without `changes`."""
        done = bisect_right(self.changes, sample, key=lambda change: change.sample)
        return self.in_force[self.changes[done - 1].sample if done else 0]

    def with_change(self, change: Change) -> "Setup":
        """With one more change, which overrides any at the same sample."""
        changes = {each.sample: each for each in self.changes}
        if earlier := changes.get(change.sample):
            change = replace(earlier, **change.given(CHANGEABLE))
        changes[change.sample] = change
        return replace(self, changes=[changes[sample] for sample in sorted(changes)])

    def check_wiring(self, wired: int) -> None:
        """Check the fields that depend on the number of the plant's channels."""
        has = f"the plant has {counted(wired, 'channel')}"
        if wired > self.channels:
            raise FieldError("channels", f"{has}, but the multiplexer only {self.channels}")
        if len(fields.spread(self.noise, wired)) != wired:
            raise unexpected("noise", f"one number or a list of {wired}, as {has}", self.noise)
        for index, dropout in enumerate(self.dropouts):
            if dropout.channel >= wired:
                name = f"dropouts[{index}].channel"
                raise unexpected(name, f"0 to {wired - 1}, as {has}", dropout.channel)

    @property
    def volts_per_count(self) -> float:
        return self.range / (1 << self.bits - 1)

    def true_model(self, sample: int = 0) -> "DiscreteModel | None":
        """The Phi and Delta that lead from this sample to the next, if the plant has them."""
        setup = self.at(sample)
        if isinstance(setup.plant, Continuous | Discrete):
            return setup.plant.true_model(setup.period)
        return None

    @classmethod
    def from_table(
        cls, table: Mapping[str, Any], *, folder: PathLike | None = None, where: str = "bench"
    ) -> "Setup":
        """From a table of TOML or JSON, named `where`. A recording's file is sought in `folder`."""
        return tables.build(
            cls,
            table,
            where,
            plant=lambda value, place: tables.plant(value, place, folder),
            dropouts=tables.list_of(lambda value, place: tables.build(Dropout, value, place)),
            changes=tables.list_of(Change.from_table),
        )

    def to_table(self) -> dict[str, Any]:
        table = tables.table_of(self)
        if not self.changes:  # so that a release without them can still read it
            del table["changes"]
        return table
