"""The linear integral filter: a signal's derivatives, integrated over a moving horizon.

Integrating a differential equation of order n over the horizon, n times, leaves an equation in
the same coefficients with no derivative and no initial condition in it. By the trapezoid rule,
with q⁻¹ the unit delay, the filter that stands for the i-th derivative is

    Iᵢ = [T (1 + q⁻¹) / 2]ⁿ⁻ⁱ (1 − q⁻¹)ⁱ (1 + q⁻¹ + … + q¹⁻ᴸ)ⁿ
"""

import numpy as np

from estimators.arrays import Array, as_count, as_number

MAX_ORDER = 10
MAX_TAPS = 100_000


def integral_filter(order: int, period: float, horizon: int) -> Array:
    """Row i holds the taps of Iᵢ, latest sample first. `horizon` is L, in samples.

    >>> integral_filter(1, 0.5, 2)
    array([[ 0.25,  0.5 ,  0.25],
           [ 1.  ,  0.  , -1.  ]])
    """
    order = as_count("order", order, at_most=MAX_ORDER)
    period = as_number("period", period, above=0)
    horizon = as_count("horizon", horizon, at_most=MAX_TAPS // order)
    if order * abs(np.log10(period * horizon)) > 150:
        raise ValueError(f"period {period:g} is too extreme for order {order}; change its unit")
    integral = np.full(horizon + 1, period)
    integral[[0, -1]] /= 2
    difference = np.zeros(horizon + 1)
    difference[[0, -1]] = 1, -1
    filters = []
    for derivative in range(order + 1):
        taps = np.ones(1)
        for factor in [difference] * derivative + [integral] * (order - derivative):
            taps = np.convolve(taps, factor)
        filters.append(taps)
    return np.array(filters)


def held_integral(order: int, period: float, horizon: int) -> Array:
    """I₀ for a signal that is held between samples: its first integral is a sum of rectangles.

    >>> held_integral(1, 0.5, 2)
    array([0. , 0.5, 0.5])
    """
    taps = np.append(0.0, np.full(horizon, period))
    return np.convolve(taps, integral_filter(order - 1, period, horizon)[0]) if order > 1 else taps
