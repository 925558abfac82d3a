"""The exact solution of linear plants."""

import math
from functools import lru_cache

import numpy as np

from estimators.arrays import Array
from estimators.discretisation import DiscreteModel, discretise
from nova.errors import InputError
from nova.lab.bench.fields import Matrix, number
from nova.lab.bench.signals import Drive
from nova.machine.timing import SECOND


def as_arrays(square: Matrix, driving: Matrix | None) -> tuple[Array, Array]:
    return np.array(square), np.zeros((len(square), 0)) if driving is None else np.array(driving)


def discretised(a: Matrix, b: Matrix | None, period: float) -> DiscreteModel:
    seconds = number("period", period, 0)
    model = discretise(*as_arrays(a, b), seconds)
    if not np.isfinite(np.hstack(model)).all():
        raise InputError(f"the plant is unstable, and overflows within a period of {seconds:g} s")
    return model


def seen_through(c: Matrix | None, phi: Array, delta: Array) -> DiscreteModel | None:
    """The same model with the outputs c x for its states, if they determine x."""
    if c is None:
        return DiscreteModel(phi, delta)
    outputs = np.array(c)
    if len(c) != len(phi) or np.linalg.matrix_rank(outputs) < len(phi):
        return None
    return DiscreteModel(outputs @ phi @ np.linalg.inv(outputs), outputs @ delta)


class Flow:
    """Carries a continuous plant's state on from a tick, for up to a period.

    The inputs join the state: a level as a constant, a sine as an oscillator. The whole is then
    free, and one matrix exponential solves it from each edge of a step to the next.
    """

    def __init__(self, a: Matrix, b: Matrix | None, drive: Drive, *, hold: bool) -> None:
        self._drive, self._hold = drive, hold
        sines = [] if hold else drive.sines
        square, driving = as_arrays(a, b)
        driving = np.pad(driving, ((0, 0), (0, 2 * len(sines))))
        law = np.zeros((driving.shape[1],) * 2)
        for place, (index, sine) in zip(range(drive.count, len(law), 2), sines, strict=True):
            driving[:, place] = sine.amplitude * driving[:, index]
            law[place, place + 1] = math.tau * sine.hertz
            law[place + 1, place] = -math.tau * sine.hertz
        # A program samples at the same few delays after each tick.
        self._transition = lru_cache(maxsize=1024)(
            lambda span: np.hstack(discretise(square, driving, span / SECOND, law))
        )

    def __call__(self, state: Array, start: int, end: int) -> Array:
        drive = self._drive
        if self._hold:
            return self._carry(state, drive.values(start), end - start)
        for edge in (*drive.edges(start, end), end):
            angles = [sine.angle(start) for _, sine in drive.sines]
            oscillators = [part(angle) for angle in angles for part in (math.sin, math.cos)]
            state = self._carry(state, drive.levels(start) + oscillators, edge - start)
            start = edge
        return state

    def _carry(self, state: Array, inputs: list[float], span: int) -> Array:
        carried: Array = self._transition(span) @ np.concatenate([state, inputs])
        return carried
