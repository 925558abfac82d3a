"""What the recursive estimators share: their result, their prior, and their checks."""

import copy
import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import Array, as_array, as_count, as_number, as_positive, covariance_root
from estimators.factor import LARGEST

MAX_COLUMNS = 1000


class Track(NamedTuple):
    """What an estimator made of a chunk of rows."""

    errors: Array  # z − hᵀA, before each row's update
    path: Array | None  # the estimate after each row, if asked for


class Copyable:
    def __copy__(self) -> Self:
        """A copy that shared the state would change with the original."""
        return copy.deepcopy(self)


def column_count(name: str, value: int) -> int:
    return as_count(name, value, at_most=MAX_COLUMNS)


def output_shape(outputs: int | None) -> tuple[int, ...]:
    return () if outputs is None else (column_count("outputs", outputs),)


def forgetting_factor(value: float) -> float:
    return as_number("forgetting", value, above=0, at_most=1)


def prior(
    shape: tuple[int, ...], mean: ArrayLike | None, covariance: ArrayLike | None
) -> tuple[Array, Array] | None:
    """The mean, with a column for each output, and the root of the covariance."""
    if covariance is None:
        if mean is not None:
            raise ValueError("prior_mean needs prior_covariance, to say how far to trust it")
        return None
    start = np.zeros(shape) if mean is None else as_array("prior_mean", mean, shape)
    root = covariance_root("prior_covariance", covariance, shape[0])
    return start.reshape(shape[0], -1).copy(), root


def prior_rows(mean: Array, root: Array) -> Array:
    """Rows [H | Z] of unit variance that tell exactly what the prior does."""
    h = np.linalg.inv(root)
    with np.errstate(over="ignore", invalid="ignore"):
        rows = np.hstack([h, h @ mean])
    check_range("the prior", rows)
    return rows


def checked_rows(
    shape: tuple[int, ...], h: ArrayLike, z: ArrayLike, variances: ArrayLike | None
) -> tuple[Array, Array, Array]:
    """For an estimate of `shape`: h, z with a column for each output, and variances or none."""
    rows = as_array("h", h, ("N", shape[0]))
    count = len(rows)
    targets = as_array("z", z, (count, *shape[1:])).reshape(count, math.prod(shape[1:]))
    noise = np.empty(0)
    if variances is not None:
        noise = as_positive("variances", variances, (count,), ())
        noise = noise if noise.ndim else np.full(count, noise)
    check_range("h", rows, noise)
    check_range("z", targets, noise)
    return rows, targets, noise


def covariance(root: Array, undetermined: tuple[int, ...]) -> Array:
    """An undetermined parameter gets an infinite variance, and zeros beside it."""
    unknown = list(undetermined)
    root = root.copy()
    root[unknown] = 0
    with np.errstate(over="ignore", invalid="ignore"):
        square = root @ root.T
    square[unknown, unknown] = np.inf
    return square


def never_zero(standard_errors: Array, estimate: Array) -> Array:
    """An exact fit is still uncertain by its rounding. A fit of nothing but zeros tells nothing."""
    rounding = np.spacing(np.where(estimate, abs(estimate), abs(estimate).max(initial=0)))
    return np.where(standard_errors > 0, standard_errors, rounding if estimate.any() else np.inf)


def check_range(name: str, values: Array, variances: Array | None = None) -> None:
    """Refuse, before anything changes, what would overflow once weighted."""
    if values.size == 0:
        return
    peak = float(max(values.max(), -values.min()))
    if variances is not None:
        peak /= float(variances.min(initial=1)) ** 0.5
    if not peak <= LARGEST:
        raise ValueError(f"{name} is too large: the limit is {LARGEST:g}, after weighting")
