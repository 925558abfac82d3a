"""Tests of what a model leaves unexplained (Ljung, System Identification, 16.6)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import Array
from estimators.recurrence import orthonormalise
from estimators.transfer.record import Measurements

LEVEL = 0.01
_MOST_LAGS = 20
_LEAST_ROWS = 30
MOST_ROWS = 20_000
# Feedback is a grave charge, and a poor model of a plant with a regular input can hint at it.
_FEEDBACK_LEVEL = 1e-6
_FEEDBACK_SHARE = 0.02


@dataclass(frozen=True)
class ResidualTests:
    """Each p is the chance of so poor a result if the model were right."""

    white_p: float
    independent_p: tuple[float, ...]  # for each input
    feedback: tuple[bool, ...]  # for each input: whether it reacts to the residuals

    @property
    def white(self) -> bool:
        return self.white_p >= LEVEL

    @property
    def dependent(self) -> list[int]:
        """The inputs of which the residuals still hold a trace."""
        return [i for i, p in enumerate(self.independent_p) if p < LEVEL / len(self.independent_p)]

    @property
    def independent(self) -> bool:
        return not self.dependent


def check_residuals(
    errors: Array, record: Measurements, delays: Sequence[int], effects: Sequence[float] = ()
) -> ResidualTests | None:
    """`errors` belong to the rows of `record`, of which the first 20,000 are used.

    `effects` have the sign in which each input first moves the output, if that is known.
    None if the rows are too few.
    """
    errors = errors[:MOST_ROWS]
    count = len(errors)
    lags = min(_MOST_LAGS, count // 10, record.longest // 4)
    if count < _LEAST_ROWS or not lags or not errors.std() > 0:
        return None
    errors = (errors - errors.mean()) / abs(errors).max()
    within = (np.arange(len(record)) - np.repeat(record.bounds[:-1], np.diff(record.bounds)))[
        :count
    ]
    past = [np.where(within >= lag, np.roll(errors, lag), 0) for lag in range(1, lags + 1)]
    # Ljung and Box's statistic.
    squares = [(errors @ row) ** 2 / (count - lag) for lag, row in enumerate(past, 1)]
    white = chi_square_tail(count * (count + 2) * sum(squares) / (errors @ errors) ** 2, lags)
    used = within >= lags
    independent, feedback = [], []
    for index, delay in enumerate(delays):
        near = {*range(1, lags // 2 + 1), *range(max(0, delay - lags // 2), delay + lags)}
        inputs = [record.centred.delayed(index, lag)[:count] for lag in sorted(near)]
        independent.append(_helps(inputs, errors, past, used)[0])
        effect = effects[index] if len(effects) else 0.0
        feedback.append(_reacts(record, index, [errors, *past[: lags // 4]], used, effect))
    return ResidualTests(white, tuple(independent), tuple(feedback))


def _reacts(
    record: Measurements, index: int, errors: list[Array], used: NDArray[np.bool_], effect: float
) -> bool:
    """Whether the `errors`, at lags from 0 up, predict an input better than its own past does.

    Those of a poor model are an echo of that past, so it must reach far back, and to the last
    period of an input that repeats.
    """
    count = len(used)
    now = record.centred.delayed(index, 0)[:count]
    lags = [*range(1, min(3 * _MOST_LAGS, count // 10, record.longest // 4) + 1)]

    def helps(extra: list[Array], lags: list[int]) -> bool:
        before = [record.centred.delayed(index, lag)[:count] for lag in lags]
        later = used & (record.positions[:count] >= lags[-1])
        p, share = _helps(extra, now, before, later) if later.any() else (1, 0)
        return p < _FEEDBACK_LEVEL and share > _FEEDBACK_SHARE

    steps = np.diff(now) / abs(now).max(initial=1e-300)
    # An error that goes with a step as the plant's response does is that response, come early. A
    # controller would oppose it, unless the input all but copies the output and the model is its
    # inverse.
    copies = abs(np.corrcoef(steps, np.diff(record.y[:count]) / abs(record.y).max())[0, 1]) > 0.99
    if effect * (steps @ np.diff(errors[0])) > 0 and not copies:
        errors = errors[1:]
    if not helps(errors, lags[:_MOST_LAGS]):
        return False
    repeats = np.fft.irfft(abs(np.fft.rfft(steps, 2 * count)) ** 2)[len(lags) + 2 : count // 2]
    period = len(lags) + 2 + int(np.argmax(abs(repeats)))
    return helps(errors, [*lags, period - 1, period, period + 1])


def whitened_criterion(errors: Array, free: int = 0, floor: float = 1e-300) -> float:
    """Akaike's criterion for their best autoregression, of which `free` lags cost nothing.

    A sum of squares counts as `floor` at least.
    """
    count, most = len(errors), min(_MOST_LAGS // 2, len(errors) // 8)
    lags = np.array([errors[most - lag : count - lag] for lag in [*range(1, most + 1), 0]])
    shares = np.asarray(np.linalg.qr(lags.T, mode="r"))[:, -1] ** 2
    costs = np.maximum(shares[::-1].cumsum()[::-1], floor)
    return float(np.min(count * np.log(costs) + 2 * np.maximum(np.arange(most + 1) - free, 0)))


def _helps(
    extra: list[Array], target: Array, known: list[Array], used: NDArray[np.bool_]
) -> tuple[float, float]:
    """Granger's test of whether `extra` predicts `target` better than `known` alone does.

    As `known` holds the target's own past, the test allows for its colour. Gives p, and the share
    of the unexplained variance that `extra` explains.
    """
    basis = np.ascontiguousarray(np.array([np.ones(len(target)), *known, *extra])[:, used])
    target = target[used]
    basis /= abs(basis).max(axis=1, keepdims=True, initial=1e-300)
    target = target / abs(target).max(initial=1e-300)
    orthonormalise(basis, np.array([0, len(target)]))
    split, ranks = 1 + len(known), abs(basis).max(axis=1, initial=0) > 0
    rest = target - (basis[:split] @ target) @ basis[:split]
    added = int(ranks[split:].sum())
    freedom = len(target) - int(ranks.sum())
    if not added or freedom < 5 or rest @ rest <= 1e-6 * len(target) * target.var():
        return 1.0, 0.0
    share = min(float(((basis[split:] @ rest) ** 2).sum() / (rest @ rest)), 1 - 1e-15)
    # The likelihood ratio, with Bartlett's correction.
    return chi_square_tail(-(freedom + added / 2 - 1) * math.log1p(-share), added), share


def chi_square_tail(value: float, freedom: int) -> float:
    """P(χ² > value), by Abramowitz and Stegun's 26.4.4 and 26.4.5.

    >>> round(chi_square_tail(3.841, 1), 4), round(chi_square_tail(37.566, 20), 4)
    (0.05, 0.01)
    """
    if value <= 0:
        return 1.0
    half = value / 2
    powers = np.arange(freedom % 2 / 2, freedom / 2).tolist()
    terms = sum(math.exp(k * math.log(half) - half - math.lgamma(k + 1)) for k in powers)
    return min(1.0, terms + freedom % 2 * math.erfc(math.sqrt(half)))
