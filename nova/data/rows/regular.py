"""The fast way through a block of lines: numpy reads it, if every line is a plain sample."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nova.data.chunks import Rows
from nova.data.layout.cells import Kind, kind_of
from nova.data.layout.layout import MAX_COLUMNS
from nova.data.layout.lines import LineBlock
from nova.data.options import SPACES
from nova.data.rows.plan import ColumnPlan
from nova.data.time.stamps import STAMP_BYTES

_COMMENT_START = re.compile(r"\n[^\S\n]*+[#%/`]")
# Into numpy's spelling, for each decimal mark. A point among decimal commas must not pass.
_ALWAYS = [("D", "e"), ("d", "e"), ("−", "-")]
_RESPELLINGS = {".": _ALWAYS, ",": [*_ALWAYS, (".", "x"), (",", ".")]}


class BlockReader:
    def __init__(self, plan: ColumnPlan, watched: Sequence[int], timed: bool) -> None:
        """`watched` are the columns in which text marks a label. `timed` asks for the times."""
        layout, indexes, style, time = plan
        self._layout, self._indexes, self._style = layout, indexes, style
        self._time = time if timed else None
        self._delimiter = None if layout.delimiter == SPACES else layout.delimiter
        self._stamps = time.stamps if time and (timed or time.indexes[0] in watched) else None
        self._stamp_indexes = time.indexes if time and self._stamps else ()
        # With a field for every column, numpy also checks the width of each row.
        self._kinds = dict.fromkeys(range(layout.shape.cells), "U1")
        self._kinds |= dict.fromkeys(self._stamp_indexes, f"S{STAMP_BYTES}" if timed else "U4")
        numbers = set(indexes)
        if time and not time.stamps and (timed or time.indexes[0] in watched):
            numbers.add(time.indexes[0])
        self._kinds |= dict.fromkeys(numbers, "f8")
        self._watched = [index for index in watched if self._kinds.get(index) == "U1"]
        self._possible = (
            len(self._kinds) == layout.shape.cells <= MAX_COLUMNS
            and style.decimal != layout.delimiter
            and not numbers & set(self._stamp_indexes)
        )

    def read(self, block: LineBlock, skip_blanks: bool = False) -> Rows | None:
        """None unless every line is a full row with plain, finite numbers in the used columns."""
        layout, lines, text = self._layout, block.lines, block.text
        if (
            not self._possible
            or (self._style.decimal in self._style.doubtful and self._style.decimal in text)
            or not isinstance(block.numbers, range)
            or not text
            or text.isspace()
            or (any(mark in text for mark in "#%/`") and _COMMENT_START.search("\n" + text))
        ):
            return None
        for written, plain in _RESPELLINGS[self._style.decimal]:
            text = text.replace(written, plain) if written in text else text
        respelt = text is not block.text
        try:
            records = self._load(text.split("\n") if respelt else lines, self._kinds)
            numbers = np.arange(block.numbers[0], block.numbers[-1] + 1, dtype=np.int64)
            if skip_blanks and len(records) < len(lines):  # numpy has passed over them
                numbers = numbers[np.fromiter(map(bool, lines), bool)]
            empty = range(layout.width, layout.shape.cells)
            if len(records) != len(numbers) or any((records[str(i)] != "").any() for i in empty):
                return None
            values = np.column_stack([records[str(index)] for index in self._indexes])
            if not np.isfinite(values).all() or self._has_text(records, lines):
                return None
            times = self._times(records, lines, respelt)
        except ValueError:
            return None
        if times is None:
            return None
        return Rows(values, numbers, np.zeros(len(numbers), np.uint8), times)

    def _load(self, lines: list[str], kinds: dict[int, str], some: bool = False) -> Any:
        fields = [(str(index), kind) for index, kind in kinds.items()]
        columns = list(kinds) if some else None
        return np.loadtxt(
            lines, np.dtype(fields), None, self._delimiter, usecols=columns, quotechar='"', ndmin=1
        )

    def _has_text(self, records: Any, lines: list[str]) -> bool:
        """A column is read to more than one character only once a letter or a space has come."""
        for index in self._watched:
            starts = np.ascontiguousarray(records[str(index)])
            codes = starts.view(np.uint32).reshape(len(starts), -1)
            if self._kinds[index] == "U1" and (codes.max() > ord("9") or ord(" ") in codes):
                self._kinds[index] = "U12" if ord(" ") in codes else "U4"
                starts = self._load(lines, {index: self._kinds[index]}, some=True)[str(index)]
                codes = starts.view(np.uint32).reshape(len(starts), -1)
            if codes.max() > ord("9"):
                first = codes[np.arange(len(codes)), (codes > ord(" ")).argmax(axis=1)]
                lettered = set(starts[first > ord("9")].tolist())
                if any(kind_of(start.strip()) is Kind.TEXT for start in lettered):
                    return True
        return False

    def _times(self, records: Any, lines: list[str], respelt: bool) -> NDArray[np.float64] | None:
        """None if a row has no time. They are empty if they were not asked for."""
        indexes = self._stamp_indexes
        if self._stamps is None:
            if self._time is None:
                return np.empty(0)
            numbers = np.ascontiguousarray(records[str(self._time.indexes[0])])
            return numbers if np.isfinite(numbers).all() else None
        if self._time is None:
            codes = np.ascontiguousarray(records[str(indexes[0])]).view(np.uint32)
            if (((codes >= ord("-")) & (codes <= ord(":"))) | (codes == ord(" "))).all():
                return np.empty(0)  # no label begins with four digits or separators
        if respelt or self._time is None:
            records = self._load(lines, dict.fromkeys(indexes, f"S{STAMP_BYTES}"), some=True)
        stamps = records[str(indexes[0])]
        for index in indexes[1:]:
            stamps = np.strings.add(np.strings.add(stamps, b" "), records[str(index)])
        times = self._stamps.all_seconds(stamps)
        return times if times is None or self._time else np.empty(0)
