"""Data files as the series that an equation is fitted to or simulated on."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import Array
from estimators.equation.series import MAX_ROWS, TIME_NAME, TimeSeries
from estimators.equation.structure import Structure
from estimators.equation.syntax import EquationError, parse
from estimators.period import Period
from estimators.transfer.record import Indexes, bridged, estimation_rows, places
from nova.data.chunks import BREAK, joined
from nova.data.options import DataOptions
from nova.data.record import Record
from nova.data.table import Table, open_table
from nova.errors import InputError, RunError
from nova.models.request import RecordRequest
from nova.models.simulation import times_of


class FileSeries(NamedTuple):
    name: str
    series: TimeSeries
    period: Period | None  # the usual step, with the unit of the times
    time_name: str | None


class EquationData(NamedTuple):
    structure: Structure
    own: FileSeries
    fresh: FileSeries | None


@contextmanager
def as_input_errors(source: str = "") -> Iterator[None]:
    """The estimators raise ValueError."""
    try:
        yield
    except (ValueError, OverflowError) as error:
        is_plain = isinstance(error, EquationError) or not source
        raise InputError(str(error) if is_plain else f"{source}: {error}") from None


def read_for_equation(
    text: str | Callable[[Table], tuple[str, list[str]]],
    files: Sequence[str],
    request: RecordRequest,
    options: DataOptions,
    outputs: str | None,
    fixed: Mapping[str, float],
) -> EquationData:
    """`text` may be a function that writes it for a table, with the columns that it may use."""
    request.check_record(files)
    with open_table(files, options) as table:
        text, available = (text, [*table.names]) if isinstance(text, str) else text(table)
        explained = None if outputs is None else [table.names[x] for x in table.columns(outputs)]
        with as_input_errors():
            structure = Structure(parse(text), available, explained, fixed)
        indexes = {name: table.names.index(column) for name, column in structure.columns.items()}
        own = read_series(table, structure, indexes, request.given_period)
    if request.held_back:
        with as_input_errors(own.name):
            first, last = own.series.split(estimation_rows(len(own.series), request.held_back))
        name = f"the last {len(last) - last.first:,} rows"
        return EquationData(
            structure, own._replace(series=first), own._replace(name=name, series=last)
        )
    if request.validation_file is None:
        return EquationData(structure, own, None)
    with open_table(request.validation_file, options) as table:
        wanted = {
            name: column
            for name, column in structure.columns.items()
            if not is_time(structure, name)
        }
        indexes = dict(zip(wanted, table.named([*wanted.values()]), strict=True))
        return EquationData(
            structure, own, read_series(table, structure, indexes, request.given_period, own.period)
        )


def is_time(structure: Structure, name: str) -> bool:
    """Whether a column of the equation is named as the time, where the rows must be in time."""
    is_named = TIME_NAME.fullmatch(structure.columns[name])
    return bool(is_named) and name in structure.inputs and structure.needs_times


def read_series(
    table: Table,
    structure: Structure,
    indexes: Mapping[str, int],
    given: Period | None,
    model_period: Period | None = None,
) -> FileSeries:
    """`indexes` has the table's column for names of the equation.

    The times take the unit of any `model_period`, which also serves if the file has none.
    """
    # The reader never takes a column of the model for the time.
    wanted = {name: index for name, index in indexes.items() if not is_time(structure, name)}
    read = _at_own_times(table, structure, wanted) if structure.needs_times and not given else None
    read = read or _at_even_times(table, structure, wanted, given, model_period)
    series, period = read.series, read.period
    if other := [
        name
        for name in indexes.keys() - wanted
        if table.time_name not in (None, table.names[indexes[name]])
    ]:
        column = table.names[indexes[other[0]]]
        raise InputError(
            f"{table.name}: {column!r} and {table.time_name!r} may both be the time; say --time"
        )
    if period and model_period and structure.needs_times:
        scale = period.in_unit(model_period.unit) / period.value
        period = Period(scale * period.value, model_period.unit or period.unit)
        series = replace(series, times=scale * series.times)
    if period and model_period and structure.history and not model_period.agrees_with(period):
        raise InputError(
            f"{table.name}: its time step is {period}, but the model's is {model_period}"
        )
    clocks = {name: series.times for name in structure.columns if is_time(structure, name)}
    return read._replace(
        series=replace(series, columns={**series.columns, **clocks}), period=period
    )


def _at_own_times(
    table: Table, structure: Structure, wanted: Mapping[str, int]
) -> FileSeries | None:
    """None if no column gives them. Without inputs, a gap of any length hides nothing.

    Where missing values are allowed, a row that lacks only outputs still gives its inputs.
    """
    inputs = {name: index for name, index in wanted.items() if name in structure.inputs}
    together = inputs if inputs and table.allows_missing else wanted
    pieces, count = [], 0
    for rows in table.timed_rows([*together.values()], splits_at_gaps=bool(inputs)):
        _check_size(table, count := count + len(rows.lines))
        pieces.append(rows)
    if not pieces:
        return None
    rows = joined(pieces)
    columns = dict(zip(together, rows.values.T, strict=True))
    for name in wanted.keys() - together:
        own = table.read([wanted[name]])
        at = np.searchsorted(own.lines, rows.lines).clip(max=len(own.lines) - 1)
        columns[name] = np.where(own.lines[at] == rows.lines, own.values[at, 0], np.nan)
    bounds = np.union1d(np.flatnonzero(rows.marks == BREAK), [0, count])
    series = _series(table, rows.times, columns, bounds, rows.lines)
    return FileSeries(table.name, series, table.period, table.time_name)


def _at_even_times(
    table: Table,
    structure: Structure,
    wanted: Mapping[str, int],
    given: Period | None,
    fallback: Period | None,
) -> FileSeries:
    in_time = structure.kind != "static" or structure.needs_times
    record = Record(table, [*wanted.values()], [], in_time=in_time)
    record.load(lambda _chunk: _check_size(table, record.count))
    _check_size(table, record.count)
    if given:
        record.take_period(given)
    period = (record.period or fallback) if in_time else None
    if structure.needs_times and period is None:
        raise InputError(
            f"{table.name}: this equation needs the time: give --period, the time between samples, "
            "or a time column (--time)"
        )
    rows, starts = record.window(0, record.stop), np.array([0, *record.starts])
    values, lines, times = rows.outputs.T, rows.lines, times_of(record)
    if structure.history:  # it needs a row for each lost sample, with inputs but no outputs
        at = places(rows.gaps)
        values, times, starts = bridged(values, at), bridged(times, at), at[starts]
        every = np.arange(len(times))
        lines, is_output = lines[np.searchsorted(at, every)], ~np.isin([*wanted], structure.inputs)
        values = np.where(np.outer(is_output, ~np.isin(every, at)), np.nan, values)
    columns, times = dict(zip(wanted, values, strict=True)), times * (period.value if period else 1)
    series = _series(table, times, columns, np.append(starts, len(times)), lines)
    return FileSeries(table.name, series, period, table.time_name)


def _series(
    table: Table, times: Array, columns: dict[str, Array], bounds: Indexes, lines: NDArray[np.int64]
) -> TimeSeries:
    return TimeSeries(
        np.array(times, float), columns, bounds, place=lambda row: table.line(lines[row])
    )


def _check_size(table: Table, rows: int) -> None:
    if rows > MAX_ROWS:
        raise RunError(
            f"{table.name}: an equation takes {MAX_ROWS:,} rows at most; see --last-line"
        )
