"""A scan of every delay of each input at once, for the search to start from."""

import math
from dataclasses import replace

import numpy as np

from estimators.arrays import Array
from estimators.recurrence import all_pole
from estimators.transfer.estimating.refinement import low_pass, time_constants
from estimators.transfer.record import Indexes, Measurements
from estimators.transfer.row_space import RowSpace
from estimators.transfer.structures import DiscreteStructure

MAX_DELAY = 1000
_MOST_EXPERIMENTS = 8
_LONGEST_FFT = 8192


def longest_delay(record: Measurements) -> int:
    return min(MAX_DELAY, int(0.6 * (record.positions.max() + 1)))


def likely_delays(
    record: Measurements, latest: int = MAX_DELAY
) -> list[tuple[tuple[int, ...], Array]]:
    """For each of several prefilters of order 2: the best delays, and that prefilter."""
    shape = DiscreteStructure(2, (), ())
    filters = [low_pass(shape, tau) for tau in time_constants(record)]
    return [(best_delays(record, a, (), latest), a) for a in filters]


def best_delays(
    record: Measurements, a: Array, known: tuple[int, ...] = (), latest: int = MAX_DELAY
) -> tuple[int, ...]:
    """Each input is scanned in turn, with the others at their best or `known` delays."""
    record = record.whole.span  # the scan needs even steps, and only proposes delays
    if record.high_pass:
        signals = np.vstack([record.output, record.inputs])
        signals = record.filtered(signals - signals[:, record.first])
        record = replace(record, output=signals[0], inputs=signals[1:], high_pass=None)
    pieces = sorted(record.pieces(), key=lambda piece: piece.start - piece.stop)
    rows = np.sort(np.concatenate([record.rows[piece] for piece in pieces[:_MOST_EXPERIMENTS]]))
    record = replace(record, rows=rows).centred
    count = len(record.inputs)
    delays = dict(enumerate(known))
    unchanged = 0  # scans in a row
    for index in [*range(count)] * (1 if known or count == 1 else 2):
        before = delays.pop(index, None)
        costs = _scan(record, a, index, delays)[: latest + 1]
        # A periodic input fits as well a period later, so the shorter delay is preferred.
        scores = min(len(record), 200) * np.log(costs) + delay_penalty(np.arange(len(costs)))
        delays[index] = int(np.argmin(scores))
        unchanged = unchanged + 1 if delays[index] == before else 0
        if not known and unchanged == count - 1:  # the next scan would repeat one
            break
    return tuple(delays[index] for index in range(count))


def delay_penalty(delay: Indexes) -> Array:
    """What it costs to name a delay, in the units of −2 log likelihood. The likeliest is 1."""
    return np.where(delay == 0, 2.0, 2 * np.log(np.maximum(delay, 1)))


def _scan(record: Measurements, a: Array, index: int, others: dict[int, int]) -> Array:
    """The cost, for each delay d, of the regression that `refinement` describes.

    The input has three terms: its values d and d + 1 samples back, and a step at d for the level
    that it had before the start. Their products with the rest are correlations, found by FFT.
    """
    bounds, most = record.bounds, longest_delay(record)
    shape = DiscreteStructure(len(a), (), ())
    known: list[Array] = [np.ones(len(record))]
    for other, delay in others.items():
        known += [record.delayed(other, delay), record.delayed(other, delay + 1)]
        known += [(record.positions < delay).astype(float)] * (delay > len(a))
    # Across a break the input goes on from its first value, so that one step serves them all.
    signal = record.delayed(index, 0)
    level = np.repeat(signal[bounds[:-1]], np.diff(bounds))
    filtered = np.array([signal - level, np.ones(len(record)), level, *known], float)
    all_pole(a, filtered, bounds)
    starts = np.repeat(shape.free(a, bounds)[None], record.experiments, axis=0)
    for free, piece in zip(starts, record.pieces(), strict=True):
        free[:, : piece.start] = free[:, piece.stop :] = 0
    basis = np.vstack([*starts, filtered[2:], shape.lagged(a, record.y, bounds)])
    basis = RowSpace(basis).basis()
    rest = record.y - (basis @ record.y) @ basis
    fixed = np.vstack([rest, basis])
    products, gram = np.zeros((most + 1, 3, len(fixed))), np.zeros((most + 1, 3, 3))
    for piece in record.pieces():
        moving = filtered[:2, piece]
        terms = np.array([moving[0], np.append(0, moving[0, :-1]), moving[1]])
        reach = min(terms.shape[1], most + 1)
        products[:reach] += _correlations(terms, fixed[:, piece], reach).transpose(2, 0, 1)
        gram[:reach] += (terms[:, None] * terms).cumsum(axis=2).T[::-1][:reach]
    ridge = 1e-10 * gram[0].diagonal() + 1e-200
    gram -= products[..., 1:] @ products[..., 1:].transpose(0, 2, 1)
    shares = np.linalg.solve(gram + np.diag(ridge), products[..., :1])
    total = rest @ rest + 1e-300
    return np.asarray(
        np.maximum(total - (shares * products[..., :1]).sum(axis=(1, 2)), 1e-9 * total)
    )


def _correlations(early: Array, late: Array, lags: int) -> Array:
    """Of each pair of rows. Long rows go in blocks, whose spectra add up."""
    length = early.shape[1]
    size = min(1 << math.ceil(math.log2(length + lags)), _LONGEST_FFT)
    spectra = sum(
        np.fft.rfft(early[:, at : at + size - lags], size).conj()[:, None]
        * np.fft.rfft(late[:, at : at + size], size)
        for at in range(0, length, size - lags)
    )
    return np.fft.irfft(spectra, size)[..., :lags]
