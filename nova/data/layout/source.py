"""From a file's bytes to blocks of numbered lines, as often as they are wanted."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import IO

from estimators.findings import Finding, Severity
from nova.data.layout.lines import LineBlock, LineSplitter, QuoteJoiner, block_of, passed_through
from nova.data.options import DataOptions
from nova.errors import InputError

MAX_LINE_LENGTH = 100_000
MAX_PIPED_BYTES = 2_000_000_000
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


class Source:
    """Text whose lines are a table's. Another format is first written out as such a text."""

    def __init__(
        self,
        name: str,
        stream: IO[bytes],
        encoding: str,
        options: DataOptions,
        names: Sequence[str] = (),
        before: int = 0,
    ) -> None:
        self.name = name
        self._before = before  # lines that came before the stream's first
        self.names = list(names)  # of the columns, if the format has them on no line of their own
        self.settings: list[tuple[str, str, str]] = []  # names, values and units, if on no line
        self.cut_line = 0  # the last, if it has no line end; known once it has been read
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
        blocks = passed_through(QuoteJoiner(), self.raw_blocks(first_line))
        return (block for block in blocks if block.lines)

    def lines(self, first_line: int = 1) -> Iterator[str]:
        return (line for block in self.raw_blocks(first_line) for line in block.lines)

    def raw_blocks(self, first_line: int = 1) -> Iterator[LineBlock]:
        """Line by line, whatever quotation marks they hold."""
        splitter, last_line = LineSplitter(self.encoding, self._before), self.options.last_line
        for start in range(0, self._size, BLOCK_BYTES):
            try:
                self._stream.seek(start)
                data = self._stream.read(min(BLOCK_BYTES, self._size - start))
                block = splitter.add(data, final=start + BLOCK_BYTES >= self._size)
            except (OSError, UnicodeError) as error:
                raise InputError(f"{self.name}: cannot read it: {error}") from None
            if splitter.after_nuls:
                text = "left out the NUL bytes before it; rows may have been lost there"
                place = f"{self.name}, line {splitter.after_nuls}"
                self.options.warn(Finding("nul", text, place=place, severity=Severity.NOTE))
            if _may_have_long_line(block.text) or len(splitter.rest) > MAX_LINE_LENGTH:
                self._refuse_long_lines([*block.numbered(), (splitter.count + 1, splitter.rest)])
            if (block := block.between(first_line, last_line)).lines:
                yield block
            if last_line and splitter.count >= last_line:
                return
        if splitter.rest and splitter.count + 1 >= first_line:
            self.cut_line = splitter.count + 1
            yield block_of(splitter.count + 1, [splitter.rest])

    def _refuse_long_lines(self, lines: list[tuple[int, str]]) -> None:
        for number, line in lines:
            if len(line) > MAX_LINE_LENGTH and number <= (self.options.last_line or number):
                raise InputError(
                    f"{self.name}, line {number}: too long: a line may have "
                    f"{MAX_LINE_LENGTH:,} characters, and each sample needs a line of its own"
                )


def written_out(
    lines: Iterable[str],
    store: IO[bytes],
    name: str,
    options: DataOptions,
    names: Sequence[str] = (),
    before: int = 0,
) -> Source:
    for line in lines:
        store.write(line.encode(errors="replace") + b"\n")
    return Source(name, store, "utf-8", options, names, before)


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
    kind = next((kind for mark, kind in _SIGNATURES if head.startswith(mark)), None)
    text = head[:4096].decode(encoding, errors="replace")
    if markup := _MARKUP.match(text):
        kind = "HTML or XML" if markup[1] else "JSON"
    if kind is None and len(_CONTROL.findall(text)) > 2 + len(text) // 25:
        kind = f"a binary file (or its encoding is not {encoding}: see --encoding)"
    if kind:
        raise InputError(f"{name}: it is {kind}, which cannot be read; save it as CSV")
