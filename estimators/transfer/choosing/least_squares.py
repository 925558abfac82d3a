"""Whether an ARX model by least squares should take the place of the best output-error model.

Least squares allows for a disturbance, and output error does not. So it is efficient where an ARX
model is the truth, stays consistent under feedback (Ljung, System Identification, 13.4), and does
not take a drifting disturbance for a slow pole. But noise on the output biases it.
"""

import math
from dataclasses import replace

import numpy as np

from estimators.transfer.choosing.criterion import schwarz, size
from estimators.transfer.choosing.neighbours import scores_near
from estimators.transfer.choosing.search import MAX_ORDER, OrderSearch
from estimators.transfer.estimating.candidate import CandidateFit
from estimators.transfer.estimating.delays import best_delays
from estimators.transfer.estimating.estimation import arx_parameters
from estimators.transfer.record import Measurements
from estimators.transfer.residuals import check_residuals, whitened_criterion
from estimators.transfer.simulation_error import exact_cost
from estimators.transfer.structures import DiscreteStructure

_LEAST_ROWS = 30
_MOST_FITS = 250
_CLEARLY_BETTER = 10.0  # in Akaike's criterion
_ALIKE = 0.15  # as the logarithm of a ratio of squared errors
_BY_CHANCE = 3.0  # of χ² for each parameter
_MOST_GROWTH = 20.0  # beyond e to this power, rounding swamps a simulation


def arx_ladder(search: OrderSearch) -> list[CandidateFit]:
    """ARX models of every order. A high one can stand in for any disturbance."""
    delays, intercept = search.ranked[0].structure.nk, search.intercept is not False
    structures = [
        DiscreteStructure(order, tuple(order + (not k) for k in nk), nk, intercept)
        for nk in dict.fromkeys([delays, (1,) * len(delays), (0,) * len(delays)])
        for order in range(1, _most_lags(search) + 1)
    ]
    allowed = (each for each in structures if _allows(search, each))
    return [CandidateFit.by_least_squares(each, search.record) for each in allowed]


def preferred_arx(search: OrderSearch, ladder: list[CandidateFit]) -> CandidateFit | None:
    """None if the search's best candidate stands."""
    best, record = search.ranked[0], search.record.equations(_most_lags(search))
    if len(record) < _LEAST_ROWS:
        return None

    def best_of_ladder(radius: float) -> CandidateFit | None:
        usable = [arx for arx in ladder if arx.radius < radius]
        return min(
            usable, key=lambda arx: _score(arx.structure, arx.variance, record), default=None
        )

    if (predictor := _best_predictor(search, record)) and _is_sound(predictor, search, record):
        return predictor
    # A simulation cannot follow an unstable plant that is disturbed, but a prediction can.
    if best.radius > math.exp(1 / record.longest) and best.redundancy > 3:
        return best_of_ladder(math.exp(_MOST_GROWTH / record.longest))
    long = best_of_ladder(1)
    # Where both simulate alike, the smaller model says more about the plant.
    if not long or abs(math.log(long.cost / best.cost)) < _ALIKE:
        return None
    return long if _serves_better(long, best, _CLEARLY_BETTER) else None


def _allows(search: OrderSearch, arx: DiscreteStructure) -> bool:
    """Gaps take equations from least squares. With half of them gone, it has no advantage left."""
    return search.allows(arx) and 2 * len(search.record.intact(arx.history)) >= len(search.record)


def _most_lags(search: OrderSearch) -> int:
    return min(MAX_ORDER, search.record.longest // 8)


def _score(arx: DiscreteStructure, cost: float, record: Measurements) -> float:
    """Least squares estimates no initial state, so an ARX model pays for none."""
    return schwarz(arx, cost, len(record), extra=-arx.order)


def _best_predictor(search: OrderSearch, record: Measurements) -> CandidateFit | None:
    """The ARX model that Schwarz's criterion chooses by its one-step errors on `record`."""
    lags, exact = _most_lags(search), exact_cost(search.record)

    def allows(arx: DiscreteStructure) -> bool:
        return _allows(search, arx) and not arx.integrator and arx.order <= lags

    def criterion(arx: DiscreteStructure) -> float:
        errors = arx_parameters(arx, record)[2]
        return _score(arx, max(float(errors @ errors), exact), record)

    plain = replace(search.ranked[0].structure, integrator=False)
    first = replace(plain, order=1, nb=(1,) * len(plain.nb))
    delays = tuple(max(nk, search.soonest) for nk in best_delays(search.record, np.zeros(2)))
    seeds = [plain, first, replace(first, nk=delays)]
    scores = scores_near(seeds, criterion, allows, search.moves, descents=3, most_fits=_MOST_FITS)
    return CandidateFit.by_least_squares(next(iter(scores)), search.record) if scores else None


def _is_sound(arx: CandidateFit, search: OrderSearch, record: Measurements) -> bool:
    """Whether the best predictor deserves more trust than the best simulation."""
    best, errors = search.ranked[0], arx_parameters(arx.structure, record)[2]
    feedback = bool(search.soonest or (best.residuals and any(best.residuals.feedback)))
    # Under feedback, a poor simulation means a large disturbance, which biases output error.
    disturbed = feedback and best.variance > search.record.y.var() / 4
    if disturbed or errors @ errors <= exact_cost(search.record):
        return True
    tests = check_residuals(errors, record, arx.structure.nk)
    if not (tests and tests.white and tests.independent and arx.radius < 1):
        return False
    # An ARX model explains the disturbance too, so it may have one more unknown and predict
    # slightly worse.
    as_simple = size(arx.structure) <= size(best.structure) + 1 and not best.structure.integrator
    return feedback or (as_simple and _serves_better(arx, best, -4))


def _serves_better(arx: CandidateFit, best: CandidateFit, margin: float) -> bool:
    """Whether `arx` predicts better by `margin`, and simulates no worse than chance allows."""

    def akaike(candidate: CandidateFit, free_lags: int) -> float:
        parameters = candidate.structure.order + sum(candidate.structure.nb)
        return whitened_criterion(candidate.errors, free_lags) + 2 * parameters

    loss = len(arx.errors) / arx.redundancy * math.log(arx.cost / best.cost)
    chance = _BY_CHANCE * (2 * best.structure.order + sum(best.structure.nb))
    return akaike(arx, arx.structure.order) + margin < akaike(best, 0) and loss < chance
