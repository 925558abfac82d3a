"""The samples that an equation is fitted to, at times that need not be even."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.interpolate import make_lsq_spline

from estimators.arrays import Array, as_array, as_number, column_names
from estimators.auxiliary.filtering import bandwidth_of
from estimators.equation.structure import Structure
from estimators.transfer.record import Indexes, break_marks

MAX_ROWS = 200_000
TIME_NAME = re.compile(r"(t|[Tt]ime)( ?[(\[].*)?")
_STEPS_IN_A_CYCLE = 40  # that an excerpt keeps, of the outputs' bandwidth
_SMOOTHED_ROWS = 2000  # on which a width is chosen
_MOST_EXPERIMENTS = 8  # in an excerpt


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """The columns have the equation's names. An output is NaN where it was not measured."""

    times: Array
    columns: Mapping[str, Array]
    bounds: Indexes  # where each experiment begins, and where the last ends
    first: int = 0  # the rows before this one supply only past values
    place: Callable[[int], str] = "row {}".format  # of a row, for a message

    def __post_init__(self) -> None:
        if len(self) > MAX_ROWS:
            raise ValueError(f"it has {len(self):,} rows, and an equation takes {MAX_ROWS:,}")

    def __len__(self) -> int:
        return len(self.times)

    @property
    def experiments(self) -> Iterator[slice]:
        return (slice(start, stop) for start, stop in pairwise(self.bounds.tolist()))

    @cached_property
    def step(self) -> float:
        """The usual one."""
        steps = np.delete(np.diff(self.times), self.bounds[1:-1] - 1)
        return float(np.median(steps[steps > 0])) if (steps > 0).any() else 1.0

    @property
    def longest(self) -> int:
        return int(np.diff(self.bounds).max())

    def varying(self, names: Iterable[str]) -> list[str]:
        """The columns among these that move within an experiment, other than the time."""
        columns = {name: self.columns[name] for name in names if name in self.columns}
        return [
            name
            for name, values in columns.items()
            if not np.array_equal(values, self.times)
            if any(np.ptp(values[rows]) for rows in self.experiments)
        ]

    def spans(self, history: int, length: int | None = None) -> Indexes:
        """What is simulated from one initial state: an experiment, or a piece of about `length`.

        Each row has the first row of the experiment, and the span's own first row and end.
        """
        spans = []
        for each in self.experiments:
            if (count := each.stop - (start := max(each.start + history, self.first))) > 0:
                ends = np.linspace(start, each.stop, max(count // (length or count), 1) + 1)
                spans += [(each.start, *pair) for pair in pairwise(ends.round())]
        return np.array(spans, np.intp).reshape(-1, 3)

    def split(self, row: int) -> tuple["TimeSeries", "TimeSeries"]:
        return self.at(np.arange(row)), replace(self, first=row)

    def from_zero(self, structure: Structure) -> tuple["TimeSeries", Indexes]:
        """With a row at time 0 for initial values to hold in, and the places of its own rows.

        That is added where an experiment begins late, but by less than its own length. A time such
        as a year has no zero, and the values then hold in the first row.
        """
        starts, ends = self.bounds[:-1], self.times[self.bounds[1:] - 1]
        is_late = (self.times[starts] > 0) & (2 * self.times[starts] <= ends)
        late = starts[is_late & bool(structure.initial) & structure.is_differential]
        rows = np.sort(np.append(np.arange(len(self)), late))
        own, whole = np.searchsorted(rows, np.arange(len(self)), "right") - 1, self.at(rows)
        for name, values in whole.columns.items():
            if name not in structure.inputs or np.array_equal(values, whole.times):
                values[own[late] - 1] = 0 if name in structure.inputs else np.nan
        whole.times[own[late] - 1] = 0
        return replace(whole, first=int(np.searchsorted(rows, self.first))), own

    def at(self, rows: Indexes) -> "TimeSeries":
        columns = {name: values[rows] for name, values in self.columns.items()}
        bounds = np.unique(np.searchsorted(rows, self.bounds))
        return TimeSeries(
            self.times[rows], columns, bounds, place=lambda row: self.place(rows[row])
        )

    def openings(self, length: int, stride: int = 1) -> "TimeSeries":
        """So many rows of each of the first experiments."""
        parts = [np.arange(each.start, each.stop, stride)[:length] for each in self.experiments]
        return self.at(np.concatenate(parts[:_MOST_EXPERIMENTS]))

    def excerpt(self, rows: int, cycle: float = 0, held: Iterable[str] = ()) -> "TimeSeries":
        """About so many rows, thinned as far as a `cycle` of that many samples allows."""
        if len(self) <= rows:
            return self
        stride = max(min(math.ceil(len(self) / rows), int(cycle / _STEPS_IN_A_CYCLE)), 1)
        columns = dict(self.columns)
        for name in held if stride > 1 else ():  # its mean over the longer step keeps its effect
            padded = (np.pad(columns[name][x], (0, stride - 1), "edge") for x in self.experiments)
            means = [np.convolve(each, np.ones(stride) / stride, "valid") for each in padded]
            columns[name] = np.concatenate(means)
        length = rows // min(len(self.bounds) - 1, _MOST_EXPERIMENTS)
        return replace(self, columns=columns).openings(length, stride)

    def cycle(self, values: Array) -> float:
        """The samples in one cycle at the bandwidth of these values, in the longest experiment."""
        times, values = known(self.times, values, max(self.experiments, key=_length))
        if len(times) < 5:
            return float(self.longest)
        return 2 * math.pi / bandwidth_of(times, values) / self.step

    def width(self, name: str, most: float) -> int:
        """The widest smoothing of a column that takes little more from it than its noise."""
        part, width = self.openings(_SMOOTHED_ROWS), max(int(most), 1)
        if len(rows := np.flatnonzero(np.isfinite(part.columns[name]))) < 3:
            return 1
        values = part.columns[name][rows]
        noise = np.median(abs(np.diff(values, 2))) / math.sqrt(6)
        while (
            width > 1 and np.median(abs(values - part.smoothed(name, 0, width)[rows])) > 2 * noise
        ):
            width //= 2
        return width

    def smoothed(self, name: str, order: int, width: int) -> Array:
        """A column's derivative, by a least-squares spline with a knot every `width` samples."""
        result = np.zeros(len(self))
        for each in self.experiments:
            times, values = known(self.times, self.columns[name], each)
            degree = min(max(order + 2, 3), len(times) - 1)
            if degree >= max(order, 1):
                inner = times[(degree + 1) // 2 : len(times) - degree // 2 - 1]
                inner = inner[width - 1 : len(inner) - width + 1 : width]
                knots = np.pad([times[0], *inner, times[-1]], degree, "edge")
                spline = make_lsq_spline(times, values, knots, degree)
                result[each] = spline(self.times[each].clip(times[0], times[-1]), order)
            elif len(times) and not order:
                result[each] = values[0]
        return result


def names_of(data: Any) -> list[str]:
    first = data[0] if isinstance(data, list | tuple) and data else data
    if not (names := column_names(first)):
        raise ValueError(
            "data must be a DataFrame or a mapping of names to arrays, or a list of those"
        )
    return names


def series_of(
    structure: Structure,
    data: Any,
    time: Any,
    period: float | None,
    breaks: Sequence[int] = (),
    *,
    needs_outputs: bool = True,
    usual: float | None = None,
) -> TimeSeries:
    """From what a caller holds. An experiment also begins where the time goes back.

    The `usual` period serves if the data have no time.
    """
    available, tables = names_of(data), data if isinstance(data, list | tuple) else [data]
    wanted = dict(structure.columns)
    if not (needs_outputs or set(wanted.values()) <= set(available)):
        wanted = {name: wanted[name] for name in structure.inputs if name in wanted}
    if time is None and period is None and structure.needs_times:
        time = next((name for name in available if TIME_NAME.fullmatch(name)), None)
    columns = {
        name: np.concatenate([_column(x, column, name in structure.inputs) for x in tables])
        for name, column in wanted.items()
    }
    lengths = [len(_values(x, next(iter(wanted.values()), available[0]))) for x in tables]
    if any(len(each) != sum(lengths) for each in columns.values()) or not all(lengths):
        raise ValueError("the columns of data must have one length, of at least one row")
    marks = break_marks([*breaks, *np.cumsum(lengths[:-1]).tolist()], sum(lengths))
    if isinstance(time, str):
        time = np.concatenate([_values(x, time) for x in tables])
    if time is not None:
        if np.asarray(time).dtype.kind in "Mm":  # stamps and durations count in seconds
            time = (np.asarray(time) - np.min(np.asarray(time))) / np.timedelta64(1, "s")
        times = as_array("time", time, (len(marks),))
        marks[1:] |= (np.diff(times) < 0) & (structure.kind != "static" or structure.needs_times)
    elif (period := usual if period is None else period) is None and structure.needs_times:
        raise ValueError("this equation needs the time: give time or period")
    else:
        rows = np.arange(len(marks))
        step = 1.0 if period is None else as_number("period", period, above=0)
        times = np.asarray(step * (rows - np.maximum.accumulate(rows * marks)), float)
    return TimeSeries(times, columns, np.union1d(np.flatnonzero(marks), [0, len(marks)]))


def _values(table: Any, name: str) -> Any:
    if name not in (names := names_of(table)):
        raise ValueError(f"data has no column {name!r}; it has {', '.join(names)[:200]}")
    labels = list(getattr(table, "columns", table if isinstance(table, Mapping) else names))
    return np.asarray(table[labels[names.index(name)]])


def _column(table: Any, name: str, is_input: bool) -> Array:
    """An output may be NaN."""
    values = _values(table, name)
    if is_input or values.dtype.kind != "f":
        return as_array(f"data[{name!r}]", values, ("N",))
    is_lost = np.isnan(values)
    return np.where(
        is_lost, np.nan, as_array(f"data[{name!r}]", np.where(is_lost, 0, values), ("N",))
    )


def known(times: Array, values: Array, rows: slice) -> tuple[Array, Array]:
    """The samples that have a value. Of several at one time, the last."""
    is_known = np.isfinite(values[rows])
    times, values = times[rows][is_known], values[rows][is_known]
    is_last = np.diff(times, append=np.inf) > 0
    return times[is_last], values[is_last]


def _length(rows: slice) -> int:
    return int(rows.stop - rows.start)
