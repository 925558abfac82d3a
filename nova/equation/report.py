"""A fitted equation as text, as JSON and as a path. docs/equations.md explains them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from estimators.equation.fitting import EquationFit, optima_of
from estimators.equation.model import model_entries
from estimators.equation.optimum import Optimum
from estimators.findings import Finding, Severity
from estimators.period import time_label
from estimators.transfer.checking.review import is_level_only
from nova.equation.reading import EquationData
from nova.models.report import (
    LEVEL_ONLY,
    figure,
    paragraph,
    percent_text,
    scores_entries,
    verdict_entries,
    verdict_text,
)
from nova.text import counted, format_table, printable

_TITLES = {"static": "Formula", "differential": "Differential equation"}
_MOST_STARTS = 4  # experiments whose initial states are listed


@dataclass(frozen=True, eq=False)
class EquationResult:
    data: EquationData
    fit: EquationFit
    method: str
    facts: str = ""  # of the method's run, as text
    more: Mapping[str, Any] = field(default_factory=dict)  # and for the JSON

    @property
    def warnings(self) -> list[Finding]:
        return [each for each in self.fit.findings if each.severity > Severity.NOTE]

    @property
    def notes(self) -> list[str]:
        own, fresh = optima_of(self.fit)
        is_level = fresh and any(map(is_level_only, own.scores, fresh.scores))
        texts = [str(each) for each in self.fit.findings if each.severity is Severity.NOTE]
        return texts + [LEVEL_ONLY] * bool(is_level)

    @property
    def roles(self) -> dict[str, list[str]]:
        """How each name was taken."""
        structure = self.data.structure
        hidden = {each.name for each in structure.states}
        return {
            "outputs": list(structure.outputs),
            "inputs": [name for name in structure.inputs if name in structure.columns],
            "time": [name for name in structure.inputs if name not in structure.columns],
            "hidden states": [name for name in structure.computed if name in hidden],
            "defined": [name for name in structure.computed if name not in hidden],
            "fixed": list(structure.fixed),
            "unknowns": list(structure.names),
        }


def as_text(result: EquationResult, command: str | None, *, details: bool) -> str:
    fit, structure = result.fit, result.data.structure
    own, fresh = optima_of(fit)
    title = f"{_TITLES.get(structure.kind, 'Difference equation')} by {result.method}"
    title += f", {counted(len(own.simulator.rows), 'row')}"
    if len(own.simulator.spans) > 1:
        title += f" in {len(own.simulator.spans):,} experiments"
    scores = _score_rows("simulated" if structure.states else "regression", own)
    if fresh and result.data.fresh:
        scores += _score_rows(f"validation, on {result.data.fresh.name}", fresh)
    notes = [*result.notes, *([_steps(own)] if details and structure.is_differential else [])]
    parts = [
        verdict_text(fit.findings, command),
        f"{title}\n{structure.parsed.text.strip()}",
        "\n".join(f"{label:14} {text}" for label, text in _name_lines(result, details)),
        _unknowns(result, details) if fit.names else "",
        format_table(["", "fit", "rms error"], scores),
        "\n".join(paragraph(f"Note: {each.rstrip('.')}.") for each in notes),
        result.facts,
    ]
    return printable("\n\n".join(part for part in parts if part))


def _name_lines(result: EquationResult, details: bool) -> Iterator[tuple[str, str]]:
    structure, model, read = result.data.structure, result.fit.model, result.data.own
    own, roles = optima_of(result.fit)[0], result.roles
    moving = read.series.varying(structure.inputs) if structure.is_differential else []
    roles["inputs"] = [
        structure.columns[x]
        + ((" (held)" if x in model.held else " (smooth)") if x in moving else "")
        for x in roles["inputs"]
    ]
    roles["fixed"] = [f"{name} = {value:g}" for name, value in structure.fixed.items()]
    if read.period:
        source = f"the column {read.time_name}, " if read.time_name else ""
        roles["time"] = [
            "".join(f"{x} is " for x in roles["time"]) + f"{source}period {read.period}"
        ]
    yield from ((label, ", ".join(names)) for label, names in roles.items() if names)
    starts = _initial_states(own) if structure.is_differential else []
    for start in starts if details or len(starts) <= _MOST_STARTS else ():
        yield "initial state", ", ".join(f"{x} = {figure(y, '.4g')}" for x, y in start.items())


def _unknowns(result: EquationResult, details: bool) -> str:
    fit = result.fit
    errors = [
        "not determined" if name in fit.undetermined else figure(error, ".4g")
        for name, error in zip(fit.names, fit.standard_errors, strict=True)
    ]
    columns = {"unknown": fit.names, "estimate": [f"{x:.10g}" for x in fit.parameters]}
    columns["standard error"] = errors
    if fit.start is not None and (
        details or (abs(fit.start - fit.parameters) > fit.standard_errors).any()
    ):
        by = "Kopysov's filter" if result.data.structure.is_differential else "one step ahead"
        columns[by] = [f"{x:.6g}" for x in fit.start]
    if fit.path and len(fit.path.rows):
        last = dict(zip(fit.path.names, fit.path.values[-1], strict=True))
        columns["at the last row"] = [f"{last[x]:.6g}" if x in last else "kept" for x in fit.names]
    return format_table([*columns], zip(*columns.values(), strict=True))


def _score_rows(label: str, optimum: Optimum) -> list[list[str]]:
    names = optimum.simulator.structure.outputs
    return [
        [
            f"{label}: {name}" if names[1:] else label,
            percent_text(x),
            f"{x.rms_error:.4g}" if x else "",
        ]
        for name, x in zip(names, optimum.scores, strict=True)
    ]


def _steps(optimum: Optimum) -> str:
    return f"the simulation takes {counted(int(optimum.simulator.fineness), 'step')} in a period"


def _initial_states(optimum: Optimum) -> list[dict[str, float]]:
    simulator = optimum.simulator
    labels, first = [x.label for x in simulator.structure.states], simulator.spans[:, 1]
    rows = optimum.values[
        np.searchsorted(simulator.rows, first), len(simulator.structure.outputs) :
    ]
    rows = np.where(optimum.open_starts, np.nan, rows)
    return [dict(zip(labels, row, strict=True)) for row in rows.tolist()]


def as_json_object(result: EquationResult) -> dict[str, Any]:
    fit, structure = result.fit, result.data.structure
    own, fresh = optima_of(fit)
    fits = {"simulated" if structure.states else "regression": own}
    fits |= {"validation": fresh} if fresh else {}
    scores = {label: scores_entries(structure.outputs, each.scores) for label, each in fits.items()}
    path = fit.path
    return {
        **verdict_entries(fit.findings),
        **model_entries(fit.model),
        "standard_errors": fit.standard_errors,
        "undetermined": fit.undetermined,
        "start": fit.start,
        "model": structure.kind,
        "roles": result.roles,
        "initial_states": _initial_states(own),
        "rows": len(own.simulator.rows),
        "experiments": len(own.simulator.spans),
        "fit": scores,
        **({"validation": scores["validation"]} if fresh else {}),
        **(
            {"last": dict(zip(path.names, path.values[-1], strict=True))}
            if path and len(path.rows)
            else {}
        ),
        **result.more,
        "warnings": [str(each) for each in result.warnings],
        "notes": result.notes,
    }


def path_table(result: EquationResult) -> tuple[list[str], list[list[float]]]:
    """The header and the rows of the CSV of --path."""
    path, read = result.fit.path, result.data.own
    assert path is not None
    times = optima_of(result.fit)[0].simulator.series.times
    header = [time_label(read.period), *path.names, *(f"{x} standard error" for x in path.names)]
    rows = np.column_stack([times[path.rows], path.values, path.standard_errors])
    return header, rows.tolist()
