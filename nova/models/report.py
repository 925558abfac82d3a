"""What both commands say alike of a model: the verdict, and what an engineer reads from it."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from estimators.arrays import Array
from estimators.findings import Finding
from estimators.linear import LinearModel, equation_entries
from estimators.scores import Score
from estimators.transfer.model import Mode
from estimators.transfer.structures import DiscreteStructure
from estimators.verdict import judgement
from nova.text import counted

WIDTH = 80
LEVEL_ONLY = "The output hardly moves in the rows of the validation, so they test only its level."
_MOST_MODES = 4  # the slowest; the faster ones are only counted, unless details are wanted


def paragraph(text: object) -> str:
    return textwrap.fill(str(text), WIDTH, break_on_hyphens=False, break_long_words=False)


def verdict_text(findings: Sequence[Finding], command: str | None) -> str:
    """`command` is the one to try next. It stays on one line, to be copied."""
    found = judgement(findings)
    head = paragraph(f"{found.verdict.upper()}: {found.reason}.")
    return f"{head}\nTry next: {command}" if command else head


def verdict_entries(findings: Sequence[Finding]) -> dict[str, Any]:
    found = judgement(findings)
    listed = [
        {"kind": each.kind, "verdict": judgement([each]).verdict, "text": str(each)}
        for each in findings
    ]
    return {"verdict": found.verdict, "reason": found.reason, "findings": listed}


def model_entries(model: LinearModel) -> dict[str, Any]:
    """With several outputs, the gains and the dead times have a row for each."""
    one = len(model.outputs) == 1
    return {
        **(equation_entries(model.equations[0]) if one else {}),
        "gains": (model.gains[0] if one else model.gains).tolist(),
        "integrating": model.integrating,
        "modes": [mode._asdict() for mode in model.modes],
        "dead_times": (model.dead_times[0] if one else model.dead_times).tolist(),
    }


def score_entries(score: Score | None) -> dict[str, float] | None:
    return asdict(score) if score else None


def scores_entries(names: Sequence[str], scores: Sequence[Score | None]) -> dict[str, Any]:
    """The score of the output that fits worst, and in `outputs` the per cent of each."""
    return {
        "percent": None,
        **(score_entries(worst(scores)) or {}),
        "outputs": percents(names, scores),
    }


def worst(scores: Sequence[Score | None]) -> Score | None:
    return min(scores, key=lambda score: np.nan_to_num(score.percent) if score else -math.inf)


def percents(names: Sequence[str], scores: Sequence[Score | None]) -> dict[str, float | None]:
    return {
        name: score.percent if score else None for name, score in zip(names, scores, strict=True)
    }


def percent_text(score: Score | None) -> str:
    if score is None:
        return "none, as it runs away"
    return figure(score.percent, ".2f" if score.percent > -1e6 else ".3g", " %")


def percents_text(names: Sequence[str], scores: Sequence[Score | None]) -> str:
    if len(names) == 1:
        return percent_text(scores[0])
    return ", ".join(f"{name} {percent_text(x)}" for name, x in zip(names, scores, strict=True))


def figure(value: float, style: str, unit: str = "") -> str:
    return f"{value:{style}}{unit}" if math.isfinite(value) else "unknown"


def plant_text(
    model: LinearModel,
    gain_errors: Array | None = None,
    dead_time_errors: Sequence[float] | Array = (),
    *,
    determined: bool = True,
    details: bool = False,
    more: Sequence[tuple[str, str]] = (),
) -> str:
    """Gains, dead times and poles, and then `more`. The errors are for a model of one output."""
    unit = "samples" if model.period is None else model.period.unit
    each = {"": "unit of time", "samples": "sample"}.get(unit, unit)
    lines, equation = [], model.equations[0]
    structure = equation.structure
    for index, name in enumerate(model.inputs):
        if not structure.nb[index]:
            continue
        error = math.inf if gain_errors is None else gain_errors[index]
        gains = [_with_error(gain, error) for gain in model.gains[:, index]]
        if len(gains) > 1:
            gains = [
                f"{gain} to {output}" for gain, output in zip(gains, model.outputs, strict=True)
            ]
        gain = ", ".join(gains)
        if not np.isfinite(model.gains[:, index]).all():
            gain = "not determined"
        elif not (determined or math.isfinite(error)):
            gain += ", but not determined by these data"
        elif model.coupling is None and equation.integrating:
            gain += f" per {each} (it integrates)"
        elif not model.stable:
            gain = "none, as it never settles"
        error = dead_time_errors[index] if len(dead_time_errors) else math.inf
        time = equation.dead_times[index]
        dead_time = f"{_with_error(time, error)} {each if time == 1 and unit else unit}".rstrip()
        if isinstance(structure, DiscreteStructure) and structure.nk[index] > 1:
            delay = counted(structure.nk[index], "sample")
            dead_time += f" (a delay of {delay}, less the hold's 1)"
        lines.append((f"gain from {name}", gain))
        if len(gains) == 1:
            lines.append((f"dead time of {name}", dead_time))
        elif time:  # the outputs share the delay of the quickest
            lines.append((f"dead time of {name}", f"at least {dead_time}"))
    modes = model.modes
    shown = modes if details or len(modes) <= _MOST_MODES + 1 else modes[:_MOST_MODES]
    lines += [_mode(mode, unit, each) for mode in shown]
    if len(shown) < len(modes):
        lines.append(("faster modes", f"{len(modes) - len(shown)}, which --details lists"))
    lines += more
    width = max((len(label) for label, _ in lines), default=0)
    return "\n".join(f"{label:{width}}  {text}" for label, text in lines)


def _mode(mode: Mode, unit: str, each: str) -> tuple[str, str]:
    if mode.frequency is not None:
        return "oscillation", f"{mode.frequency:.4g} rad per {each}, damping {mode.damping:.3g}"
    if mode.time_constant == math.inf:
        return "time constant", "infinite: an integrator"
    text = f"{abs(mode.time_constant):.4g} {unit}".rstrip()
    return "time constant", f"{text}, growing" if mode.time_constant < 0 else text


def _with_error(value: float, error: float) -> str:
    return f"{value:.4g} ± {error:.2g}" if math.isfinite(error) else f"{value:.4g}"
