"""How a file is laid out, worked out from its first lines."""

import re
from dataclasses import dataclass, replace

from nova.data.cells import Kind, is_comment, quoted, split
from nova.data.heading import Heading, HeadingFinder
from nova.data.options import SPACES, DataOptions
from nova.data.shape import Row, Shape, detect_delimiter, detect_shape
from nova.data.source import Source
from nova.errors import InputError

MAX_COLUMNS = 2_000
_MAX_CELLS = 20_000  # with empty ones: a spreadsheet may pad its rows to 16,384
SAMPLE_LINES = 1_000
_SAMPLE_CHARACTERS = 200_000
_EXCEL_DELIMITER = re.compile(r'"?sep=([^\w".+\0-])"?[,;\s]*', re.IGNORECASE)
_SPLIT_NUMBER = re.compile(r"\s*[-+−]?\d+(,\d+([eE][-+]?\d+)?)?\s*")


@dataclass(frozen=True)
class Layout:
    delimiter: str
    shape: Shape
    heading: Heading
    sample: list[Row]  # the first rows of data
    # Lines such as 1,5 without a header: read as two columns, they may as well be one.
    may_be_one_column: bool

    @property
    def width(self) -> int:
        return max(self.shape.width, len(self.heading.names))

    def advice(self) -> str:
        """The end of a message, if a later line looks more like the header than the one taken."""
        for row in self.sample[:50]:
            if row.width >= self.shape.width > 1 and set(row.kinds[: row.width]) == {Kind.TEXT}:
                return f"; if line {row.number} names the columns, say --skip {row.number - 1}"
        return ""


def detect_layout(source: Source, options: DataOptions) -> Layout:
    lines = _sample(source, options)
    delimiter = options.delimiter
    if lines and (declared := _EXCEL_DELIMITER.fullmatch(lines[0][1])):
        delimiter = delimiter or declared[1]
        del lines[0]
    may_be_one_column = False
    if delimiter is None:
        texts = [line for _, line in lines]
        delimiter = detect_delimiter(texts, options.decimal)
        if delimiter == "," and options.decimal is None:
            title = _title_of_split_numbers(texts)
            may_be_one_column = title == ""
            if title and len(split(title, ",")) == 1:
                # One word is a column's name; more may be a title over two columns.
                may_be_one_column = len(title.split()) > 1
                delimiter = "," if may_be_one_column else SPACES
    rows = [Row(number, line, split(line, delimiter)) for number, line in lines]
    for row in rows:
        if len(row.cells) > _MAX_CELLS or row.width > MAX_COLUMNS:
            raise InputError(
                f"{source.name}, line {row.number}: too many columns: a table may have "
                f"{MAX_COLUMNS:,}, and each sample needs a line of its own"
            )
    shape = detect_shape(rows)
    if shape is None:
        raise _no_numbers(source.name, rows)
    if shape.cells == 1 and delimiter == SPACES:
        # In a single column, a name may hold spaces.
        rows = [
            Row(row.number, row.line, [" ".join(row.cells)]) if Kind.TEXT in row.kinds else row
            for row in rows
        ]
    heading = HeadingFinder(source.name, rows, shape, delimiter).find(options.header)
    # Empty lines right under the header may be missing samples, so they are read and judged.
    empty = {row.number for row in rows if not row.width}
    while heading.names and heading.first_line - 1 in empty:
        heading = replace(heading, first_line=heading.first_line - 1)
    sample = [
        row
        for row in rows
        if row.number >= heading.first_line and row.width and not is_comment(row.line)
    ]
    return Layout(delimiter, shape, heading, sample, may_be_one_column)


def _sample(source: Source, options: DataOptions) -> list[tuple[int, str]]:
    sample: list[tuple[int, str]] = []
    characters = 0
    for block in source.blocks((options.skip or 0) + 1):
        for number, line in zip(block.numbers, block.lines, strict=True):
            sample.append((number, line))
            characters += len(line)
            if len(sample) == SAMPLE_LINES or (characters > _SAMPLE_CHARACTERS and len(sample) > 9):
                return sample
    return sample


def _title_of_split_numbers(lines: list[str]) -> str | None:
    """If each row could be one number with a decimal comma: the line above them, or ""."""
    lines = [line for line in lines if line.strip() and not is_comment(line)]
    start = next((i for i, line in enumerate(lines) if _SPLIT_NUMBER.fullmatch(line)), None)
    if start is None or not all(map(_SPLIT_NUMBER.fullmatch, lines[start:])):
        return None
    return lines[start - 1] if start else ""


def _no_numbers(name: str, rows: list[Row]) -> InputError:
    filled = [row for row in rows if row.width]
    if len(rows) == SAMPLE_LINES:
        return InputError(
            f"{name}: no row of numbers in lines {rows[0].number} to {rows[-1].number}; "
            "if the table starts later, say --skip; if its cells are not told apart, --delimiter"
        )
    if len(filled) < 2:
        found = f", only {quoted(filled[0].line)}" if filled else ""
        return InputError(f"{name}: it has no rows of numbers{found}")
    return InputError(
        f"{name}: it has no rows of numbers; line {filled[-1].number} is "
        f"{quoted(filled[-1].line)}. If that is a row, see --delimiter and --encoding"
    )
