"""The figure of an identification: measured and simulated states, and the parameters by stage."""

import math
import textwrap
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from estimators.period import time_label
from estimators.simulation import continued
from estimators.tapp.words import Floats
from estimators.transfer.record import bridged, places
from nova.data.record import Record
from nova.models.checking import validated
from nova.plots import limit_view, plain_label
from nova.tapp.diagnosis import Diagnosis
from nova.tapp.engines import HostEngine
from nova.tapp.identification import Identification
from nova.tapp.report import model_equation

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_POINTS = 4000  # of a curve; a longer record is thinned
_MAX_BREAKS_MARKED = 50
_LABEL = 24  # characters of a column's name
_HUGE = 1e150  # a larger value is not drawn


class Curves(NamedTuple):
    numbers: Floats  # of periods from the first row, among them those of lost samples
    measured: Floats  # a column for each state
    simulated: Floats
    breaks: list[int]  # the points that begin an experiment


def draw_identification(diagnosis: Diagnosis, figure: "Figure") -> None:
    """A row for each state: its record and any validation, then its rows of Phi, Delta and c."""
    result, samples = diagnosis.result, diagnosis.result.plan.samples
    stride = math.ceil(samples.count / MAX_POINTS)
    rows = range(samples.s)
    parts = {
        "Phi": rows[samples.past],
        "Delta": rows[samples.inputs],
        "c": rows[samples.inputs.stop :],
    }
    parts = {title: part for title, part in parts.items() if part}
    figure.set_size_inches(5.5 + 3 * len(parts), 2 + 2.3 * samples.r)
    grid = figure.subplots(
        samples.r, 1 + len(parts), sharex="col", squeeze=False, width_ratios=[2] + [1] * len(parts)
    )
    _draw_states(result, list(grid[:, 0]), diagnosis.check.fresh if diagnosis.check else None)
    stages, path = parameter_path(result, stride)
    for column, (title, part) in zip(grid.T[1:], parts.items(), strict=True):
        for state, axes in enumerate(column):
            final = result.reference.a[part, state]
            for row, value in zip(part, final, strict=True):
                label = " " + _short(samples.names[row])  # a leading _ would hide it
                axes.plot(stages, path[:, row, state], f"C{row}", linewidth=1.2, label=label)
                axes.plot(stages[-1], value, f"C{row}o", fillstyle="none")
            # The first estimates are wild, and would flatten the rest.
            limit_view(axes, np.vstack([path[len(path) // 10 :, part, state], final]), margin=0.15)
        _legend(column[0], title, columns=1)
        column[-1].set_xlabel("stage")
        column[-1].locator_params(axis="x", integer=True, nbins=4)
    title = plain_label(textwrap.shorten(model_equation(samples), 100, placeholder=" ..."))
    title += ": SPOILT by rounding" * result.spoilt
    title += ": some parameters are UNDETERMINED" * bool(result.undetermined)
    figure.suptitle(f"{title}\nThe circles are the direct float64 solution.")
    figure.align_ylabels()


def _draw_states(result: Identification, column: list["Axes"], fresh: Record | None) -> None:
    samples, record = result.plan.samples, result.plan.samples.record
    stride = math.ceil((record.count + (fresh.count if fresh else 0)) / MAX_POINTS)
    parts = {"simulated": simulate(result, stride)}
    if fresh:
        parts["validation"] = _validation(result, fresh, stride)
    for state, axes in enumerate(column):
        for label, (numbers, measured, simulated, breaks) in parts.items():
            times = numbers * samples.period.value if samples.period else numbers + 1
            when, seen, model = (
                np.insert(curve, breaks, np.nan)  # no line joins two experiments
                for curve in (times, measured[:, state], simulated[:, state])
            )
            is_own = label == "simulated"
            axes.plot(when, seen, color="0.65", linewidth=2.5, label="measured" if is_own else "")
            axes.plot(when, model, color="black" if is_own else "C1", linewidth=1, label=label)
            for time in times[breaks] if len(breaks) <= _MAX_BREAKS_MARKED else ():
                axes.axvline(time, color="0.3", linestyle=":", linewidth=1)
        axes.set_ylabel(_short(samples.states[state]))
        seen = np.concatenate([each.measured[:, state] for each in parts.values()])
        model = np.concatenate([each.simulated[:, state] for each in parts.values()])
        if not np.fmax.reduce(np.abs(model - seen)) < 2 * np.ptp(seen):
            limit_view(axes, seen, margin=0.5)  # an unstable model would flatten it
    _legend(column[0], "States, from the inputs and each experiment's first sample", columns=3)
    label = time_label(samples.period)
    if record.experiments > 1 or (fresh and (fresh.experiments > 1 or not fresh.start)):
        label += ", experiments end to end"
    column[-1].set_xlabel(label + f" (one sample in {stride} is drawn)" * (stride > 1))


def _short(name: str) -> str:
    """The end stays, for a term's lag is there."""
    return plain_label(name if len(name) <= _LABEL else f"{name[: _LABEL - 8]}…{name[-7:]}")


def _legend(axes: "Axes", title: str, columns: int) -> None:
    axes.legend(
        title=title, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, frameon=False
    )


def simulate(result: Identification, stride: int) -> Curves:
    """Of every `stride`th row."""
    model, r, history = result.model, result.plan.samples.r, result.model.history
    record = result.plan.samples.record
    gaps, lost = list(record.gaps), np.cumsum([0, *record.gaps.values()])
    points: list[Floats] = []
    breaks, drawn, span = set(), 0, np.empty((0, r))
    for window in record.windows("Drawing", history, with_gaps=True):
        if window.begins:
            breaks.add(drawn)
        at = places(window.gaps)
        # The window's first rows, with any gaps among them, have been simulated already.
        known = at[history - 1] + 1 if history else 0
        start = bridged(window.outputs.T, at).T if window.begins else span[len(span) - known :]
        span = continued(model, start[:known], bridged(window.inputs.T, at).T)
        rows = window.first + np.arange(len(at))
        kept = rows % stride == 0
        kept[:history] &= window.begins
        points.append(np.column_stack([rows, window.outputs, span[at]])[kept])
        drawn += int(kept.sum())
    table = np.vstack(points)
    table[~(np.abs(table) < _HUGE)] = np.nan
    numbers = table[:, 0] + lost[np.searchsorted(gaps, table[:, 0], "right")]
    return Curves(numbers, table[:, 1 : r + 1], table[:, r + 1 :], sorted(breaks - {0, drawn}))


def _validation(result: Identification, fresh: Record, stride: int) -> Curves:
    """The simulation that was scored, placed after the record."""
    record, response = result.plan.samples.record, validated(result.model, fresh)
    rows = response.record.rows[::stride]
    first = record.count + sum(record.gaps.values())
    first += int(fresh.window(fresh.start, fresh.start + 1).gaps[0])
    simulated = response.simulated[rows]
    simulated[~(np.abs(simulated) < _HUGE)] = np.nan
    breaks = 1 + np.flatnonzero(np.diff(response.record.first[rows]))
    return Curves(1.0 * (first + rows - rows[0]), response.y[rows], simulated, breaks.tolist())


def parameter_path(result: Identification, stride: int) -> tuple[Floats, Floats]:
    """Stages, and A after each. The twin stands in for the Nova: it has the same bits."""
    plan = result.plan
    host = HostEngine(plan.settings, float64=result.engine == "float64")
    stages, path, done = [], [], 0
    for history in host.histories(plan.pieces()):
        numbers = done + 1 + np.arange(len(history.a))
        kept = (plan.samples.stages - numbers) % stride == 0
        stages.append(numbers[kept])
        path.append(plan.in_data_units(host.values(history.a[kept])))
        done += len(numbers)
    return np.concatenate(stages), np.concatenate(path)
