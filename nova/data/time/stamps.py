"""A column of dates, clock times or durations, read as seconds.

`forms.py` says what each digit of a stamp is worth, and numpy reads the digits.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from itertools import pairwise, product
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray

from nova.data.time.forms import (
    CYCLE,
    DATE,
    DAY,
    ENDLESS,
    FIELDS,
    HAS_ZONE,
    HOUR,
    NO_YEAR,
    SECONDS,
    TAG,
    Habits,
    form_of,
)

STAMP_BYTES = 64
_ZERO = ord("0")
_TO_SKELETON = bytes.maketrans(b"123456789", b"000000000")
_DATES_KEPT = 2_000
_DOTTED = re.compile(r"([01]?\d|2[0-3])\.([0-5]\d)\.([0-5]\d)(?:[.,]\d+)?")
# Where the year, month and day stand among a date's three numbers, and the year if it has none.
_Order = tuple[tuple[int, int, int], int]
_ORDERS = list(product([(0, 1, 2), (2, 1, 0), (2, 0, 1)], [2023, 2024]))
# One for each of the usual rules of summer time.
_REGIONS = (
    *("Europe/London", "Europe/Berlin", "Europe/Helsinki", "America/New_York"),
    *("America/Santiago", "Australia/Sydney", "Pacific/Auckland"),
)


class StampReader:
    """Reads one column's stamps in their order, which shows where midnight is passed."""

    def __init__(self, sample: Sequence[str], heading: str = "") -> None:
        counts = any(re.search(r":\d+:\d+:\d{3}$", cell) for cell in sample)
        minutes_first = bool(re.search(r"(?<![:a-z])m[a-z]*:s", heading))
        self._habits = Habits(minutes_first, counts, bool(re.match(r"t\b|time|date", heading)))
        self._is_dotted = _is_dotted_clock(sample)
        fields = self._fields(packed(sample))
        self.has_clock = bool((fields[:, CYCLE] > 0).any())
        self._dates = list(dict.fromkeys(int(d) for d in fields[:, DATE] if d > 0))
        self._take_order(_best_order(self._dates))
        valid = [written for written in self._dates if _day(written, self._order)]
        self.has_date = bool(np.isin(fields[:, DATE], valid).mean() > 0.9)
        self._step = self._cycle = 0.0
        self.rewind()
        steps = np.diff(self.seconds(packed(sample)))
        if len(moves := np.sort(steps[abs(steps) > 0])):
            self._step = float(moves[len(moves) // 2])
        # A tag is a date only if it changes at midnight, apart from a few gaps.
        self.has_tags = not self.has_date and bool(fields[:, [TAG, DATE]].any())
        self.is_understood = self._stray_tags <= max(1, len(sample) / 10)
        self.is_elapsed = not self.has_date and self._cycle == ENDLESS
        self.rewind()

    def rewind(self) -> None:
        self._last: float | None = None  # as it is written
        self._shift = 0.0  # what has been added to it
        self.clock_changes = 0  # to or from summer time
        self._tag, self._stray_tags = np.nan, 0

    def seconds(self, stamps: NDArray[np.bytes_]) -> NDArray[np.float64]:
        """NaN for a cell that is no such stamp."""
        fields = self._fields(stamps)
        seconds: NDArray[np.float64] = fields[:, SECONDS].copy()
        if self.has_date:
            starts = np.flatnonzero(np.diff(fields[:, DATE], prepend=-1))
            dates = [int(written) for written in fields[starts, DATE]]
            if len(self._dates) < _DATES_KEPT:
                self._dates = list(dict.fromkeys(self._dates + [d for d in dates if d]))
            days = np.array([_day(written, self._order) or np.nan for written in dates])
            seconds += np.repeat((days - self._origin) * DAY, np.diff(starts, append=len(stamps)))
            has_year = NO_YEAR not in _numbers(self._dates[0])
            self._cycle = ENDLESS if has_year else DAY * (365 + (self._order[1] % 4 == 0))
        else:
            seconds[fields[:, CYCLE] == 0] = np.nan
            # No clock shows 25:00, though some show 24:30.
            cycles = np.where(fields[:, HOUR] >= 25, ENDLESS, fields[:, CYCLE])
            self._cycle = float(cycles.max(initial=self._cycle))
        if (known := ~np.isnan(seconds)).any():
            written = seconds[known]
            steps = np.diff(written, prepend=written[0] if self._last is None else self._last)
            # Each step is taken the short way round the dial.
            shifts = -np.round(steps / self._cycle) * self._cycle
            if self.has_date and self._cycle == ENDLESS and not fields[:, HAS_ZONE].any():
                self._undo_summer_time(written, steps, shifts)
            elif not self.has_date:
                # A date that cannot be read is a tag too. Each new one is another day.
                tags = (fields[:, TAG] + fields[:, DATE])[known]
                stray = (abs(np.diff(tags, prepend=self._tag)) > 0) & (shifts == 0)
                shifts[stray] = np.copysign(DAY, self._step)
                self._tag, self._stray_tags = tags[-1], self._stray_tags + int(stray.sum())
            shifts = self._shift + shifts.cumsum()
            seconds[known] = written + shifts
            self._last, self._shift = float(written[-1]), float(shifts[-1])
        return seconds

    def _undo_summer_time(
        self, written: NDArray[np.float64], steps: NDArray[np.float64], shifts: NDArray[np.float64]
    ) -> None:
        """Where a step is off by an hour, at the very time when clocks were changed by as much."""
        off, origin = steps - self._step, datetime.fromordinal(self._origin or 1)
        for at in np.flatnonzero(abs(abs(off) - 3600) < min(abs(self._step), 3600) / 4).tolist():
            ends = [written[at] - steps[at], written[at]][:: 1 if self._step > 0 else -1]
            change = np.sign(off[at] * self._step) * 3600
            if _clocks_changed(*(origin + timedelta(seconds=each) for each in ends), by=change):
                shifts[at] = -np.sign(off[at]) * 3600
                self.clock_changes += 1

    def is_stamp(self, text: str) -> bool:
        """Whether it has the form of this column's stamps."""
        text = text.replace(".", ":", 2 * self._is_dotted)
        skeleton = text.encode(errors="replace")[:STAMP_BYTES].translate(_TO_SKELETON)
        weights = form_of(skeleton, self._habits).weights
        return bool(weights[:, DATE if self.has_date else SECONDS].any())

    def all_seconds(self, stamps: NDArray[np.bytes_]) -> NDArray[np.float64] | None:
        """None, with nothing changed, unless every cell is a stamp."""
        before = self._last, self._shift, self._tag, self.clock_changes
        seconds = self.seconds(stamps)
        if np.isnan(seconds).any():
            self._last, self._shift, self._tag, self.clock_changes = before
            return None
        return seconds

    def reconsider(self) -> bool:
        """Whether the dates seen since the sample call for another order of day and month."""
        order = _best_order(self._dates)
        if order == self._order or not self.has_date:
            return False
        self._take_order(order)
        return True

    def _take_order(self, order: _Order) -> None:
        self._order = order
        self._origin = next(filter(None, (_day(written, order) for written in self._dates)), 0)

    def _fields(self, stamps: NDArray[np.bytes_]) -> NDArray[np.float64]:
        if self._is_dotted and len(stamps):
            stamps = np.char.replace(stamps, b".", b":", 2).astype(stamps.dtype)
        return _fields(stamps, self._habits)


def packed(cells: Sequence[str]) -> NDArray[np.bytes_]:
    return np.array([cell.encode(errors="replace") for cell in cells], f"S{STAMP_BYTES}")


def _clocks_changed(earlier: datetime, later: datetime, *, by: float) -> bool:
    with suppress(ZoneInfoNotFoundError):  # a system may have no table of zones
        for zone in map(ZoneInfo, _REGIONS):
            before, after = zone.utcoffset(earlier), zone.utcoffset(later.replace(fold=1))
            if before is not None and after == before + timedelta(seconds=by):
                return True
    return False


def _numbers(written: int) -> tuple[int, int, int]:
    return written // 10**8, written // 10**4 % 10**4, written % 10**4


def _day(written: int, order: _Order) -> int:
    """The day's number, or 0 if there is no such date."""
    year, month, day = (_numbers(written)[place] for place in order[0])
    if year == NO_YEAR:
        year = order[1]
    if year < 100:
        year += 2000 if year < 69 else 1900  # as POSIX does
    try:
        return date(year, month, day).toordinal() if 1600 < year < 2700 else 0
    except ValueError:
        return 0


def _best_order(dates: list[int]) -> _Order:
    """01/02/03 is read in the way that makes the dates valid, evenly spaced and close together."""

    def faults(order: _Order) -> tuple[int, int, int]:
        days = [_day(written, order) for written in dates]
        steps = sorted(abs(b - a) for a, b in pairwise(filter(None, days)))
        if dates and NO_YEAR in _numbers(dates[0]):
            steps = sorted(min(step, 365 + (order[1] % 4 == 0) - step) for step in steps)
        usual = steps[len(steps) // 2] if steps else 0
        return days.count(0), sum(abs(step - usual) > 0.15 * usual for step in steps), sum(steps)

    return min(_ORDERS, key=faults)


def _is_dotted_clock(sample: Sequence[str]) -> bool:
    """12.30.05 is a clock time if, as dates, the stamps are not valid or are years apart."""
    found = list(filter(None, map(_DOTTED.fullmatch, sample)))
    if len(found) <= 0.9 * len(sample):
        return False
    dates = list(dict.fromkeys(int("{:0>4}{:0>4}{:0>4}".format(*each.groups())) for each in found))
    order = _best_order(dates)
    days = np.array([_day(written, order) for written in dates])
    return bool(np.mean(days == 0) > 0.1 or np.sum(abs(np.diff(days)) >= 365) > len(days) / 2)


def _fields(stamps: NDArray[np.bytes_], habits: Habits) -> NDArray[np.float64]:
    fields = _read(stamps, habits) if len(stamps) else None
    if fields is None:
        codes = stamps[:, None].view(np.uint8)
        skeletons = np.where(codes - np.uint8(_ZERO) < 10, np.uint8(_ZERO), codes).view(
            stamps.dtype
        )
        distinct, groups = np.unique(skeletons.ravel(), return_inverse=True)
        fields = np.zeros((len(stamps), len(FIELDS)))
        for group in range(len(distinct)):
            fields[groups == group] = _read(stamps[groups == group], habits)
    return fields


def _read(stamps: NDArray[np.bytes_], habits: Habits) -> NDArray[np.float64] | None:
    """None unless they have one skeleton."""
    first = bytes(stamps[0])
    codes = np.ascontiguousarray(stamps[:, None].view(np.uint8)[:, : len(first) + 1].T)
    low, high = codes.min(axis=1), codes.max(axis=1)
    if ((low != high) & ((low < _ZERO) | (high > _ZERO + 9))).any():
        return None
    weights, constants, has_half = form_of(first.translate(_TO_SKELETON), habits)
    # Most digits are the same throughout a block, and need reading only once.
    varying = np.flatnonzero((low != high)[: len(weights)])
    constants = constants + (low[: len(weights)] - float(_ZERO)) @ weights
    digits = (codes[varying] - low[varying, None]).astype(np.float64)
    fields: NDArray[np.float64] = (weights[varying].T @ digits + constants[:, None]).T
    if has_half:
        fields[:, SECONDS] -= (fields[:, HOUR] >= 12) * (DAY / 2)
    return fields
