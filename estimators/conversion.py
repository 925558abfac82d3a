"""Linear models in the forms of scipy and python-control. It is slow to import."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import linalg, signal

from estimators.arrays import Array

StateSpace = tuple[Array, Array, Array, Array]  # A, B, C and D
MAX_STATES = 2_000


class _WholeNumerator(signal.TransferFunction):
    """scipy drops a numerator's leading terms below 1e-14, in each conversion. This keeps them."""

    def to_ss(self) -> Any:
        unit, lead = self._with_a_lead_of_one()
        system = unit.to_ss()
        system.C, system.D = system.C * lead, system.D * lead
        return system

    def to_zpk(self) -> Any:
        unit, lead = self._with_a_lead_of_one()
        system = unit.to_zpk()
        system.gain *= lead
        return system

    def _with_a_lead_of_one(self) -> tuple[Any, float]:
        lead = float(self.num[0]) or 1.0
        step: dict[str, Any] = {} if self.dt is None else {"dt": self.dt}
        return signal.TransferFunction(self.num / lead, self.den, **step), lead


class TransferFunctionContinuous(_WholeNumerator, signal.lti):
    def to_discrete(self, dt: Any, method: Any = "zoh", alpha: float | None = None) -> Any:
        unit, lead = self._with_a_lead_of_one()
        sampled = unit.to_discrete(dt, method, alpha)
        return scipy_transfer_function(sampled.num * lead, sampled.den, dt)


class TransferFunctionDiscrete(_WholeNumerator, signal.dlti):
    pass


def scipy_transfer_function(numerator: Array, denominator: Array, step: float | None) -> Any:
    """`step` is None for a continuous one. The denominator begins with 1."""
    system: Any
    if step is None:
        system = TransferFunctionContinuous([1.0], denominator)
    else:
        system = TransferFunctionDiscrete([1.0], denominator, dt=step)
    system.num = numerator
    return system


def pade(delay: float) -> tuple[Array, Array]:
    """The approximant of order 5 to a dead time (Golub and Van Loan, Matrix Computations, 9.3)."""
    powers = np.arange(5, -1, -1)
    terms = np.array([math.comb(5, k) / math.perm(10, k) for k in powers]) * delay**powers
    return terms * (-1.0) ** powers, terms


def observer_form(past: Array, b: Array) -> StateSpace:
    """Of y = Σ past[i] y / xⁱ⁺¹ + Σ b[i] u / xⁱ, where x is z or s (Kailath, Linear Systems, 6.1).

    For a first order without a direct term, A is `past[0]`, B is `b[1]`, and the state is y.
    """
    order, count = max(len(past), len(b) - 1, 1), past.shape[1]
    if order * count > MAX_STATES:
        raise ValueError(f"its delays need {order * count:,} states; {MAX_STATES:,} is the most")
    past = np.pad(past, ((0, order - len(past)), (0, 0), (0, 0)))
    b = np.pad(b, ((0, order + 1 - len(b)), (0, 0), (0, 0)))
    a = np.hstack([np.vstack(list(past)), np.eye(order * count, (order - 1) * count)])
    return a, np.vstack(list(b[1:] + past @ b[0])), np.eye(count, order * count), b[0]


def continuous_form(a: Array, gains: Array, dead_times: Sequence[float]) -> StateSpace:
    """Of a(s) y = Σ gain u, with each dead time as its approximant."""
    b = np.zeros((len(a), 1, len(gains)))
    b[-1] = gains
    own_a, own_b, own_c, own_d = observer_form(-a[1:, None, None], b)
    lag_a, lag_b, lag_c, lag_d = (
        linalg.block_diag(*each) for each in zip(*map(_delay, dead_times), strict=True)
    )
    below = np.zeros((len(lag_a), len(own_a)))
    return (
        np.block([[own_a, own_b @ lag_c], [below, lag_a]]),
        np.vstack([own_b @ lag_d, lag_b]),
        np.hstack([own_c, np.zeros((1, len(lag_a)))]),
        own_d,
    )


def side_by_side(systems: Sequence[StateSpace]) -> StateSpace:
    """Systems that share their inputs, as one."""
    a, b, c, d = zip(*systems, strict=True)
    return linalg.block_diag(*a), np.vstack(b), linalg.block_diag(*c), np.vstack(d)


def _delay(time: float) -> StateSpace:
    if not time:
        return np.zeros((0, 0)), np.zeros((0, 1)), np.zeros((1, 0)), np.ones((1, 1))
    numerator, denominator = (each / pade(1.0)[1][0] for each in pade(1.0))
    a, b, c, d = observer_form(-denominator[1:, None, None], numerator[:, None, None])
    return a / time, b / time, c, d
