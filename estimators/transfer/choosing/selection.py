"""From the search's ranking to one fit, which its options alone can repeat."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from estimators.arrays import Array
from estimators.scores import percent_fit
from estimators.transfer.checking.cross_validation import Contender, most_reliable
from estimators.transfer.choosing.choice_review import reviewed_choice
from estimators.transfer.choosing.closed_loop import instrumented_ranking, reacts_at_once
from estimators.transfer.choosing.drift import (
    finds_drift,
    high_pass_search,
    resists_drift,
    settles_gains,
)
from estimators.transfer.choosing.neighbours import size
from estimators.transfer.choosing.rival import arx_ladder, least_squares_rival
from estimators.transfer.choosing.search import OrderSearch
from estimators.transfer.estimating.refinement import starts
from estimators.transfer.record import Measurements
from estimators.transfer.residuals import check_residuals
from estimators.transfer.result import Candidate, TransferFit
from estimators.transfer.simulation_error import Projection, exact_cost, simulation_errors
from estimators.transfer.structures import DiscreteStructure

_FINALISTS = 6
_FINAL_UNKNOWNS = 60  # in all of them together
_SHOWN = 5
_LEAST_ROWS = 20
_AMPLE = 100  # independent errors
_MUCH_BETTER = 10.0  # points of fit
_AS_WELL = 1.5  # times the mean square error
Fit = Callable[[DiscreteStructure, str, int | None], TransferFit]  # the last is `high_pass`


def select(
    record: Measurements,
    outside: Array,
    intercept: bool | None,
    method: str | None,
    fit: Fit,
    names: Sequence[str],
) -> TransferFit:
    """`fit` estimates a structure by a method, as it would if the user had given both."""
    inputs, fit = len(record.inputs), cache(fit)  # two steps may ask for the same fit
    if record.longest < 8 or len(record) < _LEAST_ROWS + 8 * (inputs + record.experiments - 2):
        raise ValueError(f"too few rows to choose a model from: {len(record):,}")
    if not np.ptp(record.y):
        raise ValueError("the output never changes, so there is no model to find")
    if len(outside):
        ranking = instrumented_ranking(record, outside, intercept)
        return _listed(fit(ranking[0].structure, "iv", None), ranking)
    # Among several inputs, a true term with no delay too often looks like a controller's.
    controlled = reacts_at_once(record)
    search = _search(record, intercept, soonest=int(controlled and inputs == 1))
    winner = search.ranked[0]
    first = winner.structure
    assert isinstance(first, DiscreteStructure)
    if winner.cost <= exact_cost(search.record):
        return _repeatable_winner(search, fit)
    chosen = Contender(first, search.record, winner.a)
    tests = check_residuals(winner.errors, search.record, first.nk, chosen.effects)
    white = not tests or tests.white
    feedback = bool(search.soonest or (tests and any(tests.feedback)))
    ladder = [] if method else arx_ladder(search, first.nk)
    rival = least_squares_rival(search, winner, ladder, feedback) if ladder else None
    if not rival and not white:
        arx = [each for each in ladder if each.structure.nk == first.nk]
        rival = most_reliable(chosen, [*_simpler(search, chosen), *arx])
    elif not rival and tests and inputs > 1:
        # With white errors the criterion is sound, unless one input can stand in for another.
        alike = [e for e in _simpler(search, chosen) if e.variance < _AS_WELL * chosen.variance]
        rival = most_reliable(chosen, alike)
    best = fit(rival.structure, rival.method, None) if rival else None
    if best and (best.stable or best.method == "ls"):
        best = _listed(best, [_candidate(each, None) for each in search.ranked[:_SHOWN]])
    else:
        best = _repeatable_winner(search, fit)
    if (not white or chosen.slowness > 1) and (filtered := high_pass_search(search)):
        guarded = cache(lambda: _repeatable_winner(filtered, fit))
        if (
            finds_drift(filtered, search)
            and resists_drift(guarded(), chosen, rival, lambda: fit(first, "oe", None))
        ) or settles_gains(best, guarded):
            return reviewed_choice(guarded(), filtered.record, names, controlled)
    return reviewed_choice(best, search.record, names, controlled)


def _search(record: Measurements, intercept: bool | None, soonest: int) -> OrderSearch:
    search = OrderSearch(record, intercept, soonest)
    best = search.ranked[0]
    # A delay of much of the record leaves few rows to show the input's effect, and those are easy
    # to fit. So it must do far better than short ones.
    left = 1 - best.structure.unknown_rows / record.longest
    if left < 0.7 and left * search.independent < _AMPLE:
        short = OrderSearch(record, intercept, soonest, latest=record.longest // 8)
        other = Projection(short.ranked[0].structure, short.ranked[0].a, search.record)
        if _percent(best) < _percent(other) + _MUCH_BETTER:
            return short
    return search


def _percent(fit: Projection) -> float:
    record = replace(fit.record, high_pass=None)
    errors = simulation_errors(fit.structure, fit.a, fit.linear, record)
    return percent_fit(record.y, record.y - errors)


def _listed(fit: TransferFit, ranking: list[Candidate]) -> TransferFit:
    assert isinstance(fit.structure, DiscreteStructure)
    chosen = Candidate(fit.structure, fit.method, fit.estimation.percent, 0.0, fit.high_pass)
    others = [each for each in ranking if each[:2] != chosen[:2]]
    return replace(fit, candidates=[chosen, *others][:_SHOWN])


def _candidate(fit: Projection, behind: float | None) -> Candidate:
    assert isinstance(fit.structure, DiscreteStructure)
    return Candidate(fit.structure, "oe", _percent(fit), behind, fit.record.high_pass)


def _repeatable_winner(search: OrderSearch, fit: Fit) -> TransferFit:
    """The search starts each fit from its neighbour's. Alone, a fit may end in another minimum."""
    found = {
        each.structure: each
        for each in search.ranked[: _FINALISTS + _SHOWN]
        if isinstance(each.structure, DiscreteStructure)
    }
    scores = {structure: search.score(each) for structure, each in found.items()}
    results: dict[DiscreteStructure, TransferFit] = {}
    for structure in list(found)[:_FINALISTS]:
        results[structure] = fit(structure, "oe", search.record.high_pass)
        again = Projection(structure, results[structure].a[1:].copy(), search.record)
        scores[structure] = search.score(again)
        repeated = scores[structure] <= search.score(found[structure]) + 1
        if repeated or sum(map(size, results)) >= _FINAL_UNKNOWNS:
            break
    best = min(results, key=scores.__getitem__)
    ranking = [
        _candidate(found[each], max(scores[each] - scores[best], 0))
        for each in sorted(found, key=scores.__getitem__)
    ]
    return _listed(results[best], ranking)


def _simpler(search: OrderSearch, chosen: Contender) -> Iterator[Contender]:
    """The best of each lower order; low orders with no dead time; and `chosen` less each input."""
    record, best, inputs = search.record, chosen.structure, len(chosen.structure.nb)
    ones = (1,) * inputs
    for structure, fit in search.leaders().items():
        if structure.order < best.order:
            yield Contender(structure, record, fit.a)
    for order in 1, 2:
        plain = DiscreteStructure(order, ones, ones, search.intercept is not False)
        yield Contender(plain, record, starts(plain, record)[0].a)
    for index in range(inputs if inputs > 1 else 0):
        nb, nk = list(best.nb), list(best.nk)
        nb[index], nk[index] = 0, 1
        yield Contender(replace(best, nb=tuple(nb), nk=tuple(nk)), record, chosen.a)
