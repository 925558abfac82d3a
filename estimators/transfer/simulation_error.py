"""The least simulation error for a given A, and the search for the best A.

The constant, the B's and each experiment's initial state enter linearly, so they are projected
out and only A is searched for (Golub and Pereyra's variable projection, in Kaufman's form).
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from estimators.arrays import Array
from estimators.recurrence import orthonormalise, project_out
from estimators.sensitivity import CENTRAL_STEP, jacobian
from estimators.transfer.record import Measurements, bridged
from estimators.transfer.row_space import RowSpace, remove, solve
from estimators.transfer.structures import ContinuousStructure, Structure, coefficients

# A simulation may grow by e to this power over an experiment. So an integrator's pole can be
# approached from both sides, and the search does not stall at the edge of stability.
GROWTH = 4.0
# An error below this share of the output's spread counts as none: files hold about seven digits.
EXACT = 1e-6


class Projection:
    """The best simulation of a record by a structure with the coefficients `a`.

    Under a high-pass filter, `errors`, `target` and `forced` have passed through it.
    """

    def __init__(self, structure: Structure, a: Array, record: Measurements) -> None:
        self.structure = structure
        self.a = a
        self.given = record
        self.record = record.centred if structure.intercept else record
        self._free = _starts(structure, a, record)
        forced = forced_responses(structure, a, self.record)
        self.forced = self.without_start(forced)
        if record.high_pass:  # of a constant, or a constant input, only rounding is left
            self.forced[_peaks(self.forced) < 1e-11 * _peaks(forced)] = 0
            self.forced[: self.hides_constant] = 0
        self._space = RowSpace(self.forced)
        self.target = self.without_start(self.record.y[None])[0]
        self.errors = self._space.residual(self.target)
        self.cost = float(self.errors @ self.errors)
        if not math.isfinite(self.cost):
            self.cost = math.inf

    @cached_property
    def linear(self) -> Array:
        """The constant and the B's."""
        linear = solve(self.forced.T, self.target)
        if self.hides_constant:  # it comes from the errors before the filter
            plain = Projection(self.structure, self.a, replace(self.given, high_pass=None))
            linear[:1] = solve(plain.forced[:1].T, plain.target - linear[1:] @ plain.forced[1:])
        return linear

    @property
    def hides_constant(self) -> bool:
        """Under a filter, it cannot be told from the drift."""
        return bool(self.record.high_pass) and self.structure.intercept

    @property
    def simulated(self) -> Array:
        return self.record.y - self.record.unfiltered(self.errors)

    @cached_property
    def radius(self) -> float:
        """Of its largest pole."""
        return float(abs(self.structure.poles(self.a)).max(initial=0))

    @property
    def freedom(self) -> int:
        """Rows, less all that was fitted to them."""
        fitted = self.structure.order * (1 + self.record.experiments) + len(self.forced)
        return len(self.record) - fitted

    @property
    def rests_at_zero(self) -> bool:
        """Whether its constant is small enough to be dropped, or cannot be told from a gain.

        If the signals have offsets, a model without one would fit only by bending its poles.
        """
        record, structure = self.record, self.structure
        assert record.origin is not None
        if structure.integrator or not record.inputs.any(axis=1).all():
            return True
        drive = self.linear[0] - np.repeat(record.origin[1:], structure.nb) @ self.linear[1:]
        offset = record.origin[0] + drive / (structure.static[0] + structure.static[1] @ self.a)
        return bool(abs(offset) < record.y.std() / 2)

    @cached_property
    def directions(self) -> Array:
        """Rows along which `a` may change: an integrator's pole stays where it is."""
        if not self.structure.integrator:
            return np.eye(len(self.a))
        return np.asarray(np.linalg.svd(self.structure.static[1][None])[2][1:])

    def without_start(self, signals: Array) -> Array:
        """What no initial states can explain of each row, after any filter."""
        signals = self.record.filtered(signals)
        remove(self._free, signals, self.record.bounds)
        return signals

    def lagged(self, signal: Array) -> Array:
        record = self.record
        if record.lost is not None:  # across a gap, the output bends as the simulation does
            own = self.linear @ self.structure.forced(self.a, record.span)
            signal = own + bridged(signal - record.sampled(own), record.places)
        terms = record.sampled(self.structure.lagged(self.a, signal, record.span.bounds))
        return self.without_start(self.directions @ terms)

    def sensitivities(self) -> Array:
        """Of the simulated output: to `a` along each direction, then to any free dead times."""
        structure = self.structure
        if not isinstance(structure, ContinuousStructure):
            return self.lagged(self.simulated)

        def simulated(change: Array) -> Array:
            moved = Projection(*self.moved(change), self.given)
            return np.asarray(self.linear @ moved.forced - moved.target)

        # `lagged` is not exact here, as the output does not run straight between samples.
        rates = np.maximum(abs(np.roots([1, *self.a])), 1 / self.record.longest)
        steps = CENTRAL_STEP * abs(self.directions) @ np.poly(-rates)[1:]
        steps = np.append(steps, [1e-4] * self.free_delays)
        if not len(steps):
            return np.empty((0, len(self.record)))
        slopes = jacobian(simulated, np.zeros(len(steps)), steps).T.copy()
        project_out(self._free, slopes, self.record.bounds)
        return slopes

    @property
    def free_delays(self) -> int:
        structure = self.structure
        free = isinstance(structure, ContinuousStructure) and structure.free_delays
        return len(structure.nb) * free

    def moved(self, change: Array) -> tuple[Structure, Array]:
        """The structure and `a`, after a change in what `sensitivities` lists."""
        structure, count = self.structure, len(self.directions)
        if isinstance(structure, ContinuousStructure) and len(change) > count:
            delays = np.clip(structure.delays + change[count:], 0, self.record.longest)
            structure = replace(structure, delays=tuple(delays.tolist()))
        return structure, self.a + change[:count] @ self.directions

    def minimised(
        self, tolerance: float = 1e-10, iterations: int = 100, growth: float = GROWTH
    ) -> "Projection":
        """Levenberg and Marquardt's search, until the cost falls by less than `tolerance` of it.

        A step is measured by the size of ΔA / A. The plain size of ΔA would not do: for a slow
        plant, a change in the sixth digit can matter more than one in the first.
        """
        best, damping = self, 0.0
        floor = (1e-6 * EXACT) ** 2 * float(self.record.y @ self.record.y)
        for _ in range(iterations if len(self.directions) + self.free_delays else 0):
            if not floor < best.cost < math.inf:
                break
            slopes = best._space.residual(best.sensitivities())
            unit = best._unit_steps()
            slopes = unit @ slopes
            if not np.isfinite(slopes).all():
                break
            squares, axes = np.linalg.eigh(slopes @ slopes.T)
            squares = np.maximum(squares, 1e-15 * squares[-1] + 1e-300)
            pull = axes.T @ (slopes @ best.errors)
            if (pull**2 / squares).sum() < tolerance * best.cost:
                break
            for _ in range(12):
                structure, a = best.moved((axes @ (pull / (squares + damping))) @ unit)
                if can_simulate(structure, a, self.record, growth):
                    trial = Projection(structure, a, self.given)
                    if trial.cost < best.cost:
                        break
                damping = max(6 * damping, squares[0], float(np.linalg.norm(pull)))
            else:
                break
            best, gain, damping = trial, best.cost - trial.cost, damping / 8
            if gain < tolerance * best.cost:
                break
        return best

    def _unit_steps(self) -> Array:
        """Rows of changes that each alter A by its own size, or a dead time by five samples."""
        count = len(self.directions)
        impulse = np.zeros(min(self.record.longest, 2000) + count + 1)
        impulse[1] = 1
        terms = self.structure.lagged(self.a, impulse, np.array([0, len(impulse)]))
        unit = 5 * np.eye(count + self.free_delays)
        if count:
            triangle = np.linalg.qr((self.directions @ terms).T, mode="r")
            unit[:count, :count] = np.linalg.inv(triangle + 1e-300 * np.eye(count)).T
        return unit


def simulation_errors(structure: Structure, a: Array, linear: Array, record: Measurements) -> Array:
    """Of a given model, from each experiment's best initial state, and after any filter."""
    errors = record.filtered((record.y - linear @ forced_responses(structure, a, record))[None])
    project_out(_starts(structure, a, record), errors, record.bounds)
    return np.asarray(errors[0])


def forced_responses(structure: Structure, a: Array, record: Measurements) -> Array:
    """At its rows. Like the free ones, they run on across any gap."""
    return record.sampled(structure.forced(a, record.span))


def free_responses(structure: Structure, a: Array, record: Measurements) -> Array:
    return record.sampled(structure.free(a, record.span.bounds))


def _starts(structure: Structure, a: Array, record: Measurements) -> Array:
    """An orthonormal basis of the responses to each experiment's initial state."""
    free = free_responses(structure, a, record)
    if record.high_pass:  # a drift may start from any level, and have any steady slope
        free = record.filtered(np.vstack([free, np.ones(len(record)), record.positions]))
    orthonormalise(free, record.bounds)
    return free


def can_simulate(
    structure: Structure, a: Array, record: Measurements, growth: float = GROWTH
) -> bool:
    if not np.isfinite(a).all():
        return False
    return bool(abs(structure.poles(a)).max(initial=0) <= math.exp(growth / record.longest))


def stabilised(structure: Structure, a: Array, record: Measurements) -> Array:
    """`a`, with its poles mirrored to the stable side if they cannot be simulated."""
    if can_simulate(structure, a, record):
        return a
    if isinstance(structure, ContinuousStructure):
        roots = np.roots([1, *a])
        return coefficients(-abs(roots.real) + 1j * roots.imag)
    poles = structure.poles(a)
    return structure.with_poles(poles / np.maximum(abs(poles), 1) ** 2)


def _peaks(signals: Array) -> Array:
    return np.asarray(np.maximum(signals.max(axis=1), -signals.min(axis=1)))


def exact_cost(record: Measurements) -> float:
    """The sum of squared errors below which a fit counts as exact."""
    return len(record) * (
        (EXACT * float(record.y.std())) ** 2 + 1e-26 * float(np.mean(record.y**2))
    )
