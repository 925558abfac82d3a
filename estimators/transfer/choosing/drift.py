"""Whether a search on high-pass filtered errors should take the place of the plain one.

Output error can mimic a drifting disturbance with a slow pole and a zero that nearly cancel. The
fit then looks better, while the gain may be wrong by any amount. The filter hides the drift, but it
also stresses whatever the model lacks at high frequencies. So a filtered model is taken only if its
errors are mere noise, or if it settles a gain that the plain search leaves open.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from estimators.findings import Finding
from estimators.transfer.choosing.criterion import schwarz, size
from estimators.transfer.choosing.search import OrderSearch
from estimators.transfer.estimating.candidate import CandidateFit
from estimators.transfer.record import Measurements
from estimators.transfer.result import TransferFit
from estimators.transfer.simulation_error import Projection
from estimators.transfer.structures import DiscreteStructure

_HIGHEST_ORDER = 6
_LEAST_STEPS = 4
_LONG = 1000  # rows
_NEARLY_WHITE = 1.25  # errors that count as one
_SIGNIFICANT = 12.0  # in −2 log likelihood, for three parameters: by chance, under 1 time in 100
_OTHER_GAIN = 0.15  # as a share of it
_FAR_SMALLER = 0.6  # times the unknowns
_DISTURBED = 90.0  # per cent of fit
# Standard errors, as shares of their gains:
_LOOSE = 0.3
_PRECISE = 0.125
# Times the squared error of the plain search:
_HOPELESS = 1.2
_ALIKE = 1.15
_FITTED_DRIFT = 2.0


def high_pass_search(plain: OrderSearch) -> OrderSearch | None:
    """The search again, under the likeliest filter. None if no filter is promising."""
    best, record = plain.ranked[0], plain.record
    # If several inputs take a step or two each, a wrong share among them looks just like a drift.
    if len(record.inputs) > 1 and _least_steps(record) < _LEAST_STEPS:
        return None
    start = _likeliest(plain)
    if start.cost > _HOPELESS * best.cost:
        return None
    highest = min(max(best.structure.order + 1, 3), _HIGHEST_ORDER)

    def search_under(filtered: CandidateFit) -> OrderSearch:
        whole = replace(filtered.record.whole, before="first")
        return OrderSearch(
            whole, plain.intercept is not False, plain.soonest, plain.latest, highest
        )

    search = search_under(start)
    # The first filter suits a model that mimics the drift, and may be too weak for the true one.
    better = _likeliest(search)
    if better.record.high_pass != start.record.high_pass and _leaves_noise(better):
        return search_under(better)
    return search


def finds_drift(search: OrderSearch, plain: OrderSearch) -> bool:
    """Whether the filtered search's best fit leaves mere noise, and beats the plain one's."""
    if not _leaves_noise(search.ranked[0]):
        return False
    rows = min(plain.record.rows, search.record.rows, key=len)
    filtered, unfiltered = (
        Projection(fit.structure, fit.a, replace(fit.record, rows=rows))
        for fit in (search.ranked[0], plain.ranked[0])
    )
    return _score(CandidateFit.of(filtered)) < _score(CandidateFit.of(unfiltered))


def resists_drift(filtered: TransferFit, chosen: TransferFit, plain: CandidateFit) -> bool:
    """Whether `filtered` keeps the plant's response, and is smaller than `chosen` or tells more.

    `chosen` is the choice so far, and `plain` is the best of the search without a filter.
    """
    keeps_response = filtered.stable and (filtered.structure.order or not chosen.structure.order)
    ratio = (1 - filtered.estimation.percent / 100) ** 2 * plain.record.y.var() / plain.variance
    # The errors of `filtered` are independent of the inputs. If `plain` halves them it has fitted
    # the drift, and then `filtered` need only be no larger.
    share = 1 if ratio > _FITTED_DRIFT else _FAR_SMALLER
    smaller = size(filtered.structure) <= share * size(chosen.structure)
    # Where the choice is still `plain` and both simulate alike, size does not decide.
    alike = (chosen.structure, chosen.method) == (plain.structure, "oe") and ratio <= _ALIKE
    further_pole = filtered.structure.order > chosen.structure.order
    more_precise = (filtered.gain_errors < chosen.gain_errors).all()
    return bool(keeps_response and (smaller or (alike and (further_pole or more_precise))))


def settles_gains(chosen: TransferFit, filtered: Callable[[], TransferFit]) -> bool:
    """Whether a large disturbance leaves a gain open, and the filter pins all of them down.

    The filtered errors need only be independent of the inputs, because no filter makes a smooth
    change of load white.
    """
    if not (chosen.stable and (chosen.gain_errors > _LOOSE * abs(chosen.gains)).any()):
        return False
    fit = filtered()
    tests = fit.estimation.residuals
    return bool(
        tests
        and tests.independent
        and not any(tests.feedback)
        and fit.structure.order
        and fit.estimation.percent < _DISTURBED
        and (fit.gain_errors < _PRECISE * abs(fit.gains)).all()
    )


def hidden_mode(fit: TransferFit, record: Measurements, names: Sequence[str]) -> list[Finding]:
    """Whether a further, slow mode fits better and alters a gain. The filter hides most of one."""
    if not fit.high_pass or fit.integrating:
        return []
    structure = fit.structure
    assert isinstance(structure, DiscreteStructure)
    larger = replace(structure, order=structure.order + 1, nb=tuple(n + 1 for n in structure.nb))
    a = np.convolve(fit.a, [1, -math.exp(-6 / record.longest)])[1:]
    slow = CandidateFit.of(Projection(larger, a, record).minimised(1e-4, 20, growth=-1))
    own = CandidateFit.of(Projection(structure, fit.a[1:].copy(), record).minimised(1e-4, 5))
    count = len(record) / slow.redundancy
    if count * math.log(own.cost / slow.cost) < _SIGNIFICANT + 2 * (len(structure.nb) - 1):
        return []
    ratios = slow.model.gains / own.model.gains
    index = int(np.argmax(abs(ratios - 1)))
    if not abs(ratios[index] - 1) > _OTHER_GAIN:
        return []
    return [
        Finding(
            "hidden",
            "part of the drift may be a slow response: a model with a further time constant "
            f"fits slightly better, and its gain from {names[index]} is "
            f"{fit.gains[index] * ratios[index]:.3g}",
        )
    ]


def _leaves_noise(fit: CandidateFit) -> bool:
    tests = fit.residuals
    if not (tests and tests.independent):
        return False
    if tests.white or len(fit.errors) < _LONG:
        return tests.white
    # In a long record, a filter of slightly the wrong length fails that test. Nearly white will do.
    return fit.redundancy < _NEARLY_WHITE


def _likeliest(search: OrderSearch) -> CandidateFit:
    """Of its best candidate and the best of each low order, each under its best filter."""
    low = [fit for fit in search.best_of_each_order().values() if fit.structure.order <= 2]
    candidates, intercept = dict.fromkeys([*low, search.ranked[0]]), search.intercept is not False
    return min((_best_filter(fit, intercept) for fit in candidates), key=_score)


def _best_filter(fit: CandidateFit, intercept: bool) -> CandidateFit:
    """Its structure fitted again, under the filter that leaves least: of 1, 2, 4, … samples."""
    structure, best = replace(fit.structure, intercept=intercept), None
    for power in range(int(math.log2(fit.record.longest)) + 1):
        trial = Projection(structure, fit.a, replace(fit.record, high_pass=2**power))
        trial = trial.minimised(1e-3, 8)
        if best and trial.cost > best.cost:
            break
        best = trial
    return CandidateFit.of(best) if best else fit


def _least_steps(record: Measurements) -> float:
    """How many equal steps the input that moves least often amounts to."""
    squares = np.diff(record.centred.inputs, axis=1) ** 2
    return float((squares.sum(axis=1) ** 2 / ((squares**2).sum(axis=1) + 1e-300)).min())


def _score(fit: CandidateFit) -> float:
    """Every row counts, as the right filter leaves white errors. A filter is one more unknown."""
    return schwarz(fit.structure, fit.cost, len(fit.record), extra=bool(fit.record.high_pass))
