"""The figure of a fit: the predictions, their errors, and any drift of the parameters."""

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from estimators.arrays import Array
from nova.fit.result import FitResult
from nova.fit.tallies import Score
from nova.plots import plain_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PATHS = 8
_FEW_POINTS = 150


def draw_fit(result: FitResult, figure: "Figure") -> None:
    paths = min(len(result.equation.names), MAX_PATHS) if result.path else 0
    figure.set_figheight(6 + 0.9 * paths)
    top, errors, *below = figure.subplots(
        2 + paths, sharex=True, height_ratios=[3.5, 1.5] + [1] * paths
    )
    _draw_predictions(result, top, errors)
    if result.path:
        times = _times(result, result.path.rows[:, 0])
        for axes, name, values in zip(
            below, result.equation.names, result.path.rows[:, 1:].T, strict=False
        ):
            axes.plot(times, values, color="C2", linewidth=1)
            axes.set_ylabel(plain_label(name[:14]))
            # The first estimates are wild, and would flatten the rest.
            _limit_view(axes, values[len(values) // 20 :], margin=0.15)
    label = "time" if result.request.period else "sample"
    if (stride := result.assessment.curves.stride) > 1:
        label += f" (of every {stride} samples, the worst predicted is drawn)"
    if 0 < paths < len(result.equation.names):
        label += f"; the first {paths} of {len(result.equation.names)} parameters"
    figure.axes[-1].set_xlabel(label)
    top.locator_params(axis="x", integer=not result.request.period)
    equation = textwrap.shorten(result.equation.text, 120, placeholder=" ...")
    figure.suptitle(f"{result.title}\n{plain_label(equation)}", fontsize=10)
    figure.align_ylabels()


def _draw_predictions(result: FitResult, top: "Axes", errors: "Axes") -> None:
    assessment = result.assessment
    numbers, measured, predicted, simulated = assessment.curves.rows.T
    times = _times(result, numbers)
    marker = "o" if len(times) < _FEW_POINTS else ""
    top.plot(times, measured, color="0.65", linewidth=2, marker=marker, label="measured")
    curves = [(predicted, _label(result.prediction_name, assessment.prediction))]
    if simulation := assessment.simulation:
        name = "simulated (unstable)" if simulation.stable is False else "simulated"
        name += ", final parameters" * result.request.is_time_varying
        curves.append((simulated, _label(name, simulation.score)))
    for index, (values, label) in enumerate(curves):
        top.plot(times, values, linewidth=0.9, marker=marker, markersize=2.5, label=label)
        errors.plot(
            times, measured - values, linewidth=0.9, marker=marker, markersize=2.5, zorder=3 - index
        )
    if simulation and simulation.stable is False:
        _limit_view(top, measured, margin=0.5)
        _limit_view(errors, np.ptp(measured) * np.array([-1, 1]), margin=0)
    top.set_ylabel(plain_label(result.output_name[:40]))
    top.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    errors.set_ylabel("error")


def _times(result: FitResult, numbers: Array) -> Array:
    period = result.request.period
    return numbers * period if period else numbers + 1


def _label(name: str, score: Score | None) -> str:
    return f"{name}: {score.percent:.1f} %" if score and np.isfinite(score.percent) else name


def _limit_view(axes: "Axes", values: Array, margin: float) -> None:
    low, high = values.min(), values.max()
    if high - low > 1e-9 * max(abs(low), abs(high)):
        axes.set_ylim(low - margin * (high - low), high + margin * (high - low))
