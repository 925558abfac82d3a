"""The dialog for a data file: which columns are states and inputs, and which package runs."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen
from textual.widgets import Input, Label, OptionList

from nova.console.monitor import syntax
from nova.console.tui import palette
from nova.console.tui.keypad import Keypad, pad_key
from nova.console.tui.view import one_line
from nova.console.workbench.data import DataReader
from nova.errors import NovaError

_PACKAGES = {"tapp": "Tapp's of 1972", "square-root": "square-root"}
_KEYS = [
    pad_key("s", "mark('state')", "State", "the chosen column is a state, or no longer"),
    pad_key("i", "mark('input')", "Input", "it is an input, or no longer"),
    pad_key("g", "go", "Go", "run the package; so does Enter"),
    pad_key("p", "package", "Package", "Tapp's, or the square-root one"),
    pad_key("c", "constant", "Constant", "add a constant term, or take it away"),
    pad_key("o", "options", "Options", "type other options of nova identify"),
]
_CONSTANT = "--constant"
_WIDEST_ALIGNED = 30  # of the names, before their first values


class ColumnsDialog(ModalScreen[bool]):
    """`start` gets the arguments of `nova identify`. If it fails, the dialog stays and says why."""

    BINDINGS: ClassVar[list[BindingType]] = [
        *_KEYS,
        Binding("escape", "dismiss(False)", "Close the dialog", show=False),
    ]

    def __init__(
        self,
        files: Sequence[str],
        options: Sequence[str],
        reader: DataReader,
        start: Callable[[list[str]], object],
    ) -> None:
        super().__init__()
        self._files, self._reader, self._start = files, reader, start
        self._package = "square-root" if "--algorithm=square-root" in options else "tapp"
        self._constant = _CONSTANT in options
        self._given = [o for o in options if not o.startswith(("--algorithm=", _CONSTANT))]
        self._names: Sequence[str] = ()
        self._values: Sequence[str] = ()
        self._roles: dict[int, str] = {}  # in the order in which they were marked

    def compose(self) -> ComposeResult:
        given = (syntax.quoted_name(o) if " " in o or "\t" in o else o for o in self._given)
        with Vertical(classes="dialog") as dialog:
            names = ", ".join(Path(file).name for file in self._files)
            dialog.border_title = Text(one_line(f"The columns of {names}"))
            dialog.border_subtitle = "↑ ↓ choose   Enter runs   Esc closes"
            yield OptionList(compact=True)
            yield Label(id="model")
            yield Input(
                " ".join(given), "other options, such as --p0 100 or --skip 3", compact=True
            )
            yield Label(id="fault")
            yield Keypad(self, _KEYS)

    def on_mount(self) -> None:
        self._read_columns()

    def _arguments(self, *more: str) -> list[str]:
        return [*more, *syntax.words(self.query_one(Input).value), "--", *self._files]

    def _read_columns(self) -> None:
        names, fault = self._names, ""
        try:
            names = self._reader.columns(self._arguments())
            self._values = self._reader.first_values(self._arguments())
        except NovaError as error:
            fault = str(error)
        if names != self._names:
            self._names, self._roles = names, {}
        self._show(fault)

    def _marked(self, role: str) -> list[int]:
        return [column for column, its_role in self._roles.items() if its_role == role]

    def _show(self, fault: str = "") -> None:
        columns = self.query_one(OptionList)
        chosen = columns.highlighted or 0
        width = min(max(map(len, self._names), default=0), _WIDEST_ALIGNED)
        columns.set_options(
            Text.assemble(
                (f"{self._roles.get(n, ''):6}", f"bold {palette.LAMP}"),
                one_line(f"{name:{width}}   "),
                ("".join(self._values[n : n + 1]), "dim"),
            )
            for n, name in enumerate(self._names)
        )
        columns.highlighted = chosen if self._names else None
        x, u = (
            ", ".join(self._names[n] for n in self._marked(role)) for role in ("state", "input")
        )
        lines = [
            f"x(k) = Phi x(k-1){' + Delta u(k-1)' * bool(u)}{' + c' * self._constant}"
            f"    Package: {_PACKAGES[self._package]}",
            one_line(f"x: {x or 'mark the measured states with s'}"),
            one_line(f"u: {u or 'mark any inputs with i'}"),
        ]
        self.query_one("#model", Label).update(Text("\n".join(lines)))
        self.query_one("#fault", Label).update(Text(one_line(fault)))

    def action_mark(self, role: str) -> None:
        column = self.query_one(OptionList).highlighted
        if column is not None and self._roles.pop(column, None) != role:
            self._roles[column] = role
        self._show()

    def action_package(self) -> None:
        self._package = next(name for name in _PACKAGES if name != self._package)
        self._show()

    def action_constant(self) -> None:
        self._constant = not self._constant
        self._show()

    def action_options(self) -> None:
        self.query_one(Input).focus()

    def on_input_submitted(self) -> None:
        self._read_columns()
        self.query_one(OptionList).focus()

    def on_key(self, event: events.Key) -> None:
        """A click only chooses a column, so the list's own message cannot stand for Enter."""
        if event.key == "enter" and self.query_one(OptionList).has_focus:
            self.action_go()

    def action_go(self) -> None:
        chosen = [f"--algorithm={self._package}", *[_CONSTANT] * self._constant]
        for role in "state", "input":
            if columns := self._marked(role):
                chosen.append(f"--{role}s={','.join(map(self._name_for, columns))}")
        try:
            self._start(self._arguments(*chosen))
        except NovaError as error:
            self._show(str(error))
        else:
            self.dismiss(True)

    def _name_for(self, column: int) -> str:
        """Its number, unless a column has that for its name."""
        number = str(column + 1)
        return self._names[column] if number in self._names else number
