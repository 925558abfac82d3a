"""The columns of a fit, read pass after pass, in windows that overlap by a model's memory."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import Array
from nova.data.table import Table
from nova.errors import InputError
from nova.fit.request import FitRequest

# Given a label and a total, it opens a progress bar and yields the function that advances it.
Progress = Callable[[str, int], AbstractContextManager[Callable[[int], None]]]


def no_progress(_label: str, _total: int) -> AbstractContextManager[Callable[[int], None]]:
    return nullcontext(lambda _rows: None)


@dataclass(frozen=True)
class Window:
    output: Array
    regressors: Array
    instruments: Array
    overlap: int  # how many samples at the start were in the window before
    first: int  # the number of the first sample in the record, from 0
    lines: NDArray[np.int64]


class FitColumns:
    def __init__(self, table: Table, request: FitRequest, progress: Progress) -> None:
        self.table = table
        self._progress = progress
        output = table.column(request.output)
        regressors, instruments = (
            [] if wanted is None else table.columns(wanted)
            for wanted in (request.regressors, request.instruments)
        )
        self.output_name = table.names[output]
        if output in regressors + instruments:
            raise InputError(
                f"{self.output_name!r} is the output, so it cannot be a regressor or an "
                "instrument too; --arx brings in its past values"
            )
        self.regressor_names = [table.names[index] for index in regressors]
        self.instrument_count = len(instruments)
        self._indexes = [output, *regressors, *instruments]
        self._offsets = np.zeros(len(self._indexes))
        self.means: dict[str, float] = {}
        self.largest_output = 0.0  # in size, of those read so far

    @property
    def output_offset(self) -> float:
        return float(self._offsets[0])

    def remove_means(self) -> None:
        count = 0
        for values, _ in self._pieces("Finding the means"):
            # Taken from the first row, the mean of a constant column is exact.
            origin = self._offsets if count else values[0]
            count += len(values)
            self._offsets = origin + ((values - origin) / count).sum(axis=0)
        names = [self.table.names[index] for index in self._indexes]
        self.means = dict(zip(names, self._offsets.tolist(), strict=True))

    def windows(self, label: str, history: int) -> Iterator[Window]:
        """Each has more than `history` samples, and starts with the last `history` before it."""
        values: Array = np.empty((0, len(self._indexes)))
        lines: NDArray[np.int64] = np.empty(0, dtype=np.int64)
        first = 0
        for new_values, new_lines in self._pieces(label):
            values = np.vstack([values, new_values - self._offsets])
            lines = np.concatenate([lines, new_lines])
            self.largest_output = max(self.largest_output, float(abs(values[:, 0]).max()))
            done = len(values) - history
            if done > 0:
                split = 1 + len(self.regressor_names)
                columns = values[:, 0], values[:, 1:split], values[:, split:]
                yield Window(*columns, history if first else 0, first, lines)
                values, lines, first = values[done:], lines[done:], first + done
        if not first:
            raise InputError(
                f"{self.table.name}: too few rows: it has {len(values):,}, and the model looks "
                f"back {history:,} before its first equation"
            )

    def _pieces(self, label: str) -> Iterator[tuple[Array, NDArray[np.int64]]]:
        with self._progress(label, self.table.estimated_rows) as advance:
            for chunk in self.table.chunks(self._indexes):
                yield chunk.values, chunk.lines
                advance(len(chunk.lines))
