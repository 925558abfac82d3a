"""The dialog for a data file: which columns are states and inputs, and which package runs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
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
from nova.console.workbench.data import DataRequest
from nova.errors import NovaError
from nova.tapp.algorithms import ALGORITHMS
from nova.tapp.request import given_flags

_KEYS = [
    pad_key("s", "mark('state')", "State", "the chosen column is a state, or no longer"),
    pad_key("i", "mark('input')", "Input", "it is an input, or no longer"),
    pad_key("g", "go", "Go", "run the package; so does Enter"),
    pad_key("p", "package", "Package", "Tapp's, or the square-root one"),
    pad_key("c", "constant", "Constant", "add a constant term, or take it away"),
    pad_key("o", "options", "Options", "type other options of nova identify"),
]
_WIDEST_ALIGNED = 30  # of the names, before their first values


class ColumnsDialog(ModalScreen[bool]):
    """`parse` reads the line of other options. If `start` fails, the dialog stays and says why."""

    BINDINGS: ClassVar[list[BindingType]] = [
        *_KEYS,
        Binding("escape", "dismiss(False)", "Close the dialog", show=False),
    ]

    def __init__(
        self,
        data: DataRequest,
        parse: Callable[[Sequence[str]], DataRequest],
        start: Callable[[DataRequest], object],
    ) -> None:
        super().__init__()
        self._files, request, options = data
        self._parse, self._start = parse, start
        self._algorithm, self._constant = request.chosen_algorithm, request.constant
        self._others = given_flags(replace(request, algorithm=None, constant=None), options)
        self._arx, self._insists = request.arx, request.algorithm is not None
        self._names: Sequence[str] = ()
        self._values: Sequence[str] = ()
        self._roles: dict[int, str] = {}  # in the order in which they were marked

    def compose(self) -> ComposeResult:
        given = (_as_typed(flag, value) for flag, value in self._others.items())
        with Vertical(classes="dialog") as dialog:
            names = ", ".join(Path(file).name for file in self._files)
            dialog.border_title = Text(one_line(f"The columns of {names}"))
            dialog.border_subtitle = "↑ ↓ choose   Enter runs   Esc closes"
            yield OptionList(compact=True)
            yield Label(id="model")
            yield Input(
                " ".join(given), "other options, such as --arx 2 2 1 or --p0 100", compact=True
            )
            yield Label(id="fault")
            yield Keypad(self, _KEYS)

    def on_mount(self) -> None:
        self._read_columns()

    def _typed(self) -> DataRequest:
        return self._parse([*syntax.words(self.query_one(Input).value), "--", *self._files])

    def _read_columns(self) -> None:
        names, fault = self._names, ""
        try:
            typed = self._typed()
            self._arx, names = typed.request.arx, typed.names()
            self._values = typed.first_values()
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
        past, delayed = ("[past x]", "[delayed u]") if self._arx else ("x(k-1)", "u(k-1)")
        lines = [
            f"x(k) = Phi {past}{f' + Delta {delayed}' * bool(u)}{' + c' * bool(self._constant)}"
            f"    Package: {self._algorithm.label}",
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
        choices = list(ALGORITHMS.values())
        self._algorithm = choices[(choices.index(self._algorithm) + 1) % len(choices)]
        self._insists = True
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
        x, u = (",".join(map(self._name_for, self._marked(role))) for role in ("state", "input"))
        try:
            files, typed, options = self._typed()
            request = replace(  # what is typed prevails
                typed,
                states=typed.states or x or None,
                inputs=u if typed.inputs is None else typed.inputs,
                constant=self._constant if typed.constant is None else typed.constant,
                algorithm=typed.algorithm or (self._algorithm.name if self._insists else None),
            )
            self._start(DataRequest(files, request, options))
        except NovaError as error:
            self._show(str(error))
        else:
            self.dismiss(True)

    def _name_for(self, column: int) -> str:
        """Its number, unless a column has that for its name."""
        number = str(column + 1)
        return self._names[column] if number in self._names else number


def _as_typed(flag: str, value: object) -> str:
    if isinstance(value, tuple):  # --arx
        lists = (each if isinstance(each, tuple) else (each,) for each in value)
        return " ".join([flag, *(",".join(map(str, each)) for each in lists)])
    word = flag if isinstance(value, bool) else f"{flag}={value}"
    return syntax.quoted_name(word) if " " in word or "\t" in word else word
