"""The estimate of a given structure from a whole record, by output error or refined instruments."""

import math
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import Array
from estimators.findings import Finding, Severity
from estimators.transfer.estimating.delays import likely_delays
from estimators.transfer.estimating.refinement import (
    InstrumentalStep,
    best_start,
    explained,
    least_error,
    one_order_lower,
    refine,
    reordered,
    started,
    starts,
)
from estimators.transfer.estimating.uncertainty import (
    error_covariances,
    redundancy,
    sandwich,
    whitening_filter,
)
from estimators.transfer.model import TransferFunction
from estimators.transfer.record import Measurements
from estimators.transfer.residuals import whitened_criterion
from estimators.transfer.row_space import solve
from estimators.transfer.simulation_error import (
    GROWTH,
    Projection,
    can_simulate,
    exact_cost,
    stabilised,
)
from estimators.transfer.structures import ContinuousStructure, DiscreteStructure, Structure

EXCERPT_ROWS = 20_000  # of a longer record, the starts of a search are tried on this many
_WEAK_INSTRUMENTS = 10.0
_FEW_INDEPENDENT = 10.0
# How far −2 log likelihood must fall to overrule a default: by chance, about once in 100,000.
CONVINCING = 20.0


@dataclass(frozen=True, eq=False)
class BatchEstimate:
    """The constant, the a's, the b's and any free dead times, with time counted in samples."""

    structure: Structure
    method: str
    record: Measurements  # with the rows that were used
    parameters: Array
    covariance: Array
    undetermined: NDArray[np.bool_]
    findings: list[Finding] = field(default_factory=list)


def output_error(structure: Structure, record: Measurements) -> BatchEstimate:
    rows = _known_rows(structure, record).excerpt(EXCERPT_ROWS)
    return _at_minimum(least_error(structure, rows), record, "oe")


def refined_instruments(
    structure: Structure, record: Measurements, outside: Array
) -> BatchEstimate:
    """`outside` has a row for each signal that is free of the noise, and may have none."""
    record = _known_rows(structure, record)
    if not len(outside):
        start = best_start(structure, record.excerpt(EXCERPT_ROWS))
        solution, settled = refine(start)
        # Young's steps can circle or diverge. Output error's damped steps seek the same point.
        best = min(solution.prefiltered, start, key=lambda fit: fit.cost).minimised(1e-5)
        unstable = not can_simulate(structure, solution.a, record)
        if settled and unstable and 4 * solution.errors @ solution.errors < best.cost:
            return _estimate(refine(Projection(structure, solution.prefiltered.a, record))[0])
        return _at_minimum(best, record, "iv")
    clean, strength = explained(record, outside)
    # The start comes from the noise-free signals, which feedback cannot bias.
    start = least_error(structure, clean.excerpt(EXCERPT_ROWS))
    solution, settled = refine(Projection(start.structure, start.a, record), clean)
    taps = whitening_filter(solution.errors, record.longest // 10)
    if (whitened := refine(solution.prefiltered, clean, taps))[1]:
        solution, settled = whitened
    estimate = _estimate(solution)
    if not settled:
        estimate.findings.append(
            Finding("unsettled", "the instrumental-variable steps did not settle on a model")
        )
    if strength < _WEAK_INSTRUMENTS:
        estimate.findings.append(
            Finding(
                "weak",
                "the instruments explain too little of the inputs, so the estimate may be biased "
                "and its standard errors too small",
            )
        )
    return estimate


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


def as_output_error(model: TransferFunction, record: Measurements) -> BatchEstimate:
    """A discrete model from another method, with the covariance that output error has there."""
    near = Projection(model.structure, model.a[1:], _known_rows(model.structure, record))
    estimate = _estimate(InstrumentalStep.at(near), "oe")
    return replace(estimate, parameters=model.parameters)


def settle_start(structure: Structure, a: Array, record: Measurements) -> Projection:
    """The fit from the poles of `a`, to as many rows as it can explain.

    With a delay, the first outputs depend on inputs from before the record. Those are taken to
    have been at their first values, or at zero, if the rows then fit as well as the rest do.
    Otherwise the rows are left out.
    """
    whole = replace(record.whole, before="first")
    later = Projection(structure, a, whole.skipping(structure.unknown_rows) or whole)
    added = len(whole) - len(later.record)
    if not added:
        return later
    later = later.minimised(1e-5, 20)
    first, zero = (
        Projection(structure, a, rows).minimised(1e-5, 20)
        for rows in (whole, replace(whole, before="zero"))
    )
    share = redundancy(error_covariances(later.errors))
    variance = max(later.cost, exact_cost(whole)) / max(later.freedom, 1)
    best = zero if zero.cost < first.cost - 4 * share * variance else first
    # The mean of a χ² of that many correlated errors, and three deviations more.
    allowed = added + 3 * math.sqrt(2 * added * min(share, added)) + 2 * min(share, added)
    return best if best.cost - later.cost <= allowed * variance else later


def needs_constant(structure: Structure, record: Measurements) -> bool:
    """Whether the signals have an offset, or a constant lowers the error convincingly."""
    if record.high_pass:
        return True  # the filter hides any offset, so none can be ruled out
    record = _known_rows(structure, record).excerpt(EXCERPT_ROWS)
    free = least_error(replace(structure, intercept=True), record)
    if not free.rests_at_zero:
        return True
    bound = replace(free.structure, intercept=False)
    fits = least_error(structure, record), Projection(bound, free.a, record).minimised(1e-5)
    return _is_better(free, min(fits, key=lambda fit: fit.cost))


def held_inputs(
    structure: ContinuousStructure, record: Measurements
) -> tuple[tuple[bool, ...], list[int]]:
    """Which inputs are held between samples, and those for which the record leaves that open.

    Jumps give second differences more power than first ones, and a smooth signal far less. That
    verdict is overruled if the other reading fits convincingly better.
    """
    inputs = record.inputs / abs(record.inputs).max(axis=1, keepdims=True, initial=1e-300)
    steps = np.diff(inputs, axis=1)
    inside = record.first[2:] == record.first[:-2]
    power, roughness = (steps[:, 1:] ** 2 @ inside), (np.diff(steps, axis=1) ** 2 @ inside)
    structure = replace(structure, held=tuple((roughness > power).tolist()))
    record = record.skipping(structure.unknown_rows).excerpt(EXCERPT_ROWS // 4)
    # A hold differs by half a sample of delay, which a free dead time absorbs.
    if structure.free_delays or len(record) < 10 * structure.order:
        return structure.held, []
    best = best_start(replace(structure, intercept=True), record).minimised(1e-5, 20)
    floor, unsure = exact_cost(record) + 1e-300, []
    for index in np.flatnonzero(power).tolist():
        held = tuple(each != (i == index) for i, each in enumerate(structure.held))
        other = replace(structure, held=held, intercept=True)
        trial = Projection(other, best.a, record).minimised(1e-5, 20)
        if held[index]:  # a hold adds delay, so any lag that the model lacks favours it too
            better = _overrules(trial, best, 2, CONVINCING / 3)
        else:
            # Half a sample shows at high frequencies, where a slow disturbance does not hide it.
            gain = whitened_criterion(best.errors, floor=floor)
            gain -= whitened_criterion(trial.errors, floor=floor)
            # An input that rests between its jumps is very likely held; a noisy one need not be.
            rests = np.mean(steps[index] == 0) > 0.2
            better = gain > CONVINCING / 3 * rests
            if (not better and gain > 0) if rests else abs(gain) < CONVINCING / 3:
                unsure.append(index)
        if better:
            best, structure = trial, other
    return structure.held, unsure


def likely_dead_times(structure: ContinuousStructure, record: Measurements) -> tuple[float, ...]:
    """Dead times from which a search finds the least simulation error."""
    record = record.excerpt(EXCERPT_ROWS)
    scans = {(1,) * len(structure.held), *(delays for delays, _ in likely_delays(record))}
    fits = []
    for delays in sorted(scans):
        trial = replace(structure, delays=tuple(max(delay - 0.5, 0.5) for delay in delays))
        for fill in record, replace(record, before="zero"):
            fits.append(best_start(trial, fill).minimised(1e-4, 20))
    best = min(fits, key=lambda fit: fit.cost).structure
    assert isinstance(best, ContinuousStructure)
    return best.delays


def _overrules(fit: Projection, default: Projection, ratio: float, by: float) -> bool:
    """Whether `fit` is better than `default` by `by`, in −2 log likelihood.

    Coloured errors hold something that both models lack, and that can favour either. Then `fit`
    must be convincingly better, and must also divide the squared error by `ratio`.
    """
    if redundancy(error_covariances(fit.errors)) < 1.2:
        return _is_better(fit, default, by)
    return ratio * fit.cost < default.cost and _is_better(fit, default)


def _is_better(fit: Projection, other: Projection, by: float = CONVINCING) -> bool:
    return lowers_the_error(fit.errors, other.cost, fit.freedom, exact_cost(fit.given) + 1e-300, by)


def lowers_the_error(
    errors: Array, other: float, freedom: int, floor: float, by: float = CONVINCING
) -> bool:
    """Whether they are convincingly below an `other` sum of squares, allowing for their colour."""
    count = max(freedom, 0) / (2 * redundancy(error_covariances(errors)) - 1)
    ratio = max(other, floor) / max(float(errors @ errors), floor)
    return ratio > 0 and max(count, min(freedom, 20)) * math.log(ratio) > by


def _at_minimum(near: Projection, record: Measurements, method: str) -> BatchEstimate:
    fit = settle_start(near.structure, near.a, record).minimised()
    outgrown = not can_simulate(fit.structure, fit.a, fit.given, GROWTH - 0.2)
    stable = _stable_if_as_good(fit)
    # A spare pole can also reach the limit of growth, to fit the last few rows. So the plant has
    # outgrown the simulation only if no stable model fits as well, or if y itself grows.
    y = fit.given.y
    outgrown &= stable is fit or bool(np.ptp(y) > 20 * np.ptp(y[: len(y) // 2]) > 0)
    fit = fit if outgrown else stable
    estimate = _estimate(InstrumentalStep.at(fit), method)
    if outgrown:
        estimate.findings.append(
            Finding(
                "growth",
                "the best fit grows faster than a simulation can follow, so this estimate is wrong",
                severity=Severity.FAULT,
            )
        )
    elif fit.structure.order > 1 and _lower_order_fits(near):
        estimate.findings.append(
            Finding(
                "order",
                "a model of lower order fits as well, so the data do not settle these parameters "
                "one by one, and their standard errors do not hold",
            )
        )
    return estimate


def _stable_if_as_good(fit: Projection) -> Projection:
    """An unstable model must overrule the best stable one to be believed."""
    structure, record = fit.structure, fit.given
    poles = structure.poles(fit.a)
    if fit.radius <= 1 + structure.integrator * 1e-7:
        return fit
    # The best stable model often has a pole on the edge, where a search would stall.
    edge, inside = replace(structure, integrator=True), 1 - 0.01 / record.longest
    mirrored = Projection(
        structure, structure.with_poles(poles / np.maximum(abs(poles), 1) ** 2), record
    )
    on_edge = Projection(edge, reordered(edge, structure, mirrored.a), record).minimised(
        1e-6, 30, growth=1e-3
    )
    a = on_edge.a if structure.integrator else structure.with_poles(edge.poles(on_edge.a) * inside)
    tried = chain([mirrored, Projection(structure, a, record)], starts(structure, record))
    limit = 1e-3 if structure.integrator else -0.005
    stable = (
        each.minimised(1e-7, 30, limit)
        for each in tried
        if can_simulate(structure, each.a, record, limit)
    )
    best = min(stable, key=lambda each: each.cost, default=fit)
    return fit if _overrules(fit, best, 4, CONVINCING) else best


def _lower_order_fits(fit: Projection) -> bool:
    structure = one_order_lower(fit.structure)
    if fit.cost <= exact_cost(fit.given):
        return False  # a spare pole of an exact fit shows as undetermined parameters
    a = stabilised(structure, reordered(structure, fit.structure, fit.a), fit.given)
    lower = min(
        started(structure, a, fit.given),
        best_start(structure, fit.given),
        key=lambda each: each.cost,
    )
    return not _is_better(fit, lower.minimised(1e-4, 10), CONVINCING / 4)


def _known_rows(structure: Structure, record: Measurements) -> Measurements:
    rows = record.skipping(structure.unknown_rows)
    unknowns = structure.order * (1 + rows.experiments) + sum(structure.nb) + structure.intercept
    if len(rows) <= unknowns:
        raise ValueError(
            f"too few rows: {len(rows):,} can be used, for {unknowns:,} parameters and initial "
            "states"
        )
    return rows


def _estimate(solution: InstrumentalStep, method: str = "iv") -> BatchEstimate:
    """The solution's terms, in the order of `BatchEstimate`, and with the means put back."""
    fit = solution.prefiltered
    structure, linear, count = fit.structure, solution.linear, len(solution.linear)
    spread = sandwich(solution)
    delays = (
        structure.delays[: fit.free_delays] if isinstance(structure, ContinuousStructure) else ()
    )
    first, order = int(structure.intercept), structure.order
    parameters = np.concatenate([linear[:first], solution.a, linear[first:], delays])
    # How the parameters change with the solution's terms.
    change = np.zeros((len(parameters), len(solution.terms)))
    change[np.r_[:first, first + order : count + order], np.arange(count)] = 1
    end = count + len(fit.directions)
    change[first : first + order, count:end] = fit.directions.T
    change[count + order :, end:] = np.eye(len(delays), len(solution.terms) - end)
    if (origin := fit.record.origin) is not None:
        unit, weights = structure.static
        levels = np.concatenate([origin[0] * weights, -np.repeat(origin[1:], structure.nb)])
        parameters[0] += unit * origin[0] + levels @ parameters[1 : count + order]
        change[0] += levels @ change[1 : count + order]
    spread.undetermined[: fit.hides_constant] = False
    undetermined = (abs(change) > 1e-12) @ spread.undetermined
    findings = []
    if spread.independent_rows < _FEW_INDEPENDENT and fit.cost > exact_cost(fit.given):
        findings.append(
            Finding(
                "wandering",
                "the errors wander so slowly that the record holds only about "
                f"{max(spread.independent_rows, 1):.0f} independent ones, so the standard errors "
                "are rough, and may be too small",
            )
        )
    covariance = change @ spread.covariance @ change.T
    if fit.hides_constant:  # the constant drifts, so it has no standard error
        covariance[0] = covariance[:, 0] = np.nan
    return BatchEstimate(
        structure, method, fit.given, parameters, covariance, undetermined, findings
    )
