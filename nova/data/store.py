"""Parsed rows in a temporary file, to be read again in any order."""

import os
import weakref
from collections.abc import Iterator
from contextlib import suppress
from tempfile import SpooledTemporaryFile
from typing import IO

import numpy as np

from nova.data.chunks import Rows
from nova.errors import RunError

_ROWS_AT_ONCE = 8_192
_BYTES_IN_MEMORY = 1 << 18  # for each of what may be thousands of files


class RowStore:
    """A small one stays in memory. The file goes when the store does."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, _discard, self._file)
        self.count = 0

    def add(self, rows: Rows) -> None:
        """All rows have as many values as the first, and a time if that has one."""
        if not self.count:
            fields = rows._asdict().items()
            self._type = np.dtype([(n, a.dtype, a.shape[1:]) for n, a in fields if len(a)])
        packed = np.empty(len(rows.lines), self._type)
        for name in self._type.names or ():
            packed[name] = getattr(rows, name)
        try:
            self._file.seek(0, os.SEEK_END)
            self._file.write(packed.tobytes())
            self._file.flush()
        except OSError as error:
            raise RunError(f"cannot keep the samples in a temporary file: {error}") from None
        self.count += len(packed)

    def read(self, start: int, stop: int) -> Rows:
        size, kept = self._type.itemsize, self._type.names or ()
        self._file.seek(size * start)
        packed = np.frombuffer(self._file.read(size * (stop - start)), self._type)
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


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # closing repeats a write that has failed
        file.close()
