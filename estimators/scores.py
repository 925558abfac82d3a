"""How well predictions match measurements, for a record that is held or one that streams."""

import math
from dataclasses import dataclass

import numpy as np

from estimators.arrays import Array


@dataclass(frozen=True)
class Score:
    percent: float  # 100 is perfect and 0 no better than the mean; NaN for a constant output
    rms_error: float
    mean_absolute_error: float
    rows: int


class ErrorTally:
    """Lengths are kept in place of sums of squares, which could overflow."""

    def __init__(self) -> None:
        self._rows = 0
        self._mean = self._spread = self._error = self._absolute = 0.0

    def add(self, measured: Array, errors: Array) -> None:
        count = len(measured)
        if not count:
            return
        mean = float(measured[0] + np.mean(measured - measured[0]))
        share = count / (self._rows + count)
        between = (mean - self._mean) * math.sqrt(self._rows * share)
        self._spread = math.hypot(self._spread, _length(measured - mean), between)
        self._error = math.hypot(self._error, _length(errors))
        self._absolute += float(abs(errors).sum())
        self._mean += (mean - self._mean) * share
        self._rows += count

    def score(self) -> Score | None:
        if not self._rows:
            return None
        percent = 100 * (1 - self._error / self._spread) if self._spread else math.nan
        rms = self._error / math.sqrt(self._rows)
        return Score(percent, rms, self._absolute / self._rows, self._rows)


def score_of(measured: Array, predicted: Array) -> Score | None:
    """None if there are no rows, or a prediction is not finite."""
    tally = ErrorTally()
    if np.isfinite(predicted).all():
        tally.add(measured, measured - predicted)
    return tally.score()


def percent_fit(measured: Array, predicted: Array) -> float:
    """100 is perfect, and 0 no better than the mean. NaN for a constant output."""
    spread = measured - measured[0]
    if not (size := abs(spread).max()):
        return math.nan
    errors = np.linalg.norm((measured - predicted) / size)
    percent = 100 * float(1 - errors / np.linalg.norm((spread - spread.mean()) / size))
    return -math.inf if math.isnan(percent) else percent


def rms(values: Array) -> float:
    size = float(abs(values).max(initial=0))
    return size * float(np.sqrt(np.mean((values / size) ** 2))) if 0 < size < math.inf else size


def _length(values: Array) -> float:
    size = float(abs(values).max())
    return size * float(np.linalg.norm(values / size)) if 0 < size < math.inf else size
