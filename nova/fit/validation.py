"""A fitted model on data that it was not estimated from."""

import math
from dataclasses import dataclass, replace

import numpy as np

from estimators.arrays import Array
from estimators.scores import ErrorTally, Score
from estimators.transfer.checking.review import on_fresh_data
from estimators.transfer.model import TransferFunction
from estimators.transfer.record import Measurements
from estimators.transfer.result import Simulated
from nova.errors import InputError, RunError
from nova.fit.assessment import assess
from nova.fit.equations import Equation
from nova.fit.samples import FitColumns
from nova.fit.thinning import Thinned

MAX_ROWS = 1_000_000


@dataclass(frozen=True)
class Validation:
    source: str
    score: Score | None  # of the simulation, or of a static model's prediction
    comparison: Simulated | None  # for a linear dynamic model
    curves: Thinned  # sample number, measured, predicted


def check_same_period(samples: FitColumns, fresh: FitColumns) -> None:
    own, other = samples.extent.period, fresh.extent.period
    if own and other and not own.agrees_with(other):
        remedy = f"give it rows {own} apart, or fit the model at {other}"
        if other.in_unit(own.unit) == other.value:  # --resample takes each file's own unit
            remedy = f"--resample {own.value:g} brings both to one step"
        raise InputError(
            f"{fresh.table.name}: its time step is {other}, but the model's is {own}; {remedy}"
        )


def validate(
    equation: Equation,
    parameters: Array,
    model: TransferFunction | None,
    method: str,
    fresh: FitColumns,
    start: int,
) -> Validation:
    """On the samples from number `start` on. Those before it supply only past inputs."""
    stop = fresh.extent.rows
    source = f"the last {stop - start:,} rows" if start else fresh.table.name
    if model is None:
        found = assess(equation, fresh.part(start, stop), parameters)
        static = equation.model.history == 0
        curves = found.curves.select([0, 1, 2 if static else 3])
        return Validation(source, found.prediction if static else found.simulation, None, curves)
    if stop - start > MAX_ROWS:
        raise RunError(f"{fresh.table.name}: --validate takes {MAX_ROWS:,} rows at most")
    first = max(start - model.structure.history, 0)
    y, u, _, breaks = fresh.part(first, stop).first_rows(stop)
    record = Measurements.of(y, u, breaks)
    comparison = on_fresh_data(model, replace(record, rows=record.rows[start - first :]), method)
    rows, score = comparison.rows, None
    measured, simulated = y[rows], comparison.simulated[rows]
    if math.isfinite(comparison.rms_error):
        tally = ErrorTally()
        tally.add(measured, measured - simulated)
        score = tally.score()
    curves = Thinned(3)
    outputs = np.column_stack([measured, simulated]) + fresh.offsets[0]
    curves.add(first + 1.0 * rows, outputs, interest=abs(measured - simulated))
    return Validation(source, score, comparison, curves)
