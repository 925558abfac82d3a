"""The record that a model is made from: outputs and inputs by name, a period, and experiments.

Its rows are parsed once and wait in a temporary file, so any number of passes takes little memory.
"""

import copy
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimators.period import Period
from nova.data.chunks import MISSING, Chunk, Rows, lost_samples
from nova.data.store import RowStore
from nova.data.table import Table, chunk_rows
from nova.data.time.gaps import MOST_LOST
from nova.errors import InputError
from nova.text import counted

# Given a label and a total, it opens a progress bar and yields the function that advances it.
Progress = Callable[[str, int | None], AbstractContextManager[Callable[[int], None]]]


def no_progress(_label: str, _total: int | None) -> AbstractContextManager[Callable[[int], None]]:
    return nullcontext(lambda _rows: None)


class Window(NamedTuple):
    """Rows of one experiment."""

    outputs: NDArray[np.float64]
    inputs: NDArray[np.float64]
    others: NDArray[np.float64]
    lines: NDArray[np.int64]
    first: int  # the number of the first row in the record, from 0
    begins: bool  # whether it is the experiment's first window
    gaps: NDArray[np.intp]  # the samples lost before each row

    @property
    def y(self) -> NDArray[np.float64]:
        """For a model of one output."""
        return self.outputs[:, 0]

    def runs(self, history: int) -> Iterator[tuple[slice, "Window"]]:
        """Its unbroken parts of more than `history` rows, each with its place in the window."""
        for start, stop in pairwise(np.union1d(np.flatnonzero(self.gaps), [0, len(self.gaps)])):
            if stop - start > history:
                part, begins = slice(start, stop), self.begins or bool(self.gaps[start])
                columns = self.outputs[part], self.inputs[part], self.others[part], self.lines[part]
                yield part, Window(*columns, self.first + start, begins, self.gaps[part])


class Record:
    """A row has the outputs, the inputs and then any others, such as instruments or variances.

    The three are given as columns of `table`. Unless the rows are `in_time`, they come as they
    were written, and are all one experiment.

    No equation spans one of the `breaks`. Those that are only short `gaps` begin no experiment, so
    a simulation runs on across them.
    """

    def __init__(
        self,
        table: Table,
        outputs: Sequence[int],
        inputs: Sequence[int],
        others: Sequence[int] = (),
        *,
        in_time: bool = True,
        progress: Progress = no_progress,
    ) -> None:
        self.table, self.name, self.progress = table, table.name, progress
        self.columns = [*outputs, *inputs, *others]
        self.outputs, self.inputs, self.others = (
            tuple(table.names[index] for index in group) for group in (outputs, inputs, others)
        )
        self.offsets = np.zeros(len(self.columns))  # taken from each row as it is read
        self._period: Period | None = None
        self._in_time = in_time
        self._clear()

    def _clear(self) -> None:
        self.store = RowStore()
        self.start = self.stop = 0  # the rows in use
        self.breaks = array("q")  # the rows that begin an unbroken run, after the first
        self.gaps: dict[int, int] = {}  # for some of those, the samples that were lost before them
        self._bridges_gaps = True  # until too many samples prove to be lost

    @property
    def period(self) -> Period | None:
        return self._period or self.table.period

    @property
    def overrules_time(self) -> bool:
        """Whether a user's period differs from the data's."""
        own = self.table.period
        return bool(own and self.period and not own.agrees_with(self.period))

    def take_period(self, given: Period) -> None:
        """A user's period overrules the data's."""
        self.table.check_period(given)
        self._period = given.with_unit_of(self.table.period)

    @property
    def count(self) -> int:
        return self.stop - self.start

    @property
    def experiments(self) -> int:
        return self.runs - len(self.gaps)

    @property
    def runs(self) -> int:
        return len(self.breaks) + 1 if self.count else 0

    @property
    def starts(self) -> list[int]:
        """The rows that begin an experiment, after the first."""
        return [row for row in self.breaks if row not in self.gaps]

    def load(
        self,
        check: Callable[[Chunk], None] = lambda _chunk: None,
        chunks: Iterable[Chunk] | None = None,
    ) -> "Record":
        """Take all the rows of the table, or else these chunks, in place of any that it has."""
        self._clear()
        with self.progress("Reading", self.table.estimated_rows) as advance:
            for chunk in chunks or self.table.chunks(self.columns, in_time=self._in_time):
                check(chunk)
                self.add(chunk)
                advance(len(chunk.lines))
        if lost := sum(self.gaps.values()):
            text = f"{counted(len(self.gaps), 'short gap')} lost {lost:,} of the "
            text += f"{self.count + lost:,} samples"
            if lost > MOST_LOST * (self.count + lost):
                self.gaps, self._bridges_gaps = {}, False
                text += ". That is too many to simulate across, so each begins a new experiment"
            else:
                text += ". A simulation runs on across a gap, with each input on a straight line "
                text += "between its values on either side; no equation uses a lost sample"
            self.table.note("lost", text)
        return self

    def add(self, chunk: Chunk) -> None:
        breaks = chunk.breaks & self._in_time
        breaks[0] &= self.stop > 0
        marks = breaks.astype(np.uint8)
        if chunk.gaps is not None:
            at = np.flatnonzero(chunk.gaps * breaks)
            marks[at] = MISSING + chunk.gaps[at]
            self.gaps.update(zip((self.stop + at).tolist(), chunk.gaps[at].tolist(), strict=True))
        self.store.add(Rows(chunk.values, chunk.lines, marks, np.empty(0)))
        self.breaks.extend((self.stop + np.flatnonzero(breaks)).tolist())
        self.stop += len(breaks)

    def part(self, start: int, stop: int) -> "Record":
        """Its rows keep their numbers."""
        part = copy.copy(self)
        part.start, part.stop = start, stop
        part.breaks = self.breaks[bisect_right(self.breaks, start) : bisect_left(self.breaks, stop)]
        part.gaps = {row: lost for row, lost in self.gaps.items() if start < row < stop}
        return part

    def read(self, start: int, stop: int) -> Chunk:
        rows = self.store.read(start, min(stop, self.stop))
        gaps = lost_samples(rows.marks) * self._bridges_gaps
        return Chunk(rows.values - self.offsets, rows.lines, rows.marks > 0, gaps)

    def chunks(self, start: int | None = None) -> Iterator[Chunk]:
        start = self.start if start is None else start
        if start < self.stop:
            for bounds in pairwise(chain([start], self._ends(start, self.stop))):
                yield self.read(*bounds)

    def window(self, start: int, stop: int, *, begins: bool = True) -> Window:
        chunk, first = self.read(start, stop), len(self.outputs)
        outputs, inputs, others = np.split(chunk.values, [first, first + len(self.inputs)], axis=1)
        assert chunk.gaps is not None
        return Window(outputs, inputs, others, chunk.lines, start, begins, chunk.gaps)

    def windows(
        self, label: str, history: int, lead: int = 0, *, with_gaps: bool = False
    ) -> Iterator[Window]:
        """Each has more than `history` rows, and starts with the last `history` before it.

        An experiment's first window has at least `lead` rows, or else all of them. Unless it is
        to come `with_gaps`, each unbroken run counts as an experiment.
        """
        bounds = [self.start, *(self.starts if with_gaps else self.breaks), self.stop]
        if (longest := int(np.diff(bounds).max())) <= history:
            many, kind, remedy = len(bounds) - 1, "experiments", ""
            if self.gaps and not with_gaps:
                kind, remedy = "runs", "; for a linear model, --method oe simulates across the gaps"
            subject = "it" if many == 1 else f"the longest of {many:,} {kind}"
            raise InputError(
                f"{self.name}: too few rows: {subject} has {longest:,}, and the model looks "
                f"back {history:,} before its first equation{remedy}"
            )
        with self.progress(label, self.count) as advance:
            for start, stop in pairwise(bounds):
                first = start
                for end in self._ends(start, stop):
                    if end - first > history and (end == stop or end - start >= lead):
                        yield self.window(first, end, begins=first == start)
                        advance(end - history - first)
                        first = end - history

    def means(self) -> NDArray[np.float64]:
        count, means = 0, self.offsets
        for chunk in self.chunks():
            # Taken from the first row, the mean of a constant column is exact.
            origin = means if count else chunk.values[0]
            count += len(chunk.values)
            means = origin + ((chunk.values - origin) / count).sum(axis=0)
        return means

    def _ends(self, start: int, stop: int) -> Iterator[int]:
        """Pieces end at fixed rows, so the rounding in a sum does not depend on how they came."""
        size = chunk_rows(len(self.columns))
        return chain(range(start - start % size + size, stop, size), [stop])
