"""Whether an identified model is any good, by the checks that `nova fit` makes of its own."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from estimators.arrays import Array
from estimators.findings import Finding, Severity
from estimators.scores import Score
from estimators.transfer.checking.response import Response
from estimators.transfer.checking.review import poor_fit, reviewed, too_slow
from estimators.transfer.result import with_findings
from nova.data.record import Record
from nova.models.checking import checked_rows, failed_validations, response_on, validated
from nova.tapp.identification import Identification


@dataclass(frozen=True, eq=False)
class ModelCheck:
    rows: tuple[int, int]  # of the record, on which it was made
    scores: list[Score | None]  # of the simulation; without inputs, of one step ahead
    findings: list[Finding]
    gain_errors: Array | None = None  # for one output
    fresh_scores: list[Score | None] | None = None
    fresh: Record | None = None  # the rows of --validate


def check_model(result: Identification, fresh: Record | None = None) -> ModelCheck:
    model, record = result.model, result.plan.samples.record
    rows = checked_rows(record, result.plan.settings.forgetting)
    own, gain_errors = response_on(model, record, *rows), None
    with np.errstate(all="ignore"):
        found = own.findings()
        if len(model.outputs) == 1 and len(own.known[0]) > model.equations[0].structure.order + 1:
            errors = np.sqrt(np.diag(model.covariances[0]))
            correlation = np.nan_to_num(model.covariances[0] / np.outer(errors, errors))
            first = 1 - model.equations[0].structure.intercept
            given = np.nan_to_num(errors[first:], nan=np.inf), correlation[first:, first:]
            fit = reviewed(model.equations[0], own.known[0], "ls", *given, (), model.inputs)
            found = list(with_findings(fit, [*fit.findings, *found]).findings)
            rounding = model.gains - replace(result, a=result.reference.a).model.gains
            gain_errors = np.hypot(fit.gain_errors, rounding[0])
        elif not any(each.severity is Severity.FAULT for each in found):
            found += _of_coupled_outputs(own)
    if fresh is None:
        return ModelCheck(rows, own.scores, found, gain_errors)
    other = validated(model, fresh)
    found += failed_validations(own, other)
    return ModelCheck(rows, own.scores, found, gain_errors, other.scores, fresh)


def _of_coupled_outputs(own: Response) -> Iterator[Finding]:
    if not own.model.stable:
        yield Finding("unstable", "the fitted model is unstable")
    elif own.model.inputs:
        period = own.model.period.value if own.model.period else 1
        yield from too_slow(own.model.modes, own.record.longest * period)
        for name, score in zip(own.model.outputs, own.scores, strict=True):
            yield from (replace(each, place=name) for each in (poor_fit(score) if score else ()))
