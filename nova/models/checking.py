"""A model beside a record: the one that it was estimated from, or fresh data."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from estimators.findings import Finding
from estimators.linear import LinearModel
from estimators.period import Period
from estimators.transfer.checking.response import Response
from estimators.transfer.checking.review import can_score, failed_validation
from estimators.transfer.record import Measurements, bridged, estimation_rows
from nova.data.record import Record
from nova.errors import InputError, RunError

CHECKED_ROWS = 20_000  # of a longer record, this many are held for the checks of its model
MAX_ROWS = 1_000_000  # that are held for a validation or a simulation
_MEMORIES = 3  # under forgetting, the rows before so many memories have 5% of the weight


def measurements(record: Record, start: int, stop: int) -> Measurements:
    """Those rows of the first output and of the inputs, held in memory."""
    chunk, first = record.read(start, stop), len(record.outputs)
    inputs = chunk.values[:, first : first + len(record.inputs)]
    return Measurements.of(chunk.values[:, 0], inputs, chunk.breaks & (chunk.gaps == 0), chunk.gaps)


def response_on(model: LinearModel, record: Record, start: int, stop: int) -> Response:
    """Rows before `start` supply only past inputs."""
    first = max(start - model.history, 0)
    held = measurements(record, first, stop)
    outputs = bridged(record.window(first, stop).outputs.T, held.rows).T
    return Response(model, replace(held, rows=held.rows[start - first :]), outputs)


def checked_rows(record: Record, forgetting: float = 1.0) -> tuple[int, int]:
    """The stretch in which the inputs move most. Under forgetting, it is the end."""
    if forgetting < 1:
        count = min(round(_MEMORIES / (1 - forgetting)), CHECKED_ROWS)
        return max(record.stop - count, record.start), record.stop
    if record.count <= CHECKED_ROWS:
        return record.start, record.stop
    last = record.stop - CHECKED_ROWS
    starts = [*range(record.start, last, CHECKED_ROWS // 2), last]
    windows = (record.window(start, start + CHECKED_ROWS) for start in starts)
    with np.errstate(all="ignore"):
        spreads = np.array(
            [(w.inputs if record.inputs else w.outputs).std(axis=0) for w in windows]
        )
        start = starts[np.nan_to_num(spreads / spreads.max(axis=0)).sum(axis=1).argmax()]
    return start, start + CHECKED_ROWS


def held_back(record: Record, fraction: float) -> tuple[Record, Record]:
    """The rows to estimate from, and those to validate on."""
    try:
        stop = estimation_rows(record.count, fraction)
    except ValueError as error:
        raise InputError(f"{record.name}: cannot fit it: {error}") from None
    return record.part(0, stop), record.part(stop, record.stop)


def fresh_source(fresh: Record) -> str:
    return f"the last {fresh.count:,} rows" if fresh.start else fresh.name


def check_size(fresh: Record, what: str) -> None:
    if fresh.count > MAX_ROWS:
        raise RunError(f"{fresh.name}: {what} takes {MAX_ROWS:,} rows at most")


def check_same_period(own: Period | None, fresh: Record) -> None:
    other = fresh.period
    if own and other and not own.agrees_with(other):
        remedy = f"give it rows {own} apart, or fit the model at {other}"
        if other.in_unit(own.unit) == other.value:  # --resample takes each file's own unit
            remedy = f"--resample {own.value:g} brings both to one step"
        text = f"its time step is {other}, but the model's is {own}"
        fresh.table.object_to(Finding("period", text, remedy, fresh.name))


def validated(model: LinearModel, fresh: Record, what: str = "--validate") -> Response:
    check_size(fresh, what)
    response = response_on(model, fresh, fresh.start, fresh.stop)
    for equation, known in zip(model.equations, response.known, strict=True):
        if not can_score(equation.structure, known):
            raise InputError(f"{fresh.name}: too few rows to score: {len(known):,} can be used")
    return response


def failed_validations(own: Response, fresh: Response) -> Iterator[Finding]:
    for name, before, after in zip(own.model.outputs, own.scores, fresh.scores, strict=True):
        for finding in failed_validation(before, after) if before else ():
            yield replace(finding, place=name if len(own.scores) > 1 else "")


def with_origin(model: LinearModel, record: Record, **origin: Any) -> LinearModel:
    """With the record's means as its operating point, and what made it."""
    names, means = record.outputs + record.inputs, record.means() + record.offsets
    origin = {**origin, "data": record.name, "rows": record.count}
    point = dict(zip(names, means.tolist(), strict=False))
    return replace(model, operating_point=point, origin=origin)
