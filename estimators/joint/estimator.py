"""The estimator: a step call, a batch call, and the checks of what they are given."""

from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import Array, as_array, as_columns, as_number, covariance_root
from estimators.joint.equations import Equations, IntegrationError
from estimators.joint.flags import Flag, Watch
from estimators.joint.model import ExtendedModel, Inputs, Model

Method = Literal["sampled", "continuous"]
_ATTEMPTS = 4
_SMALLEST_SPREAD = 1e-10  # of the prior's: a variance that decays to nothing is not chased further


class DivergenceError(ValueError):
    """The estimate cannot be carried to the next sample. The estimator stays at the last one."""


@dataclass(frozen=True, eq=False)
class Track:
    """The estimates after each sample, a row to a sample."""

    times: Array
    states: Array
    parameters: Array
    standard_errors: Array  # √diag(2P): the states', then the parameters'
    flags: tuple[Flag, ...]  # those that stand at the end


class JointEstimator:
    """Follows the minimum of ∫(‖z − g‖²_Q₁ + ‖dx/dt − f‖²_Q₂)dt + ‖x(0) − guess‖²_Q₃.

    `state` and `parameters` are the guesses at the time of the first sample. Each weight is a
    number, a diagonal or a matrix. `q3` covers the states and then the parameters; `q2_inverse`
    covers the states, or the parameters too if they are to drift.

    "sampled" corrects the estimate at each sample, which stands for the time since the one before,
    or for `interval` if that is given. "continuous" joins the samples by straight lines;
    `curvature=False` drops the sensors' second derivatives from its γ.
    `tolerance` is the integrator's, as a share of the standard errors.

    >>> decay = Model(lambda t, x, p: -p * x, [[1]])
    >>> estimator = JointEstimator(decay, [1], [1], q1=1e6, q3=1)
    >>> t = np.linspace(0, 2, 41)
    >>> estimator.update(t, np.exp(-1.5 * t)).parameters[-1].round(2)
    array([1.5])
    """

    def __init__(
        self,
        model: Model,
        state: ArrayLike,
        parameters: ArrayLike = (),
        *,
        q1: ArrayLike,
        q3: ArrayLike,
        q2_inverse: ArrayLike = 0.0,
        method: Method = "sampled",
        interval: float | None = None,
        curvature: bool = True,
        tolerance: float = 1e-5,
        stiff: bool = False,
    ) -> None:
        if method not in get_args(Method):
            raise ValueError(f"method must be 'sampled' or 'continuous', not {method!r}")
        if method == "continuous" and interval is not None:
            raise ValueError("interval is used only by method='sampled'")
        first = as_array("state", state, ("states",))
        guess = as_array("parameters", parameters, ("parameters",)).copy()
        if not first.size:
            raise ValueError("state must hold at least one number")
        self._states = len(first)
        self._x = np.append(first, guess)
        inverse_root = np.linalg.inv(covariance_root("q3", q3, len(self._x)))
        self._p = inverse_root.T @ inverse_root / 2
        self._least_spread = _SMALLEST_SPREAD * np.sqrt(np.diag(self._p))
        self._largest = np.abs(self._x)
        self._model, self._method, self._curvature, self._stiff = model, method, curvature, stiff
        self._q1 = as_array("q1", q1, (), ("sensors",), ("sensors", "sensors")).copy()
        self._q2_inverse = _disturbance(q2_inverse, len(first), len(self._x))
        self._interval = None if interval is None else as_number("interval", interval, above=0)
        self._tolerance = as_number("tolerance", tolerance, above=1e-13, at_most=1)
        self._watch = Watch(guess, np.diag(self._q2_inverse)[self._states :] == 0)
        # The user's functions are first called at the first sample's time, which is not yet known.
        self._equations: Equations | None = None
        self._last: tuple[float, Array] | None = None
        self._inputs: Inputs | None = None
        self._samples = 0

    @property
    def state(self) -> Array:
        return self._x[: self._states].copy()

    @property
    def parameters(self) -> Array:
        return self._x[self._states :].copy()

    @property
    def covariance(self) -> Array:
        """2P, for the states and then the parameters."""
        return 2 * self._p

    @property
    def standard_errors(self) -> Array:
        return np.sqrt(2 * np.diag(self._p))

    @property
    def flags(self) -> tuple[Flag, ...]:
        return self._watch.flags

    def step(
        self, time: float, measurement: ArrayLike, inputs: ArrayLike | Inputs | None = None
    ) -> None:
        """Take one sample: a number for each sensor.

        Known `inputs` are numbers that hold until the next sample, or a function of the time.
        """
        time = as_number("time", time)
        equations = self._prepare(time, inputs)
        count = equations.model.sensors
        z = as_array("measurement", measurement, (count,), *([()] if count == 1 else []))
        self._check_order(np.array([time]))
        self._take(equations, time, z.reshape(count), inputs)

    def update(
        self, times: ArrayLike, measurements: ArrayLike, inputs: ArrayLike | Inputs | None = None
    ) -> Track:
        """Take many samples, a row to each. The result is that of `step` on each in turn."""
        clock = as_array("times", times, ("N",))
        estimates, errors = np.empty((2, len(clock), len(self._x)))
        if not clock.size:
            as_columns("measurements", measurements, 0)
        else:
            self._check_order(clock)
            known: Any = [inputs] * len(clock)
            if not (inputs is None or callable(inputs)):
                known = as_columns("inputs", inputs, len(clock))
            equations = self._prepare(clock[0], known[0])
            rows = as_columns("measurements", measurements, len(clock), equations.model.sensors)
            for k, time in enumerate(clock.tolist()):
                self._take(equations, time, rows[k], known[k])
                estimates[k], errors[k] = self._x, self.standard_errors
        states, parameters = np.hsplit(estimates, [self._states])
        return Track(clock.copy(), states, parameters, errors, self.flags)

    def _prepare(self, time: float, inputs: ArrayLike | Inputs | None) -> Equations:
        if self._equations is None:
            course = self._course(time, inputs)
            model = ExtendedModel(self._model, time, self.state, self.parameters, course)
            model.check(time, self._x)
            root = covariance_root("q1", self._q1, model.sensors)
            self._equations = Equations(
                model, root @ root.T, self._q2_inverse, self._tolerance, self._stiff
            )
        return self._equations

    def _check_order(self, times: Array) -> None:
        earlier = np.append(-np.inf if self._last is None else self._last[0], times[:-1])
        if (times <= earlier).any():
            k = np.argmax(times <= earlier)
            raise ValueError(f"time must increase, but {times[k]:g} comes after {earlier[k]:g}")

    def _course(self, time: float, inputs: ArrayLike | Inputs | None) -> Inputs | None:
        """The inputs from the last sample to this one."""
        if self._last is not None and (inputs is None) != (self._inputs is None):
            raise ValueError("give inputs with every sample, or with none")
        if inputs is None or callable(inputs):
            return inputs
        new = as_array("inputs", inputs, (), ("inputs",)).copy()
        old = self._inputs(self._last[0]) if self._inputs and self._last else new
        return lambda now: old if now < time else new

    def _take(
        self, equations: Equations, time: float, z: Array, inputs: ArrayLike | Inputs | None
    ) -> None:
        equations.model.inputs = self._course(time, inputs)
        equations.model.span = self._last[0] if self._last else time, time
        try:
            # Trial steps may overflow or leave the model's domain; the integrator then retreats.
            with np.errstate(all="ignore"):
                x, p = self._next_accurately(equations, time, z)
        except IntegrationError as fault:
            standing = "".join(f"; {flag}" for flag in self.flags)
            raise DivergenceError(f"on the way to t = {time:g}, {fault}{standing}") from None
        self._p = self._watch.mend(time, p, np.maximum(self._spread(self._p), self._spread(p)))
        self._x, self._largest = x, np.maximum(self._largest, np.abs(x))
        self._samples += 1
        self._last, self._inputs = (time, z.copy()), equations.model.inputs
        self._watch.look_at_parameters(time, self.parameters, self.standard_errors[self._states :])

    def _spread(self, p: Array) -> Array:
        return np.maximum(np.sqrt(np.abs(np.diag(p))), self._least_spread)

    def _next_accurately(self, equations: Equations, time: float, z: Array) -> tuple[Array, Array]:
        """The tolerance is a share of the spread, so a step that shrinks it much is taken again."""
        spread = self._spread(self._p)
        equations.model.typical = np.maximum(self._largest, spread)
        if self._last is not None and self._samples == 1:
            # A vague prior says nothing of the spread that the first samples will leave.
            before, z_before = self._last
            _, informed = equations.correct(before, self._x, self._p, z_before, time - before)
            spread = np.fmin(spread, self._spread(informed))
        for _ in range(_ATTEMPTS):
            equations.model.typical = np.maximum(self._largest, spread)
            x, p = self._next(equations, time, z, spread)
            if not (np.isfinite(x).all() and np.isfinite(p).all()):
                raise IntegrationError("sensors(t, x, p) or its Jacobian is not finite")
            if (self._spread(p) > spread / 10).all():
                break
            spread = np.minimum(spread, self._spread(p))
        return x, p

    def _next(
        self, equations: Equations, time: float, z: Array, spread: Array
    ) -> tuple[Array, Array]:
        x, p = self._x, self._p
        if self._last is None:
            return (
                (x, p)
                if self._interval is None
                else equations.correct(time, x, p, z, self._interval)
            )
        before, z_before = self._last
        span = (before, time)
        if self._method == "sampled":
            dt = self._interval or time - before
            if self._samples == 1 and self._interval is None:
                # Only now is it known how much time the first sample stands for.
                x, p = equations.correct(before, x, p, z_before, dt)
            ahead = equations.advance(span, x, p, spread)
            result = equations.correct(time, *ahead, z, dt)
            left = (self._spread(result[1]) / self._spread(ahead[1])).min() ** 2
            if left < 0.01:  # the sample cancels most of P, and leaves its integration error
                ahead = equations.advance(span, x, p, spread, tightening=left)
                result = equations.correct(time, *ahead, z, dt)
            return result
        if not self._curvature or equations.model.linear_sensors:
            return equations.advance(span, x, p, spread, (z_before, z))
        try:
            return equations.advance(span, x, p, spread, (z_before, z), curvature=True)
        except IntegrationError:
            # Where the cost is not convex, P⁻¹ passes through zero and P through infinity.
            result = equations.advance(span, x, p, spread, (z_before, z))
            self._watch.report_indefinite(
                time, "the sensors' curvature was left out of γ for a while; try a better guess"
            )
            return result


def _disturbance(value: ArrayLike, states: int, size: int) -> Array:
    shapes = dict.fromkeys([(), (states,), (size,), (states, states), (size, size)])
    given = as_array("q2_inverse", value, *shapes)
    matrix = given if given.ndim == 2 else given * np.eye(given.size if given.ndim else states)
    spread = np.sqrt(np.abs(np.diag(matrix)))
    spread[spread == 0] = 1.0
    scaled = matrix / np.outer(spread, spread)
    if np.abs(scaled - scaled.T).max() > 1e-8 or np.linalg.eigvalsh(scaled)[0] < -1e-8:
        raise ValueError("q2_inverse must be symmetric, with no negative eigenvalue")
    return np.pad(matrix, (0, size - len(matrix)))
