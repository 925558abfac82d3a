"""From a table's lines to live samples. Where a file would be refused, a line is left out.

Whatever may hide a lost sample is a break, which no equation spans. So is a line that is no sample,
unless the time runs on across it.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from estimators.findings import Finding, Severity
from nova.data.chunks import BREAK, LABEL
from nova.data.layout.cells import Kind, is_comment, kind_of, quoted, split, uncommented
from nova.data.layout.lines import LineBlock, block_of
from nova.data.layout.names import find_named
from nova.data.layout.numbers import NumberStyle, decimal_marks
from nova.data.layout.shape import Row
from nova.data.live.clock import StepJudge, TimeStep
from nova.data.live.opening import Opening
from nova.data.live.sentinels import SentinelWatch
from nova.data.notes import LineError, Notes, left_out
from nova.data.options import SPACES, DataOptions
from nova.data.rows.cuts import lacks_its_end, lacks_its_start
from nova.data.rows.labels import MOST_DOUBTFUL, Role
from nova.data.rows.plan import ColumnPlan
from nova.data.rows.values import LineReader
from nova.data.time.column import TimeColumn, TimeEvidence
from nova.data.time.forms import DAY
from nova.data.time.gaps import lost_in
from nova.data.time.stamps import packed
from nova.data.time.steps import keeps_one_step

# Given a sample's values: the place among them of one that cannot be used, and the reason.
Check = Callable[[list[float]], tuple[int, str] | None]
BAD_LINES = "bad lines"
MAX_LINE_LENGTH = 10_000
_LOOKS_FOR_TIME = (8, 32, 128)  # after so many samples, unless it is surely known
_MOST_ODD_STEPS = 4  # in a row
_RECENT_SAMPLES = 50  # that show how a column is written
_NEW = "so a new experiment begins"


class LiveSample(NamedTuple):
    line: int
    values: list[float]
    mark: int  # BREAK for a new experiment; LABEL for a break that only the time shows; or 0
    time: float  # NaN if there is none
    cells: list[str]


class SampleReader:
    def __init__(
        self, opening: Opening, options: DataOptions, notes: Notes, check: Check | None
    ) -> None:
        self.opening, self._options, self._notes, self._check = opening, options, notes, check
        self._layout, self._place = opening.file.layout, opening.file.place
        self.used = [index for columns in opening.columns for index in columns]
        self._use(opening.file.plan(self.used, opening.rows))
        marks = {decimal_marks(cell) for row in opening.rows for cell in row.cells}
        self._knows_decimal = bool(options.decimal or marks & {".", ","})
        self.time = self._time_of(self._plan)
        self.first_times: list[float] = []  # of the samples before this time was found
        self._refuted: set[tuple[int, ...]] = set()  # columns that were wrongly taken for it
        self._odd = self._in_runs = 0  # steps of a guessed time
        # Samples after an odd step of a guessed time, with what it would mean. The next ones tell.
        self._waiting: list[tuple[LiveSample, Finding | None]] = []
        self._doubtful: list[tuple[int, str, list[str], list[float]]] = []
        self._start_clock(opening.rows)
        self._first: list[LiveSample] = []
        for row in opening.rows:
            with suppress(LineError):
                values = self._lines.values(row.number, row.line, row.cells)
                self._first.append(LiveSample(row.number, values, 0, math.nan, row.cells))
        given = options.sentinel if isinstance(options.sentinel, float) else None
        self._watches = [
            SentinelWatch(given, [sample.values[at] for sample in self._first])
            for at in range(len(self.used) * (options.sentinel != "none"))
        ]
        self.count = self._odd_steps = 0
        self._lost = self._doubt = False  # since the last sample
        self._early: list[Row] = []
        self._recent: deque[LiveSample] = deque(maxlen=_RECENT_SAMPLES)
        self._order: list[int] | None = None  # of the columns, if a later header has changed it
        self._is_other_table = False  # the last header had only some of the names

    @property
    def is_settled(self) -> bool:
        """Whether more rows in the opening would be unlikely to show a gap in it, or a time."""
        shape, rows = self._layout.shape, self._layout.sample
        if len(self._first) < len(rows) or any(r.kinds[: shape.width] != shape.kinds for r in rows):
            return False  # steps that agree may each span a bad line
        if self.time or self._options.ignores_time:
            return self.clock.is_settled
        unused = set(range(shape.width)) - set(self.used)
        columns = ([self._plan.style.guess(row.cells[at]) for row in rows] for at in unused)
        return not any(all(a < b for a, b in pairwise(column)) for column in columns)

    def interrupt(self, surely: bool = True) -> None:
        """Samples may have been lost. Unless `surely`, the time can show that none was."""
        self._drop_doubtful()
        self._lost |= surely
        self._doubt = True

    def seems_cut(self) -> bool:
        """Whether the very first line, which reads as a row, has lost its beginning."""
        if 0 not in self.used or not self._first or self._first[0].line != 1:
            return False
        at, (first, *later) = self.used.index(0), self._first[:9]
        texts, values = [each.cells[0] for each in later], [each.values[at] for each in later]
        return lacks_its_start(first.cells[0], first.values[at], texts, values)

    def read(self, block: LineBlock, unended: int, more: bool = True) -> Iterator[LiveSample]:
        """`unended` is the number of a last line that has no line end."""
        for number, line in block.numbered():
            try:
                self._read(number, line, number != unended)
            except LineError as error:
                if error.finding.kind == "quote":
                    yield from self.read(block_of(number, line.split("\n")), unended)
                else:
                    self._drop_doubtful()
                    self._leave_out(error)
            if not (self._odd_steps and self.time and self.time.is_guess):
                yield from self._release()
        if not more:
            self._drop_doubtful()
            yield from self._release()

    def _release(self) -> Iterator[LiveSample]:
        waiting, self._waiting = self._waiting, []
        for sample, gap in waiting:
            if gap and self.time:
                self._notes.add(gap)
            yield sample._replace(mark=LABEL) if gap and self.time else sample

    def _leave_out(self, error: LineError) -> None:
        self._doubt = True
        self._notes.add(replace(left_out(error.finding), kind=BAD_LINES))

    def _read(self, number: int, line: str, is_whole: bool) -> None:
        if len(line) > MAX_LINE_LENGTH:
            raise self._fault(f"it has over {MAX_LINE_LENGTH:,} characters", number)
        cells = self._lines.cells(line)
        if self._order and len(cells) == len(self._order):
            cells = [cells[index] for index in self._order]
        if not self._knows_decimal:
            self._learn_decimal(line, cells)
        role, values, fault = self._lines.read(number, line, cells)
        # A row that begins with a word is a sample only if it stands among samples.
        if values and role is Role.DOUBTFUL and line[0].isalpha() and self.count:
            self._doubtful.append((number, line, cells, values))
            if len(self._doubtful) > MOST_DOUBTFUL:
                self._keep_doubtful()
        elif values and (role is Role.SAMPLE or (role is Role.DOUBTFUL and not line[0].isalpha())):
            self._keep_doubtful()
            self._sample(number, line, cells, values, is_whole)
        elif role is Role.BLANK and (len(cells) < 2 or self._options.blank_lines):
            # In a single column, a blank line may be a missing value.
            self._doubt |= self._layout.width == 1 and not self._options.blank_lines
        elif self._take_header(line.partition(" #")[0].strip()):
            self.interrupt()
            if self.count:
                self._notes.add(self._finding("headers", f"a header again, {_NEW}", number))
        elif role is Role.HIDDEN_ROW:
            raise self._fault("it is a comment, but looks like a row", number)
        elif fault and role is not Role.HEADING and Kind.NUMBER in map(kind_of, cells):
            raise fault
        elif role not in (Role.COMMENT, Role.HEADING):
            raise self._fault(f"{quoted(line.strip())} is no sample", number)

    def _drop_doubtful(self) -> None:
        for number, line, *_ in self._doubtful:
            self._leave_out(self._fault(f"{quoted(line.strip())} is no sample", number))
        self._doubtful.clear()

    def _keep_doubtful(self) -> None:
        while self._doubtful:
            try:
                self._sample(*self._doubtful.pop(0), is_whole=True)
            except LineError as error:
                self._leave_out(error)

    def _finding(self, kind: str, text: str, number: int, index: int | None = None) -> Finding:
        return Finding(kind, text, place=self._place(number, index))

    def _fault(self, text: str, number: int, index: int | None = None) -> LineError:
        return LineError(self._finding(BAD_LINES, text, number, index))

    def _take_header(self, line: str) -> bool:
        """Whether the header has come again, as it does when a board is reset."""
        heading, delimiter = self._layout.heading, self._layout.delimiter
        cells = split(uncommented(line), delimiter)
        order = [at for name in heading.names for at in find_named(name, cells)[:1]]
        whole = bool(order) and sorted(order) == list(range(len(cells)))
        in_place = order and all(find_named(heading.names[at], cells) == [at] for at in self.used)
        # A reset may cut a row short, so that the header follows on the same line.
        if whole or in_place or (heading.line and line.endswith(heading.line)):
            self._order = order if whole and order != sorted(order) else None
            self._is_other_table = False
            return True
        words = len(cells) > 1 and all(kind_of(cell) is Kind.TEXT for cell in cells)
        if order and words and delimiter != SPACES and line not in heading.lines:
            self._is_other_table = True
        return False

    def _sample(
        self, number: int, line: str, cells: list[str], values: list[float], is_whole: bool
    ) -> None:
        if self._is_other_table:
            raise self._fault("it stands under a header with other columns", number)
        last = len(cells) - 1
        unfinished = not is_whole and last in self.used
        if unfinished and lacks_its_end(cells[last], [each.cells[last] for each in self._recent]):
            raise self._fault(f"{quoted(cells[last])} is cut short", number, last)
        if self._check and (fault := self._check(values)):
            raise self._fault(fault[1], number, self.used[fault[0]])
        for index, watch, value in zip(self.used, self._watches, values, strict=False):
            if watch.is_sentinel(value):
                self._pass_sentinel(number, index, value)
        time = self._time_in(number, cells)
        step = self.clock.judge(time)
        if step is TimeStep.SAME and self._recent and values == self._recent[-1].values:
            self._notes.add(self._finding("repeats", "left out an exact repeat", number))
            return
        gap = None
        if step not in (TimeStep.NEXT, TimeStep.UNKNOWN):
            gap = self._pass_odd_step(number, step)
        else:
            self._odd_steps = 0
        mark = LABEL if self._doubt and step is not TimeStep.NEXT else 0
        if self._lost or (self._doubt and step is TimeStep.UNKNOWN):
            mark = BREAK
        sample = LiveSample(number, values, mark if self.count else 0, time, cells)
        self._lost = self._doubt = False
        self.count += 1
        self._recent.append(sample)
        self._waiting.append((sample, gap))
        if self.count <= _LOOKS_FOR_TIME[-1]:
            self._look_for_time(Row(number, line, cells))

    def _pass_sentinel(self, number: int, index: int, value: float) -> None:
        text = f"{value:.15g} stands for a missing value"
        if value != self._options.sentinel:
            text += ", it seems (--sentinel none if it is real)"
        if self._options.sentinel != "warn":
            raise self._fault(text, number, index)
        self._notes.add(self._finding("sentinels", text, number, index))

    def _time_in(self, number: int, cells: list[str]) -> float:
        if self.time is None:
            return math.nan
        time, stamps = self._seconds(cells), self.time.stamps
        # Only a second date may show which number is the day, and which the month.
        if stamps and not abs(time - self.clock.last) < DAY and stamps.reconsider():
            stamps.rewind()
            time = self._seconds(cells)
        if not (math.isfinite(time) or self.time.is_guess):
            raise self._fault("the time cannot be read", number, self.time.indexes[-1])
        return time

    def _pass_odd_step(self, number: int, step: TimeStep) -> Finding | None:
        """The break, if it has yet to be told."""
        assert self.time is not None
        clock, gap = self.clock, None
        if not (self._lost or (self._doubt and step is TimeStep.GAP)):
            what = f"a step of {clock.step:.6g} where the usual one is {clock.usual:.4g}"
            what = "the time starts again" if step is TimeStep.BACK else what
            so = "so samples are missing" if lost_in(np.array(clock.step), clock.usual) else _NEW
            gap = self._finding("gaps in time", f"{what}, {so}", number, self.time.indexes[-1])
        self._odd, self._in_runs = self._odd + 1, self._in_runs + (self._odd_steps > 0)
        self._odd_steps += 1
        if self.time.is_guess:
            is_long, seen = self._odd_steps == _MOST_ODD_STEPS, max(self.count, len(self._first))
            if is_long or not keeps_one_step(seen, self._odd, self._in_runs):
                self._refute_time(number)
        elif self._odd_steps == _MOST_ODD_STEPS:
            text = "rows that are not one period apart give no equations"
            remedy = "--time none takes them as evenly spaced"
            self._notes.once(Finding("no equations", text, remedy, self.opening.file.name))
        return gap

    def _refute_time(self, number: int) -> None:
        assert self.time is not None
        text = "it is not the time after all, and is ignored from here on"
        place = self._place(number, self.time.indexes[-1])
        self._options.warn(Finding("time", text, place=place, severity=Severity.NOTE))
        self._refuted.add(self.time.indexes)
        self.time = None

    def _look_for_time(self, row: Row) -> None:
        """The few rows of the opening may not have shown it."""
        self._early.append(row)
        sure = self.time and not self.time.is_guess and self.time.is_fine
        if sure or self.count not in _LOOKS_FOR_TIME or self.count <= len(self._first):
            return
        plan = self.opening.file.plan(self.used, self._early)
        found = self._time_of(plan)
        if self._odd_steps or (found and found.indexes in self._refuted):
            return
        if (found and found.indexes) != (self.time and self.time.indexes):
            self._use(self._plan._replace(time=plan.time))
            self.time = found
            self._start_clock(self._early)
            self.first_times = [self._seconds(each.cells) for each in self._early if self.time]
            for time in self.first_times:
                self.clock.judge(time)

    def _time_of(self, plan: ColumnPlan) -> TimeColumn | None:
        is_time = plan.time and plan.time.evidence > TimeEvidence.ONE_WAY
        return plan.time if is_time and not self._options.ignores_time else None

    def _start_clock(self, rows: Sequence[Row]) -> None:
        times = [self._seconds(row.cells) for row in rows] if self.time else []
        self.clock = StepJudge([time for time in times if math.isfinite(time)])
        if self.time and self.time.stamps:
            self.time.stamps.rewind()
        if self.time and self.time.is_guess and self.clock.counts_down:
            self.time = None

    def _seconds(self, cells: list[str]) -> float:
        assert self.time is not None
        text, stamps = self.time.text(cells), self.time.stamps
        return float(stamps.seconds(packed([text]))[0]) if stamps else self._plan.style.guess(text)

    def _learn_decimal(self, line: str, cells: list[str]) -> None:
        """The first rows may have held only whole numbers."""
        if not is_comment(line) and (marks := {decimal_marks(cell) for cell in cells} & {".", ","}):
            self._knows_decimal = True
            self._use(self._plan._replace(style=NumberStyle(max(marks))))

    def _use(self, plan: ColumnPlan) -> None:
        # A file has a thousand rows to show that its points are no thousands marks. A few cannot.
        style = replace(plan.style, doubtful=plan.style.doubtful.replace(".", ""))
        self._plan = plan._replace(style=style)
        self._lines = LineReader(self._plan, self._options, self._place)
