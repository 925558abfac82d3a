"""The figure of a fitted equation: its outputs, hidden states and inputs, and any path."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from estimators.arrays import Array
from estimators.equation.fitting import optima_of
from estimators.equation.optimum import Optimum
from estimators.period import time_label
from nova.equation.report import EquationResult
from nova.models.figure import MAX_PANELS, MAX_POINTS
from nova.models.report import percent_text
from nova.models.simulation import end_to_end
from nova.plots import Axes, Figure, limit_view, plain_label

_FEW_ROWS = 400  # are drawn as points


def draw_equation(result: EquationResult, figure: Figure) -> None:
    drawing = _Drawing(result)
    structure, path = result.data.structure, result.fit.path
    panels: list[tuple[str, float, Callable[[Axes], None]]] = []
    for index, name in enumerate(structure.outputs[:MAX_PANELS]):
        panels.append((name, 2.4, partial(drawing.output, index)))
        panels += [("error", 1, partial(drawing.error, index))] * (len(structure.outputs) == 1)
    hidden = [x for x in structure.hidden if not x.lag]
    panels += [
        (x.label, 1.1, partial(drawing.state, structure.states.index(x)))
        for x in hidden[:MAX_PANELS]
    ]
    if not drawing.abscissa:
        inputs = result.data.own.series.varying(structure.inputs)[:MAX_PANELS]
        panels += [(structure.columns[x], 1.1, partial(drawing.input, x)) for x in inputs]
    tracked = path.names[len(structure.states) :] if path else ()
    panels += [(name, 1.1, partial(drawing.unknown, name)) for name in tracked[:MAX_PANELS]]
    heights = [height for _, height, _ in panels]
    figure.set_figheight(1.2 + sum(heights))
    column = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for (label, _, draw), axes in zip(panels, column, strict=True):
        draw(axes)
        axes.set_ylabel(plain_label(label[:24]))
    column[-1].set_xlabel(plain_label(drawing.label))
    text = " ".join(structure.parsed.text.split())
    figure.suptitle(plain_label(text if len(text) < 100 else f"{text[:97]}..."), fontsize=10)
    figure.align_ylabels()


class _Drawing:
    """A formula in one column is drawn against that column, and all else against the time."""

    def __init__(self, result: EquationResult) -> None:
        self._fit, structure, period = result.fit, result.data.structure, result.data.own.period
        self._own, fresh = optima_of(result.fit)
        is_curve = structure.kind == "static" and len(structure.inputs) == 1
        self.abscissa = structure.inputs[0] if is_curve and not structure.needs_times else ""
        self._parts = {"fitted": self._own} | ({"validation": fresh} if fresh else {})
        self._axis: dict[Optimum, Array] = {}
        self.label, end = structure.columns.get(self.abscissa) or time_label(period), None
        for each in self._parts.values():
            series = each.simulator.series
            x = end_to_end(series.times, series.bounds[1:-1].tolist(), series.step)
            if end is not None and not series.first:
                x += end + series.step - x[0]
            self._axis[each], end = series.columns.get(self.abscissa, x), x[-1]
        if not self.abscissa and (
            len(self._own.simulator.spans) > 1 or (fresh and not series.first)
        ):
            self.label += ", experiments end to end"

    def output(self, index: int, axes: Axes) -> None:
        for colour, (label, each) in zip(("black", "C1"), self._parts.items(), strict=False):
            measured = each.simulator.measured[:, index]
            style = "o" if len(measured) <= _FEW_ROWS else "." if self.abscissa else "-"
            name = "measured" if each is self._own else ""
            self._curve(
                axes, each, measured, style, color="0.65", linewidth=2.5, markersize=4, label=name
            )
            label += f": {percent_text(each.scores[index])}"
            self._curve(
                axes, each, each.simulated[:, index], color=colour, linewidth=1, label=label
            )
        if not all(x and x.percent > -100 for x in (y.scores[index] for y in self._axis)):
            limit_view(
                axes, np.concatenate([x.simulator.measured[:, index] for x in self._axis]), 0.5
            )
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)

    def error(self, index: int, axes: Axes) -> None:
        for colour, each in zip(("black", "C1"), self._axis, strict=False):
            style = "." if self.abscissa or len(each.errors) <= _FEW_ROWS else "-"
            self._curve(axes, each, each.errors[:, index], style, color=colour, linewidth=0.6)

    def state(self, index: int, axes: Axes) -> None:
        for colour, each in zip(("black", "C1"), self._axis, strict=False):
            values = each.values[:, len(each.scores) + index]
            self._curve(axes, each, values, color=colour, linewidth=1)
        if self._fit.path:
            self._band(axes, index)

    def input(self, name: str, axes: Axes) -> None:
        style = "steps-post" if name in self._fit.model.held else "default"
        for each in self._axis:
            values = each.simulator.series.columns[name][each.simulator.rows]
            self._curve(axes, each, values, color="C0", linewidth=1, drawstyle=style)

    def unknown(self, name: str, axes: Axes) -> None:
        assert self._fit.path is not None
        axes.axhline(self._fit.parameters[self._fit.names.index(name)], color="black", linewidth=1)
        self._band(axes, self._fit.path.names.index(name))

    def _band(self, axes: Axes, index: int) -> None:
        """The path, within two standard errors."""
        path = self._fit.path
        assert path is not None
        kept = slice(None, None, math.ceil(len(path.rows) / MAX_POINTS) or 1)
        x, y = self._axis[self._own][path.rows[kept]], path.values[kept, index]
        errors = 2 * path.standard_errors[kept, index]
        axes.plot(x, y, "C2", linewidth=1)
        axes.fill_between(x, y - errors, y + errors, color="C2", alpha=0.2, linewidth=0)

    def _curve(self, axes: Axes, optimum: Optimum, y: Array, *style: str, **more: Any) -> None:
        simulator, stride = optimum.simulator, math.ceil(len(y) / MAX_POINTS)
        x, y = self._axis[optimum][simulator.rows], np.where(abs(y) < 1e150, y, np.nan)
        order = np.argsort(x, kind="stable")[::stride]
        breaks = 1 + np.flatnonzero(np.diff(simulator.span_of_row[order]))  # no line joins two
        axes.plot(*(np.insert(each[order], breaks, np.nan) for each in (x, y)), *style, **more)
