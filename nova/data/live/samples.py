"""From live lines to samples, once the opening has shown the columns.

Whatever may hide a lost sample makes the next one begin a new experiment. A line that is no sample
does so too, unless the time runs on across it.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from estimators.findings import Finding
from nova.data.layout.cells import Kind, is_comment, kind_of, quoted, split, uncommented
from nova.data.layout.numbers import NumberStyle, decimal_marks
from nova.data.live.clock import StepJudge, TimeStep
from nova.data.live.columns import LiveColumns
from nova.data.live.cuts import lacks_its_end, lacks_its_start
from nova.data.live.lines import MAX_LINE_LENGTH, LiveLine
from nova.data.live.opening import Opening
from nova.data.live.sentinels import SentinelWatch
from nova.data.notes import LineError, Notes, left_out
from nova.data.options import DataOptions
from nova.data.rows.values import CellReader
from nova.data.time.column import TimeEvidence
from nova.data.time.stamps import packed
from nova.errors import InputError

# Given a sample's values: the place among them of one that cannot be used, and the reason.
Check = Callable[[list[float]], tuple[int, str] | None]
BAD_LINES = "bad lines"
_LOOKS_FOR_TIME = (8, 32, 128)  # after so many samples, unless it is surely known
_MOST_ODD_STEPS = 4  # in a row, in a column that is only supposed to be the time
_RECENT_SAMPLES = 50  # that show how a column is written
_NEW = "so a new experiment begins"


class LiveSample(NamedTuple):
    line: int
    values: list[float]
    begins: bool  # a new experiment; never the very first
    cells: list[str]


class SampleReader:
    def __init__(
        self, opening: Opening, options: DataOptions, notes: Notes, check: Check | None
    ) -> None:
        self.opening, self._options, self._notes, self._check = opening, options, notes, check
        self._layout, self._place = opening.layout, opening.file.place
        self._used = opening.used
        rows = [row.cells for row in self._layout.sample]
        marks = {decimal_marks(cell) for cells in rows for cell in cells}
        self._knows_decimal = bool(options.decimal or marks & {".", ","})
        self._set_decimal(options.decimal or ("," if "," in marks and "." not in marks else "."))
        self.time = opening.time(self._style)
        self._start_clock(rows)
        self._first = [(cells, values) for cells in rows if (values := self._readable(cells))]
        given = options.sentinel if isinstance(options.sentinel, float) else None
        self._watches = [
            SentinelWatch(given, [values[at] for _, values in self._first])
            for at in range(len(self._used) * (options.sentinel != "none"))
        ]
        self.count = 0
        self._lost = self._doubt = False  # since the last sample
        self._odd_steps, self._has_told_of_steps = 0, False
        self._early: list[list[str]] = []
        self._recent: deque[LiveSample] = deque(maxlen=_RECENT_SAMPLES)
        self._columns = LiveColumns(opening, options)

    @property
    def is_settled(self) -> bool:
        """Whether more rows in the opening would be unlikely to show a gap in it."""
        if self.opening.has_bad_lines and (self.time or self.opening.unused):
            return False  # steps that agree may each span one
        return self.clock.is_settled if self.time else not self.opening.may_have_time(self._style)

    def interrupt(self, surely: bool = True) -> None:
        """Samples may have been lost. Unless `surely`, the time can show that none was."""
        self._lost |= surely
        self._doubt = True
        if surely:
            self._columns.drop_unfinished()

    def seems_cut(self, line: LiveLine) -> bool:
        """Whether the very first line, which reads as a row, has lost its beginning."""
        cells = split(line.text, self._layout.delimiter)
        if 0 not in self._used or not self._first or cells != self._first[0][0]:
            return False
        at, (first, *later) = self._used.index(0), self._first[:9]
        texts, values = [each[0][0] for each in later], [each[1][at] for each in later]
        return lacks_its_start(cells[0], first[1][at], texts, values)

    def read(self, line: LiveLine) -> LiveSample | None:
        try:
            cells = self._cells(line)
            return None if cells is None else self._sample(line, cells)
        except InputError as error:
            if not self._is_heading(line):
                self._doubt = True
                fault = error.finding if isinstance(error, LineError) else Finding("", str(error))
                self._notes.add(replace(left_out(fault), kind=BAD_LINES))
            return None

    def _cells(self, line: LiveLine) -> list[str] | None:
        number, text = line.number, line.text
        if len(text) > MAX_LINE_LENGTH:
            raise InputError(f"{self._place(number)}: it has over {MAX_LINE_LENGTH:,} characters")
        if not text.strip():
            # In a single column, a blank line may be a missing value.
            self._doubt |= self._layout.width == 1 and not self._options.blank_lines
            return None
        if is_comment(text):
            hidden = split(uncommented(text), self._layout.delimiter)
            if not self._is_heading(line) and self._readable(hidden):
                raise InputError(f"{self._place(number)}: it is a comment, but looks like a row")
            return None
        return self._columns.cells(line)

    def _is_heading(self, line: LiveLine) -> bool:
        text = line.text.strip()
        if not self._columns.take_header(text):
            return text in self._layout.heading.lines
        self.interrupt()
        if self.count:
            self._notes.add(
                Finding("headers", f"a header again, {_NEW}", "", self._place(line.number))
            )
        return True

    def _sample(self, line: LiveLine, cells: list[str]) -> LiveSample | None:
        number = line.number
        if not self._knows_decimal:
            self._learn_decimal(cells)
        try:
            values = self._reader.values(number, line.text, cells)
        except InputError:
            if not any(kind_of(cell) is Kind.NUMBER for cell in cells):
                raise self._columns.no_sample(line) from None
            raise
        if self._columns.is_other_table:
            raise InputError(f"{self._place(number)}: it stands under a header with other columns")
        last = len(cells) - 1
        unfinished = not line.is_whole and last in self._used
        if unfinished and lacks_its_end(cells[last], [each.cells[last] for each in self._recent]):
            raise InputError(f"{self._place(number, last)}: {quoted(cells[last])} is cut short")
        if self._check and (fault := self._check(values)):
            raise InputError(f"{self._place(number, self._used[fault[0]])}: {fault[1]}")
        for index, watch, value in zip(self._used, self._watches, values, strict=False):
            if watch.is_sentinel(value):
                self._pass_sentinel(number, index, value)
        step = self._step(number, cells)
        if step is TimeStep.SAME and self._recent and values == self._recent[-1].values:
            self._notes.add(Finding("repeats", "left out an exact repeat", "", self._place(number)))
            return None
        if step not in (TimeStep.NEXT, TimeStep.UNKNOWN):
            self._pass_odd_step(number, step)
        else:
            self._odd_steps = 0
        if self.clock.is_uneven and not self._has_told_of_steps:
            self._has_told_of_steps = True
            text = "the steps of time are uneven, and the model takes them as even"
            remedy = "--log the rows, and give the log to --resample"
            self._notes.once(Finding("uneven", text, remedy, self._place(number)))
        begins = self._lost or (self._doubt and step is not TimeStep.NEXT)
        sample = LiveSample(number, values, begins and self.count > 0, cells)
        self._lost = self._doubt = False
        self.count += 1
        self._recent.append(sample)
        if self.count <= _LOOKS_FOR_TIME[-1]:
            self._look_for_time(cells)
        return sample

    def _pass_sentinel(self, number: int, index: int, value: float) -> None:
        message = f"{self._place(number, index)}: {value:.15g} stands for a missing value"
        if value != self._options.sentinel:
            message += ", it seems (--sentinel none if it is real)"
        if self._options.sentinel != "warn":
            raise InputError(message)
        self._notes.add(Finding("sentinels", message))

    def _step(self, number: int, cells: list[str]) -> TimeStep:
        if self.time is None:
            return TimeStep.UNKNOWN
        if math.isfinite(time := self._seconds(cells)):
            return self.clock.judge(time)
        if self.time.evidence is TimeEvidence.EVEN:
            return TimeStep.UNKNOWN
        raise InputError(f"{self._place(number, self.time.indexes[-1])}: the time cannot be read")

    def _pass_odd_step(self, number: int, step: TimeStep) -> None:
        assert self.time is not None
        where, clock = self._place(number, self.time.indexes[-1]), self.clock
        if not self._lost and not (self._doubt and step is TimeStep.GAP):  # else it has been told
            what = f"a step of {clock.step:.6g} where the usual one is {clock.usual:.4g}"
            what = "the time starts again" if step is TimeStep.BACK else what
            self._notes.add(Finding("gaps in time", f"{what}, {_NEW}", place=where))
        self._lost = True
        self._odd_steps += 1
        if self._odd_steps == _MOST_ODD_STEPS and self.time.evidence < TimeEvidence.SURE:
            text = "it is not the time after all, and is ignored from here on"
            self._notes.once(Finding("time", text, place=where))
            self.time = None
        elif self._odd_steps == _MOST_ODD_STEPS:
            text = "rows that are not one period apart give no equations"
            remedy = "--time none takes them as evenly spaced"
            self._notes.once(Finding("no equations", text, remedy, self.opening.file.name))

    def _look_for_time(self, cells: list[str]) -> None:
        """The few rows of the opening may not have shown it."""
        self._early.append(cells)
        sure = self.time and self.time.evidence is TimeEvidence.SURE
        if sure or self.count not in _LOOKS_FOR_TIME or self.count <= len(self._first):
            return
        with suppress(InputError):
            rows = [self._layout.delimiter.join(each) for each in self._early]
            found = self.opening.with_rows(rows).time(self._style)
            if (found and found.indexes) != (self.time and self.time.indexes):
                self.time = found
                self._start_clock(self._early)
                self.clock.is_exact = False  # the earlier rows were judged otherwise
                for each in self._early if found else ():
                    self.clock.judge(self._seconds(each))

    def _start_clock(self, rows: Sequence[list[str]]) -> None:
        times = [self._seconds(cells) for cells in rows] if self.time else []
        self.clock = StepJudge([time for time in times if math.isfinite(time)])
        if self.time and self.time.stamps:
            self.time.stamps.rewind()

    def _seconds(self, cells: list[str]) -> float:
        assert self.time is not None
        text, stamps = self.time.text(cells), self.time.stamps
        return float(stamps.seconds(packed([text]))[0]) if stamps else self._style.guess(text)

    def _readable(self, cells: list[str]) -> list[float] | None:
        try:
            return self._reader.values(0, "", cells)
        except InputError:
            return None

    def _learn_decimal(self, cells: list[str]) -> None:
        """The first rows may have held only whole numbers."""
        if marks := {decimal_marks(cell) for cell in cells} & {".", ","}:
            self._knows_decimal = True
            self._set_decimal(max(marks))

    def _set_decimal(self, mark: str) -> None:
        self._style = NumberStyle(mark, "" if self._options.decimal or mark == "," else ",")
        self._reader = CellReader(self._layout, self._used, self._style, self._place)
