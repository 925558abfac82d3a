"""Whether the samples bear out what the estimate and its standard errors assume.

They assume inputs that move freely, a model through zero, white noise, and any variance that was
given. Each test is of least squares on the samples alone: the Nova and a prior have no part in it.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from estimators.findings import Finding
from estimators.tapp.kernel import MAX_ORDER
from estimators.tapp.supply import Stages
from estimators.tapp.words import Floats
from nova.tapp.accuracy import TOLERANCE, solve
from nova.tapp.plan import Plan
from nova.tapp.samples import Samples
from nova.tapp.solution import Solution, least_squares, weighted_norms

Mask = NDArray[np.bool_]  # over the columns of a sample, or over its states

_SIGNIFICANT = 4.5  # standard deviations: by chance, 3 times in a million
_NOTABLE_SHARE = 0.02  # of the residuals' variance
_NOTABLE_RATIO = 2  # of two variances
_NOTABLE_BIAS = 0.01  # of a time constant
_STEADY = 1e-6  # a spread below this share of a column's size is rounding
_QUIET = 0.05  # of a column's spread over the whole record
_OWN_MOVEMENT = 0.01  # of the same


def check_assumptions(plan: Plan) -> list[Finding]:
    """What the samples contradict, with what to do about it."""
    if not plan.determined:
        return []
    samples, solution, rows = plan.samples, least_squares(plan), _wide_rows(plan)
    with np.errstate(all="ignore"):  # what float64 cannot hold fails every test
        noisy = ~_only_harmless_digits(plan, solution)
        inputs = plan, solution, rows
        if samples.structure.sections:  # a filter makes all columns move alike
            arx = replace(samples.structure, sections=())
            raw = replace(plan, samples=Samples(samples.record, constant=arx.constant, arx=arx))
            inputs = raw, least_squares(raw), _wide_rows(raw)
        found = [*_poor_inputs(*inputs, noisy), *_missing_terms(plan, rows, noisy)]
        if plan.variance_given and solution.residuals.degrees_of_freedom >= 1:
            found += _contradicted_variance(samples, solution, noisy)
    return found


def _wide_rows(plan: Plan) -> Floats:
    samples = plan.samples
    wide = _with_the_stage_before(samples)
    return samples.fold(wide, 2 * samples.s + 1, plan.settings.forgetting)


def _poor_inputs(plan: Plan, solution: Solution, rows: Floats, noisy: Mask) -> Iterator[Finding]:
    """Those that have stopped moving, or move only with the other columns."""
    samples, s, spreads = plan.samples, plan.samples.s, plan.samples.measure.spreads
    channels = samples.origins[:s]
    names = [samples.channels[channel] for channel in channels]
    moves = spreads > _STEADY * samples.measure.sizes
    inputs = np.isin(np.arange(s), np.arange(s)[samples.inputs])
    ones = rows[:, s : s + 1]
    recent = np.sqrt(_fit(ones, rows[:, :s])[1]) / np.linalg.norm(ones)
    quiet = moves & (inputs if inputs.any() else True) & (recent < _QUIET * spreads)
    if plan.settings.forgetting != 1 and quiet.any() and noisy.any():
        yield Finding(
            "quiet-input",
            "the samples that --forgetting leaves have almost no movement in "
            f"{_listed(names, quiet)}, so the estimate may describe only noise:",
            "forget more slowly, or end the record before the quiet stretch",
        )
        return
    # The share of each column that the others do not explain is 1 / sqrt(P[i,i] h[i]'h[i]).
    # An input's own lags may well explain each other, so P is taken for the sum of their terms.
    p = np.array([solution.p[np.ix_(channels == i, channels == i)].sum() for i in channels])
    own = samples.measure.sizes / np.sqrt(p) / weighted_norms(plan)[:s]
    if (found := moves & inputs & (own < _OWN_MOVEMENT * spreads)).any():
        yield Finding(
            "feedback",
            f"the other columns explain over {1 - _OWN_MOVEMENT:.0%} of the movement of "
            f"{_listed(names, found)}, as under feedback, so their effects can hardly be told "
            "apart:",
            "move each input freely, or leave it out",
        )


def _only_harmless_digits(plan: Plan, solution: Solution) -> Mask:
    """The states whose residuals are the rounding of the file, and too small to bias Phi.

    That rounding is a noisy sensor, which lowers Phi[i,i] by up to P[i,i] times its sum of squares.
    """
    samples, squares = plan.samples, solution.residuals.sum_of_squares
    r = samples.r
    own = np.tile(np.eye(r), (samples.structure.na, 1))  # each state's past in its own equation
    decay = np.maximum(np.abs(1 - (own * solution.a[samples.past]).sum(axis=0)), 1 / samples.stages)
    harmless = np.diag(solution.p)[samples.past] @ own * squares < _NOTABLE_BIAS * decay
    last_places = samples.last_places * weighted_norms(plan)[samples.s :]
    return np.asarray(harmless & (np.sqrt(squares) < last_places))


def _missing_terms(plan: Plan, rows: Floats, noisy: Mask) -> Iterator[Finding]:
    """Would a constant explain the residuals? Would the sample before h, as well as that?"""
    samples, forgetting = plan.samples, plan.settings.forgetting
    s, stages = samples.s, samples.stages - samples.experiments
    if forgetting != 1:
        stages = int((1 - forgetting ** max(stages, 0)) / (1 - forgetting))
    stages, z = int(stages / samples.structure.memory), rows[:, 2 * s + 1 :]
    (a, plain), (a_with_offset, offset), (_, lagged) = (
        _fit(rows[:, :used], z) for used in (s, s + 1, 2 * s + 1)
    )
    found = noisy & _explains(plain, offset, 1, stages - s - 1)
    if found.any() and samples.measure.deviation(a, a_with_offset[:s]) > TOLERANCE:
        remedy = "add --constant" if s < MAX_ORDER else "subtract the operating point from the data"
        yield Finding(
            "offset",
            f"the samples of {_listed(samples.states, found)} call for a constant term: unless the "
            "plant rests at zero, Phi and Delta are wrong without one",
            remedy,
        )
        noisy = noisy & (offset > samples.last_places**2 * (z**2).sum(axis=0))
    if samples.structure.sections:  # the standard errors allow for the colour that it gives
        return
    notable = noisy & (lagged < (1 - _NOTABLE_SHARE) * offset)
    if (found := notable & _explains(offset, lagged, s, stages - 2 * s - 1)).any():
        share = (1 - lagged[found] / offset[found]).max()
        yield Finding(
            "coloured-residuals",
            f"the residuals of {_listed(samples.states, found)} are not white: the sample before "
            f"explains {'up to ' * int(found.sum() > 1)}{share:.0%} of their variance, so the "
            "standard errors do not hold and the estimate may be biased",
            "add --prefilter against a noisy sensor, or try other orders"
            if samples.arx
            else "`nova fit` allows for the usual causes: a noisy sensor, a delay or a missing "
            "state",
        )


def _contradicted_variance(samples: Samples, solution: Solution, noisy: Mask) -> Iterator[Finding]:
    (squares, freedom), memory = solution.residuals, samples.structure.memory
    ratios, scores = solution.noise_ratios, _normal_score(squares / memory, freedom / memory)
    above = (scores > _SIGNIFICANT) & (ratios > _NOTABLE_RATIO)
    below = (scores < -_SIGNIFICANT) & (ratios < 1 / _NOTABLE_RATIO) & noisy
    for found, errors in (above, "small"), (below, "large"):
        if found.any():
            listed = " and ".join(f"{ratio:.2g}" for ratio in ratios[found])
            yield Finding(
                "wrong-variance",
                f"the residuals of {_listed(samples.states, found)} have {listed} times the "
                f"variance given, so the standard errors are too {errors}:",
                "correct the variance or the model",
            )


def _with_the_stage_before(samples: Samples) -> Iterator[Stages]:
    """h, a one and the h before. An experiment then begins at its second stage."""
    last, last_end = np.zeros((1, samples.s)), -1
    for h, z, variances, ends in samples.between(0, samples.stages):
        if len(h):
            wide = np.column_stack([h, np.ones(len(h)), np.vstack([last, h[:-1]])])
            follows = np.diff(ends, prepend=last_end) == 1
            last, last_end = h[-1:], ends[-1]
            yield Stages(wide[follows], z[follows], variances[follows], ends[follows])


def _fit(h: Floats, z: Floats) -> tuple[Floats, Floats]:
    """A, and the sum of squared residuals for each column of z."""
    a = solve(np.hstack([h, z]), h.shape[1])
    return a, ((z - h @ a) ** 2).sum(axis=0)


def _explains(before: Floats, after: Floats, added: int, freedom: int) -> Mask:
    """The likelihood-ratio test of `added` more regressors, from the two sums of squares."""
    return _normal_score(max(freedom, 0) * np.log(before / after), added) > _SIGNIFICANT


def _normal_score(chi_square: Floats, freedom: float) -> Floats:
    """Wilson and Hilferty (1931): the cube root of chi-square over its mean is nearly normal."""
    variance = 2 / (9 * freedom)
    return np.asarray((np.cbrt(chi_square / freedom) - 1 + variance) / math.sqrt(variance))


def _listed(names: Sequence[str], columns: Mask) -> str:
    return " and ".join(map(repr, dict.fromkeys(compress(names, columns))))
