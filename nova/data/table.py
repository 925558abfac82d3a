"""The one reader of users' data: columns of numbers from a text file, in bounded memory."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from nova.data.cells import quoted, uncommented
from nova.data.layout import detect_layout
from nova.data.options import DataOptions
from nova.data.rows import Chunk, RowReader
from nova.data.source import Source, open_source
from nova.errors import InputError
from nova.files import PathLike
from nova.text import suggestion

__all__ = ["Chunk", "Columns", "Table", "open_table", "read_columns"]

MAX_VALUES_IN_MEMORY = 50_000_000
CHUNK_ROWS = 8_192
_CHUNK_VALUES = 1_000_000
_NUMBERS = re.compile(r"([0-9]{1,9})(?:-([0-9]{1,9}))?")
_UNIT = re.compile(r" ?[(\[][^(\[]*[)\]]$")

# Names in any letter case, numbers from 1, or ranges such as 2-7: in a list, or with commas.
Columns = str | int | Iterable[str | int]


class Table:
    """An open data file. Every fault is an InputError that names its place."""

    def __init__(self, source: Source, options: DataOptions) -> None:
        self._source = source
        self._options = options
        self._layout = detect_layout(source, options)
        self._may_be_one_column = self._layout.may_be_one_column
        self._topics_noted: set[str] = set()
        heading = self._layout.heading
        given = heading.names or [""] * self._layout.width
        self.name = source.name
        self.names = tuple(
            " ".join(name.split()) or f"column {number}" for number, name in enumerate(given, 1)
        )
        self.estimated_rows = max(source.estimate_lines() - heading.first_line + 1, 1)

    def columns(self, wanted: Columns) -> list[int]:
        """The indexes, from 0, of the columns that a user has asked for."""
        items: Iterable[str | int]
        if isinstance(wanted, str):
            items = [wanted] if "," in wanted and self._named(wanted) else _split_list(wanted)
        else:
            items = [wanted] if isinstance(wanted, int) else wanted
        indexes = [index for item in items for index in self._find(str(item).strip())]
        if not indexes:
            raise InputError(f"{self.name}: no column was named; {self._choices()}")
        if 1 in indexes:
            self._may_be_one_column = False
        return indexes

    def column(self, wanted: str | int) -> int:
        indexes = self.columns(wanted)
        if len(indexes) != 1:
            raise InputError(
                f"{self.name}: one column is wanted, but {quoted(str(wanted))} is {len(indexes)}"
            )
        return indexes[0]

    def chunks(self, indexes: Sequence[int]) -> Iterator[Chunk]:
        """The rows from the first, some thousands at a time. There is at least one.

        Where chunks end does not depend on how the file is written, so neither does the rounding
        in a sum over them.
        """
        row = next((row for row in self._layout.sample if row.width > 1), None)
        if row and self._may_be_one_column:
            raise InputError(
                f"{self.place(row.number)}: {quoted(row.line)} may be two columns "
                "(say --delimiter comma) or one number (--decimal comma)"
            )
        reader = RowReader(self._layout, indexes, self._options, self.place, self._note)
        size = min(CHUNK_ROWS, _CHUNK_VALUES // len(indexes))
        held: list[Chunk] = []
        for chunk in reader.read(self._source.blocks(self._layout.heading.first_line)):
            held.append(chunk)
            while sum(len(each.lines) for each in held) > size:
                rows = _joined(held)
                yield Chunk(rows.values[:size], rows.lines[:size])
                held = [Chunk(rows.values[size:], rows.lines[size:])]
        if not held:
            raise InputError(f"{self.name}: it has no rows of numbers")
        yield _joined(held)

    def read(self, indexes: Sequence[int]) -> Chunk:
        """All the rows at once."""
        chunks, count = [], 0
        for chunk in self.chunks(indexes):
            chunks.append(chunk)
            count += chunk.values.size
            if count > MAX_VALUES_IN_MEMORY:
                raise InputError(
                    f"{self.name}: too large: {MAX_VALUES_IN_MEMORY:,} values can be held at once"
                )
        return _joined(chunks)

    def refuse_beyond(
        self, limit: str, beyond: NDArray[np.bool_], chunk: Chunk, indexes: Sequence[int]
    ) -> None:
        """Name the first value that `beyond` marks in a chunk of these columns, if there is one."""
        if beyond.any():
            row, column = np.argwhere(beyond)[0]
            place = self.place(int(chunk.lines[row]), indexes[column])
            raise InputError(f"{place}: {chunk.values[row, column]:g} is beyond {limit}")

    def place(self, line: int, index: int | None = None) -> str:
        """The start of a message about a line, or about one of its cells."""
        if index is None:
            return f"{self.name}, line {line}"
        name = self.names[index]
        column = name if name == f"column {index + 1}" else f"column {quoted(name)}"
        return f"{self.name}, line {line}, {column}"

    def _note(self, topic: str, message: str) -> None:
        if topic not in self._topics_noted:
            self._topics_noted.add(topic)
            self._options.warn(message)

    def _find(self, item: str) -> Sequence[int]:
        numbers = _NUMBERS.fullmatch(item)
        if numbers:
            first, last = int(numbers[1]), int(numbers[2] or numbers[1])
            if 1 <= first <= last <= len(self.names):
                return range(first - 1, last)
        found = self._named(item) if item != "0" else []
        if len(found) > 1:
            raise InputError(
                f"{self.name}: {quoted(item)} may be column {found[0] + 1} or {found[1] + 1}; "
                "give its number"
            )
        if found:
            return found
        if numbers:
            raise InputError(
                f"{self.name}: there is no column {item}: they are numbered from 1 to "
                f"{len(self.names)}"
            )
        close = suggestion(item, self._layout.heading.names)
        raise InputError(
            f"{self.name}: there is no column {quoted(item)}{close or '; ' + self._choices()}"
        )

    def _named(self, item: str) -> list[int]:
        """The columns of that name, by the strictest comparison that finds any."""
        # A unit that was asked for must match: T (K) is not T (C).
        keys: list[Callable[[str], str]] = [str, _folded]
        if not _UNIT.search(item):
            keys.append(_bare)
        for names in (self.names, self._layout.heading.aliases):
            for key in keys:
                if item and (found := [i for i, n in enumerate(names) if key(n) == key(item)]):
                    return found
        return []

    def _choices(self) -> str:
        advice = self._layout.advice()
        if not self._layout.heading.names:
            return f"no header was found, so give numbers from 1 to {len(self.names)}{advice}"
        listed = ", ".join(map(quoted, self.names[:12])) + ", ..." * (len(self.names) > 12)
        if not listed.isascii() and not self._source.encoding.startswith("utf"):
            advice += f" (read as {self._source.encoding}; see --encoding)"
        return f"the columns are {listed}{advice}"


@contextmanager
def open_table(path: PathLike, options: DataOptions | None = None) -> Iterator[Table]:
    """Open a data file, or standard input for `-`."""
    options = options or DataOptions()
    with open_source(path, options) as source:
        yield Table(source, options)


def read_columns(
    path: PathLike, columns: Columns, options: DataOptions | None = None
) -> NDArray[np.float64]:
    """Whole columns, as an array with one row for each sample."""
    with open_table(path, options) as table:
        return table.read(table.columns(columns)).values


def _joined(chunks: list[Chunk]) -> Chunk:
    if len(chunks) == 1:
        return chunks[0]
    return Chunk(
        np.concatenate([chunk.values for chunk in chunks]),
        np.concatenate([chunk.lines for chunk in chunks]),
    )


def _split_list(text: str) -> list[str]:
    try:
        return next(csv.reader([text], skipinitialspace=True))
    except csv.Error:
        return [text]


def _folded(name: str) -> str:
    name = unicodedata.normalize("NFKC", uncommented(name) or name)
    return " ".join(name.casefold().split()).strip("'")


def _bare(name: str) -> str:
    """Without its unit, spaces and underscores."""
    return _UNIT.sub("", _folded(name)).replace(" ", "").replace("_", "")
