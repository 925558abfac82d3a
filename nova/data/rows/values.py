"""From one line to its cells, its role and its numbers: the one way for files and for live rows.

A fault is of the kind "missing" if a cell holds no number, "unclear" if it cannot be read with
certainty, and "quote" if rows have been joined. What becomes of it is the caller's policy.
"""

import math

from estimators.findings import Finding
from nova.data.layout.cells import (
    UNSAVED,
    Kind,
    filled_width,
    is_comment,
    kind_of,
    quoted,
    split,
    uncommented,
)
from nova.data.layout.numbers import readings
from nova.data.notes import LineError, Place
from nova.data.options import DataOptions
from nova.data.rows.labels import LabelFinder, Role
from nova.data.rows.plan import ColumnPlan

_REMEDY = "mend it, or say --missing break to leave the row out"
_SAMPLE = Role.SAMPLE  # to look a member up takes as long as to read a number


class LineReader:
    def __init__(self, plan: ColumnPlan, options: DataOptions, place: Place) -> None:
        layout, self._indexes, style, _ = plan
        self._layout, self._style, self._place = layout, style, place
        self._sure_row = layout.heading.first_line if options.header is False else None
        self.labels = LabelFinder(plan, options.labels)
        self.before: list[str] | None = None  # the cells of the last sample
        self._plain = style.decimal == "." and "." not in style.doubtful
        self._widths = layout.shape.width, layout.width

    def cells(self, line: str) -> list[str]:
        """Without any comment that follows a full row."""
        if " #" in line and '"' not in line:
            cells = split(line.partition(" #")[0], self._layout.delimiter)
            if filled_width(cells) >= self._widths[0]:
                return cells
        return split(line, self._layout.delimiter)

    def read(
        self, number: int, line: str, cells: list[str]
    ) -> tuple[Role, list[float], LineError | None]:
        """What the line is, and its values or the reason why it has none."""
        # pandas writes a single column's missing value as "".
        if not any(cells) and not (len(cells) == self._layout.width == 1 and '"' in line):
            return Role.BLANK, [], None
        if is_comment(line):
            return self._role_of_comment(line), [], None
        role, values, fault = _SAMPLE, [], None
        try:
            values = self.values(number, line, cells)
        except LineError as error:
            fault = error
        if (fault or self.labels.suspects(cells)) and number != self._sure_row:
            role = self.labels.role(line, cells, self.before)
        if values and role is _SAMPLE:
            self.before = cells
        return role, values, fault

    def _role_of_comment(self, line: str) -> Role:
        if line.strip() == self._layout.heading.line and self.before:
            return Role.HEADER
        cells, shape = split(uncommented(line), self._layout.delimiter), self._layout.shape
        numeric = (at for at, kind in enumerate(shape.kinds) if kind is Kind.NUMBER)
        is_row = len(cells) == shape.cells and all(readings(cells[at]) for at in numeric)
        return Role.HIDDEN_ROW if is_row else Role.COMMENT

    def values(self, number: int, line: str, cells: list[str]) -> list[float]:
        if not self._widths[0] <= len(cells) <= self._widths[1] or "\n" in line:
            self._check_width(number, line, cells)
        values = []
        for index in self._indexes:
            cell = cells[index] if index < len(cells) else ""
            try:
                plain = self._plain and cell.isascii() and "_" not in cell
                value = float(cell) if plain else self._style.value(cell)
            except ValueError:
                value = self._style.value(cell)
            if value is None or not math.isfinite(value):
                place = self._place(number, index)
                if readings(cell):
                    raise LineError(Finding("unclear", *_unclear(cell), place))
                raise LineError(Finding("missing", *self._missing(index, cell), place))
            values.append(value)
        return values

    def _check_width(self, number: int, line: str, cells: list[str]) -> None:
        layout, place = self._layout, self._place(number, None)
        if "\n" in line and all(
            len(split(part.replace('"', "x"), layout.delimiter)) >= layout.shape.width
            for part in line.split("\n")
        ):
            text = "a quotation mark is not closed, and would swallow the next row"
            raise LineError(Finding("quote", text, place=place))
        kind, remedy = "unclear", ""
        if len(cells) < layout.shape.width:
            found, hint = len(cells), "a value is missing, or a quotation mark is not closed"
            if '"' not in line:
                kind, hint, remedy = "missing", "a value is missing", _REMEDY
        elif filled_width(cells) > layout.width and not self._ends_in_remark(cells):
            found, hint = filled_width(cells), "a cell that holds the delimiter needs quotes"
        else:
            return
        text = f"{quoted(line.strip())} has {found} cell{'s' * (found != 1)} where the table has "
        raise LineError(Finding(kind, f"{text}{layout.width}: {hint}", remedy, place))

    def _ends_in_remark(self, cells: list[str]) -> bool:
        """Words after a last column of numbers: no stray delimiter can have pushed them there."""
        width = self._layout.width
        numeric = self._layout.shape.kinds[width - 1 :] == [Kind.NUMBER]
        return numeric and list(map(kind_of, cells[width - 1 : width + 1])) == [
            Kind.NUMBER,
            Kind.TEXT,
        ]

    def _missing(self, index: int, cell: str) -> tuple[str, str]:
        """The text and the remedy."""
        kinds = self._layout.shape.kinds[index : index + 1]
        if not cell and not any(any(row.cells[index : index + 1]) for row in self._layout.sample):
            return "the column is empty" + " (the lines start with a delimiter)" * (index == 0), ""
        if cell == UNSAVED:
            remedy = "open the workbook in a spreadsheet program, and save it"
            return "its formula has no saved value", remedy
        if kind_of(cell) is Kind.MISSING:
            return f"the value is missing{f' ({quoted(cell)})' if cell else ''}", _REMEDY
        numeric = ", ".join(str(at + 1) for at in self._layout.shape.numeric[:12])
        if numeric and kinds == [Kind.NUMERAL] and ":" in cell:
            return f"{quoted(cell)} is not a number; the columns of numbers are {numeric}", ""
        # Leaving out every (1.5) or 1.5- would be no remedy.
        stray = kinds == [Kind.NUMBER] and kind_of(cell) is Kind.TEXT
        return f"{quoted(cell)} is not a number", _REMEDY if stray else ""


def _unclear(cell: str) -> tuple[str, str]:
    """The text and the remedy."""
    values = readings(cell)
    if not all(map(math.isfinite, values.values())):
        return f"{quoted(cell)} is too large for a 64-bit number", ""
    if len(values) == 2:
        text = f"{quoted(cell)} may be {values['.']:.15g} (say --decimal point) "
        return f"{text}or {values[',']:.15g} (--decimal comma)", ""
    theirs, ours = ("comma", "point") if "," in values else ("point", "comma")
    return (
        f"{quoted(cell)} has a decimal {theirs}, but the file is read with a decimal {ours}",
        f"mend it, or say --decimal {theirs}",
    )
