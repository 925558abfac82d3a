"""The samples of a live source, kept in a temporary file and read like any table."""

import os
from collections.abc import Iterator, Sequence
from typing import IO

import numpy as np

from nova.data.chunks import BREAK, Chunk, Rows
from nova.data.layout.names import Columns
from nova.data.live.source import LiveSource
from nova.data.options import DataOptions
from nova.data.table import CHUNK_ROWS, Table
from nova.errors import RunError


class LiveRecording(Table):
    """It has the source's columns once the first chunk has been added."""

    def __init__(self, source: LiveSource, options: DataOptions, store: IO[bytes]) -> None:
        super().__init__([], options)
        self.name, self.source, self._store = source.name, source, store
        self.count = 0

    def add(self, chunk: Chunk) -> None:
        try:
            self._store.seek(0, os.SEEK_END)
            self._store.write(np.column_stack([chunk.values, chunk.lines, chunk.breaks]).tobytes())
            self._store.flush()
        except OSError as error:
            raise RunError(f"cannot keep the samples in a temporary file: {error}") from None
        self.count = self.estimated_rows = self.count + len(chunk.lines)
        self.period, self.time_name = self.source.period, self.source.time_name

    @property
    def names(self) -> tuple[str, ...]:
        return self.source.names

    def columns(self, wanted: Columns) -> list[int]:
        return self.source.file.columns(wanted)

    def place(self, line: int, index: int | None = None) -> str:
        return self.source.file.place(int(line), index)

    def whole(self) -> Iterator[Chunk]:
        """The chunks that were added, though cut at other places."""
        return self.chunks(self._used, in_time=True)

    @property
    def _used(self) -> list[int]:
        return [index for columns in self.source.columns for index in columns]

    def _rows(self, indexes: Sequence[int], in_time: bool) -> Iterator[Rows]:
        places, width = [self._used.index(index) for index in indexes], len(self._used) + 2
        for start in range(0, self.count, CHUNK_ROWS):
            self._store.seek(8 * width * start)
            rows = np.frombuffer(self._store.read(8 * width * CHUNK_ROWS)).reshape(-1, width)
            marks = (BREAK * rows[:, -1]).astype(np.uint8)
            yield Rows(rows[:, places], rows[:, -2].astype(np.int64), marks, np.empty(0))
