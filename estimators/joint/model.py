"""A user's model, and its form with the parameters appended to the state."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import Array, as_array
from estimators.sensitivity import CENTRAL_STEP, jacobian

Function = Callable[..., ArrayLike]  # of (t, x, p), or of (t, x, p, u) if there are inputs
Inputs = Callable[[float], ArrayLike]
_INSIDE = 1e-9  # of a span: the dynamics do not see an input's jump at either end of it
_SECOND_STEP = 1e-4  # as CENTRAL_STEP, for second differences


@dataclass(frozen=True, eq=False)
class Model:
    """dx/dt = dynamics(t, x, p) and z = sensors(t, x, p), with constant parameters p.

    `sensors` may be a matrix instead, for z = sensors @ x. A Jacobian takes the same arguments
    and has a column for each state and then one for each parameter. Central differences stand in
    for any that is missing. With known inputs, every function takes them too: (t, x, p, u).
    """

    dynamics: Function
    sensors: Function | ArrayLike
    _: KW_ONLY
    dynamics_jacobian: Function | None = None
    sensors_jacobian: Function | None = None


class ExtendedModel:
    """The model as functions of the state with the parameters appended."""

    def __init__(
        self, model: Model, time: float, state: Array, parameters: Array, inputs: Inputs | None
    ) -> None:
        self._model = model
        self.inputs, self.span = inputs, (time, time)  # the estimator keeps them current
        self.states = len(state)
        self.size = len(state) + len(parameters)
        # The size of each unknown, which sets its difference step. The estimator keeps it current.
        self.typical = np.ones(self.size)
        self._matrix = np.empty((0, self.size))
        if not callable(model.dynamics):
            raise ValueError("dynamics must be a function of (t, x, p)")
        if callable(model.sensors):
            first = model.sensors(*self._arguments(time, np.append(state, parameters)))
            self.sensors = len(as_array("sensors(t, x, p)", first, ("sensors",)))
        elif model.sensors_jacobian is not None:
            raise ValueError("sensors is a matrix, so it takes no sensors_jacobian")
        else:
            matrix = as_array("sensors", model.sensors, ("sensors", self.states))
            self._matrix = np.pad(matrix, ((0, 0), (0, len(parameters))))
            self.sensors = len(matrix)
        self.linear_sensors = not callable(model.sensors)

    def check(self, time: float, point: Array) -> None:
        """Refuse functions that are wrong at `point`. Elsewhere only their shapes are checked."""
        model, n, m = self._model, self.states, self.sensors
        for name, function, shape in [
            ("dynamics", model.dynamics, (n,)),
            ("sensors", model.sensors, (m,)),
            ("dynamics_jacobian", model.dynamics_jacobian, (n, self.size)),
            ("sensors_jacobian", model.sensors_jacobian, (m, self.size)),
        ]:
            if callable(function):
                value = function(*self._arguments(time, point))
                as_array(f"at t = {time:g}, {name}(t, x, p)", value, shape)

    def f(self, time: float, point: Array) -> Array:
        """The rate of the states alone: that of the parameters is zero."""
        return self._call("dynamics", self._model.dynamics, time, point, (self.states,))

    def f_jacobian(self, time: float, point: Array) -> Array:
        given = self._model.dynamics_jacobian
        if given is not None:
            return self._call("dynamics_jacobian", given, time, point, (self.states, self.size))
        return jacobian(lambda x: self.f(time, x), point, CENTRAL_STEP * self.typical)

    def g(self, time: float, point: Array) -> Array:
        if callable(self._model.sensors):
            return self._call("sensors", self._model.sensors, time, point, (self.sensors,))
        return self._matrix @ point

    def g_jacobian(self, time: float, point: Array) -> Array:
        if self.linear_sensors:
            return self._matrix
        given = self._model.sensors_jacobian
        if given is not None:
            return self._call("sensors_jacobian", given, time, point, (self.sensors, self.size))
        return jacobian(lambda x: self.g(time, x), point, CENTRAL_STEP * self.typical)

    def g_curvature(self, time: float, point: Array, weights: Array) -> Array:
        """The sensors' second derivatives, summed with `weights`."""
        if self._model.sensors_jacobian is not None:
            steps = CENTRAL_STEP * self.typical
            hessian = jacobian(lambda x: weights @ self.g_jacobian(time, x), point, steps)
            return (hessian + hessian.T) / 2
        steps = np.diag(_SECOND_STEP * self.typical)
        hessian = np.empty((self.size, self.size))
        for i, j in combinations_with_replacement(range(self.size), 2):
            along, across = steps[i] + steps[j], steps[i] - steps[j]
            change = (self.g(time, point + along) - self.g(time, point + across)) + (
                self.g(time, point - along) - self.g(time, point - across)
            )
            hessian[i, j] = hessian[j, i] = weights @ change / (4 * steps[i, i] * steps[j, j])
        return hessian

    def _arguments(self, time: float, point: Array, margin: float = 0.0) -> list[object]:
        arguments = [time, point[: self.states].copy(), point[self.states :].copy()]
        if self.inputs is None:
            return arguments
        start, end = self.span
        inside = min(max(time, start + margin * (end - start)), end - margin * (end - start))
        return [*arguments, np.array(self.inputs(inside), dtype=float, ndmin=1)]

    def _call(
        self, name: str, function: Function, time: float, point: Array, shape: tuple[int, ...]
    ) -> Array:
        # Copies both ways: a function may change its arguments, or reuse its result's memory.
        margin = _INSIDE * name.startswith("dynamics")
        value = np.array(function(*self._arguments(time, point, margin)), dtype=float)
        if value.shape != shape:
            raise ValueError(f"{name}(t, x, p) must have shape {shape}, not {value.shape}")
        return value
