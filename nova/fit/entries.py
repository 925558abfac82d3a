"""A finished fit as JSON, for scripts. docs/fit.md lists the keys."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from estimators.period import period_entries
from estimators.transfer.model import TransferFunction
from estimators.transfer.result import Simulated
from nova.fit.findings import all_findings, notes, warnings
from nova.fit.result import FitResult, candidate_options, joint_model
from nova.models.report import model_entries, score_entries, scores_entries, verdict_entries


def as_json_object(results: Sequence[FitResult]) -> dict[str, Any]:
    """Several outputs have an object each, in `equations`."""
    first = results[0]
    entries = verdict_entries(all_findings(results))
    entries["outputs"] = [each.record.outputs[0] for each in results]
    entries["inputs"] = first.record.inputs
    if len(results) == 1:
        return entries | _fit_entries(first)
    entries["equations"] = [as_json_object([each]) for each in results]
    entries["warnings"] = [str(each) for each in all_findings(results)]
    if first.model:
        entries |= period_entries(first.model.period) | model_entries(joint_model(results))
    if first.validation:
        scores = [each.validation.score if each.validation else None for each in results]
        entries["validation"] = scores_entries(entries["outputs"], scores)
    return entries


def _fit_entries(result: FitResult) -> dict[str, Any]:
    request, assessment = result.request, result.assessment
    fits = {result.prediction_name.replace("-", "_"): score_entries(assessment.prediction)}
    if request.is_dynamic:
        fits["simulated"] = score_entries(assessment.simulation)
    entries = {
        "parameters": result.estimate.parameters.tolist(),
        "standard_errors": result.estimate.standard_errors.tolist(),
        "names": result.equation.names,
        "terms": result.equation.terms or result.equation.names,
        "undetermined": result.undetermined,
        "model": "arx" if request.arx else "continuous" if request.continuous else "static",
        "method": request.method,
        "forgetting": request.forgetting,
        "rows": result.estimate.rows,
        "means": result.means,
        "fit": fits,
        "stable": result.stable,
        "warnings": [str(each) for each in warnings(result)],
        "notes": [str(each) for each in notes(result)],
    }
    if request.is_dynamic:
        entries["period"], entries["time_unit"] = request.period, result.time_unit or None
        entries["experiments"] = result.record.experiments
        entries["high_pass"] = request.high_pass
        entries["average"] = [
            {"model": each.name, "weight": each.weight, "gains": each.gains.tolist()}
            for each in result.members
        ] or None
    if result.transfer:
        entries |= _model_dict(result, result.transfer)
    if result.validation:
        fits["validation"] = score_entries(result.validation.score)
        tests = _residuals_dict(result.validation.comparison)
        entries["validation"] = {
            "percent": None,
            **(fits["validation"] or {}),
            "residuals": tests,
        }
    if result.fit and result.given.auto:
        entries["candidates"] = [
            {"options": options, "percent": each.percent, "behind": each.behind}
            for options, each in zip(
                candidate_options(result.fit), result.fit.candidates, strict=True
            )
        ]
    return entries


def _model_dict(result: FitResult, model: TransferFunction) -> dict[str, Any]:
    fit = result.fit
    assert result.model is not None
    entries = model_entries(result.model) | {
        "gain_errors": fit.gain_errors.tolist() if fit else [None] * len(model.b),
        "residuals": _residuals_dict(fit.estimation if fit else None),
    }
    if model.continuous:
        entries["dead_time_errors"] = fit.dead_time_errors.tolist() if fit else []
    return entries


def _residuals_dict(comparison: Simulated | None) -> dict[str, Any] | None:
    if not comparison or not (tests := comparison.residuals):
        return None
    return {"white": tests.white, "independent": tests.independent} | asdict(tests)
