"""The covariance of an estimate whose errors are coloured.

For Z e = 0 with e = y − Φᵀθ it is the sandwich (ZΦᵀ)⁻¹ Z Σ Zᵀ (ΦZᵀ)⁻¹ (Söderström and Stoica,
System Identification, 8.2). Σ, the errors' covariance, is that of an autoregression fitted to the
residuals. It serves only here, and does not alter the estimate.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import Array
from estimators.recurrence import all_pole, orthonormalise
from estimators.sensitivity import column_sizes, determined_columns
from estimators.transfer.estimating.refinement import InstrumentalStep
from estimators.transfer.record import Indexes
from estimators.transfer.simulation_error import free_responses

_MOST_LAGS = 30
_CORRECTIONS = 6
_NOISE_ROWS = 20_000  # beyond this many, a fit absorbs too little of the noise to correct for


class Uncertainty(NamedTuple):
    covariance: Array
    undetermined: NDArray[np.bool_]
    independent_rows: float  # how many independent errors would tell as much of the noise


def sandwich(solution: InstrumentalStep) -> Uncertainty:
    """For the terms of `solution`, in their order."""
    simulation = solution.prefiltered
    record = simulation.record
    basis = solution.instruments.copy()
    orthonormalise(basis, record.bounds[[0, -1]])
    sizes = column_sizes(solution.terms.T)
    bread = basis @ solution.terms.T / sizes
    undetermined = ~determined_columns(bread, 1e-11)
    starts = []
    if len(solution.errors) <= _NOISE_ROWS:
        free = free_responses(simulation.structure, simulation.a, record)
        orthonormalise(free, record.bounds)
        starts = [free[:, piece] for piece in record.pieces()[:20]]
    projected, independent = projected_noise(
        solution.errors, basis, record.bounds, simulation.freedom, starts
    )
    inverse = np.linalg.pinv(bread, rcond=1e-11) / sizes[:, None]
    covariance = inverse @ projected @ inverse.T
    if simulation.freedom < 1:
        covariance[:] = np.inf
    return Uncertainty(covariance, undetermined, independent)


def projected_noise(
    errors: Array, basis: Array, bounds: Indexes, freedom: float, starts: Sequence[Array] = ()
) -> tuple[Array, float]:
    """Q Σ Qᵀ for the orthonormal rows Q that were fitted, and the number of independent errors.

    `starts` are such rows for the initial states of the first experiments, if Q lacks them.
    """
    noise = _noise_covariances(errors, basis, bounds, freedom, starts)
    independent = max(freedom, 0) / redundancy(noise)
    # The noise is itself estimated, so 1.96 errors are widened to Student's quantile, which is
    # about 1 + 1.2/ν times as large. For strongly coloured noise ν is a sixth of the independent
    # errors, as the colour is estimated too: in simulations, that matches the scatter.
    freedom = independent / (6 - 5 / redundancy(noise))
    widening = (1 + 1.2 / max(freedom, 4)) ** 2
    return widening * basis @ _coloured(basis, noise, bounds).T, independent


def redundancy(covariances: Array) -> float:
    """Σ ρ² over all lags: how many correlated errors count as one (Bartlett)."""
    if not covariances[0] > 0:
        return 1.0
    return float(2 * np.sum((covariances / covariances[0]) ** 2) - 1)


def error_covariances(errors: Array) -> Array:
    """At every lag, by the autoregression that fits them."""
    return _extended(_observed(errors), len(errors))


def whitening_filter(errors: Array, most: int) -> Array:
    """The taps of the autoregression, of order `most` at most, that fits them."""
    return np.append(1.0, _levinson(_observed(errors)[: most + 1])[0])


def _noise_covariances(
    errors: Array, basis: Array, bounds: Indexes, freedom: float, starts: Sequence[Array]
) -> Array:
    """The residuals lack the slow noise that the fit has absorbed, and it is put back.

    They are M e, with M = I − QᵀQ for orthonormal rows Q. So Σ is adjusted until the covariances
    that M Σ M leads one to expect are those observed.
    """
    count, observed = len(errors), _observed(errors)
    if len(observed) == 1 or count > _NOISE_ROWS:
        return _extended(observed * count / max(freedom, 1), count)
    estimate, lags = observed, np.arange(len(observed))
    for _ in range(_CORRECTIONS):
        noise = _extended(estimate, count)
        lost = _absorbed(basis, noise, bounds, len(lags))
        for free in starts:
            share = (len(bounds) - 1) / len(starts)
            lost += share * _absorbed(free, noise, np.array([0, free.shape[1]]), len(lags))
        better = (observed * count + lost) / (count - lags)
        if _levinson(better)[2] < len(better) - 1:
            break
        estimate = better
    return _extended(estimate, count)


def _absorbed(basis: Array, noise: Array, bounds: Indexes, lags: int) -> Array:
    """The sums along the diagonals of Σ − M Σ M."""
    coloured = _coloured(basis, noise, bounds)
    half = coloured - (basis @ coloured.T) @ basis / 2
    count = basis.shape[1]
    return np.array(
        [
            np.einsum("ij,ij", basis[:, lag:], half[:, : max(count - lag, 0)])
            + np.einsum("ij,ij", half[:, lag:], basis[:, : max(count - lag, 0)])
            for lag in range(lags)
        ]
    )


def _coloured(signals: Array, noise: Array, bounds: Indexes) -> Array:
    """Σ times each row. Experiments are independent of each other."""
    reach = int(np.flatnonzero(abs(noise) >= 1e-9 * noise[0])[-1]) + 1
    if reach == 1:
        return np.asarray(signals * noise[0])
    result = np.empty_like(signals)
    for start, stop in pairwise(bounds):
        lags = noise[: min(reach, stop - start)]
        size = 1 << int(stop - start + len(lags)).bit_length()
        spectrum = 2 * np.fft.rfft(lags, size).real - noise[0]
        for row, signal in zip(result, signals, strict=True):
            product = np.fft.rfft(signal[start:stop], size) * spectrum
            row[start:stop] = np.fft.irfft(product, size)[: stop - start]
    return result


def _observed(errors: Array) -> Array:
    """The sample covariances, up to the order of autoregression that Hannan and Quinn choose."""
    count = len(errors)
    lags = range(min(_MOST_LAGS, count // 8) + 1)
    covariances = np.array([errors[lag:] @ errors[: count - lag] for lag in lags]) / count
    if not covariances[0] > 0:
        return covariances[:1]
    variances = _levinson(covariances)[1]
    penalty = max(2.0, 2 * math.log(math.log(max(count, 3))))
    order = np.argmin(count * np.log(variances) + penalty * np.arange(len(variances)))
    return covariances[: order + 1]


def _levinson(covariances: Array) -> tuple[Array, Array, int]:
    """The autoregression's coefficients, its variance at each order, and the order it reached."""
    a, variances = np.empty(0), [covariances[0]]
    for order in range(1, len(covariances)):
        reflection = -(covariances[order] + a @ covariances[order - 1 : 0 : -1]) / variances[-1]
        if not abs(reflection) < 1 - 1e-9:
            break
        a = np.append(a + reflection * a[::-1], reflection)
        variances.append(variances[-1] * (1 - reflection**2))
    return a, np.array(variances), len(a)


def _extended(covariances: Array, count: int) -> Array:
    """Carried on to `count` lags by the Yule-Walker equations."""
    a, _, order = _levinson(covariances)
    result = np.zeros((1, max(count, order + 1)))
    result[0, : order + 1] = np.convolve([1, *a], covariances[: order + 1])[: order + 1]
    all_pole(a, result, np.array([0, result.shape[1]]))
    return np.asarray(result[0, :count])
