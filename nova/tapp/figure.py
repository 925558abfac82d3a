"""The figure of an identification: measured and simulated states, and the parameters by stage."""

import math
import textwrap
from typing import TYPE_CHECKING

import numpy as np

from estimators.period import time_label
from estimators.simulation import continued
from estimators.tapp.words import Floats
from estimators.transfer.record import bridged, places
from nova.plots import limit_view, plain_label
from nova.tapp.engines import HostEngine
from nova.tapp.identification import Identification
from nova.tapp.report import model_equation

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_POINTS = 4000  # of a curve; a longer record is thinned
_MAX_BREAKS_MARKED = 50
_LABEL = 24  # characters of a column's name


def draw_identification(result: Identification, figure: "Figure") -> None:
    """A row for each state: its record, and then its rows of Phi, Delta and c."""
    samples = result.plan.samples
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
    _draw_states(result, list(grid[:, 0]), stride)
    stages, path = parameter_path(result, stride)
    for column, (title, part) in zip(grid.T[1:], parts.items(), strict=True):
        for state, axes in enumerate(column):
            final = result.reference.a[part, state]
            for row, value in zip(part, final, strict=True):
                label = " " + plain_label(samples.names[row][:_LABEL])  # a leading _ would hide it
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


def _draw_states(result: Identification, column: list["Axes"], stride: int) -> None:
    samples = result.plan.samples
    numbers, measured, simulated, breaks = simulate(result, stride)
    times = numbers * samples.period.value if samples.period else numbers + 1
    for state, axes in enumerate(column):
        when, seen, model = (
            np.insert(curve, breaks, np.nan)  # no line joins two experiments
            for curve in (times, measured[:, state], simulated[:, state])
        )
        axes.plot(when, seen, color="0.65", linewidth=2.5, label="measured")
        axes.plot(when, model, color="black", linewidth=1, label="simulated")
        for time in times[breaks] if len(breaks) <= _MAX_BREAKS_MARKED else ():
            axes.axvline(time, color="0.3", linestyle=":", linewidth=1)
        axes.set_ylabel(plain_label(samples.states[state][:_LABEL]))
        if not np.abs(simulated - measured)[:, state].max() < 2 * np.ptp(measured[:, state]):
            limit_view(axes, measured[:, state], margin=0.5)  # an unstable model would flatten it
    _legend(column[0], "States, from the inputs and each experiment's first sample", columns=2)
    label = time_label(samples.period)
    label += ", experiments end to end" * (samples.record.experiments > 1)
    column[-1].set_xlabel(label + f" (one sample in {stride} is drawn)" * (stride > 1))


def _legend(axes: "Axes", title: str, columns: int) -> None:
    axes.legend(
        title=title, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, frameon=False
    )


def simulate(result: Identification, stride: int) -> tuple[Floats, Floats, Floats, list[int]]:
    """Every `stride`th sample's number, states and simulated states; and where breaks fall."""
    model, r, history = result.model, result.plan.samples.r, result.model.history
    points: list[Floats] = []
    breaks, drawn, span = set(), 0, np.empty((0, r))
    for window in result.plan.samples.record.windows("Drawing", history, with_gaps=True):
        if window.begins:
            breaks.add(drawn)
        at = places(window.gaps)
        # The window's first rows, with any gaps among them, have been simulated already.
        known = at[history - 1] + 1 if history else 0
        start = bridged(window.outputs.T, at).T if window.begins else span[len(span) - known :]
        span = continued(model, start[:known], bridged(window.inputs.T, at).T)
        simulated, numbers = span[at], window.first + np.arange(len(at))
        kept = numbers % stride == 0
        kept[:history] &= window.begins
        points.append(np.column_stack([numbers, window.outputs, simulated])[kept])
        drawn += int(kept.sum())
    table = np.vstack(points)
    table[~(np.abs(table) < 1e150)] = np.nan
    return table[:, 0], table[:, 1 : r + 1], table[:, r + 1 :], sorted(breaks - {0, drawn})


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
