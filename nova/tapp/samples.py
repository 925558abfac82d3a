"""A record as the package takes it: samples with their variances, and the stages between them."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from estimators.period import period_entries
from estimators.tapp.supply import Arx, ArxSupply, Stages
from estimators.tapp.words import LARGEST, RANGE, SMALLEST, Floats, out_of_range
from nova.data.chunks import Chunk, Rows
from nova.data.record import Progress, Record, no_progress
from nova.data.store import RowStore
from nova.data.table import Columns, Table
from nova.errors import InputError
from nova.tapp.accuracy import DeviationMeasure, triangle
from nova.tapp.arx import CONSTANT, term_names
from nova.tapp.stream import Piece, stages_in
from nova.text import counted

CHUNK_ROWS = 4096
_VALUES_FOR_DIGITS = 200
_LARGEST_FLOAT64 = 1e100  # leaves room for sums of squares and for their inverses


class Samples:
    """Rows of R states, the inputs, and a 1 if there is a `constant`. Stages count from 0.

    The record's outputs are the states, and any other column of it has the variances. A stage is
    h, z and a variance. h is the sample before z, unless an `arx` says what it is.
    """

    def __init__(self, record: Record, *, constant: bool = False, arx: Arx | None = None) -> None:
        self.record, self.source, self.period = record, record.name, record.period
        self.channels = (*record.outputs, *record.inputs, *[CONSTANT] * constant)
        self.r, self.arx = len(record.outputs), arx
        self.structure = arx or Arx.first_order(self.r, len(record.inputs), constant)
        self.names = term_names(arx, self.channels) if arx else self.channels  # of h's elements
        self.s = len(self.names)
        # The channel of each column of the rows [h z].
        self.origins = np.array([*(channel for channel, _ in self.structure.terms), *range(self.r)])
        self.constant, self.variance_name = constant, next(iter(record.others), None)
        self.count = self.experiments = self.stages = 0
        self.measure = DeviationMeasure(self.r, self.s)
        self._last: list[Piece] = []
        # A filtered stage depends on all the samples before it, so such stages are kept.
        self._supply, self._kept = arx and ArxSupply(arx, exact=False), RowStore()
        self._triangles: dict[tuple[int, int, float], Floats] = {}
        self.update()

    @property
    def states(self) -> tuple[str, ...]:
        return self.channels[: self.r]

    @property
    def past(self) -> slice:
        """The place of the past states in h, and their rows in A."""
        return slice(self.structure.past)

    @property
    def inputs(self) -> slice:
        """The same for the inputs' terms."""
        return slice(self.past.stop, self.s - self.constant)

    def by_channel(self, values: Floats, default: float) -> Floats:
        """From a value for each column of [h z]: that of the channel's first, if it has any."""
        found = np.full(len(self.channels), default)
        channels, columns = np.unique(self.origins, return_index=True)
        found[channels] = values[columns]
        return found

    def row_of(self, stage: int) -> int:
        """The earliest sample, from 0, in this stage's h."""
        if self.arx:
            if stage >= self.stages:
                return self.count - self.arx.history
            return int(self._kept.read(stage, stage + 1).lines[0]) - self.arx.history
        breaks = self.record.breaks  # each before it adds one
        return stage + bisect_right(range(len(breaks)), stage, key=lambda i: breaks[i] - i - 1)

    def update(self) -> None:
        """Take the rows that the record has gained. All are taken before any is folded."""
        for chunk in self.record.chunks(self.count):
            piece = self._piece(chunk, begins=not self._last)
            for h, z, variances, ends in (
                [self._supply.take(*piece)]
                if self._supply
                else stages_in([*self._last, piece], self.r)
            ):
                self.measure.add(h, z)
                self.stages += len(h)
                if self._supply and len(h):
                    rows = np.column_stack([h, z, variances])
                    self._kept.add(Rows(rows, ends, np.empty(0, np.uint8), np.empty(0)))
            self._last = [Piece(piece.samples[-1:], piece.variances[-1:])]
        # To a package, each unbroken run is an experiment.
        self.count, self.experiments = self.record.count, self.record.runs

    def pieces(self, first: int = 0, end: int | None = None) -> Iterator[Piece]:
        """The samples of stages `first` to `end` - 1. Without a column of variances they are 1.

        With an `arx` they go on from those of the stages before, which its supply must have had.
        """
        end = self.stages if end is None else end
        if end <= first:
            return
        reach = self.structure.history + 1
        stop, begin = self.row_of(end - 1) + reach, self.row_of(first)
        opening = begin
        if self.arx:
            opening, begin = 0, self.row_of(first - 1) + reach if first else 0
        for start in range(begin, stop, CHUNK_ROWS):
            chunk = self.record.read(start, min(start + CHUNK_ROWS, stop))
            yield self._piece(chunk, begins=start == opening)

    def _piece(self, chunk: Chunk, *, begins: bool) -> Piece:
        values, ones = chunk.values, np.ones(len(chunk.values))
        variances = np.where(chunk.breaks, 0.0, values[:, -1] if self.variance_name else ones)
        variances[0] *= not begins
        measured = values[:, : len(self.channels) - self.constant]
        return Piece(np.column_stack([measured, ones]) if self.constant else measured, variances)

    def between(self, first: int, end: int) -> Iterator[Stages]:
        """Stages `first` to `end` - 1, in float64 and in the units of the data."""
        if not self.arx:
            yield from stages_in(self.pieces(first, end), self.r)
            return
        for start in range(first, end, CHUNK_ROWS):
            kept = self._kept.read(start, min(start + CHUNK_ROWS, end))
            rows = kept.values
            yield Stages(rows[:, : self.s], rows[:, self.s : -1], rows[:, -1], kept.lines)

    def folded(self, first: int, end: int, forgetting: float = 1.0) -> Floats:
        """The rows [h z] of stages `first` to `end` - 1, weighted and folded into a triangle."""
        key = first, end, forgetting
        if key not in self._triangles:
            self._triangles[key] = self.fold(self.between(first, end), self.s, forgetting)
        return self._triangles[key]

    def fold(self, stages: Iterable[Stages], width: int, forgetting: float) -> Floats:
        """The same for any stages whose h has `width` values."""
        folded = np.zeros((1, width + self.r))
        for h, z, variances, _ in stages:
            rows = np.hstack([h, z])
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
        if self.record.experiments > 1:
            text += f" in {self.record.experiments:,} experiments"
        if self.period is not None:
            text += f", period {self.period}"
        return text

    def to_json(self) -> dict[str, Any]:
        structure = {}
        if arx := self.arx:
            orders = {"na": arx.na, "nb": arx.nb, "nk": arx.nk}
            structure = {"orders": orders, "prefilter": arx.prefilter}
        return {
            "states": self.states,
            "inputs": self.record.inputs,
            **structure,
            "samples": self.count,
            "experiments": self.record.experiments,
            **period_entries(self.period),
            "variance_column": self.variance_name,
        }


def choose_columns(
    table: Table,
    states: Columns,
    inputs: Columns | None,
    *,
    variances: str | None = None,
    progress: Progress = no_progress,
) -> Record:
    """A record with no rows yet. The texts name columns."""
    chosen = table.columns(states), table.columns(inputs) if inputs else []
    others = [] if variances is None else [table.column(variances)]
    record = Record(table, *chosen, others, progress=progress)
    for place, column in enumerate(record.columns):
        if column in record.columns[:place]:
            raise InputError(
                f"{table.name}: the column {table.names[column]!r} is named twice; "
                f"each is either one state or one input{', or the variance' * bool(variances)}"
            )
    return record


def load_checked(record: Record, *, nova_range: bool) -> Record:
    """With `nova_range` every value must fit a Nova float. A variance always must."""
    variance = bool(record.others)

    def check(chunk: Chunk) -> None:
        values = chunk.values
        beyond = out_of_range(values) if nova_range else np.abs(values) > _LARGEST_FLOAT64
        if variance:
            beyond[:, -1] |= (values[:, -1] <= 0) | out_of_range(values[:, -1])
        for row in np.flatnonzero(beyond.any(axis=1)):
            if bad := unusable_value(
                values[row].tolist(), nova_range=nova_range, variance=variance
            ):
                place = record.table.place(int(chunk.lines[row]), record.columns[bad[0]])
                raise InputError(f"{place}: {bad[1]}")

    return record.load(check)


def unusable_value(
    values: list[float], *, nova_range: bool, variance: bool
) -> tuple[int, str] | None:
    """The place in one row of a value that the package cannot take, and the reason."""
    for place, value in enumerate(values):
        is_variance = variance and place == len(values) - 1
        if is_variance and value <= 0:
            return place, f"a variance must be a positive number, not {value:g}"
        if value and not SMALLEST <= abs(value) <= LARGEST:
            on_nova = nova_range or is_variance
            if out_of_range(value) if on_nova else abs(value) > _LARGEST_FLOAT64:
                limit = RANGE if on_nova else f"{_LARGEST_FLOAT64:g}, this engine's limit"
                return place, f"{value:g} is beyond {limit}"
    return None
