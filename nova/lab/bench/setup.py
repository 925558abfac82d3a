"""The description of a whole bench: the plant, the converter, the clock and the sensors' faults."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from nova.errors import InputError
from nova.files import PathLike
from nova.lab.bench import fields, tables
from nova.lab.bench.fields import Vector, settle, unexpected
from nova.lab.bench.plants import Continuous, Discrete, Plant, Recording
from nova.lab.bench.signals import LONGEST_TIME
from nova.machine.timing import SECOND
from nova.text import counted

if TYPE_CHECKING:
    from estimators.discretisation import DiscreteModel

MAX_CHANNELS = 64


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
            raise InputError("samples: give the span either in samples or in seconds")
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

    def covers(self, time: int, period: int) -> bool:
        """Both arguments are in nanoseconds."""
        first, end = self.samples or self.seconds or ()
        unit = period if self.samples else SECOND
        return round(first * unit) <= time < round(end * unit)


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
            start=fields.choice("start", self.start, ("tick", "connect")),
        )
        for index, dropout in enumerate(self.dropouts):
            if not isinstance(dropout, Dropout):
                raise unexpected(f"dropouts[{index}]", "a dropout", dropout)
        if not isinstance(self.plant, Recording):  # whose columns are known once it is read
            self.check_wiring(len(self.plant.channel_names()))

    def check_wiring(self, wired: int) -> None:
        """Check the fields that depend on the number of the plant's channels."""
        has = f"the plant has {counted(wired, 'channel')}"
        if wired > self.channels:
            raise InputError(f"channels: {has}, but the multiplexer only {self.channels}")
        if len(fields.spread(self.noise, wired)) != wired:
            raise unexpected("noise", f"one number or a list of {wired}, as {has}", self.noise)
        for index, dropout in enumerate(self.dropouts):
            if dropout.channel >= wired:
                name = f"dropouts[{index}].channel"
                raise unexpected(name, f"0 to {wired - 1}, as {has}", dropout.channel)

    @property
    def volts_per_count(self) -> float:
        return self.range / (1 << self.bits - 1)

    def true_model(self) -> "DiscreteModel | None":
        """The Phi and Delta that a perfect estimator would find, if the plant has them."""
        if isinstance(self.plant, Continuous | Discrete):
            return self.plant.true_model(self.period)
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
        )

    def to_table(self) -> dict[str, Any]:
        return tables.table_of(self)
