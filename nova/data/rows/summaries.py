"""Summaries at either end of a table whose rows all have names. Only their values show them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

END_ROWS = 8  # at each end, that may be summaries
_ROUNDING = 0.005  # of a column's range: room for a printed mean


class Summaries:
    """Keeps the rows at both ends, and of those between them only the sums and the extremes."""

    def __init__(self, width: int) -> None:
        self._ends = np.empty((0, width))
        self._count, self._sums = 0, np.zeros(width)
        self._low, self._high = np.full(width, np.inf), np.full(width, -np.inf)

    def add(self, values: NDArray[np.float64]) -> None:
        rows = np.vstack([self._ends, values])
        if len(rows) > 4 * END_ROWS:
            between = np.ascontiguousarray(rows[2 * END_ROWS : -2 * END_ROWS].T)
            rows = np.vstack([rows[: 2 * END_ROWS], rows[-2 * END_ROWS :]])
            self._count += between.shape[1]
            with np.errstate(all="ignore"):
                self._sums += between.sum(axis=1)
            self._low = np.minimum(self._low, between.min(axis=1))
            self._high = np.maximum(self._high, between.max(axis=1))
        self._ends = rows

    def count(self, marked: Sequence[bool], *, last: bool, stand_out: bool) -> int:
        """How many of the first or last rows to leave out, if one of them sums up the others.

        `marked` says, from that end inwards, which rows may be summaries. Unless they `stand_out`
        from the others, any row might match by chance, so more is asked of a match.
        """
        rows = self._ends[::-1] if last else self._ends
        most = len(rows) - 3 if stand_out else last * len(rows) // 4
        found = []
        for cut in range(1, min([*marked, False].index(False), most) + 1):
            with np.errstate(all="ignore"):
                errors = [self._error(row, rows[cut:], stand_out) for row in rows[:cut]]
            if min(errors) < _ROUNDING:
                # Maxima stay the same when a sample is cut off too: that is no reason to cut more.
                found.append((min(errors), -cut if errors[-1] < _ROUNDING else cut))
        return abs(min(found, default=(0, 0))[1])

    def _error(
        self, row: NDArray[np.float64], rest: NDArray[np.float64], stands_out: bool
    ) -> float:
        """How far it is from the sums, means, maxima or minima of the rest, in their ranges."""
        low = np.minimum(self._low, rest.min(axis=0))
        high = np.maximum(self._high, rest.max(axis=0))
        varying = high > low
        if not varying.any():
            return np.inf
        # Where values often repeat, as after a response has settled, so do the extremes.
        distinct = [len(set(column)) > 0.8 * len(rest) for column in rest.T[varying]]
        is_new = not (rest == row).all(axis=1).any()
        is_extreme = (row == low).all() or (row == high).all()
        if is_extreme and (any(distinct) if stands_out else all(distinct) and is_new):
            return 0
        sums = self._sums + rest.sum(axis=0)
        errors, means = abs(row - sums), sums / (self._count + len(rest))
        # Chance puts one column near its mean, but seldom several, to every digit that is printed.
        digits = (len(f"{value:.12g}".partition(".")[2]) for value in row)
        printed = (row % 1).any() and np.allclose(row, list(map(round, means, digits)), 1e-9, 0)
        if varying.sum() > 1 and (stands_out or printed):
            errors = np.minimum(errors, abs(row - means))
        return float((errors / (high - low))[varying].max())
