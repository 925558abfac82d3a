"""Non-linear least squares that behaves alike in any units."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from estimators.arrays import Array
from estimators.sensitivity import CENTRAL_STEP, column_sizes, determined_columns
from estimators.systems.element import DomainError, Transform, transformed

RANK_CUT = 1e-7  # well above the error of the differences
_EFFECT = 1e-2  # a parameter's scale is one that moves the outputs by at least this share
_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class Fit:
    parameters: Array
    cost: float  # the criterion that was minimised
    determined: NDArray[np.bool_]  # for each parameter, whether the data fix it
    converged: bool
    global_cost: float | None = None  # Q of the whole system, where its outputs were given
    local_costs: tuple[float, ...] = ()  # Q of each element or series, where they were given
    first_stage: Array | None = None  # of a two-stage fit: a row of parameters for each series


@dataclass(frozen=True, eq=False)
class Criterion:
    """Q(θ) = ‖predict(θ) − target‖²."""

    predict: Callable[[Array], Array]
    target: Array

    @classmethod
    def of(
        cls, name: str, model: Callable[[Array], Array], data: Array, transform: Transform | None
    ) -> "Criterion":
        if not data.size:
            raise ValueError(f"{name} has no samples")
        return cls(
            lambda theta: transformed(f"the model of {name}", model(theta), transform).ravel(),
            transformed(name, data, transform).ravel(),
        )

    @classmethod
    def sum(cls, parts: list["Criterion"], weights: Array) -> "Criterion":
        used = [(np.sqrt(w), part) for w, part in zip(weights, parts, strict=True) if w > 0]
        return cls(
            lambda theta: np.concatenate([root * part.predict(theta) for root, part in used]),
            np.concatenate([root * part.target for root, part in used]),
        )

    @property
    def size(self) -> float:
        return float(np.linalg.norm(self.target)) or 1.0

    def errors(self, theta: Array) -> Array:
        """Infinite where the model has no value."""
        try:
            if np.isfinite(theta).all():
                return self.predict(theta) - self.target
        except DomainError:
            pass
        return np.full(len(self.target), np.inf)

    def cost(self, theta: Array) -> float:
        return float(np.sum(self.errors(theta) ** 2))

    def slopes(self, theta: Array, scales: Array, bounds: Array) -> Array:
        """∂errors/∂θ times `scales`. At a bound or the domain's edge a difference is one-sided."""
        columns = []
        for k, step in enumerate(np.diag(CENTRAL_STEP * scales)):
            ends = [np.clip(theta + side * step, *bounds) for side in (-1, 1)]
            points = [(end[k], self.errors(end)) for end in ends]
            (low, below), (high, above) = (
                point if np.isfinite(point[1]).all() else (theta[k], self.errors(theta))
                for point in points
            )
            columns.append((above - below) * scales[k] / (high - low or 1.0))
        return np.array(columns).T

    def scales(self, theta: Array, bounds: Array) -> Array:
        """Each parameter's magnitude, or for one that is about zero, a change that matters."""
        here = self.errors(theta)
        scales = np.where(theta != 0, np.abs(theta), 1.0)
        for k, unit in enumerate(np.eye(len(theta))):
            scale = scales[k]
            side = 1 if bounds[1, k] - theta[k] >= theta[k] - bounds[0, k] else -1
            for _ in range(12):
                moved = self.errors(np.clip(theta + side * 1e-3 * scale * unit, *bounds))
                effect = 1e3 * float(np.linalg.norm(moved - here)) / self.size
                if effect >= _EFFECT / 2 and (theta[k] != 0 or effect <= 2 * _EFFECT):
                    scales[k] = scale if np.isfinite(effect) else scales[k]
                    break
                scale *= np.clip(_EFFECT / max(effect, 1e-300), 1e-4, 1e4)
        return scales

    def determined(self, theta: Array, bounds: Array) -> NDArray[np.bool_]:
        if not theta.size:
            return np.zeros(0, dtype=bool)
        slopes = self.slopes(theta, self.scales(theta, bounds), bounds) / self.size
        return determined_columns(normalised(slopes), RANK_CUT)


def normalised(slopes: Array) -> Array:
    """Of slopes relative to the target. A column of mere rounding is not made to look like more."""
    return np.asarray(slopes / np.maximum(column_sizes(slopes), _EFFECT))


def minimise(criterion: Criterion, guess: Array, bounds: Array) -> Fit:
    try:
        criterion.predict(guess)
    except DomainError as fault:
        raise ValueError(f"at the first guess, {fault}") from None
    theta, converged = guess.copy(), True
    # The scales suit the guess. If the answer is of another magnitude, go on from there.
    for _ in range(_ROUNDS if guess.size else 0):
        scales = criterion.scales(theta, bounds)
        before = theta
        theta, converged = descend(criterion, theta, scales, bounds)
        if np.abs((theta - before) / scales).max() < 0.5:
            break
    return Fit(theta, criterion.cost(theta), criterion.determined(theta, bounds), converged)


def descend(
    criterion: Criterion,
    start: Array,
    scales: Array,
    bounds: Array,
    evaluations: int | None = None,
    tolerance: float = 1e-15,
) -> tuple[Array, bool]:
    """A local minimum, and whether it was reached. `tolerance` is a share of the cost."""
    size = criterion.size

    # The optimiser's unknowns all start at one, which is also its first radius of trust.
    def parameters(scaled: Array) -> Array:
        return np.asarray(np.clip(start + (scaled - 1) * scales, *bounds))

    def errors(scaled: Array) -> Array:
        return criterion.errors(parameters(scaled)) / size

    def slopes(scaled: Array) -> Array:
        return criterion.slopes(parameters(scaled), scales, bounds) / size

    lower, upper = 1 + (bounds - start) / scales
    with np.errstate(all="ignore"):
        result = least_squares(
            errors,
            np.ones(len(start)),
            slopes,
            bounds=(lower, upper),
            ftol=tolerance,
            xtol=1e-12,
            gtol=1e-15,
            max_nfev=evaluations or 300 * len(start),
        )
    return parameters(result.x), bool(result.success)
