"""The Panel tab: the Nova's front panel, whose switches act as the real ones do."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Vertical

from nova.console.tui.keypad import Keypad, pad_key
from nova.console.tui.lamps import PanelLamps
from nova.console.tui.switches import Switches
from nova.console.tui.view import Part

_TARGETS = ("memory", "AC0", "AC1", "AC2", "AC3")


class PanelTab(Part):
    BINDINGS: ClassVar[list[BindingType]] = [
        pad_key("r", "reset", "Reset", "stop, and clear the devices"),
        pad_key("s", "stop", "Stop", "stop before the next instruction"),
        pad_key("g", "start", "Start", "run from the address in the switches"),
        pad_key("c", "app.command('continue')", "Continue", "run on"),
        pad_key("e", "examine", "Examine", "put the switches in PC, and show that word"),
        pad_key("n", "examine_next", "Examine next", "the same for the next address"),
        pad_key("d", "deposit", "Deposit", "store the switches at PC"),
        pad_key("m", "deposit_next", "Deposit next", "the same for the next address"),
        pad_key("i", "app.command('step')", "Step", "execute one instruction"),
        pad_key(
            "l", "app.command('boot cpu')", "Program load", "boot the reader, with switches 12"
        ),
        pad_key("a", "target", "Use memory", "make Examine and Deposit use AC0 to AC3 instead"),
    ]

    _target = 0

    def compose(self) -> ComposeResult:
        with Vertical(id="cabinet"):
            yield PanelLamps(self._data)
            yield Switches()
            yield Keypad(self, self.BINDINGS)

    def _data(self) -> int:
        machine = self.workbench.machine
        return (
            machine.accumulators[self._target - 1] if self._target else machine.examine(machine.pc)
        )

    @property
    def _switches(self) -> int:
        return self.workbench.machine.switches

    def _is_stopped(self) -> bool:
        if self.operator.is_running:
            self.operator.on_error("the machine is running: stop it first")
        return not self.operator.is_running

    def action_reset(self) -> None:
        self.operator.stop()
        self.operator.command("reset")

    def action_stop(self) -> None:
        self.operator.stop()

    def action_start(self) -> None:
        self.operator.command(f"go {self._switches & 0o77777:o}")

    def action_target(self) -> None:
        self._choose((self._target + 1) % len(_TARGETS))

    def _choose(self, target: int) -> None:
        self._target = target
        self.query_one(Keypad).relabel("a", f"Use {_TARGETS[target]}")
        self.console.sync()

    def action_examine(self) -> None:
        if self._is_stopped() and not self._target:
            self._go_to(self._switches)

    def action_examine_next(self) -> None:
        if self._is_stopped():
            self._choose(0)
            self._go_to(self.workbench.machine.pc + 1)

    def action_deposit(self) -> None:
        if self._is_stopped():
            place = _TARGETS[self._target] if self._target else f"{self.workbench.machine.pc:o}"
            self.operator.command(f"deposit {place} {self._switches:o}")

    def action_deposit_next(self) -> None:
        if self._is_stopped():
            self.action_examine_next()
            self.action_deposit()

    def _go_to(self, address: int) -> None:
        self.operator.do("registers", {"PC": address & 0o77777})
