"""A fitted model, with the evidence for it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import Array
from estimators.findings import Finding
from estimators.linear import LinearModel
from estimators.period import Period
from estimators.transfer.model import TransferFunction
from estimators.transfer.record import Indexes
from estimators.transfer.residuals import ResidualTests
from estimators.transfer.structures import DiscreteStructure
from estimators.verdict import judgement


@dataclass(frozen=True, eq=False, repr=False)
class Simulated:
    """A model beside a record."""

    rows: Indexes  # the samples that are compared
    simulated: Array  # for every sample, lost ones too; NaN where it is left out
    percent: float
    rms_error: float
    residuals: ResidualTests | None  # None if the fit is exact, or the rows are too few
    exact: bool

    def __repr__(self) -> str:
        return f"<Simulated: fit {self.percent:.1f} % on {len(self.rows):,} rows>"


class Candidate(NamedTuple):
    """A structure that the search considered, as the report lists it."""

    structure: DiscreteStructure
    method: str
    percent: float
    behind: float | None  # in the criterion, from the one chosen; None if that did not decide
    high_pass: int | None = None


class Member(NamedTuple):
    """One of the models in an average."""

    name: str
    weight: float
    gains: Array


@dataclass(frozen=True, eq=False, repr=False)
class TransferFit(TransferFunction):
    method: str
    rows: int
    standard_errors: Array  # infinite where unknown
    undetermined: tuple[int, ...]
    gain_errors: Array
    dead_time_errors: Array  # empty unless the dead times were estimated
    estimation: Simulated
    doubts: dict[str, str]  # the message of each finding, by kind; `with_findings` sets both
    validation: Simulated | None = None
    candidates: list[Candidate] = field(default_factory=list)
    high_pass: int | None = None
    # Of an average: the model that it began with, and the models in it, that one first.
    first: "TransferFit | None" = None
    members: list[Member] = field(default_factory=list)
    findings: tuple[Finding, ...] = ()
    covariance: Array | None = None  # of `parameters`; NaN where unknown
    _named: LinearModel | None = None

    def __repr__(self) -> str:
        fit = (self.validation or self.estimation).percent
        where = "validation" if self.validation else "simulated"
        return (
            f"<TransferFit by {self.method}: {self.verdict}, {where} fit {fit:.1f} %, {self.model}>"
        )

    @property
    def verdict(self) -> str:
        return judgement(self.findings).verdict

    @property
    def model(self) -> LinearModel:
        count = len(self.structure.nb)
        inputs = ("u",) if count == 1 else tuple(f"u{i + 1}" for i in range(count))
        period = Period(self.period) if self.period else None
        equation = TransferFunction(self.structure, self.parameters, self.period)
        covariances = () if self.covariance is None else (self.covariance,)
        return replace(
            self._named or LinearModel(("y",), inputs, period, ()),
            equations=(equation,),
            covariances=tuple(
                np.pad(each, (1 - self.structure.intercept, 0)) for each in covariances
            ),
        )

    def simulate(
        self,
        u: Any,
        y: ArrayLike | None = None,
        breaks: Sequence[int] = (),
        gaps: Mapping[int, int] | None = None,
    ) -> Array:
        return self.model.simulate(u, y, breaks, gaps)

    def save(self, path: str | PathLike[str]) -> None:
        self.model.save(path)

    @property
    def warnings(self) -> list[str]:
        return list(self.doubts.values())

    @property
    def options(self) -> dict[str, Any]:
        """The keywords of `fit_model` that give this model again."""
        if self.first:
            return self.first.options | {"average": True}
        structure = self.structure
        options: dict[str, Any] = {"method": self.method, "intercept": structure.intercept}
        options["integrator"] = structure.integrator
        if isinstance(structure, DiscreteStructure):
            options["arx"] = structure.order, structure.nb, structure.nk
        else:
            options |= {"continuous": structure.order, "held": structure.held}
            options["dead_time"] = "auto" if len(self.dead_time_errors) else tuple(self.dead_times)
        if self.high_pass:
            options["high_pass"] = self.high_pass
        return options | {"period": self.period}


def with_findings(fit: TransferFit, findings: Iterable[Finding]) -> TransferFit:
    """The fit, with these in the place of its own. Of each kind, the last one is kept."""
    kept = {each.kind: each for each in findings}
    messages = {kind: str(each) for kind, each in kept.items()}
    return replace(fit, findings=tuple(kept.values()), doubts=messages)
