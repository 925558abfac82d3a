"""From the search's ranking to one fit, which its options alone can repeat."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from estimators.arrays import Array
from estimators.transfer.checking.cross_validation import most_reliable, slowness
from estimators.transfer.choosing.choice_review import reviewed_choice
from estimators.transfer.choosing.closed_loop import instrumented_ranking, reacts_at_once
from estimators.transfer.choosing.criterion import size
from estimators.transfer.choosing.drift import (
    finds_drift,
    high_pass_search,
    resists_drift,
    settles_gains,
)
from estimators.transfer.choosing.least_squares import arx_ladder, preferred_arx
from estimators.transfer.choosing.search import OrderSearch
from estimators.transfer.estimating.candidate import CandidateFit
from estimators.transfer.estimating.refinement import best_start
from estimators.transfer.record import Measurements, ShortExperimentsError
from estimators.transfer.result import Candidate, TransferFit
from estimators.transfer.simulation_error import Projection
from estimators.transfer.structures import DiscreteStructure

_MOST_REFITS = 6
_MOST_UNKNOWNS = 60  # in all of them together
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
        if len(record) >= _LEAST_ROWS + 8 * (inputs - 1):
            raise ShortExperimentsError(
                f"the runs are too short to choose a model from: {len(record):,} rows are cut "
                f"into {record.experiments:,} experiments, the longest of {record.longest:,}"
            )
        raise ValueError(f"too few rows to choose a model from: {len(record):,}")
    if not np.ptp(record.y):
        raise ValueError("the output never changes, so there is no model to find")
    if len(outside):
        ranking = instrumented_ranking(record, outside, intercept)
        return _listed(fit(ranking[0].structure, "iv", None), ranking)
    controlled = reacts_at_once(record)
    # Only a lone input loses its delay of 0: among several, a true one often looks like feedback.
    search = _search(record, intercept, soonest=int(controlled and inputs == 1))
    plain = search.ranked[0]
    if plain.exact:
        return _repeatable_best(search, fit)
    chosen = _unfiltered_choice(search, [] if method else arx_ladder(search), fit)
    may_drift = (plain.residuals and not plain.residuals.white) or slowness(plain) > 1
    if may_drift and (high_pass := high_pass_search(search)):
        filtered = cache(lambda: _repeatable_best(high_pass, fit))
        resists = finds_drift(high_pass, search) and resists_drift(filtered(), chosen, plain)
        if resists or settles_gains(chosen, filtered):
            return reviewed_choice(filtered(), high_pass.record, names, controlled)
    return reviewed_choice(chosen, search.record, names, controlled)


def _unfiltered_choice(search: OrderSearch, ladder: list[CandidateFit], fit: Fit) -> TransferFit:
    """The preferred candidate. One by output error must still be stable when fitted afresh."""
    if (preferred := _preferred(search, ladder)) is not search.ranked[0]:
        result = fit(preferred.structure, preferred.method, None)
        if result.stable or result.method == "ls":
            return _listed(result, [_row(each, None) for each in search.ranked[:_SHOWN]])
    return _repeatable_best(search, fit)


def _preferred(search: OrderSearch, ladder: list[CandidateFit]) -> CandidateFit:
    """An ARX model that serves better, or else the candidate that cross-validation prefers."""
    best = search.ranked[0]
    if ladder and (arx := preferred_arx(search, ladder)):
        return arx
    if best.residuals and not best.residuals.white:
        same_delays = [each for each in ladder if each.structure.nk == best.structure.nk]
        return most_reliable(best, [*_simpler(search), *same_delays])
    if best.residuals and len(best.structure.nb) > 1:
        # With white errors the criterion is sound, unless one input can stand in for another.
        alike = [each for each in _simpler(search) if each.variance < _AS_WELL * best.variance]
        return most_reliable(best, alike)
    return best


def _search(record: Measurements, intercept: bool | None, soonest: int) -> OrderSearch:
    search = OrderSearch(record, intercept, soonest)
    best = search.ranked[0]
    # A delay of much of the record leaves few rows to show the input's effect, and those are easy
    # to fit. So such a delay must fit far better than the short delays do.
    left = 1 - best.structure.unknown_rows / record.longest
    if left < 0.7 and left * search.independent < _AMPLE:
        short = OrderSearch(record, intercept, soonest, latest=record.longest // 8)
        if best.percent < replace(short.ranked[0], record=search.record).percent + _MUCH_BETTER:
            return short
    return search


def _listed(fit: TransferFit, ranking: list[Candidate]) -> TransferFit:
    assert isinstance(fit.structure, DiscreteStructure)
    chosen = Candidate(fit.structure, fit.method, fit.estimation.percent, 0.0, fit.high_pass)
    others = [each for each in ranking if each[:2] != chosen[:2]]
    return replace(fit, candidates=[chosen, *others][:_SHOWN])


def _row(fit: CandidateFit, behind: float | None) -> Candidate:
    return Candidate(fit.structure, fit.method, fit.percent, behind, fit.record.high_pass)


def _repeatable_best(search: OrderSearch, fit: Fit) -> TransferFit:
    """The best candidate, fitted from its options alone.

    The search started it from a neighbour's poles. Without those it may end in a worse minimum,
    and then the next candidates are tried too.
    """
    found = {each.structure: each for each in search.ranked[: _MOST_REFITS + _SHOWN]}
    scores = {structure: search.score(each) for structure, each in found.items()}
    results: dict[DiscreteStructure, TransferFit] = {}
    for structure in list(found)[:_MOST_REFITS]:
        results[structure] = fit(structure, "oe", search.record.high_pass)
        again = Projection(structure, results[structure].a[1:].copy(), search.record)
        scores[structure] = search.score(CandidateFit.of(again))
        repeated = scores[structure] <= search.score(found[structure]) + 1
        if repeated or sum(map(size, results)) >= _MOST_UNKNOWNS:
            break
    best = min(results, key=scores.__getitem__)
    ranking = [
        _row(found[each], max(scores[each] - scores[best], 0))
        for each in sorted(found, key=scores.__getitem__)[: _SHOWN + 1]
    ]
    return _listed(results[best], ranking)


def _simpler(search: OrderSearch) -> Iterator[CandidateFit]:
    """The best of each lower order; low orders with no dead time; and the best less each input."""
    record, best = search.record, search.ranked[0]
    inputs = len(record.inputs)
    for structure, fit in search.best_of_each_order().items():
        if structure.order < best.structure.order:
            yield fit.refitted(record)
    for order in 1, 2:
        low = DiscreteStructure(order, (1,) * inputs, (1,) * inputs, search.intercept is not False)
        yield CandidateFit.of(best_start(low, record)).refitted(record)
    for index in range(inputs if inputs > 1 else 0):
        nb, nk = list(best.structure.nb), list(best.structure.nk)
        nb[index], nk[index] = 0, 1
        without = replace(best.structure, nb=tuple(nb), nk=tuple(nk))
        yield replace(best, structure=without).refitted(record)
