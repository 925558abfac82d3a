"""The chosen columns of a user's table, parsed once and kept for several passes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from tempfile import SpooledTemporaryFile
from typing import IO

import numpy as np
from numpy.typing import NDArray

from estimators.tapp.recursion import Element
from estimators.tapp.words import RANGE, Floats, out_of_range
from nova.data.table import Table
from nova.errors import InputError, RunError
from nova.tapp.accuracy import DeviationMeasure, triangle
from nova.tapp.settings import check_sizes

CHUNK_ROWS = 4096
_BYTES_IN_MEMORY = 8 << 20  # more than this goes to a temporary file
_LARGEST_FLOAT64 = 1e100  # leaves room for sums of squares and for their inverses


class Samples:
    """Rows of R states and then the inputs. Stage k, from 0, has sample k as h."""

    def __init__(self, source: str, names: Sequence[str], r: int, store: IO[bytes]) -> None:
        self.source, self.names = source, tuple(names)
        self.r, self.s = r, len(names)
        self.count = 0
        self.measure = DeviationMeasure(self.r, self.s)
        self._store = store
        self._last = np.empty((0, self.s))
        self._triangles: dict[tuple[int, int], Floats] = {}

    @property
    def stages(self) -> int:
        return self.count - 1

    def append(self, values: Floats) -> None:
        """Add rows. All are added before any is read."""
        try:
            self._store.write(values.tobytes())
            self._store.flush()
        except OSError as error:
            raise RunError(f"cannot keep the samples in a temporary file: {error}") from None
        self.count += len(values)
        joined = np.concatenate([self._last, values])
        self.measure.add(joined[:-1], joined[1:, : self.r])
        self._last = joined[-1:]

    def chunks(self, first: int = 0, end: int | None = None) -> Iterator[Floats]:
        """Samples `first` to `end` - 1."""
        end = self.count if end is None else end
        for start in range(first, end, CHUNK_ROWS):
            self._store.seek(8 * self.s * start)
            data = self._store.read(8 * self.s * min(CHUNK_ROWS, end - start))
            yield np.frombuffer(data).reshape(-1, self.s)

    def folded(self, first: int, end: int) -> Floats:
        """The rows [h z] of stages `first` to `end` - 1, folded into a triangle."""
        if (first, end) not in self._triangles:
            rows = np.zeros((1, self.s + self.r))
            for chunk in overlapping(self.chunks(first, end + 1)):
                rows = triangle(rows, np.hstack([chunk[:-1], chunk[1:, : self.r]]))
            self._triangles[first, end] = rows
        return self._triangles[first, end]


def overlapping(chunks: Iterable[NDArray[Element]]) -> Iterator[NDArray[Element]]:
    """Each chunk, led by the last sample of the one before: no stage falls between two."""
    last = None
    for chunk in chunks:
        joined = chunk if last is None else np.concatenate([last, chunk])
        last = joined[-1:]
        yield joined


@contextmanager
def read_samples(
    table: Table,
    states: str,
    inputs: str | None,
    *,
    nova_range: bool = True,
    advance: Callable[[int], None] = lambda _rows: None,
) -> Iterator[Samples]:
    """`states` and `inputs` name columns. With `nova_range` every value must fit a Nova float."""
    columns = table.columns(states)
    r = len(columns)
    columns += table.columns(inputs) if inputs else []
    for place, column in enumerate(columns):
        if column in columns[:place]:
            raise InputError(
                f"{table.name}: the column {table.names[column]!r} is named twice; "
                "each is either one state or one input"
            )
    check_sizes(r, len(columns))
    limit = RANGE if nova_range else f"{_LARGEST_FLOAT64:g}, this engine's limit"
    with SpooledTemporaryFile(_BYTES_IN_MEMORY) as store:
        samples = Samples(table.name, [table.names[column] for column in columns], r, store)
        for chunk in table.chunks(columns):
            values = chunk.values
            beyond = out_of_range(values) if nova_range else np.abs(values) > _LARGEST_FLOAT64
            table.refuse_beyond(limit, beyond, chunk, columns)
            samples.append(values)
            advance(len(values))
        yield samples
