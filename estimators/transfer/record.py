"""The samples of one or more experiments, laid end to end."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import Array, as_count
from estimators.recurrence import all_pole

Indexes = NDArray[np.intp]
# What the inputs are taken to have been before an experiment began, which a delay makes matter.
Before = Literal["first", "zero", "mean"]
_MOST_KEPT = 250_000  # values of delayed inputs
_LONGEST_GAP = 1000  # samples; it bounds the memory that a caller's gaps take


class ShortExperimentsError(ValueError):
    """The rows would do, if they were one experiment."""


@dataclass(frozen=True, eq=False)
class Measurements:
    """`rows` are the samples whose output is fitted. The others only supply past inputs.

    A sample that was `lost` is never among the rows. Its values lie on a straight line between its
    neighbours'. A simulation runs over the `span`, and is then `sampled` at the rows.
    """

    output: Array
    inputs: Array  # a row for each input
    first: Indexes  # for each sample, the index of the first of its experiment
    rows: Indexes
    before: Before = "first"
    origin: Array | None = None  # what was subtracted from the output, and from each input
    high_pass: int | None = None  # of the errors; see `filtered`
    lost: NDArray[np.bool_] | None = None  # for each sample, unless none was

    @classmethod
    def of(
        cls, y: Array, u: Array, breaks: NDArray[np.bool_], gaps: Indexes | None = None
    ) -> "Measurements":
        """`u` has a column for each input, and `breaks` marks where an experiment begins.

        `gaps` counts the samples that were lost before each row.
        """
        rows = np.arange(len(y)) if gaps is None else places(gaps)
        y, u = bridged(y, rows), bridged(u.T, rows)
        first, lost = np.zeros(len(y), np.intp), np.ones(len(y), bool)
        first[rows[breaks]], lost[rows] = rows[breaks], False
        record = cls(y, np.ascontiguousarray(u), np.maximum.accumulate(first), rows)
        return replace(record, lost=lost) if lost.any() else record

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def y(self) -> Array:
        return self.output[self.rows]

    @cached_property
    def positions(self) -> Indexes:
        """How many samples of its experiment come before each row."""
        return self.rows - self.first[self.rows]

    @cached_property
    def bounds(self) -> Indexes:
        """Where each experiment begins among the rows, and where the last ends."""
        starts = np.flatnonzero(np.diff(self.first[self.rows], prepend=-1))
        return np.append(starts, len(self))

    @property
    def experiments(self) -> int:
        return len(self.bounds) - 1

    @cached_property
    def longest(self) -> int:
        return int(np.diff(self.bounds).max(initial=0))

    @property
    def span(self) -> "Measurements":
        """With the lost samples between its rows taken as rows too."""
        return self if self.lost is None else self._span

    @cached_property
    def _span(self) -> "Measurements":
        ends = zip(self.rows[self.bounds[:-1]], self.rows[self.bounds[1:] - 1], strict=True)
        rows = [np.arange(first, last + 1) for first, last in ends]
        return replace(self, rows=np.concatenate([self.rows[:0], *rows]), lost=None)

    @cached_property
    def places(self) -> Indexes:
        """Of its rows among those of the `span`."""
        return np.searchsorted(self.span.rows, self.rows)

    def sampled(self, signals: Array) -> Array:
        """Signals over the `span`, without the lost samples."""
        return signals if self.lost is None else signals.take(self.places, axis=-1)

    def intact(self, history: int) -> "Measurements":
        """Without the rows whose equation, looking back so far, needs a lost sample."""
        if self.lost is None:
            return self
        counts = np.append(0, self.lost.cumsum())
        earliest = self.rows - np.minimum(history, self.positions)
        return replace(self, rows=self.rows[counts[self.rows] == counts[earliest]])

    def equations(self, history: int) -> "Measurements":
        """The rows that follow `history` measured samples."""
        return self.skipping(history).intact(history)

    @cached_property
    def centred(self) -> "Measurements":
        """Less its means, which would cost digits."""
        signals = np.vstack([self.output, self.inputs])
        # Taken from the first sample, the mean of a constant signal is exact.
        origin = signals[:, 0] + (signals - signals[:, :1]).mean(axis=1)
        signals -= origin[:, None]
        return replace(self, output=signals[0], inputs=signals[1:], origin=origin)

    def delayed(self, index: int, lag: int) -> Array:
        """An input, `lag` samples before each row."""
        if (index, lag) in self._delayed:
            return self._delayed[index, lag]
        signal = self.inputs[index]
        values: Array = signal[self.rows - np.minimum(lag, self.positions)]
        if self.before == "zero":
            values[self.positions < lag] = 0 if self.origin is None else -self.origin[1 + index]
        elif self.before == "mean":
            values[self.positions < lag] = signal.mean()
        values.flags.writeable = False
        if (len(self._delayed) + 1) * len(self) <= _MOST_KEPT:
            self._delayed[index, lag] = values
        return values

    @cached_property
    def _delayed(self) -> dict[tuple[int, int], Array]:
        """A search asks for the same few many times."""
        return {}

    def filtered(self, signals: Array) -> Array:
        """A copy of each row. With `high_pass` = N, it is less its running mean of about N samples.

        That is the filter (1 − q⁻¹) / (1 − (1 − 1/N) q⁻¹) from rest, against drift (Ljung, System
        Identification, 14.1). Its determinant is 1, so sums of squares compare as likelihoods do.
        """
        steps = signals.copy()
        if self.high_pass:
            steps[:, 1:] -= signals[:, :-1]
            steps[:, self.bounds[:-1]] = signals[:, self.bounds[:-1]]
            all_pole(np.array([1 / self.high_pass - 1]), steps, self.bounds)
        return steps

    def unfiltered(self, signal: Array) -> Array:
        if not self.high_pass:
            return signal
        sums = signal[None].copy()
        all_pole(np.array([-1.0]), sums, self.bounds)
        return np.asarray(signal + (sums[0] - signal) / self.high_pass)

    @property
    def whole(self) -> "Measurements":
        """With every measured sample among its rows."""
        rows = np.arange(len(self.output))
        return replace(self, rows=rows if self.lost is None else rows[~self.lost])

    def skipping(self, count: int) -> "Measurements":
        """Without the first `count` rows of each experiment."""
        return replace(self, rows=self.rows[self.positions >= count])

    def head(self, count: int) -> "Measurements":
        """Its first `count` samples."""
        return self._cut(0, count, self.rows[self.rows < count])

    def pieces(self) -> list[slice]:
        """Each experiment's share of the rows."""
        return [slice(*pair) for pair in zip(self.bounds[:-1], self.bounds[1:], strict=True)]

    def samples(self) -> list[tuple[Array, Array]]:
        """The y and u of each unbroken run, with a column for each input."""
        bounds = np.union1d(self.bounds, 1 + np.flatnonzero(np.diff(self.rows) > 1))
        return [(self.y[a:b], self.inputs[:, self.rows[a:b]].T) for a, b in pairwise(bounds)]

    def excerpt(self, most: int) -> "Measurements":
        """The stretch of `most` rows in which the output moves most."""
        if len(self) <= most:
            return self
        starts = [*range(0, len(self) - most, most // 2), len(self) - most]
        start = max(starts, key=lambda start: self.y[start : start + most].std())
        rows = self.rows[start : start + most]
        return self._cut(max(self.first[rows[0]], rows[0] - most), rows[-1] + 1, rows)

    def _cut(self, low: int, high: int, rows: Indexes) -> "Measurements":
        lost = None if self.lost is None else self.lost[low:high]
        first = np.maximum(self.first[low:high] - low, 0)
        output, inputs = self.output[low:high], self.inputs[:, low:high]
        return replace(self, output=output, inputs=inputs, first=first, rows=rows - low, lost=lost)


def places(gaps: Indexes) -> Indexes:
    """Each row's number of periods from the first, given the samples lost before each.

    >>> places(np.array([0, 0, 2, 0])).tolist()
    [0, 1, 4, 5]
    """
    return np.asarray(np.arange(len(gaps)) + gaps.cumsum() - gaps[:1])


def bridged(signals: Array, places: Indexes) -> Array:
    """Signals that were measured at those `places`, with straight lines across the gaps.

    That suits a smooth signal, and is the mean course of a held one that may have stepped at any
    time in the gap. To hold the last value would lengthen the dead time.
    """
    if not len(places) or places[-1] < len(places):
        return signals
    every = np.arange(places[-1] + 1)
    lines = [np.interp(every, places, each) for each in np.atleast_2d(signals)]
    return np.reshape(lines, (*signals.shape[:-1], len(every)))


def gap_counts(gaps: Mapping[int, int] | None, breaks: NDArray[np.bool_]) -> Indexes:
    """From a caller's indexes of the rows that follow a gap, each with the samples lost there."""
    if not isinstance(gaps, Mapping | None):
        raise ValueError(f"gaps must map indexes to numbers of lost samples, not {gaps!r:.40}")
    counts = np.zeros(len(breaks), np.intp)
    for index, lost in (gaps or {}).items():
        row = as_count("a gap's index", index, at_most=len(breaks) - 1)
        counts[row] = as_count("a gap's length", lost, at_least=0, at_most=_LONGEST_GAP)
    return counts * ~breaks


def break_marks(breaks: Sequence[int], count: int) -> NDArray[np.bool_]:
    """From the indexes at which a caller's experiments begin."""
    marks = np.zeros(count, bool)
    marks[[as_count("a break", index, at_least=0, at_most=count - 1) for index in breaks]] = True
    return marks


def estimation_rows(count: int, held_back: float) -> int:
    stop = int(count * (1 - held_back) + 1e-9)
    if not 2 <= stop <= count - 2:
        raise ValueError(f"holding back {held_back:g} of {count:,} rows leaves too few on one side")
    return stop
