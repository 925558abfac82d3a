"""The top of a file: where titles end, which line names the columns, where the rows begin.

The search starts at the first line that is surely data and walks upward. A line that might be a
damaged row is never passed over as a title: it counts as a row, or the user is asked.
"""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from nova.data.cells import Kind, is_comment, is_rule, quoted, split, uncommented
from nova.data.options import SPACES
from nova.data.shape import Row, Shape
from nova.errors import InputError

_SYMBOL = (
    r"(?:[pnuµμmcdhkMG]?(?:m|g|s|A|V|W|J|N|K|Pa|Hz|l|L|Wh|bar|mol|[Oo]hms?|Ω|rad|Nm)"
    r"|(?i:secs?|seconds?|min|minutes?|h|hr|hours?|days?|deg ?[CF]?|rpm|pp[mb]|psi|ft|in|lb"
    r"|volts?|amps?|counts?|percent|pct|units?|usd|eur|db|a\.u\.)|C|F)[23²³]?"
)
_UNIT = re.compile(rf"[(\[].*[)\]]|.{{0,9}}[%°℃‰$€£].{{0,9}}|(?:1|{_SYMBOL})(?:[/*·^ ].{{1,12}})?")


@dataclass(frozen=True)
class Heading:
    first_line: int  # of the data
    names: list[str] = field(default_factory=list)  # empty without a header; "" for no name
    aliases: list[str] = field(default_factory=list)  # a second row of names, or of units


class HeadingFinder:
    def __init__(self, name: str, rows: list[Row], shape: Shape, delimiter: str) -> None:
        self._name = name
        self._rows = [row for row in rows if row.width]
        self._shape = shape
        self._delimiter = delimiter

    def find(self, header: bool | None) -> Heading:
        plain = [row for row in self._rows if not is_comment(row.line)]
        if header is None:
            return self._detect(plain)
        if not header:
            return Heading(plain[0].number)
        top = self._rows[0] if is_comment(self._rows[0].line) else plain[0]
        if self._is_data(plain[0]) or not is_comment(top.line):
            names = self._names(top)
        else:
            top, names = plain[0], self._names(plain[0])
        if not names:
            raise self._misfit(top)
        below = [row for row in plain if row.number > top.number and not is_rule(row.line)]
        if below and (below[0].is_dashes or not self._may_be_data(below[0])):
            return Heading(_after(below[0]), names)
        return Heading(below[0].number if below else _after(top), names)

    def _detect(self, plain: list[Row]) -> Heading:
        start = next(
            (index for index, row in enumerate(plain) if self._is_data(row)),
            next(index for index, row in enumerate(plain) if Kind.NUMBER in row.kinds),
        )
        while start and self._may_be_data(plain[start - 1]):
            start -= 1
        first = plain[start]
        above = [row for row in plain[:start] if not is_rule(row.line)]
        heading = self._header(above, first.number) or self._commented_header(first.number)
        if heading and first.is_dashes:
            top = above[-1] if above else self._rows[0]
            raise InputError(
                f"{self._name}, line {first.number}: cannot tell whether {quoted(first.line)} is "
                f"a row of units (say {_skip_to(top)}--header) or of missing values (fill them in)"
            )
        if heading:
            return heading
        if self._is_numbering(first, plain[start + 1 :]):
            return Heading(_after(first), first.cells)
        if not self._shape.fits(first) or not self._is_data(first, complete=False):
            raise InputError(
                f"{self._name}, line {first.number}: cannot tell whether {quoted(first.line)} "
                f"is a title (say --skip {first.number}), the names of the columns "
                f"({_skip_to(first)}--header) or a row with a bad cell "
                f"({_skip_to(first)}--no-header)"
            )
        if above and self._delimiter != SPACES and above[-1].width > 1:
            raise self._misfit(above[-1])
        return Heading(first.number)

    def _is_data(self, row: Row, complete: bool = True) -> bool:
        """Whether it is surely a row. If not `complete`, any of its values may be missing."""
        if row.width > 1 and set(row.kinds[: row.width]) == {Kind.NUMBER}:
            return True
        found = set(self._shape.kinds_under(Kind.NUMBER, row))
        if not self._shape.fits(row) or Kind.TEXT in self._shape.kinds_under(Kind.NUMERAL, row):
            return False
        if not complete:
            return found <= {Kind.NUMBER, Kind.MISSING}
        # A label, a number and empty cells are a spreadsheet's note above its table.
        labelled = row.kinds[0] is Kind.TEXT
        return found == {Kind.NUMBER} or (found == {Kind.NUMBER, Kind.MISSING} and not labelled)

    def _may_be_data(self, row: Row) -> bool:
        if is_rule(row.line):
            return False
        kinds = row.kinds[: row.width]
        if not self._shape.fits(row):
            return kinds.count(Kind.TEXT) < len(kinds) / 2 and kinds != [Kind.NUMERAL]
        dates = self._shape.kinds_under(Kind.NUMERAL, row)
        values = self._shape.kinds_under(Kind.NUMBER, row)
        if Kind.NUMBER in values or (Kind.NUMERAL in dates and row.width > 1):
            return True
        return Kind.TEXT not in values + dates and (row.width > 1 or kinds != [Kind.TEXT])

    def _header(self, above: list[Row], first_line: int) -> Heading | None:
        if not above:
            return None
        lower = above[-1]
        names = self._names(lower)
        upper = self._names(above[-2]) if len(above) > 1 else []
        if upper and (not names or self._are_units(lower, above[-2])):
            if not names and not self._are_units(lower, above[-2]):
                # Under a header, a line that is neither names nor units is a row, and a bad one.
                return Heading(lower.number, upper)
            return Heading(first_line, upper, names)
        if upper and _after(above[-2]) == lower.number and self._may_be_bad_row(names, upper):
            raise InputError(
                f"{self._name}, line {lower.number}: cannot tell whether {quoted(lower.line)} "
                f"names the columns (say --skip {lower.number - 1}), gives their units "
                f"({_skip_to(above[-2])}--header) or is a row with a bad cell (mend it)"
            )
        return Heading(first_line, names) if names else None

    def _may_be_bad_row(self, lower: list[str], upper: list[str]) -> bool:
        kinds = self._shape.kinds
        if Kind.NUMERAL in kinds or not all(upper) or any(" " in name for name in upper):
            return False
        numeric = {name for name, kind in zip(lower, kinds, strict=False) if kind is Kind.NUMBER}
        return len(numeric) == 1

    def _commented_header(self, first_line: int) -> Heading | None:
        comments = [row for row in self._rows if row.number < first_line and is_comment(row.line)]
        rows = [self._bare(row) for row in comments[-3:]]
        worded = [row for row in rows if Kind.TEXT in row.kinds and Kind.NUMBER not in row.kinds]
        if not worded or not (names := self._names(worded[-1])):
            return None
        if any(name.endswith(":") or "=" in name for name in names):
            return None  # a note, such as "Source: lab"
        upper = self._names(worded[-2]) if len(worded) > 1 else []
        if upper and self._are_units(worded[-1], worded[-2]):
            return Heading(first_line, upper, names)
        return Heading(first_line, names)

    def _bare(self, row: Row) -> Row:
        """Without its comment mark, unless that is the name of the first column."""
        line = uncommented(row.line)
        if self._delimiter != SPACES and line.startswith(self._delimiter):
            return row
        return Row(row.number, line, split(line, self._delimiter))

    def _names(self, row: Row) -> list[str]:
        """One name for each column; none if the row's cells cannot be matched with them."""
        row = self._bare(row)
        width = self._shape.width
        cells = row.cells[: max(row.width, width)]
        if self._delimiter != SPACES and row.width > 1 and len(cells) >= width:
            return cells
        if self._delimiter != SPACES and row.width == 1 and width > 1 and len(cells) > 1:
            return []  # a title, which a spreadsheet has padded to the table's width
        for names in (cells, *_other_splits(row.line)):
            if len(names) == width:
                return names
        if len(cells) == width - 1 and self._has_row_names():
            return ["", *cells]
        if len(cells) == width - 1 > 1 and self._shape.kinds[-1] in (Kind.TEXT, Kind.MISSING):
            return [*cells, ""]
        return []

    def _has_row_names(self) -> bool:
        """R writes a name or a count before each row, and leaves that column out of the header."""
        if self._shape.kinds[0] is not Kind.NUMBER:
            return True
        rows = [row for row in self._rows if self._is_data(row)]
        if not all(row.cells[0].isdecimal() and len(row.cells[0]) < 10 for row in rows):
            return False
        return all(row.line.startswith('"') for row in rows) or all(
            int(row.cells[0]) + 1 == int(following.cells[0]) for row, following in pairwise(rows)
        )

    def _are_units(self, row: Row, above: Row) -> bool:
        cells = [cell for cell in row.cells if cell not in ("", "-")]
        units = sum(bool(_UNIT.fullmatch(cell)) for cell in cells)
        return units > 0 and 2 * units >= len(cells) and row.number - _after(above) < 2

    def _is_numbering(self, row: Row, below: list[Row]) -> bool:
        """Whether it is pandas' header for unnamed columns: 0, 1, 2, perhaps after an index."""
        cells = row.cells[1:] if row.cells[0] == "" else row.cells
        if len(row.cells) < 3 or cells != [str(index) for index in range(len(cells))]:
            return False
        if row.cells[0] == "":
            return True
        if below and not any(cell.lstrip("-").isdigit() for each in below for cell in each.cells):
            raise InputError(
                f"{self._name}, line {row.number}: cannot tell whether {quoted(row.line)} "
                "numbers the columns (say --header) or is a row (--no-header)"
            )
        return False

    def _misfit(self, row: Row) -> InputError:
        return InputError(
            f"{self._name}, line {row.number}: {quoted(row.line)} has {row.width} cells, but the "
            f"rows have {self._shape.width}. Give each column a name, or say --skip {row.number} "
            "if this is a title; a number with a comma in it needs quotes or another delimiter"
        )


def _other_splits(line: str) -> list[list[str]]:
    """Ways to cut a header that was typed for the eye."""
    line = line.strip()
    words = re.findall(r"[^\s(\[]+(?: ?[(\[][^)\]]{0,40}[)\]])?", line)
    unlabelled = words[1:] if words and words[0].endswith(":") else []
    splits = [re.split(r"\s{2,}|\t", line), unlabelled]
    if "," in line or ";" in line:
        return [*splits, [cell.strip() for cell in re.split("[,;]", line)]]
    return [*splits, words]


def _after(row: Row) -> int:
    return row.number + row.line.count("\n") + 1


def _skip_to(row: Row) -> str:
    return f"--skip {row.number - 1} " if row.number > 1 else ""
