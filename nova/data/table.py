"""The one reader of users' data: columns of numbers from one or more files, in bounded memory."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

import numpy as np
from numpy.typing import NDArray

from nova.data.cells import quoted
from nova.data.datafile import Columns, DataFile
from nova.data.options import DataOptions
from nova.data.rows import Chunk
from nova.data.source import open_source
from nova.errors import InputError
from nova.files import PathLike

__all__ = ["LINES_PER_FILE", "Chunk", "Columns", "Table", "open_table", "read_columns"]

MAX_VALUES_IN_MEMORY = 50_000_000
CHUNK_ROWS = 8_192
# Chunk.lines counts on from file to file in steps of this; the remainder is the line in its file.
LINES_PER_FILE = 10**12
_CHUNK_VALUES = 1_000_000


class Table:
    """Open data files. Every fault is an InputError that names its place.

    The columns are those of the first file; in the others they are found by name. `period`,
    `time_unit` and `time_name` hold once a pass with `in_time` has ended.
    """

    def __init__(self, files: Sequence[DataFile], options: DataOptions) -> None:
        self._files = files
        self._options = options
        self.name = ", ".join(file.name for file in files)
        self.names = files[0].names
        self.estimated_rows = sum(file.estimated_rows for file in files)
        self.period: float | None = None  # in `time_unit`; None if the data do not give it
        self.time_unit = ""  # "s" for clock times and dates; "" if unknown
        self.time_name: str | None = None

    def columns(self, wanted: Columns) -> list[int]:
        """The indexes, from 0, of the columns that a user has asked for."""
        return self._files[0].columns(wanted)

    def column(self, wanted: str | int) -> int:
        indexes = self.columns(wanted)
        if len(indexes) != 1:
            raise InputError(
                f"{self.name}: one column is wanted, but {quoted(str(wanted))} is {len(indexes)}"
            )
        return indexes[0]

    def chunks(self, indexes: Sequence[int], *, in_time: bool = False) -> Iterator[Chunk]:
        """The rows, some thousands at a time. There is at least one, and passes can be repeated.

        With `in_time`, for a dynamic model, they come in time order and one period apart, except
        where `Chunk.breaks` marks the start of a new experiment. Otherwise they come as written.

        Where chunks end does not depend on how the file is written, so neither does the rounding
        in a sum over them.
        """
        size = min(CHUNK_ROWS, _CHUNK_VALUES // len(indexes))
        held: list[Chunk] = []
        for number, file in enumerate(self._files):
            own = file.columns([self._spec(i) for i in indexes]) if number else indexes
            first = True
            for chunk in file.chunks(own):
                chunk.breaks[0] |= first and number > 0
                first = False
                held.append(
                    Chunk(chunk.values, chunk.lines + number * LINES_PER_FILE, chunk.breaks)
                )
                while sum(len(each.lines) for each in held) > size:
                    rows = _joined(held)
                    yield Chunk(rows.values[:size], rows.lines[:size], rows.breaks[:size])
                    held = [Chunk(rows.values[size:], rows.lines[size:], rows.breaks[size:])]
            if first:
                raise InputError(f"{file.name}: it has no rows of numbers")
        yield _joined(held)

    def read(self, indexes: Sequence[int], *, in_time: bool = False) -> Chunk:
        """All the rows at once."""
        chunks, count = [], 0
        for chunk in self.chunks(indexes, in_time=in_time):
            chunks.append(chunk)
            count += chunk.values.size
            if count > MAX_VALUES_IN_MEMORY:
                raise InputError(
                    f"{self.name}: too large: {MAX_VALUES_IN_MEMORY:,} values can be held at once"
                )
        return _joined(chunks)

    def check_period(self, given: float) -> None:
        """Warn if the period that a user gave is not the data's."""
        if self.period is not None and abs(given / self.period - 1) > 0.01:
            self._options.warn(
                f"{self.name}: --period is {given:g}, but its step is {self.period:g}"
            )

    def refuse_beyond(
        self, limit: str, beyond: NDArray[np.bool_], chunk: Chunk, indexes: Sequence[int]
    ) -> None:
        """Name the first value that `beyond` marks in a chunk of these columns, if there is one."""
        if beyond.any():
            row, column = np.argwhere(beyond)[0]
            place = self.place(int(chunk.lines[row]), indexes[column])
            raise InputError(f"{place}: {chunk.values[row, column]:g} is beyond {limit}")

    def place(self, line: int, index: int | None = None) -> str:
        """The start of a message about one of `Chunk.lines`, or about one of its cells."""
        number, line = divmod(int(line), LINES_PER_FILE)
        file = self._files[number]
        if number and index is not None:
            index = file.columns([self._spec(index)])[0]
        return file.place(line, index)

    def _spec(self, index: int) -> str | int:
        return index + 1 if self.names[index] == f"column {index + 1}" else self.names[index]


@contextmanager
def open_table(
    paths: PathLike | Sequence[PathLike],
    options: DataOptions | None = None,
    wanted: Sequence[Columns | None] = (),
) -> Iterator[Table]:
    """Open data files, or standard input for `-`. Each further file begins a new experiment.

    `wanted` has the columns that will be asked for: the header is the line that holds them.
    """
    options = options or DataOptions()
    paths = [paths] if isinstance(paths, str | os.PathLike) else paths
    with ExitStack() as stack:
        sources = [stack.enter_context(open_source(path, options)) for path in paths]
        yield Table([DataFile(source, options) for source in sources], options)


def read_columns(
    path: PathLike, columns: Columns, options: DataOptions | None = None
) -> NDArray[np.float64]:
    """Whole columns, as an array with one row for each sample."""
    with open_table(path, options, [columns]) as table:
        return table.read(table.columns(columns)).values


def _joined(chunks: list[Chunk]) -> Chunk:
    if len(chunks) == 1:
        return chunks[0]
    return Chunk(
        np.concatenate([chunk.values for chunk in chunks]),
        np.concatenate([chunk.lines for chunk in chunks]),
        np.concatenate([chunk.breaks for chunk in chunks]),
    )
