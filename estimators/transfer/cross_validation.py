"""Whether a model that is fitted to one part of a record can simulate the rest.

A criterion takes the errors for noise. Those of a real plant also hold drift and nonlinearity,
which a slow pole, a long delay or a weak input can mimic for the length of one record. So the
search's choice has to stand against more cautious models, on rows that none was fitted to.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from estimators.arrays import Array
from estimators.transfer.record import Measurements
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
_FEW_INDEPENDENT = 30
_USELESS = 100.0  # times the variance of the output
_CLEARLY_BETTER = 0.5  # in `risk`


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
    def held_back(self) -> float:
        """The mean square error on parts of the record, when it is fitted to the rest."""
        record, variances = self.record, []
        for shares in _HELD_BACK:
            part = slice(*(int(share * len(record)) for share in shares))
            rest = replace(record, rows=np.delete(record.rows, part))
            if not np.ptp(record.inputs[:, rest.rows], axis=1).any():
                continue  # no model can be had from that
            model = self._estimate(rest, self.a if self.method == "oe" else None)
            errors = self._errors(replace(record, rows=record.rows[part]), *model)
            variances.append(np.fmin(np.mean(errors**2), _USELESS * record.y.var()))
        return float(np.mean(variances or [self.variance]))

    @cached_property
    def slowness(self) -> float:
        """It grows with each mode that has no time to die away, and so might be mere drift."""
        rates = abs(np.log(abs(self.structure.poles(self.a)) + 1e-300))
        return float((np.minimum(3 / (rates * self.record.longest + 1e-300), 1.5) ** 2).sum())

    @property
    def risk(self) -> float:
        """Errors on rows that were held back scatter widely, so those on its own rows count too."""
        return math.log(self.variance * self.held_back + 1e-300) + self.slowness / 2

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


def why_uncertain(chosen: Contender, others: list[Contender], independent: float) -> str | None:
    """For a model whose errors are not white, and count as that many `independent` ones."""

    def percent(variance: float) -> float:
        return 100 - 100 * math.sqrt(variance / chosen.record.y.var())

    own, fresh = percent(chosen.variance), percent(chosen.held_back)
    if fresh < 50 or (fresh < own - 10 and chosen.held_back > 4 * chosen.variance):
        return f"fitted to a part of the rows, it simulates the others at only {fresh:z.0f} %"
    faster = [percent(each.variance) for each in others if each.slowness < 1]
    if chosen.slowness > 2 and max(faster, default=-math.inf) > own - 15:
        return "its slowest mode, on which the gain hangs, may be no more than a drift"
    if independent < _FEW_INDEPENDENT and own < 90:
        return (
            "its errors are large and slow, as from drift or a nonlinear plant, so models with "
            "other gains and time constants may fit as well"
        )
    return None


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
