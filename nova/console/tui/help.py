"""The help: every key, taken from the widgets' own tables, and every command."""

from collections.abc import Iterable, Mapping
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Static

from nova.console.monitor.table import COMMANDS
from nova.console.tui import palette

_PREFACE = (
    "On the Teletype tab, all other keys go to the Nova, in upper case. Enter is RETURN, Backspace "
    "is RUBOUT, and a paste is typed as the program is ready for it."
)
_SIGNS = {"colon": ":", "escape": "Esc", "pageup": "PgUp", "pagedown": "PgDn"}
_SIGNS |= {"plus": "+", "equals_sign": "=", "minus": "-"}


def key_name(key: str) -> str:
    """
    >>> [key_name(key) for key in ("ctrl+q", "f8", "S", "s", "pageup")]
    ['Ctrl+Q', 'F8', 'S', 's', 'PgUp']
    """
    return _SIGNS.get(key, key if len(key) == 1 else key.title())


class Help(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,f1,q", "dismiss(None)", "Close the help", show=False)
    ]

    def __init__(self, sections: Mapping[str, Iterable[BindingType]]) -> None:
        super().__init__()
        self._sections = sections

    def compose(self) -> ComposeResult:
        lines = [Text(_PREFACE)]
        for title, bindings in {**self._sections, "Help": self.BINDINGS}.items():
            keys: dict[str, dict[str, None]] = {}
            for binding in Binding.make_bindings(bindings):
                meaning = binding.tooltip or binding.description
                keys.setdefault(meaning, {})[binding.key_display or key_name(binding.key)] = None
            lines += _section(title, [(" ".join(names), text) for text, names in keys.items()], 14)
        commands = [(command.usage, command.summary) for command in COMMANDS]
        lines += _section("Commands, which may be abbreviated", sorted(commands), 31)
        with VerticalScroll(classes="dialog") as dialog:
            dialog.border_title = "Keys and commands"
            dialog.border_subtitle = "↑ ↓ scroll   Esc closes"
            yield Static(Text("\n").join(lines))


def _section(title: str, rows: list[tuple[str, str]], width: int) -> list[Text]:
    return [
        Text(),
        Text(title, f"bold {palette.ACCENT}"),
        *(Text.assemble((f"{left:{width - 1}} ", palette.LAMP), right) for left, right in rows),
    ]
