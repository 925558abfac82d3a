"""A finished fit as JSON, for scripts. docs/fit.md lists the keys."""

from dataclasses import asdict
from typing import Any

from estimators.linear import equation_entries
from estimators.scores import Score
from estimators.transfer.model import TransferFunction
from estimators.transfer.result import Simulated
from nova.fit.findings import notes, warnings
from nova.fit.result import FitResult, candidate_options


def as_json_object(result: FitResult) -> dict[str, Any]:
    request, assessment = result.request, result.assessment
    fits = {result.prediction_name.replace("-", "_"): _score_dict(assessment.prediction)}
    if request.is_dynamic:
        fits["simulated"] = _score_dict(assessment.simulation)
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
        fits["validation"] = _score_dict(result.validation.score)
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
    entries = equation_entries(result.model.equations[0]) | {
        "gains": model.gains.tolist(),
        "gain_errors": fit.gain_errors.tolist() if fit else [None] * len(model.b),
        "integrating": model.integrating,
        "modes": [mode._asdict() for mode in model.modes],
        "dead_times": model.dead_times,
        "residuals": _residuals_dict(fit.estimation if fit else None),
    }
    if model.continuous:
        entries["dead_time_errors"] = fit.dead_time_errors.tolist() if fit else []
    return entries


def _score_dict(score: Score | None) -> dict[str, float] | None:
    return asdict(score) if score else None


def _residuals_dict(comparison: Simulated | None) -> dict[str, Any] | None:
    if not comparison or not (tests := comparison.residuals):
        return None
    return {"white": tests.white, "independent": tests.independent} | asdict(tests)
