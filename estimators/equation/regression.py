"""Least squares on the equation's own error, which needs no simulation and so no start.

It serves where every state is measured, and each rate is a sum of terms in the data with
coefficients in the unknowns. A differential equation passes through Kopysov's filter first.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from estimators.arrays import Array
from estimators.auxiliary.filtering import choose_filter
from estimators.auxiliary.terms import MAX_ORDER, Signal
from estimators.equation.algebra import Expression, Terms, evaluator, named, separated
from estimators.equation.series import known
from estimators.equation.simulator import Simulator
from estimators.equation.structure import Structure
from estimators.sensitivity import column_sizes
from estimators.systems.minimising import Criterion, minimise

_BANDWIDTHS = 5  # that are tried, from the output's own up to one radian in a sample
_DESCENTS = 3


class Regression(NamedTuple):
    target: Expression  # a column, or its derivative
    terms: Terms


def regressions(structure: Structure) -> list[Regression]:
    """Empty if the equation has no such form."""
    sources, signals = structure.sources, {*structure.states, *structure.drives}
    if len(sources) < len(structure.states) or structure.loop:
        return []
    if any(each.delay for each in structure.drives):
        return []
    pairs = [*zip(structure.measured, structure.predicted, strict=True)]
    if structure.is_differential:
        columns = [sources[state] for state in structure.states]
        pairs += zip((named(x.name, x.order + 1) for x in columns), structure.rates, strict=True)
    found = [(target, separated(sum_, signals)) for target, sum_ in pairs if sum_ not in sources]
    if all(terms and target.order < MAX_ORDER for target, terms in found):
        return [Regression(target, terms) for target, terms in found if terms]
    return []


def sampled_values(simulator: Simulator) -> dict[Expression, Array]:
    """Of the columns and their past samples, at each of the simulator's rows."""
    rows, columns = simulator.rows, simulator.series.columns
    values = {named(name): column[rows] for name, column in columns.items()}
    values |= {x: columns[y.name][rows - y.lag] for x, y in simulator.structure.sources.items()}
    return values | simulator.drives_at(rows)


def _unfiltered(regression: Regression, simulator: Simulator) -> Array:
    """The terms and then the target."""
    found = evaluator([*regression.terms, regression.target])(sampled_values(simulator))
    return np.column_stack(np.broadcast_arrays(simulator.rows, *found)[1:])


def estimates(simulator: Simulator, draws: Array, limits: Array) -> Iterator[Array]:
    """The unknowns, for each of several filters. `draws` are values that they might have."""
    structure, found = simulator.structure, regressions(simulator.structure)
    coefficients = evaluator([node for each in found for node in each.terms.values()])
    free = limits[0] < limits[1]
    if not found or not free.any():
        return

    def coefficients_at(theta: Array) -> Array:
        values = coefficients(dict(zip(structure.unknowns, theta.T, strict=True)))
        return np.stack(np.broadcast_arrays(theta[..., 0], *values)[1:], axis=-1)

    def whole(part: Array) -> Array:
        theta: Array = limits[0].copy()
        theta[free] = part
        return theta

    def predicted(terms: Array, part: Array) -> Array:
        return terms @ coefficients_at(whole(part))

    lowest = min(2 * np.pi / simulator.cycle, 0.3)
    for rate in np.geomspace(lowest, 1, _BANDWIDTHS if structure.is_differential else 1):
        blocks = [
            _filtered(each, simulator, rate)
            if structure.is_differential
            else _unfiltered(each, simulator)
            for each in found
        ]
        if not (triangle := _triangle(blocks)).size:
            return
        terms, target = triangle[:, :-1], triangle[:, -1]
        criterion = Criterion(partial(predicted, terms), target)
        with np.errstate(all="ignore"):
            costs = np.sum((coefficients_at(draws) @ terms.T - target) ** 2, axis=1)
            best = [draws[k, free] for k in np.argsort(costs)[:_DESCENTS] if costs[k] < 1e100]
            fits = [minimise(criterion, each, limits[:, free]) for each in best]
        if fits:
            yield whole(min(fits, key=lambda fit: fit.cost).parameters)


def _triangle(blocks: list[Array]) -> Array:
    """The rows of all the equations, each relative to its target, in as few rows as will do."""
    total, rows, first = sum(block.shape[1] - 1 for block in blocks), [], 0
    for block in blocks:
        block = block[np.isfinite(block).all(axis=1)]
        if len(block) < block.shape[1]:
            return np.empty(0)
        own = np.linalg.qr(block / column_sizes(block)[-1], mode="r")
        rows.append(np.zeros((len(own), total + 1)))
        rows[-1][:, [*range(first, first := first + block.shape[1] - 1), total]] = own
    return np.vstack(rows)


def _filtered(regression: Regression, simulator: Simulator, rate: float) -> Array:
    """The terms and the target after the filter, less what its free motions could explain."""
    series, sources = simulator.series, simulator.structure.sources
    # A state's derivative is left to the filter, unless it stands within a function.
    linear = [sources.get(term, term) if term in sources else None for term in regression.terms]
    values = simulator.drives_at(slice(None))
    for drive in values:
        if drive.name in simulator.held:  # the filter takes a signal to be smooth
            values[drive] = (values[drive] + np.append(values[drive][0], values[drive][:-1])) / 2
    for state, column in sources.items():
        values[state] = series.columns[column.name]
        if column.order and any(each is None for each in linear):
            values[state] = series.smoothed(column.name, column.order, max(round(1 / rate), 1))
    computed = evaluator([*regression.terms])(values)
    signals = [
        (series.columns[column.name], column.order) if column else (own + 0 * series.times, 0)
        for column, own in zip([*linear, regression.target], [*computed, 0.0], strict=True)
    ]
    order, blocks = max(order for _, order in signals) + 1, [np.empty((0, len(signals)))]
    usable = np.arange(len(series)) + 0 * np.sum([each for each, _ in signals], axis=0)
    for experiment in series.experiments:
        times, places = known(series.times, usable, experiment)
        if len(times) > order + 4:
            smoother = choose_filter(times, times, order, None, rate / series.step)
            block = smoother.columns([Signal(x[places.astype(int)], d) for x, d in signals])[:, 0]
            motions = smoother.transition[:, 0]
            basis = np.linalg.qr(motions / column_sizes(motions))[0]
            blocks.append(block - basis @ (basis.T @ block))
    return np.vstack(blocks)
