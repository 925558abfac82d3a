"""One line of a data file: its cells, and what each of them looks like."""

import csv
import re
from enum import Enum

from nova.data.layout.numbers import decimal_marks
from nova.data.options import SPACES

# A spreadsheet's errors begin like comments: #N/A, #DIV/0!, #NAME?, or ### in a narrow column.
_SHEET_ERROR = r"#(?:N/?[AVD]\b|[A-ZÀ-Ý/0¡¿]+[!?])"
_COMMENT = re.compile(rf"\s*+(?!{_SHEET_ERROR}|#{{3,}}+(?:[,;\t|]| [-+.\d\s]++$))(?:#+|%+|//|```)")
_MISSING = re.compile(
    rf"|[-+]?(?:nan|inf|infinity|∞)|n/?a|n\.a\.|null|none|nil|missing|err|error|\\N"
    rf"|[-–—?.*#]+|<na>|{_SHEET_ERROR}",
    re.IGNORECASE,
)
_NUMERAL = re.compile(r"[-+−~<>=($€£'\" ]*[.,]?\d")
_RULE = re.compile(r"[-=_+|:,;\s]*[-=_]{3}[-=_+|:,;\s]*")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
UNSAVED = "#UNSAVED!"  # stands for a formula that was saved without its value
# Besides white space: what fixed-width exports, DOS and web pages leave around a cell.
PADDING = " \t\n\v\f\0\x1a\xa0\u2009\u200b\u200e\u200f\u202f\u3000"


class Kind(Enum):
    NUMBER = "number"
    MISSING = "missing"
    NUMERAL = "numeral"  # begins like a number: a date, a time, or a number that is damaged
    TEXT = "text"


def kind_of(cell: str) -> Kind:
    if decimal_marks(cell):
        return Kind.NUMBER
    if _MISSING.fullmatch(cell):
        return Kind.MISSING
    return Kind.NUMERAL if _NUMERAL.match(cell) else Kind.TEXT


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def uncommented(line: str) -> str:
    mark = _COMMENT.match(line)
    return line[mark.end() :].lstrip(" ") if mark else line


def is_rule(line: str) -> bool:
    """Whether it only underlines a header."""
    return len(line) < 2000 and not line.strip("-=_+|:,; \t") and bool(_RULE.match(line))


def split(line: str, delimiter: str) -> list[str]:
    """The cells, without their quotes and padding.

    >>> split('"Bern, BE", 1.5,', ",")
    ['Bern, BE', '1.5', '']
    """
    if '"' not in line:
        cells = line.split(None if delimiter == SPACES else delimiter)
    elif delimiter == SPACES:
        cells = [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = line.split(delimiter)
    return [cell.strip(PADDING) for cell in cells]


def filled_width(cells: list[str]) -> int:
    """The number of cells, less the empty ones at the end."""
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return width


def quoted(text: str) -> str:
    """A file's text, cut short for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")
