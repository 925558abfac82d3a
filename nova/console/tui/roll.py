"""The roll of paper in the teletype, and its keyboard."""

from rich.segment import Segment
from rich.style import Style
from rich.text import Text
from textual import events
from textual.geometry import Size
from textual.scroll_view import ScrollView
from textual.strip import Strip

from nova.console.tui import palette
from nova.console.tui.view import Part
from nova.console.workbench.paper import COLUMNS, Paper, strikes

MAX_PASTE = 2**20  # characters

_MARGIN = 2  # columns
_RUBOUT = "\x7f"
_NAMED_KEYS = {"enter": "\r", "backspace": _RUBOUT, "delete": _RUBOUT, "escape": "\x1b"}
_PRINT = Style(color=palette.INK, bgcolor=palette.PAPER)
_HEAD = Style(color=palette.PAPER, bgcolor="#b5482f")


def inked(line: str) -> Text:
    """A terminal has one character to a place: an underscore underlines it, others thicken it."""
    if "\b" not in line:
        return Text(line)
    text = Text()
    for cell in strikes(line):
        under = cell[:-1]
        text.append(cell[-1], Style(underline="_" in under, bold=bool(under.strip("_"))))
    return text


class Roll(ScrollView, Part, can_focus=True, inherit_bindings=False):
    def __init__(self) -> None:
        super().__init__()
        self.paper = Paper()
        self._follows = True  # the print head, unless the user has scrolled back

    def sync(self) -> None:
        if self.paper.follow(self.workbench):
            follows = self._follows
            self.virtual_size = Size(COLUMNS, len(self.paper.lines))
            if follows:
                self.to_end()
            self.refresh()

    def on_resize(self) -> None:
        if self._follows:
            self.to_end()

    def watch_scroll_y(self, old_value: float, new_value: float) -> None:
        super().watch_scroll_y(old_value, new_value)
        self._follows = new_value >= self.max_scroll_y

    def to_end(self) -> None:
        self.scroll_end(animate=False, immediate=True, force=True, x_axis=False)

    def render_line(self, y: int) -> Strip:
        """The type head stays at the bottom, and the paper rises from it."""
        lines, (width, height) = self.paper.lines, self.size
        row = y + self.scroll_offset.y - max(height - len(lines), 0)
        text = inked(lines[row] if 0 <= row < len(lines) else "")
        text.pad_right(COLUMNS + _MARGIN - len(text))
        if row == len(lines) - 1:
            text.stylize(_HEAD, self.paper.column, self.paper.column + 1)
        text.pad_left(_MARGIN)
        sheet = Strip(Segment.apply_style(text.render(self.app.console), _PRINT))
        beside = Segment(" " * ((width - len(text) + 1) // 2), self.rich_style)
        return Strip([beside, *sheet, beside]).crop(0, width)

    def on_key(self, event: events.Key) -> None:
        char = _NAMED_KEYS.get(event.key, event.character)
        if char is None or event.key in self.screen.active_bindings.keys() - {"tab"}:
            return
        event.stop()
        event.prevent_default()
        self._strike("press", char)

    def on_paste(self, event: events.Paste) -> None:
        event.stop()
        if len(event.text) > MAX_PASTE:
            self.operator.on_error(f"too long: a paste may have {MAX_PASTE:,} characters")
        elif event.text:
            self._strike("send", event.text.replace("\r\n", "\r").replace("\n", "\r"))

    def _strike(self, how: str, keys: str) -> None:
        self.operator.do(how, keys.upper() if keys.isascii() else keys)
        self.to_end()
