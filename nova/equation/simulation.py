"""A saved equation, run on a user's file, and scored if that has the outputs too."""

from collections.abc import Sequence

import numpy as np

from estimators.equation.model import EquationModel, simulation, structure_of
from estimators.equation.simulator import measured_outputs
from nova.data.options import DataOptions
from nova.data.table import open_table
from nova.equation.reading import as_input_errors, is_time, read_series
from nova.errors import InputError
from nova.models.simulation import BEST_START, SimulatedRecord, chosen_columns


def simulate_equation(
    model: EquationModel,
    files: Sequence[str],
    options: DataOptions,
    inputs: str | None,
    outputs: str | None,
) -> SimulatedRecord:
    """The columns have the model's names, unless `inputs` or `outputs` name others in its order."""
    structure = structure_of(model)
    columns = {x: column for x, column in structure.columns.items() if not is_time(structure, x)}
    driving = [name for name in structure.inputs if name in columns]
    others = [name for name in columns if name not in driving]
    names = [columns[name] for name in driving], [columns[name] for name in others]
    with open_table(files, options) as table:
        given, measured = chosen_columns(table, names, inputs, outputs, needs_start=False)
        indexes = dict(zip([*driving, *others], [*given, *measured], strict=False))
        if not indexes:  # the reader needs a column, and any will show it the rows
            if not structure.needs_times:
                raise InputError(
                    f"{table.name}: this equation has no input, so it needs its outputs"
                )
            indexes = {"": len(table.names) - 1}
        name, series, period, _ = read_series(table, structure, indexes, None, model.period)
    with as_input_errors(name), np.errstate(all="ignore"):
        simulated, optimum = simulation(model, series)
    none = np.empty((len(series), 0))
    start = BEST_START if optimum else "the initial state that was fitted"
    return SimulatedRecord(
        name,
        model.outputs,
        tuple(names[0]),
        period,
        series.times,
        series.bounds[1:-1].tolist(),
        np.column_stack([none, *(series.columns[each] for each in driving)]),
        simulated,
        measured_outputs(structure, series) if optimum else none,
        optimum.scores if optimum else (),
        (),
        start if structure.states else "",
    )
