"""The figure of an identification: measured and simulated states, and the parameters by stage."""

import math
from typing import TYPE_CHECKING

import numpy as np

from estimators.tapp.words import Floats
from nova.plots import plain_label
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
    """A row for each state: its record on the left, and its parameters on the right."""
    samples = result.plan.samples
    stride = math.ceil(samples.count / MAX_POINTS)
    numbers, measured, simulated, breaks = simulate(result, stride)
    stages, path = parameter_path(result, stride)
    times = numbers * samples.period if samples.period else numbers + 1
    figure.set_size_inches(12, 1.6 + 2.4 * samples.r)
    grid = figure.subplots(samples.r, 2, sharex="col", squeeze=False)
    for state, (left, right) in enumerate(grid):
        # Each curve is lifted off the paper at a break.
        when, seen, model = (
            np.insert(curve.astype(float), breaks, np.nan)
            for curve in (times, measured[:, state], simulated[:, state])
        )
        left.plot(when, seen, color="0.65", linewidth=2.5, label="measured")
        left.plot(when, model, color="C0", linewidth=1, label="simulated")
        for time in times[breaks] if len(breaks) <= _MAX_BREAKS_MARKED else ():
            left.axvline(time, color="0.3", linestyle=":", linewidth=1)
        left.set_ylabel(plain_label(samples.names[state][:_LABEL]))
        if not np.abs(simulated - measured)[:, state].max() < 2 * np.ptp(measured[:, state]):
            _limit_view(left, measured[:, state], margin=0.5)  # an unstable model would flatten it
        for row, name in enumerate(samples.names):
            label = plain_label(f"from {name[:_LABEL]}" if row < samples.inputs.stop else name)
            right.plot(stages, path[:, row, state], color=f"C{row}", linewidth=1.2, label=label)
            right.plot(stages[-1], result.reference.a[row, state], f"C{row}o", fillstyle="none")
        # The first estimates are wild, and would flatten the rest.
        settled = np.vstack([path[len(path) // 10 :, :, state], result.reference.a[:, state]])
        _limit_view(right, settled, margin=0.15)
    grid[0, 0].legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    grid[0, 1].legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    unit = f" ({plain_label(samples.time_unit)})" if samples.time_unit else ""
    label = f"time{unit}" if samples.period else "sample"
    label += ", experiments end to end" * (samples.experiments > 1)
    grid[-1, 0].set_xlabel(label + f" (one sample in {stride} is drawn)" * (stride > 1))
    grid[-1, 1].set_xlabel("stage (circles: the direct float64 solution)")
    grid[-1, 1].locator_params(axis="x", integer=True)
    title = model_equation(samples) + ": SPOILT by rounding" * result.spoilt
    figure.suptitle(f"{title}\nSimulated from the inputs and each experiment's first state")
    figure.align_ylabels()


def simulate(result: Identification, stride: int) -> tuple[Floats, Floats, Floats, list[int]]:
    """Every `stride`th sample's number, states and simulated states; and where breaks fall."""
    samples, a = result.plan.samples, result.a
    r, number = samples.r, 0
    phi, state, drive = a[:r], np.zeros(r), np.zeros(r)
    points: list[Floats] = []
    breaks = set()
    with np.errstate(all="ignore"):
        for rows, variances in samples.pieces():
            for row, variance, next_drive in zip(rows, variances, rows[:, r:] @ a[r:], strict=True):
                state, drive = state @ phi + drive if variance else row[:r], next_drive
                if not variance:
                    breaks.add(len(points))
                if number % stride == 0:
                    points.append(np.hstack([number, row[:r], state]))
                number += 1
    table = np.array(points)
    table[~(np.abs(table) < 1e150)] = np.nan
    return table[:, 0], table[:, 1 : r + 1], table[:, r + 1 :], sorted(breaks - {0, len(points)})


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


def _limit_view(axes: "Axes", values: Floats, margin: float) -> None:
    finite = values[np.isfinite(values)]
    if finite.size and (span := np.ptp(finite)) > 1e-9 * np.abs(finite).max():
        axes.set_ylim(finite.min() - margin * span, finite.max() + margin * span)
