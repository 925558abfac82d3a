"""The one reader of users' data: columns of numbers from one or more files, in bounded memory."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from estimators.findings import Finding, Severity
from estimators.period import Period
from nova.data.chunks import BREAK, Chunk, Rows, lost_samples, regrouped
from nova.data.formats.opening import open_source
from nova.data.layout.cells import quoted
from nova.data.layout.names import NUMBERS, Columns, Wanted, find_named
from nova.data.options import DataOptions
from nova.data.rows.datafile import DataFile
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

    The columns are those of the first file; in the others they are found by name. `period` and
    `time_name` hold once a pass with `in_time` has ended.
    """

    def __init__(self, files: Sequence[DataFile], options: DataOptions) -> None:
        self._files = files
        self._options = options
        self.name = ", ".join(file.name for file in files)
        self.estimated_rows = sum(file.estimated_rows for file in files)
        self.period: Period | None = None  # None if the data do not give it
        self.time_name: str | None = None
        self.period_is_guess = False  # it comes from a column that is only supposed to be the time

    @property
    def names(self) -> tuple[str, ...]:
        return self._files[0].names

    @property
    def allows_missing(self) -> bool:
        return self._options.missing == "break"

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

    def has(self, name: str) -> bool:
        return bool(find_named(name, self.names))

    def named(self, names: Sequence[str]) -> list[int]:
        """As `columns`, but a name such as "2" is a name, and never a column's number."""
        if missing := [
            name for name in names if NUMBERS.fullmatch(name) and name not in self.names
        ]:
            raise InputError(f"{self.name}: there is no column named {quoted(missing[0])}")
        return [
            self.names.index(name) if NUMBERS.fullmatch(name) else self.columns([name])[0]
            for name in names
        ]

    def chunks(self, indexes: Sequence[int], *, in_time: bool = False) -> Iterator[Chunk]:
        """The rows, some thousands at a time. There is at least one, and passes can be repeated.

        With `in_time`, for a dynamic model, they come in time order and one period apart, except
        where `Chunk.breaks` marks a gap or a new experiment. Otherwise they come as written.

        Where chunks end does not depend on how the file is written, so neither does the rounding
        in a sum over them.
        """
        return chunks_of(self._rows(indexes, in_time), len(indexes))

    def timed_rows(self, indexes: Sequence[int], *, splits_at_gaps: bool) -> Iterator[Rows]:
        """The rows at their own times, in the first file's unit. None, if a file has no times."""
        files = self._files
        found = [file.timed_rows(self._own(file, indexes), splits_at_gaps) for file in files]
        if not all(found):
            return
        self._take_period(files[0])
        for number, (file, pieces) in enumerate(zip(files, found, strict=True)):
            assert pieces and file.period and self.period
            scale = file.period.in_unit(self.period.unit) / file.period.value
            for index, (values, lines, marks, times) in enumerate(pieces):
                marks[0] = marks[0] if index else BREAK
                yield Rows(values, lines + number * LINES_PER_FILE, marks, times * scale)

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
        return Chunk(
            np.concatenate([chunk.values for chunk in chunks]),
            np.concatenate([chunk.lines for chunk in chunks]),
            np.concatenate([chunk.breaks for chunk in chunks]),
        )

    def check_period(self, given: Period) -> None:
        """Warn if a user's period is not the data's, either in their unit or in seconds."""
        if (step := self.period) is None or step.agrees_with(given):
            return
        if self._options.resample is not None:
            raise InputError(
                f"{self.name}: --period is {given}, but the rows are resampled to a step of "
                f"{step}; leave --period out, and give the step to --resample"
            )
        own = f"the step of {quoted(self.time_name)}" if self.time_name else "the stated period"
        text = f"--period is {given}, but {own} is {step}"
        self._options.warn(Finding("period", text, place=self.name))

    def note(self, kind: str, text: str) -> None:
        self._options.warn(Finding(kind, text, place=self.name, severity=Severity.NOTE))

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
        return file.place(line, None if index is None else self._own(file, [index])[0])

    def line(self, line: int) -> str:
        """One of `Chunk.lines`, whose file is named only if there are several."""
        return self.place(line) if len(self._files) > 1 else f"line {line}"

    def _own(self, file: DataFile, indexes: Sequence[int]) -> Sequence[int]:
        """Where a file has the first file's columns: by name, or by number if they have none."""
        if file.names == self.names:
            return indexes
        names = [f"'{name}'" if NUMBERS.fullmatch(name) else name for name in self.names]
        return file.columns([i + 1 if names[i] == f"column {i + 1}" else names[i] for i in indexes])

    def _rows(self, indexes: Sequence[int], in_time: bool) -> Iterator[Rows]:
        for number, file in enumerate(self._files):
            begins = number > 0
            for rows in file.rows(self._own(file, indexes), in_time):
                marks = rows.marks
                if begins:
                    marks, begins = np.append(np.uint8(BREAK), marks[1:]), False
                yield Rows(rows.values, rows.lines + number * LINES_PER_FILE, marks, np.empty(0))
            if in_time:
                self._take_period(file)

    def _take_period(self, file: DataFile) -> None:
        """One model needs one period."""
        period, time = file.period, file.time
        is_guess = bool(time and time.is_guess)
        if period is None and self.time_name:
            return
        if self.period is None or period is None:
            self.period, self.period_is_guess = period, is_guess
            self.time_name = time.text(file.names) if time else None
        elif not self.period.agrees_with(period):
            remedy = "--time none ignores the times"
            if time and period.in_unit(self.period.unit) == period.value:
                remedy = f"--resample {self.period.value:g} puts all on one step, and {remedy}"
            text = f"its period is {period}, but that of the data before it is {self.period}"
            self.object_to(Finding("period", text, remedy, file.name), is_guess)

    def object_to(self, finding: Finding, is_guess: bool = False) -> None:
        """Refuse the period. If it is only a guess, warn of it."""
        if not (is_guess or self.period_is_guess):
            raise InputError(finding)
        self._options.warn(finding)


class EmptyTable(Table):
    """Columns that no file holds, for a record whose rows are added one chunk at a time."""

    def __init__(self, name: str, names: Sequence[str]) -> None:
        super().__init__([], DataOptions())
        self.name, self._names = name, tuple(names)

    @property
    def names(self) -> tuple[str, ...]:
        return self._names


def chunk_rows(columns: int) -> int:
    return min(CHUNK_ROWS, _CHUNK_VALUES // columns)


def chunks_of(pieces: Iterable[Rows], columns: int) -> Iterator[Chunk]:
    for number, rows in enumerate(regrouped(pieces, chunk_rows(columns))):
        breaks = rows.marks > 0
        breaks[0] &= number > 0
        yield Chunk(np.ascontiguousarray(rows.values), rows.lines, breaks, lost_samples(rows.marks))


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
    if not paths or list(paths).count("-") > 1:
        raise InputError("give at least one data file, and standard input only once")
    options = replace(options, warn=cache(options.warn))  # each warning is given once
    names = Wanted(wanted)
    with ExitStack() as stack:
        sources = (stack.enter_context(open_source(path, options, names)) for path in paths)
        yield Table([DataFile(source, names) for source in sources], options)


def read_columns(
    path: PathLike, columns: Columns, options: DataOptions | None = None
) -> NDArray[np.float64]:
    """Whole columns, as an array with one row for each sample."""
    columns = columns if isinstance(columns, str | int) else list(columns)
    with open_table(path, options, [columns]) as table:
        return table.read(table.columns(columns)).values
