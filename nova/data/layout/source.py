"""From a file's bytes to blocks of numbered lines, as often as they are wanted."""

import codecs
import io
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import IO, NamedTuple

from nova.data.layout.cells import is_comment
from nova.data.options import DataOptions
from nova.errors import InputError

MAX_LINE_LENGTH = 100_000
MAX_PIPED_BYTES = 2_000_000_000
MAX_LINES_IN_CELL = 100
BLOCK_BYTES = 1 << 18

_SIGNATURES = (
    (b"\xd0\xcf\x11\xe0", "an old (.xls) or encrypted Excel workbook"),
    (b"\x1f\x8b", "compressed with gzip"),
    (b"\xfd7zXZ", "compressed with xz"),
    (b"BZh91AY", "compressed with bzip2"),
    (b"\x89HDF", "an HDF5 file"),
    (b"\x93NUMPY", "a NumPy .npy file"),
    (b"PAR1\x15", "a Parquet file"),
    (b"SQLite format 3", "an SQLite database"),
    (b"%PDF-", "a PDF document"),
    (b"\x89PNG", "a PNG image"),
    (b"{\\rtf", "a rich text (.rtf) document"),
)
_MARKUP = re.compile(r'\s*(?:(<\?xml|<!doctype|<html|<table)|\{\s*"|\[\s*[\[{])', re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t| ])"(?:[^"]|"")*$')


class LineBlock(NamedTuple):
    numbers: Sequence[int]
    lines: list[str]  # a row with a line break inside quotes counts as one
    text: str  # the same lines, joined


class Source:
    """Text whose lines are a table's. Another format is first written out as such a text."""

    def __init__(
        self,
        name: str,
        stream: IO[bytes],
        encoding: str,
        options: DataOptions,
        names: Sequence[str] = (),
    ) -> None:
        self.name = name
        self.names = list(names)  # of the columns, if the format has them on no line of their own
        self.is_cut = False  # whether the last line has no line end; known after a pass
        self.encoding = encoding
        self._stream = stream
        self.options = options
        # Fixed now, so that every pass sees the same rows of a log that is still growing.
        self._size = stream.seek(0, os.SEEK_END)

    def estimate_lines(self) -> int:
        self._stream.seek(0)
        head = self._stream.read(BLOCK_BYTES)
        ends = max(head.count(b"\n"), head.count(b"\r"))
        lines = ends * self._size // max(len(head), 1)
        return min(lines, self.options.last_line or lines)

    def blocks(self, first_line: int) -> Iterator[LineBlock]:
        """The lines from `first_line` to the last one wanted."""
        number = first_line
        held: list[str] = []
        for fresh, text in self._lines(first_line):
            if fresh and not held and '"' not in text:
                yield LineBlock(range(number, number + len(fresh)), fresh, text)
                number += len(fresh)
                continue
            lines = held + fresh
            block, used = _join_quoted(number, lines, more=bool(fresh))
            number, held = number + used, lines[used:]
            if block.lines:
                yield block

    def lines(self, first_line: int = 1) -> Iterator[str]:
        """Line by line, whatever quotation marks they hold."""
        for lines, _ in self._lines(first_line):
            yield from lines

    def _lines(self, first_line: int) -> Iterator[tuple[list[str], str]]:
        """Lists of lines, each with its text. An empty one comes last, and only last."""
        last_line = self.options.last_line
        done = 0
        rest = ""
        for text in self._texts():
            text = rest + text
            lines = text.split("\n")
            count = len(lines) - 1
            if last_line is not None:
                del lines[last_line - done + 1 :]
            if _may_have_long_line(text) and max(map(len, lines)) > MAX_LINE_LENGTH:
                index = next(i for i, line in enumerate(lines) if len(line) > MAX_LINE_LENGTH)
                raise InputError(
                    f"{self.name}, line {done + index + 1}: too long: a line may have "
                    f"{MAX_LINE_LENGTH:,} characters, and each sample needs a line of its own"
                )
            rest = lines.pop()
            if wanted := lines[first_line - 1 - done :] if first_line - 1 > done else lines:
                whole = len(wanted) == count
                yield wanted, text[: -len(rest) - 1] if whole else "\n".join(wanted)
            done += len(lines)
            if done == last_line:
                break
        else:
            if rest and done + 1 >= first_line:
                self.is_cut = True
                yield [rest], rest
        yield [], ""

    def _texts(self) -> Iterator[str]:
        characters = codecs.getincrementaldecoder(self.encoding)(errors="replace")
        decoder = io.IncrementalNewlineDecoder(characters, translate=True)
        for start in range(0, self._size, BLOCK_BYTES):
            try:
                self._stream.seek(start)
                data = self._stream.read(min(BLOCK_BYTES, self._size - start))
                text = decoder.decode(data, final=start + BLOCK_BYTES >= self._size)
            except (OSError, UnicodeError) as error:
                raise InputError(f"{self.name}: cannot read it: {error}") from None
            yield text.replace("\ufeff", "")


def written_out(
    lines: Iterable[str],
    store: IO[bytes],
    name: str,
    options: DataOptions,
    names: Sequence[str] = (),
) -> Source:
    """A source of lines whose cells are parted by tabs. Each keeps the number that it had."""
    for line in lines:
        store.write(line.encode(errors="replace") + b"\n")
    return Source(name, store, "utf-8", replace(options, delimiter="\t"), names)


def copy_pipe(name: str, head: bytes, pipe: IO[bytes], spool: IO[bytes]) -> None:
    data = head
    while data:
        spool.write(data)
        if spool.tell() > MAX_PIPED_BYTES:
            raise InputError(
                f"{name}: too large: a pipe may bring {MAX_PIPED_BYTES:,} bytes; "
                "a file may have any size"
            )
        data = pipe.read(BLOCK_BYTES)


def _may_have_long_line(text: str) -> bool:
    half = MAX_LINE_LENGTH // 2
    return any(text.find("\n", at, at + half) < 0 for at in range(0, len(text) - half, half))


def refuse_other_formats(name: str, head: bytes, encoding: str) -> None:
    if not head:
        raise InputError(f"{name}: it is empty")
    kind = next((kind for mark, kind in _SIGNATURES if head.startswith(mark)), None)
    text = head[:4096].decode(encoding, errors="replace")
    if markup := _MARKUP.match(text):
        kind = "HTML or XML" if markup[1] else "JSON"
    if kind is None and len(_CONTROL.findall(text)) > 2 + len(text) // 25:
        kind = f"a binary file (or its encoding is not {encoding}: see --encoding)"
    if kind:
        raise InputError(f"{name}: it is {kind}, which cannot be read; save it as CSV")


def _join_quoted(number: int, lines: list[str], more: bool) -> tuple[LineBlock, int]:
    """Join the lines of cells that hold line breaks. Also returns how many lines were used.

    If there are `more` lines to come, a cell that is still open is left for them.
    """
    text = "\n".join(lines)
    odd = [index for index, line in enumerate(lines) if line.count('"') % 2]
    if not odd:
        return LineBlock(range(number, number + len(lines)), lines, text), len(lines)
    closers = dict(zip(odd, [*odd[1:], len(lines)], strict=True))
    numbers, rows = [], []
    start = 0
    while start < len(lines):
        end = closers.get(start, start)
        if not (
            start < end < start + MAX_LINES_IN_CELL
            and _OPEN_QUOTE.search(lines[start])
            and not is_comment(lines[start])
        ):
            end = start
        elif end == len(lines):
            if more:
                break
            end = start
        numbers.append(number + start)
        rows.append("\n".join(lines[start : end + 1]))
        start = end + 1
    if len(rows) == start:
        return LineBlock(range(number, number + start), rows, "\n".join(rows)), start
    return LineBlock(numbers, rows, "\n".join(rows)), start
