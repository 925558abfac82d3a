"""Least absolute values on a whole table: the true optimum, and the paper's reweighting."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators import common
from estimators.arrays import Array, as_array, as_count, as_number, as_positive
from estimators.factor import Factor
from estimators.findings import Finding

Indexes = NDArray[np.intp]
_ARTIFICIAL = -1


@dataclass(frozen=True)
class AbsoluteFit:
    estimate: Array
    standard_errors: Array  # for independent errors of one distribution; infinite where unknown
    undetermined: tuple[int, ...]
    cost: float  # Σ weight · |z − hᵀθ|
    iterations: int


def least_absolute(h: ArrayLike, z: ArrayLike, *, weights: ArrayLike | None = None) -> AbsoluteFit:
    """The θ that minimises Σ weight · |z − hᵀθ|, by the simplex method.

    >>> least_absolute([[1], [1], [1]], [1, 2, 1000]).estimate
    array([2.])
    """
    problem = _Problem(h, z, weights)
    estimate = np.zeros(problem.h.shape[1])
    basis = np.full(problem.triangle.rank, _ARTIFICIAL)
    iterations = 0
    # The second pass works on residuals, so that an offset in z cannot blur the fit.
    for _ in range(2 if len(basis) else 0):
        residuals = problem.residuals(estimate)
        iterations += _descend(problem.q, _without_ties(residuals), basis)
        estimate += problem.to_parameters(np.linalg.solve(problem.q[basis], residuals[basis]))
    return problem.fit(estimate, iterations)


def tied_rows(h: Array, z: Array, fit: AbsoluteFit) -> list[Finding]:
    """Whether the optimum passes through far more rows than it must, but not through all."""
    sizes = np.abs(z - h @ fit.estimate)
    on_fit = sizes <= 1e-6 * sizes.mean()
    if sizes.max() <= 1e-9 * np.abs(z).max() or on_fit.sum() - h.shape[1] < max(0.3 * len(z), 3):
        return []
    text = (
        f"{on_fit.sum():,} of {len(z):,} rows lie exactly on the fit, and the rest count as "
        "outliers. If the output moves in the steps of a coarse sensor, those steps defeat least "
        "absolute values and this model is wrong:"
    )
    return [Finding("ties", text, "use least squares, or output error")]


def reweighted_absolute(
    h: ArrayLike,
    z: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    floor: float | None = None,
    tolerance: float = 1e-8,
    max_iterations: int = 1000,
) -> AbsoluteFit:
    """Kozłowski and Kowalczuk's (28) to (31): least squares, weighted by 1 / |last residual|.

    It stops when the cost falls by less than the share `tolerance`, which is near the optimum
    but not on it. Residuals count as at least `floor`, by default 1e-6 of their median size.
    """
    floor = None if floor is None else as_number("floor", floor, above=0)
    tolerance = as_number("tolerance", tolerance, above=0)
    max_iterations = as_count("max_iterations", max_iterations)
    problem = _Problem(h, z, weights)
    estimate = problem.least_squares
    residuals = problem.residuals(estimate)
    iterations = 0
    while iterations < max_iterations and residuals.any() and problem.q.shape[1]:
        iterations += 1
        sizes = np.abs(residuals)
        least = 1e-6 * np.median(sizes[sizes > 0]) if floor is None else floor * problem.weights
        roots = np.maximum(sizes, least) ** -0.5
        change = np.linalg.lstsq(problem.q * roots[:, np.newaxis], residuals * roots)[0]
        estimate = estimate + problem.to_parameters(change)
        before, residuals = np.abs(residuals).sum(), problem.residuals(estimate)
        if abs(before - np.abs(residuals).sum()) < tolerance * before:
            break
    return problem.fit(estimate, iterations)


class _Problem:
    """The weighted rows, and `q`, an orthonormal basis of their columns, in which to search."""

    def __init__(self, h: ArrayLike, z: ArrayLike, weights: ArrayLike | None) -> None:
        self.h = as_array("h", h, ("N", "parameters"))
        count = as_count("the number of rows", len(self.h))
        common.column_count("the number of parameters", self.h.shape[1])
        self.z = as_array("z", z, (count,))
        self.weights = np.ones(count)
        if weights is not None:
            self.weights = as_positive("weights", weights, (count,))
            with np.errstate(over="ignore"):
                self.h, self.z = self.h * self.weights[:, np.newaxis], self.z * self.weights
        common.check_range("h", self.h)
        common.check_range("z", self.z)
        factor = Factor(self.h.shape[1], 1)
        unused = np.empty((count, 1))
        factor.run(self.h, self.z[:, np.newaxis], np.empty(0), 1.0, unused, np.empty((0, 0)))
        self.least_squares = factor.estimate()[:, 0]
        self.triangle = factor.triangle()
        self._null = self.triangle.null_basis()
        self._columns = np.flatnonzero(self.triangle.independent)
        self._ceilings = self.triangle.ceiling[self._columns]
        self.q, self._r = np.linalg.qr(self.h[:, self._columns] / self._ceilings)
        if (np.abs(np.diag(self._r)) <= 1e-14 * self.triangle.norms[self._columns]).any():
            row = np.argmax((np.abs(self.h[:, self._columns]) / self._ceilings).sum(axis=1))
            raise ValueError(f"h[{row}] is so much larger than the other rows that it hides them")

    def residuals(self, estimate: Array) -> Array:
        return self.z - self.h @ estimate

    def to_parameters(self, coordinates: Array) -> Array:
        parameters = np.zeros(self.h.shape[1])
        parameters[self._columns] = np.linalg.solve(self._r, coordinates) / self._ceilings
        return parameters - (self._null @ parameters) @ self._null

    def fit(self, estimate: Array, iterations: int) -> AbsoluteFit:
        residuals = self.residuals(estimate)
        # The rows that the fit passes through say nothing of the noise.
        free = residuals[np.argsort(np.abs(residuals))[self.triangle.rank :]]
        return AbsoluteFit(
            estimate,
            self.triangle.standard_errors(np.array([_median_noise(free)]))[:, 0],
            self.triangle.undetermined,
            float(np.abs(residuals).sum()),
            iterations,
        )


def _median_noise(residuals: Array) -> float:
    """1 / (2 f), with f the errors' density at their median: it is to LA what σ is to LS."""
    if len(residuals) < 2:
        return np.inf
    half_width = min(0.45, len(residuals) ** (-1 / 3))
    low, high = np.quantile(residuals, [0.5 - half_width, 0.5 + half_width])
    # Where most rows lie exactly on the fit and others do not, the errors have no density.
    if high - low < 1e-6 * np.abs(residuals).mean():
        return np.inf
    return float((high - low) / (4 * half_width))


def _without_ties(z: Array) -> Array:
    """z, with a tiny fixed jitter: where many rows lie on one plane, the descent would stall."""
    sizes = np.abs(z)
    usual = np.median(sizes[sizes > 0]) if sizes.any() else 1.0
    return z + 1e-10 * (sizes + usual) * np.random.default_rng(0).uniform(-1, 1, len(z))


def _descend(q: Array, z: Array, basis: Indexes) -> int:
    """Exchange the rows of `basis`, through which the fit passes, until no edge leads down.

    An artificial member holds one coordinate at zero, and costs nothing to release.
    Returns the number of exchanges.
    """
    visited: set[bytes] = set()
    while (key := basis.tobytes()) not in visited:  # only rounding could lead back
        visited.add(key)
        real = basis != _ARTIFICIAL
        edges = np.linalg.inv(np.where(real[:, np.newaxis], q[basis], np.eye(len(basis))))
        residuals = z - q @ (edges @ np.where(real, z[basis], 0))
        residuals[basis[real]] = 0
        pull = np.sign(residuals) @ q @ edges
        gain = np.abs(pull) - real
        if real.all() and gain.max() <= 1e-9:
            break
        steepness = gain / np.linalg.norm(edges, axis=0)
        leaving = np.argmax(steepness if real.all() else np.where(real, -np.inf, steepness))
        # Along the edge, the cost's slope rises at each row whose residual changes sign.
        rates = q @ (edges[:, leaving] * np.copysign(1, pull[leaving]))
        ahead = np.flatnonzero((np.sign(residuals) * rates) > 1e-12)
        if not len(ahead):  # the rows that matter are on the fit already, to within rounding
            ahead = np.argmax(np.abs(rates), keepdims=True)
        with np.errstate(over="ignore"):
            ahead = ahead[np.argsort(residuals[ahead] / rates[ahead])]
        bottom = np.searchsorted(np.cumsum(2 * np.abs(rates[ahead])), gain[leaving])
        basis[leaving] = ahead[min(int(bottom), len(ahead) - 1)]
    return len(visited) - 1
