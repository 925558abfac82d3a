"""A fitted model on data that it was not estimated from."""

import math
from dataclasses import dataclass, replace

import numpy as np

from estimators.arrays import Array
from estimators.scores import ErrorTally, Score
from estimators.transfer.checking.review import on_fresh_data
from estimators.transfer.model import TransferFunction
from estimators.transfer.result import Simulated
from nova.data.record import Record
from nova.errors import InputError, RunError
from nova.fit.assessment import assess
from nova.fit.equations import Equation
from nova.fit.thinning import Thinned
from nova.fit.transfer import measurements

MAX_ROWS = 1_000_000


@dataclass(frozen=True)
class Validation:
    source: str
    score: Score | None  # of the simulation, or of a static model's prediction
    comparison: Simulated | None  # for a linear dynamic model
    curves: Thinned  # sample number, measured, predicted


def check_same_period(record: Record, fresh: Record) -> None:
    own, other = record.period, fresh.period
    if own and other and not own.agrees_with(other):
        remedy = f"give it rows {own} apart, or fit the model at {other}"
        if other.in_unit(own.unit) == other.value:  # --resample takes each file's own unit
            remedy = f"--resample {own.value:g} brings both to one step"
        raise InputError(
            f"{fresh.name}: its time step is {other}, but the model's is {own}; {remedy}"
        )


def validate(
    equation: Equation,
    parameters: Array,
    model: TransferFunction | None,
    method: str,
    fresh: Record,
) -> Validation:
    """Any rows before the start of `fresh` supply only past inputs."""
    start, stop = fresh.start, fresh.stop
    source = f"the last {stop - start:,} rows" if start else fresh.name
    if model is None:
        found = assess(equation, fresh, parameters)
        static = equation.model.history == 0
        curves = found.curves.select([0, 1, 2 if static else 3])
        return Validation(source, found.prediction if static else found.simulation, None, curves)
    if stop - start > MAX_ROWS:
        raise RunError(f"{fresh.name}: --validate takes {MAX_ROWS:,} rows at most")
    first = max(start - model.structure.history, 0)
    record = measurements(fresh, first, stop)
    comparison = on_fresh_data(model, replace(record, rows=record.rows[start - first :]), method)
    rows, score = comparison.rows, None
    measured, simulated = record.output[rows], comparison.simulated[rows]
    if math.isfinite(comparison.rms_error):
        tally = ErrorTally()
        tally.add(measured, measured - simulated)
        score = tally.score()
    curves = Thinned(3)
    outputs = np.column_stack([measured, simulated]) + fresh.offsets[0]
    curves.add(first + 1.0 * rows, outputs, interest=abs(measured - simulated))
    return Validation(source, score, comparison, curves)
