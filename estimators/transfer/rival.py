"""Whether an ARX model by least squares should take the place of the best output-error model.

Least squares allows for a disturbance, and output error does not. So it is efficient where an ARX
model is the truth, stays consistent under feedback (Ljung, System Identification, 13.4), and does
not take a drifting disturbance for a slow pole. But noise on the output biases it.
"""

import math
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from estimators.arrays import Array
from estimators.transfer.delays import best_delays
from estimators.transfer.neighbours import descend, penalty, size
from estimators.transfer.record import Measurements
from estimators.transfer.residuals import check_residuals
from estimators.transfer.search import MAX_ORDER, OrderSearch
from estimators.transfer.simulation_error import Projection, exact_cost, simulation_errors, solve
from estimators.transfer.structures import DiscreteStructure
from estimators.transfer.uncertainty import error_covariances, redundancy

_LEAST_ROWS = 30
_MOST_FITS = 250
_CLEARLY_BETTER = 10.0  # in Akaike's criterion
_ALIKE = 0.15  # as the logarithm of a ratio of squared errors
_BY_CHANCE = 3.0  # of χ² for each parameter


class _Arx:
    """Fitted to the rows of `later`, and simulated over those of `whole`."""

    def __init__(
        self, structure: DiscreteStructure, later: Measurements, whole: Measurements
    ) -> None:
        self.structure = structure
        self._whole = whole.centred if structure.intercept else whole
        self._a, self._linear, self.one_step = arx_parameters(structure, later)

    @cached_property
    def stable(self) -> bool:
        return bool(abs(self.structure.poles(self._a)).max(initial=0) < 1)

    @cached_property
    def simulated(self) -> Array:
        """The errors, as `one_step` is."""
        return simulation_errors(self.structure, self._a, self._linear, self._whole)


def least_squares_rival(
    search: OrderSearch, best: Projection, feedback: bool
) -> DiscreteStructure | None:
    """None if `best` stands."""
    structure, exact = best.structure, exact_cost(search.record)
    assert isinstance(structure, DiscreteStructure)
    lags = min(MAX_ORDER, search.record.longest // 8)
    record = search.record.skipping(lags)
    if best.cost <= exact or len(record) < _LEAST_ROWS:
        return None

    scores: dict[DiscreteStructure, float] = {}

    @cache
    def fit(arx: DiscreteStructure) -> _Arx | None:
        usable = search.allows(arx) and not arx.integrator and arx.order <= lags
        return _Arx(arx, record, search.record) if usable else None

    def schwarz(arx: DiscreteStructure, _near: DiscreteStructure) -> float:
        if (len(scores) > _MOST_FITS and arx not in scores) or not (found := fit(arx)):
            return math.inf
        cost, count = max(float(found.one_step @ found.one_step), exact), len(record)
        # It has no initial state to pay for.
        scores[arx] = count * math.log(cost) + penalty(arx, count) - arx.order * math.log(count)
        return scores[arx]

    plain = replace(structure, integrator=False)
    inputs = len(plain.nb)
    first = replace(plain, order=1, nb=(1,) * inputs)
    delays = tuple(max(nk, search.soonest) for nk in best_delays(search.record, np.zeros(2)))
    seeds = [plain, first, replace(first, nk=delays)]
    for seed in sorted(seeds, key=lambda arx: schwarz(arx, arx)):
        descend(seed, schwarz, search.moves)
    simplest = fit(min(scores, key=scores.__getitem__)) if scores else None
    if simplest and simplest.one_step @ simplest.one_step <= exact:
        return simplest.structure
    # Under feedback, a poor simulation means a large disturbance, and so a large bias.
    if simplest and feedback and best.cost > len(best.errors) * np.var(search.record.y) / 4:
        return simplest.structure
    if simplest and _is_white(simplest, record):
        if feedback and simplest.stable:
            return simplest.structure
        # Its disturbance comes free, where the other's would need a model.
        as_simple = size(simplest.structure) <= size(plain) + 1 and not structure.integrator
        if as_simple and _serves_better(simplest, best, margin=-4):
            return simplest.structure
    # A high order can stand in for any disturbance.
    ladder = [
        fit(
            DiscreteStructure(
                order, tuple(order + (not k) for k in nk), nk, search.intercept is not False
            )
        )
        for nk in dict.fromkeys([plain.nk, (1,) * inputs, (0,) * inputs])
        for order in range(1, lags + 1)
    ]
    high = min(
        (arx for arx in ladder if arx and arx.stable),
        key=lambda arx: (
            math.log(arx.simulated @ arx.simulated)
            + max(0.004, 2 / len(record)) * size(arx.structure)
            + 0.02 * (arx.structure.nk != plain.nk)
        ),
        default=None,
    )
    # Where both simulate alike, the smaller model says more about the plant.
    if not high or abs(math.log(high.simulated @ high.simulated / best.cost)) < _ALIKE:
        return None
    return high.structure if _serves_better(high, best, _CLEARLY_BETTER) else None


def _is_white(arx: _Arx, record: Measurements) -> bool:
    tests = check_residuals(arx.one_step, record, list(arx.structure.nk))
    return bool(tests and tests.white and tests.independent)


def _serves_better(arx: _Arx, best: Projection, margin: float) -> bool:
    """It must predict better, and simulate no worse than chance allows, given its disturbance."""
    if not arx.stable:
        return False
    rival, lags = best.structure, min(MAX_ORDER, len(best.errors) // 8)
    own = _predicted(arx.simulated, lags, arx.structure.order) + 2 * sum(arx.structure.nb)
    other = _predicted(best.errors, lags, 0) + 2 * (rival.order + sum(rival.nb))
    independent = len(arx.simulated) / redundancy(error_covariances(arx.simulated))
    loss = independent * math.log(arx.simulated @ arx.simulated / best.cost)
    allowed = _BY_CHANCE * (2 * rival.order + sum(rival.nb))
    return own + 2 * arx.structure.order + margin < other and loss < allowed


def _predicted(errors: Array, most: int, free: int) -> float:
    """Akaike's criterion for the best autoregression of errors. `free` lags cost nothing."""
    count = len(errors)
    lags = np.array([errors[most - lag : count - lag] for lag in [*range(1, most + 1), 0]])
    shares = np.asarray(np.linalg.qr(lags.T, mode="r"))[:, -1] ** 2
    costs = shares[::-1].cumsum()[::-1] + 1e-300
    return float(np.min(count * np.log(costs) + 2 * np.maximum(np.arange(most + 1) - free, 0)))


def arx_parameters(
    structure: DiscreteStructure, record: Measurements
) -> tuple[Array, Array, Array]:
    """The a's, the rest, and the one-step errors. With a constant, they are about the means."""
    record = record.centred if structure.intercept else record
    past = [-record.output[record.rows - lag] for lag in range(1, structure.order + 1)]
    terms = np.vstack([*past, structure.forced(np.empty(0), record)])
    parameters = solve(terms.T, record.y)
    a, linear = np.split(parameters, [structure.order])
    return a, linear, record.y - parameters @ terms
