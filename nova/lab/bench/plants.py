"""Descriptions of what can stand behind the converter. They are checked when they are made."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from nova.data.options import DataOptions
from nova.errors import InputError
from nova.files import PathLike
from nova.lab.bench import fields
from nova.lab.bench.fields import LARGEST, FieldError, Matrix, Vector, settle, unexpected
from nova.lab.bench.signals import Inputs, checked_inputs
from nova.text import counted

if TYPE_CHECKING:
    from estimators.discretisation import DiscreteModel

MAX_STATES = 64
MAX_RECORDED_VALUES = 4_000_000  # a snapshot holds them all

_OPTION_TYPES = {
    **dict.fromkeys(("delimiter", "decimal", "encoding", "blank_lines"), (str, "text")),
    **dict.fromkeys(("sheet", "time", "resample", "missing", "sentinel", "labels"), (str, "text")),
    **dict.fromkeys(("skip", "last_line"), (int, "a whole number")),
    "header": (bool, "true or false"),
}


@dataclass(frozen=True, kw_only=True)
class Dynamic:
    """A plant with a state. Its channels are its outputs, and then its inputs."""

    initial: Vector = ()  # the state at time zero; empty for rest
    inputs: Inputs = ()
    process_noise: float | Vector = 0.0  # rms, added to each state at each tick

    def _settle_state(self, order: int) -> None:
        if not 1 <= order <= MAX_STATES:
            raise FieldError("initial", f"a plant has 1 to {MAX_STATES} states, not {order}")
        at_rest = fields.is_list(self.initial) and not len(self.initial)
        settle(
            self,
            initial=fields.vector("initial", [0.0] * order if at_rest else self.initial, order),
            inputs=checked_inputs(self.inputs),
            process_noise=fields.one_or_each("process_noise", self.process_noise, order, 0),
        )

    def _output_names(self) -> list[str]:
        return _numbered("x", len(self.initial))

    def channel_names(self) -> list[str]:
        return self._output_names() + _numbered("u", len(self.inputs))


@dataclass(frozen=True, kw_only=True)
class Linear(Dynamic):
    c: Matrix | None = None  # the outputs are c x; by default the states

    def _settle_matrices(self, square_name: str, driving_name: str) -> None:
        square = fields.matrix(square_name, getattr(self, square_name))
        order = len(square)
        if len(square[0]) != order or order > MAX_STATES:
            raise FieldError(
                square_name,
                f"expected a square matrix of up to {MAX_STATES} rows, "
                f"not {order} by {len(square[0])}",
            )
        self._settle_state(order)
        driving = getattr(self, driving_name)
        if driving is not None:
            driving = fields.matrix(driving_name, driving, rows=order)
        columns = len(driving[0]) if driving else 0
        if columns != len(self.inputs):
            raise FieldError(
                "inputs",
                f"expected one for each column of {driving_name}, "
                f"which has {counted(columns, 'column')}, but found {len(self.inputs)}",
            )
        c = None if self.c is None else fields.matrix("c", self.c, columns=order)
        settle(self, c=c, **{square_name: square, driving_name: driving})

    def _output_names(self) -> list[str]:
        return super()._output_names() if self.c is None else _numbered("y", len(self.c))


@dataclass(frozen=True, kw_only=True)
class Continuous(Linear):
    """dx/dt = a x + b u. With `hold`, u keeps its value at a tick until the next."""

    kind: ClassVar[str] = "continuous"
    a: Matrix
    b: Matrix | None = None
    hold: bool = True

    def __post_init__(self) -> None:
        self._settle_matrices("a", "b")
        fields.flag("hold", self.hold)

    def true_model(self, period: float) -> "DiscreteModel | None":
        """Phi and Delta between the channels, for held inputs. None if c has no inverse."""
        from nova.lab.bench import linear

        return linear.seen_through(self.c, *linear.discretised(self.a, self.b, period))


@dataclass(frozen=True, kw_only=True)
class Discrete(Linear):
    """x(k+1) = phi x(k) + delta u(k), a step to a tick."""

    kind: ClassVar[str] = "discrete"
    phi: Matrix
    delta: Matrix | None = None

    def __post_init__(self) -> None:
        self._settle_matrices("phi", "delta")

    def true_model(self, period: float) -> "DiscreteModel | None":
        """Phi and Delta between the channels, whatever the period. None if c has no inverse."""
        from nova.lab.bench import linear

        return linear.seen_through(self.c, *linear.as_arrays(self.phi, self.delta))


@dataclass(frozen=True, kw_only=True)
class Function(Dynamic):
    """function(t, x, u) is the state at the next tick or, if `continuous`, dx/dt.

    It gets seconds and two arrays, and must keep no state of its own. The inputs are held.
    """

    function: Callable[[float, Any, Any], Any]
    continuous: bool = False

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise unexpected("function", "a Python function of t, x and u", self.function)
        fields.flag("continuous", self.continuous)
        self._settle_state(len(fields.vector("initial", self.initial)))


@dataclass(frozen=True, kw_only=True)
class Recording:
    """Columns of a data file, a row to a tick. The volts are gain times the value, plus offset."""

    kind: ClassVar[str] = "recording"
    file: PathLike
    columns: str | Sequence[str | int]
    gain: float | Vector = 1.0
    offset: float | Vector = 0.0
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)  # of DataOptions

    def __post_init__(self) -> None:
        if not isinstance(self.file, str | os.PathLike) or "\0" in os.fspath(self.file):
            raise unexpected("file", "a file's name", self.file)
        if not isinstance(self.columns, str):
            expected = "a list of columns' names or numbers"
            columns = fields.items("columns", self.columns, expected)
            if not columns or not all(type(column) in (str, int) for column in columns):
                raise unexpected("columns", expected, self.columns)
            settle(self, columns=columns)
        settle(
            self,
            file=os.fspath(self.file),
            gain=fields.one_or_each("gain", self.gain, None, -LARGEST),
            offset=fields.one_or_each("offset", self.offset, None, -LARGEST),
            options=_checked_options(self.options),
        )


@dataclass(frozen=True, kw_only=True)
class Given:
    """A row of `counts` or of `volts` for each tick, with a value for each channel."""

    kind: ClassVar[str] = "given"
    counts: Matrix | None = None
    volts: Matrix | None = None

    def __post_init__(self) -> None:
        if (self.counts is None) == (self.volts is None):
            raise FieldError("counts", "give either counts or volts, as a list of rows")
        name = "volts" if self.counts is None else "counts"
        rows = fields.matrix(name, getattr(self, name))
        if len(rows) * len(rows[0]) > MAX_RECORDED_VALUES:
            raise FieldError(name, f"too many: the limit is {MAX_RECORDED_VALUES:,} values")
        settle(self, **{name: rows})
        for index, row in enumerate(self.counts or ()):
            if any(count % 1 for count in row):
                raise unexpected(f"counts[{index}]", "whole numbers", list(row))

    @property
    def rows(self) -> Matrix:
        return self.counts or self.volts or ()

    def channel_names(self) -> list[str]:
        return _numbered("column ", len(self.rows[0]))


@dataclass(frozen=True, kw_only=True)
class Live:
    """Rows that are given while the machine runs. With `autorange` each value has its own range."""

    kind: ClassVar[str] = "live"
    names: Sequence[str]
    autorange: bool = True

    def __post_init__(self) -> None:
        names = fields.items("names", self.names, "a list of the channels' names")
        if not names or not all(isinstance(name, str) for name in names):
            raise unexpected("names", "a list of the channels' names", self.names)
        settle(self, names=names, autorange=fields.flag("autorange", self.autorange))

    def channel_names(self) -> list[str]:
        return list(self.names)


Plant = Continuous | Discrete | Function | Recording | Given | Live


def _numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{index + 1}" for index in range(count)]


def _checked_options(options: object) -> dict[str, Any]:
    if not isinstance(options, Mapping):
        raise unexpected("options", "a table", options)
    for key, value in options.items():
        kind, expected = _OPTION_TYPES[fields.choice("options", key, list(_OPTION_TYPES))]
        if type(value) is not kind:
            raise unexpected(f"options.{key}", expected, value)
    try:
        DataOptions(**options)
    except InputError as error:
        raise FieldError("options", str(error)) from None
    return dict(options)
