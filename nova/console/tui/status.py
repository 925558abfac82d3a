"""The status line: whether the machine runs, or why it stopped."""

from rich.text import Text

from nova.console.tui import palette
from nova.console.tui.view import View, one_line
from nova.console.workbench.forwards import waiting_for
from nova.text import counted

_GAP = Text("  ")


class StatusLine(View):
    def draw(self) -> list[Text]:
        operator, workbench = self.operator, self.workbench
        if not operator.is_running:
            state, colour = f"■ {one_line(operator.monitor.report) or 'Stopped'}", palette.BAD
        elif workbench.reversing:
            state, colour = "◀ Running backwards", palette.ACCENT
        elif operator.waiting:
            state, colour = f"● {waiting_for(workbench, operator.waiting)}", palette.LAMP
        else:
            state, colour = "▶ Running", palette.GOOD
        line, facts = Text(state, colour), self._facts()
        # Why it stopped matters more than any fact but the bell, and being in the past.
        urgent = workbench.in_the_past + operator.is_ringing
        while len(facts) > urgent and _width([line, *facts]) > self.size.width:
            facts.pop()
        room = self.size.width - _width([Text(), *facts])
        line.truncate(max(room, 1), overflow="ellipsis", pad=True)
        return [_GAP.join([line, *facts])]

    def _facts(self) -> list[Text]:
        workbench, facts = self.workbench, []
        if workbench.in_the_past:
            ago = workbench.timeline.end.instructions - workbench.machine.instructions
            facts.append(Text(f"{ago:,} back", palette.ACCENT))
        if self.operator.is_ringing:
            facts.append(Text(" BELL ", f"bold {palette.INK} on {palette.LAMP}"))
        if unsaved := self.operator.monitor.outputs.unsaved:
            facts.append(Text(f"{counted(unsaved, 'byte')} punched", palette.LAMP))
        speed = "1972 speed" if self.operator.paced else "flat out"
        return [*facts, Text(f"{speed}  {workbench.machine.seconds:,.0f} s", palette.DIM)]


def _width(parts: list[Text]) -> int:
    return _GAP.join(parts).cell_len
