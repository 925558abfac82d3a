# cython: language_level=3, annotation_typing=False, infer_types=True, auto_pickle=False
# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True, cpow=True
"""Kozłowski and Kowalczuk's one recursion for LS, IV, LA and IV-LA, on triangular factors.

After each row θ solves Σ λᵏ w ψ (z − hᵀθ) = 0, as it does in the paper's (19), (20), (33) and
(34). ψ is h, or the instrument; w is 1, or in proportion to 1 / max(|ε|, δ).

For instruments, the rows [ψ | h z] are factored. That leaves one equation in θ for each
instrument, and these few are solved by least squares: the two stages of two-stage least squares.

Nothing here checks its arguments. The C types are in recursion.pxd.
"""

import math
from typing import Any

import numpy as np

from estimators.arrays import Array
from estimators.factor import Factor

# Without a given floor, δ is a share of a running mean of |ε|, in which outliers are cut short.
# A low floor resists outliers best. But without forgetting, it would keep early errors too long.
_FLOOR_SHARE = 0.15
_FLOOR_SHARE_WITHOUT_FORGETTING = 1.0
_FLOOR_RATE = 0.02
_FLOOR_CUT = 3.0
# Rows that fit exactly must not gain so much weight that later ones cannot move the estimate.
_LEAST_OF_AVERAGE = 0.01
_LEAST_OF_SIGNAL = 1e-6
# Instruments that forgetting has left with mere noise give wild solutions. One is passed over if
# its sum of squared residuals is this many times that of least squares.
_WILD = 1e4
_EXACT = 1e-20  # a mean square residual that is only rounding, as a share of z's largest square
_MEAN_OVER_DEVIATION = 0.8  # of |ε|, for Gaussian noise
# Rows of `steps`, which has a column for each parameter.
_LAST, _UNIT, _SQUARES, _SMOOTH_SQUARES, _FIRST_LAG = range(5)
_LAGS = 5


class Recursion:
    """`instruments` is 0 for none, `floor` 0 to follow the data, and `warmup` counts rows.

    `overlap` is about how many rows apart errors may be correlated; 0 if they are independent.
    """

    def __init__(
        self,
        size: int,
        instruments: int,
        absolute: bool,
        forgetting: float,
        floor: float,
        warmup: int,
        overlap: float,
    ) -> None:
        self.size = size
        self.instruments = instruments
        self.absolute = absolute
        self.forgetting = forgetting
        self.floor = floor
        self.warmup = warmup  # counts down
        self.plain = Factor(size, 1)
        self.first_stage = Factor(instruments, size + 1)
        self.final = Factor(size, 1) if instruments else self.plain
        self.theta = np.zeros(size)
        self.reference = 0.0  # the |ε| that weighs as much as a row of the warm-up; 0 till its end
        self.typical = 0.0
        self.average = 0.0
        self.weighted_rows = 0.0
        self.weights = 0.0
        self.variance = 0.0  # of the estimate, in units of reference² · weights · P
        self.overlap = overlap
        self.steps = np.zeros((_FIRST_LAG + _LAGS, size))
        self.step_count = 0

    def assume(self, rows: Array) -> None:
        self.plain.assume(rows)
        if self.instruments:
            self.first_stage.assume(np.hstack([rows[:, : self.size], rows]))
            self.second_stage()
        self.renew()

    def run(self, h: Array, z: Array, psi: Array, errors: Array, path: Array) -> None:
        """`path` may be empty."""
        for k in range(h.shape[0]):
            for j in range(self.size):
                self.plain.entry[j] = h[k, j]
            for j in range(self.instruments):
                self.first_stage.entry[j] = psi[k, j]
            errors[k] = self.advance(z[k], self.forgetting)
            if path.shape[0]:
                for j in range(self.size):
                    path[k, j] = self.theta[j]

    def advance(self, z: float, forgetting: float) -> float:
        """Take the row in `plain.entry`, whose instruments are in `first_stage.entry`."""
        prediction = 0.0
        quiet = True
        for j in range(self.size):
            prediction += self.plain.entry[j] * self.theta[j]
            quiet = quiet and self.plain.entry[j] == 0
        error = z - prediction
        root = 1.0
        if self.reference > 0 and not quiet:
            root = self.weigh(error, prediction, forgetting) ** 0.5
        self.plain.entry[self.size] = z
        self.plain.add(root, forgetting)
        if self.instruments:
            for j in range(self.size + 1):
                self.first_stage.entry[self.instruments + j] = self.plain.entry[j]
            self.first_stage.add(root, forgetting)
            self.second_stage()
        self.renew()
        if not quiet and self.warmup > 0 and self.is_informative():
            self.warmup -= 1
        if self.absolute and self.reference == 0 and self.warmup == 0 and not quiet:
            self.begin_weighing(z)
        if self.overlap > 0 and self.warmup == 0:
            self.watch_steps()
        return float(error)

    def renew(self) -> None:
        self.final.solve()
        guarded = self.instruments > 0 and self.forgetting < 1 and self.warmup == 0
        if guarded and not self.excess() <= _WILD * self.misfit() + _EXACT * self.plain.memory:
            return
        for j in range(self.size):
            self.theta[j] = self.final.solution[j, 0]

    def misfit(self) -> float:
        """The least sum of squared residuals, in the scaled units of `plain`."""
        return float(self.plain.table[self.plain.top + self.size, self.size])

    def excess(self) -> float:
        """What the instruments' solution adds to `misfit`."""
        plain = self.plain
        total = 0.0
        for i in range(self.size):
            row = plain.top + i
            fitted = self.final.solution[i, 0] * plain.ceiling[i]
            for j in range(i + 1, self.size):
                fitted += plain.table[row, j] * self.final.solution[j, 0] * plain.ceiling[j]
            gap = fitted * plain.scale[self.size] - plain.table[row, self.size]
            total += plain.table[row, i] * gap * gap
        return float(total)

    def is_informative(self) -> bool:
        """False while a plant at rest gives the same equation over and over."""
        return bool(self.plain.rank == self.size or self.misfit() > _EXACT * self.plain.memory)

    def begin_weighing(self, z: float) -> None:
        triangle = self.plain.triangle()
        deviation = float(triangle.residual_deviation()[0])
        if deviation == np.inf:
            return
        self.typical = max(_MEAN_OVER_DEVIATION * deviation, _LEAST_OF_SIGNAL * abs(z))
        self.reference = max(self.typical, self.floor)
        self.weights = self.plain.memory
        if self.reference > 0:
            self.variance = (deviation / self.reference) ** 2 * triangle.fading / self.weights

    def weigh(self, error: float, prediction: float, forgetting: float) -> float:
        size = abs(error)
        floor = self.floor
        if floor == 0:
            self.weighted_rows += 1
            self.average += (self.typical - self.average) / self.weighted_rows
            usual = max(self.typical, _LEAST_OF_AVERAGE * self.average)
            self.typical += _FLOOR_RATE * (min(size, _FLOOR_CUT * usual) - self.typical)
            share = _FLOOR_SHARE if self.forgetting < 1 else _FLOOR_SHARE_WITHOUT_FORGETTING
            floor = max(share * usual, _LEAST_OF_SIGNAL * abs(prediction))
        weight = self.reference / max(size, floor)
        if not weight > 1e-300:
            return 1e-300
        # The estimate's variance v. The paper gives none; this is derived here, for one parameter
        # with h = 1. With ρ = `reference`, a row has the weight w = ρ / max(|ε|, δ), and
        #     W ← λW + w,    θ ← θ + wε / W.
        # Within the floor, ε is the noise less θ's error, so the step shrinks that error by
        # 1 − w/W. Beyond it the step is ±ρ/W, whatever the error. Each step adds its own square:
        #     v ← (1 − w/W)² v + (wε/W)²  if |ε| < δ,    v ← v + (wε/W)²  otherwise.
        # `variance` is v / ρ². For one parameter P = 1/W, so `noise` carries the result over to
        # several as v W P.
        self.weights = forgetting * self.weights + weight
        if size < floor:
            self.variance *= (1 - weight / self.weights) ** 2
        self.variance += (size / max(size, floor) / self.weights) ** 2
        return float(weight)

    def second_stage(self) -> None:
        first = self.first_stage
        self.final.clear()
        for i in range(self.instruments):
            root = first.table[first.top + i, i] ** 0.5
            for j in range(self.size + 1):
                column = self.instruments + j
                self.final.entry[j] = first.table[first.top + i, column] * root
                self.final.entry[j] *= first.ceiling[column]
            self.final.insert(1.0, 1.0)
        self.final.rows = first.rows
        self.final.memory = first.memory
        self.final.forgets = first.forgets
        self.final.reduce()

    def watch_steps(self) -> None:
        """Correlated errors push the estimate the same way for several rows, or there and back.

        So its steps add up to more or less than independent ones would. Compare the power of the
        steps with their power at low frequency, which a few lags in series pick out.
        """
        rate = min(1.0, 2 / self.overlap)
        # The first steps, taken on little knowledge, are far larger than the rest: fade them out.
        fade = min(max(self.forgetting, 1 - rate / 200), 1 - 3 / (self.step_count + 4.0))
        for j in range(self.size):
            theta = self.theta[j]
            if self.step_count == 0:
                self.steps[_LAST, j] = theta
            if self.steps[_UNIT, j] == 0:
                self.steps[_UNIT, j] = abs(theta)
            step = 0.0
            if self.steps[_UNIT, j] > 0:
                step = (theta - self.steps[_LAST, j]) / self.steps[_UNIT, j] * self.plain.memory
                step = max(-1e100, min(step, 1e100))
            self.steps[_LAST, j] = theta
            self.steps[_SQUARES, j] = fade * self.steps[_SQUARES, j] + step * step
            for lag in range(_FIRST_LAG, _FIRST_LAG + _LAGS):
                self.steps[lag, j] += rate * (step - self.steps[lag, j])
                step = self.steps[lag, j]
            self.steps[_SMOOTH_SQUARES, j] = fade * self.steps[_SMOOTH_SQUARES, j] + step * step
        self.step_count += 1

    def correlation_factors(self) -> Array:
        """What correlated errors do to each standard error; 1 until enough rows have shown it."""
        if self.step_count <= 8 * self.overlap:
            return np.ones(self.size)
        pole = 1 - min(1.0, 2 / self.overlap)
        series = sum([math.comb(_LAGS - 1, i) ** 2 * pole ** (2 * i) for i in range(_LAGS)])
        white_gain = (1 - pole) * series / (1 + pole) ** (2 * _LAGS - 1)  # Σ impulse response²
        smooth, plain = np.asarray(self.steps)[[_SMOOTH_SQUARES, _SQUARES]]
        ratio = np.divide(smooth / white_gain, plain, out=np.ones(self.size), where=smooth > 1e-280)
        return np.asarray(np.sqrt(ratio))

    def estimate(self) -> Array:
        return np.array(self.theta)

    def noise(self) -> float:
        """The standard errors' ratio to the square roots of P's diagonal."""
        if self.reference > 0:
            return float(self.reference * (self.variance * self.weights) ** 0.5)
        self.final.solve()
        triangle = self.plain.triangle()
        deviation = triangle.residual_deviation(self.excess() if self.instruments else 0.0)
        return float(deviation[0] * triangle.fading**0.5)

    def __reduce__(self) -> tuple[Any, ...]:
        options = [self.size, self.instruments, self.absolute, self.forgetting, self.floor]
        factors = self.plain, self.first_stage, self.final, np.array(self.theta)
        floor = self.reference, self.typical, self.average, self.weighted_rows
        spread = [self.weights, self.variance, np.array(self.steps), self.step_count]
        return Recursion, (*options, self.warmup, self.overlap), (factors, floor, spread)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.plain, self.first_stage, self.final, self.theta = state[0]
        self.reference, self.typical, self.average, self.weighted_rows = state[1]
        self.weights, self.variance, self.steps, self.step_count = state[2]
