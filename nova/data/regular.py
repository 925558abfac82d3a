"""The fast way through a block of lines: numpy reads it, if every line is a plain sample."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nova.data.cells import Kind, kind_of
from nova.data.chunks import Rows
from nova.data.layout import MAX_COLUMNS, Layout
from nova.data.numbers import NumberStyle
from nova.data.options import SPACES
from nova.data.source import LineBlock
from nova.data.stamps import STAMP_BYTES
from nova.data.timecolumn import TimeColumn

_COMMENT_START = re.compile(r"\n[^\S\n]*+[#%/`]")
# Into numpy's spelling, for each decimal mark. A point among decimal commas must not pass.
_ALWAYS = [("D", "e"), ("d", "e"), ("−", "-")]
_RESPELLINGS = {".": _ALWAYS, ",": [*_ALWAYS, (".", "x"), (",", ".")]}


class BlockReader:
    def __init__(
        self,
        layout: Layout,
        indexes: Sequence[int],
        style: NumberStyle,
        watched: Sequence[int],
        time: TimeColumn | None,
        timed: bool,
    ) -> None:
        """`watched` are the columns in which text marks a label. `timed` asks for the times."""
        self._layout, self._indexes, self._style = layout, indexes, style
        self._time = time if timed else None
        self._delimiter = None if layout.delimiter == SPACES else layout.delimiter
        # With a field for every column, numpy also checks the width of each row.
        kinds = dict.fromkeys(range(layout.shape.cells), "U1")
        kinds |= dict.fromkeys(watched, "U4")
        self._numbers = set(indexes)
        if time and not time.stamps and (timed or time.indexes[0] in watched):
            self._numbers.add(time.indexes[0])
        stamps = time.indexes if time and time.stamps else ()
        kinds |= dict.fromkeys(stamps if timed else (), f"S{STAMP_BYTES}")
        kinds |= dict.fromkeys(self._numbers, "f8")
        self._possible = (
            len(kinds) == layout.shape.cells <= MAX_COLUMNS
            and style.decimal != layout.delimiter
            and not (timed and self._numbers & set(stamps))
        )
        self._fields = np.dtype([(str(index), kind) for index, kind in kinds.items()])
        self._watched = [index for index in watched if kinds.get(index) == "U4"]
        self._stamps = [index for index in stamps if index in self._watched]

    def read(self, block: LineBlock) -> Rows | None:
        """None unless every line is a full row with plain, finite numbers in the used columns."""
        layout, lines, text = self._layout, block.lines, block.text
        if (
            not self._possible
            or (self._style.decimal in self._style.doubtful and self._style.decimal in text)
            or not isinstance(block.numbers, range)
            or not text.strip()
            or (any(mark in text for mark in "#%/`") and _COMMENT_START.search("\n" + text))
        ):
            return None
        for written, plain in _RESPELLINGS[self._style.decimal]:
            text = text.replace(written, plain) if written in text else text
        respelt = text is not block.text
        try:
            records = self._load(text.split("\n") if respelt else lines, self._fields)
            empty = range(layout.width, layout.shape.cells)
            if len(records) != len(lines) or any((records[str(i)] != "").any() for i in empty):
                return None
            values = np.column_stack([records[str(index)] for index in self._indexes])
            if not np.isfinite(values).all() or any(
                self._has_text(records, i) for i in self._watched
            ):
                return None
            times = self._times(records, lines if respelt else None)
        except ValueError:
            return None
        if times is None:
            return None
        numbers = np.arange(block.numbers[0], block.numbers[-1] + 1, dtype=np.int64)
        return Rows(values, numbers, np.zeros(len(numbers), np.uint8), times)

    def _load(self, lines: list[str], fields: Any, columns: Sequence[int] | None = None) -> Any:
        return np.loadtxt(
            lines, fields, None, self._delimiter, usecols=columns, quotechar='"', ndmin=1
        )

    def _has_text(self, records: Any, index: int) -> bool:
        """Judged by each cell's first four characters."""
        starts = np.ascontiguousarray(records[str(index)])
        codes = starts.view(np.uint32).reshape(len(starts), -1)
        if index in self._stamps:
            return bool((codes[:, 0] == 0).any()) or not self._begin_alike(codes)
        if codes.max() <= ord("9"):
            return False
        lettered = np.unique(starts[(codes > ord("9")).any(axis=1)])
        return any(kind_of(start.strip()) is Kind.TEXT for start in lettered.tolist())

    def _begin_alike(self, codes: NDArray[np.uint32]) -> bool:
        """Stamps begin with digits. Where they begin with words, each line is looked at."""
        return bool((np.where(codes[:, 0] == ord(" "), codes[:, 1], codes[:, 0]) <= ord("9")).all())

    def _times(self, records: Any, as_written: list[str] | None) -> NDArray[np.float64] | None:
        time = self._time
        if time is None:
            return np.empty(0)
        if time.stamps is None:
            times = np.ascontiguousarray(records[str(time.indexes[0])])
            return times if np.isfinite(times).all() else None
        if as_written:
            fields = [(str(index), f"S{STAMP_BYTES}") for index in time.indexes]
            records = self._load(as_written, fields, time.indexes)
        stamps = records[str(time.indexes[0])]
        for index in time.indexes[1:]:
            stamps = np.strings.add(np.strings.add(stamps, b" "), records[str(index)])
        return time.stamps.all_seconds(stamps)
