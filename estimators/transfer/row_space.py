"""Least squares on a few long rows.

Gram-Schmidt passes over the rows once for each pair of them, which is slow when they outgrow the
processor's cache. The matrix of their products takes one pass. It squares the condition number, so
the result is refined by further passes over its residual.
"""

import math
from itertools import pairwise

import numpy as np

from estimators.arrays import Array
from estimators.recurrence import orthonormalise, project_out
from estimators.sensitivity import column_sizes
from estimators.transfer.record import Indexes

LONG = 5_000  # samples
_BLOCK = 2_000  # samples, so that what is subtracted stays in the cache
_SINGULAR = 1e-13  # the products' least eigenvalue, over their greatest
_DIGITS = 10  # that are wanted, of float64's 16


class RowSpace:
    """Short rows, and those that are nearly dependent, still go through Gram-Schmidt."""

    def __init__(self, rows: Array) -> None:
        self._weights, self._passes = _whitening(rows)
        self._rows = rows if self._passes else rows.copy()
        if not self._passes:
            orthonormalise(self._rows, np.array([0, rows.shape[1]]))

    def basis(self) -> Array:
        """Orthonormal rows. A dependent one is zero."""
        rows = self._weights @ self._rows if self._passes else self._rows
        return RowSpace(rows).basis() if self._passes > 1 else rows

    def residual(self, signals: Array) -> Array:
        """What the rows cannot explain of a signal, or of each of several."""
        for _ in range(max(self._passes, 1)):
            shares = signals @ self._rows.T
            if self._passes:
                shares = shares @ self._weights.T @ self._weights
            signals = signals - shares @ self._rows
        return signals


def solve(matrix: Array, target: Array) -> Array:
    """Least squares, whatever the sizes of the columns."""
    weights, passes = _whitening(matrix.T)
    if not passes:
        sizes = column_sizes(matrix)
        return np.asarray(np.linalg.lstsq(matrix / sizes, target, rcond=1e-13)[0] / sizes)
    solution = weights.T @ (weights @ (matrix.T @ target))
    for _ in range(passes):
        solution += weights.T @ (weights @ (matrix.T @ (target - matrix @ solution)))
    return np.asarray(solution)


def remove(basis: Array, signals: Array, bounds: Indexes) -> None:
    """As `project_out`, with one pass over a long experiment for the whole basis."""
    if bounds[-1] < LONG * (len(bounds) - 1):
        project_out(basis, signals, bounds)
        return
    for start, stop in pairwise(bounds):
        own, part = basis[:, start:stop], signals[:, start:stop]
        shares = part @ own.T
        for at in range(0, stop - start, _BLOCK):
            part[:, at : at + _BLOCK] -= shares @ own[:, at : at + _BLOCK]


def _whitening(rows: Array) -> tuple[Array, int]:
    """Weights that make the rows orthonormal, and the passes that they need: 0 if none will do."""
    weights = np.zeros((len(rows), len(rows)))
    if rows.shape[1] < LONG:
        return weights, 0
    products = rows @ rows.T
    used = products.diagonal() > 1e-200
    if not (used.any() and np.isfinite(products).all()) or rows[~used].any():
        return weights, 0
    sizes, block = np.sqrt(products.diagonal()[used]), np.ix_(used, used)
    squares, axes = np.linalg.eigh(products[block] / np.outer(sizes, sizes))
    if (ratio := squares[0] / squares[-1]) < _SINGULAR:
        return weights, 0
    weights[block] = (axes / np.sqrt(squares)).T / sizes
    return weights, math.ceil(_DIGITS / (16 + math.log10(ratio)))
