"""An identification as text and as JSON. docs/identify.md explains both."""

from typing import Any

import numpy as np

from estimators.findings import Finding, Severity
from estimators.tapp import arithmetic
from estimators.tapp.words import Floats, to_hex, to_words
from estimators.transfer.checking.review import is_level_only
from estimators.verdict import judgement
from nova.models.checking import fresh_source
from nova.models.report import (
    LEVEL_ONLY,
    WIDTH,
    model_entries,
    paragraph,
    percents_text,
    plant_text,
    scores_entries,
    verdict_entries,
    verdict_text,
)
from nova.tapp.accuracy import TOLERANCE
from nova.tapp.diagnosis import Diagnosis
from nova.tapp.identification import Identification
from nova.tapp.judging import ModelCheck
from nova.tapp.samples import Samples
from nova.text import counted, format_table

_FLAG_NAMES = {
    arithmetic.OVERFLOW: "overflow",
    arithmetic.UNDERFLOW: "underflow",
    arithmetic.DIVISION_BY_ZERO: "division by zero",
}


def as_json_object(diagnosis: Diagnosis) -> dict[str, Any]:
    result = diagnosis.result
    plan, estimate, reference = result.plan, result.estimate, result.reference
    samples = plan.samples
    on_nova = {"instructions": estimate.instructions, "nova_seconds": estimate.nova_seconds}
    return {
        **verdict_entries(diagnosis.findings),
        "outputs": result.model.outputs,
        **_parameters(result),
        **model_entries(result.model),
        "stable": result.model.stable,
        **(_check_entries(result, diagnosis.check) if diagnosis.check else {}),
        "covariance": reference.covariance,
        "p": reference.p if np.isfinite(reference.p).all() else None,
        "noise": {
            "given": plan.variance_given,
            "ratio": reference.noise_ratios,
            **reference.residuals._asdict(),
        },
        "engine": result.engine,
        **plan.to_json(),
        "restarts": estimate.restarts,
        "unused_samples": samples.row_of(estimate.unused) if estimate.unused else 0,
        "undetermined": result.undetermined,
        "flags": [name for bit, name in _FLAG_NAMES.items() if estimate.flags & bit],
        "check": {
            **_split(reference.a, samples),
            "deviation": result.deviation,
            "tolerance": TOLERANCE,
            "moved": [result.name(*place) for place in np.argwhere(result.moved)],
        },
        "spoilt": result.spoilt,
        "cautions": list(map(str, diagnosis.sample_findings)),
        **(on_nova if result.engine == "nova" else {}),
        "warnings": list(map(str, diagnosis.run_findings)),
    }


def _check_entries(result: Identification, check: ModelCheck) -> dict[str, Any]:
    names, name = result.model.outputs, "simulated" if result.model.inputs else "one_step"
    fits, fresh = {name: scores_entries(names, check.scores)}, {}
    if check.fresh_scores is not None:
        fresh["validation"] = scores_entries(names, check.fresh_scores)
    errors = {} if check.gain_errors is None else {"gain_errors": check.gain_errors}
    return {**errors, "fit": fits | fresh, **fresh}


def running_entries(result: Identification) -> dict[str, Any]:
    """The keys that cost little, for an estimate that more samples will follow."""
    return {**_parameters(result), "undetermined": result.undetermined, "spoilt": result.spoilt}


def _parameters(result: Identification) -> dict[str, Any]:
    samples = result.plan.samples
    words = {} if result.engine == "float64" else {"words": to_hex(to_words(result.a))}
    errors = _split(result.reference.standard_errors, samples)
    return {**_split(result.a, samples), **words, "standard_errors": errors}


def _split(a: Floats, samples: Samples) -> dict[str, Floats]:
    parts = {"phi": a[samples.past].T, "delta": a[samples.inputs].T}
    return parts | ({"constant": a[-1]} if samples.constant else {})


def as_text(diagnosis: Diagnosis, command: str | None = None, *, details: bool = False) -> str:
    """The verdict and the `command` to try next, the model, and then the run."""
    result, check = diagnosis.result, diagnosis.check
    parts = [verdict_text(diagnosis.findings, command)] if check else []
    parts.append(f"{paragraph(model_equation(result.plan.samples))}\n{_parameter_table(result)}")
    if result.spoilt:
        parts.append(_side_by_side(result))
    if check:
        fits, determined = _fit_lines(result, check), not result.undetermined
        parts.append(
            plant_text(
                result.model, check.gain_errors, determined=determined, details=details, more=fits
            )
        )
    reason = judgement(diagnosis.findings).finding if check else None
    cautions = [
        paragraph(f"CAUTION: {each}.")
        for each in diagnosis.model_findings
        if each != reason and (details or not check or not _is_harmless(each))
    ]
    if check and any(map(is_level_only, check.scores, check.fresh_scores or ())):
        cautions.append(paragraph(LEVEL_ONLY))
    parts += ["\n".join(cautions)] if cautions else []
    coloured = any(each.kind == "coloured-residuals" for each in diagnosis.sample_findings)
    return "\n\n".join(
        [*parts, "\n".join([*_facts(result), _noise(result, coloured), rounding_line(result)])]
    )


def _is_harmless(finding: Finding) -> bool:
    return finding.kind == "coloured-residuals" or finding.severity is Severity.NOTE


def _parameter_table(result: Identification) -> str:
    """A row for each state, or a column if that is what it takes to fit a screen."""
    samples, errors = result.plan.samples, result.reference.standard_errors
    titles = [""] * samples.s
    titles[0] = "Phi" if samples.structure.na else ""
    if samples.names[samples.inputs]:
        titles[samples.inputs.start] = "Delta"
    if samples.constant:
        titles[-1] = "c"
    rows = [["", *samples.names]]
    for state, name in enumerate(result.model.outputs):
        rows.append([name, *(_cell(x, "#.10g") for x in result.a[:, state])])
        if not (result.spoilt or np.isnan(errors).all()):
            rows.append(["  ±", *(_cell(x, ".1e") for x in errors[:, state])])
    across = format_table(["", *titles], rows)
    down = format_table(
        ["", "", *(row[0].strip() for row in rows[1:])],
        [
            [title, *column]
            for title, column in zip(titles, list(zip(*rows, strict=True))[1:], strict=True)
        ],
        left=2,
    )
    widths = [len(each.splitlines()[1]) for each in (across, down)]
    return across if widths[0] <= max(WIDTH, widths[1]) else down


def _fit_lines(result: Identification, check: ModelCheck) -> list[tuple[str, str]]:
    names, (start, stop) = result.model.outputs, check.rows
    own = percents_text(names, check.scores)
    if stop - start < result.plan.samples.count:
        own += f", on samples {start + 1:,} to {stop:,}"
    lines = [("simulated fit" if result.model.inputs else "one-step fit", own)]
    if check.fresh and check.fresh_scores is not None:
        fresh = percents_text(names, check.fresh_scores)
        lines.append(("validation", f"{fresh}, on {fresh_source(check.fresh)}"))
    return lines


def _facts(result: Identification) -> list[str]:
    plan, estimate, samples = result.plan, result.estimate, result.plan.samples
    facts = [f"{samples.describe()}, engine {result.engine}.", *plan.describe()]
    if estimate.nova_seconds is not None:
        facts[0] += f" On a Nova: {estimate.nova_seconds:,.1f} seconds."
    if result.undetermined:
        names_open = ", ".join([*result.undetermined, *result.entangled])
        facts.append(f"UNDETERMINED by these samples: the parameters of {names_open}.")
    if estimate.restarts:
        facts.append(f"Restarts: {estimate.restarts:,}.")
        facts.append(
            "The estimate and the direct float64 solution both leave out the first "
            f"{counted(samples.row_of(estimate.unused), 'sample')}."
        )
    return facts


def running_table(result: Identification) -> str:
    samples, errors = result.plan.samples, result.reference.standard_errors
    header, rows = ["from", *samples.names], []
    for state, name in enumerate(samples.states):
        rows.append([f"to {name}", *(_cell(x, "#.5g") for x in result.a[:, state])])
        rows.append(["  +/-", *(_cell(x, ".1e") for x in errors[:, state])])
    return "\n\n".join([model_equation(samples), format_table(header, rows), *_marks(result)])


def running_line(result: Identification) -> str:
    parts = [
        f"{title} [{'; '.join(' '.join(f'{x:.6g}' for x in row) for row in np.atleast_2d(part))}]"
        for title, part in _split(result.a, result.plan.samples).items()
        if part.size
    ]
    return ", ".join([*parts, *_marks(result)])


def _marks(result: Identification) -> list[str]:
    open_names = ", ".join([*result.undetermined, *result.entangled])
    spoilt = f"SPOILT by rounding (deviation {result.deviation:.1e})"
    if other := result.plan.request.algorithm.fallback:
        spoilt += f": try --algorithm {other.name}"
    return [f"UNDETERMINED: {open_names}"] * bool(open_names) + [spoilt] * result.spoilt


def model_equation(samples: Samples) -> str:
    if samples.arx:
        parts = {"Phi": samples.names[samples.past], "Delta": samples.names[samples.inputs]}
        terms = [f"{title} [{', '.join(names)}]" for title, names in parts.items() if names]
        left = ", ".join(f"{name}(k)" for name in samples.states)
        return f"{left} = {' + '.join(terms + ['c'] * samples.constant)}"
    inputs = " + Delta u(k-1)" if samples.names[samples.inputs] else ""
    return f"x(k) = Phi x(k-1){inputs}{' + c' * samples.constant}"


def _cell(value: float, style: str) -> str:
    return "unknown" if np.isnan(value) else f"{value:{style}}"


def _side_by_side(result: Identification) -> str:
    reference, errors = result.reference.a, result.reference.standard_errors
    rows = [
        [
            result.name(row, column),
            f"{result.a[row, column]:#.10g}",
            f"{reference[row, column]:#.10g}",
            _cell(float(errors[row, column]), ".1e"),
            "moved" * bool(result.moved[row, column]),
        ]
        for column, row in np.ndindex(result.a.T.shape)
    ]
    return format_table(["SPOILT", result.engine, "direct float64", "standard error", ""], rows)


def _noise(result: Identification, coloured: bool) -> str:
    ratios, given = result.reference.noise_ratios, result.plan.variance_given
    listed = ", ".join(f"{ratio:.2g}" for ratio in ratios)
    if not given and np.isnan(ratios).all():
        more = "more samples" if result.plan.settings.forgetting == 1 else "a longer memory"
        return f"There are no standard errors: they need {more}, or --variance."
    if coloured:
        return "The standard errors (±) are rough: they assume white noise, and it is coloured."
    prior, is_filtered = result.plan.request.prior, bool(result.plan.samples.structure.sections)
    if is_filtered and prior and prior.earlier:
        return "The standard errors may be far too small: they ignore the earlier run's prefilter."
    colour = " allow for the prefilter, and" if is_filtered else ""
    if not given:
        return f"The standard errors{colour} rest on the variance of the residuals: {listed}."
    check = "" if np.isnan(ratios).all() else f"; that of the residuals is {listed} times it"
    return f"The standard errors{colour} rest on the variance given{check}."


def rounding_line(result: Identification) -> str:
    head = f"Deviation from the direct float64 solution: {result.deviation:.1e}"
    if result.deviation > TOLERANCE:
        return f"{head}, SPOILT: above the tolerance of {TOLERANCE:g}."
    if result.spoilt:
        return f"{head}, but SPOILT: {result.worst_moved()}."
    return f"{head}, within the tolerance of {TOLERANCE:g}."
