"""Dynamic models as regressions: how samples of y and u become rows z = hᵀθ."""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import Array, as_array, as_columns, as_count
from estimators.common import MAX_COLUMNS, Copyable, check_range
from estimators.filters import MAX_TAPS, held_integral, integral_filter

MAX_POWER = 15
_Value = TypeVar("_Value")


def for_each_input(name: str, value: _Value | tuple[_Value, ...], count: int) -> tuple[_Value, ...]:
    """One value serves for every input."""
    values = value if isinstance(value, tuple) else (value,)
    if len(values) not in (1, count):
        raise ValueError(f"{name} needs one value, or one for each input, not {len(values)}")
    return values * count if len(values) == 1 else values


def delays_in_samples(
    dead_time: float | tuple[float, ...], period: float, inputs: int
) -> tuple[float, ...]:
    times = as_array("dead_time", for_each_input("dead_time", dead_time, inputs), (inputs,))
    if not ((times >= 0) & (times <= MAX_TAPS * period)).all():
        raise ValueError(f"dead_time must be from 0 to {MAX_TAPS:,} periods")
    # 0.3 / 0.1 is a little under 3.
    return tuple(np.round(times / period, 9).tolist())


class Column(NamedTuple):
    """A column: a signal, raised to a power, delayed, and passed through a filter."""

    name: str
    input: int | None  # None for the output
    power: int
    delay: int
    taps: Array

    def column(self, y: Array, u: Array, history: int) -> Array:
        signal = y if self.input is None else u[:, self.input]
        signal = signal[history + 1 - self.delay - len(self.taps) : len(y) - self.delay]
        with np.errstate(over="ignore"):
            return np.convolve(signal**self.power, self.taps, mode="valid")


class DynamicModel(ABC):
    inputs: int

    @property
    @abstractmethod
    def terms(self) -> tuple[Column, ...]:
        """The regressors, and last the left side of the equation."""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(term.name for term in self.terms[:-1])

    @property
    def parameters(self) -> int:
        return len(self.terms) - 1

    @property
    def history(self) -> int:
        """How many samples come before the first row."""
        return max(term.delay + len(term.taps) - 1 for term in self.terms)

    def rows(self, y: ArrayLike, u: ArrayLike | None = None) -> tuple[Array, Array]:
        """h and z, with a row for each sample after the first `history`."""
        y, u = self.samples(y, u)
        history = self.history
        if len(y) <= history:
            return np.empty((0, self.parameters)), np.empty(0)
        *h, z = (term.column(y, u, history) for term in self.terms)
        for term, column in zip(self.terms, [*h, z], strict=True):
            check_range(f"the term of {term.name}", column)
        return np.column_stack(h), z

    def samples(self, y: ArrayLike, u: ArrayLike | None) -> tuple[Array, Array]:
        """y and u, checked, and u with a column for each input."""
        y = as_array("y", y, ("N",))
        if u is None and self.inputs:
            raise ValueError(f"this model needs u, of shape ({len(y)}, {self.inputs})")
        return y, as_columns("u", np.empty((len(y), 0)) if u is None else u, len(y), self.inputs)

    def _input_name(self, name: str, index: int) -> str:
        return name if self.inputs == 1 else f"{name}_{index + 1}"


@dataclass(frozen=True)
class ArxModel(DynamicModel):
    """y(k) + a₁y(k−1) + … = intercept + b₁u(k−nk) + …, with na a's, and nb b's for each input.

    `nb` and `nk` may each be a tuple, with an entry for each input.

    >>> ArxModel(1, 1, 2).rows([1, 2, 3, 4], [10, 20, 30, 40])
    (array([[-2., 10.],
           [-3., 20.]]), array([3., 4.]))
    """

    na: int
    nb: int | tuple[int, ...]
    nk: int | tuple[int, ...]
    _: KW_ONLY
    inputs: int = 1
    intercept: bool = False

    def __post_init__(self) -> None:
        for name, value in ("na", self.na), ("inputs", self.inputs):
            as_count(name, value, at_least=0, at_most=MAX_COLUMNS)
        for name, values, most in ("nb", self.nb, MAX_COLUMNS), ("nk", self.nk, MAX_TAPS):
            for value in values if isinstance(values, tuple) else [values]:
                as_count(name, value, at_least=0, at_most=most)
        for_each_input("nk", self.nk, self.inputs)
        count = bool(self.intercept) + self.na + sum(for_each_input("nb", self.nb, self.inputs))
        as_count("the number of parameters", count, at_most=MAX_COLUMNS)

    @cached_property
    def terms(self) -> tuple[Column, ...]:
        one = np.ones(1)
        nb, nk = (for_each_input("", each, self.inputs) for each in (self.nb, self.nk))
        return (
            *([Column("intercept", None, 0, 0, one)] if self.intercept else []),
            *(Column(f"a{lag}", None, 1, lag, -one) for lag in range(1, self.na + 1)),
            *(
                Column(self._input_name(f"b{i + 1}", index), index, 1, nk[index] + i, one)
                for index in range(self.inputs)
                for i in range(nb[index])
            ),
            Column("y", None, 1, 0, one),
        )


@dataclass(frozen=True)
class ContinuousModel(DynamicModel):
    """y⁽ⁿ⁾ + aₙ₋₁y⁽ⁿ⁻¹⁾ + … + a₁y′ + Σ cₚyᵖ = intercept + b₀u, through the integral filter.

    Samples are `period` apart, and `horizon` counts samples. p runs over `powers`. An input runs
    straight from sample to sample unless it is `held`, and acts after `dead_time`. Each of those
    two may be a tuple, with an entry for each input.

    >>> ContinuousModel(2, 0.02, 50, powers=(3,)).names
    ('a1', 'c3', 'b0')
    """

    order: int
    period: float
    horizon: int
    _: KW_ONLY
    powers: tuple[int, ...] = (1,)
    inputs: int = 1
    intercept: bool = False
    held: bool | tuple[bool, ...] = False
    dead_time: float | tuple[float, ...] = 0.0

    def __post_init__(self) -> None:
        if np.ndim(self.powers) != 1:
            raise ValueError(f"powers must be a sequence such as (1, 3), not {self.powers!r:.40}")
        powers = tuple(as_count("a power", power, at_most=MAX_POWER) for power in self.powers)
        if len(set(powers)) < len(powers):
            raise ValueError(f"powers must differ from each other, not {powers}")
        object.__setattr__(self, "powers", powers)
        as_count("inputs", self.inputs, at_least=0, at_most=MAX_COLUMNS)
        as_count("the number of parameters", self.parameters, at_most=MAX_COLUMNS)

    @property
    def delays(self) -> tuple[float, ...]:
        """Each input's dead time, in samples."""
        return delays_in_samples(self.dead_time, self.period, self.inputs)

    @cached_property
    def terms(self) -> tuple[Column, ...]:
        taps = integral_filter(self.order, self.period, self.horizon)
        inputs = []
        for index, held in enumerate(for_each_input("held", self.held, self.inputs)):
            whole, part = divmod(self.delays[index], 1)
            own = held_integral(self.order, self.period, self.horizon) if held else taps[0]
            own = np.convolve(own, [1 - part, part]) if part else own
            inputs.append(Column(self._input_name("b0", index), index, 1, int(whole), own))
        return (
            *([Column("intercept", None, 0, 0, taps[0])] if self.intercept else []),
            *(Column(f"a{i}", None, 1, 0, -taps[i]) for i in range(self.order - 1, 0, -1)),
            *(Column(f"c{power}", None, power, 0, -taps[0]) for power in self.powers),
            *inputs,
            Column("y", None, 1, 0, taps[-1]),
        )


class RowStream(Copyable):
    """A model's rows from samples that come in chunks of any size. No row is lost at a join."""

    def __init__(self, model: DynamicModel) -> None:
        self.model = model
        self._y = np.empty(0)
        self._u = np.empty((0, model.inputs))

    def feed(self, y: ArrayLike, u: ArrayLike | None = None) -> tuple[Array, Array]:
        """The rows that these samples complete: those of the chunk's last samples."""
        y, u = self.model.samples(y, u)
        y, u = np.concatenate([self._y, y]), np.concatenate([self._u, u])
        rows = self.model.rows(y, u)
        kept = max(0, len(y) - self.model.history)
        self._y, self._u = y[kept:].copy(), u[kept:].copy()
        return rows
