"""`fit_equation`: an equation and arrays, to a judged model."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from estimators.arrays import Array, as_number, as_positive
from estimators.equation import review
from estimators.equation.model import EquationModel, followed, model_of
from estimators.equation.objective import MAX_SECONDS, Deadline
from estimators.equation.optimum import Optimum
from estimators.equation.series import TIME_NAME, TimeSeries, names_of, series_of
from estimators.equation.solving import solve
from estimators.equation.structure import Structure
from estimators.equation.syntax import parse
from estimators.equation.tracking import EstimatePath, Tracker
from estimators.equation.uncertainty import Spread
from estimators.findings import Finding
from estimators.period import Period
from estimators.transfer.record import estimation_rows
from estimators.verdict import judgement

Bounds = Mapping[str, tuple[float | None, float | None]]
_OPEN = 2.0  # times its value: with so large an error an unknown counts as undetermined


@dataclass(frozen=True, kw_only=True)
class EquationOptions:
    guess: Mapping[str, float] = field(default_factory=dict)
    bounds: Bounds = field(default_factory=dict)
    hold: bool | None = None
    weights: Sequence[float] | None = None
    recursive: bool = False
    forgetting: float = 1.0
    seconds: float = MAX_SECONDS


@dataclass(frozen=True, eq=False, repr=False)
class EquationFit:
    model: EquationModel
    standard_errors: Array  # infinite where one is not known
    undetermined: tuple[str, ...]
    findings: tuple[Finding, ...]
    _own: Optimum
    _fresh: Optimum | None = None
    path: EstimatePath | None = None

    def __repr__(self) -> str:
        return f"<EquationFit: {self.verdict}, {self.model!r}>"

    @property
    def names(self) -> tuple[str, ...]:
        return self.model.names

    @property
    def parameters(self) -> Array:
        return self.model.parameters

    @property
    def start(self) -> Array | None:
        return self._own.start

    @property
    def verdict(self) -> str:
        return judgement(self.findings).verdict

    @property
    def reason(self) -> str:
        return judgement(self.findings).reason

    @property
    def fit(self) -> dict[str, float]:
        return self._percents(self._own)

    @property
    def validation(self) -> dict[str, float] | None:
        return self._percents(self._fresh) if self._fresh else None

    def _percents(self, optimum: Optimum) -> dict[str, float]:
        pairs = zip(self.model.outputs, optimum.scores, strict=True)
        return {name: score.percent if score else -math.inf for name, score in pairs}


def optima_of(fit: EquationFit) -> tuple[Optimum, Optimum | None]:
    """On the rows that it was estimated from, and on any fresh ones."""
    return fit._own, fit._fresh


def fit_equation(
    equation: str,
    data: Any,
    *,
    time: Any = None,
    period: float | None = None,
    breaks: Sequence[int] = (),
    outputs: Sequence[str] | None = None,
    guess: Mapping[str, float] | None = None,
    bounds: Bounds | None = None,
    fixed: Mapping[str, float] | None = None,
    hold: bool | None = None,
    weights: Sequence[float] | None = None,
    validate: Any = None,
    recursive: bool = False,
    forgetting: float = 1.0,
    seconds: float = MAX_SECONDS,
) -> EquationFit:
    """Fit the unknowns of a formula, or of differential or difference equations, with no guess.

    `data` is a DataFrame or a mapping of names to arrays, or a list of these with one for each
    experiment. `time` is a column's name or an array; by default it is a column `t` or `time`.
    `validate` is a fraction of the rows, or more data. docs/equations.md has the rest.

    >>> t = np.linspace(0, 5, 30)
    >>> fit_equation("tau*y' + y = c", {"t": t, "y": 3 - np.exp(-t / 2)}).parameters.round(4)
    array([2., 3.])
    """
    if isinstance(outputs, str):
        outputs = [outputs]
    constants = {name: as_number(f"fixed[{name!r}]", x) for name, x in (fixed or {}).items()}
    structure = Structure(parse(equation), names_of(data), outputs, constants)
    series, fresh = series_of(structure, data, time, period, breaks), None
    if isinstance(validate, float):
        share = as_number("validate", validate, above=0, at_most=1)
        series, fresh = series.split(estimation_rows(len(series), share))
    elif validate is not None:
        fresh = series_of(structure, validate, time if isinstance(time, str) else None, period)
    options = EquationOptions(
        guess=guess or {},
        bounds=bounds or {},
        hold=hold,
        weights=weights,
        recursive=recursive,
        forgetting=forgetting,
        seconds=seconds,
    )
    step = Period(series.step) if structure.needs_times else None
    return fit_series(structure, series, fresh, step, options)


def fit_series(
    structure: Structure,
    series: TimeSeries,
    fresh: TimeSeries | None,
    period: Period | None,
    options: EquationOptions,
    advance: Callable[[int], None] = lambda _seconds: None,
) -> EquationFit:
    guess, limits = _guess_and_limits(structure, options)
    forgetting = as_number("forgetting", options.forgetting, above=0, at_most=1)
    if (is_tracked := options.recursive or forgetting < 1) and not structure.is_differential:
        raise ValueError("only a differential equation can be tracked along the record")
    weights = None
    if options.weights is not None:
        weights = as_positive("weights", options.weights, (len(structure.outputs),))
    deadline = Deadline(as_number("seconds", options.seconds, above=0), advance)
    with np.errstate(all="ignore"):
        given = structure, series, guess, limits
        optimum = solve(*given, hold=options.hold, weights=weights, deadline=deadline)
        if not optimum.is_refined:
            unknown = np.full((len(guess),) * 2, np.nan)
            return judged(model_of(optimum, unknown, period), optimum, fresh)
        _check_value(optimum)
        spread = Spread(optimum)
        # Rows are a series in time if the equation speaks of time. A formula's are independent.
        is_timed = structure.kind != "static" or structure.needs_times
        is_timed |= any(map(TIME_NAME.fullmatch, structure.columns.values()))
        covariance = spread.covariance(coloured=is_timed)
        errors = _standard_errors(covariance)
        is_loose = review.loose(optimum, spread, errors, _OPEN) & (spread.freedom > 0)
        is_open = ~spread.determined | is_loose
        findings = [*review.of_the_estimate(optimum, spread, errors, is_open)]
        findings += review.of_the_inputs(optimum, errors)
        if not is_timed:
            findings += review.of_the_colour(errors, spread.covariance(coloured=True))
        fit = judged(model_of(optimum, covariance, period), optimum, fresh, findings)
        fit = replace(fit, undetermined=tuple(np.array(structure.names, str)[is_open].tolist()))
        if not is_tracked:
            return fit
        path = Tracker(optimum, spread, forgetting).path(Deadline(deadline.seconds, advance))
        return replace(fit, path=path, findings=fit.findings + path.findings)


def judged(
    model: EquationModel, own: Optimum, fresh: TimeSeries | None, findings: Sequence[Finding] = ()
) -> EquationFit:
    """With the checks of its simulation, whatever method gave the unknowns."""
    with np.errstate(all="ignore"):
        other = None if fresh is None else followed(model, fresh)
        found = [*findings, *review.of_the_simulation(own)]
        found += review.of_the_validation(own, other) if other else ()
    found += review.of_the_names(own.simulator.structure)
    return EquationFit(model, _standard_errors(model.covariance), (), tuple(found), own, other)


def _standard_errors(covariance: Array) -> Array:
    return np.asarray(np.nan_to_num(np.sqrt(abs(np.diag(covariance))), nan=np.inf))


def _check_value(optimum: Optimum) -> None:
    if optimum.estimate.cost < math.inf:
        return
    if not optimum.is_integrated:
        raise ValueError(str(review.stiff()))
    simulator = optimum.simulator
    pairs = zip(simulator.structure.names, optimum.estimate.theta, strict=True)
    values = ", ".join(f"{name} = {value:.4g}" for name, value in pairs) or "no unknown"
    simulator.check(optimum.simulated, f", from a start with {values}")
    raise ValueError("the errors are too large to be squared; use other units")


def _guess_and_limits(structure: Structure, options: EquationOptions) -> tuple[Array, Array]:
    names = structure.names
    for name in {*options.guess, *options.bounds} - {*names}:
        raise ValueError(f"{name} is no unknown; those are {', '.join(names) or 'none'}")
    delays = {each.delay for each in structure.drives}
    guess, limits = np.full(len(names), np.nan), np.empty((2, len(names)))
    for k, (name, node) in enumerate(zip(names, structure.unknowns, strict=True)):
        pair = options.bounds.get(name, (None, None))
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise ValueError(f"the bounds of {name} must be a pair, with None for no bound")
        for side, (given, none) in enumerate(zip(pair, (-np.inf, np.inf), strict=True)):
            limits[side, k] = none if given in (None, none) else as_number("a bound", given or 0)
        low, high = limits[:, k] = limits[:, k].clip(0 if node in delays else -np.inf)
        if not low < high:
            raise ValueError(f"the lower bound of {name} must be below the upper one")
        if name in options.guess:
            guess[k] = as_number(f"the guess of {name}", options.guess[name])
            if not low <= guess[k] <= high:
                raise ValueError(f"the guess of {name} must be from {low:g} to {high:g}")
    return guess, limits
