"""The Estimate tab."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container, VerticalScroll

from nova.console.tui.matrix import MatrixView
from nova.console.tui.plot import PLOT_KEYS, Parameters, PlotTab
from nova.console.tui.verdict import VerdictView
from nova.tapp.memory import sizes

_ROOM_FOR_A_NUMBER = 9


class EstimateTab(PlotTab):
    BINDINGS: ClassVar[list[BindingType]] = [
        *PLOT_KEYS,
        Binding("d", "app.data", "Data", tooltip="Identify a data file of your own"),
    ]

    def compose(self) -> ComposeResult:
        with VerticalScroll():
            yield Parameters()
            with Container(id="matrices"):
                yield MatrixView("A")
                yield MatrixView("P")
        yield VerdictView()

    def sync(self) -> None:
        columns = max(sizes(self.workbench.machine))
        self.set_class(columns * _ROOM_FOR_A_NUMBER > self.size.width // 2 - 4, "stacked")
