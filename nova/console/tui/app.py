"""The program: its tabs, its dialogs, and the keys that work everywhere."""

import asyncio
from collections.abc import Callable, Sequence
from typing import ClassVar

from textual import events
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.screen import ModalScreen
from textual.widget import Widget
from textual.widgets import TabbedContent, TabPane, Tabs

from nova.console.tui import palette
from nova.console.tui.bench import BenchTab, PlantView
from nova.console.tui.code import CodeView
from nova.console.tui.columns import ColumnsDialog
from nova.console.tui.debugger import DebuggerTab
from nova.console.tui.estimate import EstimateTab
from nova.console.tui.footer import KeyFooter
from nova.console.tui.guide import Guide
from nova.console.tui.help import Help
from nova.console.tui.keys import take_keys
from nova.console.tui.memory import MemoryView
from nova.console.tui.operator import BELL_SHOWN, Operator
from nova.console.tui.panel import PanelTab
from nova.console.tui.picker import Picker
from nova.console.tui.prompt import Prompt
from nova.console.tui.question import Question
from nova.console.tui.status import StatusLine
from nova.console.tui.switches import Switches
from nova.console.tui.tapes import TapesTab
from nova.console.tui.teletype import TeletypeTab
from nova.console.tui.verdict import ReportDialog
from nova.console.tui.view import Part
from nova.console.workbench import verdict
from nova.console.workbench.data import DataRequest
from nova.console.workbench.workbench import Workbench
from nova.text import counted, printable

# By name: its key, its widget, and what takes the keys there.
_TABS: dict[str, tuple[str, type[Part], str]] = {
    "teletype": ("f2", TeletypeTab, "Roll"),
    "panel": ("f3", PanelTab, "Switches"),
    "tapes": ("f4", TapesTab, "TapesTab"),
    "estimate": ("f5", EstimateTab, "EstimateTab VerticalScroll"),
    "debugger": ("f6", DebuggerTab, "Prompt"),
    "bench": ("f10", BenchTab, "BenchTab"),
}
_TOAST_LINES = 8


def _everywhere(keys: str, action: str, name: str, meaning: str) -> list[Binding]:
    """The first key is shown. A second serves where a terminal swallows the first."""
    return [
        Binding(key, action, name, show=bool(name) and not index, priority=True, tooltip=meaning)
        for index, key in enumerate(keys.split())
    ]


def _shortened(message: str) -> str:
    """For a message that is in the debugger's log as well."""
    lines = printable(message).splitlines()
    return "\n".join(lines[:_TOAST_LINES] + ["... F6 has the rest"] * (len(lines) > _TOAST_LINES))


class ConsoleApp(App[None], inherit_bindings=False):
    TITLE = "nova console"
    CSS_PATH = "console.tcss"
    ENABLE_COMMAND_PALETTE = False
    ALLOW_SELECT = False
    HORIZONTAL_BREAKPOINTS = [(0, "narrow"), (116, "wide")]  # noqa: RUF012 (as Textual declares it)
    VERTICAL_BREAKPOINTS = [(0, "short"), (34, "tall")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        *_everywhere("f1", "help", "Help", "This help"),
        *(
            Binding(key, f"tab({name!r})", f"The {name.title()} tab", show=False, priority=True)
            for name, (key, _, _) in _TABS.items()
        ),
        *_everywhere("ctrl+p", "tab('bench')", "", "The Bench tab"),
        *_everywhere("ctrl+n", "next_tab", "", "The next tab"),
        *_everywhere("f7 ctrl+g", "guide", "Guide", "Guided start: pick a scenario"),
        *_everywhere("f8 ctrl+e", "run", "Run/stop", "Stop the machine, or let it run on"),
        *_everywhere("f9 ctrl+f", "speed", "Speed", "As in 1972, or flat out"),
        *_everywhere("ctrl+r", "record", "", "Record: save all that was done as a scenario"),
        *_everywhere("ctrl+c", "interrupt", "", "Stop a busy machine; or else quit"),
        *_everywhere("ctrl+q", "quit", "Quit", "Quit"),
    ]

    def __init__(
        self,
        workbench: Workbench,
        *,
        start: bool = True,
        paced: bool = False,
        opening: bool = False,
        warnings: Sequence[str] = (),
        to_pick: DataRequest | None = None,
    ) -> None:
        """`warnings` arose before there was a screen. `to_pick` is for `pick_columns`.

        With `opening`, the first lines are printed at the speed of 1972.
        """
        super().__init__()
        self._warnings, self._to_pick = warnings, to_pick
        self.operator = Operator(workbench, paced=paced)
        self.keys = asyncio.Queue[events.Event]()
        self._opens = opening
        self._starts = start
        self._parts: list[Part] = []
        self._outcome = workbench.outcome
        self.register_theme(palette.THEME)
        self.theme = palette.THEME.name
        self.animation_level = "none"

    def compose(self) -> ComposeResult:
        self._tabs = TabbedContent(initial="teletype" if self._starts else "debugger")
        with self._tabs:
            for name, (key, tab, _) in _TABS.items():
                yield TabPane(f"[dim]{key.upper()}[/] {name.title()}", tab(), id=name)
        yield StatusLine()
        footer = KeyFooter()
        footer.compact = True  # Textual 6.0 has no keyword for it
        yield footer

    def on_mount(self) -> None:
        operator, debugger = self.operator, self.query_one(DebuggerTab)
        self._parts = list(self.screen.walk_children(Part))
        self.query_one(Tabs).can_focus = False
        operator.on_change, operator.on_line = self.sync, debugger.write
        operator.on_error, operator.on_quit = self._show_error, self._leave
        operator.on_notice, operator.on_bell = self.tell, self._ring
        operator.workbench.warn = self._show_warning
        self.run_worker(operator.work())
        self._focus_tab()  # for keys that were struck while the screen was being set up
        self.run_worker(take_keys(self.keys, super().on_event, self, operator))
        if self._starts:
            operator.command("continue")
            operator.is_opening = self._opens
        for message in self._warnings:
            self._show_warning(message)
        if self._to_pick:
            self.call_after_refresh(self.pick_columns, self._to_pick)

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key | events.MouseDown | events.MouseUp | events.Paste):
            self.operator.yield_to_input()
        if isinstance(event, events.Key | events.Paste) and not event.is_forwarded:
            self.keys.put_nowait(event)
        else:
            await super().on_event(event)

    def sync(self) -> None:
        if not self.is_running:
            return
        for part in self._parts:
            if part.is_attached and part.region.area:
                part.sync()
        if (outcome := self.operator.workbench.outcome) is not self._outcome:
            self._outcome = outcome
            if outcome is not None:
                self.tell(_shortened(str(outcome)))

    # Messages

    def tell(self, message: str) -> None:
        self.notify(printable(message), markup=False)

    def _ring(self) -> None:
        """Many terminals are mute, so the status line shows it too."""
        self.bell()
        self.set_timer(BELL_SHOWN, self.query_one(StatusLine).sync)

    def _show_warning(self, message: str) -> None:
        self.operator.monitor.say(message)
        self.notify(printable(message), severity="warning", markup=False)

    def _show_error(self, message: str) -> None:
        self.operator.monitor.say(message)
        if self._tabs.active != "debugger":
            self.clear_notifications()
            self.notify(_shortened(message), severity="error", timeout=10, markup=False)

    # Dialogs

    def _ask(self, question: str, then: Callable[[], object]) -> None:
        def answered(yes: bool | None) -> None:
            if yes:
                then()

        self.push_screen(Question(question), answered)

    def confirm_tape_loss(self, then: Callable[[], object]) -> None:
        """Ask first if `then` would lose punched tape."""
        if unsaved := self.operator.monitor.outputs.unsaved:
            size = counted(unsaved, "byte")
            self._ask(f"The punched tape ({size}) is not saved; F4 can save it. Lose it?", then)
        else:
            then()

    def ask_to_save(
        self, what: str, proposal: str, save: Callable[[str], str], kind: str = ""
    ) -> None:
        """`kind` is as for `Outputs.replaced_by`."""
        monitor = self.operator.monitor

        def write(path: str) -> None:
            with self.operator.attempt():
                monitor.say(said := save(path))
                self.notify(printable(said), timeout=max(5, len(said) / 10), markup=False)

        def picked(path: str | None) -> None:
            with self.operator.attempt():
                if path and (replaced := monitor.outputs.replaced_by(kind, path)):
                    self._ask(f"Replace {' and '.join(replaced)}?", lambda: write(path))
                elif path:
                    write(path)

        self.push_screen(Picker(f"Save {what} as", proposal=proposal), picked)

    def pick_columns(self, data: DataRequest) -> None:
        operator = self.operator

        def start(chosen: DataRequest) -> None:
            with operator.monitor.outputs.changing_machine():
                operator.workbench.open_data(chosen)
            operator.command("continue")

        def closed(started: bool | None) -> None:
            if started:
                self.action_tab("teletype")

        dialog = ColumnsDialog(data, operator.workbench.parse_data, start)
        self.confirm_tape_loss(lambda: self.push_screen(dialog, closed))

    # Keys

    def action_data(self) -> None:
        picker = Picker("Identify a data file")
        self.push_screen(
            picker, lambda name: self.pick_columns(DataRequest([name])) if name else None
        )

    def action_report(self) -> None:
        self.push_screen(ReportDialog(verdict.report(self.operator.workbench)))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """A dialog has the keys to itself."""
        is_global = action in ("help", "tab", "next_tab", "guide", "record", "interrupt")
        is_asked = action == "quit" and isinstance(self.screen, Question)
        return not (is_asked or (is_global and isinstance(self.screen, ModalScreen)))

    def action_tab(self, name: str) -> None:
        self.set_focus(None)  # or the old tab would be shown again, for having the focus
        self._tabs.active = name
        self._focus_tab()

    def action_next_tab(self) -> None:
        names = list(_TABS)
        self.action_tab(names[(names.index(self._tabs.active) + 1) % len(names)])

    def on_tabbed_content_tab_activated(self) -> None:
        self._focus_tab()

    def _focus_tab(self) -> None:
        self._tabs.screen.set_focus(self._tabs.query_one(_TABS[self._tabs.active][2], Widget))

    def action_help(self) -> None:
        sections = {
            "Everywhere": self.BINDINGS,
            "Teletype": TeletypeTab.BINDINGS,
            "Panel": [*Switches.BINDINGS, *PanelTab.BINDINGS],
            "Tapes": TapesTab.BINDINGS,
            "Estimate": EstimateTab.BINDINGS,
            "Debugger": [*DebuggerTab.BINDINGS, *Prompt.BINDINGS],
            "Debugger, in the code": CodeView.BINDINGS,
            "Debugger, in the memory": MemoryView.BINDINGS,
            "Bench": [*PlantView.BINDINGS, *BenchTab.BINDINGS],
            "Picking a file": Picker.BINDINGS,
            "Picking columns": ColumnsDialog.BINDINGS,
            "The report": ReportDialog.BINDINGS,
            "Guided start": Guide.BINDINGS,
            "Questions": Question.BINDINGS,
        }
        self.push_screen(Help(sections))

    def action_guide(self) -> None:
        def begin(choice: tuple[str, str] | None) -> None:
            if choice is not None:
                name, how = choice
                if how == "type":
                    self.operator.command(f"setup {name}")
                    self.operator.command("continue")
                else:
                    self.operator.paced = how == "watch"
                    self.operator.command(f"play {name}")
                self.action_tab("teletype")

        self.confirm_tape_loss(lambda: self.push_screen(Guide(), begin))

    def action_command(self, line: str) -> None:
        self.operator.command(line)

    def action_run(self) -> None:
        if self.operator.is_running:
            self.operator.stop()
        else:
            self.operator.command("continue")

    def action_speed(self) -> None:
        with self.operator.attempt():
            self.operator.paced = not self.operator.paced

    def action_record(self) -> None:
        save = self.operator.monitor.outputs.save_scenario
        self.ask_to_save("a recording", "recording.toml", save, "scenario")

    def action_interrupt(self) -> None:
        """A live run is busy at every row, so there the key would do either by chance."""
        operator = self.operator
        if operator.is_running and not (operator.waiting or operator.workbench.live):
            self.operator.stop()
        else:
            self._leave()

    async def action_quit(self) -> None:
        self._leave()

    def _leave(self, status: int = 0) -> None:
        with self.operator.attempt():
            self.operator.monitor.outputs.flush()
        self.confirm_tape_loss(lambda: self.exit(return_code=status))
