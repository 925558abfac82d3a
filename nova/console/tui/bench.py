"""The Bench tab: the plant and its settings, its channels, and the estimate beside the truth."""

from typing import ClassVar

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import Label

from nova.console.tui import palette
from nova.console.tui.entry import EntryDialog
from nova.console.tui.plot import PLOT_KEYS, Parameters, PlotTab
from nova.console.tui.traces import TraceView
from nova.console.tui.verdict import VerdictView
from nova.console.tui.view import View, one_line
from nova.console.workbench import plant
from nova.console.workbench.hints import keys_for_a_run
from nova.console.workbench.plant import Dial
from nova.lab.bench import bench_of

_NO_PLANT = (
    "No plant is connected to this machine.\n\n"
    "The key r takes a new machine, with a mass on a spring behind its A/D converter. "
    "While the Nova identifies it, you can change the plant, its input, the noise and the "
    "converter. F7 has other plants."
)


class PlantView(View, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "move(-1)", "Choose the setting before", show=False),
        Binding("right,tab", "move(1)", "Choose the next setting", show=False),
        Binding("up", "climb(-1)", "Choose one in the line above", show=False),
        Binding("down", "climb(1)", "Choose one in the line below", show=False),
        Binding("plus,equals_sign", "turn(1)", "Turn it up", show=False),
        Binding("minus", "turn(-1)", "Turn it down", show=False),
        Binding("enter", "enter", "Type its value", show=False),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._dials: list[tuple[Dial, int, range]] = []  # each with its row and its columns
        self._chosen = self._top = self._left = 0

    def draw(self) -> list[Text]:
        if (bench := bench_of(self.workbench.machine)) is None:
            self._dials = []
            return []
        lines = self._lay_out(plant.rows(bench))
        self._chosen = min(self._chosen, len(self._dials) - 1)
        _, row, columns = self._dials[self._chosen]
        lines[row].stylize(f"bold white on {palette.HIGHLIGHT}", columns.start, columns.stop)
        width, height = self.size
        is_last = row == self._dials[-1][1]  # what follows it is only words, and is shown too
        self._top = min(max((len(lines) - 1 if is_last else row) - height + 1, 0), row)
        self._left = max(columns.stop - width + 1, 0) if columns.stop > width else 0
        scenario, more = self.workbench.scenario, "↓ more  " * (self._top + height < len(lines))
        self.frame(scenario.title if scenario else "The plant", f"{more}arrows  + -  Enter")
        return [line[self._left :] for line in lines[self._top : self._top + height]]

    def _lay_out(self, rows: list[plant.Row]) -> list[Text]:
        self._dials, lines = [], []
        for number, row in enumerate(rows):
            line = Text()
            for part in row:
                if isinstance(part, Dial):
                    text = part.text
                    self._dials.append((part, number, range(len(line), len(line) + len(text))))
                    line.append(text, palette.LAMP)
                else:
                    line.append(one_line(part))
                line.append(" ")
            line.rstrip()
            lines.append(line)
        return lines

    def action_move(self, by: int) -> None:
        self._chosen = (self._chosen + by) % max(len(self._dials), 1)
        self.sync()

    def action_climb(self, by: int) -> None:
        if self._dials:
            _, row, columns = self._dials[self._chosen]
            beyond = [at for _, at, _ in self._dials[::by] if (at - row) * by > 0]
            self._choose_near(beyond[0] if beyond else row, columns.start)

    def on_click(self, event: events.Click) -> None:
        if (offset := event.get_content_offset(self)) is not None and self._dials:
            self._choose_near(offset.y + self._top, offset.x + self._left)

    def _choose_near(self, row: int, column: int) -> None:
        distances = [
            (abs(at - row), min(abs(x - column) for x in columns)) for _, at, columns in self._dials
        ]
        self._chosen = distances.index(min(distances))
        self.sync()

    def action_turn(self, way: int) -> None:
        if self._dials:
            self._set(self._dials[self._chosen][0].turned(way))

    def action_enter(self) -> None:
        if self._dials:
            dial = self._dials[self._chosen][0]
            choices = f" ({', '.join(plant.SIGNALS)})" * isinstance(dial.value, str)
            self.app.push_screen(
                EntryDialog(dial.key + choices, dial.text.strip()),
                lambda value: self._set(f"{dial.key}={value}") if value else None,
            )

    def _set(self, setting: str) -> None:
        with self.operator.attempt():
            self.operator.monitor.say(plant.change(self.workbench, [setting]))
        self.sync()


class BenchTab(PlotTab, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("r", "run", "Start", tooltip="Answer the questions, and run at the speed of 1972"),
        *PLOT_KEYS,
    ]

    def compose(self) -> ComposeResult:
        yield Label(_NO_PLANT, id="unwired")
        with Horizontal(id="plant"):
            yield PlantView()
            yield TraceView()
        yield Parameters()
        yield VerdictView()

    def sync(self) -> None:
        is_wired = bench_of(self.workbench.machine) is not None
        self.set_class(is_wired, "wired")
        if self.has_focus and is_wired:
            self.query_one(PlantView).focus()
        elif self.has_focus_within and not is_wired:
            self.focus()

    def on_focus(self) -> None:
        self.sync()

    def action_run(self) -> None:
        operator, watcher = self.operator, self.workbench.estimation.watcher
        if bench_of(self.workbench.machine) is None:
            self.console.confirm_tape_loss(self._connect)
        elif keys := keys_for_a_run(self.workbench):
            operator.paced = True
            operator.do("send", keys)
            operator.command("continue")
        elif not operator.is_running:
            operator.command("continue")
        elif watcher is not None and watcher.running:
            self.console.tell("A run is under way. F8 stops the machine, and F9 changes its speed.")
        else:
            self.console.tell("F2 has the dialogue with the program.")

    def _connect(self) -> None:
        self.operator.paced = True
        self.operator.command("play laboratory")
