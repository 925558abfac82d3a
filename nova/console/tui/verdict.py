"""The two verdicts on a run, and the dialog with the whole report."""

from textwrap import fill, wrap
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Static

from nova.console.tui import palette
from nova.console.tui.view import View, one_line
from nova.console.workbench.verdict import Grade
from nova.text import printable

_PROSE = 74  # columns
_MORE = " ... F5, v: the rest"
_COLOURS = {
    Grade.OPEN: palette.DIM,
    Grade.SOUND: palette.GOOD,
    Grade.DOUBTFUL: palette.LAMP,
    Grade.UNSOUND: f"bold {palette.BAD}",
}


class VerdictView(View):
    """Only a sound estimate is green: the twin agrees on nonsense too."""

    def draw(self) -> list[Text]:
        estimation = self.workbench.estimation
        differs = estimation.watcher is not None and estimation.watcher.mismatch
        mark, colour = (
            ("✗", palette.BAD) if differs else ("=" if estimation.last else "·", palette.DIM)
        )
        lines = [Text(f"{mark} {estimation.verdict()}", colour)]
        if verdict := self.operator.verdict:
            summary = f"{verdict.grade.value} {one_line(verdict.summary)}"
            width, most = max(self.size.width, len(_MORE) + 1), self.styles.max_height
            rows = int(most.value) - len(wrap(lines[0].plain, width)) if most else None
            fitted = wrap(summary, width, max_lines=rows and max(rows, 1), placeholder=_MORE)
            lines += [Text(line, _COLOURS[verdict.grade]) for line in fitted]
        return lines


class ReportDialog(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,v,q", "dismiss(None)", "Close the report", show=False)
    ]

    def __init__(self, report: str) -> None:
        super().__init__()
        self._report = report

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="dialog") as dialog:
            dialog.border_title = "The estimate"
            dialog.border_subtitle = "The arrows scroll   Esc closes"
            # A table, known by its gaps, keeps its lines whole.
            lines = printable(self._report).split("\n")
            yield Static(Text("\n".join(x if "  " in x else fill(x, _PROSE) for x in lines)))
