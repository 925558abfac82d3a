"""Parsed rows in a temporary file, to be read again in any order."""

import weakref
from collections.abc import Iterator
from tempfile import TemporaryFile
from typing import IO

import numpy as np

from nova.data.chunks import Rows
from nova.errors import RunError
from nova.files import cause

_ROWS_AT_ONCE = 8_192
_BYTES_IN_MEMORY = 1 << 18  # for each of what may be thousands of files
_MOST_IN_MEMORY = 1 << 30  # when the disk is full


class RowStore:
    """The latest rows stay in memory, as do any that the disk refuses. The file goes with it."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._written, self._held = 0, bytearray()  # the bytes in the file, and those after them
        self.count = 0
        self.failure = ""  # of the last attempt to write

    @property
    def is_nearly_full(self) -> bool:
        """A live run should end now, for its result needs room for further stores."""
        return bool(self.failure) and len(self._held) > _MOST_IN_MEMORY // 8

    def add(self, rows: Rows) -> None:
        """All rows have as many values as the first, and a time if that has one."""
        if not self.count:
            fields = rows._asdict().items()
            self._type = np.dtype([(n, a.dtype, a.shape[1:]) for n, a in fields if len(a)])
        packed = np.empty(len(rows.lines), self._type)
        for name in self._type.names or ():
            packed[name] = getattr(rows, name)
        self._held += packed.tobytes()
        self.count += len(packed)
        if len(self._held) > _BYTES_IN_MEMORY:
            self._write()

    def _write(self) -> None:
        try:
            if self._file is None:
                self._file = TemporaryFile(buffering=0)  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            self._file.seek(self._written)
            while self._held:
                count = self._file.write(self._held)
                self._written += count
                del self._held[:count]
            self.failure = ""
        except OSError as error:
            self.failure = f"cannot keep the samples in a temporary file: {cause(error)}"
        if len(self._held) > _MOST_IN_MEMORY:
            raise RunError(f"{self.failure}; free some space, or set TMPDIR to another folder")

    def read(self, start: int, stop: int) -> Rows:
        size, kept = self._type.itemsize, self._type.names or ()
        first, last = (max(size * row - self._written, 0) for row in (start, stop))
        data = b""
        if self._file and size * start < self._written:
            self._file.seek(size * start)
            data = self._file.read(size * (stop - start))
        packed = np.frombuffer(data + self._held[first:last], self._type)
        return Rows._make(packed[n].copy() if n in kept else np.empty(0) for n in Rows._fields)

    def forward(self) -> Iterator[Rows]:
        for start in range(0, self.count, _ROWS_AT_ONCE):
            yield self.read(start, start + _ROWS_AT_ONCE)

    def backward(self) -> Iterator[Rows]:
        mark = np.zeros(1, np.uint8)
        for stop in range(self.count, 0, -_ROWS_AT_ONCE):
            rows = self.read(max(stop - _ROWS_AT_ONCE, 0), stop).part(slice(None, None, -1))
            # A mark lies between two rows, so it passes to the other one.
            yield rows._replace(marks=np.concatenate([mark, rows.marks[:-1]]))
            mark = rows.marks[-1:]
