"""The covariance of the unknowns, and which of them the data leave open."""

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import Array
from estimators.equation.optimum import Optimum
from estimators.sensitivity import column_sizes, determined_columns
from estimators.systems.minimising import RANK_CUT, normalised
from estimators.transfer.estimating.uncertainty import projected_noise


class Spread:
    """By the slopes J of the simulation, less what the initial states can do in their place.

    `white` is σ²(JᵀJ)⁻¹, and `coloured` the sandwich of `transfer.estimating.uncertainty`.
    """

    def __init__(self, optimum: Optimum) -> None:
        self._optimum, objective = optimum, optimum.objective
        (slopes, scales), count = optimum.slopes, int(objective.free.sum())
        unit = normalised(slopes / objective.size)
        starts = _principal(unit[:, count:])[0]
        own = unit[:, :count] - starts @ (starts.T @ unit[:, :count])
        self.determined: NDArray[np.bool_] = np.ones(len(objective.free), bool)
        if count:
            self.determined[objective.free] = determined_columns(own, RANK_CUT)
        basis, inverse = _principal(own)
        self._basis = np.hstack([basis, starts]).T
        # What a unit of each unknown does to the errors, and the unknowns' response to the basis.
        self.effects = np.zeros(len(objective.free))
        self.effects[objective.free] = np.linalg.norm(slopes[:, :count], axis=0) / scales[:count]
        units = (scales * column_sizes(unit) / column_sizes(slopes))[:count]
        self._response = np.zeros((len(objective.free), len(self._basis)))
        self._response[objective.free, : basis.shape[1]] = units[:, None] * inverse
        self._errors = (optimum.errors * objective.weights).T[objective.known]
        self.freedom = len(self._errors) - len(self._basis)

    @property
    def white(self) -> Array:
        variance = self._errors @ self._errors / self.freedom if self.freedom > 0 else np.nan
        return np.asarray(variance * self._response @ self._response.T)

    def covariance(self, *, coloured: bool) -> Array:
        """Each output has noise of its own. An entry that is not known is NaN."""
        objective, middle = self._optimum.objective, np.zeros((len(self._basis),) * 2)
        for output, known in enumerate(objective.known if len(middle) else ()):
            own = objective.output_of_error == output
            errors, basis = self._errors[own], np.ascontiguousarray(self._basis[:, own])
            freedom = max(len(errors) - float(np.sum(basis**2)), 1e-9)
            if coloured and errors.any():
                spans = objective.simulator.span_of_row[known]
                bounds = np.append(np.flatnonzero(np.diff(spans, prepend=-1)), len(spans))
                middle += projected_noise(errors, basis, bounds, freedom)[0]
            else:
                middle += errors @ errors / freedom * basis @ basis.T
        is_known = self.determined & (self.freedom > 0)
        covariance = self._response @ middle @ self._response.T
        return np.where(np.outer(is_known, is_known), covariance, np.nan)


def _principal(matrix: Array) -> tuple[Array, Array]:
    """An orthonormal basis of its columns, and the mix of them that gives each of the basis."""
    if not matrix.size:
        return matrix, np.empty((0, 0))
    left, sizes, right = np.linalg.svd(matrix, full_matrices=False)
    kept = sizes > RANK_CUT
    return left[:, kept], right[kept].T / sizes[kept]
