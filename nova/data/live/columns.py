"""A live line's cells in the order of the opening's columns, which a later header may change."""

from nova.data.formats.pairs import parse_pairs
from nova.data.layout.cells import Kind, kind_of, quoted, split, uncommented
from nova.data.layout.names import find_named
from nova.data.live.lines import LiveLine
from nova.data.live.opening import STAMPS, Opening
from nova.data.options import SPACES, DataOptions
from nova.errors import InputError


class LiveColumns:
    def __init__(self, opening: Opening, options: DataOptions) -> None:
        self._opening, self._layout, self._place = opening, opening.layout, opening.file.place
        unused = 0 not in opening.used and opening.layout.shape.kinds[0] is not Kind.TEXT
        self._has_labels = unused and options.labels != "keep"  # text in the first column is one
        self._order: list[int] | None = None
        self._pairs: dict[str, str] = {}  # of a sample that takes several lines
        self.is_other_table = False  # the last header had only some of the names

    def cells(self, line: LiveLine) -> list[str] | None:
        """None if the sample goes on in the next line. InputError if the line is no sample."""
        if self._opening.pair_names:
            return self._cells_of_pairs(line)
        cells = split(line.text, self._layout.delimiter)
        if self._order and len(cells) == len(self._order):
            cells = [cells[index] for index in self._order]
        if self._has_labels and line.text[0].isalpha() and kind_of(cells[0]) is Kind.TEXT:
            raise self.no_sample(line)
        return cells

    def drop_unfinished(self) -> None:
        self._pairs = {}

    def take_header(self, text: str) -> bool:
        """Whether the header has come again, as it does when a board is reset."""
        heading, used = self._layout.heading, self._opening.used
        cells = split(uncommented(text), self._layout.delimiter)
        order = [at for name in heading.names for at in find_named(name, cells)[:1]]
        whole = bool(order) and sorted(order) == list(range(len(cells)))
        in_place = bool(order) and all(find_named(heading.names[at], cells) == [at] for at in used)
        # A reset may cut a row short, so that the header follows on the same line.
        if whole or in_place or (heading.line and text.endswith(heading.line)):
            self._order = order if whole and order != sorted(order) else None
            self.is_other_table = False
            return True
        words = len(cells) > 1 and all(kind_of(cell) is Kind.TEXT for cell in cells)
        if order and words and self._layout.delimiter != SPACES and text not in heading.lines:
            self.is_other_table = True
        return False

    def no_sample(self, line: LiveLine) -> InputError:
        return InputError(f"{self._place(line.number)}: {quoted(line.text.strip())} is no sample")

    def _cells_of_pairs(self, line: LiveLine) -> list[str] | None:
        names, pairs = self._opening.pair_names, parse_pairs(line.text)
        if not any(name in pairs for name in names):
            self._pairs = {}
            raise self.no_sample(line)
        if self._opening.is_spread:
            own = [name for name in names if name not in STAMPS]
            came = [name for name in own if name in pairs]
            due = [name for name in own if name not in self._pairs][: len(came)]
            if came != due:
                self._pairs = pairs if came[:1] == own[:1] else {}
                raise InputError(f"{self._place(line.number)}: {quoted(due[0])} was due here")
            self._pairs = pairs | self._pairs
            if not all(name in self._pairs for name in own):
                return None
            pairs, self._pairs = self._pairs, {}
        return [pairs.get(name, "") for name in names]
