"""Telling the user of lines that were passed over, without a note for each of them."""

from collections.abc import Callable

Place = Callable[[int, int | None], str]  # from a line and a column, the start of a message
Note = Callable[[str, str], None]  # takes a topic, so as to speak of each only once, and a message


class LineTally:
    """The lines of one kind get one note, which names the first and counts them all."""

    def __init__(self) -> None:
        self._kinds: dict[str, tuple[str, int]] = {}

    def add(self, kind: str, message: str, count: int = 1) -> None:
        first, before = self._kinds.get(kind, (message, 0))
        self._kinds[kind] = first, before + count

    def tell(self, note: Note) -> None:
        for kind, (message, count) in self._kinds.items():
            note(kind, message + f" ({count:,} such lines)" * (count > 1))
