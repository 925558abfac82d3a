"""The filter r′ = Cr + (0, …, 0, f)ᵀ, solved exactly for the cubic spline f through the samples.

C has the filter's coefficients c in its first column and ones above its diagonal, so that
Cᵈr[f] stands for the filtered d-th derivative of f, up to terms that Φ = exp(Cx) absorbs.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline, make_lsq_spline
from scipy.ndimage import median_filter

from estimators.arrays import Array, as_array, as_number
from estimators.auxiliary.terms import MAX_ORDER, Signal
from estimators.recurrence import propagate_unevenly

_CROWDED = 0.5  # of the usual step nearby
_TAYLOR_TERMS = 14  # beyond the first term that reaches the far corner of the matrix


class Filter:
    """Arrays of responses have the axes sample, component of r, signal."""

    def __init__(self, x: Array, coefficients: Array) -> None:
        self.x = x
        self.coefficients = coefficients
        self.order = order = len(coefficients)
        self.matrix = np.eye(order, k=1)
        self.matrix[:, 0] = coefficients
        # Inside, x counts mean steps, which keeps the exponentials accurate in any units.
        step = (x[-1] - x[0]) / (len(x) - 1)
        self._grid = (x - x[0]) / step
        self._knots = thinned_knots(self._grid)
        self._units = (step ** np.arange(order, 0, -1))[:, np.newaxis]
        # Four more integrators generate the cubic, so one exponential solves a whole step.
        generator = np.eye(order + 4, k=1)
        generator[:order, 0] = coefficients * step ** np.arange(1, order + 1)
        lengths, which = np.unique(np.diff(self._grid).round(12), return_inverse=True)
        with np.errstate(all="ignore"):
            self._steps = _exponentials(generator, lengths)[which, :order]
            free = np.zeros((len(x), order, order))
            free[0] = np.eye(order)
            self.transition: Array = self._propagate(free) / self._units.T
        if not np.abs(free).max() < 1e100:
            raise ValueError("the filter is unstable, and overflows on this record")

    def respond(self, values: Array) -> Array:
        """r[f] for each column f of `values`."""
        derivatives = spline_derivatives(self._grid, values, self._knots)[:-1]
        forced = np.zeros((len(values), self.order, values.shape[1]))
        forced[1:] = self._steps[:, :, self.order :] @ derivatives
        return self._propagate(forced)

    def power(self, derivative: int) -> Array:
        return np.linalg.matrix_power(self.matrix, derivative)

    def columns(self, signals: Sequence[Signal]) -> Array:
        """The filtered terms."""
        responses = self.respond(np.column_stack([signal.values for signal in signals]))
        powers = np.array([self.power(signal.derivative) for signal in signals])
        return np.asarray(np.einsum("kij,njk->nik", powers, responses))

    def _propagate(self, responses: Array) -> Array:
        propagate_unevenly(self._steps[:, :, : self.order], responses)
        return np.asarray(responses * self._units)


def choose_filter(
    x: Array, output: Array, order: int, coefficients: ArrayLike | None, bandwidth: float | None
) -> Filter:
    """The caller's filter, or one with `order` equal real poles at the output's bandwidth."""
    if coefficients is None:
        corner = bandwidth_of(x, output) if bandwidth is None else bandwidth
        poles = np.full(order, -as_number("bandwidth", corner, above=0))
        return Filter(x, np.asarray(-np.poly(poles)[1:], dtype=np.float64))
    if bandwidth is not None:
        raise ValueError("give filter or bandwidth, not both")
    given = as_array("filter", coefficients, ("S",))
    if not order <= len(given) <= MAX_ORDER + 1:
        raise ValueError(f"filter must have shape ({order},) for these terms, not {given.shape}")
    return Filter(x, given)


def bandwidth_of(x: Array, values: Array) -> float:
    """The angular frequency below which the signal has 80 % of its variance."""
    even = np.interp(np.linspace(x[0], x[-1], len(x)), x, values)
    power = np.cumsum(np.abs(np.fft.rfft(even - even.mean())[1:]) ** 2)
    cycles = 1 + int(np.searchsorted(power, 0.8 * power[-1]))
    return float(2 * np.pi * cycles / (x[-1] - x[0]))


def spline_derivatives(x: Array, values: Array, knots: Array | None) -> Array:
    """The cubic spline's value and three derivatives, along the second axis, from each x on."""
    spline = CubicSpline(x, values) if knots is None else make_lsq_spline(x, values, knots)
    return np.stack([spline(x, d) for d in range(4)], axis=1)


def thinned_knots(x: Array) -> Array | None:
    """Knots for a least-squares spline, or None if the samples can be interpolated.

    A spline forced through two noisy samples that nearly coincide swings far out beside them.
    """
    if (steps := np.diff(x)).min() >= _CROWDED * steps.max():
        return None
    least = _CROWDED * median_filter(steps, size=9, mode="mirror")
    kept = [float(x[0])]
    for point, gap in zip(x[1:].tolist(), least.tolist(), strict=True):
        if point - kept[-1] >= gap:
            kept.append(point)
    if not 4 <= len(kept) < len(x):
        return None
    return np.array([x[0]] * 4 + kept[2:-2] + [x[-1]] * 4)


def _exponentials(matrix: Array, lengths: Array) -> Array:
    """exp(matrix·length) for every length together; scipy's expm takes them one by one, slowly."""
    squarings = max(0, int(np.frexp(np.linalg.norm(matrix, np.inf) * lengths.max())[1]))
    small = lengths[:, np.newaxis, np.newaxis] * matrix / 2.0**squarings
    result = identity = np.eye(len(matrix))
    for k in range(len(matrix) + _TAYLOR_TERMS, 0, -1):
        result = identity + small @ result / k
    for _ in range(squarings):
        result = result @ result
    return result
