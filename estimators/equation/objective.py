"""Least squares on the simulation, over the unknowns and the initial states."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import Array
from estimators.equation.simulator import Simulator
from estimators.sensitivity import CENTRAL_STEP
from estimators.systems.minimising import Criterion, descend, minimise

MAX_SECONDS = 60.0
MAX_INITIAL_VALUES = 200  # states times experiments
MAX_SLOPES = 20_000_000  # measured values times what is fitted
_FORWARD_STEP = 1e-7
_LARGEST_ERROR = 1e60  # the optimiser takes powers of it


class Iterate(NamedTuple):
    theta: Array
    starts: Array  # the initial state of each span
    cost: float = np.inf
    converged: bool = True


class OutOfTimeError(Exception):
    pass


@dataclass
class Deadline:
    """`advance` is told each whole second that passes."""

    seconds: float = MAX_SECONDS
    advance: Callable[[int], None] = lambda _seconds: None
    _start: float = field(default_factory=time.monotonic)
    _told: int = 0

    def passed(self, share: float = 1.0) -> bool:
        elapsed = time.monotonic() - self._start
        if int(elapsed) > self._told:
            self.advance(int(elapsed) - self._told)
            self._told = int(elapsed)
        return elapsed > share * self.seconds


class Objective(Criterion):
    """Its vector has the unknowns that are `free`, and then the free states of each span in turn.

    `limits` has the unknowns' lower bounds in one row and their upper bounds in another.
    """

    def __init__(
        self,
        simulator: Simulator,
        weights: Array,
        limits: Array,
        deadline: Deadline,
        *,
        fits_starts: bool = True,
    ) -> None:
        self.simulator, self.weights, self.deadline = simulator, weights, deadline
        self.limits = limits
        self.free = limits[0] < limits[1]
        self.free_states = np.array(simulator.unset_states, bool) & fits_starts
        self.known = np.isfinite(simulator.measured.T)
        _check_size(self.known, int(self.free.sum()), len(simulator.spans) * self.free_states.sum())
        # Less its mean, the output is the measure of what changes matter.
        self._level = np.nanmean(simulator.measured, axis=0)
        super().__init__(self._predicted, self._weighted(simulator.measured))
        self.output_of_error, rows = np.nonzero(self.known)
        self._span_of_error = simulator.span_of_row[rows]
        extra = np.outer([-np.inf, np.inf], np.ones(len(simulator.spans) * self.free_states.sum()))
        self.bounds = np.hstack([limits[:, self.free], extra])
        self._count, self._central = int(self.free.sum()), True
        self._base = self._best = Iterate(limits[0], np.empty(0))
        self._last = np.empty(0), np.empty(0)

    def on(self, simulator: Simulator, *, fits_starts: bool = True) -> "Objective":
        given = self.weights, self.limits, self.deadline
        return Objective(simulator, *given, fits_starts=fits_starts)

    def with_unknowns(self, theta: Array) -> "Objective":
        """Only the initial states are left free."""
        return Objective(self.simulator, self.weights, np.array([theta, theta]), self.deadline)

    def scored(self, estimate: Iterate) -> Iterate:
        with np.errstate(all="ignore"):
            errors = self._weighted(self.simulator.run(*estimate[:2])) - self.target
            cost = float(errors @ errors)
        return estimate._replace(cost=cost if cost < _LARGEST_ERROR**2 else np.inf)

    def descended(self, start: Iterate, evaluations: int, tolerance: float = 1e-7) -> Iterate:
        """Without states, or with no `tolerance`, by central differences."""
        self._best = start = self.scored(start)
        vector = self.vector(start)
        if start.cost == np.inf or not vector.size:
            return start
        self._central = not tolerance
        try:
            if tolerance:
                scales = self.scales(vector, self.bounds)
                vector, converged = descend(
                    self, vector, scales, self.bounds, evaluations, tolerance
                )
            else:
                fit = minimise(self, vector, self.bounds)
                vector, converged = fit.parameters, fit.converged
        except (OutOfTimeError, np.linalg.LinAlgError):
            return self._best._replace(converged=False)
        finally:
            self._central, self._best = True, self._best._replace(cost=np.inf)
        return self.scored(self._estimate(vector)._replace(converged=converged))

    def vector(self, estimate: Iterate) -> Array:
        """What it leaves out of the estimate then holds for every other vector."""
        self._base, self._last = estimate, (np.empty(0), np.empty(0))
        return np.append(estimate.theta[self.free], estimate.starts[:, self.free_states])

    def scales(self, theta: Array, bounds: Array) -> Array:
        """That of an initial state is the range that the state covers."""
        (own, starts), structure = np.split(theta, [self._count]), self.simulator.structure
        alone = Criterion(lambda part: self._predicted(np.append(part, starts)), self.target)
        states = self.simulator.run(*self._estimate(theta)[:2])[:, len(self.weights) :]
        sizes = np.fmax(np.ptp(states, axis=0), 1e-3 * abs(states).max(axis=0))
        for drive, state in structure.earlier.items():
            size = np.ptp(values := self.simulator.drives_at(slice(None))[drive]) or abs(values[0])
            sizes[structure.states.index(state)] = size
        sizes = sizes[self.free_states]
        sizes = np.tile(np.where(sizes > 0, sizes, 1.0), len(self.simulator.spans))
        return np.append(alone.scales(own, bounds[:, : self._count]), sizes)

    def slopes(self, theta: Array, scales: Array, bounds: Array) -> Array:
        """One simulation moves a state of every span, as the spans do not affect each other."""
        if self._best.cost < np.inf and self.deadline.passed():
            raise OutOfTimeError
        here, count, states = self._predicted(theta), self._count, int(self.free_states.sum())
        slopes, errors = np.zeros((len(here), len(theta)), order="F"), np.arange(len(here))
        step = CENTRAL_STEP if self._central else _FORWARD_STEP
        for k in range(count + states):
            move, own = np.zeros(len(theta)), slice(k, None, states) if k >= count else k
            move[own] = step * scales[own]
            ends: list[tuple[float, Array]] = []
            for point in theta + move, theta - move:
                if (self._central or not ends) and (point.clip(*bounds) == point).all():
                    predicted = self._predicted(point)
                    ends += [(point[k], predicted)] if np.isfinite(predicted).all() else []
            (high, above), (low, below) = [*ends, (theta[k], here), (theta[k], here)][:2]
            column = k + states * self._span_of_error * (k >= count)
            slopes[errors, column] = (above - below) * scales[k] / (high - low or 1.0)
        return slopes

    def _estimate(self, vector: Array) -> Iterate:
        theta, starts = self._base.theta.copy(), self._base.starts.copy()
        theta[self.free] = vector[: self._count]
        starts[:, self.free_states] = vector[self._count :].reshape(len(starts), -1)
        return Iterate(theta, starts)

    def _weighted(self, values: Array) -> Array:
        outputs = values[:, : len(self.weights)]
        return np.asarray(((outputs - self._level) * self.weights).T[self.known])

    def _predicted(self, vector: Array) -> Array:
        if not np.array_equal(vector, self._last[0]) or not vector.size:
            estimate = self._estimate(vector)
            with np.errstate(all="ignore"):
                predicted = self._weighted(self.simulator.run(*estimate[:2]))
                cost = float(np.sum((predicted - self.target) ** 2))
            if not cost < _LARGEST_ERROR**2:
                predicted[:] = np.inf
            elif cost < self._best.cost < np.inf:
                self._best = estimate._replace(cost=cost)
            self._last = vector.copy(), predicted
        return self._last[1]


def _check_size(known: NDArray[np.bool_], unknowns: int, initial: int) -> None:
    if not known.any(axis=1).all():
        raise ValueError("an output has no measured value in these rows")
    if initial > MAX_INITIAL_VALUES:
        count = f"{initial:,} initial values, one for each state of each experiment"
        raise ValueError(f"it needs {count}, and may have {MAX_INITIAL_VALUES}")
    if known.sum() * (unknowns + initial) > MAX_SLOPES:
        most = f"{MAX_SLOPES // (unknowns + initial):,} measured values"
        raise ValueError(f"with {unknowns + initial} values to fit, it takes {most} at most")
