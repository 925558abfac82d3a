"""The weighted mean of a model and two regularised ones, reduced to one model of low order.

No linear model is true of a real plant, and each method errs in its own way, so their mean tends to
predict better than any one of them. They are compared by what they simulate: on the record's
inputs, and then on those run backwards. The second part matters, because on its own inputs any
model follows the output, whatever it makes of the plant.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import Array
from estimators.recurrence import all_pole
from estimators.transfer.choosing.search import MAX_ORDER
from estimators.transfer.estimating.candidate import CandidateFit
from estimators.transfer.estimating.refinement import reordered, started, starts
from estimators.transfer.estimating.regularised import regularised_arx
from estimators.transfer.model import TransferFunction
from estimators.transfer.record import Measurements
from estimators.transfer.result import Member, TransferFit, with_findings
from estimators.transfer.simulation_error import Projection, can_simulate, exact_cost
from estimators.transfer.structures import DiscreteStructure, Structure

LEAST_ROWS = 40  # in one experiment, after its delay
_MOST_LAGS = 60
_LOW_PASS = 0.95
STEADY = 0.1  # what an error of the steady state counts, beside one of the simulation
_INHERITED = "uncertain", "idle", "feedback"  # findings of the first model that an average shares
# As shares of the mean's squared error on the record:
PENALTY = 0.002  # for a parameter
WORTHWHILE = 0.05  # the `distance` below which a search keeps its own, simpler model


class Average:
    """Of `first`, which is stable and discrete, and two long models of the same inputs."""

    def __init__(self, first: TransferFunction, record: Measurements) -> None:
        assert isinstance(first.structure, DiscreteStructure)
        self._first, self._structure, self._record = first, first.structure, record
        long = _long(first.structure, record)
        found = {
            "first": first,
            "regularised ARX": regularised_arx(long, record),
            "regularised ARX, low-pass": regularised_arx(long, record, _LOW_PASS),
        }
        models = {name: model for name, model in found.items() if model.stable}
        span = record.span
        extended, measured = _extended(span)
        responses = np.array([_continued(m, span, extended, measured) for m in models.values()])
        floor = exact_cost(record) / len(record) + 1e-300
        # Each experiment's initial state has been fitted, which flatters a high order.
        orders = np.array([[model.structure.order] for model in models.values()])
        freedom = np.maximum(np.diff(record.bounds) - orders, 0.5).sum(axis=1)
        errors = ((record.sampled(responses[:, measured]) - record.y) ** 2).sum(axis=1)
        errors = errors / freedom + floor
        weights = _weights(errors, responses[:, ~measured])
        self.members = [
            Member(name, weight, model.gains)
            for (name, model), weight in zip(models.items(), weights.tolist(), strict=True)
        ]
        self._gains = weights @ [model.gains for model in models.values()]
        # The reduced model may be no more than twice as slow as the slowest of these.
        radius = max(abs(np.roots(model.a)).max(initial=0.5) for model in models.values())
        self._growth = math.log(radius) * extended.longest / 2
        output = np.zeros(len(extended.output))
        output[extended.rows] = mean = weights @ responses
        # A long model's initial state copies the first outputs with their noise, so those rows go.
        copied = long.order + first.structure.unknown_rows
        self._mean = replace(extended, output=output).skipping(copied)
        misses = record.sampled(mean[measured]) - record.y
        self._variance = float(misses @ misses / (weights @ freedom)) + floor
        # How far the mean is from `first` on new inputs, as a share of its own squared error.
        self.distance = float(np.mean((responses[0] - mean)[~measured] ** 2)) / self._variance

    def reduced(self) -> TransferFunction:
        """Fitted to the mean by output error, at rising orders while those pay their penalty.

        It keeps the delays of the first model, and is that model if none is closer.
        """
        mean, best, lowest = self._mean, self._first, self._score(self._first)
        lower = None
        for order in range(1, MAX_ORDER + 1):
            structure = _of_order(self._structure, order)
            rows = self._record.skipping(structure.unknown_rows)
            unknowns = order * (1 + rows.experiments) + sum(structure.nb) + 1
            if _penalty(structure) > lowest or 2 * unknowns > len(rows):
                break
            usable = (
                fit
                for fit in _starts(structure, mean, lower)
                if can_simulate(structure, fit.a, mean, self._growth)
            )
            if found := min(usable, key=lambda fit: fit.cost, default=None):
                found = found.minimised(1e-3, 10, self._growth)
                lower = CandidateFit.of(found)
                model = TransferFunction.of(structure, found.a, found.linear, found.record.origin)
                if (score := self._score(model)) < lowest:
                    best, lowest = model, score
            del found  # its regressors would be held throughout the next order
        return best

    def _score(self, model: TransferFunction) -> float:
        """Its distance from the mean. A simulation hardly shows a slow mode, so gains count too."""
        errors = model.simulation_errors(self._mean)
        steady = (model.gains - self._gains) * self._mean.inputs.std(axis=1)
        cost = errors @ errors / len(errors) + STEADY * steady @ steady
        return float(cost / self._variance + _penalty(model.structure))


def _long(first: DiscreteStructure, record: Measurements) -> DiscreteStructure:
    lags = min(_MOST_LAGS, max(len(y) for y, _ in record.samples()) // 5)
    long = _of_order(first, lags, sooner=lags // 2)
    return replace(long, nb=tuple(min(count, lags) for count in long.nb))


def has_rows(first: Structure, record: Measurements) -> bool:
    """Whether an experiment is long enough, and any gaps leave the long models their equations."""
    assert isinstance(first, DiscreteStructure)
    if record.longest < LEAST_ROWS:
        return False
    long = _long(first, record)
    return long.order >= LEAST_ROWS // 5 and len(record.intact(long.history)) >= LEAST_ROWS


def _starts(
    structure: Structure, record: Measurements, lower: CandidateFit | None
) -> Iterator[Projection]:
    if structure.order in (1, 2, 4) or not lower:
        yield from starts(structure, record)
    if lower:
        a = reordered(structure, lower.structure, lower.a)
        nearby = started(structure, a, record)  # first, as its steps take most memory
        yield from (Projection(structure, a, record), nearby)


def _penalty(structure: Structure) -> float:
    return PENALTY * (structure.order + sum(structure.nb))


def is_in_doubt(fit: TransferFit) -> bool:
    """Whether the search's choice fails a test of its residuals, so that an average may help."""
    tests = fit.estimation.residuals
    if not (tests and fit.stable) or fit.integrating or fit.high_pass:
        return False
    if tests.white and any(tests.feedback):
        return False  # in a closed loop this fit is unbiased, but biased members would look better
    # An ARX model of high order is chosen only where no short model fits, so it is in doubt too.
    stands_in = fit.method == "ls" and fit.structure.order > 3
    return stands_in or not tests.independent or ("uncertain" in fit.doubts and not tests.white)


def gain_errors(first: TransferFit, members: list[Member]) -> Array:
    """Those of `first`, widened by the members' spread, as in the law of total variance."""
    gains, weights = np.array([each.gains for each in members]), [each.weight for each in members]
    deviations = abs(gains - weights @ gains) * np.sqrt(weights)[:, None]
    return np.asarray(np.hypot.reduce([first.gain_errors, *deviations]))


def credited(fit: TransferFit, first: TransferFit, members: list[Member]) -> TransferFit:
    """`fit`, with the model that it began with, and that one's findings and runners-up."""
    inherited = [each for kind in _INHERITED for each in first.findings if each.kind == kind]
    fit = with_findings(fit, [*fit.findings, *inherited])
    ranking = [each._replace(percent=fit.estimation.percent) for each in first.candidates[:1]]
    ranking += [each._replace(behind=None) for each in first.candidates[:-1]]
    return replace(fit, first=first, members=members, candidates=ranking)


def _of_order(first: DiscreteStructure, order: int, sooner: int = 0) -> DiscreteStructure:
    delays = first.earlier_delays(sooner)
    terms = tuple((order + (not nk)) * (nb > 0) for nb, nk in zip(first.nb, delays, strict=True))
    return replace(first, order=order, nb=terms, nk=delays)


def _extended(record: Measurements) -> tuple[Measurements, NDArray[np.bool_]]:
    """Each experiment, followed by its inputs backwards; and which of those rows are measured.

    Each input begins at another point, so that inputs which moved together no longer do.
    """
    inputs, positions, used, measured = [], [], [], []
    for piece in record.pieces():
        rows = record.rows[piece]
        own = record.inputs[:, record.first[rows[0]] : rows[-1] + 1]
        length = own.shape[1]
        backwards = [np.roll(row[::-1], int(0.382 * i * length)) for i, row in enumerate(own)]
        inputs.append(np.hstack([own, backwards]))
        positions.append(np.arange(2 * length))
        used.append(positions[-1] >= length - len(rows))
        measured.append(positions[-1][used[-1]] < length)
    breaks = np.concatenate(positions) == 0
    extended = Measurements.of(np.zeros(len(breaks)), np.hstack(inputs).T, breaks)
    return replace(extended, rows=np.flatnonzero(np.concatenate(used))), np.concatenate(measured)


def _continued(
    model: TransferFunction,
    record: Measurements,
    extended: Measurements,
    measured: NDArray[np.bool_],
) -> Array:
    """Its simulation of the record, from the best initial state, and on through the rest."""
    # Term by term: `forced` would hold a row for each of several hundred.
    signal = np.full(len(extended), model.constant)
    for index, b in enumerate(model.b):
        for lag in np.flatnonzero(b).tolist():
            signal += b[lag] * extended.delayed(index, lag)
    own = np.zeros(len(extended))
    own[measured] = model.response(record)
    # The first terms of A y hold the initial state.
    for piece in extended.pieces():
        count = min(model.structure.order, measured[piece].sum())
        signal[piece][:count] = np.convolve(own[piece][: count + 1], model.a)[:count]
    all_pole(model.a[1:], signal[None], extended.bounds)
    return signal


def _weights(errors: Array, responses: Array) -> Array:
    """Inverse to each model's mean square error, plus its mean square distance from the mean.

    So a model that fits well, but makes something wild of new inputs, hardly counts.
    """
    mean = np.median(responses, axis=0)
    for _ in range(5):
        weights = 1 / (errors + ((responses - mean) ** 2).mean(axis=1))
        weights /= weights.sum()
        mean = weights @ responses
    return np.asarray(weights)
