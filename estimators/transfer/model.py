"""A linear model with its parameters: what it says of the plant, and what it predicts."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from estimators.arrays import Array
from estimators.transfer.record import Measurements
from estimators.transfer.simulation_error import simulation_errors
from estimators.transfer.structures import ContinuousStructure, DiscreteStructure, Structure

# Rounding puts an integrator's pole on either side of the boundary.
MARGIN = 1e-9
_MOST_STEP_SAMPLES = 100_000


class Mode(NamedTuple):
    """A real pole, or a complex pair. An unstable one has a negative time constant."""

    time_constant: float  # infinite for an integrator
    frequency: float | None  # of a pair: undamped, in radians to a unit of time
    damping: float | None


@dataclass(frozen=True, eq=False)
class TransferFunction:
    """a y = Σ b u + constant. `parameters` are any constant, the a's, and each input's b's.

    Times are in the unit of `period`, or in samples if that is None.
    """

    structure: Structure
    parameters: Array
    period: float | None

    @staticmethod
    def of(
        structure: Structure, a: Array, linear: Array, origin: Array | None = None
    ) -> "TransferFunction":
        """`linear` is any constant and the B's, fitted to signals less `origin`."""
        first = int(structure.intercept)
        model = TransferFunction(
            structure, np.concatenate([linear[:first], a, linear[first:]]), None
        )
        return model if origin is None else shifted(model, origin)

    @property
    def continuous(self) -> bool:
        return isinstance(self.structure, ContinuousStructure)

    @property
    def a(self) -> Array:
        """From 1 on: in rising powers of 1/q, or in falling powers of s."""
        first = int(self.structure.intercept)
        return np.append(1.0, self.parameters[first : first + self.structure.order])

    @property
    def b(self) -> list[Array]:
        """For each input, in the same powers. A discrete model's delay shows as zeros."""
        structure = self.structure
        ends = structure.intercept + structure.order + np.cumsum([0, *structure.nb])
        zeros = structure.nk if isinstance(structure, DiscreteStructure) else (0,) * len(ends)
        return [
            np.append(np.zeros(zeros[i] if count else 1), self.parameters[ends[i] : ends[i + 1]])
            for i, count in enumerate(structure.nb)
        ]

    @property
    def constant(self) -> float:
        return float(self.parameters[0]) if self.structure.intercept else 0.0

    def constant_about(self, origin: Array) -> float:
        """The constant in the data's own units, if `origin` was taken from y and each input."""
        at_rest = np.append(*self.structure.static) @ self.a
        shifts = [level * b.sum() for level, b in zip(origin[1:], self.b, strict=False)]
        return float(self.constant + origin[0] * at_rest - sum(shifts))

    def nearly_integrates(self, rows: int) -> bool:
        """Whether a real pole hardly grows or decays over that many samples."""
        return bool((abs(self._rates) * rows < 1).any())

    @property
    def dead_times(self) -> list[float]:
        """A discrete model's first sample of delay is the hold's, and is not counted."""
        if isinstance(self.structure, ContinuousStructure):
            return [delay * self._step for delay in self.structure.delays]
        return [max(delay - 1, 0) * self._step for delay in self.structure.nk]

    @property
    def stable(self) -> bool:
        """An integrator counts as stable."""
        return bool((self._rates.real < MARGIN).all())

    @property
    def integrating(self) -> bool:
        return bool((abs(self._rates) < MARGIN).any())

    @property
    def modes(self) -> list[Mode]:
        """The slowest first. A discrete pole at 0 is a mere delay, and is left out."""
        return modes_of(self._rates, self._step)

    @property
    def gains(self) -> Array:
        """The steady change of y for a unit change of each input; its slope, if `integrating`."""
        with np.errstate(all="ignore"):
            return np.asarray(np.divide([b.sum() for b in self.b], self._at_rest @ self.a))

    def gain_slopes(self) -> Array:
        """The derivatives of the gains, with a row for each parameter."""
        structure = self.structure
        inputs = len(structure.nb)
        slopes = [
            np.zeros((int(structure.intercept), inputs)),
            -np.outer(self._at_rest[1:], self.gains),
            np.repeat(np.eye(inputs), structure.nb, axis=0),
        ]
        return np.asarray(np.vstack(slopes) / (self._at_rest @ self.a))

    def step_response(self) -> tuple[Array, Array]:
        """Times, and a row for each input: from rest, for a unit step at time 0."""
        lags = [abs(mode.time_constant) / self._step for mode in self.modes]
        settling = max([5 * lag for lag in lags if lag < math.inf], default=0)
        count = min(int(1.2 * self.structure.history + settling) + 12, _MOST_STEP_SAMPLES)
        structure = replace(self.structure, intercept=False)
        if isinstance(structure, ContinuousStructure):
            structure = replace(structure, held=(True,) * len(structure.held))
        inputs = np.ones((count, len(structure.nb)))
        record = Measurements.of(np.zeros(count), inputs, np.zeros(count, bool))
        a, linear = self._in_samples
        terms = structure.forced(a, replace(record, before="zero"))
        terms *= linear[self.structure.intercept :, None]
        owners = np.repeat(np.eye(len(structure.nb)), structure.nb, axis=1)
        return np.arange(0.0, count) * self._step, owners @ terms

    def response(self, record: Measurements) -> Array:
        """The simulated output at its rows, from each experiment's best initial state."""
        return record.y - self.simulation_errors(replace(record, high_pass=None))

    def simulation_errors(self, record: Measurements) -> Array:
        """After any filter that the record has."""
        a, linear = self._in_samples
        if self.structure.intercept:  # large offsets would cost digits
            record = record.centred
            assert record.origin is not None
            shifted = self.constant_about(-record.origin) * self._step ** (len(a) * self.continuous)
            linear = np.append(shifted, linear[1:])
        return simulation_errors(self.structure, a, linear, record)

    def equation_errors(self, record: Measurements) -> Array:
        """Of a discrete model, one step ahead. The rows must come after its history."""
        errors = np.convolve(record.output, self.a)[record.rows] - self.constant
        for signal, b in zip(record.inputs, self.b, strict=True):
            errors -= np.convolve(signal, b)[record.rows]
        return np.asarray(errors)

    def to_scipy(self, input: int = 0) -> Any:
        """One input's `scipy.signal.TransferFunction`, without the constant."""
        from estimators.conversion import scipy_transfer_function  # slow to import

        step = None if self.continuous else self._step
        return scipy_transfer_function(*self._polynomials(input), step)

    def to_control(self) -> Any:
        """A python-control `TransferFunction` of all the inputs, without the constant."""
        import control  # not a dependency

        numerators, denominators = zip(*map(self._polynomials, range(len(self.b))), strict=True)
        step = 0 if self.continuous else self.period or True
        return control.tf([list(numerators)], [list(denominators)], step)

    def _polynomials(self, index: int) -> tuple[Array, Array]:
        """In falling powers of z or s. A dead time becomes Padé's approximant of order 5."""
        a, b = self.a, self.b[index]
        if not self.continuous:
            size = max(len(a), len(b))
            a, b = np.pad(a, (0, size - len(a))), np.pad(b, (0, size - len(b)))
            return b[np.argmax(b != 0) :], a
        if not (delay := self.dead_times[index]):
            return b, a
        from estimators.conversion import pade

        above, below = pade(delay)
        return np.convolve(b, above) / below[0], np.convolve(a, below) / below[0]

    @property
    def _step(self) -> float:
        return self.period or 1.0

    @property
    def _at_rest(self) -> Array:
        """The weights of `a` that give A at rest, or its slope there if that is 0."""
        if not self.integrating:
            return np.append(*self.structure.static)
        size = len(self.a)
        return np.eye(size)[-2] if self.continuous else -np.arange(0.0, size) * self._step

    @cached_property
    def _in_samples(self) -> tuple[Array, Array]:
        """The a's, and the other parameters, with time counted in samples."""
        scaled = self.parameters * time_scales(self.structure, self._step)
        first = int(self.structure.intercept)
        own = slice(first, first + self.structure.order)
        return scaled[own], np.delete(scaled, own)

    @cached_property
    def _rates(self) -> Any:
        """The poles in the plane of s, with time counted in samples."""
        roots = np.roots([1, *self._in_samples[0]]).astype(complex)
        if self.structure.integrator:
            roots[np.argmin(abs(roots - (not self.continuous)))] = not self.continuous
        return roots if self.continuous else np.log(roots[abs(roots) > MARGIN] + 0.0)


def modes_of(rates: Any, step: float) -> list[Mode]:
    """`rates` are poles in the plane of s, with time counted in samples of length `step`."""
    modes = []
    for rate in sorted(rates[rates.imag >= 0], key=lambda rate: -rate.real):
        lag = -step / rate.real if abs(rate.real) >= MARGIN else math.inf
        # Rounding splits a double pole into a pair.
        if rate.imag > 1e-4 * abs(rate):
            frequency, damping = abs(rate) / step, -rate.real / abs(rate)
            modes.append(Mode(float(lag), float(frequency), float(damping)))
        else:
            modes += [Mode(float(lag), None, None)] * (2 if rate.imag else 1)
    return modes


def response_from_rest(model: TransferFunction, record: Measurements) -> Array:
    a, linear = model._in_samples
    return np.asarray(linear @ model.structure.forced(a, record))


def shifted(model: TransferFunction, origin: Array) -> TransferFunction:
    """In the data's own units, if `origin` was taken from y and each input."""
    rest = model.parameters[model.structure.intercept :]
    structure = replace(model.structure, intercept=True)
    return TransferFunction(structure, np.append(model.constant_about(origin), rest), model.period)


def time_scales(structure: Structure, period: float) -> Array:
    """What multiplies each parameter when time is counted in samples."""
    order = structure.order
    powers = [order] * structure.intercept + [*range(1, order + 1)] + [order] * sum(structure.nb)
    base = period if isinstance(structure, ContinuousStructure) else 1.0
    return np.array([base**power for power in powers])
