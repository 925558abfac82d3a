"""Whether a model that is fitted to one part of a record can simulate the rest.

A criterion takes the errors for noise. Those of a real plant also hold drift and nonlinearity,
which a slow pole, a long delay or a weak input can mimic for the length of one record. So the
search's choice has to stand against more cautious models, on rows that none was fitted to.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from estimators.arrays import Array
from estimators.transfer.model import TransferFunction
from estimators.transfer.record import Measurements
from estimators.transfer.result import TransferFit
from estimators.transfer.simulation_error import (
    GROWTH,
    Projection,
    exact_cost,
    simulation_errors,
    solve,
)
from estimators.transfer.structures import DiscreteStructure

# From and to which share of the rows each part that is held back runs.
_HELD_BACK = (0.5, 1.0), (0.0, 0.5), (0.7, 1.0), (0.0, 0.3)
_USELESS = 100.0  # times the variance of the output
_CLEARLY_BETTER = 0.5  # in `risk`
# Set on measured records, where both foretell a failure on fresh data; see docs/figures.md.
_UNSETTLED = 0.2  # the mean change of the gains, as a share of them
_FAR_WORSE = 10.0  # points of fit
_BY_CHANCE = 5.0  # standard errors; two halves of a record differ by about 2


class Refit(NamedTuple):
    variance: float  # of the errors on the part that was held back
    gains: Array
    complete: bool  # whether every input moved in the rest


class Contender:
    """A structure, by output error from the poles of `a`, or by least squares if that is None."""

    def __init__(
        self, structure: DiscreteStructure, record: Measurements, a: Array | None = None
    ) -> None:
        self.structure, self.record = structure, record
        self.method = "ls" if a is None else "oe"
        self.a, self._linear = self._estimate(record, a)

    @cached_property
    def radius(self) -> float:
        return float(abs(self.structure.poles(self.a)).max(initial=0))

    @cached_property
    def errors(self) -> Array:
        return self._errors(self.record, self.a, self._linear)

    @cached_property
    def variance(self) -> float:
        return max(float(self.errors @ self.errors), exact_cost(self.record)) / len(self.record)

    @cached_property
    def refits(self) -> list[Refit]:
        """Without each part in turn, wherever some input moves in the rest."""
        record, refits = self.record, []
        for shares in _HELD_BACK:
            part = slice(*(int(share * len(record)) for share in shares))
            rest = replace(record, rows=np.delete(record.rows, part))
            if not (moving := np.ptp(record.inputs[:, rest.rows], axis=1) > 0).any():
                continue
            model = self._estimate(rest, self.a if self.method == "oe" else None)
            errors = self._errors(replace(record, rows=record.rows[part]), *model)
            variance = float(np.fmin(np.mean(errors**2), _USELESS * record.y.var()))
            gains = np.where(moving, TransferFunction.of(self.structure, *model).gains, self.gains)
            refits.append(Refit(variance, gains, bool(moving.all())))
        return refits

    @cached_property
    def gains(self) -> Array:
        return TransferFunction.of(self.structure, self.a, self._linear).gains

    @property
    def effects(self) -> list[float]:
        """The sum of each B."""
        return [float(b.sum()) for b in TransferFunction.of(self.structure, self.a, self._linear).b]

    @cached_property
    def slowness(self) -> float:
        """It grows with each mode that has no time to die away, and so might be mere drift."""
        rates = abs(np.log(abs(self.structure.poles(self.a)) + 1e-300))
        return float((np.minimum(3 / (rates * self.record.longest + 1e-300), 1.5) ** 2).sum())

    @property
    def risk(self) -> float:
        """Errors on rows that were held back scatter widely, so those on its own rows count too."""
        held_back = np.mean([each.variance for each in self.refits] or [self.variance])
        return math.log(self.variance * held_back + 1e-300) + self.slowness / 2

    def _estimate(self, record: Measurements, a: Array | None) -> tuple[Array, Array]:
        structure = self.structure
        if a is None:
            return arx_parameters(structure, record.skipping(structure.order) or record)[:2]
        start = Projection(structure, a, record)
        fit = start.minimised(1e-3, 8, 1e-3 if start.radius < 1 + 1e-7 else GROWTH)
        return fit.a, fit.linear

    def _errors(self, record: Measurements, a: Array, linear: Array) -> Array:
        record = record.centred if self.structure.intercept else record
        return simulation_errors(self.structure, a, linear, record)


def most_reliable(chosen: Contender, others: list[Contender]) -> Contender | None:
    """The best of the stable others, if it is clearly better than `chosen`."""
    if not others:
        return None
    best, lowest = None, chosen.risk - _CLEARLY_BETTER
    for other in others:
        if other.radius > 1 + 1e-7:
            continue
        # No model does far better on rows that it has not seen, so most need no trial.
        hopeful = math.log(other.variance**2 / 2 + 1e-300) + other.slowness / 2 < lowest
        if hopeful and other.risk < lowest:
            best, lowest = other, other.risk
    return best


def why_uncertain(chosen: Contender, fit: TransferFit, names: Sequence[str]) -> str | None:
    """What its fits to parts of the record reveal. `fit` is the same model, in the data's units."""
    record, tests, reasons = chosen.record, fit.estimation.residuals, []
    # A part without one of the inputs must fail. That is news only if the model is in doubt.
    sound = tests is None or tests.white
    if not (refits := [each for each in chosen.refits if each.complete or not sound]):
        return None
    spreads = record.inputs.std(axis=1)
    changes = np.array([each.gains - chosen.gains for each in refits]) * spreads
    limit = _UNSETTLED * np.linalg.norm(chosen.gains * spreads)
    # A single upset, such as a change of load, biases a gain by more than its standard error shows.
    ranges = np.ptp(changes, axis=0)
    errors = fit.gain_errors * abs(chosen.gains / fit.gains) * spreads
    upset = ((ranges > limit) & (ranges > _BY_CHANCE * errors)).any()
    if upset or np.linalg.norm(changes, axis=1).mean() > limit:
        index = int(abs(changes).sum(axis=0).argmax())
        ratios = [1, *(each.gains[index] / chosen.gains[index] for each in refits)]
        low, high = np.sort(fit.gains[index] * np.array(ratios))[[0, -1]]
        reasons.append(f"the gain from {names[index]} ranges from {low:.3g} to {high:.3g}")
    own, fresh = (
        100 - 100 * math.sqrt(variance / record.y.var())
        for variance in (chosen.variance, np.mean([each.variance for each in refits]))
    )
    if fresh < own - _FAR_WORSE:
        score = f"at only {fresh:z.0f} %" if fresh > 0 else "no better than by their mean"
        reasons.append(f"the other rows are simulated {score}")
    return "in fits to parts of the rows, " + ", and ".join(reasons) if reasons else None


def arx_parameters(
    structure: DiscreteStructure, record: Measurements
) -> tuple[Array, Array, Array]:
    """The a's, the rest, and the one-step errors. With a constant, they are about the means."""
    record = record.centred if structure.intercept else record
    past = [-record.output[record.rows - lag] for lag in range(1, structure.order + 1)]
    terms = np.vstack([*past, structure.forced(np.empty(0), record)])
    parameters = solve(terms.T, record.y)
    a, linear = np.split(parameters, [structure.order])
    return a, linear, record.y - parameters @ terms
