"""What the widgets share: the operator, and drawing only what has changed."""

from collections.abc import Callable
from typing import Protocol, cast

from rich.text import Text
from textual.widget import Widget

from nova.console.tui.operator import Operator
from nova.console.workbench.data import DataRequest
from nova.console.workbench.workbench import Workbench
from nova.text import printable


def one_line(text: str) -> str:
    """Foreign text, made harmless."""
    return printable(text).replace("\n", "\\n").expandtabs()


class Console(Protocol):
    """What a part may ask of the program around it."""

    operator: Operator

    def sync(self) -> None: ...
    def tell(self, message: str) -> None: ...
    def action_tab(self, name: str) -> None: ...
    def pick_columns(self, data: DataRequest) -> None: ...
    def confirm_tape_loss(self, then: Callable[[], object]) -> None: ...
    def ask_to_save(
        self, what: str, proposal: str, save: Callable[[str], str], kind: str = ""
    ) -> None: ...


class Part(Widget):
    """A part of the console. `sync` is called whenever the machine may have changed."""

    @property
    def console(self) -> Console:
        return cast(Console, self.app)

    @property
    def operator(self) -> Operator:
        return self.console.operator

    @property
    def workbench(self) -> Workbench:
        return self.operator.workbench

    def sync(self) -> None:
        pass

    def on_show(self) -> None:
        self.sync()

    def on_resize(self) -> None:
        self.sync()


class View(Part):
    """A part that is lines of text."""

    _drawn = Text()
    _framed = ("", "")

    def frame(self, title: str, subtitle: str = "") -> None:
        if (title, subtitle) != self._framed:
            self._framed = title, subtitle
            self.border_title, self.border_subtitle = Text(one_line(title)), Text(subtitle)

    def draw(self) -> list[Text]:
        raise NotImplementedError

    def sync(self) -> None:
        drawn = Text("\n").join(self.draw())
        if drawn != self._drawn:
            has_grown = self._height(drawn) != self._height(self._drawn)
            self._drawn = drawn
            self.refresh(layout=has_grown)

    def _height(self, text: Text) -> int:
        if self.styles.text_wrap == "wrap" and self.size.width:
            return len(text.wrap(self.app.console, self.size.width))
        return text.plain.count("\n") + 1

    def render(self) -> Text:
        return self._drawn
