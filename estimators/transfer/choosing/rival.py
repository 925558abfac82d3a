"""Whether an ARX model by least squares should take the place of the best output-error model.

Least squares allows for a disturbance, and output error does not. So it is efficient where an ARX
model is the truth, stays consistent under feedback (Ljung, System Identification, 13.4), and does
not take a drifting disturbance for a slow pole. But noise on the output biases it.
"""

import math
from dataclasses import replace

import numpy as np

from estimators.transfer.checking.cross_validation import Contender, arx_parameters
from estimators.transfer.choosing.neighbours import descend, penalty, size
from estimators.transfer.choosing.search import MAX_ORDER, OrderSearch
from estimators.transfer.estimating.delays import best_delays
from estimators.transfer.estimating.uncertainty import error_covariances, redundancy
from estimators.transfer.residuals import check_residuals, whitened_criterion
from estimators.transfer.simulation_error import Projection, exact_cost
from estimators.transfer.structures import DiscreteStructure

_LEAST_ROWS = 30
_MOST_FITS = 250
_CLEARLY_BETTER = 10.0  # in Akaike's criterion
_ALIKE = 0.15  # as the logarithm of a ratio of squared errors
_BY_CHANCE = 3.0  # of χ² for each parameter
_MOST_GROWTH = 20.0  # beyond e to this power, rounding swamps a simulation


def arx_ladder(search: OrderSearch, delays: tuple[int, ...]) -> list[Contender]:
    """ARX models of every order. A high one can stand in for any disturbance."""
    inputs, intercept = len(delays), search.intercept is not False
    structures = [
        DiscreteStructure(order, tuple(order + (not k) for k in nk), nk, intercept)
        for nk in dict.fromkeys([delays, (1,) * inputs, (0,) * inputs])
        for order in range(1, _most_lags(search) + 1)
    ]
    return [Contender(each, search.record) for each in structures if search.allows(each)]


def least_squares_rival(
    search: OrderSearch, best: Projection, ladder: list[Contender], feedback: bool
) -> Contender | None:
    """None if `best` stands."""
    structure, exact = best.structure, exact_cost(search.record)
    assert isinstance(structure, DiscreteStructure)
    record = search.record.skipping(_most_lags(search))
    if best.cost <= exact or len(record) < _LEAST_ROWS:
        return None

    def best_of_ladder(radius: float) -> Contender | None:
        return min(
            (arx for arx in ladder if arx.radius < radius),
            key=lambda arx: (
                math.log(arx.variance)
                + max(0.004, 2 / len(record)) * size(arx.structure)
                + 0.02 * (arx.structure.nk != structure.nk)
            ),
            default=None,
        )

    if simplest := _best_predictor(search, structure):
        arx, errors = Contender(simplest, search.record), arx_parameters(simplest, record)[2]
        # Under feedback, a poor simulation means a large disturbance, and so a large bias.
        disturbed = feedback and best.cost > len(best.errors) * np.var(search.record.y) / 4
        if disturbed or errors @ errors <= exact:
            return arx
        tests = check_residuals(errors, record, simplest.nk)
        if tests and tests.white and tests.independent:
            # Its disturbance comes free, where the other's would need a model.
            as_simple = size(simplest) <= size(structure) + 1 and not structure.integrator
            if arx.radius < 1 and (feedback or (as_simple and _serves_better(arx, best, -4))):
                return arx
    # A simulation cannot follow an unstable plant that is disturbed, but a prediction can.
    grows = search.ranked[0].radius > math.exp(1 / record.longest)
    if grows and redundancy(error_covariances(best.errors)) > 3:
        return best_of_ladder(math.exp(_MOST_GROWTH / record.longest))
    high = best_of_ladder(1)
    # Where both simulate alike, the smaller model says more about the plant.
    if not high or abs(math.log(high.errors @ high.errors / best.cost)) < _ALIKE:
        return None
    return high if _serves_better(high, best, _CLEARLY_BETTER) else None


def _most_lags(search: OrderSearch) -> int:
    return min(MAX_ORDER, search.record.longest // 8)


def _best_predictor(search: OrderSearch, near: DiscreteStructure) -> DiscreteStructure | None:
    """By Schwarz's criterion for the one-step errors."""
    lags, scores = _most_lags(search), dict[DiscreteStructure, float]()
    record, exact = search.record.skipping(lags), exact_cost(search.record)

    def schwarz(arx: DiscreteStructure, _near: DiscreteStructure) -> float:
        usable = search.allows(arx) and not arx.integrator and arx.order <= lags
        if usable and arx not in scores and len(scores) <= _MOST_FITS:
            errors, count = arx_parameters(arx, record)[2], len(record)
            scores[arx] = count * math.log(max(float(errors @ errors), exact)) + penalty(arx, count)
            scores[arx] -= arx.order * math.log(count)  # it has no initial state to pay for
        return scores.get(arx, math.inf)

    plain = replace(near, integrator=False)
    first = replace(plain, order=1, nb=(1,) * len(plain.nb))
    delays = tuple(max(nk, search.soonest) for nk in best_delays(search.record, np.zeros(2)))
    seeds = [plain, first, replace(first, nk=delays)]
    for seed in sorted(seeds, key=lambda arx: schwarz(arx, arx)):
        descend(seed, schwarz, search.moves)
    return min(scores, key=scores.__getitem__, default=None)


def _serves_better(arx: Contender, best: Projection, margin: float) -> bool:
    """It must predict better, and simulate no worse than chance allows, given its disturbance."""
    rival, order = best.structure, arx.structure.order
    own = whitened_criterion(arx.errors, free=order) + 2 * (order + sum(arx.structure.nb))
    other = whitened_criterion(best.errors) + 2 * (rival.order + sum(rival.nb))
    independent = len(arx.errors) / redundancy(error_covariances(arx.errors))
    loss = independent * math.log(arx.errors @ arx.errors / best.cost)
    return own + margin < other and loss < _BY_CHANCE * (2 * rival.order + sum(rival.nb))
