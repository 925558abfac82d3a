"""Parsed rows in a temporary file, to be read again from either end."""

from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nova.data.chunks import Rows
from nova.errors import RunError


class _Piece(NamedTuple):
    offset: int
    shape: tuple[int, ...]
    first_line: int | None  # if the lines follow each other unmarked, and so need no storing


class RowStore:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._pieces: list[_Piece] = []

    def add(self, rows: Rows) -> None:
        plain = rows.lines[-1] - rows.lines[0] == len(rows.lines) - 1 and not rows.marks.any()
        try:
            offset = self._file.seek(0, 2)
            for array in (rows.values, rows.times, rows.lines, rows.marks)[: 2 if plain else 4]:
                self._file.write(np.ascontiguousarray(array).data)
        except OSError as error:
            raise RunError(f"cannot keep the samples in a temporary file: {error}") from None
        self._pieces.append(
            _Piece(offset, rows.values.shape, int(rows.lines[0]) if plain else None)
        )

    def forward(self) -> Iterator[Rows]:
        return map(self._load, self._pieces)

    def backward(self) -> Iterator[Rows]:
        mark = np.zeros(1, np.uint8)
        for piece in reversed(self._pieces):
            rows = self._load(piece).part(slice(None, None, -1))
            # A mark lies between two rows, so it passes to the other one.
            yield rows._replace(marks=np.concatenate([mark, rows.marks[:-1]]))
            mark = rows.marks[-1:]

    def _load(self, piece: _Piece) -> Rows:
        count, width = piece.shape
        self._file.seek(piece.offset)
        values = self._read(count * width, np.float64).reshape(count, width)
        times = self._read(count, np.float64)
        if piece.first_line is None:
            return Rows(values, self._read(count, np.int64), self._read(count, np.uint8), times)
        lines = np.arange(piece.first_line, piece.first_line + count, dtype=np.int64)
        return Rows(values, lines, np.zeros(count, np.uint8), times)

    def _read(self, count: int, kind: type[np.generic]) -> NDArray[Any]:
        array = np.empty(count, kind)
        self._file.readinto(array)  # type: ignore[attr-defined]
        return array
