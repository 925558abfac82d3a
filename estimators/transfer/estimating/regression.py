"""The estimate from a model's rows z = hᵀθ, whether the record is held or streams."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from estimators.absolute import least_absolute, tied_rows
from estimators.arrays import Array
from estimators.common import never_zero
from estimators.dynamic import DynamicEstimator
from estimators.findings import Finding
from estimators.models import ArxModel, ContinuousModel, for_each_input
from estimators.robust import RecursiveEstimator
from estimators.transfer.structures import ContinuousStructure, DiscreteStructure, Structure


@dataclass(frozen=True)
class FitEstimate:
    parameters: Array
    standard_errors: Array
    undetermined: tuple[int, ...]
    rows: int
    findings: list[Finding] = field(default_factory=list)


def absolute_optimum(pieces: Iterable[tuple[Array, Array]]) -> FitEstimate:
    """The least absolute values of all the rows, which come as h and z."""
    h, z = (np.concatenate(part) for part in zip(*pieces, strict=True))
    fit = least_absolute(h, z)
    errors = never_zero(fit.standard_errors, fit.estimate)
    return FitEstimate(fit.estimate, errors, fit.undetermined, len(h), tied_rows(h, z, fit))


def recursive_estimate(
    estimator: RecursiveEstimator | DynamicEstimator, method: str
) -> FitEstimate:
    """From the rows that it has taken."""
    findings = []
    instrumental = method in ("iv", "iv-la")
    if instrumental and isinstance(estimator, DynamicEstimator) and not estimator.instrumented_rows:
        text = (
            "no instruments were used, so this is not an instrumental-variable estimate: the "
            "record gave no stable model in time to simulate them with"
        )
        findings.append(Finding("uninstrumented", text))
    if method in ("la", "iv-la") and estimator.warming_up:
        text = (
            "this estimate does not withstand outliers: the record ended within the warm-up, "
            "in which all rows weigh alike"
        )
        findings.append(Finding("warm-up", text))
    errors = never_zero(estimator.standard_errors, estimator.estimate)
    return FitEstimate(estimator.estimate, errors, estimator.undetermined, estimator.rows, findings)


def structure_of(model: ArxModel | ContinuousModel) -> Structure:
    if isinstance(model, ArxModel):
        nb, nk = (for_each_input("", each, model.inputs) for each in (model.nb, model.nk))
        return DiscreteStructure(model.na, nb, nk, model.intercept)
    held = for_each_input("", model.held, model.inputs)
    return ContinuousStructure(model.order, held, model.delays, model.intercept)


def unwarped(model: ArxModel | ContinuousModel, estimate: FitEstimate) -> FitEstimate:
    """An estimate by the integral filter for held inputs, freed of the trapezoid rule's error.

    That rule puts a pole s at (2/T) tanh(sT/2), as Tustin's approximation does. The poles are
    moved back, and the gains kept.
    """
    if isinstance(model, ArxModel) or not (model.inputs and np.all(model.held)):
        return estimate
    own = slice(model.intercept, model.intercept + model.order)
    seen = np.roots([1, *estimate.parameters[own]]).astype(complex) * model.period / 2
    if not (abs(seen) < 0.9).all():
        return estimate
    ratios = np.divide(np.arctanh(seen), seen, out=np.ones_like(seen), where=seen != 0)
    parameters = estimate.parameters * np.prod(ratios).real
    parameters[own] = np.poly(seen * ratios * 2 / model.period).real[1:]
    return replace(estimate, parameters=parameters)
