"""A start where there is no guess: many random draws, and short descents from the best of them."""

import math
from collections.abc import Iterator

import numpy as np

from estimators.arrays import Array
from estimators.equation.algebra import ONE, ZERO, Expression, evaluator, linear_in
from estimators.equation.angles import are_aliases
from estimators.equation.objective import Iterate, Objective
from estimators.equation.simulator import Simulator
from estimators.equation.sizes import Sizes
from estimators.sensitivity import column_sizes

DRAWS = 2000
_DESCENTS = 12
_SHORT, _LONG = 15, 100  # steps of a descent
_KEPT = 0.4  # the chance that a draw keeps an unknown of its parent
_FINALISTS = 4
_STATIC_ROWS = 150  # on which the draws of a formula are compared
_SEARCH_SHARE = 0.6  # of the time


class Search:
    """`guess` is NaN for each unknown that has none."""

    def __init__(self, objective: Objective, sizes: Sizes, guess: Array) -> None:
        self.objective, self._sizes, self._guess = objective, sizes, guess
        self._random = np.random.default_rng(0)

    def draws(self, count: int = DRAWS) -> tuple[Array, Array]:
        theta, starts = self._sizes.draws(self.objective.simulator.series, count, self._random)
        low, high = self.objective.limits
        theta = np.where((theta < low) | (theta > high), -theta, theta)
        with np.errstate(invalid="ignore"):
            within = low + (high - low) * self._random.random(theta.shape)
            beside = np.where(np.isfinite(low), low + abs(theta), high - abs(theta))
        outside = (theta < low) | (theta > high)
        theta = np.where(outside, np.where(np.isfinite(within), within, beside), theta)
        return np.where(np.isnan(self._guess), theta, self._guess), starts

    def round(self, parent: Iterate | None = None) -> list[Iterate]:
        """The minima that one set of draws leads to.

        Each draw keeps some unknowns of any `parent`, such as the two peaks of three that it fits.
        """
        whole, found = self.objective, []
        stages = self._stages() if whole.simulator.structure.states else []
        for path in [[whole], stages] if stages else [[whole]]:
            for estimate in self._best(path[0], 2 if stages else 1, parent):
                for stage in path:
                    if stage.simulator.length != path[0].simulator.length:
                        estimate = started(stage.simulator, estimate.theta)
                    estimate = stage.descended(estimate, _SHORT, 1e-4)
                found.append(estimate)
                if whole.deadline.passed(_SEARCH_SHARE):
                    break
        finalists = sorted(found, key=lambda each: each.cost)[:_FINALISTS]
        return [whole.descended(each, _LONG, 1e-7) for each in finalists]

    def _stages(self) -> list[Objective]:
        """Over many cycles a simulation falls out of step, unless it is nearly right already.

        So half of the draws are judged on short pieces that start from the measured state. If a
        state is hidden, they are judged on a first part of the record, which then grows.
        """
        whole, simulator = self.objective, self.objective.simulator
        series, structure = simulator.series, simulator.structure
        if not structure.hidden:
            return [in_pieces(whole), whole]
        least = structure.history + 4 * (len(structure.unknowns) + len(structure.states))
        length, parts = max(round(min(2 * simulator.cycle, series.longest / 4)), least), []
        while 2 * length <= series.longest:
            parts.append(simulator.changed(series=series.openings(length)))
            length *= 4
        parts = [each for each in parts if np.isfinite(each.measured).any(axis=0).all()]
        is_alike = all(len(each.spans) == len(simulator.spans) for each in parts)
        return [*map(whole.on, parts), whole] if parts and is_alike else []

    def _best(self, objective: Objective, parts: int, parent: Iterate | None) -> Iterator[Iterate]:
        simulator = objective.simulator
        theta, hidden = self.draws(DRAWS // parts)
        if parent:
            is_kept = self._random.random(theta.shape) < _KEPT
            theta = np.where(is_kept, parent.theta, theta)
        if not (aliased := are_aliases(simulator, theta)).all():
            theta, hidden = theta[~aliased], hidden[~aliased]
        if simulator.structure.kind == "static" and not simulator.structure.needs_times:
            theta = _with_linear_solved(objective, theta, np.isnan(self._guess))
        scored = []
        for row, states in zip(theta, hidden, strict=True):
            scored.append(objective.scored(started(simulator, row, states)))
            if len(scored) % 16 == 0 and objective.deadline.passed(_SEARCH_SHARE / 2):
                break
        # Draws that differ only in what has no effect are one.
        different = {f"{each.cost:.6g}": each for each in scored if each.cost < math.inf}
        yield from sorted(different.values(), key=lambda each: each.cost)[: _DESCENTS // parts]


def in_pieces(objective: Objective) -> Objective:
    """Of half a cycle each, from the measured state."""
    simulator = objective.simulator
    length = max(round(min(simulator.cycle / 2, simulator.series.longest / 8)), 4)
    return objective.on(simulator.changed(length=length), fits_starts=False)


def started(simulator: Simulator, theta: Array, hidden: Array | float = 0.0) -> Iterate:
    """From the measured states, and the `hidden` ones."""
    measured = simulator.measured_starts
    return Iterate(theta, np.where(np.isnan(measured), hidden, measured))


def _with_linear_solved(objective: Objective, theta: Array, may_change: Array) -> Array:
    """Each draw of a formula, with the best values of the unknowns that it is linear in.

    That is variable projection (Golub and Pereyra, SIAM J. Numer. Anal. 10, 1973).
    """
    simulator, structure = objective.simulator, objective.simulator.structure
    linear: list[Expression] = []
    for node, is_open in zip(structure.unknowns, may_change & objective.free, strict=True):
        if is_open and all(linear_in(each, [*linear, node]) for each in structure.predicted):
            linear.append(node)
    if not linear or structure.loop:
        return theta
    rows = np.unique(np.linspace(0, len(simulator.rows) - 1, _STATIC_ROWS).astype(int))
    values = simulator.drives_at(rows) | dict(
        zip(structure.unknowns, theta.T[..., None], strict=True)
    )
    shape, blocks = np.empty((len(theta), len(rows))), []
    for node, measured, weight in zip(
        structure.predicted, simulator.measured[rows].T, objective.weights, strict=True
    ):
        terms = linear_in(node, linear) or {}
        *columns, rest = evaluator([terms.get(each, ZERO) for each in (*linear, ONE)])(values)
        block = np.stack(np.broadcast_arrays(shape, *columns, measured - rest)[1:], axis=2)
        blocks.append(weight * block[:, np.isfinite(measured)])
    matrix = np.concatenate(blocks, axis=1)
    matrix[~(abs(matrix) < 1e100).all(axis=(1, 2))] = 0
    sizes = column_sizes(matrix.transpose(1, 0, 2))[:, :-1]
    solved = np.linalg.pinv(matrix[..., :-1] / sizes[:, None], 1e-9) @ matrix[..., -1:]
    theta = theta.copy()
    theta[:, [structure.unknowns.index(each) for each in linear]] = solved[..., 0] / sizes
    return theta.clip(*objective.limits)
