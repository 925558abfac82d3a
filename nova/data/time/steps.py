"""The steps of a time column, counted in flat memory, and what they say of the sampling."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from nova.data.chunks import BREAK, Rows

# A step within this share of the usual one is a period with jitter. Any other is a break.
JITTER = 0.5


class StepCounts:
    """A histogram of the steps. Its bins, under 1% wide, are the first 16 bits of a float32."""

    def __init__(self) -> None:
        self._counts = np.zeros(1 << 16, np.int64)
        self._sums = np.zeros(1 << 16)
        self._last: Rows | None = None
        self.conflicts = 0  # rows with the time of the row before, but other values
        self.timeless: int | None = None  # the first line without a time
        self.largest = 0.0  # of the times, in size

    def add(self, rows: Rows) -> None:
        steps = steps_of(rows, self._last)
        self.conflicts += int(conflicts_of(rows, self._last, steps).sum())
        self._last = rows.part(slice(-1, None))
        largest = float(np.abs(rows.times).max())
        if np.isfinite(largest):
            self.largest = max(self.largest, largest)
        elif self.timeless is None:
            self.timeless = int(rows.lines[np.argmin(np.isfinite(rows.times))])
        steps = steps[np.isfinite(steps)]
        if len(steps):
            with np.errstate(over="ignore"):
                bins = steps.astype(np.float32).view(np.uint32) >> 16
            first, end = int(bins.min()), int(bins.max()) + 1
            alike = end == first + 1
            self._counts[first:end] += len(bins) if alike else np.bincount(bins - first)
            self._sums[first:end] += steps.sum() if alike else np.bincount(bins - first, steps)

    def summary(self) -> "StepSummary":
        filled = np.flatnonzero(self._counts)
        counts = self._counts[filled]
        return StepSummary(self._sums[filled] / counts, counts, self.largest)


class StepSummary:
    """The steps in the direction that most of them take."""

    def __init__(
        self, steps: NDArray[np.float64], counts: NDArray[np.int64], largest: float
    ) -> None:
        self.descending = bool(counts[steps < 0].sum() > counts[steps > 0].sum())
        steps = -steps if self.descending else steps
        self.total = int(counts.sum())
        self.zero = int(counts[steps == 0].sum())
        self.backward = int(counts[steps < 0].sum())
        self.forward = self.total - self.zero - self.backward
        order = np.argsort(steps[steps > 0])
        self._steps, self._counts = steps[steps > 0][order], counts[steps > 0][order]
        self._largest = largest
        self.usual = self.quantile(0.5) if self.forward else 0.0
        self.is_disordered = self.backward > max(2, self.total / 3)
        self.is_uneven = self.beyond(JITTER / 2) > max(2, self.forward / 3)

    @property
    def is_rough(self) -> bool:
        """Whether many steps are off by more than jitter, though by too little for a break."""
        return self.beyond(0.2) - self.beyond(JITTER) > max(2, self.forward / 10)

    def quantile(self, share: float) -> float:
        return float(self._steps[np.searchsorted(self._counts.cumsum(), share * self.forward)])

    def beyond(self, share: float) -> int:
        """How many forward steps differ from the usual one by that share of it, or more."""
        return int(self._counts[abs(self._steps / self.usual - 1) >= share].sum())

    def shortest(self) -> float:
        """Of the forward steps, apart from a few strays."""
        return self.quantile(min(0.25, 4 / self.forward))

    def near(self, step: float, within: float) -> int:
        return int(self._counts[abs(self._steps - step) < within].sum())

    def period(self) -> float:
        """The mean of the regular steps, with no more digits than the stamps support."""
        regular = abs(self._steps / self.usual - 1) < JITTER
        steps, counts = self._steps[regular], self._counts[regular]
        mean = float(np.average(steps, weights=counts))
        scatter = float(np.average(abs(steps - mean), weights=counts))
        # The errors of the stamps cancel in the sum of the steps, except at each run's ends.
        ends = 2 * (1 + self.total - counts.sum()) ** 0.5
        error = ends * (2 * scatter + np.spacing(self._largest)) / counts.sum()
        return rounded(mean, max(error, 1e-9 * mean))


def rounded(value: float, error: float) -> float:
    """The number of the fewest digits that is within `error`.

    >>> rounded(0.09999987, 1e-6), rounded(0.125, 1e-6)
    (0.1, 0.125)
    """
    shortened = (float(f"{value:.{digits}g}") for digits in range(1, 18))
    return next((short for short in shortened if abs(short - value) <= error), value)


def steps_of(rows: Rows, before: Rows | None) -> NDArray[np.float64]:
    """The time from the row before to each row. NaN at the start, and after a known break."""
    steps = np.empty(len(rows.times))
    with np.errstate(all="ignore"):
        steps[0] = rows.times[0] - before.times[-1] if before else np.nan
        np.subtract(rows.times[1:], rows.times[:-1], out=steps[1:])
    steps[rows.marks >= BREAK] = np.nan
    return steps


def keeps_one_step(steps: int, odd: int, in_runs: int) -> bool:
    """Whether a column's `odd` steps are only gaps. `in_runs` of them follow another odd one.

    Gaps are few and lie apart. A sum, such as the energy used, changes its step for a while.
    """
    return odd <= max(2, steps / 3) and in_runs <= max(2, odd / 3)


def unwrapped(pieces: Iterable[Rows], usual: float, span: float) -> Iterator[Rows]:
    """The times run on wherever a step falls short of the `usual` one by a counter's `span`."""
    last, wraps = None, np.zeros(1)
    for rows in pieces:
        wraps = wraps[-1] + (abs(steps_of(rows, last) + span - usual) < abs(usual) / 10).cumsum()
        last = rows
        yield rows._replace(times=rows.times + wraps * span)


def made_up(steps: NDArray[np.float64], usual: float) -> NDArray[np.bool_]:
    """The steps on both sides of a stamp that is late or early, though its neighbours are not."""
    pairs = (abs(steps[:-1] + steps[1:] - 2 * usual) < usual / 5) & (steps[:-1] * steps[1:] > 0)
    return np.convolve(pairs, [1, 1]) > 0 if len(pairs) else np.zeros(len(steps), bool)


def conflicts_of(rows: Rows, before: Rows | None, steps: NDArray[np.float64]) -> NDArray[np.bool_]:
    same: NDArray[np.bool_] = steps == 0
    if same.any():
        earlier = np.vstack([(before or rows).values[-1:], rows.values[:-1]])
        same &= (rows.values != earlier).any(axis=1)
    return same
