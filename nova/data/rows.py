"""One pass over the rows of a table. numpy reads the regular blocks, Python any other."""

import math
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nova.data.cells import Kind, filled_width, is_comment, kind_of, quoted, split, uncommented
from nova.data.layout import MAX_COLUMNS, Layout
from nova.data.numbers import NumberStyle, detect_style, readings
from nova.data.options import SPACES, DataOptions
from nova.data.source import LineBlock
from nova.errors import InputError

_COMMENT_START = re.compile(r"\n[^\S\n]*+[#%/`]")
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|somme|mean|average|avg|mittelwert)\b.{0,12}",
    re.IGNORECASE,
)
_SUMMARY_ROWS = 5
# Into numpy's spelling, for each decimal mark. A point among decimal commas must not pass.
_ALWAYS = [("D", "e"), ("d", "e"), ("−", "-")]
_RESPELLINGS = {".": _ALWAYS, ",": [*_ALWAYS, (".", "x"), (",", ".")]}


@dataclass(frozen=True)
class Chunk:
    values: NDArray[np.float64]  # one row for each sample; all finite
    lines: NDArray[np.int64]  # where each row stands in the file, from 1; see Table.place
    breaks: NDArray[np.bool_]  # true where a row begins a new experiment; never the very first


class RowReader:
    def __init__(
        self,
        layout: Layout,
        indexes: Sequence[int],
        options: DataOptions,
        place: Callable[[int, int | None], str],
        note: Callable[[str, str], None],
    ) -> None:
        self._layout = layout
        self._indexes = list(indexes)
        self._blank_lines = options.blank_lines
        self._place = place
        self._note = note  # takes a topic, so as to speak of each only once, and a message
        self._style = NumberStyle(options.decimal) if options.decimal else self._detect_style()
        self._plain = self._style.decimal == "." and "." not in self._style.doubtful
        # Lines that are harmless at the end of the file, but not if a row follows them.
        self._blank: int | None = None
        self._separators: int | None = None
        self._footer: tuple[int, str] | None = None
        self._last_rows: deque[tuple[int, str]] = deque(maxlen=_SUMMARY_ROWS)

    def read(self, blocks: Iterator[LineBlock]) -> Iterator[Chunk]:
        for block in blocks:
            chunk = self._read_regular(block) or self._read_line_by_line(block)
            if len(chunk.lines):
                yield chunk
        self._refuse_summary()
        if self._footer:
            number, line = self._footer
            self._note("footer", f"{self._place(number, None)}: ignored the footer {quoted(line)}")

    def _detect_style(self) -> NumberStyle:
        columns: list[list[str]] = [[] for _ in range(self._layout.width)]
        for row in self._layout.sample:
            for column, cell, kind in zip(columns, row.cells, row.kinds, strict=False):
                if kind is Kind.NUMBER:
                    column.append(cell)
        return detect_style(columns, self._indexes, self._layout.delimiter)

    def _read_regular(self, block: LineBlock) -> Chunk | None:
        """None unless every line is a full row with plain, finite numbers in the used columns."""
        layout, lines = self._layout, block.lines
        cells = layout.shape.cells
        text = "\n" + "\n".join(lines)
        if (
            self._style.decimal in self._style.doubtful
            or self._style.decimal == layout.delimiter
            or max(self._indexes, default=cells) >= cells
            or cells > MAX_COLUMNS
            or text.count("\n") != len(lines)
            or text.isspace()
            or (any(mark in text for mark in "#%/`") and _COMMENT_START.search(text))
        ):
            return None
        respelt = text
        for written, plain in _RESPELLINGS[self._style.decimal]:
            respelt = respelt.replace(written, plain)
        if respelt != text:
            lines = respelt[1:].split("\n")
        # With a field for every column, numpy also checks the width of each row.
        fields = [(str(i), "f8" if i in self._indexes else "U1") for i in range(cells)]
        delimiter = None if layout.delimiter == SPACES else layout.delimiter
        try:
            records = np.loadtxt(
                lines, np.dtype(fields), comments=None, delimiter=delimiter, quotechar='"', ndmin=1
            )
        except ValueError:
            return None
        values = np.column_stack([records[str(index)] for index in self._indexes])
        if (
            len(values) != len(lines)
            or not np.isfinite(values).all()
            or any((records[str(index)] != "").any() for index in range(layout.width, cells))
        ):
            return None
        self._settle_gap()
        tail = slice(-_SUMMARY_ROWS, None)
        self._last_rows.extend(zip(block.numbers[tail], block.lines[tail], strict=True))
        numbers = np.arange(block.numbers[0], block.numbers[-1] + 1, dtype=np.int64)
        return Chunk(values, numbers, np.zeros(len(values), bool))

    def _read_line_by_line(self, block: LineBlock) -> Chunk:
        values, numbers = [], []
        passed_over = None  # a spreadsheet may end in a million empty rows, all alike
        for number, line in zip(block.numbers, block.lines, strict=True):
            if line == passed_over:
                continue
            cells = split(line, self._layout.delimiter)
            passed_over = None if self._is_row(number, line, cells) else line
            if passed_over is None:
                self._settle_gap()
                self._last_rows.append((number, line))
                try:
                    self._check_width(number, line, cells)
                    values.append([self._value(number, index, cells) for index in self._indexes])
                except InputError:
                    self._refuse_summary()
                    raise
                numbers.append(number)
        return Chunk(
            np.array(values, dtype=np.float64).reshape(len(numbers), len(self._indexes)),
            np.array(numbers, dtype=np.int64),
            np.zeros(len(numbers), bool),
        )

    def _is_row(self, number: int, line: str, cells: list[str]) -> bool:
        shape = self._layout.shape
        width = filled_width(cells)
        if not width:
            if len(cells) == self._layout.width == 1 and '"' in line:
                return True  # pandas writes a single column's missing value as ""
            self._blank = self._blank or number
            if len(cells) > 1:
                self._separators = self._separators or number
            return False
        if is_comment(line):
            hidden = split(uncommented(line), self._layout.delimiter)
            if len(hidden) == shape.cells and all(
                readings(cell)
                for cell, usual in zip(hidden, shape.kinds, strict=False)
                if usual is Kind.NUMBER
            ):
                where = self._place(number, None)
                self._note("comment", f"{where}: left out as a comment, though it looks like a row")
            return False
        if width != shape.width and self._is_prose(cells[:width]):
            self._footer = self._footer or (number, line)
            return False
        return True

    def _is_prose(self, cells: list[str]) -> bool:
        kinds = [kind_of(cell) for cell in cells]
        if self._layout.delimiter == SPACES:
            return kinds[0] is Kind.TEXT and kinds.count(Kind.TEXT) > max(len(kinds) / 2, 1)
        # In a table that starts with words, a lone word may be a row that has lost its numbers.
        lone_label = self._layout.shape.kinds[0] is Kind.TEXT and " " not in cells[0]
        return set(kinds) == {Kind.TEXT} and not lone_label

    def _settle_gap(self) -> None:
        """A row has come: judge the lines that were passed over since the one before."""
        if self._footer:
            number, line = self._footer
            raise InputError(
                f"{self._place(number, None)}: {quoted(line)} stands among the rows; start it "
                f"with # if it is a comment, or say --last-line {number - 1} to stop before it"
            )
        if self._blank and self._blank_lines != "skip":
            if self._blank_lines == "refuse" or self._layout.width == 1:
                raise InputError(
                    f"{self._place(self._blank, None)}: a blank line among the rows may be a "
                    "missing sample; fill it in, or say --blank-lines skip if it is none"
                )
            if self._separators:
                self._note(
                    "empty row",
                    f"{self._place(self._separators, None)}: skipped a row of empty cells; if it "
                    "is a missing sample, fill it in (--blank-lines skip or refuse settles it)",
                )
        self._blank = self._separators = None

    def _check_width(self, number: int, line: str, cells: list[str]) -> None:
        layout = self._layout
        if "\n" in line and all(
            len(split(part.replace('"', "x"), layout.delimiter)) >= layout.shape.width
            for part in line.split("\n")
        ):
            raise InputError(
                f"{self._place(number, None)}: a quotation mark is not closed, "
                "and would swallow the next row"
            )
        if len(cells) < layout.shape.width:
            found, hint = len(cells), "a value is missing, or a quotation mark is not closed"
            if '"' not in line:
                hint = "a value is missing"
        elif filled_width(cells) > layout.width:
            found, hint = filled_width(cells), "a cell that holds the delimiter needs quotes"
        else:
            return
        raise InputError(
            f"{self._place(number, None)}: {quoted(line.strip())} has {found} "
            f"cell{'s' * (found != 1)} where the table has {layout.width}: {hint}{layout.advice()}"
        )

    def _value(self, number: int, index: int, cells: list[str]) -> float:
        cell = cells[index] if index < len(cells) else ""
        value: float | None
        try:
            plain = self._plain and cell.isascii() and "_" not in cell
            value = float(cell) if plain else self._style.value(cell)
        except ValueError:
            value = self._style.value(cell)
        if value is None or not math.isfinite(value):
            raise InputError(f"{self._place(number, index)}: {self._fault(index, cell)}")
        return value

    def _fault(self, index: int, cell: str) -> str:
        values = readings(cell)
        if not cell and not any(any(row.cells[index : index + 1]) for row in self._layout.sample):
            return "the column is empty" + " (the lines start with a delimiter)" * (index == 0)
        if kind_of(cell) is Kind.MISSING:
            found = f" ({quoted(cell)})" if cell else ""
            return (
                f"the value is missing{found}; fill it in, or read the rows on one side of it "
                "with --last-line or --skip"
            )
        if not values:
            return f"{quoted(cell)} is not a number{self._layout.advice()}"
        if not all(map(math.isfinite, values.values())):
            return f"{quoted(cell)} is too large for a 64-bit number"
        if len(values) == 2:
            return (
                f"{quoted(cell)} may be {values['.']:.15g} (say --decimal point) "
                f"or {values[',']:.15g} (--decimal comma)"
            )
        theirs, ours = ("comma", "point") if "," in values else ("point", "comma")
        return (
            f"{quoted(cell)} has a decimal {theirs}, but the file is read with a decimal {ours}; "
            f"mend it, or say --decimal {theirs}"
        )

    def _refuse_summary(self) -> None:
        """A spreadsheet's totals would pass for one more sample."""
        if any(_is_summary(row.cells) for row in self._layout.sample[:1]):
            return  # such words are this table's ordinary labels
        for number, line in self._last_rows:
            if _is_summary(split(line, self._layout.delimiter)):
                raise InputError(
                    f"{self._place(number, None)}: {quoted(line.strip())} looks like a row of "
                    f"totals; say --last-line {number - 1} to stop before it, or change its label"
                )


def _is_summary(cells: list[str]) -> bool:
    return any(_SUMMARY.fullmatch(cell) for cell in cells)
