"""The parameters, or their error, plotted by stage, with a legend that gives their values."""

import math
import time
from collections.abc import Sequence

import numpy as np
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from nova.console.tui import palette
from nova.console.tui.chart import Axis, Series, chart, stage_axis, value_axis
from nova.console.tui.view import Part, View, one_line
from nova.console.workbench.estimation import Matrix, Point
from nova.lab.bench import bench_of
from nova.tapp.arx import CONSTANT

_SECONDS_APART = 1.0  # flat out: of all the drawings, this is the slowest
_SMALLEST_ERROR = 1e-20
_FIGURE = 11  # columns

# For each tab that has a plot.
PLOT_KEYS: list[BindingType] = [
    Binding("p", "plot", "Plot", tooltip="Plot the error or the parameters"),
    Binding("e", "equations", "Show the next equations, in a large model", show=False),
    Binding("v", "app.report", "Verdict", tooltip="The whole report on the estimate"),
    Binding("t", "app.command('stage')", "Run to the end of the next stage", show=False),
    Binding("T", "app.command('back stage')", "Go back a stage", show=False),
]


class Parameters(Part):
    """A plot and its legend. They show as many of the model's equations as there are colours."""

    def __init__(self) -> None:
        super().__init__()
        self._wants_error: bool | None = None  # None: as suits the run
        self._page = 0

    def compose(self) -> ComposeResult:
        yield StagePlot(self)
        yield Legend(self)

    def sync(self) -> None:
        self.set_class(self.shows_error, "error")
        last = self.workbench.estimation.last
        self.set_class(
            bool(last and len(self.places(*last.a.shape)) == len(palette.CURVES)), "full"
        )

    @property
    def shows_error(self) -> bool:
        points, wanted = self.workbench.estimation.curve.points, self._wants_error
        if wanted is None:
            wanted = self.workbench.estimation.is_simulated
        return wanted and (not points or points[-1].error is not None)

    def change_plot(self) -> None:
        self._wants_error = not self.shows_error
        self.console.sync()

    def turn_page(self) -> None:
        self._page += 1
        self.console.sync()

    def places(self, s: int, r: int) -> list[tuple[int, int]]:
        """The elements of A that are shown. A column of A is the equation of one state."""
        equations = max(len(palette.CURVES) // s, 1)
        first = self._page % math.ceil(r / equations) * equations
        return [(row, state) for state in range(r)[first : first + equations] for row in range(s)]


class PlotTab(Part):
    def action_plot(self) -> None:
        self.query_one(Parameters).change_plot()

    def action_equations(self) -> None:
        self.query_one(Parameters).turn_page()


class StagePlot(View):
    def __init__(self, owner: Parameters) -> None:
        super().__init__()
        self._owner = owner
        self._points: tuple[Point, ...] = ()
        self._look: object = None
        self._drawn_at = 0.0

    def sync(self) -> None:
        points = self.workbench.estimation.curve.points
        look = self.size, self._owner.shows_error, points and self._owner.places(*points[0].a.shape)
        is_early = self.operator.is_hurried and time.monotonic() < self._drawn_at + _SECONDS_APART
        if look != self._look or not (points is self._points or is_early):
            self._points, self._look, self._drawn_at = points, look, time.monotonic()
            super().sync()

    def draw(self) -> list[Text]:
        points, (width, height), is_error = self._points, self.size, self._owner.shows_error
        has_truth = bool(points) and not is_error and points[-1].true_a is not None
        title = "Squared error by stage" if is_error else "Parameters by stage"
        self.frame(title, "dotted: the true values" * has_truth)
        if not points:
            return [Text("each stage adds a point", palette.DIM)]
        if height < 3:
            return []
        curves, y = self._errors(height - 1) if is_error else self._parameters(height - 1)
        return chart(curves, stage_axis(max(points[-1].stage, 2), width), y, width, height)

    def _errors(self, rows: int) -> tuple[list[Series], Axis]:
        errors = {point.stage: point.error for point in self._points if point.error is not None}
        powers = [math.log10(max(error, _SMALLEST_ERROR)) for error in errors.values()]
        y = value_axis(math.floor(min(powers)), math.floor(max(powers)) + 1, rows, least_step=1)
        labels = {power: f"1E{power:+03.0f}" for power in y.ticks}
        return [Series(list(errors), powers, palette.LAMP)], y._replace(ticks=labels)

    def _parameters(self, rows: int) -> tuple[list[Series], Axis]:
        points = self._points
        places = self._owner.places(*points[0].a.shape)
        truths = {point.stage: point.true_a for point in points if point.true_a is not None}
        curves = [
            Series(list(matrices), [float(a[place]) for a in matrices.values()], colour, dotted)
            for matrices, dotted in ((truths, True), ({p.stage: p.a for p in points}, False))
            for place, colour in zip(places, palette.CURVES, strict=False)
        ]
        # The first estimates can be wild, and would flatten all the rest.
        wild = max(len(points) // 4, min(2 * len(points[0].a), len(points) // 2))
        values = [y for each in curves for y in each.y[0 if each.dotted else wild :]]
        return curves, value_axis(min(values), max(values), rows)


class Legend(View):
    def __init__(self, owner: Parameters) -> None:
        super().__init__()
        self._owner = owner

    def draw(self) -> list[Text]:
        names, columns = self._columns()
        if not columns:
            self.frame("Model")
            return [Text("there is no estimate yet", palette.DIM)]
        s, r = next(iter(columns.values())).shape
        places = self._owner.places(s, r)
        self.frame("Model", "e: the next equations" * (len(places) < r * s))
        room = max(self.size.width - 2 - _FIGURE * len(columns), 1)
        estimation = self.workbench.estimation
        last = estimation.last if estimation.curve.points else None
        past, states = (last.structure.past, estimation.channels(last)) if last else (r, names)
        numbers = [f"{row + 1 if row < past else row - past + 1}" for row in range(s)]
        constant = s - 1 if names[-1] == CONSTANT else None
        labels = [_label(states[state], names, past, constant, row) for row, state in places]
        if is_numbered := max(map(len, labels)) > room:
            labels = [_label(f"{state + 1}", numbers, past, constant, row) for row, state in places]
        heading = "".join(f"{name:>{_FIGURE}}" for name in columns)
        lines = [Text(" " * (room + 2) + heading, palette.DIM)]
        for label, place, colour in zip(labels, places, palette.CURVES, strict=False):
            line = Text("  ") if self._owner.shows_error else Text.assemble(("━ ", colour))
            line.append(label, "" if self._owner.shows_error else colour)
            line.truncate(room + 2, overflow="ellipsis", pad=True)
            for name, matrix in columns.items():
                line.append(f"{_figure(float(matrix[place]), name):>{_FIGURE}}")
            lines.append(line)
        if is_numbered:
            lines += [
                Text(one_line(f"  {'x' if row < past else 'u'}{numbers[row]}: {name}"), palette.DIM)
                for row, name in enumerate(names[:constant])
            ]
        return lines

    def _columns(self) -> tuple[tuple[str, ...], dict[str, Matrix]]:
        """The names of A's rows, and the matrices to be shown, by their headings."""
        estimation = self.workbench.estimation
        if estimation.last is None or not estimation.curve.points:
            bench = bench_of(self.workbench.machine)
            if bench is None or (model := bench.setup.true_model(bench.next_sample)) is None:
                return (), {}
            columns = {"true": np.hstack(model).T}
            a = estimation.matrix("A") if estimation.is_restored else None
            if a is not None and a.shape == columns["true"].shape:
                columns = {"estimate": a, **columns}
            return tuple(each.name for each in bench.readings()), columns
        point = estimation.curve.points[-1]
        columns = {"estimate": point.a}
        if point.true_a is not None:
            columns["true"] = point.true_a
        elif (verdict := self.operator.verdict) and verdict.result:
            reference = verdict.result.reference  # its errors say nothing of a spoilt estimate
            is_spoilt = verdict.result.spoilt
            columns |= (
                {"float64": reference.a} if is_spoilt else {"std. error": reference.standard_errors}
            )
        return estimation.names(estimation.last), columns


def _label(state: str, names: Sequence[str], past: int, constant: int | None, row: int) -> str:
    if row == constant:
        return one_line(f"c[{state}]")
    return one_line(f"{'Phi' if row < past else 'Delta'}[{state},{names[row]}]")


def _figure(value: float, heading: str) -> str:
    if math.isnan(value):
        return "unknown"
    is_plain = heading != "std. error" and (value == 0 or 1e-3 <= abs(value) < 1e3)
    return f"{value:.5f}" if is_plain else f"{value:.{1 if heading == 'std. error' else 3}e}"
