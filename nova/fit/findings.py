"""What must be said of a finished fit, with remedies in the words of the command."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from estimators import ContinuousModel
from estimators.findings import Finding, Severity
from estimators.transfer.checking.review import (
    NOTABLE_BIAS,
    failed_validation,
    is_level_only,
    only_drifts,
    poor_fit,
)
from nova.fit.result import FitResult
from nova.models.checking import CHECKED_ROWS
from nova.models.report import LEVEL_ONLY

# What to do about each kind of finding that the estimators raise.
_REMEDIES = {
    "offset": "add --intercept",
    "bias": "use --method oe or iv, or --auto",
    "feedback": "give the set point or another outside signal: --method iv --instruments COL",
    "excitation": "record a richer input, such as several steps",
    "order": "try one with --arx or --continuous",
    "growth": "use --method ls, or in a closed loop --method iv --instruments COL",
    "slow": "record for longer, or if the plant integrates say --integrator",
    "uncertain": "record more steps near one operating point; for a drift, try --arx with "
    "--high-pass 1",
    "hidden": "hold each step for longer",
    "spikes": "remove them, or use --method la",
    "wandering": "if the output drifts, try --arx or --continuous with --high-pass 1",
    "lost-input": "use --arx with --method ls, which leaves out the gaps",
    "hold": "say --hold or --no-hold",
    "idle": "vary it more, or give --arx",
}
_WHY_FILTERED = "The output seems to drift."
_FILTERED = (
    "The errors were high-pass filtered for the estimate and the residual tests, but the fits in "
    "per cent count drift as error. The gain leaves out any response that is too slow to be told "
    "from drift, and a single change of load can bias it by more than its standard error."
)
_WHY_AVERAGED = (
    "The best single model is in doubt, so it was averaged with others; --no-average gives it "
    "alone."
)
_AVERAGED = (
    "An average is made to simulate well, and its separate time constants need not be the "
    "plant's. Its standard errors are rough."
)
_OVERLAPPING = (
    "The filter's windows overlap, so trust these standard errors to a factor of 2 at best; for a "
    "short record or the true la optimum, only as an order of magnitude."
)
_COLOURED = (
    "These standard errors assume white residuals, so here they do not hold, and they omit any "
    "bias. Those of --method oe and iv allow for coloured residuals."
)


def all_findings(results: Sequence[FitResult]) -> list[Finding]:
    """The warnings of each fit. With several outputs, each has its output as its place."""
    return [
        replace(each, place=result.record.outputs[0]) if len(results) > 1 else each
        for result in results
        for each in warnings(result)
    ]


def warnings(result: FitResult) -> list[Finding]:
    """Where the command and the estimators find the same kind, the command can say more."""
    found = {each.kind: each for each in (*result.estimate.findings, *_of_the_estimate(result))}
    for each in (*(result.fit.findings if result.fit else ()), *result.checks):
        if each.kind == "offset" and result.request.remove_means:
            each = replace(each, text="the means are no operating point:")
        remedy = "; ".join(filter(None, [each.remedy, _REMEDIES.get(each.kind)]))
        own = found.setdefault(each.kind, replace(each, remedy=remedy))
        found[each.kind] = replace(own, severity=max(own.severity, each.severity))
    return [*found.values(), *_of_the_validation(result)]


def _of_the_estimate(result: FitResult) -> Iterator[Finding]:
    if result.undetermined:
        yield Finding(
            "redundant" if result.fit and "redundant" in result.fit.doubts else "undetermined",
            f"the data do not determine {', '.join(result.undetermined)}: other values fit as "
            "well. A column is constant or follows from others, or there are too few rows",
        )
    if result.stable is False:
        where = result.assessment.runaway
        ending = f"runs away at {where}" if where else "would run away on a longer record"
        text, remedy = f"the fitted model is unstable: its simulation {ending}", ""
        if result.transfer and result.transfer.nearly_integrates(result.record.count):
            text, remedy = f"{text}.", "If the plant integrates, say --method oe --integrator"
        # A linear model is judged by its simulation from the best initial state, which may hold.
        severity = Severity.WARNING if result.transfer else Severity.FAULT
        yield Finding("unstable", text, remedy, severity=severity)
    elif not result.transfer and result.record.inputs:  # it has no other checks
        name = "simulated" if result.request.is_dynamic else "regression"
        if score := result.own_score:
            yield from poor_fit(score, name)
    yield from _of_the_filter(result)


def _of_the_filter(result: FitResult) -> Iterator[Finding]:
    """The trapezoid rule takes a frequency w for (2/T) tan(wT/2): about (wT)²/12 too high."""
    model, request = result.equation.model, result.request
    if not isinstance(model, ContinuousModel) or result.is_refined or result.undetermined:
        return
    if request.is_linear and not request.is_on_line and model.inputs and np.all(model.held):
        return  # that error has been taken out
    first = model.intercept + model.order - 1
    parameters, y = result.estimate.parameters, result.record.window(0, CHECKED_ROWS).y
    slopes = [power * np.mean(y ** (power - 1)) for power in model.powers]
    polynomial = [
        1,
        *parameters[model.intercept : first],
        slopes @ parameters[first:][: len(slopes)],
    ]
    if np.isfinite(polynomial).all():
        errors = abs(np.roots(polynomial) * model.period) ** 2 / 12
        if errors.sum() > NOTABLE_BIAS:
            text = (
                f"at about {2 * np.pi / np.sqrt(12 * errors.max()):.2g} samples in a cycle, the "
                f"filter puts the parameters some {errors.sum():.0%} out, whatever their "
                "standard errors"
            )
            yield Finding("coarse", text, "use --method oe")


def _of_the_validation(result: FitResult) -> Iterator[Finding]:
    own, validation = result.own_score, result.validation
    if not (own and validation) or result.stable is False:
        return
    if not only_drifts(result.fit, validation.comparison):
        yield from failed_validation(own, validation.score)


def notes(result: FitResult) -> list[Finding]:
    """What was assumed, and how far the standard errors hold."""
    texts = [*_assumptions(result), *_limits_of_the_errors(result)]
    found = [Finding(kind, text, severity=Severity.NOTE) for kind, text in texts]
    return [result.fallback, *found] if result.fallback else found


def _assumptions(result: FitResult) -> Iterator[tuple[str, str]]:
    request, given = result.request, result.given
    if isinstance(request.hold, tuple) and request.hold and given.hold is None:
        readings = ", and ".join(
            f"{name} as held between samples" if held else f"{name} as smooth, not held"
            for name, held in zip(result.record.inputs, request.hold, strict=True)
        )
        yield "held", f"The fit takes {readings}; --hold or --no-hold settles it."
    if request.intercept and given.intercept is None and not given.auto:
        yield "constant", "The data need a constant, so it is fitted; --no-intercept leaves it out."
    if result.validation and is_level_only(result.own_score, result.validation.score):
        yield "level", LEVEL_ONLY
    if request.high_pass:
        yield "filtered", _FILTERED if given.high_pass else f"{_WHY_FILTERED} {_FILTERED}"
    if request.average:
        yield "averaged", _AVERAGED if given.average else f"{_WHY_AVERAGED} {_AVERAGED}"


def _limits_of_the_errors(result: FitResult) -> Iterator[tuple[str, str]]:
    request, tests = result.request, result.fit.estimation.residuals if result.fit else None
    if result.is_refined or not request.is_dynamic:
        return
    if request.continuous is not None:
        yield "errors", _OVERLAPPING
    elif request.is_instrumental:
        yield "errors", "For a slow plant, these standard errors can be several times too small."
    elif tests and not tests.white:
        yield "errors", _COLOURED
