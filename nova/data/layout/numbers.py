"""Numbers as people write them: decimal points or commas, thousands marks, Fortran's D."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

_WIDE = {0xFF00 + code - 0x20: code for code in b"0123456789+-.,"}
_PLAIN = _WIDE | str.maketrans("−–‒dD\xa0\u2009\u202f’", "---ee   '")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands}' ])\d{{3}}(?:(?P=mark)\d{{3}})*"
    fraction = r"\.\d*" if decimal == "." else r",\d+"
    digits = rf"(?:{grouped}|\d+)(?:{fraction})?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:{digits})(?:[eE][-+]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_SURELY_POINTED = re.compile(r"-?[0-9]++\.(?:[0-9]{1,2}|[0-9]{4,})(?:[eE][-+]?[0-9]+)?")


def decimal_marks(cell: str) -> str:
    """The keys of its `readings`, found quickly for the usual cell.

    >>> [decimal_marks(cell) for cell in ("-1.25", "1.250", "7", "x")]
    ['.', '.,', '.,', '']
    """
    if ":" in cell:
        return ""
    if cell.isascii() and cell.isdigit():
        return ".,"
    return "." if _SURELY_POINTED.fullmatch(cell) else "".join(readings(cell))


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark with which it is a number.

    >>> readings("1,234"), readings("1.234,5"), readings("−1.5D+01")
    ({'.': 1234.0, ',': 1.234}, {',': 1234.5}, {'.': -15.0})
    """
    text = cell.translate(_PLAIN)
    values = {}
    for decimal, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(text):
            digits = text.replace(match["mark"], "") if match["mark"] else text
            values[decimal] = float(digits.replace(",", "."))
    return values


@dataclass(frozen=True)
class NumberStyle:
    decimal: str
    # The marks that cannot be trusted in a cell such as 1,234 or 1.234, which has two readings.
    doubtful: str = ""

    def value(self, cell: str) -> float | None:
        """None unless the cell is a number beyond doubt."""
        values = readings(cell)
        if len(set(values.values())) > 1 and any(mark in cell for mark in self.doubtful):
            return None
        return values.get(self.decimal)

    def guess(self, cell: str) -> float:
        """The likelier reading, or NaN: for a time, where a wrong one shows in the steps."""
        try:
            if self.decimal == ".":
                return float(cell)
        except ValueError:
            pass
        values = readings(cell)
        return values.get(self.decimal, next(iter(values.values()), math.nan))


def detect_style(columns: list[list[str]], used: Sequence[int], delimiter: str) -> NumberStyle:
    """The style of the `used` columns, from the cells that have only one reading."""
    votes = [
        Counter(marks[0] for marks in map(decimal_marks, column) if len(marks) == 1)
        for column in columns
    ]
    overall = sum(votes, Counter[str]())
    own = sum((votes[index] for index in used), Counter[str]()) or overall
    if own:
        decimal = own.most_common(1)[0][0]
        return NumberStyle(decimal, "" if len(overall) == 1 else ".,".replace(decimal, ""))
    # Where semicolons are usual so are thousands points, and any whole number suggests them.
    judged = columns if delimiter == ";" else [columns[index] for index in used]
    if any(_suggests_thousands(column, delimiter) for column in judged):
        return NumberStyle(".", ".,")
    return NumberStyle(".", ",")


def _suggests_thousands(column: list[str], delimiter: str) -> bool:
    """Whether a point before three digits, here or further down, may be a thousands mark."""
    pointed = [cell for cell in column if "." in cell]
    whole = [len(cell.lstrip("+-")) for cell in column if "." not in cell]
    if not pointed:
        return delimiter in ";\t" and max(whole, default=0) == 3 and len(set(column)) > 1
    # What writes 987 beside 1.234, or 5 beside 1.500, is not writing decimals.
    zeros = any(cell.endswith("0") for cell in pointed)
    return bool(whole) and (delimiter == ";" or (max(whole) < 4 and (zeros or max(whole) == 3)))


def spelt(value: float, decimal: str = ".") -> str:
    """A number from a binary file, with every digit, and so that it has only one reading.

    >>> spelt(1.234), spelt(500, ",")
    ('1.2340', '500,0')
    """
    text = repr(float(value))
    return (text + "0" * (text[-4:-3] == ".")).replace(".", decimal)
