"""What a dynamic model predicts, window by window: one step ahead, and from its inputs alone.

Both classes take overlapping windows of an experiment, in order. Each window starts with `history`
samples, and the predictions are for the samples after those. A window that `begins` an experiment
should have `history` + `lead` samples, unless the experiment is shorter.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from estimators.arrays import Array
from estimators.discretisation import sampled_lag
from estimators.models import ArxModel, ContinuousModel, for_each_input
from estimators.recurrence import all_pole, propagate
from estimators.sensitivity import column_sizes

_LEAD = 2000
_MOST_GROWTH = 7.0  # of an unstable simulation over the lead, as a power of e


class ArxResponse:
    lead = 0

    def __init__(self, model: ArxModel, parameters: Array) -> None:
        self._model = model
        self._parameters = parameters
        self._a = np.array(parameters[int(model.intercept) :][: model.na])
        self._last = np.empty(0)
        self.history = model.history

    def one_step(self, y: Array, u: Array) -> Array:
        return self._model.rows(y, u)[0] @ self._parameters

    def simulate(self, y: Array, u: Array, begins: bool) -> Array:
        """It starts from the first measured outputs, and sees no others."""
        order = self._model.na
        forcing = self._model.rows(np.zeros_like(y), u)[0] @ self._parameters
        if not order:
            return forcing
        if begins:
            self._last = y[self.history - order : self.history]
        # The forcing that would have given the last outputs from rest comes first.
        outputs = np.append(np.convolve(self._last, [1, *self._a])[:order], forcing)
        all_pole(self._a, outputs[None], np.array([0, len(outputs)]))
        self._last = outputs[-order:].copy()
        return outputs[order:]


class ContinuousResponse:
    """Nothing here depends on the filter's window. Time is counted in samples."""

    def __init__(self, model: ContinuousModel, parameters: Array) -> None:
        # With a window of one sample, the model's rows are its trapezoidal form.
        self._model = replace(model, horizon=1)
        self._parameters = parameters
        self.history = self._model.history
        order, period = model.order, model.period
        constant, rates, springs, gains = np.split(
            parameters, np.cumsum([int(model.intercept), order - 1, len(model.powers)])
        )
        terms = dict(zip(model.powers, (springs * period**order).tolist(), strict=True))
        a = np.array([*rates * period ** np.arange(1, order), terms.pop(1, 0.0)])
        self._nonlinear = list(terms.items())
        self._transition, self._ramp = sampled_lag(a, held=False)
        self._constant = constant.sum() * period**order * self._ramp.sum(axis=0)
        holds = for_each_input("held", model.held, model.inputs)
        self._weights = [
            gain * period**order * sampled_lag(a, held=held, fraction=delay % 1)[1]
            for gain, held, delay in zip(gains, holds, model.delays, strict=True)
        ]
        self._state = np.zeros(order)
        growth = max(np.roots([1, *a]).real.max(), _MOST_GROWTH / _LEAD)
        self.lead = max(math.ceil(_MOST_GROWTH / growth), order + 2)
        if terms:  # the measured y stands in for the simulated one, so the lead is kept short
            self.lead = min(self.lead, max(model.history, order + 2))

    def one_step(self, y: Array, u: Array) -> Array:
        """One Newton step finds the newest output for which the equation would not miss."""
        h, z = self._model.rows(y, u)
        new = y[self.history :]
        slope = self._model.terms[-1].taps[0] - sum(
            weight * term.taps[0] * term.power * new ** (term.power - 1)
            for weight, term in zip(self._parameters, self._model.terms, strict=False)
            if term.input is None and term.power
        )
        return np.asarray(new - (z - h @ self._parameters) / slope)

    def simulate(self, y: Array, u: Array, begins: bool) -> Array:
        """It starts from the state that best fits the first `lead` outputs."""
        rows = np.arange(self.history, len(y))
        pushes = np.tile(self._constant, (len(rows), 1))
        for signal, weights, delay in zip(u.T, self._weights, self._model.delays, strict=True):
            pushes += signal[np.maximum(rows[:, None] - int(delay) - np.arange(3), 0)] @ weights
        if begins:
            self._state = self._first_state(y[self.history - 1 :], pushes[: self.lead])
        if self._nonlinear:
            return self._advance_nonlinear(pushes)
        states = _propagated(self._transition, self._state, pushes)
        self._state = states[-1].copy()
        return states[1:, 0]

    def _first_state(self, y: Array, pushes: Array) -> Array:
        y, order = y[: len(pushes) + 1], len(self._state)
        pull = sum((weight * y**power for power, weight in self._nonlinear), np.zeros(len(y)))
        pushes = pushes - np.outer(pull[1:], self._ramp[0]) - np.outer(pull[:-1], self._ramp[1])
        rest = y - _propagated(self._transition, np.zeros(order), pushes)[:, 0]
        free = _propagated(self._transition.T, np.eye(order)[0], np.zeros_like(pushes))
        if not (np.isfinite(free).all() and np.isfinite(rest).all()):
            return np.full(order, np.inf)
        sizes = column_sizes(free)
        return np.asarray(np.linalg.lstsq(free / sizes, rest)[0] / sizes)

    def _advance_nonlinear(self, pushes: Array) -> Array:
        """The powers of y act as one more input, predicted and then corrected at each step."""
        simulated = np.full(len(pushes), np.inf)
        state, held = self._state, self._ramp.sum(axis=0)
        output = float(state[0])
        try:
            for index, push in enumerate(pushes):
                pull = _power_sum(self._nonlinear, output)
                state = self._transition @ state + push - held * pull
                state -= self._ramp[0] * (_power_sum(self._nonlinear, float(state[0])) - pull)
                simulated[index] = output = float(state[0])
        except OverflowError:
            pass  # the rest stays infinite, which the caller reports
        self._state = state
        return simulated


def _propagated(transition: Array, start: Array, pushes: Array) -> Array:
    states = np.vstack([start, pushes])
    propagate(transition, states, np.array([0, len(states)]))
    return states


def _power_sum(terms: Sequence[tuple[int, float]], value: float) -> float:
    return sum(weight * value**power for power, weight in terms)
