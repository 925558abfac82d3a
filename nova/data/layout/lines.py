"""From bytes that come in any pieces to blocks of numbered lines."""

import codecs
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

from nova.data.layout.cells import is_comment
from nova.files import detect_encoding

MAX_LINES_IN_CELL = 100
_BYTES_FOR_ENCODING = 4
_NULS = re.compile(r"^\0+", re.MULTILINE)  # as a log has after it was emptied, or lost power
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t| ])"(?:[^"]|"")*$')


class LineBlock(NamedTuple):
    numbers: Sequence[int]
    lines: list[str]  # once joined, a row with a line break inside quotes counts as one
    text: str  # the same lines, with their line ends

    def numbered(self) -> Iterator[tuple[int, str]]:
        return zip(self.numbers, self.lines, strict=True)

    def between(self, first: int, last: int | None) -> "LineBlock":
        start = bisect_left(self.numbers, first)
        end = bisect_right(self.numbers, last) if last else len(self.lines)
        if (start, end) == (0, len(self.lines)):
            return self
        lines = self.lines[start:end]
        return LineBlock(self.numbers[start:end], lines, "\n".join(lines))


def block_of(first: int, lines: list[str]) -> LineBlock:
    return LineBlock(range(first, first + len(lines)), lines, "\n".join(lines))


NO_LINES = block_of(1, [])


class LineSplitter:
    """Without an `encoding`, the first bytes that are not ASCII show it."""

    def __init__(self, encoding: str | None, count: int = 0) -> None:
        self.encoding, self._head, self._after_return = encoding, b"", False
        self._decoder: codecs.IncrementalDecoder | None = None
        self.count = count  # of the lines that have ended
        self.after_nuls = 0  # the first line that began with NUL bytes
        self.rest = ""  # what has come of the next one

    def add(self, data: bytes, final: bool = False) -> LineBlock:
        if text := self._decoded(data, final):
            # A bare CR ends its line at once: to wait for an LF would hold a live row back.
            fresh = text.removeprefix("\n") if self._after_return else text
            self._after_return = text.endswith("\r")
            text = fresh.replace("\r\n", "\n").replace("\r", "\n") if "\r" in fresh else fresh
        text = self.rest + text.replace("\ufeff", "")
        if "\0" in text and (nuls := _NULS.search(text)):
            self.after_nuls = self.after_nuls or self.count + text.count("\n", 0, nuls.start()) + 1
            text = _NULS.sub("", text)
        lines = text.split("\n")
        self.rest = lines.pop()
        first, self.count = self.count + 1, self.count + len(lines)
        return LineBlock(range(first, self.count + 1), lines, text[: -len(self.rest) - 1])

    def _decoded(self, data: bytes, final: bool) -> str:
        if self._decoder is None:
            if is_first := len(self._head) < _BYTES_FOR_ENCODING:
                data = self._head = self._head + data
                if len(data) < _BYTES_FOR_ENCODING and not final:
                    return ""
            if not self.encoding and data.isascii():
                return data.decode()
            # Only the very first bytes can be a byte order mark.
            encoding = self.encoding or detect_encoding(data if is_first else b" " + data)
            # Noise on a line that has just been opened must not pass for another encoding.
            if not self.encoding and encoding.endswith(("-le", "-be")):
                encoding = "utf-8"
            self._decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
        return self._decoder.decode(data, final)


class LineStage(Protocol):
    def take(self, block: LineBlock, more: bool) -> LineBlock:
        """The lines that are ready. Some may be held back, but only if `more` are to come."""


def passed_through(stage: LineStage, blocks: Iterable[LineBlock]) -> Iterator[LineBlock]:
    for block in blocks:
        yield stage.take(block, more=True)
    yield stage.take(NO_LINES, more=False)


def opens_quote(line: str) -> bool:
    return bool(line.count('"') % 2 and _OPEN_QUOTE.search(line) and not is_comment(line))


class QuoteJoiner:
    """Joins the lines of cells that hold line breaks."""

    def __init__(self) -> None:
        self._held = NO_LINES
        self.may_wait = True  # for the end of a cell

    def take(self, block: LineBlock, more: bool) -> LineBlock:
        if not (self._held.lines or '"' in block.text):
            return block
        first, lines = (self._held.numbers or block.numbers)[0], self._held.lines + block.lines
        odd = [index for index, line in enumerate(lines) if line.count('"') % 2]
        if not odd:
            return block
        closers = dict(zip(odd, [*odd[1:], len(lines)], strict=True))
        numbers, rows = [], []
        start = 0
        while start < len(lines):
            end = closers.get(start, start)
            if not (start < end < start + MAX_LINES_IN_CELL and opens_quote(lines[start])):
                end = start
            elif end == len(lines):
                if more and self.may_wait:
                    break
                end = start
            numbers.append(first + start)
            rows.append("\n".join(lines[start : end + 1]))
            start = end + 1
        self._held = block_of(first + start, lines[start:])
        if len(rows) == start:
            return block_of(first, rows)
        return LineBlock(numbers, rows, "\n".join(rows))
