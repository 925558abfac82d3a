"""Rows of numbers on their way from a file to a model."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# What stood between a row and the one before it, if anything.
LABEL = 1  # a line that is no sample: a break, unless the time runs on across it
BREAK = 2  # a new segment, or a row that is missing


@dataclass(frozen=True)
class Chunk:
    values: NDArray[np.float64]  # one row for each sample; all finite
    lines: NDArray[np.int64]  # where each row stands in the file, from 1; see Table.place
    breaks: NDArray[np.bool_]  # true where a row begins a new experiment; never the very first


class Rows(NamedTuple):
    values: NDArray[np.float64]
    lines: NDArray[np.int64]
    marks: NDArray[np.uint8]  # 0, LABEL or BREAK
    times: NDArray[np.float64]  # empty if no time is read; NaN where a row has none

    def part(self, which: slice | NDArray[np.bool_]) -> "Rows":
        times = self.times[which] if len(self.times) else self.times
        return Rows(self.values[which], self.lines[which], self.marks[which], times)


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
    lost = False
    for rows in pieces:
        missing = is_missing(rows)
        marks = np.where(np.append(lost, missing[:-1]), BREAK, rows.marks).astype(np.uint8)
        lost = bool(missing[-1])
        if not missing.all():
            yield rows._replace(marks=marks).part(~missing)
