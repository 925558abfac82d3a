"""One data file: its columns by name, and a pass over its rows."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence

from nova.data.cells import quoted, uncommented
from nova.data.layout import detect_layout
from nova.data.options import DataOptions
from nova.data.rows import Chunk, RowReader
from nova.data.source import Source
from nova.errors import InputError
from nova.text import suggestion

_NUMBERS = re.compile(r"([0-9]{1,9})(?:-([0-9]{1,9}))?")
_UNIT = re.compile(r" ?[(\[][^(\[]*[)\]]$")

# Names in any letter case, numbers from 1, or ranges such as 2-7: in a list, or with commas.
Columns = str | int | Iterable[str | int]


class DataFile:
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

    def chunks(self, indexes: Sequence[int]) -> Iterator[Chunk]:
        row = next((row for row in self._layout.sample if row.width > 1), None)
        if row and self._may_be_one_column:
            raise InputError(
                f"{self.place(row.number)}: {quoted(row.line)} may be two columns "
                "(say --delimiter comma) or one number (--decimal comma)"
            )
        reader = RowReader(self._layout, indexes, self._options, self.place, self._note)
        yield from reader.read(self._source.blocks(self._layout.heading.first_line))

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
