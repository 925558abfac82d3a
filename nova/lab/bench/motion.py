"""Plants with a state, in motion. Times are the experiment's, in nanoseconds."""

from collections.abc import Callable
from typing import Any

import numpy as np

from estimators.arrays import Array
from nova.errors import InputError, RunError
from nova.lab.bench import noise
from nova.lab.bench.fields import spread, unexpected
from nova.lab.bench.linear import Flow, as_arrays
from nova.lab.bench.plants import Continuous, Discrete, Function
from nova.lab.bench.schedule import Schedule, Span
from nova.lab.bench.signals import Drive
from nova.machine.devices.base import COUNTER_BITS
from nova.machine.state import typed, whole_number
from nova.machine.timing import SECOND
from nova.text import counted

OVERFLOW = 1e100
MAX_TICKS_UNSEEN = 1_000_000  # each is worked out, and nothing can stop the machine meanwhile

Advance = Callable[[Array, int, int], Array]  # the state at a tick, that time, and a later one


class Motion:
    """Only the state at the latest tick is kept, so sampling between ticks disturbs nothing."""

    notes: tuple[str, ...] = ()

    def __init__(self, plant: Continuous | Discrete | Function, schedule: Schedule) -> None:
        self.names = plant.channel_names()
        self._schedule, self._seed = schedule, schedule.spans[0].setup.seed
        self._sample, self._state = 0, np.array(plant.initial)
        self._noise = spread(plant.process_noise, len(plant.initial))
        self._outputs = np.array(getattr(plant, "c", None) or np.eye(len(plant.initial)))
        self._hold = not isinstance(plant, Continuous) or plant.hold
        self._continuous = (
            plant.continuous if isinstance(plant, Function) else isinstance(plant, Continuous)
        )
        self._laws: dict[int, tuple[Drive, Advance]] = {}  # by the first sample of each span

    def volts(self, channel: int, time: int) -> float:
        sample = self._schedule.sample_at(time)
        span = self._schedule.span_of(sample)
        delay = time - span.time_of(sample)
        if channel >= len(self._outputs):
            inputs = self._law(span)[0].values(time - delay if self._hold else time)
            return inputs[channel - len(self._outputs)]
        if sample - self._sample > MAX_TICKS_UNSEEN:
            raise RunError(
                f"{sample - self._sample:,} ticks passed with no conversion, and the limit is "
                f"{MAX_TICKS_UNSEEN:,}: the period of {span.period / SECOND:g} s is too short"
            )
        with np.errstate(all="ignore"):  # `_after` says so in words
            while self._sample < sample:
                self._step()
            state = self._after(delay) if self._continuous and delay else self._state
        return float(self._outputs[channel] @ state)

    def _law(self, span: Span) -> tuple[Drive, Advance]:
        if span.sample not in self._laws:
            plant = span.setup.plant
            assert isinstance(plant, Continuous | Discrete | Function)
            drive = Drive(plant.inputs, span.period, self._seed, span.time_of(0))
            self._laws[span.sample] = drive, _advance_of(plant, drive)
        return self._laws[span.sample]

    def _step(self) -> None:
        state = self._after(self._schedule.span_of(self._sample).period)
        if any(self._noise):
            state = state + [
                rms * noise.normal("process", self._seed, index, self._sample)
                for index, rms in enumerate(self._noise)
            ]
        self._sample, self._state = self._sample + 1, state

    def _after(self, delay: int) -> Array:
        span = self._schedule.span_of(self._sample)
        tick, (_, advance) = span.time_of(self._sample), self._law(span)
        state = advance(self._state, tick, tick + delay)
        if not _is_sound(state):
            raise RunError(
                f"the plant is unstable: its state overflowed at {(tick + delay) / SECOND:g} s, "
                f"after sample {self._sample:,}"
            )
        return state

    def save(self) -> dict[str, Any]:
        return {"sample": self._sample, "state": self._state.tolist()}

    def restore(self, saved: dict[str, Any]) -> None:
        values = typed(saved, "state", list)
        if [type(value) for value in values] != [float] * len(self._state) or not _is_sound(values):
            raise ValueError(f"its plant's state is not {counted(len(self._state), 'number')}")
        self._sample, self._state = whole_number(saved, "sample", COUNTER_BITS), np.array(values)


def _is_sound(state: Array | list[float]) -> bool:
    return bool(np.abs(state).max() < OVERFLOW)  # false of NaN too


def _advance_of(plant: Continuous | Discrete | Function, drive: Drive) -> Advance:
    if isinstance(plant, Continuous):
        return Flow(plant.a, plant.b, drive, hold=plant.hold)
    return _stepper(plant, drive) if isinstance(plant, Discrete) else _caller(plant, drive)


def _stepper(plant: Discrete, drive: Drive) -> Advance:
    phi, delta = as_arrays(plant.phi, plant.delta)
    return lambda state, start, end: phi @ state + delta @ drive.values(start)


def _caller(plant: Function, drive: Drive) -> Advance:
    def call(seconds: float, state: Array, inputs: list[float]) -> Array:
        try:
            result = plant.function(seconds, state.copy(), np.array(inputs))
        except OverflowError:
            return np.full_like(state, np.inf)
        try:
            values = np.array(result, np.float64, ndmin=1)
        except (TypeError, ValueError):
            values = None
        if result is None or values is None or values.shape != state.shape:
            raise unexpected("function", f"it to return {counted(len(state), 'number')}", result)
        if np.isnan(values).any() and np.isfinite(state).all():
            raise InputError(f"function: it returned NaN at {seconds:g} s")
        return values

    def step(state: Array, start: int, end: int) -> Array:
        return call(start / SECOND, state, drive.values(start))

    def integrate(state: Array, start: int, end: int) -> Array:
        from scipy.integrate import solve_ivp

        inputs = drive.values(start)
        span = start / SECOND, end / SECOND
        solution = solve_ivp(
            lambda t, x: call(float(t), x, inputs), span, state, "DOP853", rtol=1e-10, atol=1e-12
        )
        return solution.y[:, -1] if solution.success else np.full_like(state, np.inf)

    return integrate if plant.continuous else step
