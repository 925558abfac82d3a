"""A discrete structure with its estimate, as every step of the choice compares it."""

from dataclasses import dataclass, replace
from functools import cached_property

from estimators.arrays import Array
from estimators.scores import percent_fit
from estimators.transfer.estimating.estimation import arx_parameters
from estimators.transfer.estimating.uncertainty import error_covariances, redundancy
from estimators.transfer.model import TransferFunction
from estimators.transfer.record import Measurements
from estimators.transfer.residuals import ResidualTests, check_residuals
from estimators.transfer.row_space import LONG
from estimators.transfer.simulation_error import GROWTH, Projection, exact_cost, simulation_errors
from estimators.transfer.structures import DiscreteStructure, Poles


@dataclass(eq=False)
class CandidateFit:
    """A search keeps hundreds of these, so it holds no regressors, nor a long record's errors."""

    structure: DiscreteStructure
    record: Measurements
    method: str  # "oe" or "ls"
    a: Array

    @staticmethod
    def of(fit: Projection) -> "CandidateFit":
        assert isinstance(fit.structure, DiscreteStructure)
        candidate = CandidateFit(fit.structure, fit.given, "oe", fit.a)
        candidate.cost = fit.cost
        if len(fit.errors) < LONG:
            candidate.errors = fit.errors
        return candidate

    @staticmethod
    def by_least_squares(structure: DiscreteStructure, record: Measurements) -> "CandidateFit":
        rows = record.skipping(structure.order).intact(structure.history)
        a, linear, _ = arx_parameters(structure, rows or record)
        candidate = CandidateFit(structure, record, "ls", a)
        candidate.linear = linear
        return candidate

    def refitted(self, record: Measurements) -> "CandidateFit":
        """By the same method. Output error starts from its poles, and keeps stable ones stable."""
        if self.method == "ls":
            return self.by_least_squares(self.structure, record)
        start = Projection(self.structure, self.a, record)
        fit = start.minimised(1e-3, 8, 1e-3 if self.stable else GROWTH)
        candidate = self.of(fit)
        candidate.linear = fit.linear
        return candidate

    def projection(self) -> Projection:
        return Projection(self.structure, self.a, self.record)

    @cached_property
    def linear(self) -> Array:
        """The constant and the B's."""
        return self.projection().linear

    @property
    def model(self) -> TransferFunction:
        return TransferFunction.of(self.structure, self.a, self.linear)

    @cached_property
    def poles(self) -> Poles:
        return self.structure.poles(self.a)

    @cached_property
    def radius(self) -> float:
        return float(abs(self.poles).max(initial=0))

    @property
    def stable(self) -> bool:
        """An integrator counts as stable."""
        return self.radius <= 1 + 1e-7

    def errors_on(self, record: Measurements) -> Array:
        """Of its simulation, after any filter that `record` has."""
        record = record.centred if self.structure.intercept else record
        return simulation_errors(self.structure, self.a, self.linear, record)

    @cached_property
    def errors(self) -> Array:
        return self.errors_on(self.record)

    @cached_property
    def cost(self) -> float:
        return float(self.errors @ self.errors)

    @property
    def exact(self) -> bool:
        return self.cost <= exact_cost(self.record)

    @cached_property
    def variance(self) -> float:
        return max(self.cost, exact_cost(self.record)) / len(self.record)

    @cached_property
    def redundancy(self) -> float:
        """How many of its errors count as one."""
        return redundancy(error_covariances(self.errors))

    @cached_property
    def residuals(self) -> ResidualTests | None:
        effects = [float(b.sum()) for b in self.model.b]
        return check_residuals(self.errors, self.record, self.structure.nk, effects)

    @property
    def percent(self) -> float:
        """Its fit, in which any drift counts as error."""
        y = (self.record.centred if self.structure.intercept else self.record).y
        return percent_fit(y, y - self.errors_on(replace(self.record, high_pass=None)))
