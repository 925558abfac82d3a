"""What a run would give without rounding, solved at once in float64, and how sure that is.

Numbers in brackets are the thesis's equations; docs/theory.md has them.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from estimators.simulation import companion
from estimators.tapp.words import Floats
from nova.tapp.accuracy import column_norms, solve
from nova.tapp.colour import colour
from nova.tapp.plan import Plan
from nova.tapp.prior import Prior, Residuals

# Shares of a state's size: the last place of six digits, and what float64 makes of a zero.
_SIX_DIGITS = 1e-5
_FLOAT64_NOISE = 1e-12
_NO_TRADE = 1e-4  # a smaller share in a mixture of columns that cancels is rounding


@dataclass(frozen=True, eq=False)
class Solution:
    a: Floats
    p: Floats  # what the package's P would be (98)
    spread: Floats  # the covariance of one column of A, if the stages' variances are right
    residuals: Residuals
    variance_given: bool
    colour: Floats | None = None  # what coloured residuals add to the spread, for each column

    @cached_property
    def noise_ratios(self) -> Floats:
        """For each state, the variance of its residuals over the variance that was used."""
        squares, freedom = self.residuals
        return squares / freedom if freedom > 0.5 else np.full_like(squares, np.nan)

    @property
    def _noise(self) -> Floats:
        return np.ones(self.a.shape[1]) if self.variance_given else self.noise_ratios

    @property
    def _spreads(self) -> list[Floats]:
        if self.colour is None:
            return [self.spread] * self.a.shape[1]
        return list(self.spread + self.colour)

    @property
    def standard_errors(self) -> Floats:
        """Of each element of A."""
        with np.errstate(all="ignore"):
            variances = np.column_stack([np.diag(each) for each in self._spreads])
            return np.sqrt(variances) * np.sqrt(self._noise)

    @property
    def covariance(self) -> Floats:
        """The sum of the covariances of A's columns: R times P for a given variance (106)."""
        with np.errstate(all="ignore"):
            if self.colour is None:
                return self.spread * float(self._noise.sum())
            return np.asarray(np.sum(self.covariances, axis=0))

    @property
    def covariances(self) -> list[Floats]:
        """Of each column of A."""
        with np.errstate(all="ignore"):
            return [each * noise for each, noise in zip(self._spreads, self._noise, strict=True)]

    def by_residuals(self) -> "Solution":
        """With standard errors that rest on the residuals alone."""
        return replace(self, variance_given=False)


def solve_directly(plan: Plan, unused: int = 0) -> Solution:
    """The run's own problem: the same stages, weights and prior."""
    problem = _problem(plan, plan.request.prior, unused, plan.settings.minimum_norm)
    return _coloured(plan, problem.solve(plan.variance_given))


def least_squares(plan: Plan) -> Solution:
    """On all the stages, without a prior. Its P has no meaning unless they determine A."""
    return _coloured(plan, _problem(plan, None, 0, False).solve(plan.variance_given))


def _coloured(plan: Plan, solution: Solution) -> Solution:
    if not plan.samples.structure.sections:
        return solution
    with np.errstate(all="ignore"):  # what float64 cannot hold adds nothing
        given = solution.a, solution.p, solution.spread, plan.settings.forgetting
        return replace(solution, colour=colour(plan.samples, *given))


def solve_the_rest(plan: Plan, a: Floats, held: tuple[int, ...]) -> Solution:
    """With some rows of `a` held as they are, as the square-root package holds undetermined ones.

    They have no standard errors, and nor has any row that they could be traded for.
    """
    problem, s = _problem(plan, plan.request.prior, 0, False), len(a)
    directions = np.eye(s)  # in which A moves with each of the engine's rows
    directions[-1] -= plan.in_h(plan.centre)
    free, fixed = np.delete(directions, held, axis=1), directions[:, held]
    change = np.block([[free, -a], [np.zeros((a.shape[1], free.shape[1])), np.eye(a.shape[1])]])
    part = problem.changed(change, free.shape[1]).solve(plan.variance_given)
    h = problem.rows[:, :s]
    trades = np.abs(fixed - free @ solve(np.hstack([h @ free, h @ fixed]), free.shape[1]))
    trades *= column_norms(h)[:, None]
    unknown = (trades > _NO_TRADE * trades.max(axis=0)).any(axis=1)
    unknown[list(held)] = True
    p, spread = (
        np.where(unknown | unknown[:, None], np.nan, free @ matrix @ free.T)
        for matrix in (part.p, part.spread)
    )
    return _coloured(plan, replace(part, a=a + free @ part.a, p=p, spread=spread))


@dataclass(frozen=True, eq=False)
class _WeightedRows:
    """Weighted rows [h z], with `s` columns of h."""

    s: int
    rows: Floats
    fitted: Floats  # those whose residuals measure the noise
    noise_rows: Floats | None  # of H'W S W H, if the weights W are not the inverse of S (104)
    stages: float  # with forgetting, the sum of their weights
    cost: float = 1.0  # of each parameter, in degrees of freedom: sum w^2 / sum w
    earlier_squares: Floats | float = 0.0

    def changed(self, change: Floats, s: int) -> "_WeightedRows":
        noise_rows = None if self.noise_rows is None else self.noise_rows @ change
        rows, fitted = self.rows @ change, self.fitted @ change
        return replace(self, s=s, rows=rows, fitted=fitted, noise_rows=noise_rows)

    def solve(self, variance_given: bool) -> Solution:
        s, h = self.s, self.rows[:, : self.s]
        a, norms = solve(self.rows, s), column_norms(h)
        with np.errstate(all="ignore"):  # what float64 cannot hold is reported as unknown
            _, strengths, mixtures = np.linalg.svd(h / norms, full_matrices=False)
            root = mixtures / strengths[:, None] / norms
            p = spread = root.T @ root
            if self.noise_rows is not None:
                root = self.noise_rows[:, :s] @ root.T @ root
                spread = root.T @ root
            squares = ((self.fitted[:, s:] - self.fitted[:, :s] @ a) ** 2).sum(axis=0)
        residuals = Residuals(squares + self.earlier_squares, self.stages - s * self.cost)
        return Solution(a, p, spread, residuals, variance_given)


def _problem(plan: Plan, prior: Prior | None, unused: int, minimum_norm: bool) -> _WeightedRows:
    samples, forgetting = plan.samples, plan.settings.forgetting
    s, end, weight = samples.s, samples.stages, 1 / math.sqrt(plan.settings.variance)
    data = weight * samples.folded(unused, end, forgetting)
    if minimum_norm and weight != 1:  # that start gives its own stages a variance of 1
        start, rest = samples.folded(unused, unused + s), weight * samples.folded(unused + s, end)
        noise_rows = np.vstack([start / weight, rest])
        return _WeightedRows(s, np.vstack([start, rest]), data, noise_rows, end - unused)
    left = forgetting**end  # of the prior's weight
    prior_rows = prior.rows() * math.sqrt(left) if prior else data[:0]
    problem = _WeightedRows(s, np.vstack([data, prior_rows]), data, None, end - unused)
    if forgetting != 1:
        twice_weighted = weight * samples.folded(0, end, forgetting**2)
        problem = replace(
            problem,
            noise_rows=np.vstack([twice_weighted, prior_rows * math.sqrt(left)]),
            stages=(1 - left) / (1 - forgetting),
            cost=(1 + left) / (1 + forgetting),
        )
    if prior and prior.earlier:
        squares, freedom = prior.earlier
        problem = replace(
            problem,
            fitted=problem.rows,
            stages=problem.stages + left * (freedom + s),
            earlier_squares=left * squares,
        )
    return problem


def weighted_norms(plan: Plan) -> Floats:
    """Of each column of the rows [h z], weighted as the residuals are."""
    samples, settings = plan.samples, plan.settings
    rows = samples.folded(0, samples.stages, settings.forgetting)
    return column_norms(rows / math.sqrt(settings.variance))


def well_determined(plan: Plan, solution: Solution) -> NDArray[np.bool_]:
    """The parameters that are three standard errors from zero, or five if their effect is tiny.

    Without noise the residuals are the rounding of the file's digits, which is not random, and
    a true zero can stand many standard errors from zero. So if the residuals are no more than
    that, a parameter counts as zero whose effect is about as small. But a slow plant adds a small
    effect up: so it must be that small even then, or be below six digits.
    """
    samples, sizes = plan.samples, weighted_norms(plan)[plan.samples.s :]
    unexplained = np.sqrt(solution.residuals.sum_of_squares) / sizes
    rounding = np.where(unexplained < samples.last_places, 3 * unexplained, 0)
    past = np.nan_to_num(solution.a[samples.past]).reshape(-1, samples.r, samples.r)
    decay = 1 - np.abs(np.linalg.eigvals(companion(past.swapaxes(1, 2)))).max()
    zero = np.maximum(np.clip(rounding, _FLOAT64_NOISE, _SIX_DIGITS), rounding * decay)
    with np.errstate(all="ignore"):
        # What the residuals would gain without it, as a share of the state.
        effects = np.abs(solution.a) / np.sqrt(np.diag(solution.p))[:, None] / sizes
    # Rounding always moves a tiny parameter, so chance must be ruled out more firmly there.
    bar = np.where(effects > _SIX_DIGITS, 3, 5)
    significant = np.abs(solution.a) > bar * solution.by_residuals().standard_errors
    return np.asarray(significant & (effects > zero))


def moved_parameters(plan: Plan, a: Floats, reference: Solution) -> NDArray[np.bool_]:
    """Those that the data determine well, and that are off by over 1% and one standard error."""
    judged = well_determined(plan, reference)
    if plan.request.prior:  # it pulls a true zero away from zero, so ask the samples alone
        plain = least_squares(plan)
        agrees = np.abs(plain.a - reference.a) < np.abs(reference.a) / 2
        judged &= well_determined(plan, plain) if plan.determined else agrees
    errors = np.fmin(reference.standard_errors, reference.by_residuals().standard_errors)
    judged &= np.abs(a - reference.a) > np.maximum(0.01 * np.abs(reference.a), errors)
    return judged
