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
