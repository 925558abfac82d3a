"""The chosen columns of a user's table, parsed once and kept for several passes."""

import math
import os
from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from functools import cached_property
from tempfile import SpooledTemporaryFile
from typing import IO, Any, TypeVar

import numpy as np

from estimators.period import Period, period_entries
from estimators.tapp.words import LARGEST, RANGE, SMALLEST, Floats, out_of_range
from nova.data.table import Chunk, Table
from nova.errors import InputError, RunError
from nova.tapp.accuracy import DeviationMeasure, triangle
from nova.tapp.settings import check_sizes
from nova.tapp.stream import Piece, stages_in
from nova.text import counted

CHUNK_ROWS = 4096
CONSTANT = "constant"  # the name of the input of ones
_BYTES_IN_MEMORY = 8 << 20  # more than this goes to a temporary file
_VALUES_FOR_DIGITS = 200
_LARGEST_FLOAT64 = 1e100  # leaves room for sums of squares and for their inverses


class Samples:
    """Rows of R states, the inputs, and a 1 if there is a `constant`. Stages count from 0."""

    def __init__(
        self,
        source: str,
        names: Sequence[str],
        r: int,
        store: IO[bytes],
        *,
        constant: bool = False,
        variance_name: str | None = None,
    ) -> None:
        self.source, self.names = source, (*names, *[CONSTANT] * constant)
        self.r, self.s = r, len(self.names)
        self.constant, self.variance_name = constant, variance_name
        self.period: Period | None = None
        self.count = 0
        self.measure = DeviationMeasure(self.r, self.s)
        self._store = store
        self._first_stages = array("q")  # of each experiment
        self._last: list[Piece] = []
        self._triangles: dict[tuple[int, int, float], Floats] = {}

    @property
    def experiments(self) -> int:
        return len(self._first_stages)

    @property
    def stages(self) -> int:
        return self.count - self.experiments

    @property
    def inputs(self) -> slice:
        """Their place in a sample, and their rows in A."""
        return slice(self.r, self.s - self.constant)

    def row_of(self, stage: int) -> int:
        """The sample, from 0, that is this stage's h."""
        return stage + bisect_right(self._first_stages, stage) - 1

    def append(self, piece: Piece) -> None:
        """Add rows. All are added before any is folded."""
        try:
            self._store.seek(0, os.SEEK_END)
            self._store.write(np.column_stack(piece).tobytes())
            self._store.flush()
        except OSError as error:
            raise RunError(f"cannot keep the samples in a temporary file: {error}") from None
        breaks = np.flatnonzero(piece.variances == 0)
        self._first_stages.extend((self.stages + breaks - np.arange(len(breaks))).tolist())
        self.count += len(piece.samples)
        for h, following, _ in stages_in([*self._last, piece]):
            self.measure.add(h, following[:, : self.r])
        self._last = [Piece(piece.samples[-1:], piece.variances[-1:])]

    def pieces(self, first: int = 0, end: int | None = None) -> Iterator[Piece]:
        """The samples of stages `first` to `end` - 1. Without a column of variances they are 1."""
        end = self.stages if end is None else end
        if end <= first:
            return
        width, stop = self.s + 1, self.row_of(end - 1) + 2
        for start in range(begin := self.row_of(first), stop, CHUNK_ROWS):
            self._store.seek(8 * width * start)
            data = self._store.read(8 * width * min(CHUNK_ROWS, stop - start))
            rows = np.frombuffer(data).reshape(-1, width)
            variances = rows[:, -1].copy()
            variances[0] *= start != begin
            yield Piece(rows[:, :-1], variances)

    def folded(self, first: int, end: int, forgetting: float = 1.0) -> Floats:
        """The rows [h z] of stages `first` to `end` - 1, weighted and folded into a triangle."""
        key = first, end, forgetting
        if key not in self._triangles:
            self._triangles[key] = self.fold(self.pieces(first, end), self.s, forgetting)
        return self._triangles[key]

    def fold(self, pieces: Iterable[Piece], width: int, forgetting: float) -> Floats:
        """The same for any pieces whose rows begin with the states, and have `width` values."""
        folded = np.zeros((1, width + self.r))
        for h, following, variances in stages_in(pieces):
            rows = np.hstack([h, following[:, : self.r]])
            if self.variance_name:
                rows /= np.sqrt(variances)[:, None]
            if forgetting != 1:
                rows *= forgetting ** (np.arange(len(rows))[::-1, None] / 2)
            folded = triangle(folded * forgetting ** (len(rows) / 2), rows)
        return folded

    @cached_property
    def last_places(self) -> Floats:
        """For each state, the unit of its last decimal digit over its size, each as an rms.

        It is at least that of single precision, which loggers write out with many digits.
        """
        stride = self.count // _VALUES_FOR_DIGITS + 1
        # Copies, for each view would keep its whole piece in memory.
        rows = np.vstack([piece.samples[::stride, : self.r].copy() for piece in self.pieces()])
        places = np.full(self.r, 2.0**-23)
        for state, values in enumerate(rows.T):
            if written := [Decimal(repr(value)).normalize() for value in values.tolist() if value]:
                # A file has a fixed number of decimals, or of significant digits.
                decimals = min(int(number.as_tuple().exponent) for number in written)
                digits = max(len(number.as_tuple().digits) for number in written)
                units = [10.0 ** max(decimals, each.adjusted() + 1 - digits) for each in written]
                places[state] = max(places[state], math.hypot(*units) / math.hypot(*values))
        return places

    def describe(self) -> str:
        text = counted(self.count, "sample")
        if self.experiments > 1:
            text += f" in {self.experiments:,} experiments"
        if self.period is not None:
            text += f", period {self.period}"
        return text

    def to_json(self) -> dict[str, Any]:
        return {
            "states": self.names[: self.r],
            "inputs": self.names[self.inputs],
            "samples": self.count,
            "experiments": self.experiments,
            **period_entries(self.period),
            "variance_column": self.variance_name,
        }


AnySamples = TypeVar("AnySamples", bound=Samples)


class SampleColumns:
    """The texts name columns. With `nova_range` every value must fit a Nova float."""

    def __init__(
        self,
        table: Table,
        states: str,
        inputs: str | None,
        *,
        variances: str | None = None,
        constant: bool = False,
        nova_range: bool = True,
    ) -> None:
        self._table, self._constant, self._nova_range = table, constant, nova_range
        columns = table.columns(states)
        self._r = len(columns)
        columns += table.columns(inputs) if inputs else []
        self._names = [table.names[column] for column in columns]
        check_sizes(self._r, len(columns), constant=constant)
        columns += [] if variances is None else [table.column(variances)]
        for place, column in enumerate(columns):
            if column in columns[:place]:
                raise InputError(
                    f"{table.name}: the column {table.names[column]!r} is named twice; "
                    f"each is either one state or one input{', or the variance' * bool(variances)}"
                )
        self._indexes = columns
        self._variance_name = None if variances is None else table.names[columns[-1]]

    @contextmanager
    def read(self, advance: Callable[[int], None] = lambda _rows: None) -> Iterator[Samples]:
        with SpooledTemporaryFile(_BYTES_IN_MEMORY) as store:
            samples = self.samples(Samples, store)
            for chunk in self._table.chunks(self._indexes, in_time=True):
                self.add(chunk, samples)
                advance(len(chunk.values))
            samples.period = self._table.period
            yield samples

    def samples(self, kind: type[AnySamples], store: IO[bytes]) -> AnySamples:
        """With no rows yet."""
        given = self._table.name, self._names, self._r, store
        return kind(*given, constant=self._constant, variance_name=self._variance_name)

    def add(self, chunk: Chunk, samples: Samples) -> None:
        table, columns = self._table, self._indexes
        values, ones = chunk.values, np.ones(len(chunk.values))
        beyond = out_of_range(values) if self._nova_range else np.abs(values) > _LARGEST_FLOAT64
        table.refuse_beyond(_limit(self._nova_range), beyond, chunk, columns)
        given = ones if self._variance_name is None else _variances(table, chunk, columns[-1])
        piece = Piece(
            np.column_stack([values[:, : len(self._names)], *[ones] * self._constant]),
            np.where(chunk.breaks, 0.0, given),
        )
        piece.variances[0] *= samples.count > 0
        samples.append(piece)


def unusable_value(
    values: list[float], *, nova_range: bool, variance: bool
) -> tuple[int, str] | None:
    """The place in one row of a value that `SampleColumns.add` would refuse, and the reason."""
    for place, value in enumerate(values):
        is_variance = variance and place == len(values) - 1
        if is_variance and value <= 0:
            return place, f"a variance must be a positive number, not {value:g}"
        if value and not SMALLEST <= abs(value) <= LARGEST:
            on_nova = nova_range or is_variance
            if out_of_range(value) if on_nova else abs(value) > _LARGEST_FLOAT64:
                return place, f"{value:g} is beyond {_limit(on_nova)}"
    return None


def _limit(nova_range: bool) -> str:
    return RANGE if nova_range else f"{_LARGEST_FLOAT64:g}, this engine's limit"


def _variances(table: Table, chunk: Chunk, column: int) -> Floats:
    """The chunk's last column, checked."""
    variances = chunk.values[:, -1]
    if (bad := np.flatnonzero(variances <= 0)).size:
        raise InputError(
            f"{table.place(int(chunk.lines[bad[0]]), column)}: "
            f"a variance must be a positive number, not {variances[bad[0]]:g}"
        )
    table.refuse_beyond(RANGE, out_of_range(variances)[:, None], chunk, [column])
    return variances
