"""The exact samples of a continuous linear system."""

from typing import NamedTuple

import numpy as np

from estimators.arrays import Array


class DiscreteModel(NamedTuple):
    """x(k+1) = phi x(k) + delta u(k)."""

    phi: Array
    delta: Array


def discretise(a: Array, b: Array, period: float, law: Array | None = None) -> DiscreteModel:
    """dx/dt = a x + b u over one period, in which u is held, or else obeys du/dt = law u.

    The inputs join the state, and one matrix exponential solves the whole (Van Loan 1978).
    What overflows is left infinite or NaN, for the caller to report.
    """
    from scipy.linalg import expm  # slow to import, and a discrete plant has no use for it

    order, inputs = b.shape
    generator = np.pad(np.hstack([a, b]), ((0, inputs), (0, 0)))
    if law is not None:
        generator[order:, order:] = law
    with np.errstate(all="ignore"):
        transition = np.asarray(expm(generator * period), np.float64)
    return DiscreteModel(*np.hsplit(transition[:order], [order]))


def free_response(rates: Array, start: Array, period: float, duration: float) -> Array:
    """Samples of dv/dt = rates v, from 0 to `duration`. A held input is a state of rate zero."""
    step = discretise(rates, rates[:, :0], period).phi
    samples = [start]
    for _ in range(round(duration / period)):
        samples.append(step @ samples[-1])
    return np.array(samples)


def sampled_lag(a: Array, *, held: bool, fraction: float = 0.0) -> tuple[Array, Array]:
    """y⁽ⁿ⁾ + a[0] y⁽ⁿ⁻¹⁾ + … + a[n−1] y = u(t − fraction), with time counted in samples.

    Gives phi and the weights of x(k) = phi x(k−1) + [u(k), u(k−1), u(k−2)] weights, for the state
    x = (y, y′, …). Between samples u is held, or else runs straight. The delay splits a period
    in two (Åström and Wittenmark, Computer-Controlled Systems, 2.3).
    """
    order = len(a)
    # Each derivative is scaled by the poles' size, so that no entry drowns in the others.
    rate = float(np.max(abs(a) ** (1 / np.arange(1, order + 1)), initial=1e-6))
    sizes = rate ** np.arange(order)
    rates = np.eye(order, k=1) * rate
    rates[-1] = -a[::-1] * sizes / sizes[-1]
    # The inputs are u and its slope.
    drive = np.zeros((order, 2))
    drive[-1, 0] = rate
    phi, weights = np.eye(order), np.zeros((3, order))
    for lag, begun, length in (1, 1 - fraction, fraction), (0, 0.0, 1 - fraction):
        if length:
            step, delta = discretise(rates, drive, length, np.eye(2, k=1))
            phi, weights = step @ phi, weights @ step.T
            newer = 0 if held else begun * delta[:, 0] + delta[:, 1]
            weights[lag] += newer
            weights[lag + 1] += delta[:, 0] - newer
    return phi * sizes[:, None] / sizes, weights * sizes / rate**order
