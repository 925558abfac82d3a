"""An identification as text and as JSON. docs/identify.md explains both."""

from typing import Any

import numpy as np

from estimators.tapp import arithmetic
from estimators.tapp.words import Floats, to_hex, to_words
from nova.tapp.accuracy import TOLERANCE
from nova.tapp.diagnosis import Diagnosis
from nova.tapp.identification import Identification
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
        **_parameters(result),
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


def running_entries(result: Identification) -> dict[str, Any]:
    """The keys that cost little, for an estimate that more samples will follow."""
    return {**_parameters(result), "undetermined": result.undetermined, "spoilt": result.spoilt}


def _parameters(result: Identification) -> dict[str, Any]:
    samples = result.plan.samples
    words = {} if result.engine == "float64" else {"words": to_hex(to_words(result.a))}
    errors = _split(result.reference.standard_errors, samples)
    return {**_split(result.a, samples), **words, "standard_errors": errors}


def _split(a: Floats, samples: Samples) -> dict[str, Floats]:
    parts = {"phi": a[: samples.r].T, "delta": a[samples.inputs].T}
    return parts | ({"constant": a[-1]} if samples.constant else {})


def as_text(diagnosis: Diagnosis) -> str:
    result = diagnosis.result
    plan, estimate, samples = result.plan, result.estimate, result.plan.samples
    r, names = samples.r, samples.names
    parts = [model_equation(samples)]
    for title, place in ("Phi", slice(r)), ("Delta", samples.inputs):
        if names[place]:
            parts.append(_table([title, *names[place]], names[:r], result.a[place], "#.10g"))
    if samples.constant:
        parts.append(_table(["c", names[-1]], names[:r], result.a[-1:], "#.10g"))
    errors = result.reference.standard_errors
    if result.spoilt:
        parts.append(_side_by_side(result))
    elif not np.isnan(errors).all():
        parts.append(_table(["Standard errors", *names], names[:r], errors, ".1e"))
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
    parts += [f"CAUTION: {finding}." for finding in diagnosis.sample_findings]
    return "\n\n".join([*parts, "\n".join([*facts, _noise(result), rounding_line(result)])])


def running_table(result: Identification) -> str:
    samples, errors = result.plan.samples, result.reference.standard_errors
    header, rows = ["from", *samples.names], []
    for state, name in enumerate(samples.names[: samples.r]):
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
    return [f"UNDETERMINED: {open_names}"] * bool(open_names) + [spoilt] * result.spoilt


def model_equation(samples: Samples) -> str:
    inputs = " + Delta u(k-1)" if samples.names[samples.inputs] else ""
    return f"x(k) = Phi x(k-1){inputs}{' + c' * samples.constant}"


def _table(header: list[str], states: tuple[str, ...], rows_of_a: Floats, style: str) -> str:
    rows = zip(states, rows_of_a.T, strict=True)
    return format_table(header, [[name, *(_cell(x, style) for x in row)] for name, row in rows])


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


def _noise(result: Identification) -> str:
    ratios, given = result.reference.noise_ratios, result.plan.variance_given
    listed = ", ".join(f"{ratio:.2g}" for ratio in ratios)
    if not given and np.isnan(ratios).all():
        more = "more samples" if result.plan.settings.forgetting == 1 else "a longer memory"
        return f"There are no standard errors: they need {more}, or --variance."
    if not given:
        return f"The standard errors rest on the variance of the residuals: {listed}."
    check = "" if np.isnan(ratios).all() else f"; that of the residuals is {listed} times it"
    return f"The standard errors rest on the variance given{check}."


def rounding_line(result: Identification) -> str:
    head = f"Deviation from the direct float64 solution: {result.deviation:.1e}"
    if result.deviation > TOLERANCE:
        return f"{head}, SPOILT: above the tolerance of {TOLERANCE:g}."
    if result.spoilt:
        return f"{head}, but SPOILT: {result.worst_moved()}."
    return f"{head}, within the tolerance of {TOLERANCE:g}."
