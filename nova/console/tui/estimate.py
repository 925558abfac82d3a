"""The Estimate tab."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container, Horizontal, VerticalScroll

from nova.console.tui.channels import Channels
from nova.console.tui.matrix import MatrixView, Verdict
from nova.console.tui.plot import StagePlot
from nova.console.tui.view import Part
from nova.lab.bench import bench_of
from nova.tapp.memory import sizes

_ROOM_FOR_A_NUMBER = 9


class EstimateTab(Part):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("p", "plot", "Plot", tooltip="Plot the error or the parameters"),
        Binding("t", "app.command('stage')", "Stage", tooltip="Run to the end of the next stage"),
        Binding("T", "app.command('back stage')", "Back", tooltip="Go back a stage"),
    ]

    def compose(self) -> ComposeResult:
        with VerticalScroll():
            with Container(id="matrices"):
                yield MatrixView("A")
                yield MatrixView("P")
            with Horizontal(id="signals"):
                yield StagePlot()
                yield Channels()
        yield Verdict()

    def sync(self) -> None:
        self.set_class(bench_of(self.workbench.machine) is not None, "wired")
        columns = max(sizes(self.workbench.machine))
        self.set_class(columns * _ROOM_FOR_A_NUMBER > self.size.width // 2 - 4, "stacked")

    def action_plot(self) -> None:
        for plot in self.screen.query(StagePlot):
            plot.shows_error = not plot.shows_error
        self.console.sync()
