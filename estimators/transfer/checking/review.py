"""Whether a fitted model can be believed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from estimators.arrays import Array
from estimators.findings import Finding, Severity
from estimators.scores import Score, percent_fit, rms
from estimators.sensitivity import column_sizes
from estimators.transfer.estimating.refinement import best_start
from estimators.transfer.model import Mode, TransferFunction
from estimators.transfer.record import Measurements
from estimators.transfer.residuals import MOST_ROWS, ResidualTests, check_residuals
from estimators.transfer.result import Simulated, TransferFit, with_findings
from estimators.transfer.simulation_error import EXACT
from estimators.transfer.structures import DiscreteStructure, Structure

_POOR_FIT = 20.0  # per cent
MUCH_BETTER = 10.0  # points of fit
_TRIAL_ROWS = 5_000
NOTABLE_BIAS = 0.03  # of a gain: below it, a typical standard error is as large
SPIKE = 10.0  # times the size that four values in five stay within


def compare(model: TransferFunction, record: Measurements, method: str) -> Simulated:
    """The residuals that are tested are those that the method takes to be white."""
    structure, rows = model.structure, record.rows
    simulated = np.full(len(record.output), np.nan)
    simulated[record.rows] = model.response(record)
    errors = record.y - simulated[record.rows]
    percent, error = percent_fit(record.y, simulated[record.rows]), rms(errors)
    if record.high_pass:
        errors = model.simulation_errors(record)
    # An unstable model has no simulation to speak of.
    if not model.continuous and (method in ("ls", "la", "iv-la") or not model.stable):
        record = record.equations(structure.history)
        errors = model.equation_errors(record)
    exact = bool(len(record)) and rms(errors) <= EXACT * rms(record.y - record.y.mean())
    effects = [np.sign(b.sum()) for b in model.b]
    usable = not exact and np.isfinite(errors).all()
    tests = check_residuals(errors, record, first_lags(structure), effects) if usable else None
    return Simulated(rows, simulated, percent, error, tests, exact)


def first_lags(structure: Structure) -> list[int]:
    """At which each input first shows in the output."""
    if isinstance(structure, DiscreteStructure):
        return list(structure.nk)
    return [int(delay) + 1 for delay in structure.delays]


def reviewed(
    model: TransferFunction,
    record: Measurements,
    method: str,
    errors: Array,
    correlation: Array | None,
    undetermined: tuple[int, ...],
    names: Sequence[str],
    *,
    instrumented: bool = False,
    gain_errors: Array | None = None,
) -> TransferFit:
    """`errors` are the standard errors, those of any free dead times last. `names` are inputs'."""
    count = len(model.parameters)
    estimation = compare(model, record, method)
    if gain_errors is None:
        gain_errors = np.full(len(names), np.inf)
        if correlation is not None and model.stable:
            gain_errors = _gain_errors(model, errors[:count], correlation[:count, :count])
    found = list(_excitation(model, record, names))
    if undetermined:
        # The parameters of a high order can trade with each other, and leave the response alone.
        kind = "redundant" if names and np.isfinite(gain_errors).all() else "undetermined"
        found.append(Finding(kind, "the data do not determine every parameter"))
    if not model.stable:
        found.append(Finding("unstable", "the fitted model is unstable"))
    tests = estimation.residuals
    if tests and any(tests.feedback) and not instrumented:
        found.append(_feedback(model, method, tests, names))
    elif names and not instrumented:
        found += _better_fits(model, record, method, estimation)
    if method in ("oe", "iv") and record.lost is not None:
        found += _lost_inputs(record, record.lost, names)
    if method not in ("la", "iv-la") and not estimation.exact:
        found += ruling_spikes(record.y, record.y - estimation.simulated[record.rows])
    explained = any(each.kind in ("offset", "bias", "excitation") for each in found)
    if names and model.stable and not explained:
        found += _weak_evidence(model, record, gain_errors, names)
        if method != "la" and not instrumented and not record.high_pass:
            found += poor_fit(estimation)
    rows = len(record if method in ("oe", "iv") else record.equations(model.structure.history))
    fit = TransferFit(
        model.structure,
        model.parameters,
        model.period,
        method=method,
        rows=rows,
        standard_errors=errors[:count],
        undetermined=undetermined,
        gain_errors=gain_errors,
        dead_time_errors=errors[count:],
        estimation=estimation,
        doubts={},
        high_pass=record.high_pass,
        covariance=_covariance(errors[:count], correlation),
    )
    return with_findings(fit, found)


def poor_fit(estimation: Simulated | Score, name: str = "simulated") -> Iterator[Finding]:
    if estimation.percent < _POOR_FIT:
        fit = f"{estimation.percent:z.0f} %"
        yield Finding("poor", f"the model explains little of the output: its {name} fit is {fit}")


def _feedback(
    model: TransferFunction, method: str, tests: ResidualTests, names: Sequence[str]
) -> Finding:
    which = " and ".join(name for name, fed in zip(names, tests.feedback, strict=True) if fed)
    effect = "biases this method"
    if method in ("ls", "la") and not model.continuous:
        effect = "biases this method unless its residuals are white"
        effect += ", as they seem to be" if tests.white else ", and they are not"
    seem = "seems" if sum(tests.feedback) == 1 else "seem"
    return Finding(
        "feedback", f"{which} {seem} to react to the output, as in a closed loop, which {effect}"
    )


def can_score(structure: Structure, record: Measurements) -> bool:
    """Whether it has twice as many rows as its initial states and a level would take up."""
    return len(record) >= 2 * (structure.order * record.experiments + 1)


def on_fresh_data(model: TransferFunction, record: Measurements, method: str) -> Simulated:
    """Rows that depend on inputs from before the record are left out."""
    high_pass = model.high_pass if isinstance(model, TransferFit) else None
    record = replace(record, high_pass=high_pass).skipping(model.structure.unknown_rows)
    if not can_score(model.structure, record):
        raise ValueError(f"too few rows to validate on: {len(record):,} can be used")
    return compare(model, record, method)


def validated(fit: TransferFit, record: Measurements) -> TransferFit:
    fresh, own = on_fresh_data(fit, record, fit.method), fit.estimation
    failed = () if only_drifts(fit, fresh) else failed_validation(own, fresh)
    return with_findings(replace(fit, validation=fresh), [*fit.findings, *failed])


def only_drifts(fit: TransferFit | None, fresh: Simulated | None) -> bool:
    """Whether a filtered model's errors on fresh data owe nothing to the inputs, however large."""
    return bool(fit and fit.high_pass and fresh and fresh.residuals and fresh.residuals.independent)


def failed_validation(own: Simulated | Score, fresh: Simulated | Score | None) -> Iterator[Finding]:
    """The fit alone does not tell: it is low wherever the output hardly moves."""
    fresh = fresh or Score(-math.inf, math.inf, math.inf, 0)  # it ran away
    enough = max(own.percent - 2 * MUCH_BETTER, _POOR_FIT)
    if fresh.rms_error <= 1.5 * own.rms_error or fresh.percent >= enough:
        return
    score = f"fits {fresh.percent:z.0f} % of" if fresh.percent > -1000 else "is far from"
    yield Finding(
        "validation",
        f"the model fails validation: it {score} the fresh data, against "
        f"{own.percent:z.0f} % of those that it was estimated from",
        severity=Severity.FAULT,
    )


def is_level_only(own: Simulated | Score | None, fresh: Simulated | Score | None) -> bool:
    """Whether a validation passes with a low fit, because the output hardly moves in its rows."""
    if not (own and fresh) or any(failed_validation(own, fresh)):
        return False
    return not fresh.percent >= _POOR_FIT and own.percent >= _POOR_FIT


def too_slow(modes: Sequence[Mode], duration: float) -> Iterator[Finding]:
    if any(duration < mode.time_constant < math.inf for mode in modes):
        yield Finding(
            "slow",
            "the slowest time constant is longer than the record, so it and the gain are "
            "extrapolations, and their standard errors are rough",
        )


def _covariance(errors: Array, correlation: Array | None) -> Array:
    count, known = len(errors), np.where(np.isfinite(errors), errors, np.nan)
    if correlation is None:
        correlation = np.where(np.eye(count), 1.0, np.nan)
    return np.asarray(correlation[:count, :count] * np.outer(known, known))


def _gain_errors(model: TransferFunction, errors: Array, correlation: Array) -> Array:
    """By the gains' slopes. What an unknown error does not touch stays known."""
    slopes = model.gain_slopes()
    changes = np.where(slopes != 0, slopes * errors[:, None], 0)
    known = np.isfinite(changes).all(axis=0)
    changes[:, ~known] = 0
    sizes = abs(changes).max(axis=0, initial=1e-300)
    spread = np.einsum("ik,ij,jk->k", changes / sizes, correlation, changes / sizes)
    return np.where(known, sizes * np.sqrt(abs(spread)), np.inf)


def _excitation(
    model: TransferFunction, record: Measurements, names: Sequence[str]
) -> Iterator[Finding]:
    """An input must be persistently exciting of an order that matches the model's (Ljung, 13.2)."""
    if not np.ptp(record.y):
        yield Finding(
            "excitation", "the output never changes, so the record says nothing of the plant"
        )
        return
    part = record.excerpt(_TRIAL_ROWS)
    for index, name in enumerate(names):
        if not model.structure.nb[index]:
            continue
        if not np.ptp(record.inputs[index]):
            yield Finding(
                "excitation",
                f"{name} never changes, so its gain cannot be told from an offset of the output",
            )
            return
        needed = min(model.structure.order + model.structure.nb[index], 20)
        # Lags far apart tell frequencies apart, however fast the sampling.
        lags = np.unique(np.geomspace(1, max(part.longest / 4, 1), 3 * needed).astype(int)) - 1
        later = part.skipping(int(lags[-1]))
        if len(lags) < needed or np.mean(np.diff(part.inputs[index]) == 0) > 0.2:
            continue  # steps hold every frequency
        terms = np.array([later.delayed(index, int(lag)) for lag in lags])
        terms = (terms - terms.mean(axis=1, keepdims=True)) / abs(terms).max(initial=1e-300)
        sizes = np.linalg.svd(terms / column_sizes(terms.T)[:, None], compute_uv=False)
        if (found := int((sizes > 1e-4 * sizes[0]).sum())) < needed:
            yield Finding(
                "excitation",
                f"{name} holds too few frequencies for this model: they can settle "
                f"{found} of its {needed} coefficients, and the rest hang on noise and the start",
            )


def _better_fits(
    model: TransferFunction, record: Measurements, method: str, own: Simulated
) -> Iterator[Finding]:
    """Whether a constant, or the output error in place of least squares, would fit far better."""
    structure = replace(model.structure, integrator=False)
    if own.exact or method in ("oe", "la") or structure.order > 6 or len(model.parameters) > 30:
        return
    if method == "iv" and structure.intercept:
        return
    part = record.excerpt(_TRIAL_ROWS)
    if len(part) < 4 * (len(model.parameters) + structure.order * part.experiments):
        return
    scale = abs(np.vstack([part.output, part.inputs])).max(axis=1, keepdims=True, initial=1e-300)
    scaled = replace(part, output=part.output / scale[0], inputs=part.inputs / scale[1:])

    def best_fit(intercept: bool) -> float:
        fit = best_start(replace(structure, intercept=intercept), scaled).minimised(1e-3, 5)
        return percent_fit(scaled.y, scaled.y - fit.errors)

    percent = percent_fit(part.y, model.response(part))
    if not percent < 100 - MUCH_BETTER / 2:
        return
    plain = best_fit(structure.intercept)
    if not structure.intercept:
        offset = best_fit(True)
        if offset > plain + MUCH_BETTER or 100 - offset < (100 - plain) / 2:
            yield Finding(
                "offset",
                "the signals do not rest at zero together:",
                f"with a constant, the simulated fit can reach {offset:z.0f} %",
            )
            return
    if method == "ls" and plain > percent + MUCH_BETTER:
        yield Finding(
            "bias",
            "least squares is biased by noise on the output, or by what the model lacks: "
            f"by output error, the same model simulates at {plain:z.0f} %",
        )


def _lost_inputs(
    record: Measurements, lost: NDArray[np.bool_], names: Sequence[str]
) -> Iterator[Finding]:
    """An input's error in the gaps lowers the gain by about its share of the input's variance.

    That is the bias of errors in variables (Fuller, Measurement Error Models, 1.1). The error is
    judged by that of a straight line across each sample that was measured.
    """
    rows = record.equations(2).rows
    for name, u in zip(names, record.inputs, strict=True):
        if not (len(rows) and np.ptp(u)):
            continue
        misses = u[rows - 1] - (u[rows] + u[rows - 2]) / 2
        if (share := lost.mean() * (rms(misses) / rms(u - u.mean())) ** 2) > NOTABLE_BIAS:
            yield Finding(
                "lost-input",
                f"{name} jumps too much to be known where samples are lost, which may lower its "
                f"gain by {min(share, 1):.0%}",
            )


def ruling_spikes(y: Array, errors: Array) -> Iterator[Finding]:
    """Whether a few samples, far from their neighbours and from the model, rule the estimate."""
    y, errors = y[:MOST_ROWS], errors[:MOST_ROWS] / abs(errors).max(initial=1e-300)
    if len(y) < 30 or not np.isfinite(errors).all():
        return
    jumps = abs(y - np.median(sliding_window_view(np.pad(y, 2, "reflect"), 5), axis=1))
    errors = errors - np.median(errors)
    spikes = (jumps > SPIKE * np.quantile(abs(np.diff(y)), 0.8)) & (
        abs(errors) > SPIKE * np.quantile(abs(errors), 0.8)
    )
    if 2 * errors[spikes] @ errors[spikes] <= errors @ errors:
        return
    yield Finding(
        "spikes",
        f"spikes in {spikes.sum():,} of the output's samples make up most of the error, "
        "and distort the estimate",
    )


def _gains_beneath_drift(
    model: TransferFunction, record: Measurements, loose: bool
) -> Array | None:
    """None unless a zero all but cancels an integrator. `loose` slopes cannot be told from zero."""
    if not model.integrating or min(model.structure.nb) < 2:
        return None
    # B and A are both zero at rest, so the gain is the ratio of their slopes there.
    gains = np.array([np.arange(len(b)) @ b for b in model.b]) / (np.arange(len(model.a)) @ model.a)
    integrated = abs(model.gains) * record.longest * (model.period or 1)
    return gains if loose or (integrated < abs(gains) / 4).all() else None


def _weak_evidence(
    model: TransferFunction, record: Measurements, gain_errors: Array, names: Sequence[str]
) -> Iterator[Finding]:
    loose = [
        name
        for name, gain, error in zip(names, model.gains, gain_errors, strict=True)
        if abs(gain) / 2 < error < math.inf
    ]
    if slow := [*too_slow(model.modes, record.longest * (model.period or 1))]:
        yield from slow
    elif (gains := _gains_beneath_drift(model, record, len(loose) == len(names))) is not None:
        yield Finding(
            "drift",
            "the integrator only follows a drift of the output, which the inputs hardly cause; "
            "apart from that, the gain is "
            + " and ".join(
                f"{gain:.3g} from {name}" for gain, name in zip(gains, names, strict=True)
            ),
        )
    elif loose:
        yield Finding("gain", f"the gain from {' and '.join(loose)} cannot be told from zero")
