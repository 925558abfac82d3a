"""A fitted model on data that it was not estimated from."""

from dataclasses import dataclass, replace

import numpy as np

from estimators.arrays import Array
from estimators.scores import Score, score_of
from estimators.transfer.checking.review import on_fresh_data
from estimators.transfer.model import TransferFunction
from estimators.transfer.result import Simulated
from nova.data.record import Record
from nova.fit.assessment import assess
from nova.fit.equations import Equation
from nova.fit.thinning import Thinned
from nova.models.checking import check_size, fresh_source, measurements


@dataclass(frozen=True)
class Validation:
    source: str
    score: Score | None  # of the simulation, or of a static model's prediction
    comparison: Simulated | None  # for a linear dynamic model
    curves: Thinned  # sample number, measured, predicted


def validate(
    equation: Equation,
    parameters: Array,
    model: TransferFunction | None,
    method: str,
    fresh: Record,
) -> Validation:
    """Any rows before the start of `fresh` supply only past inputs."""
    start, stop = fresh.start, fresh.stop
    source = fresh_source(fresh)
    if model is None:
        found = assess(equation, fresh, parameters)
        static = equation.model.history == 0
        curves = found.curves.select([0, 1, 2 if static else 3])
        return Validation(source, found.prediction if static else found.simulation, None, curves)
    check_size(fresh, "--validate")
    first = max(start - model.structure.history, 0)
    record = measurements(fresh, first, stop)
    comparison = on_fresh_data(model, replace(record, rows=record.rows[start - first :]), method)
    rows = comparison.rows
    measured, simulated = record.output[rows], comparison.simulated[rows]
    curves = Thinned(3)
    outputs = np.column_stack([measured, simulated]) + fresh.offsets[0]
    curves.add(
        first + 1.0 * np.searchsorted(record.rows, rows),
        outputs,
        interest=abs(measured - simulated),
    )
    return Validation(source, score_of(measured, simulated), comparison, curves)
