# cython: language_level=3, annotation_typing=False, infer_types=True, auto_pickle=False
# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True, cpow=True
"""The loops of simulation, over several experiments laid end to end. All work in place.

Experiment e covers the samples from `bounds[e]` up to `bounds[e + 1]`, and sees no others.

Nothing here checks its arguments. The C types are in recurrence.pxd.
"""

from typing import Any

from estimators.arrays import Array

# A response that dies away is cut off here, because subnormal numbers are very slow.
_TINY = 1e-290
# A row that keeps less than this share of its sum of squares follows from the rows before it.
_DEPENDENT = 1e-24


def all_pole(a: Array, signals: Array, bounds: Any) -> None:
    """Filter each row by 1 / (1 + a[0] q⁻¹ + a[1] q⁻² + …), from rest."""
    for e in range(bounds.shape[0] - 1):
        start = bounds[e]
        for k in range(start, bounds[e + 1]):
            lags = min(a.shape[0], k - start)
            for row in range(signals.shape[0]):
                value = signals[row, k]
                for i in range(lags):
                    value -= a[i] * signals[row, k - 1 - i]
                signals[row, k] = 0.0 if abs(value) < _TINY else value


def shift(signal: Array, rows: Array, first: int, bounds: Any) -> None:
    """Fill row i with the signal, delayed from rest by `first` + i samples."""
    for e in range(bounds.shape[0] - 1):
        for row in range(rows.shape[0]):
            lag = first + row
            for k in range(bounds[e], bounds[e + 1]):
                rows[row, k] = signal[k - lag] if k - lag >= bounds[e] else 0.0


def propagate(phi: Array, states: Array, bounds: Any) -> None:
    """x(k) = phi x(k−1) + what row k of `states` holds. An experiment's first row is its start."""
    for e in range(bounds.shape[0] - 1):
        for k in range(bounds[e] + 1, bounds[e + 1]):
            for i in range(phi.shape[0]):
                value = states[k, i]
                for j in range(phi.shape[0]):
                    value += phi[i, j] * states[k - 1, j]
                states[k, i] = 0.0 if abs(value) < _TINY else value


def propagate_unevenly(phis: Array, states: Array) -> None:
    """X(k) = phis[k−1] X(k−1) + what `states[k]` holds, for a matrix X."""
    for k in range(1, states.shape[0]):
        for i in range(states.shape[1]):
            for column in range(states.shape[2]):
                value = states[k, i, column]
                for j in range(states.shape[1]):
                    value += phis[k - 1, i, j] * states[k - 1, j, column]
                states[k, i, column] = 0.0 if abs(value) < _TINY else value


def project_out(basis: Array, signals: Array, bounds: Any) -> None:
    """Take from each row its part along `basis`, which is orthonormal in each experiment."""
    for e in range(bounds.shape[0] - 1):
        for row in range(signals.shape[0]):
            for i in range(basis.shape[0]):
                _subtract(basis, i, signals, row, bounds[e], bounds[e + 1])


def orthonormalise(basis: Array, bounds: Any) -> None:
    """Modified Gram-Schmidt in each experiment. A dependent row becomes zero."""
    for e in range(bounds.shape[0] - 1):
        start, stop = bounds[e], bounds[e + 1]
        for row in range(basis.shape[0]):
            before = _dot(basis, row, basis, row, start, stop)
            for i in range(row):
                _subtract(basis, i, basis, row, start, stop)
            after = _dot(basis, row, basis, row, start, stop)
            if after < 1e-8 * before:  # cancellation has left it far from orthogonal
                for i in range(row):
                    _subtract(basis, i, basis, row, start, stop)
                after = _dot(basis, row, basis, row, start, stop)
            scale = after**-0.5 if after > _DEPENDENT * before else 0.0
            for k in range(start, stop):
                basis[row, k] *= scale


def _subtract(basis: Array, i: int, signals: Array, row: int, start: int, stop: int) -> None:
    share = _dot(basis, i, signals, row, start, stop)
    # Two at a time, both read before either is written, so that one instruction can do the pair.
    for k in range(start, stop - 1, 2):
        first = signals[row, k] - share * basis[i, k]
        second = signals[row, k + 1] - share * basis[i, k + 1]
        signals[row, k], signals[row, k + 1] = first, second
    if (stop - start) & 1:
        signals[row, stop - 1] -= share * basis[i, stop - 1]


def _dot(left: Array, i: int, right: Array, j: int, start: int, stop: int) -> float:
    """In four sums, as each addition to one sum would have to wait for the last."""
    a = b = c = d = 0.0
    for k in range(start, stop - 3, 4):
        a += left[i, k] * right[j, k]
        b += left[i, k + 1] * right[j, k + 1]
        c += left[i, k + 2] * right[j, k + 2]
        d += left[i, k + 3] * right[j, k + 3]
    for k in range(stop - ((stop - start) & 3), stop):
        a += left[i, k] * right[j, k]
    return a + b + c + d
