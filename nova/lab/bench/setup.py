"""The description of a whole bench: the plant, the converter, the clock and the sensors' faults."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from nova.errors import InputError
from nova.files import PathLike
from nova.lab.bench import fields, tables
from nova.lab.bench.fields import Matrix, Vector, settle, unexpected
from nova.lab.bench.plants import Continuous, Discrete, Plant, Recording
from nova.lab.bench.signals import LONGEST_TIME
from nova.machine.timing import SECOND
from nova.text import counted

if TYPE_CHECKING:
    from estimators.discretisation import DiscreteModel

MAX_CHANNELS = 64
MAX_CHANGES = 1000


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
class Change:
    """From the tick of this sample on, a linear plant has other matrices. Its state carries on."""

    sample: int
    a: Matrix | None = None
    b: Matrix | None = None
    phi: Matrix | None = None
    delta: Matrix | None = None

    def __post_init__(self) -> None:
        settle(self, sample=fields.whole("sample", self.sample, 1))
        if not self._matrices():
            raise InputError("sample: give the matrices that change there: a, b, phi or delta")
        settle(self, **{key: fields.matrix(key, rows) for key, rows in self._matrices().items()})

    def _matrices(self) -> dict[str, Any]:
        return {
            key: rows for key, rows in vars(self).items() if key != "sample" and rows is not None
        }

    def applied_to(self, plant: Plant) -> Continuous | Discrete:
        if not isinstance(plant, Continuous | Discrete):
            raise InputError("sample: only a continuous or a discrete plant can change")
        for key, rows in self._matrices().items():
            if (old := getattr(plant, key, None)) is None:
                raise InputError(f"{key}: this {plant.kind} plant has no {key}")
            fields.matrix(key, rows, len(old), len(old[0]))
        return replace(plant, **self._matrices())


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
        self.changed_plants()
        if not isinstance(self.plant, Recording):  # whose columns are known once it is read
            self.check_wiring(len(self.plant.channel_names()))

    def changed_plants(self) -> dict[int, Continuous | Discrete]:
        """The plant after each change, by its first sample."""
        if len(self.changes) > MAX_CHANGES:
            raise InputError(f"changes: too many: the limit is {MAX_CHANGES:,}")
        plants: dict[int, Continuous | Discrete] = {}
        plant, sample = self.plant, 0
        for index, change in enumerate(self.changes):
            if not isinstance(change, Change):
                raise unexpected(f"changes[{index}]", "a change", change)
            if change.sample <= sample:
                raise unexpected(f"changes[{index}].sample", f"more than {sample}", change.sample)
            try:
                plant = plants[change.sample] = change.applied_to(plant)
            except InputError as error:
                raise InputError(f"changes[{index}].{error}") from None
            sample = change.sample
        return plants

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

    def true_model(self, sample: int = 0) -> "DiscreteModel | None":
        """The Phi and Delta that lead from this sample to the next, if the plant has them."""
        plant = self.plant
        for change in self.changes:
            if change.sample <= sample:
                plant = change.applied_to(plant)
        if isinstance(plant, Continuous | Discrete):
            return plant.true_model(self.period)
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
            changes=tables.list_of(lambda value, place: tables.build(Change, value, place)),
        )

    def to_table(self) -> dict[str, Any]:
        table = tables.table_of(self)
        if not self.changes:  # so that a release without them can still read it
            del table["changes"]
        return table
