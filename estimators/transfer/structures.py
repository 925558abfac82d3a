"""The two forms of A y = Σ B u + constant: in the delay q⁻¹, and in the derivative p.

Once A is fixed, the simulated output is linear in all the rest. So each form gives, for the
coefficients `a` of A after its leading 1:

- `forced`: the response to the constant and to each term of each B, from rest;
- `free`: a basis of the responses to an initial state;
- `lagged`: −(each term of A) / A, applied to a signal.

Each is an array with a row for each such term. Time is counted in samples.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import Array
from estimators.discretisation import sampled_lag
from estimators.models import ArxModel
from estimators.recurrence import all_pole, propagate, shift
from estimators.transfer.record import Indexes, Measurements

Poles = NDArray[np.complex128]
# A continuous pole that dies away more than e to this power in a sample cannot be seen.
_FASTEST = 20.0


@dataclass(frozen=True)
class DiscreteStructure:
    """`nb` and `nk` have an entry for each input. With `integrator`, A has a root at 1."""

    order: int
    nb: tuple[int, ...]
    nk: tuple[int, ...]
    intercept: bool = False
    integrator: bool = False

    @property
    def arx(self) -> ArxModel:
        return ArxModel(self.order, self.nb, self.nk, inputs=len(self.nb), intercept=self.intercept)

    @property
    def history(self) -> int:
        """How many samples come before the first equation."""
        return max(
            [self.order, *(nk + nb - 1 for nb, nk in zip(self.nb, self.nk, strict=True) if nb)]
        )

    @property
    def unknown_rows(self) -> int:
        """How many rows depend on inputs from before the start, beyond an initial state."""
        return self.history - self.order

    @property
    def static(self) -> tuple[float, Array]:
        """A at rest is the first, plus the second times `a`."""
        return 1.0, np.ones(self.order)

    def earlier_delays(self, samples: int) -> tuple[int, ...]:
        """For a higher order: a low one makes up for missing lags with a delay that is too long."""
        return tuple(max(delay - samples, min(delay, 1)) for delay in self.nk)

    def poles(self, a: Array) -> Poles:
        return _roots(tuple(a.tolist())).copy()

    def with_poles(self, poles: Poles) -> Array:
        return coefficients(poles)

    def forced(self, a: Array, record: Measurements) -> Array:
        rows = [np.ones(len(record))] * self.intercept
        for index, (nb, nk) in enumerate(zip(self.nb, self.nk, strict=True)):
            rows += [record.delayed(index, nk + lag) for lag in range(nb)]
        signals = np.array(rows).reshape(-1, len(record))
        all_pole(a, signals, record.bounds)
        return signals

    def free(self, a: Array, bounds: Indexes) -> Array:
        impulses = np.zeros(bounds[-1])
        impulses[bounds[:-1]] = 1
        return self._lags(a, impulses, bounds, 0)

    def lagged(self, a: Array, signal: Array, bounds: Indexes) -> Array:
        return self._lags(a, -signal, bounds, 1)

    def _lags(self, a: Array, signal: Array, bounds: Indexes, first: int) -> Array:
        """The signal over A, at each lag from `first` on. It is overwritten."""
        all_pole(a, signal[None], bounds)
        lags = np.empty((self.order, len(signal)))
        shift(signal, lags, first, bounds)
        return lags


@dataclass(frozen=True)
class ContinuousStructure:
    """Each input has one coefficient and a dead time, and is `held` or runs straight on.

    With `integrator`, A has a root at 0. With `free_delays` the dead times are estimated.
    """

    order: int
    held: tuple[bool, ...]
    delays: tuple[float, ...]
    intercept: bool = False
    integrator: bool = False
    free_delays: bool = False

    @property
    def nb(self) -> tuple[int, ...]:
        return (1,) * len(self.held)

    @property
    def history(self) -> int:
        return self.order + self.unknown_rows

    @property
    def unknown_rows(self) -> int:
        return math.ceil(max(self.delays, default=0) - 1e-9)

    @property
    def static(self) -> tuple[float, Array]:
        return 0.0, np.eye(self.order)[-1]

    def poles(self, a: Array) -> Poles:
        """Those of the sampled system, so that both forms are stable inside the unit circle."""
        roots = np.roots([1, *a]).astype(complex)
        return np.asarray(np.exp(np.clip(roots.real, -_FASTEST, _FASTEST) + 1j * roots.imag))

    def with_poles(self, poles: Poles) -> Array:
        rates = np.log(np.maximum(abs(poles), math.exp(-_FASTEST))) + 1j * np.angle(poles)
        return coefficients(np.where(poles.imag == 0, rates.real, rates))

    def forced(self, a: Array, record: Measurements) -> Array:
        drives = [(np.ones((3, len(record))), True, 0.0)] * self.intercept
        for index, (held, delay) in enumerate(zip(self.held, self.delays, strict=True)):
            samples = np.array([record.delayed(index, int(delay) + lag) for lag in range(3)])
            drives.append((samples, held, delay % 1))
        rows = [_states(a, *drive, record.bounds)[0] for drive in drives]
        return np.array(rows).reshape(-1, len(record))

    def free(self, a: Array, bounds: Indexes) -> Array:
        states = np.zeros((bounds[-1], self.order))
        states[bounds[:-1], 0] = 1
        propagate(sampled_lag(a, held=True)[0].T, states, bounds)
        return states.T.copy()

    def lagged(self, a: Array, signal: Array, bounds: Indexes) -> Array:
        """The signal is taken to run straight from sample to sample."""
        samples = np.array([signal, np.roll(signal, 1), np.zeros_like(signal)])
        return np.ascontiguousarray(-_states(a, samples, False, 0.0, bounds)[::-1])


Structure = DiscreteStructure | ContinuousStructure


@lru_cache(256)  # a search starts many neighbours from one A
def _roots(a: tuple[float, ...]) -> Poles:
    companion = np.eye(len(a), k=-1)  # as in np.roots, whose checks take thrice as long
    companion[:1] = np.negative(a)
    return np.linalg.eigvals(companion).astype(complex)


def coefficients(roots: Poles) -> Array:
    """Of the polynomial with these roots, after its leading 1."""
    return np.array(np.atleast_1d(np.poly(roots)).real[1:], float)


def _states(a: Array, samples: Array, held: bool, fraction: float, bounds: Indexes) -> Array:
    """The response of 1 / A and its derivatives. `samples` is the input at lags 0, 1 and 2."""
    phi, weights = sampled_lag(a, held=held, fraction=fraction)
    states = samples.T @ weights
    states[bounds[:-1]] = 0
    propagate(phi, states, bounds)
    return states.T
