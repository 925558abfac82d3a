"""Samples at uneven times, interpolated along straight lines onto even ones."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from nova.data.chunks import BREAK, Rows, joined

_ROWS_AT_ONCE = 8_192
_ROUNDING = 1e-6  # of a step: a grid point this near to the last sample is still taken


def resampled(pieces: Iterable[Rows], step: float) -> Iterator[Rows]:
    """Each experiment's grid starts at its first sample. A row gets the line at or before it."""
    last: Rows | None = None
    origin, done = 0.0, 0
    for piece in pieces:
        edges = sorted({0, *np.flatnonzero(piece.marks).tolist()})
        for start, end in zip(edges, [*edges[1:], len(piece.lines)], strict=True):
            rows = piece.part(slice(start, end))
            if last is None or rows.marks[0]:
                origin, done = float(rows.times[0]), 0
            else:
                rows = joined([last, rows])
            last = rows.part(slice(-1, None))
            places = (rows.times - origin) / step
            count = math.floor(places[-1] + _ROUNDING) + 1
            for first in range(done, count, _ROWS_AT_ONCE):
                grid = np.arange(first, min(first + _ROWS_AT_ONCE, count))
                values = np.column_stack([np.interp(grid, places, each) for each in rows.values.T])
                lines = rows.lines[np.searchsorted(places, grid + _ROUNDING, "right") - 1]
                marks = np.where(grid == 0, BREAK, 0).astype(np.uint8)
                yield Rows(values, lines, marks, origin + step * grid)
            done = count
