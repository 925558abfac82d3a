"""One pass over the rows of a table. numpy reads the regular blocks, Python any other."""

import re
from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from estimators.findings import Finding, Severity
from nova.data.chunks import BREAK, LABEL, MISSING, Rows, without
from nova.data.layout.cells import Kind, filled_width, kind_of, quoted
from nova.data.layout.lines import MAX_LINES_IN_CELL, LineBlock, opens_quote
from nova.data.layout.source import Source
from nova.data.notes import LineError, Notes, Place, left_out
from nova.data.options import DataOptions
from nova.data.rows.cuts import lacks_its_end
from nova.data.rows.labels import MOST_DOUBTFUL, Role, is_total
from nova.data.rows.plan import ColumnPlan
from nova.data.rows.regular import BlockReader
from nova.data.rows.summaries import END_ROWS, Summaries
from nova.data.rows.values import LineReader
from nova.data.time.stamps import packed
from nova.errors import InputError

_UNFINISHED = re.compile(r"[-+.]?|[-+]?[\d.,]+[eE][-+]?")  # the start of a number

_Sample = tuple[int, list[float], int, str]  # line, values, mark, time


class RowReader:
    def __init__(
        self, plan: ColumnPlan, timed: bool, options: DataOptions, place: Place, source: Source
    ) -> None:
        """The time is read only if `timed`."""
        self._source = source
        layout, indexes, self._style, time = plan
        self._layout, self._indexes, self._options, self._place = layout, indexes, options, place
        self._time = time if timed else None
        self._lines = LineReader(plan, options, place)
        self._labels = self._lines.labels
        self._blocks = BlockReader(plan, self._labels.watched, timed)
        self._skips_blanks = options.blank_lines == "skip" or (
            layout.width > 1 and not options.blank_lines
        )
        # What was passed over since the last sample. Its meaning depends on whether one follows.
        self._mark = 0
        self._blank: int | None = None
        self._separators: int | None = None
        self._fault: tuple[InputError, bool] | None = None  # and whether it counts at the end too
        self._doubtful: list[tuple[_Sample, str]] = []
        self._pending = False  # whether there is any of these
        self._left_out = Notes(options.warn)
        self._prose: tuple[int, str, int] | None = None  # the first such line since a sample
        self._last_rows: deque[tuple[int, str]] = deque(maxlen=END_ROWS)
        self._summaries = Summaries(len(indexes))
        self._quote = 0  # the line of a quotation mark that is open, if no sample has followed
        self._count = 0

    def read(self) -> Iterator[Rows]:
        pieces, time = self._read(), self._time
        if self._options.missing == "break" and time and not time.is_guess:
            return without(pieces, self._has_no_time)
        return pieces

    def _read(self) -> Iterator[Rows]:
        for block in self._source.blocks(self._layout.heading.first_line):
            rows = None if self._pending else self._read_regular(block)
            rows = rows or self._read_line_by_line(block)
            if len(rows.lines):
                self._summaries.add(rows.values)
                yield rows
        ends = (self._lines.cells(line) for _, line in self._doubtful)
        if self._options.labels == "totals" and self._doubtful and not any(map(is_total, ends)):
            samples: list[_Sample] = []
            self._settle(samples)
            yield self._rows(samples)
        self._finish()
        if self._last_rows and self._last_rows[-1][0] == self._source.cut_line:
            self._check_last_number()

    def _read_regular(self, block: LineBlock) -> Rows | None:
        rows = self._blocks.read(block, self._skips_blanks)
        if rows:
            self._quote = 0
            for number in rows.lines[-END_ROWS:].tolist():
                self._last_rows.append((number, block.lines[number - block.numbers[0]]))
            self._count += len(rows.lines)
            self._lines.before = self._last_cells(-1)
        return rows

    def _read_line_by_line(self, block: LineBlock) -> Rows:
        samples: list[_Sample] = []
        empty = None  # a spreadsheet may end in a million empty rows, all alike
        for number, line in block.numbered():
            if line == empty:
                continue
            cells = self._lines.cells(line)
            role, values, fault = self._lines.read(number, line, cells)
            empty = None
            if self._quote or '"' in line:
                self._watch_quote(number, line, bool(values))
            if values and role is Role.SAMPLE:
                if self._pending:
                    self._settle(samples)
                samples.append(self._sample(number, values, cells))
                self._last_rows.append((number, line))
                self._count += 1
            elif values and role is Role.DOUBTFUL:
                self._doubtful.append((self._sample(number, values, cells), line))
                self._pending = True
                if len(self._doubtful) > MOST_DOUBTFUL:
                    self._keep_doubtful(samples)
            elif role is Role.BLANK:
                empty = line
                self._pass_blank(number, cells)
            elif role is not Role.COMMENT:
                self._pass(number, line, cells, role, fault)
        return self._rows(samples)

    def _watch_quote(self, number: int, line: str, has_values: bool) -> None:
        """The lines of a cell that is too long to be joined must not pass for prose."""
        if self._quote and number >= self._quote + MAX_LINES_IN_CELL:
            raise InputError(
                f"{self._place(self._quote, None)}: a quoted cell may have {MAX_LINES_IN_CELL} "
                "lines; shorten it, or close its quotation mark"
            )
        if opens_quote(line):
            self._quote = self._quote or number
        if has_values and self._quote < number:
            self._quote = 0

    def _sample(self, number: int, values: list[float], cells: list[str]) -> _Sample:
        mark, self._mark = self._mark, 0
        return number, values, mark, self._time.text(cells) if self._time else ""

    def _pass(
        self, number: int, line: str, cells: list[str], role: Role, fault: LineError | None
    ) -> None:
        is_short = len(cells) < self._layout.shape.width or _UNFINISHED.fullmatch(cells[-1])
        if fault and is_short and self._count and number == self._source.cut_line:
            text = f"left out {quoted(line.strip())}, for the file ends within this line"
            self._options.warn(Finding("cut", text, "", self._place(number, None), Severity.NOTE))
        elif fault and role in (Role.SAMPLE, Role.DOUBTFUL):
            self._pass_fault(fault, cells)
        elif role is Role.HIDDEN_ROW:
            self._mark = max(self._mark, LABEL)
            text = "left out as a comment, though it looks like a row"
            self._options.warn(self._finding("comment", number, text))
        elif role is Role.HEADER:
            self._mark, self._fault, self._prose = BREAK, None, None
            text = "the header comes again, so a new experiment begins"
            self._left_out.hold(self._finding("segment", number, text))
        elif role is not Role.HEADING:
            self._mark = max(self._mark, LABEL)
            if role is Role.PROSE:
                if not self._prose or self._prose[2] < self._count:
                    self._prose = number, line, self._count + len(self._doubtful)
            elif role is Role.OTHER_HEADER and self._options.labels != "skip" and self._count:
                remedy = "--labels skip if the same columns go on"
                if sorted(self._layout.heading.names) == sorted(cells):
                    remedy = "give it as a second file"  # the same names, in other places
                doubt = InputError(
                    f"{self._place(number, None)}: {quoted(line.strip())} may be the header of "
                    f"another table; say --last-line {number - 1} to stop before it, or {remedy}"
                )
                self._fault = self._fault or (doubt, False)
            self._pass_label(number, line, may_be_kept=not fault)
        self._pending = True

    def _last_cells(self, place: int) -> list[str] | None:
        if len(self._last_rows) < -place:
            return None
        return self._lines.cells(self._last_rows[place][1])

    def _finding(self, kind: str, number: int, text: str, remedy: str = "") -> Finding:
        return Finding(kind, text, remedy, self._place(number, None))

    def _pass_label(self, number: int, line: str, may_be_kept: bool) -> None:
        text = f"{quoted(line.strip())} is no sample, and was left out"
        remedy = "--labels keep would take it" if may_be_kept else ""
        self._left_out.hold(self._finding("label", number, text, remedy))

    def _pass_fault(self, fault: LineError, cells: list[str]) -> None:
        if fault.finding.kind == "missing" and self._options.missing == "break":
            self._mark = BREAK if self._mark == BREAK else MISSING
            self._left_out.hold(left_out(fault.finding))
        elif kind_of(cells[0]) is Kind.TEXT:
            # It may be a title of the next segment, which only a header after it can show.
            self._fault = self._fault if self._fault and self._fault[1] else (fault, True)
        else:
            raise self._fault[0] if self._fault else fault

    def _pass_blank(self, number: int, cells: list[str]) -> None:
        if self._options.blank_lines != "skip":
            if len(cells) > 1:
                self._separators = self._separators or number
            if len(cells) > 1 or not self._skips_blanks:
                self._blank = self._blank or number
                self._pending = True

    def _settle(self, samples: list[_Sample]) -> None:
        """A sample has come: judge the lines that were passed over since the one before."""
        if self._fault:
            raise self._fault[0]
        if self._count or self._options.labels == "totals":
            self._keep_doubtful(samples)
        self._drop_doubtful()
        if self._blank:
            number = self._separators or self._blank
            if self._options.missing == "break" and not self._options.blank_lines:
                self._mark = BREAK if self._mark == BREAK else MISSING
                self._left_out.hold(
                    self._finding("missing", number, "the values are missing; left out")
                )
            elif not self._skips_blanks:
                raise InputError(
                    f"{self._place(self._blank, None)}: a blank line among the rows may be a "
                    "missing sample; fill it in, or say --blank-lines skip if it is none"
                )
            elif self._mark < BREAK:
                self._mark = LABEL
                text = "skipped a row of empty cells, which may be a missing sample "
                text += "(--blank-lines skip or refuse settles it)"
                self._options.warn(self._finding("empty row", number, text))
        self._blank = self._separators = None
        self._pending = False

    def _keep_doubtful(self, samples: list[_Sample]) -> None:
        for sample, line in self._doubtful:
            samples.append(sample)
            self._count += 1
            text = f"{quoted(line.strip())} has text in a column of numbers, but is taken as a "
            text += "sample (--labels keep or skip settles it)"
            self._options.warn(self._finding("doubtful", sample[0], text))
        self._doubtful.clear()

    def _drop_doubtful(self) -> None:
        for sample, line in self._doubtful:
            self._pass_label(sample[0], line, may_be_kept=True)
        self._doubtful.clear()

    def _rows(self, samples: list[_Sample]) -> Rows:
        lines = np.array([sample[0] for sample in samples], np.int64)
        values = np.array([sample[1] for sample in samples], np.float64)
        marks = np.array([sample[2] for sample in samples], np.uint8)
        rows = Rows(values.reshape(len(lines), len(self._indexes)), lines, marks, np.empty(0))
        if self._time is None or not samples:
            return rows
        cells = [sample[3] for sample in samples]
        if self._time.stamps:
            times = self._time.stamps.seconds(packed(cells))
        else:
            times = np.array([self._style.guess(cell) for cell in cells])
        return rows._replace(times=times)

    def _has_no_time(self, rows: Rows) -> NDArray[np.bool_]:
        lost = ~np.isfinite(rows.times)
        for line in rows.lines[lost].tolist():
            self._left_out.hold(self._finding("missing", line, "the time is missing; left out"))
        return lost

    def _finish(self) -> None:
        if self._fault and self._fault[1]:
            raise self._fault[0]
        self._drop_doubtful()
        self._refuse_summaries()
        number, line, before = self._prose or (0, "", 0)
        after = self._count - before
        if number and after <= 0 and self._options.labels == "totals":  # a scenario may expect it
            self._options.warn(
                self._finding("footer", number, f"ignored the footer {quoted(line)}")
            )
        if 0 < after < min(before, 4) and self._options.labels in (None, "statistics"):
            first, previous = self._last_cells(-after), self._last_cells(-after - 1)
            if not (first and self._labels.follows(first, previous)):
                raise InputError(
                    f"{self._place(number, None)}: this may be the title of a summary; say "
                    f"--last-line {number - 1} to stop before it, or --labels skip if it is none"
                )
        self._left_out.release()

    def _refuse_summaries(self) -> None:
        first = [(row.number, row.line) for row in self._layout.sample[:END_ROWS]]
        for last, ends in (True, list(self._last_rows)), (False, [] if self._time else first):
            cells = [self._lines.cells(line) for _, line in ends]
            marked = list(map(self._labels.may_be_summary, cells, [None, *cells]))
            marked = marked[::-1] if last else marked
            alike = any(marked[:1]) and self._labels.rows_are_alike
            if cut := self._summaries.count(marked, last=last, stand_out=alike):
                number, line = ends[-cut if last else cut - 1]
                remedy = (
                    f"say --last-line {number - 1} to stop before it"
                    if last
                    else f"say --skip {number} and give the columns by number"
                )
                raise InputError(
                    f"{self._place(number, None)}: {quoted(line.strip())} "
                    f"{'begins' if last else 'ends'} what looks like a summary of the other rows; "
                    f"{remedy}, or --labels keep if it is a sample"
                )

    def _check_last_number(self) -> None:
        """A log that was cut off while it was written may end within a number."""
        *earlier, cells = (self._lines.cells(line) for _, line in self._last_rows)
        index = len(cells) - 1
        above = [row[index] for row in earlier if filled_width(row) > index]
        if index in self._indexes and lacks_its_end(cells[index], above):
            number = self._last_rows[-1][0]
            text = f"the file has no last line end, and {quoted(cells[index])} may be cut short"
            remedy = f"--last-line {number - 1} leaves it out"
            self._options.warn(Finding("cut", text, remedy, self._place(number, index)))
