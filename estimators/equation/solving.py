"""From no guess to the estimate: a start, and then least squares on the whole simulation."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NoReturn

import numpy as np

from estimators.arrays import Array
from estimators.equation import regression
from estimators.equation.angles import phases
from estimators.equation.objective import Deadline, Iterate, Objective
from estimators.equation.optimum import (
    EVALUATIONS,
    MOST_FINENESS,
    Optimum,
    deviations,
    fine_enough,
    refined,
    reweighted,
    weights_of,
    with_other_hold,
)
from estimators.equation.search import Search, in_pieces, started
from estimators.equation.series import TimeSeries
from estimators.equation.simulator import Simulator
from estimators.equation.sizes import Sizes
from estimators.equation.structure import Structure
from estimators.scores import rms
from estimators.transfer.simulation_error import EXACT

_EXCERPT_ROWS = 1200  # of the search
_LEAST_STEPS = 300  # of Runge and Kutta, over the record of the search
_REGRESSION_ROWS = 30_000
_ROUNDS = 4
_LAST_ROUND = 0.3  # of the time: no round begins later
_PROBES = 32  # draws
_MISLED = 0.5  # of the outputs' variance: a guess that leaves more is tried against the search
_SAME_COST = 2e-3
_GOOD_START = 0.05  # of the outputs' variance: a start that leaves less is not searched beyond


def solve(
    structure: Structure,
    series: TimeSeries,
    guess: Array,
    limits: Array,
    *,
    hold: bool | None,
    weights: Array | None,
    deadline: Deadline,
) -> Optimum:
    """`guess` is NaN for an unknown that has none."""
    sizes, open_inputs = Sizes(structure), _open_inputs(structure, series)
    held = frozenset(x for x in open_inputs if (_jumps(series, x) if hold is None else hold))
    _check_derivatives(structure, series, hold)
    simulator, units = Simulator(structure, series.from_zero(structure)[0], held), sizes.units()
    first = weights_of(deviations(simulator.measured), units) if weights is None else weights
    open_inputs = open_inputs if hold is None else []
    whole = Objective(simulator, first, limits, deadline)
    if not (optimum := _first_optimum(whole, sizes, guess, open_inputs)).is_refined:
        return optimum
    optimum = refined(optimum)
    if not np.isnan(guess).all() and not optimum.estimate.cost < _MISLED * whole.size**2:
        with suppress(ValueError):
            unguessed = refined(_first_optimum(whole, sizes, np.nan * guess, open_inputs))
            optimum = min(optimum, unguessed, key=lambda each: each.estimate.cost)
    optimum = _with_holds(_with_its_twin(optimum), open_inputs)
    optimum = reweighted(optimum, units) if weights is None else optimum
    theta = optimum.estimate.theta
    turns = np.round(theta / (2 * np.pi)) * phases(structure) * np.isinf(limits).all(axis=0)
    if turns.any():
        estimate = optimum.estimate._replace(theta=theta - 2 * np.pi * turns)
        optimum = replace(optimum, estimate=estimate)
    return optimum


def _with_its_twin(optimum: Optimum) -> Optimum:
    """Another minimum of the search stands if it fits the whole record as well, or better."""
    if not optimum.others:
        return optimum
    start = _extended(optimum.others[0], optimum.simulator)
    other = refined(replace(optimum, estimate=start, others=[]))
    if other.estimate.cost * (1 + _SAME_COST) < optimum.estimate.cost:
        return other
    is_twin = other.estimate.cost < _most_cost(optimum.estimate.cost, other.objective)
    return replace(optimum, others=[other.estimate] * is_twin)


def _extended(estimate: Iterate, simulator: Simulator) -> Iterate:
    """From an excerpt to all the experiments."""
    whole = started(simulator, estimate.theta, estimate.starts[0])
    whole.starts[: len(estimate.starts)] = estimate.starts
    return whole


def _first_optimum(whole: Objective, sizes: Sizes, guess: Array, open_inputs: list[str]) -> Optimum:
    simulator, structure = whole.simulator, whole.simulator.structure
    part = whole.on(_excerpt(simulator))
    part = _with_a_short_step(Search(part, sizes, guess))
    rate = part.simulator.fineness * simulator.series.step / part.simulator.series.step
    whole = whole.on(simulator.changed(fineness=math.ceil(rate)))
    is_guessed = not np.isnan(guess[whole.free]).any()
    if is_guessed and np.isfinite(simulator.measured_starts[:, whole.free_states]).all():
        return Optimum(whole, started(simulator, np.fmax(guess, whole.limits[0])))
    # It is quicker to settle the holds on the excerpt, unless that has lost samples.
    open_inputs = open_inputs if part.simulator.series.step < 1.5 * simulator.series.step else []
    search, first, thetas = Search(part, sizes, guess), None, []
    if structure.states and np.isnan(guess).all():
        thetas = _by_regression(whole, search)
    if thetas:
        first = _with_holds(_descended(part, thetas), open_inputs)
        if (held := first.simulator.held) != simulator.held:
            whole = whole.on(whole.simulator.changed(held=held))
            thetas = _by_regression(whole, search)
            first = _descended(first.objective, thetas)
        if beyond := _beyond_simulation(whole, first.objective, thetas, first.estimate):
            return beyond
    if not (first and _is_good(first.estimate, first.objective)):
        search = Search(first.objective if first else part, sizes, guess)
        first = _with_holds(_searched(search, first), open_inputs)
    whole = whole.on(whole.simulator.changed(held=first.simulator.held))
    return replace(first, objective=whole, estimate=_extended(first.estimate, simulator))


def _with_a_short_step(search: Search) -> Objective:
    """A given rate may be too quick for the step, so that nearly every draw runs away."""
    objective, draws = search.objective, [*zip(*search.draws(_PROBES), strict=True)]
    simulator = objective.simulator
    while simulator.structure.is_differential and simulator.fineness <= MOST_FINENESS:
        finer = objective.on(simulator)
        costs = [finer.scored(started(simulator, *each)).cost for each in draws]
        if np.isfinite(costs).sum() > _PROBES / 8:
            return finer
        if objective.deadline.passed(_LAST_ROUND / 2):
            break
        simulator = simulator.changed(fineness=2 * simulator.fineness)
    return objective


def _by_regression(whole: Objective, search: Search) -> list[Array]:
    simulator = whole.simulator
    if len(simulator.series) > _REGRESSION_ROWS:
        simulator = simulator.changed(series=simulator.series.excerpt(_REGRESSION_ROWS))
    return [*regression.estimates(simulator, search.draws()[0], whole.limits)]


def _descended(objective: Objective, thetas: list[Array]) -> Optimum:
    """From the one that simulates best; or from each, where a switch can stop a descent short."""
    starts = [
        objective.with_unknowns(theta).descended(started(objective.simulator, theta), 5, 1e-3)
        for theta in thetas
    ]
    starts.sort(key=lambda each: each.cost)
    tried = starts if objective.simulator.structure.switches else starts[:1]
    ends = [objective.descended(each, EVALUATIONS, 1e-5) for each in tried]
    return Optimum(objective, min(ends, key=lambda each: each.cost), starts[0].theta)


def _with_holds(optimum: Optimum, open_inputs: list[str]) -> Optimum:
    for name in open_inputs:
        optimum = with_other_hold(optimum, name)
    return optimum


def _searched(search: Search, first: Optimum | None) -> Optimum:
    """Rounds of fresh draws take turns with rounds that vary the best, until that stands."""
    objective, found = search.objective, [first.estimate] if first else []
    for number in range(_ROUNDS):
        before = next(iter(_as_good(found, objective)), None)
        found += search.round(before if number % 2 else None)
        good = _as_good(found, objective)
        if number:
            stands = any(each is before for each in good)
        else:  # a simulation is dear, so it gets no further round if it fits well
            stands = bool(good and objective.free_states.size) and _is_good(good[0], objective)
        if (stands and len(good) > 1) or objective.deadline.passed(_LAST_ROUND):
            break
    if not good:
        _refuse(objective, search)
    # Of mirror images, the one with the fewest minus signs is the one that was meant.
    own = ~phases(objective.simulator.structure)
    best, *others = sorted(good, key=lambda each: (each.theta[own] < 0).sum())
    others = [x for x in others if not np.allclose(abs(x.theta[own]), abs(best.theta[own]), 0.1, 0)]
    start = first.start if first else None
    return Optimum(objective, best, start, others, is_confirmed=len(good) > 1)


def _refuse(objective: Objective, search: Search) -> NoReturn:
    """No draw had a value in every row."""
    simulator, tried = objective.simulator, "all the values of the unknowns that were tried"
    draws = (started(simulator, *each) for each in zip(*search.draws(100), strict=True))
    runs = [simulator.run(*each[:2]) for each in draws]
    best = max(runs, key=lambda values: np.isfinite(values).sum())
    remedy = "; it may be stiff, or have a wrong sign" * simulator.structure.is_differential
    simulator.check(best, f", or earlier, for {tried}{remedy}")
    raise ValueError(f"the errors are too large for {tried}")


def _excerpt(simulator: Simulator) -> Simulator:
    series, structure = simulator.series, simulator.structure
    if np.isfinite(simulator.measured).mean() < 0.5:
        pass  # an excerpt could miss what was measured
    elif structure.states:
        cycle = simulator.cycle if structure.is_differential else 0
        series = series.excerpt(_EXCERPT_ROWS, cycle, simulator.held)
    elif not structure.needs_times:
        series = series.at(np.unique(np.linspace(0, len(series) - 1, _EXCERPT_ROWS).astype(int)))
    part = simulator.changed(series=series, fineness=math.ceil(_LEAST_STEPS / len(series)))
    return part if np.isfinite(part.measured).any(axis=0).all() else simulator


def _best(objective: Objective, thetas: list[Array]) -> Iterate:
    tried = (objective.scored(started(objective.simulator, theta)) for theta in thetas)
    return min(tried, key=lambda each: each.cost)


def _is_good(estimate: Iterate, objective: Objective) -> bool:
    return estimate.cost < _GOOD_START * objective.size**2


def _beyond_simulation(
    whole: Objective, part: Objective, thetas: list[Array], found: Iterate
) -> Optimum | None:
    """The start as it is, if it follows short pieces, but is too unstable to follow the record."""
    if _is_good(whole.scored(started(whole.simulator, found.theta)), whole):
        return None
    pieces = in_pieces(part)
    if not _is_good(best := _best(pieces, thetas), pieces):
        return None
    estimate = started(whole.simulator, best.theta)
    simulator, is_integrated = fine_enough(
        pieces.simulator, best, whole.deadline, pieces.simulator.measured
    )
    whole = whole.on(whole.simulator.changed(fineness=simulator.fineness))
    own, moved = (whole.simulator.run(best.theta * (1 + x), estimate.starts) for x in (0, EXACT))
    with np.errstate(all="ignore"):
        is_calm = rms(((own - moved)[:, : len(whole.weights)] * whole.weights).ravel()) < 1e-2
    if is_calm or not is_integrated or _is_good(whole.descended(estimate, 20, 1e-3), whole):
        return None
    return Optimum(whole, whole.scored(estimate), best.theta, is_refined=False)


def _most_cost(least: float, objective: Objective) -> float:
    """Of a fit that counts as equally good."""
    return least * (1 + _SAME_COST) + (EXACT * objective.size) ** 2


def _as_good(found: list[Iterate], objective: Objective) -> list[Iterate]:
    most = _most_cost(min((each.cost for each in found), default=math.inf), objective)
    return sorted((each for each in found if each.cost < most), key=lambda each: each.cost)


def _open_inputs(structure: Structure, series: TimeSeries) -> list[str]:
    """Those that may be held between their samples or not."""
    moving = {x.name for x in structure.drives if structure.is_differential or x.delay}
    smooth = {x.name for x in structure.drives if x.order}
    return [name for name in series.varying(structure.inputs) if name in moving - smooth]


def _check_derivatives(structure: Structure, series: TimeSeries, hold: bool | None) -> None:
    for name in series.varying(each.name for each in structure.drives if each.order):
        rests = np.mean(np.diff(series.columns[name]) == 0) > 0.5
        if hold or (hold is None and rests and _jumps(series, name)):
            raise ValueError(
                f"{name} moves in steps, so {name}' has no value. Write the equation with a hidden "
                "state, as tau*x' + x = u; y = K*(x + Tz*x') is for tau*y' + y = K*(u + Tz*u')"
            )


def _jumps(series: TimeSeries, name: str) -> bool:
    """Jumps give second differences more power than first ones, and a smooth signal far less."""
    steps = [np.diff(series.columns[name][rows]) for rows in series.experiments]
    return rms(np.concatenate([*map(np.diff, steps)])) > rms(np.concatenate(steps))
