"""The top of a file: where titles end, which line names the columns, where the rows begin.

The header is the line that holds the names asked for. Only where columns are given by number must
it be guessed. A line that might be a damaged row is never passed over as a title.
"""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from nova.data.layout.cells import Kind, is_comment, is_rule, kind_of, quoted, split, uncommented
from nova.data.layout.names import UNIT_SYMBOL, Wanted
from nova.data.layout.shape import Row, Shape
from nova.data.options import SPACES
from nova.errors import InputError

_SPLIT_AT_COMMA = re.compile(r"[-+]?\d+,(?:\d+|\d{3}\.\d*)")


@dataclass(frozen=True)
class Heading:
    first_line: int  # of the data
    names: list[str] = field(default_factory=list)  # empty without a header; "" for no name
    others: list[list[str]] = field(default_factory=list)  # the lines under it, such as units
    line: str = ""  # the header as it is written
    lines: frozenset[str] = frozenset()  # all that stand above the rows; a segment repeats them
    number: int = 0  # of the header's line

    def under(self, index: int) -> list[str]:
        return [cells[index] for cells in self.others if index < len(cells)]


class HeadingFinder:
    def __init__(self, name: str, rows: list[Row], shape: Shape, delimiter: str) -> None:
        self._name = name
        self._rows = [row for row in rows if row.width]
        self._plain = [row for row in self._rows if not is_comment(row.line)]
        self._shape = shape
        self._delimiter = delimiter

    def find(self, header: bool | None, wanted: Wanted) -> Heading:
        plain = self._plain
        if header is None:
            return self._holding(wanted) or self._detect(wanted)
        if not header:
            return Heading(plain[0].number)
        commented = is_comment(self._rows[0].line) and self._is_data(plain[0])
        return self._headed_by(self._rows[0] if commented else plain[0])

    def _holding(self, wanted: Wanted) -> Heading | None:
        """By the line that holds the wanted names: of several, the best before the first row."""
        found: list[Row] = []
        for row in self._rows if wanted else ():
            if found and not is_comment(row.line) and self._is_data(row):
                break
            if holds(row.line, self._delimiter, wanted):
                found.append(row)
        fitting = [
            row for row in found if wanted.held_by(self._names(row)) and not self._is_note(row)
        ]
        if not fitting:
            split_alike = (row for row in found if wanted.held_by(row.cells) and row.width > 1)
            if (misfit := next(split_alike, None)) and self._delimiter != SPACES:
                raise self._misfit(misfit)
            return None

        def rank(row: Row) -> tuple[int, ...]:
            return -self._bare(row).kinds.count(Kind.NUMBER), not is_comment(row.line), row.number

        return self._headed_by(max(fitting, key=rank))

    def _headed_by(self, top: Row) -> Heading:
        """The rows begin at the first line under the header that may be one."""
        if not (names := self._names(top)):
            raise self._misfit(top)
        first_line, others = _after(top), []
        for row in self._rows:
            if row.number <= top.number:
                continue
            named = self._shape.kinds[0] is Kind.TEXT and Kind.NUMBER in row.kinds
            if is_comment(row.line):
                if self._is_data(self._bare(row)):
                    break
            elif (self._may_be_data(row) or named) and not row.is_dashes:
                break
            first_line = _after(row)
            others += [cells] if (cells := self._names(row)) else []
        above = frozenset(row.line.strip() for row in self._rows if row.number < first_line)
        return Heading(first_line, names, others, top.line.strip(), above, top.number)

    def _detect(self, wanted: Wanted) -> Heading:
        """Without names to go by: upward from the first line that is surely a row."""
        plain = self._plain
        start = next(
            (index for index, row in enumerate(plain) if self._is_data(row)),
            next(index for index, row in enumerate(plain) if Kind.NUMBER in row.kinds),
        )
        while start and self._may_be_data(plain[start - 1]):
            start -= 1
        first = plain[start]
        above = [row for row in plain[:start] if not is_rule(row.line)]
        if top := self._likeliest(above) or self._likeliest(self._worded_comments(first.number)):
            return self._headed_by(top)
        if self._is_numbering(first, plain[start + 1 :]):
            return Heading(_after(first), first.cells, number=first.number)
        # No option finds names that the file does not hold, so none is offered.
        if not wanted and not (self._shape.fits(first) and self._is_data(first, complete=False)):
            choices = [f"a title (say --skip {first.number})"]
            if self._names(first):
                choices.append(f"the names of the columns ({_skip_to(first)}--header)")
            row = f" ({_skip_to(first)}--no-header)" if self._shape.fits(first) else ""
            raise InputError(
                f"{self._name}, line {first.number}: cannot tell whether {quoted(first.line)} "
                f"is {', '.join(choices)} or a row with a bad cell{row}"
            )
        if above and self._delimiter != SPACES and above[-1].width > 1:
            raise self._misfit(above[-1], may_be_title=not wanted)
        if wanted and Kind.TEXT in first.kinds and not self._is_data(first) and self._names(first):
            return self._headed_by(first)
        return Heading(first.number)

    def _likeliest(self, above: list[Row]) -> Row | None:
        """The lowest line that fits, or the one above it as long as it looks like no names."""
        top = above[-1] if above and self._names(above[-1]) else None
        for upper, lower in reversed(list(pairwise(above[-5:]))):
            if not self._names(upper) or lower.number - _after(upper) > 1:
                break
            if top and not _are_no_names(self._names(lower)):
                break
            if not _are_no_names(self._names(upper)) or not top:
                top = upper
        return top

    def _worded_comments(self, first_line: int) -> list[Row]:
        comments = [row for row in self._rows if row.number < first_line and is_comment(row.line)]
        worded = [
            row
            for row in comments[-3:]
            if Kind.TEXT in (kinds := self._bare(row).kinds) and Kind.NUMBER not in kinds
        ]
        return (
            worded if worded and self._names(worded[-1]) and not self._is_note(worded[-1]) else []
        )

    def _is_note(self, row: Row) -> bool:
        """Such as `# Source: lab` or `# y = u`."""
        names = self._names(row) if is_comment(row.line) else []
        return any(name.endswith(":") or "=" in name for name in names)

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
        rows = [row for row in self._plain if self._is_data(row)]
        if rows and all(row.line.startswith('"') for row in rows):
            return True
        if self._delimiter == "," and any(
            all(_SPLIT_AT_COMMA.fullmatch(",".join(row.cells[at : at + 2])) for row in rows)
            for at in range(self._shape.width - 1)
        ):
            return False  # the cell too many may be half of 1,000.5 or of 1,5
        counted = all(row.cells[0] == str(number) for number, row in enumerate(rows, 1))
        return counted or self._shape.kinds[0] is not Kind.NUMBER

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

    def _misfit(self, row: Row, may_be_title: bool = False) -> InputError:
        hint = f", or say --skip {row.number} if this is a title" if may_be_title else ""
        return InputError(
            f"{self._name}, line {row.number}: {quoted(row.line)} has {row.width} cells, but the "
            f"rows have {self._shape.width}. Give each column a name{hint}; a number with a comma "
            "in it needs quotes or another delimiter"
        )


def holds(line: str, delimiter: str, wanted: Wanted) -> bool:
    """Whether the wanted names are among the line's cells, however it is cut."""
    if not wanted.may_be_in(line):
        return False
    line = uncommented(line)
    return any(map(wanted.held_by, (split(line, delimiter), *_other_splits(line))))


def _are_no_names(cells: list[str]) -> bool:
    """Names differ from each other, and are neither numbers nor units."""
    filled = [cell for cell in cells if cell not in ("", "-")]
    if filled[1:] and all(re.fullmatch("[0-9]", cell) for cell in filled[1:]):
        return len(set(filled)) < len(filled)  # channels may be named by their numbers
    odd = sum(bool(UNIT_SYMBOL.fullmatch(cell)) or kind_of(cell) is Kind.NUMBER for cell in filled)
    return 2 * odd >= len(filled) or len(set(filled)) < len(filled) or cells[:2] == ["", ""]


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
