"""Lines among the rows that are no samples: labels, summaries, prose and repeated headers.

Text in a column that is otherwise numbers marks such a line. It is surely no sample if the text
stands in place of the time, or names a statistic. Any other may be an odd identifier.
"""

import re
from collections import Counter
from enum import Enum, auto
from functools import cached_property

from nova.data.layout.cells import Kind, filled_width, kind_of
from nova.data.layout.names import folded
from nova.data.options import SPACES
from nova.data.rows.plan import ColumnPlan
from nova.data.time.column import TimeEvidence

MOST_DOUBTFUL = 20  # more such rows together are no summary
_NUMBER_STARTS = frozenset("0123456789+-.")
_TOTAL = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|somme|mean|average|avg|mittelwert)\b.{0,12}"
)
_STATISTIC = re.compile(
    rf"{_TOTAL.pattern}|(totale|suma|moyenne|media|median|max|maximum|min|minimum|std|stdev|sd"
    r"|variance|count|σ|итого|сумма|среднее|平均|合计|合計)\b.{0,12}"
)
_NUMBERED = re.compile(r"\d[^\s%]*")  # such as 3b, but not 95% CI


class Role(Enum):
    SAMPLE = auto()
    DOUBTFUL = auto()  # text in an unused column: a sample among the rows, a label at their ends
    LABEL = auto()
    PROSE = auto()
    HEADER = auto()  # the header again: a new segment
    HEADING = auto()  # another line that also stands above the first row
    OTHER_HEADER = auto()  # words where the used columns are: what follows may be another table
    BLANK = auto()  # or nothing but delimiters
    COMMENT = auto()
    HIDDEN_ROW = auto()  # a comment that looks like a row


def is_total(cells: list[str]) -> bool:
    return any(_TOTAL.fullmatch(folded(cell)) for cell in cells)


class LabelFinder:
    def __init__(self, plan: ColumnPlan, setting: str | None) -> None:
        layout, used, self._style, time = plan
        self._layout, self._used, self._setting = layout, used, setting
        self._time = time if time and time.evidence > TimeEvidence.ONE_WAY else None
        self._keys = self._time.indexes if self._time else ()
        numeric = {*layout.shape.numeric, *self._keys[:2]} - set(used)
        # A column with no name and no values is the margin, where a spreadsheet has its labels.
        named = zip(layout.heading.names, layout.shape.kinds, strict=False)
        empty = {at for at, (name, kind) in enumerate(named) if not name and kind is Kind.MISSING}
        self._margins = empty - set(used) | {layout.width}
        self.watched = [] if setting == "keep" else sorted(numeric | self._margins)

    def suspects(self, cells: list[str]) -> bool:
        """A quick test, for a line whose used cells are numbers."""
        for index in self.watched:
            cell = cells[index] if index < len(cells) else ""
            if not cell and index in self._margins:
                continue
            if cell[:1] not in _NUMBER_STARTS or cell[-1] > "9" or cell[-1] == "%":
                return True
        return False

    def role(self, line: str, cells: list[str], before: list[str] | None) -> Role:
        """`before` is the last sample."""
        heading, shape = self._layout.heading, self._layout.shape
        kinds = [kind_of(cell) for cell in cells[: max(filled_width(cells), shape.width)]]
        kinds += [Kind.MISSING] * (self._layout.width + 1 - len(kinds))
        used = [kinds[index] for index in self._used]
        if heading.names and Kind.TEXT in kinds:
            theirs = [folded(cells[index]) for index in self._used if index < len(cells)]
            ours = [folded(heading.names[index]) for index in self._used]
            if line.strip() == heading.line or (theirs == ours and Kind.TEXT in used):
                return Role.HEADER
            if line.strip() in heading.lines:
                return Role.HEADING
            if Kind.NUMBER not in used and set(ours) <= set(map(folded, cells)):
                return Role.OTHER_HEADER
        if self._is_prose(cells, kinds):
            return Role.PROSE
        if self._setting == "skip" and Kind.TEXT in used:
            return Role.LABEL
        if self._keys and set(used) == {Kind.MISSING} and self._is_event(cells, kinds):
            return Role.LABEL
        timeless = bool(self._keys and self.watched) and not self._has_time(cells)
        if self._time and self._time.is_guess and _NUMBERED.fullmatch(self._time.text(cells)):
            timeless = False
        marked = [
            index
            for index in self.watched
            if (
                timeless and kinds[index] in (Kind.TEXT, Kind.NUMERAL)
                if index in self._keys
                else kinds[index] is Kind.TEXT
            )
        ]
        unused = (kind for index, kind in enumerate(kinds) if index not in self._used)
        if not marked and not (timeless and Kind.TEXT in unused):
            return Role.SAMPLE
        leading = 0 in marked and 0 not in self._margins
        if self.follows(cells, before, otherwise=not leading):
            return Role.SAMPLE
        odd = (cell for at, cell in enumerate(cells) if shape.kinds[at : at + 1] != [Kind.TEXT])
        named = any(_STATISTIC.fullmatch(folded(cell)) for cell in odd)
        if set(used) == {Kind.NUMBER} and self._setting == "totals":
            return Role.DOUBTFUL
        if set(used) == {Kind.NUMBER} and not named and self._setting != "skip":
            if self._setting == "statistics":
                return Role.SAMPLE
            if not (timeless and self._time and not self._time.is_guess):
                return Role.DOUBTFUL
        elif not (timeless or leading or self._setting == "skip"):
            return Role.DOUBTFUL
        return Role.OTHER_HEADER if set(used) == {Kind.TEXT} else Role.LABEL

    def follows(self, cells: list[str], before: list[str] | None, otherwise: bool = False) -> bool:
        """Whether the time shows this row to be the next. `otherwise` answers for the first."""
        time = self._time
        if time is None or not self._has_time(cells):
            return False
        if time.stamps:
            return True
        if before is None:
            return otherwise
        step = self._style.guess(time.text(cells)) - self._style.guess(time.text(before))
        return 0 < step / (time.step or 1) < 3

    def may_be_summary(self, cells: list[str], before: list[str] | None) -> bool:
        """Whether a row that passed for a sample has an odd name, or a time out of turn."""
        if self._setting == "keep" or (self._setting == "totals" and not is_total(cells)):
            return False
        if self._keys:
            return not self.follows(cells, before, otherwise=True)
        return not (cells[0] and self._usual_names.issuperset(self._names(cells)))

    @property
    def rows_are_alike(self) -> bool:
        """Whether a time, or names of one pattern, make another row stand out."""
        rows = self._layout.sample
        alike = sum(self._usual_names.issuperset(self._names(row.cells)) for row in rows)
        return bool(self._keys) or alike > len(rows) / 2

    @cached_property
    def _usual_names(self) -> set[str]:
        names = Counter(name for row in self._layout.sample for name in self._names(row.cells))
        return {name for name, count in names.items() if count > 2}

    def _names(self, cells: list[str]) -> set[str]:
        """The row's texts without their digits: `run 7` and `run 12` are alike."""
        unused = (cell for index, cell in enumerate(cells) if index not in self._used)
        return {re.sub(r"\d", "", cell) for cell in unused if kind_of(cell) is Kind.TEXT}

    def _is_event(self, cells: list[str], kinds: list[Kind]) -> bool:
        """A logger's row with no values, and a word in a column that is usually empty."""
        usual = self._layout.shape.kinds
        return not any(cells[index] for index in self._used if index < len(cells)) and any(
            kind is Kind.TEXT and usual[index : index + 1] in ([], [Kind.MISSING])
            for index, kind in enumerate(kinds)
        )

    def _has_time(self, cells: list[str]) -> bool:
        time = self._time
        if time and time.stamps:
            return time.stamps.is_stamp(time.text(cells))
        return bool(time and kind_of(time.text(cells)) is Kind.NUMBER)

    def _is_prose(self, cells: list[str], kinds: list[Kind]) -> bool:
        shape, width = self._layout.shape, filled_width(cells)
        kinds = kinds[:width]
        if not kinds:
            return False
        if width == shape.width or kinds[0] is not Kind.TEXT:
            return width != shape.width and set(kinds) == {Kind.MISSING, Kind.TEXT} and not cells[0]
        fits = len(cells) >= shape.width and width <= self._layout.width
        if self._layout.delimiter == SPACES and width == 1:
            return 0 not in self._used  # else it may be a row that has lost its other cells
        if shape.kinds[0] is not Kind.TEXT and not fits:
            return True
        if self._layout.delimiter == SPACES:
            return kinds.count(Kind.TEXT) > max(len(kinds) / 2, 1)
        # In a table that starts with words, a lone word may be a row that has lost its numbers.
        return set(kinds) == {Kind.TEXT} and (shape.kinds[0] is not Kind.TEXT or " " in cells[0])
