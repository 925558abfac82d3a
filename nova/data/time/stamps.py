"""Dates and clock times, read as seconds.

Stamps that differ only in their digits share a skeleton, such as 0000-00-00 00:00. Each skeleton
is parsed once, and numpy reads the digits at the places that it gives.
"""

import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from estimators.period import SECONDS_IN

STAMP_BYTES = 48
_ENDLESS = 1e30  # the cycle of a time such as 0.5s, which never starts again
_DAY = 86_400
_ZERO = ord("0")
_TO_SKELETON = bytes.maketrans(b"123456789", b"000000000")
_DATES_KEPT = 2_000
_MONTH = re.compile(r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec")
_MONTHS = _MONTH.pattern.split("|")
_CLOCK = re.compile(
    r"(?P<h>0+):(?P<m>00?)(?::(?P<s>00?)(?::(?=000))?)?(?:[.,]?(?P<f>0+))?"
    r"(?: ?(?P<half>[ap])\.? ?m\b)?(?: ?(?:utc|gmt)?(?P<sign>[-+])(?P<zh>00):?(?P<zm>00)?$)?"
)
_LETTERED = re.compile(r"(?P<h>0+)h *(?P<m>00?)m(?:in)? *(?P<s>00?)(?:[.,](?P<f>0+))?s")
_DOTTED = re.compile(r"([01]?\d|2[0-3])\.([0-5]\d)\.([0-5]\d)(?:[.,]\d+)?")
_ELAPSED = re.compile(r"([-+]?)(0+)(?:[.,](0+))? ?(ns|us|ms|s|sec|min|h)")
_COMPACT = re.compile(r"(0000)(00)(00)(?:[-t_ ]?(00)(00)(00)?(?:\.(0+))?z?)?")
# Where the year, month and day stand among a date's three numbers.
_ORDERS = ((0, 1, 2), (2, 1, 0), (2, 0, 1))
# The columns of what `_fields` returns. A date is its three numbers as written: AAAABBBBCCCC.
_DATE, _SECONDS, _CYCLE, _HOUR = range(4)


class StampReader:
    """Reads one column's stamps in their order, which shows where midnight is passed."""

    def __init__(self, sample: Sequence[str], minutes_first: bool = False) -> None:
        self._minutes_first = minutes_first  # whether 12:30 is minutes and seconds
        self._is_dotted = _is_dotted_clock(sample)
        fields = self._fields(packed(sample))
        self.is_elapsed = bool((fields[:, _CYCLE] == _ENDLESS).any())
        self.has_clock = bool((fields[:, _CYCLE] > 0).any())
        self._dates = list(dict.fromkeys(int(d) for d in fields[:, _DATE] if d > 0))
        self._order = _best_order(self._dates)
        known = {written for written in self._dates if _day(written, self._order)}
        # A date that cannot be read, such as one with a month's foreign name, leaves the clock.
        self.has_date = np.mean([written in known for written in fields[:, _DATE].tolist()]) > 0.9
        self._origin = _day(min(known), self._order) if known else 0
        self.rewind()

    def rewind(self) -> None:
        self._last: float | None = None

    def seconds(self, stamps: NDArray[np.bytes_]) -> NDArray[np.float64]:
        """NaN for a cell that is no such stamp."""
        fields = self._fields(stamps)
        seconds: NDArray[np.float64] = fields[:, _SECONDS].copy()
        if self.has_date:
            starts = np.flatnonzero(np.diff(fields[:, _DATE], prepend=-1))
            dates = [int(written) for written in fields[starts, _DATE]]
            if len(self._dates) < _DATES_KEPT:
                self._dates = list(dict.fromkeys(self._dates + [d for d in dates if d]))
            days = np.array([_day(written, self._order) or np.nan for written in dates])
            lengths = np.diff(starts, append=len(stamps))
            seconds += np.repeat((days - self._origin) * _DAY, lengths)
            return seconds
        known = fields[:, _CYCLE] > 0
        seconds[~known] = np.nan
        if known.any():
            cycle, clock = fields[known, _CYCLE].max(), seconds[known]
            before = clock[0] if self._last is None else self._last
            # Each step is taken the short way round the dial.
            turns = -np.round(np.diff(clock, prepend=before) / cycle).cumsum()
            seconds[known] = clock + cycle * turns
            self._last = float(seconds[known][-1])
        return seconds

    def is_stamp(self, text: str) -> bool:
        """Whether it has the form of this column's stamps."""
        text = text.replace(".", ":", 2 * self._is_dotted)
        skeleton = text.encode(errors="replace")[:STAMP_BYTES].translate(_TO_SKELETON)
        weights, _, _ = _weights(skeleton, self._minutes_first)
        return bool(weights[:, _DATE if self.has_date else _SECONDS].any())

    def all_seconds(self, stamps: NDArray[np.bytes_]) -> NDArray[np.float64] | None:
        """None, with nothing changed, unless every cell is a stamp."""
        last = self._last
        seconds = self.seconds(stamps)
        if np.isnan(seconds).any():
            self._last = last
            return None
        return seconds

    def reconsider(self) -> bool:
        """Whether the dates seen since the sample call for another order of day and month."""
        order = _best_order(self._dates)
        if order == self._order or not self.has_date:
            return False
        self._order, self._origin = order, _day(self._dates[0], order)
        return True

    def _fields(self, stamps: NDArray[np.bytes_]) -> NDArray[np.float64]:
        if self._is_dotted and len(stamps):
            stamps = np.char.replace(stamps, b".", b":", 2).astype(stamps.dtype)
        return _fields(stamps, self._minutes_first)


def packed(cells: Sequence[str]) -> NDArray[np.bytes_]:
    return np.array([cell.encode(errors="replace") for cell in cells], f"S{STAMP_BYTES}")


def _day(written: int, order: tuple[int, int, int]) -> int:
    """The day's number, or 0 if there is no such date."""
    numbers = written // 10**8, written // 10**4 % 10**4, written % 10**4
    year, month, day = (numbers[place] for place in order)
    if year < 100:
        year += 2000 if year < 69 else 1900  # as POSIX does
    try:
        return date(year, month, day).toordinal() if 1600 < year < 2200 else 0
    except ValueError:
        return 0


def _best_order(dates: list[int]) -> tuple[int, int, int]:
    """01/02/03 is read in the way that makes the dates valid, evenly spaced and close together."""

    def faults(order: tuple[int, int, int]) -> tuple[int, int, int]:
        days = [_day(written, order) for written in dates]
        steps = sorted(abs(b - a) for a, b in pairwise(filter(None, days)))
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


def _fields(stamps: NDArray[np.bytes_], minutes_first: bool) -> NDArray[np.float64]:
    """For each stamp its date, its seconds, and the seconds after which its clock starts again."""
    fields = _read(stamps, minutes_first) if len(stamps) else None
    if fields is None:
        codes = stamps[:, None].view(np.uint8)
        skeletons = np.where(codes - np.uint8(_ZERO) < 10, np.uint8(_ZERO), codes).view(
            stamps.dtype
        )
        distinct, groups = np.unique(skeletons.ravel(), return_inverse=True)
        fields = np.zeros((len(stamps), 4))
        for group in range(len(distinct)):
            fields[groups == group] = _read(stamps[groups == group], minutes_first)
    return fields


def _read(stamps: NDArray[np.bytes_], minutes_first: bool) -> NDArray[np.float64] | None:
    """None unless they have one skeleton."""
    first = bytes(stamps[0])
    codes = np.ascontiguousarray(stamps[:, None].view(np.uint8)[:, : len(first) + 1].T)
    low, high = codes.min(axis=1), codes.max(axis=1)
    if ((low != high) & ((low < _ZERO) | (high > _ZERO + 9))).any():
        return None
    weights, constants, has_half = _weights(first.translate(_TO_SKELETON), minutes_first)
    # Most digits are the same throughout a block, and need reading only once.
    varying = np.flatnonzero((low != high)[: len(weights)])
    constants = constants + (low[: len(weights)] - float(_ZERO)) @ weights
    digits = (codes[varying] - low[varying, None]).astype(np.float64)
    fields: NDArray[np.float64] = (weights[varying].T @ digits + constants[:, None]).T
    if has_half:
        fields[:, _SECONDS] -= (fields[:, _HOUR] == 12) * (_DAY / 2)
    return fields


@lru_cache(maxsize=256)
def _weights(
    skeleton: bytes, minutes_first: bool
) -> tuple[NDArray[np.float64], NDArray[np.float64], bool]:
    """What each digit adds to each field, what the words add, and whether it says AM or PM."""
    text = skeleton.lower().decode("latin-1").rstrip()
    weights, constants = np.zeros((len(text), 4)), np.zeros(4)

    def add(span: tuple[int, int], field: int, worth: float) -> None:
        for place in range(*span):
            weights[place, field] += worth * 10.0 ** (span[1] - 1 - place)

    if elapsed := _ELAPSED.fullmatch(text):
        worth = SECONDS_IN.get(elapsed[4], 1) * (-1 if elapsed[1] == "-" else 1)
        add(elapsed.span(2), _SECONDS, worth)
        add(elapsed.span(3), _SECONDS, worth / 10 ** len(elapsed[3] or ""))
        constants[_CYCLE] = _ENDLESS
        return weights, constants, False
    clock = _CLOCK.search(text) or _LETTERED.search(text)
    rest = text[: clock.start()].ljust(clock.end()) + text[clock.end() :] if clock else text
    if compact := _COMPACT.fullmatch(rest, len(rest) - len(rest.lstrip()), len(rest.rstrip())):
        numbers = [compact.span(group) for group in range(1, 8) if compact[group]]
    else:
        numbers = [number.span() for number in re.finditer("0+", rest)]
    if (month := _MONTH.search(rest)) and len(numbers) == 2:
        day, year = numbers[::-1] if numbers[0][1] - numbers[0][0] == 4 else numbers
        add(year, _DATE, 1e8)
        add(day, _DATE, 1)
        constants[_DATE] = (_MONTHS.index(month[0]) + 1) * 1e4 + (year[1] - year[0] < 4) * 2000e8
    elif re.fullmatch(r" *0000[-/]00 *", rest):
        add(numbers[0], _DATE, 1e8)
        add(numbers[1], _DATE, 1e4)
        constants[_DATE] = 1
    elif len(numbers) in (3, 5, 6, 7) and all(end - start < 5 for start, end in numbers[:3]):
        for span, worth in zip(numbers, (1e8, 1e4, 1), strict=False):
            add(span, _DATE, worth)
    parts = dict(zip("hmsf", numbers[3:], strict=False)) if weights.any() else {}
    if clock:
        parts = {name: clock.span(name) for name, found in clock.groupdict().items() if found}
    if "m" not in parts:
        return weights, constants, False
    scale = 1.0
    if "s" not in parts and not weights.any() and (minutes_first or "f" in parts):
        scale = 1 / 60
    constants[_CYCLE] = _DAY if scale == 1 else 3600
    east = -1 if clock and "sign" in parts and clock["sign"] == "+" else 1
    worths = {"h": 3600 * scale, "m": 60 * scale, "s": 1, "zh": 3600 * east, "zm": 60 * east}
    for name, span in parts.items():
        add(span, _SECONDS, 10.0 ** (span[0] - span[1]) if name == "f" else worths.get(name, 0))
    add(parts["h"], _HOUR, 1)
    if clock and "half" in parts and clock["half"] == "p":
        constants[_SECONDS] = _DAY / 2
    return weights, constants, "half" in parts
