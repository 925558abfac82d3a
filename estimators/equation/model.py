"""An equation with its unknowns fitted: it can be simulated, saved, and read back."""

import json
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from estimators.arrays import Array, as_array, as_number
from estimators.equation.objective import Deadline, Iterate, Objective
from estimators.equation.optimum import (
    Optimum,
    deviations,
    fine_enough,
    refined,
    weights_of,
)
from estimators.equation.review import stiff
from estimators.equation.search import started
from estimators.equation.series import TimeSeries, series_of
from estimators.equation.simulator import Simulator
from estimators.equation.sizes import Sizes
from estimators.equation.structure import Structure
from estimators.equation.syntax import parse
from estimators.linear import write_by_rename
from estimators.model_file import check_version, covariance_in, names_under, object_in, period_of
from estimators.period import Period, period_entries

FORMAT, VERSION = "nova-equation", 1
_KEPT_STATES = 8


@dataclass(frozen=True, eq=False, repr=False)
class EquationModel:
    """`states` has rows that its simulation passed through, from the first. They start others."""

    _structure: Structure
    parameters: Array
    covariance: Array
    period: Period | None  # the usual step of the record
    held: frozenset[str]  # the inputs that are held between samples
    states: Array
    origin: Mapping[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        values = ", ".join(
            f"{x} = {y:.6g}" for x, y in zip(self.names, self.parameters, strict=True)
        )
        return f"<EquationModel {' '.join(self.equation.split())}: {values}>"

    @property
    def equation(self) -> str:
        return self._structure.parsed.text

    @property
    def names(self) -> tuple[str, ...]:
        return self._structure.names

    @property
    def outputs(self) -> tuple[str, ...]:
        return self._structure.outputs

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        columns = self._structure.columns
        return tuple(columns[name] for name in self._structure.inputs if name in columns)

    def simulate(self, data: Any, *, time: Any = None, breaks: Sequence[int] = ()) -> Array:
        """The outputs: flat for one, and otherwise a column for each.

        The arguments are as for `fit_equation`. If `data` has the outputs too, each experiment
        starts from the state that fits them best, and otherwise from the one that was fitted.
        """
        step = self.period.value if self.period else None
        series = series_of(
            self._structure, data, time, None, breaks, needs_outputs=False, usual=step
        )
        simulated = simulation(self, series)[0]
        return simulated[:, 0] if len(self.outputs) == 1 else simulated

    def save(self, path: str | os.PathLike[str]) -> None:
        """As JSON. An interrupted write leaves any old file whole."""
        write_by_rename(path, saved_text(self))


def structure_of(model: EquationModel) -> Structure:
    return model._structure


def model_of(optimum: Optimum, covariance: Array, period: Period | None) -> EquationModel:
    simulator = optimum.simulator
    states = optimum.values[:, len(simulator.structure.outputs) :]
    states = states[np.isfinite(states).all(axis=1)]
    kept = (
        states[np.linspace(0, len(states) - 1, _KEPT_STATES).astype(int)] if len(states) else None
    )
    given = simulator.structure, optimum.estimate.theta, covariance, period, simulator.held
    return EquationModel(*given, optimum.estimate.starts[:1] if kept is None else kept)


def followed(model: EquationModel, series: TimeSeries) -> Optimum:
    """On a series with outputs, from the initial states that fit them best."""
    structure, theta = model._structure, model.parameters
    simulator = Simulator(structure, series.from_zero(structure)[0], model.held)
    weights = weights_of(deviations(simulator.measured), Sizes(structure).units())
    objective = Objective(simulator, weights, np.array([theta, theta]), Deadline())
    starts = [started(simulator, theta, hidden) for hidden in model.states]
    simulator = fine_enough(simulator, starts[0], objective.deadline, simulator.measured)[0]
    objective, costs = objective.on(simulator), []
    for each in starts if np.isnan(simulator.measured_starts).any() else starts[:1]:
        errors = (Optimum(objective, each).errors * weights) ** 2
        errors = np.where(objective.known.T, np.nan_to_num(errors, nan=np.inf), 0).sum(axis=1)
        costs.append(np.bincount(simulator.span_of_row, errors))
    best = [starts[k].starts[span] for span, k in enumerate(np.argmin(costs, axis=0))]
    return refined(Optimum(objective, Iterate(theta, np.array(best))))


def simulation(model: EquationModel, series: TimeSeries) -> tuple[Array, Optimum | None]:
    """The outputs in every row, and their comparison with any that were measured.

    The rows before the first that a difference equation can give have the value of that one.
    """
    structure, optimum = model._structure, None
    whole, own = series.from_zero(structure)
    if structure.columns.keys() <= series.columns.keys():
        optimum = followed(model, series)
        simulator, simulated, is_integrated = (
            optimum.simulator,
            optimum.simulated,
            optimum.is_integrated,
        )
    else:
        simulator = Simulator(structure, whole, model.held)
        start = started(simulator, model.parameters, model.states[0])
        simulator, is_integrated = fine_enough(simulator, start, Deadline())
        simulated = simulator.run(*start[:2])[:, : len(structure.outputs)]
    if not is_integrated:
        raise ValueError(str(stiff()))
    simulator.check(simulated)
    nearest = np.searchsorted(simulator.rows, own).clip(max=len(simulated) - 1)
    return simulated[nearest], optimum


def model_entries(model: EquationModel) -> dict[str, Any]:
    """All that it takes to read it back. docs/equations.md describes the keys."""
    structure = model._structure
    return {
        "equation": model.equation,
        "columns": list(structure.columns.values()),
        "outputs": model.outputs,
        "inputs": model.inputs,
        "names": model.names,
        "parameters": model.parameters.tolist(),
        "covariance": [[x if math.isfinite(x) else None for x in row] for row in model.covariance],
        "fixed": structure.fixed,
        **period_entries(model.period),
        "held": sorted(model.held),
        "states": model.states.tolist(),
    }


def saved_text(model: EquationModel) -> str:
    document = {"format": FORMAT, "version": VERSION, **model_entries(model)}
    return json.dumps(document | {"origin": dict(model.origin)}, indent=2, allow_nan=False) + "\n"


def equation_model(entries: dict[str, Any]) -> EquationModel:
    """ValueError names what is wrong."""
    check_version(entries, FORMAT, VERSION)
    fixed = {
        name: as_number("'fixed'", value)
        for name, value in object_in(entries.get("fixed"), "'fixed'").items()
    }
    columns, outputs, names, held = (
        names_under(entries, key) for key in ("columns", "outputs", "names", "held")
    )
    structure = Structure(parse(entries["equation"]), columns, outputs, fixed)
    if (names, outputs) != (structure.names, structure.outputs):
        raise ValueError("its 'names' and 'outputs' are not those of its equation")
    parameters = as_array("'parameters'", entries.get("parameters", ()), (len(names),))
    states = as_array("'states'", entries.get("states", ()), ("rows", len(structure.states)))
    covariance = covariance_in(entries.get("covariance")) if names else np.empty((0, 0))
    model = EquationModel(
        structure,
        parameters,
        covariance,
        period_of(entries),
        frozenset(held),
        states[:_KEPT_STATES],
    )
    return replace(model, origin=object_in(entries.get("origin", {}), "'origin'"))
