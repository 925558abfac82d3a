"""--auto: the structure, the prefilter and the package with which the Nova does best on a record.

The host only chooses. The estimate is then made as if the user had given the choice.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from estimators import TransferFit, fit_model
from estimators.findings import Finding
from estimators.tapp.supply import Arx
from estimators.transfer.checking.review import MUCH_BETTER
from estimators.transfer.choosing.averaging import PENALTY
from estimators.transfer.choosing.reduction import Reduced, Reduction
from estimators.transfer.fitting import MAX_SEARCH_INPUTS
from nova.data.record import Record
from nova.errors import InputError
from nova.models.checking import checked_rows, measurements, response_on
from nova.tapp.arx import as_option, has_room, make_arx, read_prefilter
from nova.tapp.identification import Identification, identify
from nova.tapp.plan import Plan
from nova.tapp.request import IdentifyRequest

Planner = Callable[[IdentifyRequest], Plan]  # for a request without --auto
_FINALISTS = 4  # structures
# What the search finds against the record holds for a model that follows its result.
_INHERITED = "excitation", "undetermined", "uncertain"


class _Trial(NamedTuple):
    unsound: bool
    score: float
    result: Identification


def chosen_plan(record: Record, request: IdentifyRequest, planner: Planner) -> Plan:
    """A long record is searched on a part of it, but the twin runs on the whole."""
    if not 1 <= len(record.inputs) <= MAX_SEARCH_INPUTS:
        raise InputError(f"--auto needs from 1 to {MAX_SEARCH_INPUTS} --inputs")
    least = 0, (1, *[0] * (len(record.inputs) - 1)), 1
    make_arx(least, None, len(record.outputs), len(record.inputs), False)  # or too many outputs
    start, stop = checked_rows(record)
    y, held = record.window(start, stop).outputs, measurements(record, start, stop)
    if not np.ptp(held.inputs, axis=1).any():
        raise InputError(f"{record.name}: no input ever changes, so --auto has no model to find")
    given: dict[str, Any] = {"intercept": request.constant, "names": record.inputs}
    given["breaks"], fits = held.bounds[1:-1].tolist(), []
    given["gaps"] = {row - start: lost for row, lost in record.part(start, stop).gaps.items()}
    with record.progress("Searching", None), np.errstate(all="ignore"):
        for name, output in zip(record.outputs, y.T, strict=True):
            try:
                fits.append(fit_model(output, held.inputs.T[held.rows], **given))
            except ValueError as error:
                raise InputError(f"{record.name}: --auto cannot model {name!r}: {error}") from None
        reduction = Reduction(fits, y, held, request.constant, _has_room)
        if not (finalists := _finalists(reduction.ranked())):
            raise InputError(f"{record.name}: too few rows for --auto to choose a model from")
        if not (trials := _trials(finalists, reduction, request, planner)):
            return planner(_given(finalists[0].arx, request))  # its refusal will say why
        best = min(trials, key=lambda each: (each.unsound, each.score)).result
        if best.plan.settings.forgetting != 1:  # the search has seen what the estimate forgets
            return best.plan
        found = *_better_by_fit(best, fits, start, stop), *_of_the_record(fits, record.outputs)
        return replace(best.plan, findings=(*best.plan.findings, *found))


def choice_options(plan: Plan, request: IdentifyRequest) -> list[str]:
    """The words that stand for --auto."""
    arx, algorithm = plan.samples.structure, plan.request.algorithm
    words = as_option(arx).split() + (["--prefilter", arx.prefilter] if arx.prefilter else [])
    if arx.constant:
        words.append("--constant")
    if algorithm is not request.chosen_algorithm:
        words += ["--algorithm", algorithm.name]
    return words


def _has_room(arx: Arx) -> bool:
    """And whether --prefilter takes its numbers."""
    try:
        return has_room(arx) and (arx.prefilter is None or bool(read_prefilter(arx.prefilter)))
    except InputError:
        return False


def _trials(
    finalists: list[Reduced], reduction: Reduction, request: IdentifyRequest, planner: Planner
) -> list[_Trial]:
    """On the twin, until one is sound and as good as any that is left was in float64."""
    trials: list[_Trial] = []
    for arx, promised in finalists:
        results = _results(arx, request, planner)
        while all(each.unsound or each.score > promised + PENALTY for each in trials):
            if (result := next(results, None)) is None:
                break
            unsound = result.spoilt or bool(result.undetermined)
            trials.append(_Trial(unsound, reduction.score(arx, result.a), result))
    return trials


def _finalists(ranked: list[Reduced]) -> list[Reduced]:
    """The best structures; and in case those fail, the best of each order and number of inputs."""
    structures: dict[object, Reduced] = {}
    kinds: dict[object, Reduced] = {}
    for each in ranked:
        structures.setdefault(each.arx.terms, each)
        kinds.setdefault((each.arx.na, sum(map(bool, each.arx.nb))), each)
    return list(dict.fromkeys([*list(structures.values())[:_FINALISTS], *kinds.values()]))


def _given(arx: Arx, request: IdentifyRequest) -> IdentifyRequest:
    orders = arx.na, arx.nb, arx.nk
    return replace(request, auto=False, arx=orders, prefilter=arx.prefilter, constant=arx.constant)


def _results(arx: Arx, request: IdentifyRequest, planner: Planner) -> Iterator[Identification]:
    """Of the package that was asked for, and then of any that may stand in for it."""
    own = request.chosen_algorithm
    for algorithm in own, *([own.fallback] if own.fallback and request.may_fall_back else []):
        with suppress(InputError):  # the samples are dependent, or the start never ends
            plan = planner(replace(_given(arx, request), algorithm=algorithm.name))
            yield identify(plan, plan.request.host_engine)


def _of_the_record(fits: Sequence[TransferFit], names: Sequence[str]) -> Iterator[Finding]:
    for fit, name in zip(fits, names, strict=True):
        for finding in (each for each in fit.findings if each.kind in _INHERITED):
            yield replace(finding, place=name if len(names) > 1 else "")


def _better_by_fit(
    result: Identification, fits: Sequence[TransferFit], start: int, stop: int
) -> Iterator[Finding]:
    """For the output that loses most."""
    record = result.plan.samples.record
    scores = response_on(result.model, record, start, stop).scores
    own = [max(score.percent, 0) if score else 0 for score in scores]
    losses = [fit.estimation.percent - percent for fit, percent in zip(fits, own, strict=True)]
    if losses[worst := int(np.argmax(losses))] > MUCH_BETTER:
        other, remedy = "one that the Nova cannot estimate", "use `nova fit --auto`"
        if len(fits) > 1:
            other = "a model of that state alone"
            remedy += ", or identify each state by itself: together they share orders and delays"
        yield Finding(
            "better-by-fit",
            f"this model fits {own[worst]:.0f} % of {record.outputs[worst]!r}, and {other} fits "
            f"{fits[worst].estimation.percent:.0f} %",
            remedy,
        )
