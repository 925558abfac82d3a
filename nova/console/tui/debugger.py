"""The Debugger tab."""

from itertools import chain
from textwrap import wrap
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import Label, Log

from nova.console.tui.code import CodeView
from nova.console.tui.memory import MemoryView
from nova.console.tui.prompt import Prompt
from nova.console.tui.registers import RegisterView, TrapView
from nova.console.tui.roll import inked
from nova.console.tui.view import Part, View
from nova.console.workbench.paper import Paper

MAX_LOG_LINES = 10_000
_NARROWEST = 79
_MOST_LINES = 100


class PaperEnd(View):
    def __init__(self) -> None:
        super().__init__()
        self._paper = Paper(_MOST_LINES)

    def draw(self) -> list[Text]:
        self._paper.follow(self.workbench)
        return [inked(line) for line in list(self._paper.lines)[-max(self.size.height, 1) :]]


class CommandLog(Log, can_focus=False):
    """Textual's log follows its end only while it is exactly there, which a scrollbar upsets."""

    def to_end(self) -> None:
        self.scroll_end(animate=False, immediate=True, force=True, x_axis=False)
        self.scroll_end(animate=False, force=True, x_axis=False)  # again, once it is laid out

    def on_show(self) -> None:
        self.to_end()

    def on_resize(self) -> None:
        self.to_end()


class DebuggerTab(Part):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("tab", "app.focus_next", "Focus", tooltip="Go round: command, code, memory"),
        Binding("colon,escape", "prompt", "Go to the command line", show=False),
        Binding("ctrl+l", "enlarge", "Log", tooltip="Give the log all the room, or take it back"),
        Binding("pageup", "page(-1)", "Scroll the log back", show=False),
        Binding("pagedown", "page(1)", "Scroll it on", show=False),
    ]

    def compose(self) -> ComposeResult:
        with Horizontal(id="state"):
            yield CodeView()
            with Vertical(id="side"):
                yield RegisterView()
                yield TrapView()
        yield MemoryView()
        with Horizontal(id="output"):
            yield CommandLog(max_lines=MAX_LOG_LINES, auto_scroll=False)
            yield PaperEnd()
        with Horizontal(id="command"):
            yield Label("nova>")
            yield Prompt()

    def write(self, text: str) -> None:
        log = self.query_one(CommandLog)
        width = max(log.size.width - 1, _NARROWEST)  # it has no size while it is hidden
        lines = text.expandtabs().split("\n")[-MAX_LOG_LINES:]
        pieces = (wrap(line, width, subsequent_indent="    ") or [""] for line in lines)
        log.write_lines(chain.from_iterable(pieces))
        log.to_end()

    def action_prompt(self) -> None:
        self.query_one(Prompt).focus()

    def action_enlarge(self) -> None:
        self.toggle_class("enlarged")
        self.action_prompt()

    def action_page(self, pages: int) -> None:
        log = self.query_one(Log)
        log.scroll_relative(y=pages * max(log.size.height - 1, 1), animate=False)
