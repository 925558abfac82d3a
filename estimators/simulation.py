"""The simulation of a linear model, whose outputs may drive each other.

Coupled outputs obey y(k) = Σ past[i] y(k − 1 − i) + forcing(k). Others each follow an equation of
their own, which `TransferFunction` simulates.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from estimators.arrays import Array
from estimators.recurrence import orthonormalise, project_out, propagate
from estimators.transfer.model import MARGIN, TransferFunction, response_from_rest, shifted
from estimators.transfer.record import Measurements


class OutputEquations(Protocol):
    """As in `LinearModel`."""

    @property
    def equations(self) -> tuple[TransferFunction, ...]: ...

    @property
    def coupling(self) -> Array | None: ...


def fitted_response(model: OutputEquations, record: Measurements, y: Array) -> Array:
    """To the inputs of `record`, from the initial states that best fit `y` in its rows.

    It is NaN in the other rows, and in those that depend on inputs from before the record.
    """
    simulated = np.full(y.shape, np.nan)
    for i, equation in enumerate(model.equations):
        known = replace(record, output=y[:, i]).skipping(equation.structure.unknown_rows)
        if len(known) and model.coupling is None:
            simulated[known.rows, i] = equation.response(known)
    if len(known) and model.coupling is not None:
        past, forcing = past_matrices(model.equations, model.coupling), _forcing(model, known.span)
        simulated[known.rows] = _coupled_response(past, forcing, known, y[known.rows])
    return simulated


def continued(model: OutputEquations, start: Array, u: Array) -> Array:
    """The outputs of a discrete model, whose first `history` rows are `start`."""
    record = Measurements.of(np.zeros(len(u)), u, np.zeros(len(u), bool)).skipping(len(start))
    past = past_matrices(model.equations, model.coupling)
    forcing = _forcing(model, record)
    for lag, matrix in enumerate(past, 1):  # what the rows of `start` add to the first sums
        rows = min(lag, len(forcing))
        forcing[:rows] += start[-lag:][:rows] @ matrix.T
    return np.vstack([start, _coupled_response(past, forcing, record)])


def one_step(model: OutputEquations, y: Array) -> Array:
    """Each row of `y` as a model without inputs predicts it from those before."""
    predicted = np.tile([each.constant for each in model.equations], (len(y), 1))
    for lag, matrix in enumerate(past_matrices(model.equations, model.coupling), 1):
        predicted[lag:] += y[:-lag] @ matrix.T
    return predicted


def past_matrices(equations: Sequence[TransferFunction], coupling: Array | None) -> Array:
    """The matrix that multiplies the outputs at each lag, on the right side."""
    order, count = max(each.structure.order for each in equations), len(equations)
    past = np.zeros((order, count, count)) if coupling is None else coupling.copy()
    for i, equation in enumerate(equations):
        past[: equation.structure.order, i, i] = -equation.a[1:]
    return past


def _forcing(model: OutputEquations, record: Measurements) -> Array:
    """Σ b u + constant in each of its rows, with a column for each output."""
    forcing = np.tile([each.constant for each in model.equations], (len(record), 1))
    for i, equation in enumerate(model.equations):
        for index, b in enumerate(equation.b):
            for lag in np.flatnonzero(b).tolist():
                forcing[:, i] += b[lag] * record.delayed(index, lag)
    return forcing


def from_rest(model: OutputEquations, u: Array) -> Array:
    """At rest with the first inputs. Outputs that integrate have no such level, and start at 0."""
    record = Measurements.of(np.zeros(len(u)), u, np.zeros(len(u), bool))
    if model.coupling is not None:
        past, forcing = past_matrices(model.equations, model.coupling), _forcing(model, record)
        levels = np.nan_to_num(steady_outputs(model, forcing[0]))
        forcing -= levels - past.sum(axis=0) @ levels
        return levels + _coupled_response(past, forcing, record)
    columns, moves = [], replace(record, inputs=(u - u[0]).T.copy())
    for equation in model.equations:
        at_rest = np.append(*equation.structure.static) @ equation.a
        level = (
            0.0 if equation.integrating else equation.constant_about(-np.append(0, u[0])) / at_rest
        )
        columns.append(
            level + response_from_rest(shifted(equation, -np.append(level, u[0])), moves)
        )
    outputs = np.column_stack(columns)
    return np.asarray(outputs - outputs[0] * [each.integrating for each in model.equations])


def held_level(fitted: Array, at_rest: Array, record: Measurements) -> Array:
    """Rows that a delay leaves out keep the level of the first row that it does not."""
    for piece in record.pieces():
        for own, other in zip(fitted[piece].T, at_rest[piece].T, strict=True):
            first = int(np.argmax(~np.isnan(own)))
            own[:] = other if np.isnan(own[first]) else np.append(own[[first] * first], own[first:])
    return fitted


def coupled_rates(model: OutputEquations) -> Any:
    """The poles of a discrete model in the plane of s, with time counted in samples."""
    matrix = companion(past_matrices(model.equations, model.coupling))
    poles = np.linalg.eigvals(matrix).astype(complex)
    return np.log(poles[abs(poles) > MARGIN] + 0.0)


def steady_outputs(model: OutputEquations, forcing: Array) -> Array:
    """Where they come to rest, for each column of constant right sides. NaN if they integrate."""
    if (abs(coupled_rates(model)) < MARGIN).any():
        return np.full_like(forcing, np.nan)
    past = past_matrices(model.equations, model.coupling)
    return np.asarray(np.linalg.solve(np.eye(len(forcing)) - past.sum(axis=0), forcing), float)


def companion(past: Array) -> Array:
    """The block companion matrix, for a state of the outputs at each lag in turn."""
    order, count = past.shape[:2]
    if not order:
        return np.zeros((count, count))
    matrix = np.eye(order * count, k=-count)
    matrix[:count] = past.transpose(1, 0, 2).reshape(count, -1)
    return matrix


def _coupled_response(
    past: Array, forcing: Array, record: Measurements, y: Array | None = None
) -> Array:
    """From rest, or from the state in each experiment that best fits `y`.

    In that fit each output counts in units of its own spread. `forcing` covers the record's span.
    """
    matrix, count = companion(past), forcing.shape[1]
    bounds, span = record.bounds, record.span

    def outputs(pushes: Array) -> Array:
        propagate(matrix, pushes, span.bounds)
        return record.sampled(pushes[:, :count].T).T

    forced = outputs(np.pad(forcing, ((0, 0), (0, len(matrix) - count))))
    if y is None:
        return forced
    spreads = np.where(y.std(axis=0) > 0, y.std(axis=0), 1.0)
    begins = np.isin(np.arange(len(span)), span.bounds)
    # A state of one spread in one output, at each lag in turn.
    starts = np.diag(np.resize(spreads, len(matrix)))
    free = np.array([(outputs(np.outer(begins, start)) / spreads).ravel() for start in starts])
    errors = ((y - forced) / spreads).reshape(1, -1)
    orthonormalise(free, bounds * count)
    project_out(free, errors, bounds * count)
    return np.asarray(y - errors.reshape(y.shape) * spreads)
