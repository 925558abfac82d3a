"""Summaries of a long series that take the same memory however long it is."""

import copy
import math
from dataclasses import dataclass

import numpy as np

from estimators.arrays import Array

MAX_POINTS = 4_000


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


class Thinned:
    """One row of every `stride` of a series, for a figure. The stride doubles as the series grows.

    Of each group it keeps the row of highest `interest`, so that an outlier is not lost.
    """

    def __init__(self, columns: int) -> None:
        self._kept: Array = np.empty((0, 2 + columns))  # a row's index and interest come first
        self.stride = 1
        self._seen = 0

    @property
    def rows(self) -> Array:
        return self._kept[:, 2:]

    def select(self, columns: list[int]) -> "Thinned":
        chosen = copy.copy(self)
        chosen._kept = np.hstack([self._kept[:, :2], self.rows[:, columns]])
        return chosen

    def add(self, *columns: Array, interest: Array | None = None) -> None:
        indexes = self._seen + np.arange(len(columns[0]))
        self._seen += len(indexes)
        while self._seen > MAX_POINTS * self.stride:
            self.stride *= 2
        scores = np.zeros(len(indexes)) if interest is None else np.nan_to_num(interest)
        kept = np.vstack([self._kept, np.column_stack([indexes, scores, *columns])])
        groups = kept[:, 0] // self.stride
        best_first = np.lexsort([-kept[:, 1], groups])
        self._kept = kept[best_first[np.unique(groups, return_index=True)[1]]]


def _length(values: Array) -> float:
    size = float(abs(values).max())
    return size * float(np.linalg.norm(values / size)) if 0 < size < math.inf else size
