"""What a run would give without rounding, solved at once in float64, and how sure that is.

Numbers in brackets are the thesis's equations; docs/theory.md has them.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from estimators.tapp.words import Floats
from nova.tapp.accuracy import column_norms, solve
from nova.tapp.plan import Plan
from nova.tapp.prior import Residuals

_WELL_DETERMINED = 5  # standard errors from zero
# Shares of a state's size: the last place of six digits, and what float64 makes of a zero.
_SIX_DIGITS = 1e-5
_FLOAT64_NOISE = 1e-12


@dataclass(frozen=True, eq=False)
class Solution:
    a: Floats
    p: Floats  # what the package's P would be (98)
    spread: Floats  # the covariance of one column of A, if the stages' variances are right
    residuals: Residuals
    variance_given: bool

    @cached_property
    def noise_ratios(self) -> Floats:
        """For each state, the variance of its residuals over the variance that was used."""
        squares, freedom = self.residuals
        return squares / freedom if freedom > 0.5 else np.full_like(squares, np.nan)

    @property
    def _noise(self) -> Floats:
        return np.ones(self.a.shape[1]) if self.variance_given else self.noise_ratios

    @property
    def standard_errors(self) -> Floats:
        """Of each element of A."""
        return np.outer(np.sqrt(np.diag(self.spread)), np.sqrt(self._noise))

    @property
    def covariance(self) -> Floats:
        """The sum of the covariances of A's columns: R times P for a given variance (106)."""
        with np.errstate(all="ignore"):
            return self.spread * float(self._noise.sum())

    def by_residuals(self) -> "Solution":
        """With standard errors that rest on the residuals alone."""
        return replace(self, variance_given=False)


def solve_directly(plan: Plan, unused: int = 0) -> Solution:
    """The run's own problem: the same stages, weights and prior."""
    samples, prior = plan.samples, plan.request.prior
    s, end, weight = samples.s, samples.stages, 1 / math.sqrt(plan.settings.variance)
    data = weight * samples.folded(unused, end)
    rows, fitted, noise_rows, earlier = data, data, None, None
    if prior:
        rows, earlier = np.vstack([data, prior.rows()]), prior.earlier
        fitted = rows if earlier else data
    elif weight != 1:  # the minimum-norm start gives its own stages a variance of 1
        start, rest = samples.folded(unused, unused + s), weight * samples.folded(unused + s, end)
        rows, noise_rows = np.vstack([start, rest]), np.vstack([start / weight, rest])
    solution = _solution(rows, fitted, s, end - unused - s, plan.variance_given, noise_rows)
    if earlier is None:
        return solution
    squares, freedom = solution.residuals
    both = Residuals(squares + earlier.sum_of_squares, freedom + earlier.degrees_of_freedom + s)
    return replace(solution, residuals=both)


def least_squares(plan: Plan) -> Solution:
    """On all the stages, without a prior. The samples must determine A."""
    samples = plan.samples
    rows = samples.folded(0, samples.stages) / math.sqrt(plan.settings.variance)
    return _solution(rows, rows, samples.s, samples.stages - samples.s, plan.variance_given)


def _solution(
    rows: Floats,
    fitted: Floats,
    s: int,
    freedom: float,
    variance_given: bool,
    noise_rows: Floats | None = None,
) -> Solution:
    """`rows` are the weighted [h z], and `fitted` those whose residuals measure the noise.

    If the weights W are not the inverse variances, `noise_rows` are those of H'W S W H (104).
    """
    a, norms = solve(rows, s), column_norms(rows[:, :s])
    with np.errstate(all="ignore"):  # what float64 cannot hold is reported as unknown
        _, strengths, mixtures = np.linalg.svd(rows[:, :s] / norms, full_matrices=False)
        root = mixtures / strengths[:, None] / norms
        p = spread = root.T @ root
        if noise_rows is not None:
            root = noise_rows[:, :s] @ root.T @ root
            spread = root.T @ root
        squares = ((fitted[:, s:] - fitted[:, :s] @ a) ** 2).sum(axis=0)
    return Solution(a, p, spread, Residuals(squares, freedom), variance_given)


def well_determined(plan: Plan, solution: Solution) -> NDArray[np.bool_]:
    """The parameters that the data tell from zero.

    Without noise the residuals are the rounding of the file's digits, which is not random, and
    a true zero can stand many standard errors from zero. So if the residuals are no more than
    that, a parameter counts as zero whose effect is about as small, and below six digits.
    """
    samples = plan.samples
    rows = samples.folded(0, samples.stages) / math.sqrt(plan.settings.variance)
    sizes = column_norms(rows[:, samples.s :])
    unexplained = np.sqrt(solution.residuals.sum_of_squares) / sizes
    rounding = np.where(unexplained < samples.last_places, 3 * unexplained, 0)
    with np.errstate(all="ignore"):
        # What the residuals would gain without it, as a share of the state.
        effects = np.abs(solution.a) / np.sqrt(np.diag(solution.p))[:, None] / sizes
    significant = np.abs(solution.a) > _WELL_DETERMINED * solution.by_residuals().standard_errors
    return np.asarray(significant & (effects > np.clip(rounding, _FLOAT64_NOISE, _SIX_DIGITS)))


def moved_parameters(plan: Plan, a: Floats, reference: Solution) -> NDArray[np.bool_]:
    """Those that the data determine well, and that are off by over 1% and one standard error."""
    judged = well_determined(plan, reference)
    if plan.request.prior and plan.determined:  # a prior pulls a true zero away from zero
        judged &= well_determined(plan, least_squares(plan))
    errors = np.fmin(reference.standard_errors, reference.by_residuals().standard_errors)
    judged &= np.abs(a - reference.a) > np.maximum(0.01 * np.abs(reference.a), errors)
    return judged
