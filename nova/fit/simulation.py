"""What a fitted dynamic model predicts: one step ahead, and from its inputs alone.

Both classes take overlapping windows of a record, in order. Each window starts with the model's
`history` samples, and the predictions are for the samples after those.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Polynomial
from scipy.linalg import schur
from scipy.signal import lfilter, lfiltic

from estimators import ArxModel, ContinuousModel
from estimators.arrays import Array
from estimators.discretisation import discretise

# Rounding puts an integrator's pole on either side of the boundary.
_MARGIN = 1e-9


class ArxResponse:
    def __init__(self, model: ArxModel, parameters: Array) -> None:
        self._model = model
        self._parameters = parameters
        self._lags = slice(int(model.intercept), int(model.intercept) + model.na)
        self._denominator = np.concatenate([[1.0], parameters[self._lags]])
        self._state: Array | None = None
        self.stable: bool | None = bool((abs(np.roots(self._denominator)) < 1 + _MARGIN).all())

    def one_step(self, y: Array, u: Array) -> Array:
        return self._model.rows(y, u)[0] @ self._parameters

    def simulate(self, y: Array, u: Array) -> Array:
        """It starts from the first measured outputs, and sees no others."""
        forcing = self._model.rows(np.zeros_like(y), u)[0] @ self._parameters
        if not self._model.na:
            return forcing
        if self._state is None:
            self._state = lfiltic([1.0], self._denominator, y[: self._model.history][::-1])
        simulated: Array
        simulated, self._state = lfilter([1.0], self._denominator, forcing, zi=self._state)
        return simulated


class ContinuousResponse:
    """Inputs run straight from sample to sample, as the integral filter takes them to.

    Time is counted in windows, which keeps the state (y, y', ...) well scaled in any units.
    """

    def __init__(self, model: ContinuousModel, parameters: Array) -> None:
        self._model = model
        order, unit = model.order, model.period * model.horizon
        constant, rates, springs, gains = np.split(
            parameters, np.cumsum([int(model.intercept), order - 1, len(model.powers)])
        )
        self._constant = constant.sum() * unit**order
        self._gains = gains * unit**order
        terms = dict(zip(model.powers, (springs * unit**order).tolist(), strict=True))
        # Of the linear part, from the highest derivative down.
        self._polynomial = np.array([1, *rates * unit ** np.arange(1, order), terms.pop(1, 0.0)])
        self._nonlinear = list(terms.items())
        self._transition, self._before, self._after = _ramp_step(self._polynomial, model.horizon)
        self._state: Array | None = None
        # Poles say nothing certain about a nonlinear model.
        poles = np.roots(self._polynomial)
        self.stable: bool | None = None if terms else bool((poles.real < _MARGIN).all())

    def one_step(self, y: Array, u: Array) -> Array:
        """From the last `order` measured outputs, by the equation's trapezoidal form."""
        order, half_step = self._model.order, 0.5 / self._model.horizon
        # Row i holds the taps of i integrals: (1 + q)^i (1 - q)^(order - i), for the delay q.
        taps = np.array(
            [half_step**i * np.poly([-1] * i + [1] * (order - i)) for i in range(order + 1)]
        )
        on_output, on_forcing = self._polynomial @ taps, taps[order]
        forcing = self._forcing(u) - sum(weight * y**power for power, weight in self._nonlinear)
        misses = np.convolve(y, on_output, "valid") - np.convolve(forcing, on_forcing, "valid")
        # One Newton step finds the newest output for which the equation would not miss.
        new = y[self._model.history :]
        slope = on_output[0] + on_forcing[0] * sum(
            weight * power * new ** (power - 1) for power, weight in self._nonlinear
        )
        predicted: Array = new - misses[-len(new) :] / slope
        return predicted

    def simulate(self, y: Array, u: Array) -> Array:
        history = self._model.history
        start = history - 1
        if self._state is None:
            start, self._state = self._first_state(y)
        forcing = self._forcing(u)[start:]
        pushes = np.outer(forcing[:-1], self._before) + np.outer(forcing[1:], self._after)
        advance = self._advance_nonlinear if self._nonlinear else self._advance_linear
        simulated, self._state = advance(self._state, pushes)
        return simulated[history - 1 - start :]

    def _forcing(self, u: Array) -> Array:
        forcing: Array = self._constant + u @ self._gains
        return forcing

    def _first_state(self, y: Array) -> tuple[int, Array]:
        """A sample's index and its state, from the middle of a polynomial through the first few."""
        model = self._model
        count = min(model.history, max(model.horizon, model.order + 2)) + 1
        middle = (count - 1) // 2
        times = (np.arange(count) - middle) / model.horizon
        curve = Polynomial.fit(times, y[:count], min(model.order + 2, count - 1))
        return middle, np.array([curve.deriv(i)(0.0) for i in range(model.order)])

    def _advance_linear(self, state: Array, pushes: Array) -> tuple[Array, Array]:
        """In Schur form each state is a first-order filter of those after it."""
        triangle, basis = schur(self._transition, output="complex")
        states = np.vstack([state, pushes]) @ basis.conj()
        for i in reversed(range(len(state))):
            states[1:, i] += states[:-1, i + 1 :] @ triangle[i, i + 1 :]
            states[:, i] = lfilter([1.0], [1.0, -triangle[i, i]], states[:, i])
        return (states[1:] @ basis[0]).real, (basis @ states[-1]).real

    def _advance_nonlinear(self, state: Array, pushes: Array) -> tuple[Array, Array]:
        """The powers of y act as one more input, predicted and then corrected at each step."""
        simulated = np.full(len(pushes), np.inf)
        held = self._before + self._after
        output = float(state[0])
        try:
            for index, push in enumerate(pushes):
                pull = _power_sum(self._nonlinear, output)
                state = self._transition @ state + push - held * pull
                state -= self._after * (_power_sum(self._nonlinear, float(state[0])) - pull)
                simulated[index] = output = float(state[0])
        except OverflowError:
            pass  # the rest stays infinite, which the caller reports
        return simulated, state


def _power_sum(terms: Sequence[tuple[int, float]], value: float) -> float:
    return sum(weight * value**power for power, weight in terms)


def _ramp_step(polynomial: Array, steps_per_unit: int) -> tuple[Array, Array, Array]:
    """One exact step: the transition, and the weights of the forcing at the step's two ends."""
    order = len(polynomial) - 1
    a = np.eye(order, k=1)
    a[-1] = -polynomial[:0:-1]
    # The inputs are the forcing, and its change over the step.
    b = np.zeros((order, 2))
    b[-1, 0] = 1
    phi, delta = discretise(a / steps_per_unit, b / steps_per_unit, 1, np.eye(2, k=1))
    return phi, delta[:, 0] - delta[:, 1], delta[:, 1]
