# cython: language_level=3, annotation_typing=False, infer_types=True, auto_pickle=False
# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True, cpow=True
"""The auxiliary model: the plant simulated from the input alone, with the latest estimate.

Its output ŷ resembles y but has none of its noise, so rows built from ŷ are instruments. An
estimate is adopted only if it is stable; until one has been, ŷ is y and the method is least
squares. If ŷ runs away all the same, it starts again from y.

Nothing here checks its arguments. The C types are in instruments.pxd.
"""

from typing import Any

import numpy as np

from estimators.arrays import Array
from estimators.models import ContinuousModel, DynamicModel
from estimators.recursion import Recursion

_RUNAWAY = 10.0  # times the largest |y| so far
# One Taylor step to a sample makes a lightly damped plant look unstable.
_SUBSTEPS = 8
_LEFT_OF_WARMUP = 0.01


class Auxiliary:
    """Over the first `handover` rows with instruments, the biased warm-up is forgotten.

    If the parameters `given` are stable, they are simulated throughout. They may be empty.
    """

    def __init__(self, model: DynamicModel, handover: int, given: Array) -> None:
        self.model = model
        self.given = given
        self.fixed = False
        self.handover = handover
        self.handed = 0
        terms = model.terms[: model.parameters]
        # The regressors that are made of y lie together, after any intercept.
        own = [term for term in terms if term.input is None and term.power]
        self.first = int(terms[0].power == 0)
        self.count = len(own)
        self.size = len(terms)
        self.order = model.order if isinstance(model, ContinuousModel) else 0
        self.period = model.period if isinstance(model, ContinuousModel) else 0.0
        self.span = model.history + 1 if self.order else self.count + 1
        self.powers = np.array([float(term.power) for term in own])
        self.taps = np.array([term.taps for term in own]) if own else np.zeros((0, 1))
        self.delays = np.array([float(term.delay) for term in own])
        # For each of those regressors, its power of ŷ: a ring, written twice to read it straight.
        self.past = np.zeros((self.count, 2 * self.span))
        self.position = 0
        self.theta = np.zeros(self.size)
        self.state = np.zeros(self.order + 1)  # ŷ and its derivatives
        self.drive = 0.0  # the right side of the differential equation, at the last sample
        self.polynomial = np.zeros((2, max(self.order, self.count) + 2))
        self.adopted = False
        self.peak = 0.0
        self.mean_size = 0.0
        self.samples = 0
        self.instrumented_rows = 0
        self.resets = 0

    def run(
        self,
        recursion: Recursion,
        y: Array,
        u: Array,
        h: Array,
        z: Array,
        errors: Array,
        path: Array,
    ) -> None:
        """The rows belong to the last of the samples. `path` may be empty."""
        for k in range(y.shape[0]):
            row = k - (y.shape[0] - h.shape[0])
            self.samples += 1
            self.peak = max(self.peak, abs(y[k]))
            self.mean_size += (abs(y[k]) - self.mean_size) / self.samples
            self.position = (self.position + self.span - 1) % self.span
            if self.given.shape[0] and not self.fixed and self.is_stable(self.given):
                self.adopt(self.given)
                self.fixed = True
                # LA must still forget its warm-up, in which outliers had their full weight.
                if recursion.plain.rows == 0 and not recursion.absolute:
                    self.handover = 0
            if row < 0:
                self.restart(y[k])
                continue
            for j in range(self.size):
                recursion.plain.entry[j] = h[row, j]
                recursion.first_stage.entry[j] = h[row, j]
            if self.adopted:
                self.instrument(recursion, y[k])
            else:
                self.restart(y[k])
            forgetting = recursion.forgetting
            if self.adopted and recursion.warmup == 0 and self.handed < self.handover:
                self.handed += 1
                forgetting = min(forgetting, _LEFT_OF_WARMUP ** (1.0 / self.handover))
            errors[row] = recursion.advance(z[row], forgetting)
            if path.shape[0]:
                for j in range(self.size):
                    path[row, j] = recursion.theta[j]
            if recursion.warmup == 0 and not self.fixed and self.is_stable(recursion.theta):
                self.adopt(recursion.theta)
            if self.order:
                self.drive = self.theta[0] if self.first else 0.0
                for j in range(u.shape[1]):
                    self.drive += self.theta[self.first + self.count + j] * u[k, j]

    def adopt(self, theta: Array) -> None:
        self.adopted = True
        for j in range(self.size):
            self.theta[j] = theta[j]

    def instrument(self, recursion: Recursion, measured: float) -> None:
        if self.order:
            self.integrate()
            self.keep(measured)
        for j in range(self.count):
            start = self.position + int(self.delays[j])
            total = 0.0
            for lag in range(self.taps.shape[1]):
                total += self.taps[j, lag] * self.past[j, start + lag]
            # A power of a ŷ that is running away may overflow where that of y did not.
            if abs(total) < 1e300:
                recursion.first_stage.entry[self.first + j] = total
        if not self.order:
            self.state[0] = 0
            for j in range(self.size):
                self.state[0] += self.theta[j] * recursion.first_stage.entry[j]
            self.keep(measured)
        self.instrumented_rows += 1

    def integrate(self) -> None:
        """The paper's (22): Taylor steps, with the highest derivative constant over each."""
        order = self.order
        step = self.period / _SUBSTEPS
        for _ in range(_SUBSTEPS):
            highest = self.drive
            for j in range(order - 1):
                highest -= self.theta[self.first + j] * self.state[order - 1 - j]
            for j in range(order - 1, self.count):
                highest -= self.theta[self.first + j] * _power(self.state[0], self.powers[j])
            self.state[order] = highest
            for i in range(order):
                change = 0.0
                for j in range(order, i, -1):
                    change = (change + self.state[j]) * step / (j - i)
                self.state[i] += change

    def keep(self, measured: float) -> None:
        if abs(self.state[0]) <= _RUNAWAY * self.peak:
            self.record()
        else:
            self.resets += 1
            self.restart(measured)

    def restart(self, measured: float) -> None:
        self.state[0] = measured
        for i in range(1, self.order + 1):
            self.state[i] = 0
        self.record()

    def record(self) -> None:
        for j in range(self.count):
            value = _power(self.state[0], self.powers[j])
            self.past[j, self.position] = value
            self.past[j, self.position + self.span] = value

    def is_stable(self, theta: Array) -> bool:
        degree = self.order if self.order else self.count
        self.polynomial[0, 0] = 1
        self.polynomial[0, degree + 1] = 0
        for j in range(min(degree, self.count)):
            self.polynomial[0, j + 1] = theta[self.first + j]
        if not self.order:
            return self.roots_inside_circle(degree)
        # A non-linear spring is judged by its stiffness over a typical swing, both ways.
        stiffness = 0.0
        for j in range(degree - 1, self.count):
            if self.powers[j] % 2 == 1:
                stiffness += theta[self.first + j] * _power(self.mean_size, self.powers[j] - 1)
        self.polynomial[0, degree] = stiffness
        if self.count < degree:  # no spring: the root at zero is the model's own
            degree -= 1
        return bool(self.polynomial[0, 1] * self.period < 1) and self.roots_on_left(degree)

    def roots_on_left(self, degree: int) -> bool:
        """Routh's test."""
        for i in range(degree):
            if not self.polynomial[0, i + 1] > 0:
                return False
            ratio = self.polynomial[0, i] / self.polynomial[0, i + 1]
            for j in range(i + 2, degree, 2):
                self.polynomial[0, j] -= ratio * self.polynomial[0, j + 1]
        return True

    def roots_inside_circle(self, degree: int) -> bool:
        """Schur and Cohn's test."""
        for last in range(degree, 0, -1):
            reflection = self.polynomial[0, last] / self.polynomial[0, 0]
            if not abs(reflection) < 1:
                return False
            for j in range(last + 1):
                self.polynomial[1, j] = self.polynomial[0, last - j]
            for j in range(last):
                self.polynomial[0, j] -= reflection * self.polynomial[1, j]
        return True

    def __reduce__(self) -> tuple[Any, ...]:
        arrays = np.array(self.past), np.array(self.theta), np.array(self.state)
        counts = self.position, self.samples, self.handed, self.instrumented_rows, self.resets
        levels = self.adopted, self.fixed, self.drive, self.peak, self.mean_size
        return (
            Auxiliary,
            (self.model, self.handover, np.array(self.given)),
            (arrays, counts, levels),
        )

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.past, self.theta, self.state = state[0]
        self.position, self.samples, self.handed, self.instrumented_rows, self.resets = state[1]
        self.adopted, self.fixed, self.drive, self.peak, self.mean_size = state[2]


def _power(base: float, exponent: float) -> float:
    """For a whole exponent; quicker than pow, and it overflows without raising."""
    result = 1.0
    while exponent > 0:
        result *= base
        exponent -= 1
    return result
