"""A finished fit, as text for people."""

from collections.abc import Sequence

import numpy as np

from estimators.arrays import Array
from estimators.scores import Score, rms
from estimators.transfer.model import TransferFunction
from estimators.transfer.residuals import MOST_ROWS
from estimators.transfer.result import Simulated
from nova.fit.findings import all_findings, notes
from nova.fit.result import FitResult, candidate_options
from nova.models.report import figure, paragraph, plant_text, verdict_text
from nova.text import format_table, printable

# In the place of the long notes of these kinds, so that an answer fits on a screen.
_BRIEFLY = {
    "filtered": "The errors were high-pass filtered against drift; --details says more.",
    "averaged": "This is an average of models, so its single modes need not be the plant's.",
}
_LEAST_DIGITS = 10
_SAME = 1e-5  # the share by which rounding may change a gain, which is printed to four digits
_ROWS_FOR_DIGITS = 2_000


def report(
    results: Sequence[FitResult],
    next_command: str | None = None,
    repeats: Sequence[str] = (),
    *,
    details: bool = False,
) -> str:
    """The verdict, and then each output's model. `repeats` are the commands that --auto chose."""
    parts = [verdict_text(all_findings(results), next_command)]
    for result in results:
        parts += _parts(result, details)
    if repeats:
        parts.append("\n".join(["To repeat this choice:", *repeats]))
    return printable("\n\n".join(part for part in parts if part))


def _parts(result: FitResult, details: bool) -> list[str]:
    head = [result.title, result.equation.text]
    if result.means:
        means = (f"{name} {mean:.7g}" for name, mean in result.means.items())
        head.append("Means removed: " + ", ".join(means))
    is_brief = bool(result.request.average) and not details
    head.append(_parameter_list(result) if is_brief else _parameter_table(result))
    parts = ["\n".join(head), _plant(result, details), _fit_table(result)]
    texts = (each if details else _BRIEFLY.get(each.kind, each) for each in notes(result))
    parts.append("\n".join(map(paragraph, texts)))
    return [*parts, _residuals(result), _members(result), _candidates(result)] if details else parts


def _values(result: FitResult) -> list[str]:
    """With as many digits as it takes for the printed model to behave as the fitted one."""
    for digits in range(_LEAST_DIGITS, 18):
        texts = [f"{value:.{digits}g}" for value in result.estimate.parameters]
        with np.errstate(all="ignore"):
            if _behaves_alike(result, np.array(texts, float)):
                break
    return texts


def _behaves_alike(result: FitResult, rounded: Array) -> bool:
    if transfer := result.transfer:
        other = TransferFunction(transfer.structure, rounded, transfer.period)
        own, others = (np.append(each.gains, each.a.sum()) for each in (transfer, other))
        checked = slice(len(own) - transfer.integrating)  # its A at rest is only rounding
        return np.allclose(others[checked], own[checked], _SAME, 0, equal_nan=True)
    rows = result.record.window(0, _ROWS_FOR_DIGITS)
    h, z = result.equation.model.rows(rows.y, rows.inputs)
    return not len(z) or not rms(h @ (rounded - result.estimate.parameters)) > _SAME * z.std() > 0


def _parameter_list(result: FitResult) -> str:
    """For an average, whose many parameters mean little one by one."""
    pairs = zip(result.equation.names, _values(result), strict=True)
    return paragraph(", ".join(f"{name}={value}" for name, value in pairs))


def _parameter_table(result: FitResult) -> str:
    estimate, terms = result.estimate, result.equation.terms
    labels = [result.equation.names, terms] if terms else [result.equation.names]
    values = _values(result)
    errors = [
        "not determined" if index in estimate.undetermined else figure(error, ".4g")
        for index, error in enumerate(estimate.standard_errors)
    ]
    if (
        (model := result.transfer)
        and model.structure.integrator
        and (model.continuous or len(model.a) == 2)
    ):
        errors[model.structure.intercept + model.structure.order - 1] = "fixed"
    heading = "final estimate" if result.request.is_time_varying else "estimate"
    header = ["parameter", *["term"] * bool(terms), heading, "standard error"]
    return format_table(header, zip(*labels, values, errors, strict=True), left=len(labels))


def _plant(result: FitResult, details: bool) -> str:
    if not (model := result.model):
        return ""
    errors = (result.fit.gain_errors, result.fit.dead_time_errors) if result.fit else (None, ())
    more = [("period", str(model.period))] if model.period else []
    return plant_text(
        model, *errors, determined=not result.undetermined, details=details, more=more
    )


def _fit_table(result: FitResult) -> str:
    assessment = result.assessment
    prediction, simulated = result.prediction_name, "simulated"
    if result.request.is_time_varying:
        final = ", final parameters"
        prediction += ", before each update" if assessment.before_update else final
        simulated += final
    rows = [[prediction, *_score_cells(assessment.prediction)]]
    if result.request.is_dynamic:
        rows.append([simulated, *_simulation_cells(assessment.simulation, result.stable)])
    if validation := result.validation:
        cells = _simulation_cells(validation.score, result.stable)
        rows.append([f"validation, on {validation.source}", *cells])
    return format_table(["", "fit", "rms error", "mean |error|"], rows)


def _residuals(result: FitResult) -> str:
    lines = []
    comparisons = [("residuals", result.fit.estimation if result.fit else None)]
    if result.validation:
        comparisons.append(("validation's residuals", result.validation.comparison))
    for label, comparison in comparisons:
        if comparison and (outcome := _outcome(comparison, result.record.inputs)):
            lines.append(f"The {label} {outcome}.")
    if lines and result.record.count > MOST_ROWS:
        lines.append(f"The first {MOST_ROWS:,} rows were tested.")
    return "\n".join(lines)


def _outcome(comparison: Simulated, names: tuple[str, ...]) -> str:
    if comparison.exact:
        return "are no more than rounding"
    if not (tests := comparison.residuals):
        return ""
    outcome = "are white" if tests.white else "are not white"
    if tests.dependent:
        which = ", ".join(names[index] for index in tests.dependent)
        return f"{outcome}, and not independent of {which}: the model misses part of the response"
    return outcome + ", and are independent of the inputs" * bool(names)


def _members(result: FitResult) -> str:
    rows = [
        [each.name, f"{100 * each.weight:.0f} %", *(f"{gain:z.4g}" for gain in each.gains)]
        for each in result.members
    ]
    gains = [f"gain from {name}" for name in result.record.inputs]
    return format_table(["in the average", "weight", *gains], rows) if rows else ""


def _candidates(result: FitResult) -> str:
    if not result.fit or len(result.fit.candidates) < 2:
        return ""
    options = candidate_options(result.fit)
    rows = [
        [
            options[index],
            figure(each.percent, ".2f", " %"),
            "chosen" if not index else "" if each.behind is None else f"{each.behind:.1f}",
        ]
        for index, each in enumerate(result.fit.candidates)
    ]
    return format_table(["the choice, and the runners-up", "simulated", "behind by"], rows)


def _score_cells(score: Score | None) -> list[str]:
    if score is None:
        return ["too few rows", "", ""]
    return [
        figure(score.percent, ".2f" if score.percent > -1e6 else ".3g", " %"),
        figure(score.rms_error, ".4g"),
        figure(score.mean_absolute_error, ".4g"),
    ]


def _simulation_cells(score: Score | None, stable: bool | None) -> list[str]:
    if score is None:
        return ["unstable", "", ""]
    percent, *errors = _score_cells(score)
    return [f"unstable, {percent}" if stable is False else percent, *errors]
