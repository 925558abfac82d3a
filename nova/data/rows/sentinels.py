"""Numbers such as -9999, which an instrument writes where it has no value.

A real step or spike can lie far from the other values too. So a value is called a sentinel only
if it also has the form of one, or is huge; any other number that is far out is pointed out.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimators.findings import Finding
from nova.data.chunks import Rows, without
from nova.data.notes import Place
from nova.data.options import DataOptions
from nova.errors import InputError

_SMALLEST = 50
_KEPT = 3  # suspects on each side of a column
# How far out a value must lie, in ranges of the other values.
_FAR_FOR_NEGATIVE_NINES, _FAR_FOR_NINES, _FAR_FOR_CODE, _FAR_FOR_ROUND = 0.25, 2, 10, 50
_HUGE = 10_000  # a round number that is larger, and more ranges out, is no pulse of a signal
_FEW_ROWS = 20  # in so few, as in 1, 10, 100, 999, being far out says less
# The empty octaves between a column and any values that stand apart from it, and the greatest share
# of the rows that those may be. A step or a pulse is less far out, or lasts longer.
_VOIDS = (9, 1 / 50), (20, 1 / 2)
_DUST = 1e-9  # a smaller distance is an error of rounding


class Outlier(NamedTuple):
    line: int
    column: int  # among those that were read
    value: float
    others: tuple[float, float] | None  # the range of the other values, if it is known
    is_sentinel: bool


class ColumnExtremes:
    """A column's range, apart from the few outermost values that may be sentinels."""

    def __init__(self, given: float | None) -> None:
        self._given = given  # a sentinel that the user has named
        self._given_line = 0
        self._low, self._high = math.inf, -math.inf
        self._rows = 0
        self._suspects: dict[float, tuple[int, int]] = {}  # the first line, and the count

    def add(self, values: NDArray[np.float64], lines: NDArray[np.int64]) -> None:
        self._rows += len(values)
        if self._given is not None and (hit := values == self._given).any():
            self._given_line = self._given_line or int(lines[np.argmax(hit)])
            values, lines = values[~hit], lines[~hit]
        for turn in range(_KEPT + 1):
            if not len(values):
                break
            ends = float(values.min()), float(values.max())
            odd = {end for end in ends if not self._low <= end <= self._high and _is_suspect(end)}
            if not odd or turn == _KEPT:
                self._low, self._high = min(self._low, ends[0]), max(self._high, ends[1])
                break
            for value in odd:
                hit = values == value
                line, count = self._suspects.get(value, (int(lines[np.argmax(hit)]), 0))
                self._suspects[value] = line, count + int(np.count_nonzero(hit))
                values, lines = values[~hit], lines[~hit]
        for value in sorted(self._suspects)[_KEPT:-_KEPT]:
            self._low, self._high = min(self._low, value), max(self._high, value)
            del self._suspects[value]

    def outliers(self, column: int) -> Iterator[Outlier]:
        low, high = self._low, self._high
        if self._given is not None and self._given_line:
            yield Outlier(self._given_line, column, self._given, (low, high), True)
        # From the inside out: each suspect that is not far out widens the range for the next.
        for value in sorted(self._suspects, key=lambda v: (_has_code_form(v), abs(v))):
            line, count = self._suspects[value]
            verdict = self._judge(value, count, low, high) if low <= high else None
            if verdict is None:
                low, high = min(low, value), max(high, value)
            else:
                yield Outlier(line, column, value, (low, high), verdict)

    def _judge(self, value: float, count: int, low: float, high: float) -> bool | None:
        """True for a sentinel, False for a value to point out, None for an ordinary one."""
        size = max(abs(low), abs(high))
        distance = max(low - value, value - high)
        nines, many = _nines(value), self._rows >= _FEW_ROWS
        if nines >= 3 and value < 0 and high > value / 2:
            limit = _FAR_FOR_NEGATIVE_NINES if many else _FAR_FOR_NINES
            return low >= 0 or distance > limit * (high - low) or None
        if abs(value) < 2 * size and not value < 0 < low:
            return None  # such as 999 among pressures near 1010
        # A level that is often held, or a pulse from a constant zero, is a signal.
        unmistakable = high > low and (nines > 3 or abs(value) > 1e19)
        if not size or (count > max(1, self._rows / 4) and not unmistakable):
            return None
        far = distance / (high - low or size)
        if nines >= 3 and many and far > _FAR_FOR_NINES:
            return True
        if _has_code_form(value) and far > (_FAR_FOR_CODE if abs(value) < 1e19 else 1e9):
            return True
        telling = high > low and (value < 0 or many)
        if not telling or far <= _FAR_FOR_ROUND:
            return None
        return min(far, abs(value)) > _HUGE


class ColumnOctaves:
    """A column's distances from its middle, by powers of two. A void shows values of any form."""

    def __init__(self) -> None:
        self._middle: float | None = None
        self._counts = np.zeros(2048, np.int64)  # by the exponent of a float64
        self._firsts: dict[int, tuple[int, float]] = {}  # each octave's first line and value

    def add(self, values: NDArray[np.float64], lines: NDArray[np.int64]) -> None:
        if self._middle is None:
            self._middle = float(np.sort(values[:1_000])[len(values[:1_000]) // 2])
        octaves = abs(values / 2 - self._middle / 2).view(np.int64) >> 52
        counts = np.bincount(octaves, minlength=len(self._counts))
        for octave in np.flatnonzero((counts > 0) & (self._counts == 0)).tolist():
            at = np.argmax(octaves == octave)
            self._firsts[octave] = int(lines[at]), float(values[at])
        self._counts += counts

    def outliers(self, column: int) -> Iterator[Outlier]:
        middle, rows = self._middle or 0, self._counts.sum()
        filled = sorted(at for at, (_, x) in self._firsts.items() if abs(x - middle) > _DUST)
        for inner, outer in pairwise(filled if rows >= _FEW_ROWS else []):
            line, value = min(self._firsts[at] for at in filled if at >= outer)
            share = self._counts[outer:].sum() / rows
            is_void = any(outer - inner > void and share < most for void, most in _VOIDS)
            if is_void and abs(value) >= _SMALLEST and abs(value - middle) > abs(middle) / 2:
                yield Outlier(line, column, value, None, False)
                return


def checked(
    parse: Callable[[], Iterator[Rows]], indexes: Sequence[int], options: DataOptions, place: Place
) -> Iterator[Rows]:
    """The rows of these columns. A sentinel is a missing value: it is refused, or left out.

    It is known only when its whole column has been seen, so to leave it out takes two passes.
    """
    given = options.sentinel
    if given == "none":
        yield from parse()
        return
    leaves_out = options.missing == "break" and given != "warn"
    extremes = [ColumnExtremes(given if isinstance(given, float) else None) for _ in indexes]
    octaves = [ColumnOctaves() for _ in indexes]
    for rows in parse():
        for at, values in enumerate(rows.values.T):
            extremes[at].add(values, rows.lines)
            octaves[at].add(values, rows.lines)
        if not leaves_out:
            yield rows
    codes = []
    outliers = (
        [*extremes[at].outliers(at)] or [*octaves[at].outliers(at)] for at in range(len(indexes))
    )
    for found in sorted(chain.from_iterable(outliers)):
        where, text = place(found.line, indexes[found.column]), f"{found.value:.15g} "
        if found.value == given:
            text += "stands for a missing value"
        else:
            text += "is far outside the other values"
            text += " ({:g} to {:g})".format(*found.others) if found.others else ""
            text += ", and looks like a mark for a missing value" if found.is_sentinel else ""
        if not found.is_sentinel or given == "warn":
            remedy = f"if it stands for a missing value, say --sentinel {found.value:.15g} "
            remedy += "--missing break (--sentinel none if not)"
            options.warn(Finding("outlier", text, remedy, where))
        elif leaves_out:
            codes.append(found)
            options.warn(Finding("sentinel", f"{text}; left out every such row", place=where))
        else:
            real = "" if found.value == given else ", or --sentinel none if it is real"
            raise InputError(f"{where}: {text}; say --missing break to leave such rows out{real}")
    if leaves_out:
        columns, values = [each.column for each in codes], np.array([each.value for each in codes])
        yield from without(parse(), lambda rows: (rows.values[:, columns] == values).any(axis=1))


def _is_suspect(value: float) -> bool:
    is_round = value.is_integer() and float(f"{value:.4g}") == value
    return abs(value) >= _SMALLEST and (is_round or _has_code_form(value))


def _nines(value: float) -> int:
    """With how many nines it is written, if they are all of it or all of its whole part."""
    match = re.fullmatch(r"(9+)(?:\.(9+)|\.\d\d?)?", f"{abs(value):.7g}")
    return len(match[1] + (match[2] or "")) if match else 0


def _has_code_form(value: float) -> bool:
    """Nines, a repeated digit, the end of an integer's range, or an overload such as 9.9e37."""
    size = abs(value)
    ends = [2**bits - less for bits in (15, 16, 31, 32) for less in (0, 1)]
    return bool(
        _nines(value) >= 2
        or re.fullmatch(r"(\d)\1{3,}|\d9{3,}", f"{size:.15g}")
        or (value < 0 and re.fullmatch(r"(\d)\1\1|12[78]", f"{size:.15g}"))
        or float(f"{size:.15g}".replace(".", "")) in ends  # perhaps scaled, as in 3276.7
        or re.fullmatch(r"(1|9\.9\d*)e\+(2\d|3[0-8])|3\.40?\d*e\+38", f"{size:.6g}")
    )
