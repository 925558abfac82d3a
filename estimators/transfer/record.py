"""The samples of one or more experiments, laid end to end."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import Array, as_count
from estimators.recurrence import all_pole

Indexes = NDArray[np.intp]
# What the inputs are taken to have been before an experiment began, which a delay makes matter.
Before = Literal["first", "zero", "mean"]
_MOST_KEPT = 250_000  # values of delayed inputs


@dataclass(frozen=True, eq=False)
class Measurements:
    """`rows` are the samples whose output is fitted. The others only supply past inputs."""

    output: Array
    inputs: Array  # a row for each input
    first: Indexes  # for each sample, the index of the first of its experiment
    rows: Indexes
    before: Before = "first"
    origin: Array | None = None  # what was subtracted from the output, and from each input
    high_pass: int | None = None  # of the errors; see `filtered`

    @classmethod
    def of(cls, y: Array, u: Array, breaks: NDArray[np.bool_]) -> "Measurements":
        """`u` has a column for each input, and `breaks` marks where an experiment begins."""
        indexes = np.arange(len(y))
        first = np.maximum.accumulate(np.where(breaks, indexes, 0))
        return cls(y, np.ascontiguousarray(u.T), first, indexes)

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
        """With every sample among its rows."""
        return replace(self, rows=np.arange(len(self.output)))

    def skipping(self, count: int) -> "Measurements":
        """Without the first `count` rows of each experiment."""
        return replace(self, rows=self.rows[self.positions >= count])

    def head(self, count: int) -> "Measurements":
        """Its first `count` samples."""
        inputs, rows = self.inputs[:, :count], self.rows[self.rows < count]
        output, first = self.output[:count], self.first[:count]
        return replace(self, output=output, inputs=inputs, first=first, rows=rows)

    def pieces(self) -> list[slice]:
        """Each experiment's share of the rows."""
        return [slice(*pair) for pair in zip(self.bounds[:-1], self.bounds[1:], strict=True)]

    def samples(self) -> list[tuple[Array, Array]]:
        """Each experiment's y and u, with a column for each input."""
        return [(self.y[piece], self.inputs[:, self.rows[piece]].T) for piece in self.pieces()]

    def excerpt(self, most: int) -> "Measurements":
        """The stretch of `most` rows in which the output moves most."""
        if len(self) <= most:
            return self
        starts = [*range(0, len(self) - most, most // 2), len(self) - most]
        start = max(starts, key=lambda start: self.y[start : start + most].std())
        rows = self.rows[start : start + most]
        low, high = max(self.first[rows[0]], rows[0] - most), rows[-1] + 1
        first = np.maximum(self.first[low:high] - low, 0)
        output, inputs = self.output[low:high], self.inputs[:, low:high]
        return replace(self, output=output, inputs=inputs, first=first, rows=rows - low)


def break_marks(breaks: Sequence[int], count: int) -> NDArray[np.bool_]:
    """From the indexes at which a caller's experiments begin."""
    marks = np.zeros(count, bool)
    marks[[as_count("a break", index, at_least=0, at_most=count - 1) for index in breaks]] = True
    return marks
