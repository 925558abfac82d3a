"""A finished fit, and the options that repeat it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimators import TransferFit
from estimators.findings import Finding
from estimators.linear import LinearModel
from estimators.scores import Score
from estimators.transfer.estimating.regression import FitEstimate
from estimators.transfer.model import TransferFunction, shifted
from estimators.transfer.result import Member
from estimators.transfer.structures import ContinuousStructure, Structure
from nova.data.record import Record
from nova.fit.assessment import Assessment
from nova.fit.equations import Equation
from nova.fit.request import METHODS, FitRequest
from nova.fit.thinning import Thinned
from nova.fit.validation import Validation
from nova.models.checking import with_origin
from nova.text import counted


@dataclass(frozen=True)
class FitResult:
    given: FitRequest
    request: FitRequest  # with all that the data have settled
    equation: Equation
    record: Record  # the rows that it was estimated from
    estimate: FitEstimate
    assessment: Assessment
    transfer: TransferFunction | None  # if it is dynamic and linear
    path: Thinned | None = None  # with forgetting: the sample number, then the parameters
    fallback: Finding | None = None  # why refined instruments were not to be had
    checks: Sequence[Finding] = ()  # of the simulation, where `fit_model` has not made them
    validation: Validation | None = None

    @property
    def fit(self) -> TransferFit | None:
        """The model with its checks, which parameters that drift do not get."""
        return self.transfer if isinstance(self.transfer, TransferFit) else None

    @property
    def model(self) -> LinearModel | None:
        if not (transfer := self.transfer):
            return None
        record, first = self.record, int(transfer.structure.intercept)
        covariance = self.fit.covariance if self.fit else None
        if covariance is None:
            covariance = np.where(np.eye(len(transfer.parameters)), 1.0, np.nan)
            covariance *= self.estimate.standard_errors**2
        covariance = np.pad(covariance, (1 - first, 0))
        if self.request.remove_means:
            transfer = shifted(transfer, record.offsets)
            covariance[0] = covariance[:, 0] = np.nan
        equation = TransferFunction(transfer.structure, transfer.parameters, transfer.period)
        names = record.outputs, record.inputs
        return LinearModel(*names, record.period, (equation,), covariances=(covariance,))

    @property
    def method(self) -> str:
        assert self.request.method is not None
        return self.request.method

    @property
    def means(self) -> dict[str, float]:
        """Those that were removed."""
        record = self.record
        names = record.outputs + record.inputs + record.others
        means = dict(zip(names, record.offsets.tolist(), strict=True))
        return means if self.request.remove_means else {}

    @property
    def own_score(self) -> Score | None:
        """On the rows that it was estimated from: of the simulation, if there is one."""
        return self.assessment.simulation or self.assessment.prediction

    @property
    def is_refined(self) -> bool:
        return self.request.is_refined and not self.fallback

    @property
    def undetermined(self) -> list[str]:
        return [self.equation.names[index] for index in self.estimate.undetermined]

    @property
    def stable(self) -> bool | None:
        """Poles say nothing certain about a nonlinear model."""
        if self.transfer:
            return self.transfer.stable
        return False if self.assessment.runaway else None

    @property
    def time_unit(self) -> str:
        """Empty if the period is in a unit that has no name."""
        return self.record.period.unit if self.request.period and self.record.period else "samples"

    @property
    def title(self) -> str:
        request = self.request
        method = METHODS[self.method]
        if request.average:
            method = "averaging"
        elif request.needs_all_rows:
            method += " (the true optimum)"
        elif request.is_time_varying:
            method = f"recursive {method}, forgetting {request.forgetting:.10g}"
        elif request.recursive or self.method.endswith("la"):
            method = f"recursive {method}"
        title = f"{self.equation.title} by {method}, {counted(self.estimate.rows, 'row')}"
        experiments = self.record.experiments
        return title + f" in {experiments:,} experiments" * (experiments > 1)

    @property
    def prediction_name(self) -> str:
        return "one-step" if self.request.is_dynamic else "regression"

    @property
    def choice(self) -> list[str]:
        """The options that stand for what --auto chose."""
        assert self.fit is not None
        first = self.fit.first or self.fit
        high_pass = None if self.given.high_pass else first.high_pass
        options = structure_arguments(first.structure, first.method, high_pass)
        return options + ["--average"] * bool(self.fit.first)

    @property
    def members(self) -> list[Member]:
        """Of an average. The first is named by its options."""
        if not (self.fit and (first := self.fit.first)):
            return []
        name = " ".join(structure_arguments(first.structure, first.method, None))
        return [self.fit.members[0]._replace(name=name), *self.fit.members[1:]]


def joint_model(results: Sequence[FitResult]) -> LinearModel:
    """Of the fits to several outputs, or to one. They must be linear and dynamic."""
    models = [with_origin(each.model, each.record) for each in results if each.model]
    return replace(
        models[0],
        outputs=tuple(each.outputs[0] for each in models),
        equations=tuple(each.equations[0] for each in models),
        covariances=tuple(each.covariances[0] for each in models),
        operating_point={name: x for each in models for name, x in each.operating_point.items()},
    )


def candidate_options(fit: TransferFit) -> list[str]:
    return [
        " ".join(
            structure_arguments(each.structure, each.method, each.high_pass)
            + ["--average"] * bool(fit.first and not index)
        )
        for index, each in enumerate(fit.candidates)
    ]


def structure_arguments(structure: Structure, method: str, high_pass: int | None) -> list[str]:
    """The options that stand for a structure that --auto chose."""
    if isinstance(structure, ContinuousStructure):
        shape = ["--dead-time", "auto"] * structure.free_delays
    else:
        lists = [each if len(set(each)) > 1 else each[:1] for each in (structure.nb, structure.nk)]
        shape = ["--arx", str(structure.order), *(",".join(map(str, each)) for each in lists)]
    flags = ["--intercept"] if structure.intercept else ["--no-intercept"] * (method == "oe")
    flags += ["--high-pass", str(high_pass)] * bool(high_pass)
    return [*shape, "--method", method, *flags, *["--integrator"] * structure.integrator]
