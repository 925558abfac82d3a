"""What is to be said against a fitted equation. The verdict follows from it, as for any model."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import Array
from estimators.equation.algebra import in_order, named
from estimators.equation.angles import phases
from estimators.equation.optimum import MOST_FINENESS, Optimum, deviations
from estimators.equation.structure import Structure
from estimators.equation.uncertainty import Spread
from estimators.findings import Finding, Severity
from estimators.scores import rms
from estimators.transfer.checking.response import (
    MISSED_SHARE,
    MOST_INPUTS,
    NO_EFFECT,
    explains_more,
    missed_response,
)
from estimators.transfer.checking.review import failed_validation, poor_fit, ruling_spikes
from estimators.transfer.record import Measurements
from estimators.transfer.simulation_error import EXACT

_SIGNIFICANT = 4.0  # standard deviations
_LEAST_SHARE = 1e-4  # of an input: a smaller error does not show in four digits
_UNEQUAL = 10.0  # times: by chance, five errors are so much larger than five others once in 20,000
_WIDER = 1.5  # times: errors for coloured noise that are so much wider are worth a word


def loose(optimum: Optimum, spread: Spread, errors: Array, times: float) -> NDArray[np.bool_]:
    """The unknowns whose error is so many `times` their value, though they matter to the fit.

    An offset near zero has a large relative error too, but within it nothing changes.
    """
    matters = errors * spread.effects > optimum.objective.size * times
    return np.asarray((errors > times * abs(optimum.estimate.theta)) & matters)


def of_the_estimate(
    optimum: Optimum, spread: Spread, errors: Array, undetermined: NDArray[np.bool_]
) -> Iterator[Finding]:
    objective, theta = optimum.objective, optimum.estimate.theta
    names = np.array(optimum.simulator.structure.names, str)
    if undetermined.any():
        text = (
            f"the data do not determine {', '.join(names[undetermined])}: other values fit as well"
        )
        yield Finding("undetermined", text, "fix one of them, or record a richer experiment")
    elif (uncertain := loose(optimum, spread, errors, 0.5)).any():
        text = f"the data hardly determine {', '.join(names[uncertain])}"
        yield Finding("uncertain", f"{text}, so the standard errors are rough")
    if spread.freedom < 1:
        yield Finding("undetermined", "no row is left over, so nothing tests the equation")
    if not optimum.estimate.converged:
        seconds = objective.deadline.seconds
        limit = f"its limit of {seconds:g} s" if objective.deadline.passed() else "its last step"
        yield Finding("unsettled", f"the fit had not settled at {limit}", "give guesses or bounds")
    elif not optimum.is_confirmed:
        text = "the search came to this fit only once, so it may have missed a better one"
        yield Finding("search", text, "give guesses or bounds")
    distances = abs(theta - objective.limits).min(axis=0)
    delays = {each.delay.name for each in optimum.simulator.structure.drives if each.delay}
    at_bound = objective.free & (distances < 1e-3 * errors)
    at_bound &= ~(np.isin(names, [*delays]) & (abs(theta) < errors))
    if at_bound.any():
        text = f"a bound holds {', '.join(names[at_bound])}, so the standard errors do not apply"
        yield Finding("bound", text)
    for other in optimum.others if not undetermined.any() else ():
        apart = abs(abs(other.theta) - abs(theta)) > 2 * errors + 0.1 * abs(theta)
        if (apart := apart & ~phases(optimum.simulator.structure)).any():
            pairs = zip(names[apart], other.theta[apart], strict=True)
            text = "the data are fitted as well with " + ", ".join(
                f"{x} = {y:.4g}" for x, y in pairs
            )
            # To exchange two terms of one form changes nothing but their names.
            is_exchange = np.allclose(np.sort(abs(other.theta)), np.sort(abs(theta)), 0.05, 0)
            severity = Severity.NOTE if is_exchange else Severity.WARNING
            yield Finding("twin", text, "a guess or a bound chooses", severity=severity)
            break


def of_the_inputs(optimum: Optimum, errors: Array) -> Iterator[Finding]:
    """A cubic spline through a sine of w radians a sample loses about w⁴/720 of it."""
    simulator, structure = optimum.simulator, optimum.simulator.structure
    least = np.min(errors / abs(optimum.estimate.theta), initial=np.inf)
    for name in simulator.series.varying(structure.inputs) if structure.is_differential else ():
        values = simulator.series.columns[name]
        share = rms(np.diff(values, 4)) / values.std() / 720
        if name not in simulator.held and share > max(_SIGNIFICANT * least, _LEAST_SHARE):
            text = (
                f"{name} has so few samples in a cycle that its course between them is uncertain "
                f"by about {100 * share:.1g} %, which the standard errors leave out"
            )
            yield Finding("sampling", text, severity=Severity.NOTE)


def of_the_colour(errors: Array, coloured: Array) -> Iterator[Finding]:
    """For a formula, whose standard errors take the rows to be independent."""
    with np.errstate(all="ignore"):
        ratio = np.nan_to_num(np.sqrt(np.diag(coloured)) / errors).max(initial=0)
    if ratio > _WIDER:
        text = (
            "neighbouring rows have like errors; if the rows are a series in time, the standard "
            f"errors are up to {ratio:.1f} times too small"
        )
        yield Finding("coloured-residuals", text, severity=Severity.NOTE)


def of_the_names(structure: Structure) -> Iterator[Finding]:
    used = structure.columns.values()
    unused = {x.casefold(): x for x in structure.available if x not in used}
    for name in (*structure.names, *structure.computed):
        if column := unused.get(name.casefold()):
            text = f"letter case counts, so {name} is not taken for the column {column}"
            yield Finding("case", text, severity=Severity.NOTE)
    powers = [x for x in in_order([*structure.predicted, *structure.rates]) if x.operation == "^"]
    if "e" in structure.names and any(each.operands[0] is named("e") for each in powers):
        yield Finding("e", "e is taken for an unknown", "for Euler's number write exp(...)")


def of_the_simulation(optimum: Optimum) -> Iterator[Finding]:
    structure = optimum.simulator.structure
    if not optimum.is_refined:
        text = (
            "the equation follows short stretches of the record, but is too unstable or chaotic to "
            "follow it all; the estimate is that of Kopysov's filter or of one step ahead, with no "
            "standard errors"
        )
        yield Finding("unstable", text, severity=Severity.FAULT)
    elif not all(optimum.scores):
        text = "the simulation runs away where the record does not"
        yield Finding("unstable", text, severity=Severity.FAULT)
    elif not optimum.is_integrated:
        yield stiff()
    else:
        if _has_no_effect(optimum):
            yield NO_EFFECT
        for index, name in enumerate(structure.outputs):
            place = name if len(structure.outputs) > 1 else ""
            yield from (replace(each, place=place) for each in _of_output(optimum, index))


def stiff() -> Finding:
    text = (
        f"the equation is stiff: {MOST_FINENESS} steps from one sample to the next, or as many as "
        "the time allows, do not follow it"
    )
    remedy = "write its quickest state as settled, without a derivative"
    return Finding("stiff", text, remedy, severity=Severity.FAULT)


def of_the_validation(own: Optimum, fresh: Optimum) -> Iterator[Finding]:
    names = own.simulator.structure.outputs
    for name, before, after in zip(names, own.scores, fresh.scores, strict=True):
        for finding in failed_validation(before, after) if before else ():
            yield replace(finding, place=name if len(names) > 1 else "")


def _of_output(optimum: Optimum, index: int) -> Iterator[Finding]:
    simulator, known = optimum.simulator, optimum.objective.known[index]
    structure, series, score = simulator.structure, simulator.series, optimum.scores[index]
    measured, simulated = simulator.measured[known, index], optimum.simulated[known, index]
    errors, rows = measured - simulated, simulator.rows[known]
    assert score is not None
    if rms(errors) <= EXACT * measured.std():
        return
    yield from poor_fit(score, "simulated" if structure.states else "regression")
    inputs = series.varying(structure.inputs)
    if structure.states:
        yield from ruling_spikes(measured, errors)
    if structure.states and 0 < len(inputs) <= MOST_INPUTS:
        breaks = np.diff(simulator.span_of_row[known], prepend=0) > 0
        u = np.column_stack([series.columns[name][rows] for name in inputs])
        record = Measurements.of(measured, u, breaks)
        yield from missed_response(errors, simulated, record, [0] * len(inputs), inputs)
        return
    if not structure.states and _grow_with(errors, simulated):
        text = "the errors grow with the output, so the standard errors do not hold"
        yield Finding("relative-errors", text, "to fit relative errors, take the log of both sides")
    orders = [np.argsort(series.columns[name][rows], kind="stable") for name in inputs]
    # The covariance of neighbours is the variance of the part that is no noise (Rice, 1984).
    shared = max(errors[x][1:] @ errors[x][:-1] for x in [*orders, np.arange(len(rows))])
    is_sure = shared > _SIGNIFICANT / 2 * (errors @ errors) / math.sqrt(len(errors))
    if is_sure and math.sqrt(shared / len(errors)) > MISSED_SHARE * simulated.std():
        text = "the errors follow a pattern that is large beside what the equation explains"
        yield Finding("missed-response", text, "it may lack a term, or need a guess")


def _grow_with(errors: Array, values: Array) -> bool:
    """By the test of Goldfeld and Quandt (JASA 60, 1965), on the outer thirds of the rows."""
    small, _, large = np.array_split(errors[np.argsort(abs(values), kind="stable")], 3)
    return len(large) >= 5 and rms(large) > _UNEQUAL * rms(small) > 0


def _has_no_effect(optimum: Optimum) -> bool:
    """Whether it explains as much with steady inputs, by its initial states alone."""
    objective, simulator = optimum.objective, optimum.simulator
    series = simulator.series
    if not (simulator.structure.states and (inputs := series.varying(simulator.structure.inputs))):
        return False
    means = {name: np.full(len(series), series.columns[name].mean()) for name in inputs}
    steady = objective.on(
        simulator.changed(series=replace(series, columns={**series.columns, **means}))
    )
    alone = steady.with_unknowns(optimum.estimate.theta)
    without = Optimum(alone, alone.descended(optimum.estimate, 5, 1e-3)).errors
    freedom = len(objective.target) - objective.bounds.shape[1]
    for index, known in enumerate(objective.known):
        others = deviations(
            np.column_stack([simulator.measured[known, index], without[known, index]])
        )
        if freedom < 2 or explains_more(
            optimum.errors[known, index], min(others.T, key=rms), freedom
        ):
            return False
    return True
