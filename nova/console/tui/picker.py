"""A dialog that picks a file to read or to write."""

import os
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen
from textual.widgets import Input, Label, OptionList

from nova.console.tui import palette
from nova.console.tui.view import one_line

MAX_LISTED = 5000  # of one folder; any file can be named


class Picker(ModalScreen[str | None]):
    """Gives a path, or one of the built-in `names`. With a `proposal`, the file may be new."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)", "Choose the file above", show=False),
        Binding("down", "move(1)", "Choose the file below", show=False),
        Binding("escape", "dismiss(None)", "Close the dialog", show=False),
    ]

    def __init__(self, title: str, *, names: Sequence[str] = (), proposal: str = "") -> None:
        super().__init__()
        self._heading, self._names, self._proposal = title, names, proposal
        self._folder = Path()
        self._choices: list[str] = []

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as dialog:
            dialog.border_title = self._heading
            dialog.border_subtitle = "↑ ↓ choose   Enter takes it   Esc closes"
            yield Label(id="folder")
            yield Input(self._proposal, placeholder="a name or a path", compact=True)
            options = OptionList(compact=True)
            options.can_focus = False
            yield options

    def on_mount(self) -> None:
        self._list()

    def on_input_changed(self) -> None:
        self._list()

    def _list(self) -> None:
        value = "" if self._proposal else self.query_one(Input).value
        way, typed = os.path.split(value)  # a path lists the folder that it has reached
        folder = Path(self._path(way))
        names = self._names if folder == Path() else ()
        entries = [
            *(
                (name, Text.assemble(f"{name:20}", ("built in", palette.DIM)), name)
                for name in names
            ),
            *(
                (
                    name,
                    Text(one_line(name), palette.ACCENT * name.endswith("/")),
                    self._path(os.path.join(way, name)),  # noqa: PTH118 (it keeps the slash)
                )
                for name in _contents(folder)
            ),
        ]
        shown = [entry for entry in entries if typed.lower() in entry[0].lower()]
        self._choices = [choice for _, _, choice in shown]
        options = self.query_one(OptionList)
        options.set_options(label for _, label, _ in shown)
        options.highlighted = None if value or self._proposal else 0
        self.query_one("#folder", Label).update(Text(one_line(os.path.realpath(folder))))

    def _path(self, name: str) -> str:
        """With its folder even if that is `.`, so that it cannot be taken for a built-in name."""
        return os.path.join(self._folder, os.path.expanduser(name))  # noqa: PTH111, PTH118

    def action_move(self, by: int) -> None:
        options = self.query_one(OptionList)
        if by > 0:
            options.action_cursor_down()
        else:
            options.action_cursor_up()

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self._take(self._choices[event.option_index])

    def on_input_submitted(self, event: Input.Submitted) -> None:
        highlighted, typed = self.query_one(OptionList).highlighted, event.value.strip()
        if highlighted is not None:
            self._take(self._choices[highlighted])
        elif typed in self._names:
            self._take(typed)
        elif typed and (self._proposal or os.path.lexists(self._path(typed))):
            self._take(self._path(typed))
        elif len(self._choices) == 1 and os.path.basename(typed):  # noqa: PTH119 (none after a slash)
            self._take(self._choices[0])
        elif typed:
            fault = "several names match: choose one" if self._choices else "there is no such file"
            self.query_one("#folder", Label).update(Text(fault, palette.BAD))

    def _take(self, choice: str) -> None:
        if choice in self._names or not os.path.isdir(choice):  # noqa: PTH112 (never raises)
            self.dismiss(choice)
            return
        self._folder = Path(os.path.normpath(choice))
        self.query_one(Input).value = self._proposal
        self._list()


def _contents(folder: Path) -> list[str]:
    """Folders first, each with a slash."""
    try:
        with os.scandir(folder) as entries:
            names = [
                entry.name + "/" * os.path.isdir(entry)  # noqa: PTH112 (never raises)
                for entry in islice(entries, MAX_LISTED)
                if not entry.name.startswith(".")
            ]
    except OSError:
        names = []
    return ["../", *sorted(names, key=lambda name: (not name.endswith("/"), name.lower()))]
