"""An ARX model of high order, whose coefficients are held to die away smoothly.

The prior is the "tuned, correlated" kernel of Chen, Ohlsson and Ljung (2012): within A and each B,
the step from one coefficient to the next has a variance of c λᵏ. The decay λ, and a scale c for
each polynomial, are those that make the record likeliest. So no order is chosen.
"""

import math

import numpy as np

from estimators.arrays import Array
from estimators.recurrence import all_pole
from estimators.sensitivity import column_sizes
from estimators.transfer.model import TransferFunction
from estimators.transfer.record import Measurements
from estimators.transfer.row_space import solve
from estimators.transfer.structures import DiscreteStructure

_DECAYS = 0.6, 0.8, 0.9, 0.96
_STEPS = 8
_CHUNK_ROWS = 5_000


def regularised_arx(
    structure: DiscreteStructure, record: Measurements, pole: float = 0.0
) -> TransferFunction:
    """Each B has as many terms as A, or none. The signals first pass a lag with this `pole`.

    Least squares stresses high frequencies, and such a lag shifts the stress to low ones.
    """
    lags, record = structure.order, record.centred if structure.intercept else record
    signals = np.vstack([record.output, record.inputs])
    start = signals[:, record.first]
    signals -= start
    all_pole(np.array([-pole], float), signals, record.whole.span.bounds)
    signals = start + (1 - pole) * signals
    sizes = column_sizes(signals.T)
    signals /= sizes[:, None]
    used = np.append(0, 1 + np.flatnonzero(structure.nb))
    delays = np.array([1, *structure.nk])[used, None] + np.arange(lags)
    # A step test tells most at its start. So a few rows are enough to begin, and the signals are
    # taken to have been steady before them.
    later = record.whole.skipping(max(4, lags // 6)).intact(structure.history)
    free = structure.intercept + bool(pole)
    triangle = np.empty((0, free + delays.size + 1))
    for rows in np.array_split(later.rows, -(-len(later) // _CHUNK_ROWS)):
        past = np.maximum(rows - delays[..., None], record.first[rows])
        terms = signals[used[:, None, None], past].cumsum(axis=1)
        unpenalised = [np.ones(len(rows))] * structure.intercept
        unpenalised += [pole ** (rows - record.first[rows])] * bool(pole)  # the lag's own start
        block = np.vstack([*unpenalised, *terms, signals[0, rows]])
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, block.T]), mode="r"))
    steps = _likeliest_steps(triangle[free:, free:], lags, len(later))
    rest = solve(triangle[:free, :free], triangle[:free, free:] @ np.append(-steps, 1))
    coefficients = steps[:, ::-1].cumsum(axis=1)[:, ::-1] * sizes[0] / sizes[used, None]
    linear = np.append(rest[: structure.intercept] * sizes[0], coefficients[1:])
    return TransferFunction.of(structure, -coefficients[0], linear, record.origin)


def _likeliest_steps(triangle: Array, lags: int, rows: int) -> Array:
    """A row for each polynomial. `triangle` is the R of the summed terms, and then the output."""
    terms, target = triangle[:, :-1], triangle[:, -1]
    gram, products = terms.T @ terms, terms.T @ target
    found = []
    for decay in _DECAYS:
        shape = -np.diff(decay ** np.arange(lags), append=0)
        scales = np.full(len(gram) // lags, 1e3 * rows)  # each c, over the noise's variance
        for _ in range(_STEPS):
            spreads = np.sqrt(np.outer(scales, shape)).ravel()
            precision = gram * np.outer(spreads, spreads) + np.eye(len(gram))
            covariance = np.linalg.inv(precision)
            scaled = covariance @ (products * spreads)
            cost = np.sum((target - terms @ (spreads * scaled)) ** 2) + scaled @ scaled + 1e-300
            # MacKay's update (1992): the squares of a polynomial's steps,
            # shared among as many of them as the data determine.
            determined = (1 - covariance.diagonal()).reshape(-1, lags).sum(axis=1)
            scales *= (scaled**2).reshape(-1, lags).sum(axis=1) / (cost / rows)
            scales = np.clip(scales / np.maximum(determined, 1e-9), 1e-9, 1e9 * rows)
        deviance = rows * math.log(cost) + np.linalg.slogdet(precision)[1]
        found.append((deviance, (spreads * scaled).reshape(-1, lags)))
    return np.asarray(min(found, key=lambda each: each[0])[1])
