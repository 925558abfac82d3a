"""The registers, the floating accumulators and the traps."""

from itertools import islice

from rich.text import Text

from nova.console.monitor.trapping import described
from nova.console.tui import palette
from nova.console.tui.view import View, one_line
from nova.console.workbench import registers
from nova.running import interpreter

_PAIRS = (("PC", "SR"), ("AC0", "AC1"), ("AC2", "AC3"), ("C", "ION"))


class RegisterView(View):
    BORDER_TITLE = "Registers"

    def draw(self) -> list[Text]:
        machine = self.workbench.machine
        rows: list[tuple[str, ...]] = [*_PAIRS]
        if interpreter.is_loaded(machine):
            rows += [(name,) for name in registers.FLOATING]
            if interpreter.is_inside(machine):
                rows.append(("FPC",))
        lines = [Text("  ").join(self._register(name) for name in row) for row in rows]
        flags = interpreter.raised_flags(interpreter.flags(machine))
        return lines + [Text(name, palette.BAD) for name, _ in flags]

    def _register(self, name: str) -> Text:
        value = registers.shown(self.workbench.machine, name)
        colour = palette.ACCENT if name in registers.INTERPRETER else ""
        return Text.assemble((f"{name:3} ", palette.DIM), (f"{value:6}", colour))


class TrapView(View):
    BORDER_TITLE = "Traps"

    def draw(self) -> list[Text]:
        traps = islice(described(self.workbench), self.size.height)
        return [Text(one_line(trap)) for trap in traps] or [Text("none", palette.DIM)]
