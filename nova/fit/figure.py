"""The figure of a fit: predictions and errors, validation, step response, and any drift."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from estimators.arrays import Array
from estimators.period import time_label
from estimators.scores import Score
from estimators.transfer.model import TransferFunction
from nova.fit.result import FitResult
from nova.fit.thinning import Thinned
from nova.fit.validation import Validation
from nova.plots import limit_view, plain_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

MAX_PATHS = 8
MAX_STEPS = 4
_FEW_POINTS = 150


def draw_fits(results: Sequence[FitResult], figure: "Figure") -> None:
    """Each output below the one before."""
    heights = [0.7 + sum(_heights(each).values()) for each in results]
    figure.set_figheight(sum(heights))
    if len(results) == 1:
        _draw_fit(results[0], figure)
        return
    parts = figure.subfigures(len(results), squeeze=False, height_ratios=heights)[:, 0]
    for result, part in zip(results, parts, strict=True):
        _draw_fit(result, part)


def _heights(result: FitResult) -> dict[str, float]:
    """Of the parts that it has, in inches."""
    paths = _paths(result)
    against_regressors = result.assessment.regressors.rows.size > 0
    heights = {
        "regressors": 5.0 * against_regressors,
        "record": (5 + 0.9 * paths) * (paths > 0 or not against_regressors),
        "validation": 2.6 * bool(result.validation),
        "steps": 2.4 * bool(result.transfer and result.record.inputs),
    }
    return {name: height for name, height in heights.items() if height}


def _draw_fit(result: FitResult, figure: "Figure | SubFigure") -> None:
    heights = _heights(result)
    rows = figure.subfigures(len(heights), squeeze=False, height_ratios=[*heights.values()])
    parts = dict(zip(heights, rows[:, 0], strict=True))
    if "regressors" in parts:
        _draw_regressors(result, parts["regressors"])
    if "record" in parts:
        _draw_record(result, parts["record"], _paths(result))
    if result.validation:
        _draw_validation(result, result.validation, parts["validation"].subplots())
    if result.transfer and "steps" in parts:
        _draw_steps(result, result.transfer, parts["steps"])
    equation = textwrap.shorten(result.equation.text, 120, placeholder=" ...")
    figure.suptitle(f"{result.title}\n{plain_label(equation)}", fontsize=10)


def _paths(result: FitResult) -> int:
    return min(len(result.equation.names), MAX_PATHS) if result.path else 0


def _draw_regressors(result: FitResult, figure: "SubFigure") -> None:
    _, measured, predicted, _ = result.assessment.curves.rows.T
    columns = result.assessment.regressors.rows.T
    panels = figure.subplots(
        2, len(columns), sharex="col", sharey="row", squeeze=False, height_ratios=[3.5, 1.5]
    )
    label = _label(result.prediction_name, result.assessment.prediction)
    # With other regressors beside it, or drifting parameters, the fit is no curve over one.
    style = "-" if len(result.record.inputs) == 1 and not result.path else "."
    for (top, errors), values, name in zip(panels.T, columns, result.record.inputs, strict=False):
        order = np.argsort(values)
        top.plot(values, measured, "o", color="0.65", markersize=4, label="measured")
        top.plot(values[order], predicted[order], style, markersize=3, label=label)
        errors.plot(values, measured - predicted, ".", markersize=4)
        errors.set_xlabel(plain_label(name[:40]))
    panels[0, 0].set_ylabel(plain_label(result.record.outputs[0][:40]))
    panels[0, 0].legend(fontsize=9)
    panels[1, 0].set_ylabel("error")
    if thinning := _thinning(result.assessment.curves):
        figure.supxlabel(thinning, fontsize=9)


def _draw_record(result: FitResult, figure: "SubFigure", paths: int) -> None:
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
            limit_view(axes, values[len(values) // 20 :], margin=0.15)
    label = time_label(result.record.period) + _thinning(result.assessment.curves)
    if result.record.experiments > 1:
        label += "; the experiments end to end"
    if 0 < paths < len(result.equation.names):
        label += f"; the first {paths} of {len(result.equation.names)} parameters"
    figure.axes[-1].set_xlabel(label)
    top.locator_params(axis="x", integer=not result.request.period)
    figure.align_ylabels()


def _draw_predictions(result: FitResult, top: "Axes", errors: "Axes") -> None:
    assessment = result.assessment
    numbers, measured, predicted, simulated = assessment.curves.rows.T
    times = _times(result, numbers)
    marker = "o" if len(times) < _FEW_POINTS else ""
    top.plot(times, measured, color="0.65", linewidth=2, marker=marker, label="measured")
    curves = []
    if not result.is_refined:  # those methods do not aim at the one-step prediction
        curves.append((predicted, "C0", _label(result.prediction_name, assessment.prediction)))
    if result.request.is_dynamic:
        name = "simulated (unstable)" if result.stable is False else "simulated"
        name += ", final parameters" * result.request.is_time_varying
        curves.append((simulated, "C1", _label(name, assessment.simulation)))
    for values, colour, label in curves:
        top.plot(times, values, colour, linewidth=0.9, marker=marker, markersize=2.5, label=label)
        errors.plot(times, measured - values, colour, linewidth=0.9, marker=marker, markersize=2.5)
    if result.stable is False:
        limit_view(top, measured, margin=0.5)
        limit_view(errors, np.ptp(measured) * np.array([-1, 1]), margin=0)
    top.set_ylabel(plain_label(result.record.outputs[0][:40]))
    top.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    errors.set_ylabel("error")


def _draw_validation(result: FitResult, validation: Validation, axes: "Axes") -> None:
    numbers, measured, predicted = validation.curves.rows.T
    times = _times(result, numbers)
    axes.plot(times, measured, color="0.65", linewidth=2)
    axes.plot(times, predicted, color="C1" if result.request.is_dynamic else "C0", linewidth=0.9)
    if result.stable is False:
        limit_view(axes, measured, margin=0.5)
    title = _label(f"validation, on {validation.source[-60:]}", validation.score)
    axes.set_title(plain_label(title), fontsize=10)
    axes.set_xlabel(time_label(result.record.period) + _thinning(validation.curves))
    axes.set_ylabel(plain_label(result.record.outputs[0][:24]))


def _draw_steps(result: FitResult, model: TransferFunction, figure: "SubFigure") -> None:
    with np.errstate(all="ignore"):
        times, responses = model.step_response()
    used = np.flatnonzero(model.structure.nb)[:MAX_STEPS]
    panels = figure.subplots(1, len(used), squeeze=False)[0]
    for axes, index in zip(panels, used, strict=True):
        name = result.record.inputs[index]
        axes.plot(times, responses[index], color="C2", marker="." * (len(times) < 60))
        axes.set_title(plain_label(f"unit step of {name[:24]}"), fontsize=10)
        axes.set_xlabel(time_label(result.record.period))
    panels[0].set_ylabel(plain_label(result.record.outputs[0][:24]))


def _times(result: FitResult, numbers: Array) -> Array:
    period = result.request.period
    return numbers * period if period else numbers + 1


def _thinning(curves: Thinned) -> str:
    text = f" (of every {curves.stride} samples, the worst predicted is drawn)"
    return text * (curves.stride > 1)


def _label(name: str, score: Score | None) -> str:
    return f"{name}: {score.percent:.1f} %" if score and abs(score.percent) < 1e6 else name
