"""An estimate on a whole series, and the steps that refine it."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, repeat

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import Array
from estimators.equation.objective import Deadline, Iterate, Objective
from estimators.equation.simulator import Simulator
from estimators.scores import Score, rms, score_of
from estimators.transfer.estimating.estimation import CONVINCING, lowers_the_error
from estimators.transfer.record import Indexes
from estimators.transfer.simulation_error import EXACT

MOST_FINENESS = 256  # Runge-Kutta steps from one sample to the next
EVALUATIONS = 200
_STEP_ERROR = 0.02  # of the rms error of the fit: what halving the step may change
_STALLED = 0.1  # of the cost: a descent has stalled if a step of Gauss and Newton promises so much


@dataclass(frozen=True, eq=False)
class Optimum:
    objective: Objective
    estimate: Iterate
    start: Array | None = None  # the unknowns by the equation's own error
    others: list[Iterate] = field(default_factory=list)  # further minima that fit as well
    is_confirmed: bool = True  # any search came to it from two draws
    is_integrated: bool = True  # the step is short enough
    is_refined: bool = True  # or else no simulation can follow the record, and it is the start

    @property
    def simulator(self) -> Simulator:
        return self.objective.simulator

    @cached_property
    def values(self) -> Array:
        """The outputs and then the states."""
        return self.simulator.run(*self.estimate[:2])

    @property
    def simulated(self) -> Array:
        return self.values[:, : len(self.objective.weights)]

    @property
    def errors(self) -> Array:
        return self.simulator.measured - self.simulated

    @cached_property
    def scores(self) -> list[Score | None]:
        """For each output. None if it runs away."""
        columns = self.simulator.measured.T, self.simulated.T, self.objective.known
        return [score_of(y[known], own[known]) for y, own, known in zip(*columns, strict=True)]

    @cached_property
    def slopes(self) -> tuple[Array, Array]:
        """Of the objective's errors, for a change of each entry of its vector by a scale; those."""
        objective = self.objective
        vector = objective.vector(self.estimate)
        scales = objective.scales(vector, objective.bounds)
        return objective.slopes(vector, scales, objective.bounds), scales

    @property
    def open_starts(self) -> NDArray[np.bool_]:
        """For each span and state, whether its first value has no effect on the outputs."""
        objective, found = self.objective, np.zeros(self.estimate.starts.shape, bool)
        if self.estimate.cost < math.inf and objective.free_states.any():
            effects = np.linalg.norm(self.slopes[0][:, objective.free.sum() :], axis=0)
            found[:, objective.free_states] = (
                effects.reshape(len(found), -1) < EXACT * objective.size
            )
        return found

    def promised(self, other: Objective) -> float:
        """The cost of another such objective, after one step of Gauss and Newton from here."""
        vector, (slopes, scales) = other.vector(self.estimate), self.slopes
        if not np.isfinite(errors := other.errors(vector)).all():
            return math.inf
        slopes = slopes[:, (abs(vector - other.bounds) > EXACT * scales).all(axis=0)]
        rest = errors - slopes @ np.linalg.lstsq(slopes, errors, rcond=EXACT)[0]
        return float(rest @ rest)

    def descended(self, objective: Objective) -> "Optimum":
        estimate = objective.descended(self.estimate, EVALUATIONS)
        return replace(self, objective=objective, estimate=estimate)


def refined(optimum: Optimum) -> Optimum:
    """With the step halved until that changes little."""
    objective = optimum.objective
    if not objective.simulator.structure.states:
        return replace(optimum, estimate=objective.descended(optimum.estimate, EVALUATIONS, 0))
    for is_fitted in chain([False], repeat(True)):  # each turn shortens the step
        simulator, is_integrated = fine_enough(
            optimum.simulator, optimum.estimate, objective.deadline, objective.simulator.measured
        )
        if is_fitted and simulator is optimum.simulator:
            if not (is_integrated and _has_stalled(optimum)):
                break
            # The way down may lead to rates that are too quick for this step.
            if not (is_integrated := 4 * simulator.fineness <= MOST_FINENESS):
                break
            simulator = simulator.changed(fineness=4 * simulator.fineness)
        optimum = optimum.descended(objective.on(simulator))
    return optimum if is_integrated else replace(optimum, is_integrated=False)


def _has_stalled(optimum: Optimum) -> bool:
    objective, estimate = optimum.objective, optimum.estimate
    if not optimum.simulator.structure.is_differential or objective.deadline.passed():
        return False
    if not (_STEP_ERROR * objective.size) ** 2 < estimate.cost < math.inf:
        return False
    if optimum.promised(objective) > (1 - _STALLED) * estimate.cost:
        return False
    # Only then is the step to blame.
    coarser = objective.on(optimum.simulator.changed(fineness=optimum.simulator.fineness / 2))
    return coarser.scored(estimate).cost > (1 + _STALLED) * estimate.cost


def fine_enough(
    simulator: Simulator, estimate: Iterate, deadline: Deadline, measured: Array | None = None
) -> tuple[Simulator, bool]:
    """The simulator with the longest step that will do, and whether there is one.

    A simulation that ends at the same row with half the step truly runs away.
    """
    count, coarse = len(simulator.structure.outputs), simulator.run(*estimate[:2])
    while simulator.structure.is_differential:
        finer = simulator.changed(fineness=2 * simulator.fineness)
        fine = finer.run(*estimate[:2])
        with np.errstate(all="ignore"):
            # The states count too, for a quick one at the edge of stability hardly shows.
            spreads = _sizes(deviations(fine))
            errors = np.append(1e-3 * spreads[:count], spreads[count:])
            if measured is not None:
                spreads[:count] = _sizes(deviations(measured))
                errors[:count] = _sizes(measured - fine[:, :count])
            rounding = EXACT * (spreads + EXACT * _sizes(fine))
            changes = np.sqrt(np.mean((fine - coarse) ** 2, axis=0))
        if (changes <= _STEP_ERROR * np.fmin(errors, spreads) + rounding).all():
            break
        before, after = (int(np.isfinite(each).all(axis=1).sum()) for each in (coarse, fine))
        is_last = finer.fineness > MOST_FINENESS or deadline.passed()
        # Too long a step also runs away, but within a row or two.
        runs_away = after < len(fine) and abs(after - before) <= 1 and before > 2
        if is_last or (runs_away and before > 8):
            return simulator, runs_away
        simulator, coarse = finer, fine
    return simulator, True


def with_other_hold(optimum: Optimum, name: str) -> Optimum:
    """If that fits convincingly better. A fitted dead time could stand in for half a sample."""
    simulator, cost = optimum.simulator, optimum.estimate.cost
    if any(x.name == name and x.delay for x in simulator.structure.drives) or cost == math.inf:
        return optimum
    other = optimum.objective.on(simulator.changed(held=simulator.held ^ {name}))
    if not optimum.promised(other) < cost:
        return optimum
    trial = optimum.descended(other)
    errors = (trial.errors * other.weights).T[other.known]
    return refined(trial) if lowers_the_error(errors, cost, len(errors), 1e-300) else optimum


def deviations(values: Array) -> Array:
    means = [
        column[np.isfinite(column)].mean() if np.isfinite(column).any() else 0
        for column in values.T
    ]
    return np.asarray(values - means)


def _sizes(values: Array) -> Array:
    return np.array([rms(column[~np.isnan(column)]) for column in values.T])


def weights_of(errors: Array, units: Indexes) -> Array:
    """Outputs of one unit share a weight."""
    pooled = (errors[:, units == unit] for unit in units)
    return np.array([1 / (rms(each[np.isfinite(each)]) or 1.0) for each in pooled])


def reweighted(optimum: Optimum, units: Indexes) -> Optimum:
    """To the least product of the sums of squares, if the outputs' noise differs convincingly.

    That is the lecture's product criterion, and the greatest likelihood if each unit has noise of
    its own variance. The product's logarithm has the gradient of a sum with weights 1/Qᵢ.
    """
    heaviest, least_gain = optimum.objective.weights / EXACT, CONVINCING
    for _ in range(10 if optimum.estimate.cost < math.inf else 0):
        old = optimum.objective
        weights = np.fmin(weights_of(optimum.errors, units), heaviest)
        # Bartlett's statistic for equal variances.
        variances = ((old.weights / weights) ** 2)[old.output_of_error]
        if len(variances) * np.log(variances.mean()) - np.log(variances).sum() < least_gain:
            break
        new = Objective(old.simulator, weights, old.limits, old.deadline)
        optimum, least_gain = refined(optimum.descended(new)), 1e-3
    return optimum
