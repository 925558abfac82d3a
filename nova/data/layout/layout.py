"""How a file is laid out, worked out from its first lines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice

from estimators.findings import Finding
from nova.data.layout.cells import Kind, is_comment, quoted, split
from nova.data.layout.heading import Heading, HeadingFinder, holds
from nova.data.layout.names import Wanted
from nova.data.layout.shape import Row, Shape, detect_delimiter, detect_shape
from nova.data.layout.source import Source
from nova.data.options import DELIMITERS, SPACES
from nova.errors import InputError

MAX_COLUMNS = 2_000
_MAX_CELLS = 20_000  # with empty ones: a spreadsheet may pad its rows to 16,384
SAMPLE_LINES = 1_000
MAX_TITLE_CHARACTERS = 1_000_000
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


def detect_layout(source: Source, wanted: Wanted) -> Layout:
    options = source.options
    lines = _sample(source, (options.skip or 0) + 1)
    delimiter = options.delimiter
    if lines and (declared := _EXCEL_DELIMITER.fullmatch(lines[0][1])):
        delimiter = delimiter or declared[1]
        del lines[0]
    sought = wanted if options.header is None and not source.names else Wanted()
    titles: list[tuple[int, str]] = []
    start = first_holding(source, sought, delimiter) if sought else None
    if not start and len(sought.names) > 1:
        # One name is misspelt, perhaps. The others show in which line to look for its like.
        for name in sought.names[:3]:
            if start := first_holding(source, Wanted([[name]]), delimiter):
                sought = Wanted([[name]])
                break
    if start:
        # What stands above the names has no say in the delimiter or the shape of the rows.
        below = _sample(source, start)
        if any(re.search(r"\d", line) for _, line in below[1:]):
            titles, lines = [each for each in lines if each[0] < start], below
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
    if source.names:
        heading = Heading(next(row.number for row in rows if row.width), source.names)
    else:
        heading = HeadingFinder(source.name, rows, shape, delimiter).find(options.header, sought)
        heading = replace(heading, lines=heading.lines | {line.strip() for _, line in titles})
    sample = [
        row
        for row in rows
        if row.number >= heading.first_line and row.width and not is_comment(row.line)
    ]
    above = (Row(number, line, split(line, delimiter)) for number, line in titles)
    ignored = [row for row in above if row.kinds[: row.width] == shape.kinds]
    if len(ignored) > 2 and Kind.TEXT not in shape.kinds:
        count, place = len(ignored), f"{source.name}, line {ignored[0].number}"
        text = f"left out {count} lines that look like rows, because they stand above the header"
        options.warn(Finding("above", text, place=place))
    return Layout(delimiter, shape, heading, sample, may_be_one_column)


def first_holding(source: Source, wanted: Wanted, delimiter: str | None) -> int | None:
    """The number of the first line that holds the wanted names."""
    delimiters = [delimiter] if delimiter else DELIMITERS.values()
    for number, line in _numbered(source, (source.options.skip or 0) + 1, MAX_TITLE_CHARACTERS):
        if wanted.may_be_in(line) and any(holds(line, each, wanted) for each in delimiters):
            return number
    return None


def _sample(source: Source, first_line: int) -> list[tuple[int, str]]:
    return list(islice(_numbered(source, first_line, _SAMPLE_CHARACTERS), SAMPLE_LINES))


def _numbered(source: Source, first_line: int, characters: int) -> Iterator[tuple[int, str]]:
    """Lines up to so many characters, but at least ten."""
    blocks = (block.numbered() for block in source.blocks(first_line))
    for count, (number, line) in enumerate(chain.from_iterable(blocks), 1):
        yield number, line
        characters -= len(line) + 1
        if characters < 0 and count > 9:
            return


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
