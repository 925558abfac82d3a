"""From the search's ranking to one fit, which its options alone can repeat."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from estimators.arrays import Array
from estimators.transfer.model import percent_fit
from estimators.transfer.record import Measurements
from estimators.transfer.refinement import explained
from estimators.transfer.residuals import check_residuals
from estimators.transfer.result import Candidate, TransferFit
from estimators.transfer.rival import arx_parameters, least_squares_rival
from estimators.transfer.search import OrderSearch
from estimators.transfer.simulation_error import Projection, exact_cost
from estimators.transfer.structures import DiscreteStructure, Structure

_FINALISTS = 6
_SHOWN = 5
_LEAST_ROWS = 20
_AS_WELL = 1.1  # times the sum of squared errors


def select(
    record: Measurements,
    outside: Array,
    intercept: bool | None,
    method: str | None,
    fit: Callable[[DiscreteStructure, str], TransferFit],
    names: Sequence[str],
) -> TransferFit:
    """`fit` estimates a structure by a method, as it would if the user had given both."""
    inputs = len(record.inputs)
    if record.longest < 8 or len(record) < _LEAST_ROWS + 8 * (inputs + record.experiments - 2):
        raise ValueError(f"too few rows to choose a model from: {len(record):,}")
    if not np.ptp(record.y):
        raise ValueError("the output never changes, so there is no model to find")
    if len(outside):
        # What the instruments explain of the inputs acts as if in open loop (Van den Hof and
        # Schrama's two-stage method).
        record, method = replace(record, inputs=explained(record, outside)[0].inputs), "iv"
    search = OrderSearch(record, intercept, soonest=int(len(outside) > 0))
    if not search.soonest and _needs_delay(search.ranked[0]):
        search = OrderSearch(record, intercept, soonest=1)
    search, kept = _without_idle_inputs(search)

    def widened(structure: Structure) -> DiscreteStructure:
        assert isinstance(structure, DiscreteStructure)
        nb, nk = np.zeros(inputs, int), np.full(inputs, min(structure.nk))
        nb[kept], nk[kept] = structure.nb, structure.nk
        return replace(structure, nb=tuple(nb.tolist()), nk=tuple(nk.tolist()))

    # The search starts each fit from its neighbour's. Alone, a fit may end in another minimum.
    finalists: list[tuple[float, Projection, TransferFit]] = []
    for found in search.ranked[:_FINALISTS]:
        if finalists and finalists[-1][0] <= search.score(finalists[-1][1]) + 1:
            break
        result = fit(widened(found.structure), method or "oe")
        again = Projection(found.structure, result.a[1:].copy(), search.record)
        finalists.append((search.score(found if len(outside) else again), found, result))
    lowest, winner, best = min(finalists, key=lambda each: each[0])
    scores = {found.structure: score for score, found, _ in finalists}
    others = [
        Candidate(
            widened(found.structure),
            best.method,
            percent_fit(found.record.y, found.record.y - found.errors),
            max(scores.get(found.structure, search.score(found)) - lowest, 0),
        )
        for found in search.ranked[: _FINALISTS + _SHOWN]
        if found is not winner
    ]
    others.sort(key=lambda each: each.behind or 0)
    if method is None and (arx := least_squares_rival(search, winner, "feedback" in best.doubts)):
        others.insert(0, Candidate(widened(winner.structure), "oe", best.estimation.percent, 0.0))
        others = [each._replace(behind=None) for each in others]
        best = fit(widened(arx), "ls")
    assert isinstance(best.structure, DiscreteStructure)
    chosen = Candidate(best.structure, best.method, best.estimation.percent, 0.0)
    # That output error simulates better has been weighed already.
    doubts = {kind: text for kind, text in best.doubts.items() if kind != "bias"}
    if left_out := [name for index, name in enumerate(names) if index not in kept]:
        doubts["idle"] = (
            f"the model leaves out {' and '.join(left_out)}: with no more than one step in the "
            "record, its effect cannot be told from the rest of the response"
        )
    return replace(best, candidates=[chosen, *others][:_SHOWN], doubts=doubts)


def _without_idle_inputs(search: OrderSearch) -> tuple[OrderSearch, list[int]]:
    """An input that steps once at most is left out, if the others fit as well without it.

    Its gain would only take up whatever the model lacks at the time of that step.
    """
    record = replace(search.record, rows=np.arange(len(search.record.output)), before="first")
    kept = list(range(len(record.inputs)))
    for index in np.flatnonzero(np.count_nonzero(np.diff(record.inputs), axis=1) <= 1):
        rest = [each for each in kept if each != index]
        if not rest:
            break
        fewer = OrderSearch(
            replace(record, inputs=record.inputs[rest]), search.intercept, search.soonest
        )
        old, new = search.ranked[0], fewer.ranked[0]
        assert isinstance(old.structure, DiscreteStructure)
        assert isinstance(new.structure, DiscreteStructure)
        # A new, long delay would only move another input's step into this one's place.
        before = np.array(old.structure.nk)[np.array(kept) != index]
        similar = (np.array(new.structure.nk) <= 1.5 * before + 5).all()
        least = max(old.cost, exact_cost(old.given)) / len(old.record)
        if similar and new.cost / len(new.record) <= _AS_WELL * least:
            search, kept = fewer, rest
    return search, kept


def _needs_delay(fit: Projection) -> bool:
    """Whether a term with no delay is a controller's inverse, and no part of the plant.

    It is if the input reacts to the output, and the term opposes the gain that delayed ones give.
    """
    structure, inputs = fit.structure, len(fit.structure.nb)
    assert isinstance(structure, DiscreteStructure)
    if min(structure.nk) or fit.cost <= exact_cost(fit.given):
        return False
    tests = check_residuals(fit.errors, fit.given, list(structure.nk))
    if not tests or not any(tests.feedback):
        return False
    direct = fit.linear[structure.intercept + np.cumsum([0, *structure.nb[:-1]])]
    delayed = DiscreteStructure(3, (3,) * inputs, (1,) * inputs, intercept=True)
    gains = arx_parameters(delayed, fit.given.skipping(3))[1][1:].reshape(inputs, 3).sum(axis=1)
    return bool(
        (np.array(tests.feedback) & (np.array(structure.nk) == 0) & (direct * gains < 0)).any()
    )
