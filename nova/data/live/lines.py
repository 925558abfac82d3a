"""From bytes that come in any pieces to numbered lines."""

import codecs
from typing import NamedTuple

from nova.files import detect_encoding

MAX_LINE_LENGTH = 10_000
_BYTES_FOR_ENCODING = 4


class LiveLine(NamedTuple):
    number: int
    text: str
    is_whole: bool = True  # its line end has come
    waited: float = 0.0  # seconds of silence before it


class LineSplitter:
    def __init__(self, encoding: str | None) -> None:
        self._encoding = encoding
        self._decoder: codecs.IncrementalDecoder | None = None
        self._head = b""
        self._rest = ""
        self._after_return = False
        self._waited = 0.0
        self.count = 0

    def add(self, data: bytes, waited: float = 0.0) -> list[LiveLine]:
        """A line that is too long is cut short, to one character over the limit."""
        text = self._decoded(data)
        self._waited += waited
        if not text:
            return []
        # A bare CR ends its line at once: to wait for an LF would hold the row back.
        fresh = text.removeprefix("\n") if self._after_return else text
        self._after_return = text.endswith("\r")
        fresh = fresh.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")
        *texts, self._rest = (
            each[: MAX_LINE_LENGTH + 1] for each in (self._rest + fresh).split("\n")
        )
        first, self.count = self.count + 1, self.count + len(texts)
        lines = [LiveLine(number, each) for number, each in enumerate(texts, first)]
        if lines:
            lines[0], self._waited = lines[0]._replace(waited=self._waited), 0.0
        return lines

    def rest(self) -> LiveLine | None:
        """What has come of a line that has no end."""
        rest, self._rest = self._rest, ""
        return LiveLine(self.count + 1, rest, is_whole=False) if rest.strip() else None

    def spoil(self, start: str) -> None:
        """Bytes are missing after `start`, so the line under way must not pass for a row."""
        self._rest = f"{start}\ufffd"

    def _decoded(self, data: bytes) -> str:
        if self._decoder is None:
            data = self._head = self._head + data
            if len(data) < _BYTES_FOR_ENCODING:
                return ""
            encoding = self._encoding or detect_encoding(data)
            # Noise on a line that has just been opened must not pass for another encoding.
            if not self._encoding and encoding.endswith(("-le", "-be")):
                encoding = "utf-8"
            self._decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
        try:
            return self._decoder.decode(data)
        except UnicodeError:  # UTF-16 without its mark
            return "\ufffd"
