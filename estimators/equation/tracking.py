"""The states and the unknowns along the record, by Masłowski's filter, from the whole fit on."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from estimators.arrays import Array
from estimators.equation.algebra import ZERO, evaluator, names_in
from estimators.equation.objective import Deadline
from estimators.equation.optimum import Optimum, deviations
from estimators.equation.simulator import program_of
from estimators.equation.uncertainty import Spread
from estimators.findings import Finding
from estimators.joint import DivergenceError, JointEstimator, Model
from estimators.scores import rms
from estimators.sensitivity import CENTRAL_STEP
from estimators.transfer.record import Indexes
from estimators.transfer.simulation_error import EXACT

_PRIOR_SHARE = (
    0.05  # of the rows: the fit counts for so many, or else the filter could not leave it
)
_TOLERANCE = 1e-3  # of the integration, in standard errors


@dataclass(frozen=True, eq=False)
class EstimatePath:
    """The estimates after each of the `rows` of the series."""

    rows: Indexes
    names: tuple[str, ...]  # of the states, and then of the unknowns that were tracked
    values: Array
    standard_errors: Array
    findings: tuple[Finding, ...]


class Tracker:
    """Dead times, and unknowns that are open or serve only at the start, keep their values.

    The filter sees each state in units of its range, and each unknown in those of its error.
    """

    def __init__(self, optimum: Optimum, spread: Spread, forgetting: float) -> None:
        self._optimum, simulator = optimum, optimum.simulator
        structure, self._theta = simulator.structure, optimum.estimate.theta
        used = names_in(*structure.rates, *structure.predicted)
        delays = [each.delay or ZERO for each in structure.drives]
        is_used = [x in used and x not in names_in(*delays) for x in structure.unknowns]
        self._tracked = np.flatnonzero(optimum.objective.free & spread.determined & is_used)
        known = dict(zip(structure.unknowns, self._theta, strict=True))
        self._delays = np.array(evaluator(delays)(known), float).clip(0)
        self._program, self._count = program_of(structure), len(structure.states)

        noise = np.array([rms(each[np.isfinite(each)]) for each in optimum.errors.T])
        spreads = np.array(
            [rms(x[np.isfinite(x)]) or 1.0 for x in deviations(simulator.measured).T]
        )
        self._noise = np.fmax(noise, EXACT * spreads)
        self._state_doubt = 3 * float((self._noise / spreads).max())
        self._states = optimum.values[:, len(noise) :]
        ranges = np.ptp(self._states, axis=0)
        # The covariance that one row would give. A random walk with (1 - λ)² of it in each row
        # has the memory of forgetting by λ (Ljung and Gunnarsson, Automatica 26, 1990).
        one_row = spread.white[np.ix_(self._tracked, self._tracked)] * len(simulator.rows)
        one_row *= float((self._noise / np.fmax(noise, 1e-300)).max()) ** 2
        errors = np.sqrt(np.diag(one_row))
        self._scales = np.append(np.where(ranges > 0, ranges, 1.0), errors)
        self._origin = np.append(np.zeros(self._count), self._theta[self._tracked])
        correlation = one_row / np.outer(errors, errors)
        self._prior = correlation * max(1 - forgetting, 1 / (_PRIOR_SHARE * len(simulator.rows)))
        self._drift = correlation * (1 - forgetting) ** 2 / simulator.series.step
        sizes = np.append(
            self._scales[: self._count], np.fmax(abs(self._origin[self._count :]), errors)
        )
        self._steps = CENTRAL_STEP * sizes / self._scales

    def path(self, deadline: Deadline) -> EstimatePath:
        structure, rows, found = self._optimum.simulator.structure, [], []
        names = (*(x.label for x in structure.states), *(structure.names[k] for k in self._tracked))
        findings, strays = [], set[int]()
        try:
            for row, estimator in self._estimates():
                rows.append(row)
                found.append(
                    [np.append(estimator.state, estimator.parameters), estimator.standard_errors]
                )
                strays |= {
                    flag.parameter or 0 for flag in estimator.flags if flag.kind == "overconfident"
                }
                if deadline.passed():
                    raise DivergenceError(f"it has reached the limit of {deadline.seconds:g} s")
        except DivergenceError as error:
            findings.append(Finding("path", f"the path ends after {len(rows):,} rows: {error}"))
        if strays and not self._drift.any():
            which = ", ".join(names[self._count + k] for k in sorted(strays))
            text = f"along the record {which} moves by more than its standard error allows"
            findings.append(
                Finding("drifting", text, "to follow a drift, give a forgetting factor")
            )
        values, errors = np.reshape(found, (-1, 2, len(names))).transpose(1, 0, 2) * self._scales
        return EstimatePath(
            np.array(rows, np.intp), names, values + self._origin, errors, tuple(findings)
        )

    def _estimates(self) -> Iterator[tuple[int, JointEstimator]]:
        simulator, count = self._optimum.simulator, self._count
        times, step = simulator.series.times, simulator.series.step
        rates, outputs = slice(count), slice(count, count + len(self._noise))
        model = Model(
            partial(self._values, rates),
            partial(self._values, outputs),
            dynamics_jacobian=partial(self._slopes, rates),
            sensors_jacobian=partial(self._slopes, outputs),
        )
        unknowns, prior = np.zeros(len(self._tracked)), self._prior
        for span, (first, _, stop) in enumerate(simulator.spans):
            own = np.flatnonzero(simulator.span_of_row == span)
            doubt = np.linalg.inv(block_diag(self._state_doubt**2 * np.eye(count), prior))
            is_new = np.diff(times[simulator.rows[own]], prepend=-np.inf) > 0
            estimator = JointEstimator(
                model,
                self._states[own[0]] / self._scales[:count],
                unknowns,
                q1=1 / step,
                q3=(doubt + doubt.T) / 2,
                q2_inverse=block_diag(np.zeros((count, count)), self._drift),
                interval=step,
                tolerance=_TOLERANCE,
            )
            for k in own[is_new & np.isfinite(simulator.measured[own]).all(axis=1)]:
                row, inputs = simulator.rows[k], partial(self._inputs, first, stop)
                estimator.step(times[row], simulator.measured[k] / self._noise, inputs)
                yield row, estimator
            unknowns, prior = estimator.parameters, estimator.covariance[count:, count:]

    def _inputs(self, first: int, stop: int, time: float) -> Array:
        simulator = self._optimum.simulator
        times, earlier = simulator.series.times[first:stop], time - self._delays
        rows = np.maximum(times.searchsorted(earlier, "right") - 1, 0)
        cubics, x = simulator.table[np.arange(len(rows)), first + rows].T, earlier - times[rows]
        x = np.maximum(x, 0)
        return np.asarray(cubics[0] + x * (cubics[1] + x * (cubics[2] + x * cubics[3])))

    def _at(self, scaled: Array, u: Array) -> Array:
        """The rates and the outputs, in the filter's units, for each row of its vector."""
        count, values = self._count, scaled * self._scales + self._origin
        points = np.empty((len(values), count + len(u) + len(self._theta)))
        points[:, :count], points[:, count:] = values[:, :count], np.append(u, self._theta)
        points[:, count + len(u) + self._tracked] = values[:, count:]
        out = np.empty((len(values), 2 * count + len(self._noise)))
        try:
            self._program.evaluate(points, out)
        except (ValueError, OverflowError):  # if interpreted
            out[:] = np.nan
        return np.asarray(out[:, :-count] / np.append(self._scales[:count], self._noise))

    def _values(self, part: slice, _time: float, x: Array, p: Array, u: Array) -> Array:
        return np.asarray(self._at(np.append(x, p)[None], u)[0, part])

    def _slopes(self, part: slice, _time: float, x: Array, p: Array, u: Array) -> Array:
        moves = np.diag(self._steps)
        found = self._at(np.append(x, p) + np.vstack([moves, -moves]), u)[:, part]
        return np.asarray((found[: len(moves)] - found[len(moves) :]).T / (2 * self._steps))
