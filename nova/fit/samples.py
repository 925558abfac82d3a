"""The columns of a fit, read pass after pass, in windows that overlap by a model's memory."""

import copy
import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import Array
from estimators.period import Period
from nova.data.table import Chunk, Table
from nova.errors import InputError
from nova.fit.request import FitRequest

# Given a label and a total, it opens a progress bar and yields the function that advances it.
Progress = Callable[[str, int | None], AbstractContextManager[Callable[[int], None]]]


def no_progress(_label: str, _total: int | None) -> AbstractContextManager[Callable[[int], None]]:
    return nullcontext(lambda _rows: None)


@dataclass(frozen=True)
class Window:
    """Samples of one experiment."""

    output: Array
    regressors: Array
    instruments: Array
    begins: bool  # whether it is the experiment's first window
    overlap: int  # how many samples at the start were in the window before
    first: int  # the number of the first sample in the record, from 0
    lines: NDArray[np.int64]


@dataclass(frozen=True)
class Extent:
    """What only a whole pass can tell."""

    rows: int
    period: Period | None


@dataclass(frozen=True)
class ColumnSummary:
    """Of the samples that a model was estimated from."""

    output: str
    regressors: list[str]
    means: dict[str, float]  # those that were removed
    offsets: Array  # the same for every column, and 0 if they were not
    rows: int
    experiments: int
    extent: Extent


class FitColumns:
    def __init__(self, table: Table, request: FitRequest, progress: Progress) -> None:
        self.table = table
        self.progress = progress
        self._in_time = request.is_dynamic
        output = table.column(request.output)
        regressors, instruments = (
            [] if wanted is None else table.columns(wanted)
            for wanted in (request.regressors, request.instruments)
        )
        self.output_name = table.names[output]
        if output in regressors + instruments:
            raise InputError(
                f"{self.output_name!r} is the output, so it cannot be a regressor or an "
                "instrument too; --arx brings in its past values"
            )
        self.regressor_names = [table.names[index] for index in regressors]
        self.instrument_count = len(instruments)
        if instruments and len(instruments) < len(regressors):
            raise InputError(
                f"{len(regressors)} regressors need as many --instruments, not "
                f"{len(instruments)}; a regressor that is free of noise can be its own"
            )
        self._indexes = [output, *regressors, *instruments]
        self.offsets = np.zeros(len(self._indexes))
        self.means: dict[str, float] = {}
        self.largest_output = 0.0  # in size, of those read so far
        self._start, self._stop = 0, math.inf
        self._extent: Extent | None = None
        self._experiments = 1

    @property
    def extent(self) -> Extent:
        """Of all the data, whichever part is in use. It takes a pass, unless one was made."""
        if self._extent is None:
            for _ in self._pieces("Reading"):
                pass
        assert self._extent is not None
        return self._extent

    @property
    def rows(self) -> int:
        return int(min(self.extent.rows, self._stop)) - self._start

    def summary(self) -> ColumnSummary:
        names = self.output_name, self.regressor_names
        return ColumnSummary(
            *names, self.means, self.offsets, self.rows, self._experiments, self.extent
        )

    def place(self, line: int) -> str:
        """Its file is named only if there are several."""
        return self.table.place(line).removeprefix(f"{self.table.name}, ")

    def part(self, start: int, stop: int) -> "FitColumns":
        """The samples from number `start` up to `stop`."""
        part = copy.copy(self)
        part._start, part._stop = start, stop
        return part

    def remove_means(self) -> None:
        count, means = 0, self.offsets
        for chunk in self._pieces("Finding the means"):
            # Taken from the first row, the mean of a constant column is exact.
            origin = means if count else chunk.values[0]
            count += len(chunk.values)
            means = origin + ((chunk.values - origin) / count).sum(axis=0)
        self.offsets = means
        names = [self.table.names[index] for index in self._indexes]
        self.means = dict(zip(names, means.tolist(), strict=True))

    def first_rows(self, most: int) -> tuple[Array, Array, Array, NDArray[np.bool_]]:
        """The output, the regressors, the instruments, and where experiments begin."""
        chunks, count = [], 0
        for chunk in self._pieces("Reading"):
            chunks.append(chunk)
            count += len(chunk.lines)
            if count >= most:
                break
        values = np.concatenate([chunk.values for chunk in chunks])[:most]
        return *self._columns(values), np.concatenate([chunk.breaks for chunk in chunks])[:most]

    def windows(self, label: str, history: int, lead: int = 0) -> Iterator[Window]:
        """Each has more than `history` samples, and starts with the last `history` before it.

        An experiment's first window has at least `lead` samples, or else all of them.
        """
        values: Array = np.empty((0, len(self._indexes)))
        lines: NDArray[np.int64] = np.empty(0, dtype=np.int64)
        first, begins, longest, experiments = self._start, True, 0, 0
        for new_values, new_lines, ends in self._runs(label):
            values, lines = np.vstack([values, new_values]), np.concatenate([lines, new_lines])
            longest = max(longest, len(values))
            done = len(values) - history
            if done > 0 and (ends or not begins or len(values) >= lead):
                yield Window(*self._columns(values), begins, 0 if begins else history, first, lines)
                values, lines, first, begins = values[done:], lines[done:], first + done, False
            if ends and (len(values) or not begins):
                values, lines, first, begins = values[:0], lines[:0], first + len(lines), True
                experiments += 1
        self._experiments = experiments
        if longest <= history:
            subject = "it" if experiments == 1 else f"the longest of {experiments:,} experiments"
            raise InputError(
                f"{self.table.name}: too few rows: {subject} has {longest:,}, and the model looks "
                f"back {history:,} before its first equation"
            )

    def window(self, values: Array, lines: NDArray[np.int64], *, begins: bool) -> Window:
        """Of rows that have just arrived, for a recursion that keeps its own history."""
        return Window(*self._columns(values), begins, 0, 0, lines)

    def _columns(self, values: Array) -> tuple[Array, Array, Array]:
        split = 1 + len(self.regressor_names)
        return values[:, 0], values[:, 1:split], values[:, split:]

    def _runs(self, label: str) -> Iterator[tuple[Array, NDArray[np.int64], bool]]:
        """Pieces that lie within one experiment, and whether each is its last. One may be empty."""
        for chunk in self._pieces(label):
            start = 0
            for stop in np.flatnonzero(chunk.breaks):
                yield chunk.values[start:stop], chunk.lines[start:stop], True
                start = int(stop)
            yield chunk.values[start:], chunk.lines[start:], False
        yield np.empty((0, len(self._indexes))), np.empty(0, dtype=np.int64), True

    def _pieces(self, label: str) -> Iterator[Chunk]:
        table, rows = self.table, 0
        with self.progress(label, table.estimated_rows) as advance:
            for chunk in table.chunks(self._indexes, in_time=self._in_time):
                count = len(chunk.lines)
                used = slice(max(self._start - rows, 0), int(min(max(self._stop - rows, 0), count)))
                breaks = chunk.breaks & self._in_time
                rows += count
                if len(values := chunk.values[used] - self.offsets):
                    self.largest_output = max(self.largest_output, float(abs(values[:, 0]).max()))
                    yield Chunk(values, chunk.lines[used], breaks[used])
                advance(count)
        self._extent = Extent(rows, table.period)
