"""What coloured residuals, such as a prefilter leaves, add to the covariance of an estimate.

The error of a column of A is Σ w(k) e(k), where w = P h and e is the noise. Its covariance is the
sandwich Σ Σ w(k) cov(e(k), e(l)) w(l)', which is the sum over all frequencies of the product of
their spectra. For white noise that is Σ w w' times its variance.
"""

import numpy as np

from estimators.tapp.words import Floats
from nova.tapp.samples import Samples

_BLOCK = 8192  # stages
_MOST_BLOCKS = 4  # a live run asks after every row, so a long record is sampled
_SMOOTHING = 4  # the residuals' covariance is taken over a block's length divided by this
_ROUNDING = 1e-15  # of the eigenvalues of a matrix of correlations


def colour(samples: Samples, a: Floats, p: Floats, spread: Floats, forgetting: float) -> Floats:
    """For each column of A, what to add to the `spread` that white residuals would give."""
    known = np.flatnonzero((np.diag(spread) > 0) & np.isfinite(np.diag(spread)))
    added, place = np.zeros((samples.r, *spread.shape)), np.ix_(known, known)
    if not known.size:
        return added
    # In terms of which the spread is the identity, so that no digits are lost.
    sizes = np.sqrt(np.diag(spread)[known])[:, None]
    root, inverse = _roots(spread[place] / sizes / sizes.T)
    gains = np.nan_to_num(p[:, known]) @ (inverse / sizes)
    white, sandwiches = _sums(samples, a, gains, forgetting)
    if np.isfinite(white).all() and white.any():
        back = sizes * root @ _roots(white / np.abs(white).max())[1] / np.sqrt(np.abs(white).max())
        for each, sandwich in zip(added, sandwiches, strict=True):
            each[place] = np.nan_to_num(back @ (sandwich - white) @ back.T)
    return added


def _sums(samples: Samples, a: Floats, gains: Floats, forgetting: float) -> tuple[Floats, Floats]:
    """Σ w w', and each state's sandwich for a variance of 1. Here w' = h' `gains`."""
    count, size = samples.stages, min(samples.stages, _BLOCK)
    w_spectra, e_power = [], np.zeros((size + 1, samples.r))
    for end in np.linspace(count, size, min(-(-count // size), _MOST_BLOCKS), dtype=int):
        stages = samples.between(end - size, end)
        h, z, variances, _ = map(np.concatenate, zip(*stages, strict=True))
        weights = forgetting ** (count - np.arange(end - size, end) - 1.0)[:, None]
        deviations = np.sqrt(variances)[:, None]
        w, e = h @ gains * weights / deviations, (z - h @ a) * np.sqrt(weights) / deviations
        w_spectra.append(np.fft.rfft(w, 2 * size, axis=0))
        e_power += np.abs(np.fft.rfft(e, 2 * size, axis=0)) ** 2
    # Parzen's window smooths it: the fit has emptied e of just the frequencies that w has most.
    lags = np.arange(2 * size)[:, None]
    share = np.minimum(np.minimum(lags, 2 * size - lags) * _SMOOTHING / size, 1)
    window = np.where(share < 0.5, 1 - 6 * share**2 * (1 - share), 2 * (1 - share) ** 3)
    covariances = np.fft.irfft(e_power, axis=0)
    e_spectra = np.fft.rfft(window * covariances / covariances[0], axis=0).real
    w = np.array(w_spectra)
    w[:, [0, -1]] /= np.sqrt(2)  # each of the other frequencies stands for its negative too
    w_power = np.einsum("bfi,bfj->fij", w, w.conj()).real
    return w_power.sum(axis=0), np.tensordot(e_spectra.T, w_power, 1)


def _roots(matrix: Floats) -> tuple[Floats, Floats]:
    """The symmetric square root and its inverse, without the directions that are only rounding."""
    values, vectors = np.linalg.eigh(matrix)
    vectors, roots = vectors[:, values > _ROUNDING], np.sqrt(values[values > _ROUNDING])
    return vectors * roots @ vectors.T, vectors / roots @ vectors.T
