"""Rows of numbers on their way from a file to a model."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# What stood between a row and the one before it, if anything.
LABEL = 1  # a line that is no sample: a break, unless the time runs on across it
BREAK = 2  # a new segment
MISSING = 3  # rows that are missing; MISSING + n once the time has shown a short gap of n samples


@dataclass(frozen=True)
class Chunk:
    values: NDArray[np.float64]  # one row for each sample; all finite
    lines: NDArray[np.int64]  # where each row stands in the file, from 1; see Table.place
    breaks: NDArray[np.bool_]  # true where a row follows a break or a gap; never the very first
    gaps: NDArray[np.intp] | None = None  # the samples lost before each row, in a short gap


class Rows(NamedTuple):
    values: NDArray[np.float64]
    lines: NDArray[np.int64]
    marks: NDArray[np.uint8]  # 0, or one of the marks above
    times: NDArray[np.float64]  # empty if no time is read; NaN where a row has none

    def part(self, which: slice | NDArray[np.bool_]) -> "Rows":
        times = self.times[which] if len(self.times) else self.times
        return Rows(self.values[which], self.lines[which], self.marks[which], times)


def lost_samples(marks: NDArray[np.uint8]) -> NDArray[np.intp]:
    return np.maximum(marks.astype(np.intp) - MISSING, 0)


def joined(pieces: Sequence[Rows]) -> Rows:
    if len(pieces) == 1:
        return pieces[0]
    return Rows._make(np.concatenate(field) for field in zip(*pieces, strict=True))


def regrouped(pieces: Iterable[Rows], size: int) -> Iterator[Rows]:
    """The same rows, `size` at a time. The last piece comes only once the source has ended."""
    held: list[Rows] = []
    count = 0
    for piece in pieces:
        held.append(piece)
        count += len(piece.lines)
        while count > size:
            rows = joined(held)
            yield rows.part(slice(size))
            held, count = [rows.part(slice(size, None))], count - size
    if count:
        yield joined(held)


def without(
    pieces: Iterable[Rows], is_missing: Callable[[Rows], NDArray[np.bool_]]
) -> Iterator[Rows]:
    """Leave out the missing rows, and mark each break that this makes."""
    carried = 0
    for rows in pieces:
        missing = is_missing(rows)
        kept = np.flatnonzero(~missing)
        # The last entry is for the next piece. A segment may begin with a row that is missing.
        marks = np.append(rows.marks[kept], np.uint8(0))
        following = np.searchsorted(kept, np.flatnonzero(missing))
        marks[following[marks[following] != BREAK]] = MISSING
        marks[following[rows.marks[missing] == BREAK]] = BREAK
        if carried and marks[0] != BREAK:
            marks[0] = carried
        carried = int(marks[-1])
        if len(kept):
            yield rows.part(~missing)._replace(marks=marks[:-1])
