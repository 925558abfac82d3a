"""Sentinels among live values. Each is judged by the values before it, as none follow yet."""

import math
from collections.abc import Sequence

import numpy as np

from nova.data.rows.sentinels import ColumnExtremes

_ENOUGH_ROWS = 20
_OVERLOAD = 1e19


class SentinelWatch:
    """One column. `first` are its first values, which have yet to be judged."""

    def __init__(self, given: float | None, first: Sequence[float]) -> None:
        self._given = given
        self._rows = len(first)
        found = _sentinels_in(first)
        real = [x for x in first if x != given and x not in found and not _needs_no_range(x)]
        self._low, self._high = min(real, default=math.inf), max(real, default=-math.inf)

    def is_sentinel(self, value: float) -> bool:
        self._rows += 1
        if value == self._given:
            return True
        low, high = self._low, self._high
        if low <= value <= high:
            return False
        if low > high:
            if _needs_no_range(value):
                return True
        elif max(low - value, value - high) > (high - low) / 4:
            others = [low, high] * (min(self._rows, _ENOUGH_ROWS) // 2)
            if value in _sentinels_in([*others, value]):
                return True
        self._low, self._high = min(low, value), max(high, value)
        return False


def _needs_no_range(value: float) -> bool:
    """Such as -9999 from a sensor that is warming up, before any real value has come."""
    return not -100 < value < _OVERLOAD and value in _sentinels_in([0, 1, 0, 1, value])


def _sentinels_in(values: Sequence[float]) -> set[float]:
    extremes = ColumnExtremes(None)
    extremes.add(np.array(values, float), np.ones(len(values), np.int64))
    return {outlier.value for outlier in extremes.outliers(0) if outlier.is_sentinel}
