"""Which column is the time, judged from the first rows.

Dates and clock times are time by their form, and numbers by their name or unit. A column with no
such sign is only supposed to be time, and only if it advances as evenly as a clock. A signal can
do that too, so `order.py` trusts such a column less. A column of the model is never supposed to
be the time.
"""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from estimators.period import SECONDS_IN
from nova.data.layout.cells import Kind, kind_of
from nova.data.layout.layout import Layout
from nova.data.layout.names import UNIT, UNIT_SYMBOL, bare, folded
from nova.data.layout.numbers import NumberStyle
from nova.data.time.stamps import StampReader, packed

_UNITS = {
    "ns": "ns|nanos(ec(ond)?s?)?",
    "us": "[uμ]s(ec)?|micros(ec(ond)?s?)?",
    "ms": "ms(ec)?|millis(ec(ond)?s?)?",
    "s": "s|sec(ond)?s?",
    "min": "min(ute)?s?",
    "h": "h|h(ou)?rs?",
    "d": "d|days?",
}
_TIME = (
    r"(?<![a-z])time|Time|TIME|time$"
    r"|(?i:^(zeit|uhrzeit|tiempo|tijd|czas|aika|время)(\b|_))|时间|時間|時刻|시간"
)
_DIGIT = re.compile("[0-9]")
_MOST_COLUMNS = 50
_SAME_PACE = 0.05  # the share by which the spans of two clocks may differ, if one is coarse


class TimeEvidence(IntEnum):
    ONE_WAY = 0  # the first column moves one way, unevenly: it is not used, only pointed out
    EVEN = 1  # a later column advances evenly
    LEADING = 2  # the first column does, or the first after counters
    SURE = 3  # by its form, its name or the user's word


@dataclass(frozen=True)
class TimeColumn:
    indexes: tuple[int, ...]  # several for a date, a clock time, and AM or PM
    evidence: TimeEvidence
    unit: str = ""
    stamps: StampReader | None = None  # None for numbers
    step: float = 0.0  # the usual one in the first rows, with its sign
    is_fine: bool = True  # whether nearly every row has a time of its own
    is_orderly: bool = True  # whether most steps go one way
    is_steady: bool = True  # whether most steps are nearly alike
    has_jumps: bool = False  # a row number has none where the time beside it has a gap
    restarts: bool = False  # again and again, as the milliseconds beside a clock time do
    has_repeats: bool = False
    ticks: float = 1.0  # units of its last digit, in a step
    span: float = 0.0  # from the first row to the last
    is_counter: bool = False  # it only counts, in ones
    is_interleaved: bool = False  # rows with one time belong to different sensors
    may_be_minutes: bool = False  # 12:30, read as hours and minutes

    @property
    def is_guess(self) -> bool:
        return self.evidence < TimeEvidence.SURE

    @property
    def is_trusted(self) -> bool:
        """Dates that many rows share tell less than a column that advances with each row."""
        is_vague = self.stamps and not self.stamps.has_clock and not self.is_fine
        return not self.is_guess and self.is_orderly and not is_vague

    def text(self, cells: Sequence[str]) -> str:
        return " ".join([cells[index] for index in self.indexes if index < len(cells)])


class TimeFinder:
    def __init__(self, layout: Layout, style: NumberStyle) -> None:
        self._layout = layout
        self._style = style
        rows = [row for row in layout.sample if layout.shape.fits(row)]
        self._rows = [
            row for at, row in enumerate(rows) if not at or row.cells != rows[at - 1].cells
        ]

    def given(self, indexes: Sequence[int]) -> TimeColumn | None:
        """The column that a user has named. A date or a clock time brings its other half."""
        if len(indexes) > 1:
            return self._stamped(tuple(indexes))
        whole = next((found for found in self._all_stamped() if indexes[0] in found.indexes), None)
        return whole or self._numeric(indexes[0], TimeEvidence.SURE)

    def find(self, used: Collection[int]) -> list[TimeColumn]:
        """The likeliest column, and then the likeliest of the other clocks."""
        stamped = self._all_stamped()
        found = [each for each in stamped if not set(each.indexes) & set(used)]
        leading = True
        for index, kind in enumerate(self._layout.shape.kinds[:_MOST_COLUMNS]):
            if kind is not Kind.NUMBER or any(index in each.indexes for each in stamped):
                continue
            evidence = self._evidence(index, leading, index in used)
            column = None if evidence is None else self._numeric(index, evidence)
            found += [column] if column else []
            leading &= bool(column and column.is_counter)
        for clock in [each for each in found if each.is_trusted and each.unit]:
            found = [_timed_by(clock, each) for each in found]
        first = [self._likeliest(found)] if found else []
        others = [each for each in found if each.is_trusted and each not in first]
        return [*first, self._likeliest(others)] if others else first

    def _likeliest(self, columns: list[TimeColumn]) -> TimeColumn:
        """Each test in turn keeps the columns that pass it, if any do. The first left is taken."""
        tests: list[Callable[[TimeColumn], object]] = [
            # The evidence. A first column that advances evenly beats a time that behaves badly.
            lambda column: column.is_trusted,
            lambda column: column.evidence is TimeEvidence.LEADING,
            lambda column: not column.is_guess,
            # The better clock.
            lambda column: not column.restarts,
            lambda column: column.is_fine,
            lambda column: column.is_steady,
            lambda column: not any(_is_rounding_of(other, column) for other in columns),
            # A counter gives no period, but one that jumps at least shows the gaps.
            lambda column: not column.is_counter,
            lambda column: column.is_counter and column.has_jumps,
            lambda column: self._name(column.indexes[0]),
        ]
        for passes in tests:
            columns = list(filter(passes, columns)) or columns
        return columns[0]

    def unreadable(self) -> int | None:
        """A column that looks like stamps, by its place or name, though they cannot be read."""
        for index, kind in enumerate(self._layout.shape.kinds[:_MOST_COLUMNS]):
            named = bare(self._name(index)) in ("t", "time", "timestamp")
            cells = self._cells(index, kind) if kind in (Kind.NUMERAL, Kind.TEXT) else []
            cells = [cell for cell in cells if kind is Kind.NUMERAL or re.search(r"\d:\d\d", cell)]
            if len(set(cells)) > 1 and (
                named or (index == 0 and len(re.findall(r"\d+", cells[0])) > 1)
            ):
                return index
        return None

    def _cells(self, index: int, kind: Kind) -> list[str]:
        rows = (row for row in self._rows if index < len(row.cells))
        return [row.cells[index] for row in rows if row.kinds[index] is kind]

    def _numbers(self, index: int) -> NDArray[np.float64]:
        values = map(self._style.guess, self._cells(index, Kind.NUMBER))
        return np.array([value for value in values if abs(value) < 1e100])

    def _evidence(self, index: int, leading: bool, used: bool) -> TimeEvidence | None:
        name = self._name(index)
        values = self._numbers(index)
        steps = np.diff(values)
        if not steps.any():
            return None
        if re.fullmatch("time(stamp)?", bare(name)):
            return TimeEvidence.SURE
        stated = self._stated_unit(index)
        if used or (stated and not time_unit(stated) and "time" not in folded(name)):
            return None
        named = (
            re.search(_TIME, name)
            or UNIT.sub("", name) in ("t", "tout")
            or (name[:2] in ("t_", "t/", "t ") and time_unit(name[2:]))
            or time_unit(stated)
            or (len(name) > 1 and time_unit(name))
        )
        if max((steps > 0).sum(), (steps < 0).sum()) < 0.7 * np.count_nonzero(steps):
            # A time whose rows were sorted by another column is even once it is sorted back.
            steps = np.diff(np.sort(values))
            shuffled = named and len(steps) > 9 and steps.all() and _is_even(steps)
            return TimeEvidence.SURE if shuffled else None
        even = _is_even(steps)
        one_way = len(steps) > 3 and ((steps > 0).all() or (steps < 0).all())
        # A meter's reading may be as large as a Unix time.
        dated = _epoch_unit(values) and (even or re.search("(?i)^ts|stamp|epoch|unix|dat", name))
        if (named or dated) and (leading or even or one_way):
            return TimeEvidence.SURE
        if even:
            return TimeEvidence.LEADING if leading else TimeEvidence.EVEN
        # Variables, unlike a header's columns, have no first.
        heading = self._layout.heading
        first = leading or (heading.names and not heading.line)
        if first and (one_way or _is_even(steps[steps != 0])):
            return TimeEvidence.ONE_WAY
        return None

    def _numeric(self, index: int, evidence: TimeEvidence) -> TimeColumn:
        name, values = self._name(index), self._numbers(index)
        suffix = re.split(r"[_/ ]", name)[-1]
        unit = time_unit(self._stated_unit(index)) or time_unit(suffix) or _epoch_unit(values)
        column = self._measured(TimeColumn((index,), evidence, unit), values)
        if not unit and _are_spreadsheet_dates(values, abs(column.step)):
            return replace(column, unit="d", evidence=TimeEvidence.SURE)
        counts = not unit and abs(column.step) == 1 and not (values % 1).any()
        return replace(column, is_counter=counts and column.is_guess)

    def _all_stamped(self) -> list[TimeColumn]:
        found = []
        for index in range(min(self._layout.shape.width, _MOST_COLUMNS)):
            if column := self._stamped((index,)):
                found.append(column)
        dates = [each for each in found if each.stamps and not each.stamps.has_clock]
        for at, column in enumerate(found):
            if column.stamps and column.stamps.has_clock and not column.stamps.is_elapsed:
                indexes = column.indexes
                if dates and not column.stamps.has_date:
                    indexes = dates[0].indexes + indexes
                halves = {cell.upper() for cell in self._cells(indexes[-1] + 1, Kind.TEXT)}
                if halves and halves <= {"AM", "PM"}:
                    indexes += (indexes[-1] + 1,)
                found[at] = self._stamped(indexes) or column
        # A date that never changes is no time, unless the rows are too fast for its clock.
        return [each for each in found if each.step or (each.stamps and each.stamps.has_clock)]

    def _stamped(self, indexes: tuple[int, ...]) -> TimeColumn | None:
        column = TimeColumn(indexes, TimeEvidence.SURE, "s")
        middle = column.text(self._rows[len(self._rows) // 2].cells) if self._rows else ""
        if kind_of(middle) is Kind.NUMBER and not re.fullmatch(r"(19|20)\d{6}(\d{4,6})?", middle):
            return None
        cells = list(filter(_DIGIT.search, (column.text(row.cells) for row in self._rows)))
        if len(cells) <= len(self._rows) / 4:
            return None
        heading = folded(
            " ".join([self._name(indexes[0]), *self._layout.heading.under(indexes[0])])
        )
        stamps = StampReader(cells, heading)
        seconds = stamps.seconds(packed(cells))
        stamps.rewind()
        if (
            np.isnan(seconds).sum() > max(len(cells) / 10, len(cells) > 3)
            or not stamps.is_understood
        ):
            return None
        if re.fullmatch(r"0?0:\d\d", cells[0]) and not re.search("[hm][a-z]*:[ms]", heading):
            column = replace(column, may_be_minutes=True)
        seconds = seconds[~np.isnan(seconds)]
        column = self._measured(replace(column, stamps=stamps), seconds)
        # 12ms or 0:03:12 may as well be a measured duration.
        is_named = re.fullmatch("t|time(stamp)?", bare(self._name(indexes[0])))
        is_clock = column.is_orderly and (column.is_fine or not stamps.is_elapsed)
        if stamps.has_date or is_clock or is_named or not (column.step or stamps.is_elapsed):
            return column
        return column if len(seconds) > 9 and _is_even(np.diff(np.sort(seconds))) else None

    def _measured(self, column: TimeColumn, times: NDArray[np.float64]) -> TimeColumn:
        steps = np.diff(times)
        moves = np.sort(steps[steps != 0])
        step = float(moves[len(moves) // 2]) if len(moves) else 0.0
        column = replace(
            column,
            step=step,
            is_orderly=bool(step and np.mean(moves * step > 0) > 0.7),
            restarts=bool(np.sum(moves * step < 0) > 2),
            ticks=_ticks(moves, step),
            span=float(steps.sum()),
            has_repeats=len(moves) < len(steps),
            has_jumps=bool((abs(moves - step) > abs(step) / 2).any()),
            is_steady=bool(step and np.mean(abs(moves - step) < 0.05 * abs(step)) > 0.7),
        )
        if len(moves) >= 0.9 * len(steps):
            return column
        words = (self._cells(index, Kind.TEXT) for index in range(self._layout.shape.width))
        interleaved = any(
            len(cells) == len(self._rows) > len(set(cells))
            and all(map(str.__ne__, cells, cells[1:]))
            for cells in words
        )
        return replace(column, is_fine=False, is_interleaved=interleaved)

    def _name(self, index: int) -> str:
        names = self._layout.heading.names
        return names[index] if index < len(names) else ""

    def _stated_unit(self, index: int) -> str:
        """The unit in brackets after the name, or under it, if it is one that is known."""
        bracketed = UNIT.search(self._name(index))
        texts = [bracketed[1]] if bracketed else self._layout.heading.under(index)
        units = (text.strip("()[]") for text in texts)
        return next(
            (u for u in units if u != "1" and (time_unit(u) or UNIT_SYMBOL.fullmatch(u))), ""
        )


def _timed_by(clock: TimeColumn, column: TimeColumn) -> TimeColumn:
    """A steady column that keeps pace with a rough clock is a clock too, in the unit that fits."""
    is_rough = not (clock.is_fine and clock.is_steady)
    if is_rough and column.is_steady and column.span and not (column.unit or column.is_counter):
        pace = clock.span * SECONDS_IN[clock.unit] / column.span
        for unit, seconds in SECONDS_IN.items():
            if abs(pace / seconds - 1) < _SAME_PACE:
                return replace(column, unit=unit, evidence=TimeEvidence.SURE)
    return column


def _is_rounding_of(fine: TimeColumn, coarse: TimeColumn) -> bool:
    """Whether a clock skips or repeats, though one with a digit more spans the same time."""
    own, other = (SECONDS_IN.get(each.unit, 1) for each in (coarse, fine))
    return (
        (coarse.has_jumps or coarse.has_repeats)
        and fine.ticks > 9.5 * coarse.ticks
        and abs(fine.span * other - coarse.span * own) < 0.99 * abs(coarse.step) * own
    )


def _ticks(moves: NDArray[np.float64], step: float) -> float:
    ticks = moves / 10 ** np.floor(np.log10(abs(step) or 1))
    digits = next((n for n in range(3) if np.allclose(ticks, ticks.round(n), 0, 1e-4)), 3)
    return float(np.median(abs(ticks)) * 10**digits) if step else 0.0


def time_unit(text: str) -> str:
    if text in ("S", "mS", "H", "nS"):  # siemens and henry
        return ""
    text = folded(text).strip("()[]. ")
    return next((unit for unit, spelling in _UNITS.items() if re.fullmatch(spelling, text)), "")


def _epoch_unit(values: NDArray[np.float64]) -> str:
    """The unit in which these are Unix times of the years 2001 to 2039, if there is one."""
    for unit in "s", "ms", "us", "ns":
        if len(values) and (abs(values * SECONDS_IN[unit] - 1.6e9) < 0.6e9).all():
            return unit
    return ""


def _are_spreadsheet_dates(values: NDArray[np.float64], step: float) -> bool:
    """Days since 1900, in steps that are whole seconds and no round fraction of a day."""
    seconds = step * SECONDS_IN["d"]
    return bool(
        0.5 < seconds < SECONDS_IN["d"] / 2
        and (abs(values - 42_000) < 10_000).all()
        and abs(seconds - round(seconds)) < 0.1
        and abs(float(f"{step:.2g}") / step - 1) > 1e-3
    )


def _is_even(steps: NDArray[np.float64]) -> bool:
    """Whether most steps are alike, and do not shrink or grow as those of a response do."""
    usual = np.sort(steps)[len(steps) // 2]
    if not usual or len(steps) < 2:
        return False
    ratios = steps / usual
    if np.mean(abs(ratios - 1) < 1e-3) > 0.6:
        return True
    near = ratios[abs(ratios - 1) < 0.3]
    if len(steps) < 10 or len(near) < 0.8 * len(steps):
        return False
    early, late = (half.mean() for half in np.array_split(near, 2))
    jitter = np.diff(near).std()
    return bool(abs(early - late) < 2 * jitter / len(near) ** 0.5 + 0.002)
