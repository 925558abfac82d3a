"""From a file's bytes to blocks of numbered lines, as often as they are wanted."""

import codecs
import io
import os
import re
import stat
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import IO, NamedTuple

from nova.data.cells import is_comment
from nova.data.options import DataOptions
from nova.errors import InputError
from nova.files import PathLike, detect_encoding, display_name, open_input

MAX_LINE_LENGTH = 100_000
MAX_PIPED_BYTES = 2_000_000_000
MAX_LINES_IN_CELL = 100
BLOCK_BYTES = 1 << 18

_SIGNATURES = (
    (b"PK\x03\x04", "a spreadsheet (.xlsx, .ods) or another zip archive"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook (.xls)"),
    (b"\x1f\x8b", "compressed with gzip"),
    (b"\xfd7zXZ", "compressed with xz"),
    (b"BZh91AY", "compressed with bzip2"),
    (b"MATLAB 5.0 MAT", "a MATLAB .mat file"),
    (b"MATLAB 7.3 MAT", "a MATLAB .mat file"),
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


class Source:
    def __init__(self, name: str, stream: IO[bytes], encoding: str, options: DataOptions) -> None:
        self.name = name
        self.encoding = encoding
        self._stream = stream
        self._options = options
        # Fixed now, so that every pass sees the same rows of a log that is still growing.
        self._size = stream.seek(0, os.SEEK_END)

    def estimate_lines(self) -> int:
        self._stream.seek(0)
        head = self._stream.read(BLOCK_BYTES)
        ends = max(head.count(b"\n"), head.count(b"\r"))
        lines = ends * self._size // max(len(head), 1)
        return min(lines, self._options.last_line or lines)

    def blocks(self, first_line: int) -> Iterator[LineBlock]:
        """The lines from `first_line` to the last one wanted."""
        number = first_line
        held: list[str] = []
        for fresh in self._lines(first_line):
            lines = held + fresh
            block, used = _join_quoted(number, lines, more=bool(fresh))
            number, held = number + used, lines[used:]
            if block.lines:
                yield block

    def _lines(self, first_line: int) -> Iterator[list[str]]:
        """Lists of lines. An empty one comes last, and only last."""
        last_line = self._options.last_line
        done = 0
        rest = ""
        for text in self._texts():
            lines = (rest + text).split("\n")
            if last_line is not None:
                del lines[last_line - done + 1 :]
            if max(map(len, lines)) > MAX_LINE_LENGTH:
                index = next(i for i, line in enumerate(lines) if len(line) > MAX_LINE_LENGTH)
                raise InputError(
                    f"{self.name}, line {done + index + 1}: too long: a line may have "
                    f"{MAX_LINE_LENGTH:,} characters, and each sample needs a line of its own"
                )
            rest = lines.pop()
            if wanted := lines[max(first_line - 1 - done, 0) :]:
                yield wanted
            done += len(lines)
            if done == last_line:
                break
        else:
            if rest and done + 1 >= first_line:
                yield [rest]
        yield []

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


@contextmanager
def open_source(path: PathLike, options: DataOptions) -> Iterator[Source]:
    name = display_name(path)
    with ExitStack() as stack:
        stream: IO[bytes] = stack.enter_context(open_input(path))
        try:
            head = stream.read(BLOCK_BYTES)
            encoding = options.encoding or detect_encoding(head)
            _refuse_other_formats(name, head, encoding)
            if path == "-" or not stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
                spool = stack.enter_context(tempfile.TemporaryFile())
                _copy(name, head, stream, spool)
                stream = spool
            source = Source(name, stream, encoding, options)
        except (OSError, UnicodeError) as error:
            raise InputError(f"{name}: cannot read it: {error}") from None
        yield source


def _copy(name: str, head: bytes, pipe: IO[bytes], spool: IO[bytes]) -> None:
    data = head
    while data:
        spool.write(data)
        if spool.tell() > MAX_PIPED_BYTES:
            raise InputError(
                f"{name}: too large: a pipe may bring {MAX_PIPED_BYTES:,} bytes; "
                "a file may have any size"
            )
        data = pipe.read(BLOCK_BYTES)


def _refuse_other_formats(name: str, head: bytes, encoding: str) -> None:
    if not head:
        raise InputError(f"{name}: it is empty")
    kind = next((kind for mark, kind in _SIGNATURES if head.startswith(mark)), None)
    text = head[:4096].decode(encoding, errors="replace")
    if markup := _MARKUP.match(text):
        kind = "HTML or XML" if markup[1] else "JSON"
    if kind is None and len(_CONTROL.findall(text)) > 2 + len(text) // 25:
        kind = f"a binary file (or its encoding is not {encoding}: see --encoding)"
    if kind:
        raise InputError(f"{name}: it is {kind}, not a table in plain text; save it as CSV")


def _join_quoted(number: int, lines: list[str], more: bool) -> tuple[LineBlock, int]:
    """Join the lines of cells that hold line breaks. Also returns how many lines were used.

    If there are `more` lines to come, a cell that is still open is left for them.
    """
    has_quotes = '"' in "".join(lines)
    odd = [index for index, line in enumerate(lines) if line.count('"') % 2] if has_quotes else []
    if not odd:
        return LineBlock(range(number, number + len(lines)), lines), len(lines)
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
    return LineBlock(numbers, rows), start
