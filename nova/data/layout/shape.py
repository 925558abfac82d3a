"""What the rows of a file look like, from a sample of them: delimiter, width, kinds of column."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

from nova.data.layout.cells import Kind, filled_width, is_comment, kind_of, split
from nova.data.options import DELIMITERS, SPACES

_VOTERS = 60
_MOST_LABELS = 20


@dataclass(frozen=True)
class Row:
    number: int
    line: str
    cells: list[str]

    @cached_property
    def kinds(self) -> list[Kind]:
        return [kind_of(cell) for cell in self.cells]

    @cached_property
    def width(self) -> int:
        return filled_width(self.cells)

    @property
    def is_dashes(self) -> bool:
        """Under a header, dashes are the units of pure numbers."""
        return set(self.cells) - {""} == {"-"}


@dataclass(frozen=True)
class Shape:
    cells: int  # in a usual row, empty ones at its end included
    kinds: list[Kind]  # the usual kind of each column
    numeric: list[int]  # the columns of numbers in which text is the exception

    @property
    def width(self) -> int:
        return len(self.kinds)

    def fits(self, row: Row) -> bool:
        return row.width <= self.cells and len(row.cells) >= self.width

    def kinds_under(self, kind: Kind, row: Row) -> list[Kind]:
        """What the row has in the columns that usually hold `kind`."""
        return [found for found, usual in zip(row.kinds, self.kinds, strict=False) if usual is kind]


def detect_delimiter(lines: list[str], decimal: str | None) -> str:
    """Each of the last lines votes. Later ones count for more, as titles come first."""
    voters = [line for line in lines if line.strip() and not is_comment(line)][-_VOTERS:]
    votes = Counter[str]()
    for weight, line in enumerate(voters, start=1):
        scores = {each: _digits_read(line, each, decimal) for each in DELIMITERS.values()}
        best = max(scores, key=scores.__getitem__)
        if scores[best]:
            votes[best] += weight
    best = votes.most_common(1)[0][0] if votes else ","
    # `run 3,9` may end in 3.9, but not under a header with as many commas.
    if best == SPACES and "," in lines[0] and not re.search(r"\d,\d", lines[0]):
        worded = (Kind.TEXT in map(kind_of, line.split()) for line in voters)
        if all(worded) and {line.count(",") for line in voters} == {lines[0].count(",")}:
            return ","
    return best


def _digits_read(line: str, delimiter: str, decimal: str | None) -> int:
    """How many of the line's digits end up in numbers, if it is cut at `delimiter`."""
    cells = split(line, delimiter)
    numbers = [cell for cell in cells if kind_of(cell) is Kind.NUMBER]
    if delimiter == SPACES:
        # Spaces also occur within cells, as in 31 Jan 2024, so any other delimiter comes first.
        words = set(cells) - set(numbers)
        if words and "\t" in line.strip():
            return 0
        if any(mark in word and " " not in word for word in words for mark in ",;|"):
            return 0
    elif len(cells) < 2 or (delimiter == decimal and '"' not in line):
        return 0
    elif delimiter == ",":
        numbers = [cell for cell in numbers if " " not in cell]
    return sum(char.isdigit() for cell in numbers for char in cell)


def detect_shape(rows: list[Row]) -> Shape | None:
    """None if no row holds a number."""
    numeric = [row for row in rows if Kind.NUMBER in row.kinds and not is_comment(row.line)]
    if not numeric:
        return None
    votes = Counter[int]()
    for place, row in enumerate(numeric):
        # Later rows count for more, but no last row outvotes two before it.
        votes[len(row.cells)] += 2 + (place >= len(numeric) // 3 + 1 and len(numeric) > 4)
    cells = votes.most_common(1)[0][0]
    usual = [row for row in numeric if len(row.cells) == cells]
    columns = [[row.kinds[i] for row in usual] for i in range(max(row.width for row in usual))]
    kinds = list(map(_usual_kind, columns))
    steady = [
        index
        for index, column in enumerate(columns)
        if kinds[index] is Kind.NUMBER
        and sum(kind is Kind.TEXT for kind, _ in groupby(column)) <= max(3, len(column) / 20)
    ]
    return Shape(cells, kinds, steady)


def _usual_kind(column: list[Kind]) -> Kind:
    """The commonest, but the labels above and below a short table do not outvote its rows."""
    inner = [index for index, kind in enumerate(column) if kind is not Kind.TEXT]
    if len(inner) > 2 and len(column) - len(inner) <= _MOST_LABELS:
        between = column[inner[0] : inner[-1] + 1]
        if len(set(between)) == 1 and between[0] is not Kind.MISSING:
            return between[0]
    return max(Kind, key=column.count)
