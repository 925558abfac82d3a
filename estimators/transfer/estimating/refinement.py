"""Refined instrumental variables (Young's SRIV and SRIVC), and the starts of a search.

With a prefilter 1/F, the model is a regression that is linear in A − F:

    y = −(A − F) y / F + (Σ B u + constant) / F + initial states + error

The instruments are the same terms of a noise-free y and u. Each step takes its F from the A of
the step before. At a fixed point F = A, the error is that of the simulation, and in open loop the
instruments are the simulation's sensitivities: the point is a stationary one of the output error.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from heapq import nsmallest
from typing import NamedTuple

import numpy as np

from estimators.arrays import Array
from estimators.recurrence import all_pole, orthonormalise
from estimators.transfer.record import Measurements
from estimators.transfer.row_space import RowSpace, solve
from estimators.transfer.simulation_error import Projection, forced_responses, stabilised
from estimators.transfer.structures import DiscreteStructure, Structure

_START_STEPS = 6
_MOST_STEPS = 60
_INSTRUMENT_LAGS = 6


class InstrumentalStep(NamedTuple):
    """Of the regression that `prefiltered` sets up. Terms are in rows: the linear ones first."""

    prefiltered: Projection
    a: Array
    linear: Array
    terms: Array
    instruments: Array
    errors: Array

    @classmethod
    def at(cls, simulation: Projection) -> "InstrumentalStep":
        """A minimum of the simulation error."""
        terms = np.vstack([simulation.forced, simulation.sensitivities()])
        return cls(simulation, simulation.a, simulation.linear, terms, terms, simulation.errors)


def step(
    prefiltered: Projection, clean: Measurements | None = None, whitening: Array | None = None
) -> InstrumentalStep:
    """`clean` holds the noise-free signals. By default they are the input and its simulation.

    `whitening` has the taps of a further prefilter, which makes the errors white.
    """
    record, count = prefiltered.record, len(prefiltered.forced)
    terms = np.vstack([prefiltered.forced, prefiltered.lagged(record.y)])
    if clean is None:
        instruments = np.vstack([prefiltered.forced, prefiltered.lagged(prefiltered.simulated)])
    elif clean is prefiltered.given and not record.high_pass:  # least squares
        instruments = terms.copy()
    else:
        clean = clean.centred if prefiltered.structure.intercept else clean
        forced = forced_responses(prefiltered.structure, prefiltered.a, clean)
        instruments = np.vstack([prefiltered.without_start(forced), prefiltered.lagged(clean.y)])
    if whitening is not None:
        # Filtering both sides of Z e = 0 is the same as filtering Z forwards and backwards.
        edge = len(whitening) - 1
        for row in instruments:
            for piece in record.pieces():
                white = np.convolve(row[piece], whitening)[: len(row[piece])]
                white[:edge] = 0
                row[piece] = np.convolve(white, whitening[::-1])[edge:]
        instruments = prefiltered.without_start(instruments)
    instruments = RowSpace(instruments).basis()
    change = solve(instruments @ terms.T, instruments @ prefiltered.target)
    a, errors = prefiltered.moved(change[count:])[1], prefiltered.target - change @ terms
    return InstrumentalStep(prefiltered, a, change[:count], terms, instruments, errors)


def refine(
    start: Projection, clean: Measurements | None = None, whitening: Array | None = None
) -> tuple[InstrumentalStep, bool]:
    """The last step, and whether it is a fixed point. Its A may be unstable."""
    structure, record = start.structure, start.given
    solution = step(start, clean, whitening)
    for count in range(_MOST_STEPS):
        a, last = stabilised(structure, solution.a, record), solution
        if count >= 15:  # half steps end an oscillation
            a = stabilised(structure, (a + last.prefiltered.a) / 2, record)
        solution = step(Projection(structure, a, record), clean, whitening)
        change = np.linalg.norm(solution.errors - last.errors)
        if change <= 1e-5 * np.linalg.norm(last.errors) + 1e-10 * np.linalg.norm(start.target):
            return solution, True
    return solution, False


def time_constants(record: Measurements) -> list[float]:
    """Of prefilters, in samples: from next to none up to a good part of the record."""
    return [0.25, *(2.0 * 4**i for i in range(6) if 2 * 4**i <= record.longest / 2)]


def low_pass(structure: Structure, time_constant: float) -> Array:
    """A prefilter of two lags; any further poles are fast."""
    poles = np.full(structure.order, math.exp(-4), complex)
    poles[:2] = math.exp(-1 / time_constant)
    poles[: structure.integrator] = 1
    return structure.with_poles(poles)


def started(structure: Structure, a: Array, record: Measurements) -> Projection:
    """The best of a few steps from the prefilter `a`. The first is by least squares."""
    best = latest = Projection(structure, a, record)
    for count in range(_START_STEPS if len(best.directions) else 0):
        a = step(latest, None if count else record).a
        if not np.isfinite(a).all():
            break
        last, latest = latest.cost, Projection(structure, stabilised(structure, a, record), record)
        if latest.cost == math.inf:
            break
        best = min(best, latest, key=lambda each: each.cost)
        if abs(latest.cost - last) < 1e-3 * last:
            break
    return best


def starts(structure: Structure, record: Measurements) -> Iterator[Projection]:
    """One from each prefilter, made in turn, as each holds all its regressors."""
    return (started(structure, low_pass(structure, tau), record) for tau in time_constants(record))


def best_start(structure: Structure, record: Measurements) -> Projection:
    return min(starts(structure, record), key=lambda each: each.cost)


def reordered(structure: Structure, other: Structure, a: Array) -> Array:
    """The poles of `other` with `a`, cut to the slowest or filled up with fast ones."""
    poles = other.poles(a)
    if structure.order == len(poles) and structure.integrator <= other.integrator:
        return a
    poles = poles[np.argsort(abs(poles - 1), kind="stable")][structure.integrator :]
    poles = poles[np.argsort(-abs(poles), kind="stable")][: structure.order - structure.integrator]
    lone = ~np.isin(poles.conj(), poles)
    poles[lone] = abs(poles[lone])
    added = [1.0] * structure.integrator + [0.2] * structure.order
    return structure.with_poles(np.append(poles, added)[: structure.order])


def one_order_lower(structure: Structure) -> Structure:
    if isinstance(structure, DiscreteStructure):
        structure = replace(structure, nb=tuple(count - (count > 1) for count in structure.nb))
    return replace(structure, order=structure.order - 1)


def least_error(structure: Structure, record: Measurements, *, nested: bool = True) -> Projection:
    """The lowest minimum of the simulation error that several starts lead to."""
    candidates = nsmallest(3, starts(structure, record), key=lambda each: each.cost)
    if nested and isinstance(structure, DiscreteStructure) and structure.order > 1:
        lower = least_error(one_order_lower(structure), record, nested=False)
        a = reordered(structure, lower.structure, lower.a)
        candidates.append(Projection(structure, stabilised(structure, a, record), record))
    found = [each.minimised(1e-5, 30) for each in candidates]
    return min(found, key=lambda each: each.cost)


def explained(record: Measurements, signals: Array) -> tuple[Measurements, float]:
    """The part of the output and the inputs that outside `signals` (rows) account for.

    It is a regression on their recent values and on slow lags of them. The number is the least
    F statistic among the inputs: below about 10 the instruments are weak (Staiger and Stock).
    """
    outside = replace(record.whole.span, inputs=signals).centred
    rows = [np.ones(len(outside))]
    for index in range(len(signals)):
        rows += [outside.delayed(index, lag) for lag in range(_INSTRUMENT_LAGS)]
        for tau in (3.0**i for i in range(1, 7) if 3**i < record.longest / 4):
            rows.append(outside.inputs[index].copy())
            all_pole(np.array([-math.exp(-1 / tau)]), rows[-1][None], outside.bounds)
    basis = np.array(rows)
    orthonormalise(basis, outside.bounds[[0, -1]])
    measured = np.vstack([record.output, record.inputs])
    shares = measured @ basis.T
    clean = shares @ basis
    rest = ((measured - clean)[1:] ** 2).sum(axis=1) / max(len(outside) - len(basis), 1)
    strength = (shares[1:, 1:] ** 2).mean(axis=1) / (rest + 1e-300)
    return replace(record, output=clean[0], inputs=clean[1:]), float(strength.min())
