"""A finished fit, as text for people."""

import math
import textwrap

from estimators.scores import Score
from estimators.transfer.model import Mode, TransferFunction
from estimators.transfer.residuals import MOST_ROWS
from estimators.transfer.result import Simulated
from estimators.transfer.structures import DiscreteStructure
from nova.fit.findings import notes
from nova.fit.result import FitResult, candidate_options
from nova.text import counted, format_table, printable

_MOST_MODES = 10


def report(result: FitResult, command: str | None = None) -> str:
    """`command` repeats the choice of --auto."""
    head = [result.title, result.equation.text]
    if result.means:
        means = (f"{name} {mean:.7g}" for name, mean in result.means.items())
        head.append("Means removed: " + ", ".join(means))
    parts = [
        "\n".join(head),
        _parameter_table(result),
        _plant(result, result.transfer) if result.transfer else "",
        _fit_table(result),
        _residuals(result),
        "\n".join(textwrap.fill(str(note), 92, break_on_hyphens=False) for note in notes(result)),
        _members(result),
        _candidates(result),
        f"To repeat this choice:\n{command}" if command else "",
    ]
    return printable("\n\n".join(part for part in parts if part))


def _parameter_table(result: FitResult) -> str:
    estimate, terms = result.estimate, result.equation.terms
    labels = [result.equation.names, terms] if terms else [result.equation.names]
    values = [f"{value:.10g}" for value in estimate.parameters]
    errors = [
        "not determined" if index in estimate.undetermined else _figure(error, ".4g")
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


def _plant(result: FitResult, model: TransferFunction) -> str:
    """Gains, dead times and poles."""
    unit, fit, structure = result.time_unit, result.fit, model.structure
    each = {"": "unit of time", "samples": "sample"}.get(unit, unit)
    lines = []
    for index, name in enumerate(result.record.inputs):
        if not structure.nb[index]:
            continue
        gain = _with_error(model.gains[index], fit.gain_errors[index] if fit else math.inf)
        if result.undetermined or not math.isfinite(model.gains[index]):
            gain = "not determined"
        elif model.integrating:
            gain += f" per {each} (it integrates)"
        elif not model.stable:
            gain = "none, as it never settles"
        error = fit.dead_time_errors[index] if fit and len(fit.dead_time_errors) else math.inf
        dead_time = f"{_with_error(model.dead_times[index], error)} {unit}".rstrip()
        if isinstance(structure, DiscreteStructure) and structure.nk[index] > 1:
            dead_time += (
                f" (a delay of {counted(structure.nk[index], 'sample')}, less the hold's 1)"
            )
        lines += [(f"gain from {name}", gain), (f"dead time of {name}", dead_time)]
    lines += [_mode(mode, unit, each) for mode in model.modes[:_MOST_MODES]]
    if model.period is not None:
        lines.append(("period", f"{model.period:.6g} {unit}".rstrip()))
    width = max((len(label) for label, _ in lines), default=0)
    return "\n".join(f"{label:{width}}  {text}" for label, text in lines)


def _mode(mode: Mode, unit: str, each: str) -> tuple[str, str]:
    if mode.frequency is not None:
        return "oscillation", f"{mode.frequency:.4g} rad per {each}, damping {mode.damping:.3g}"
    if mode.time_constant == math.inf:
        return "time constant", "infinite: an integrator"
    text = f"{abs(mode.time_constant):.4g} {unit}".rstrip()
    return "time constant", text + ", growing" * (mode.time_constant < 0)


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
        if comparison and (verdict := _verdict(comparison, result.record.inputs)):
            lines.append(f"The {label} {verdict}.")
    if lines and result.record.count > MOST_ROWS:
        lines.append(f"The first {MOST_ROWS:,} rows were tested.")
    return "\n".join(lines)


def _verdict(comparison: Simulated, names: tuple[str, ...]) -> str:
    if comparison.exact:
        return "are no more than rounding"
    if not (tests := comparison.residuals):
        return ""
    verdict = "are white" if tests.white else "are not white"
    if tests.dependent:
        which = ", ".join(names[index] for index in tests.dependent)
        return f"{verdict}, and not independent of {which}: the model misses part of the response"
    return verdict + ", and are independent of the inputs" * bool(names)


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
            _figure(each.percent, ".2f", " %"),
            "chosen" if not index else "" if each.behind is None else f"{each.behind:.1f}",
        ]
        for index, each in enumerate(result.fit.candidates)
    ]
    return format_table(["the choice, and the runners-up", "simulated", "behind by"], rows)


def _with_error(value: float, error: float) -> str:
    return f"{value:.4g}" + f" ± {error:.2g}" * math.isfinite(error)


def _figure(value: float, style: str, unit: str = "") -> str:
    return f"{value:{style}}{unit}" if math.isfinite(value) else "unknown"


def _score_cells(score: Score | None) -> list[str]:
    if score is None:
        return ["too few rows", "", ""]
    return [
        _figure(score.percent, ".2f" if score.percent > -1e6 else ".3g", " %"),
        _figure(score.rms_error, ".4g"),
        _figure(score.mean_absolute_error, ".4g"),
    ]


def _simulation_cells(score: Score | None, stable: bool | None) -> list[str]:
    if score is None:
        return ["unstable", "", ""]
    percent, *errors = _score_cells(score)
    return [f"unstable, {percent}" if stable is False else percent, *errors]
