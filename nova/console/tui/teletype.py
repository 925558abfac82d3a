"""The Teletype tab. A large terminal has room for the lamps and the estimate beside the paper."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical

from nova.console.tui import palette
from nova.console.tui.lamps import LampStrip
from nova.console.tui.matrix import MatrixView
from nova.console.tui.plot import Parameters
from nova.console.tui.roll import Roll
from nova.console.tui.verdict import VerdictView
from nova.console.tui.view import Part, View, one_line
from nova.console.workbench.hints import hint


class HintLine(View):
    def draw(self) -> list[Text]:
        meaning, advice = hint(self.workbench)
        if not self.operator.is_running:
            meaning, advice = "The machine is stopped.", "F8 lets it run on."
        elif not (meaning or advice):
            meaning = "Keys go to the teletype. F4 has the tapes, and F7 the guided starts."
        lines = (
            *(Text(one_line(line)) for line in meaning.split("\n")),
            Text(one_line(advice), f"bold {palette.LAMP}"),
        )
        return [line for line in lines if line]


class TeletypeTab(Part):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("ctrl+t", "hints", "Hints", tooltip="Turn the hints off or on"),
        Binding("ctrl+o", "save", "Save paper"),
        Binding("pageup", "page(-1)", "Scroll the paper back", show=False),
        Binding("pagedown", "page(1)", "Scroll it on", show=False),
    ]

    def compose(self) -> ComposeResult:
        yield LampStrip()
        with Horizontal():
            with Vertical(id="printer"):
                yield Roll()
                yield HintLine()
            with Vertical(id="beside"):
                yield MatrixView("A")
                yield Parameters()
                yield VerdictView()

    def sync(self) -> None:
        self.set_class(not self.workbench.runs_package, "alone")

    def action_hints(self) -> None:
        hint = self.query_one(HintLine)
        hint.display = not hint.display

    def action_save(self) -> None:
        self.console.ask_to_save("the paper", "paper.txt", self.operator.monitor.outputs.save_paper)

    def action_page(self, pages: int) -> None:
        roll = self.query_one(Roll)
        roll.scroll_relative(y=pages * (roll.size.height - 1), animate=False)
