"""Short gaps: a few samples are lost, while the experiment goes on."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from nova.data.chunks import MISSING, Rows

# The most samples that a short gap has lost. In a longer one the inputs may have done anything,
# and a fresh initial state does less harm than a guess at them. See docs/figures.md.
SHORT_GAP = 5
# As a share of all the samples. With more lost, the time is rather a calendar, such as of weekdays.
MOST_LOST = 0.25
_WHOLE = 0.3  # of a period: how far jitter may take a gap from a whole number of them


def lost_in(steps: NDArray[np.float64], period: float) -> NDArray[np.uint8]:
    """The samples that each step has lost, or 0 if it is no short gap of whole periods.

    >>> lost_in(np.array([1, 2, 2.5, 4.1, 60, -3, np.nan]), 1).tolist()
    [0, 1, 0, 3, 0, 0, 0]
    """
    with np.errstate(all="ignore"):
        lost = np.round(steps / period) - 1
        is_short = (abs(steps / period - 1 - lost) < _WHOLE) & (lost > 0) & (lost <= SHORT_GAP)
    return np.where(is_short, lost, 0).astype(np.uint8)


def with_gaps_counted(pieces: Iterable[Rows], period: float) -> Iterator[Rows]:
    """Each mark of missing rows gains their number, if the gap is short."""
    last = np.nan
    for rows in pieces:
        marks = rows.marks
        if len(at := np.flatnonzero(marks == MISSING)):
            marks = marks.astype(np.uint8)
            marks[at] += lost_in(rows.times[at] - np.append(last, rows.times)[at], period)
        last = rows.times[-1]
        yield rows._replace(marks=marks)
