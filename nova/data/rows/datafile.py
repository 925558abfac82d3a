"""One data file: its columns by name, and passes over its rows."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, islice

from estimators.findings import Finding, Severity
from estimators.period import Period
from nova.data.chunks import Rows, regrouped
from nova.data.layout.cells import Kind, quoted
from nova.data.layout.layout import SAMPLE_LINES, detect_layout
from nova.data.layout.names import NUMBERS, Columns, Wanted, find_named, items
from nova.data.layout.numbers import NumberStyle, detect_style
from nova.data.layout.shape import Row
from nova.data.layout.source import Source
from nova.data.notes import Notes
from nova.data.rows import sentinels
from nova.data.rows.plan import ColumnPlan
from nova.data.rows.reader import RowReader
from nova.data.time.column import TimeColumn, TimeFinder
from nova.data.time.order import TimeOrder
from nova.data.time.stated import Setting, settings_in, stated_period
from nova.errors import InputError
from nova.text import suggestion

_PIECE_VALUES = 50_000


class DataFile:
    """An open data file. Every fault is an InputError that names its place."""

    def __init__(self, source: Source, wanted: Wanted) -> None:
        self.name = source.name
        self._source = source
        # However many passes there are, each kind of finding is told once.
        self._options = replace(source.options, warn=Notes(source.options.warn).once)
        self._header_is_settled = False
        self._stated: list[Setting] | None = None
        self._plans: dict[tuple[int, ...], ColumnPlan] = {}
        self._orders: dict[tuple[int, ...], TimeOrder] = {}
        # Of the last pass in time order.
        self.period: Period | None = None
        self.time: TimeColumn | None = None
        self._lay_out(wanted)

    def _lay_out(self, wanted: Wanted) -> None:
        self.layout = detect_layout(self._source, wanted)
        self._may_be_one_column = self.layout.may_be_one_column
        heading = self.layout.heading
        given = heading.names or [""] * self.layout.width
        self.names = tuple(
            " ".join(name.split()) or f"column {number}" for number, name in enumerate(given, 1)
        )
        self.estimated_rows = max(self._source.estimate_lines() - heading.first_line + 1, 1)

    def columns(self, wanted: Columns) -> list[int]:
        """The indexes, from 0, of the columns that a user has asked for."""
        asked = items(wanted, self.names)
        names = Wanted([asked])
        if names and not self._header_is_settled and not names.held_by(self.names):
            with suppress(InputError):
                if names.held_by(detect_layout(self._source, names).heading.names):
                    self._lay_out(names)
        self._header_is_settled = True
        indexes = [index for item in asked for index in self._find(item)]
        if not indexes:
            raise InputError(f"{self.name}: no column was named; {self._choices()}")
        if 1 in indexes:
            self._may_be_one_column = False
        return indexes

    def rows(self, indexes: Sequence[int], in_time: bool) -> Iterator[Rows]:
        """At least one row. With `in_time`, any mark on a row is a break."""
        key = self._planned(indexes)
        in_time &= not self._options.ignores_time
        order = self._best_order(key) if in_time and self._plans[key].time else None
        time = self._plans[key].time
        if in_time and not time:
            self._point_out_stamps(self._plans[key].style)
        if in_time and self._options.resample is not None and not (order and order.is_time):
            raise InputError(f"{self.name}: --resample needs a time column; name it with --time")
        yield from order.rows() if order else self._checked(key, timed=False)
        if in_time:
            self.time = time if order and order.is_time else None
            self.period = self.period_of(self.time, order.period if order else None)

    def timed_rows(self, indexes: Sequence[int], splits_at_gaps: bool) -> Iterator[Rows] | None:
        """At the times of a column, if one gives them. Stamps count from the first."""
        key, options = self._planned(indexes), self._options
        if options.ignores_time or options.resample is not None or not self._plans[key].time:
            return None
        order, time = self._best_order(key), self._plans[key].time
        pieces = order.at_own_times(splits_at_gaps=splits_at_gaps)
        self.time, self.period = time, self.period_of(time, order.period)
        if not (pieces and time) or self.period != Period(order.period or 0, time.unit):
            return None  # the column only counts, and the file states a period
        first = next(pieces)
        origin = first.times[0] if time.stamps else 0.0
        return (rows._replace(times=rows.times - origin) for rows in chain([first], pieces))

    def _planned(self, indexes: Sequence[int]) -> tuple[int, ...]:
        row = next((row for row in self.layout.sample if row.width > 1), None)
        if row and self._may_be_one_column:
            raise InputError(
                f"{self.place(row.number)}: {quoted(row.line)} may be two columns "
                "(say --delimiter comma) or one number (--decimal comma)"
            )
        key = tuple(indexes)
        if key not in self._plans:
            self._plans[key] = self.plan(indexes, self.layout.sample)
        return key

    def period_of(self, time: TimeColumn | None, step: float | None) -> Period | None:
        """By a time column's step. If that tells none, or only counts, by what the file states."""
        period = Period(step, time.unit) if time and step else None
        if period not in (None, Period(1)) or self._options.ignores_time:
            return period
        heading, source = self.layout.heading, self._source
        if self._stated is None:
            # An oscilloscope's settings are further columns, with their values under the names.
            named = enumerate(heading.names)
            under = [(name, value, "s") for at, name in named for value in heading.under(at)]
            above = islice(source.lines(), min(heading.first_line - 1, SAMPLE_LINES))
            self._stated = [
                *source.settings,
                *under,
                *(s for line in above for s in settings_in(line)),
            ]
        if not (found := stated_period(self._stated, NumberStyle(self._options.decimal or "."))):
            return period
        text = f"the period is {found[1]}, as its {quoted(found[0])} states"
        self._options.warn(Finding("stated", text, place=self.name, severity=Severity.NOTE))
        return found[1]

    def place(self, line: int, index: int | None = None) -> str:
        """The start of a message about a line, or about one of its cells."""
        if index is None:
            return f"{self.name}, line {line}"
        name = self.names[index]
        column = name if name == f"column {index + 1}" else f"column {quoted(name)}"
        return f"{self.name}, line {line}, {column}"

    def plan(self, indexes: Sequence[int], sample: list[Row]) -> ColumnPlan:
        """How to read these columns, judged by those rows."""
        options, layout = self._options, replace(self.layout, sample=sample)
        columns: list[list[str]] = [[] for _ in range(layout.width)]
        for row in layout.sample:
            for column, cell, kind in zip(columns, row.cells, row.kinds, strict=False):
                if kind is Kind.NUMBER:
                    column.append(cell)
        if options.decimal:
            style = NumberStyle(options.decimal)
        else:
            style = detect_style(columns, indexes, layout.delimiter)
        finder = TimeFinder(layout, style)
        if options.time is None or options.ignores_time:
            return ColumnPlan(layout, indexes, style, next(iter(finder.find(indexes)), None))
        if time := finder.given(self.columns(options.time)):
            return ColumnPlan(layout, indexes, style, time)
        raise InputError(f"{self.name}: --time takes one column, or a date's and a clock time's")

    def _point_out_stamps(self, style: NumberStyle) -> None:
        if (index := TimeFinder(self.layout, style).unreadable()) is not None:
            text = "it cannot be read as a time, so the rows are taken as in order and evenly "
            text += "spaced (--time none says so)"
            place = self.place(self.layout.heading.first_line, index)
            self._options.warn(Finding("time", text, place=place))

    def _best_order(self, indexes: tuple[int, ...]) -> TimeOrder:
        """By the likeliest clock, unless later rows show a fault in it that another lacks."""
        plan, options = self._plans[indexes], self._options
        assert plan.time is not None
        may_change = indexes not in self._orders and not (options.time or plan.time.is_guess)
        order = self._order(indexes, plan.time)
        others = TimeFinder(plan.layout, plan.style).find(indexes)[1:] if may_change else []
        if others and not order.would_pass(options):
            self._plans[indexes] = plan._replace(time=others[0])
            del self._orders[indexes]
            if (other := self._order(indexes, others[0])).would_pass(options):
                return other
            self._plans[indexes], self._orders[indexes] = plan, order
        return order

    def _order(self, indexes: tuple[int, ...], time: TimeColumn) -> TimeOrder:
        """Parsed once; or twice, if only later dates show the order of day and month."""
        while indexes not in self._orders or (time.stamps and time.stamps.reconsider()):
            pieces = self._checked(indexes, timed=True)
            self._orders[indexes] = TimeOrder(pieces, time, self._options, self.place)
        return self._orders[indexes]

    def _parsed(self, indexes: tuple[int, ...], timed: bool) -> Iterator[Rows]:
        plan = self._plans[indexes]
        if plan.time and plan.time.stamps:
            plan.time.stamps.rewind()
        pieces = RowReader(plan, timed, self._options, self.place, self._source).read()
        return regrouped(pieces, _PIECE_VALUES // len(indexes)) if len(indexes) > 20 else pieces

    def _checked(self, indexes: tuple[int, ...], timed: bool) -> Iterator[Rows]:
        parse = partial(self._parsed, indexes, timed)
        empty = True
        for rows in sentinels.checked(parse, indexes, self._options, self.place):
            empty = False
            yield rows
        if empty:
            raise InputError(f"{self.name}: it has no rows of numbers in those columns")

    def _find(self, item: str) -> Sequence[int]:
        numbers = NUMBERS.fullmatch(item)
        if numbers:
            first, last = int(numbers[1]), int(numbers[2] or numbers[1])
            if 1 <= first <= last <= len(self.names):
                if self.names[first - 1] != item and item in self.names:
                    self._point_out_clash(item)
                return range(first - 1, last)
        lines = (self.names, *self.layout.heading.others) if item != "0" else ()
        found = next(
            filter(None, (find_named(item, each[: len(self.names)]) for each in lines)), []
        )
        if len(found) > 1:
            raise InputError(
                f"{self.name}: {quoted(item)} may be column {found[0] + 1} or {found[1] + 1}; "
                "give its number"
            )
        if found:
            return found
        if numbers:
            raise InputError(
                f"{self.name}: there is no column {item}: they are numbered from 1 to "
                f"{len(self.names)}"
            )
        close = suggestion(item, self.layout.heading.names)
        raise InputError(
            f"{self.name}: there is no column {quoted(item)}{close or '; ' + self._choices()}"
        )

    def _point_out_clash(self, item: str) -> None:
        text = f"{item} is taken as a column's number, though column {self.names.index(item) + 1} "
        text += f"is named {item}"
        remedy = f"""to give the name, write "'{item}'" with both pairs of quotation marks"""
        self._source.options.warn(Finding("clash", text, remedy, self.name))

    def _choices(self) -> str:
        if not self.layout.heading.names:
            return f"no header was found, so give numbers from 1 to {len(self.names)}"
        listed = ", ".join(map(quoted, self.names[:12])) + ", ..." * (len(self.names) > 12)
        if not listed.isascii() and not self._source.encoding.startswith("utf"):
            listed += f" (read as {self._source.encoding}; see --encoding)"
        return f"the columns are {listed}"
