"""TTO, device 11: the teletype's printer. It ignores the eighth bit."""

from typing import Any

from nova.machine.devices.base import Backplane, OutputDevice
from nova.machine.state import typed

PAPER_KEPT = 2**20  # characters; older ones are torn off, so that memory stays bounded


class Teleprinter(OutputDevice):
    name, code, mask_bit = "TTO", 0o11, 15

    def __init__(self, bus: Backplane) -> None:
        super().__init__(bus)
        self.paper = bytearray()

    def text_since(self, position: int) -> str:
        """What was printed after `position`, as far back as the paper goes."""
        first = len(self.paper) - (self.position - position)
        return self.paper[max(first, 0) :].decode("ascii")

    def start(self) -> None:
        super().start()
        self.paper.append(self.buffer & 0o177)
        self.position += 1
        if len(self.paper) >= 2 * PAPER_KEPT:
            del self.paper[:PAPER_KEPT]
        self.schedule(self.bus.settings.character_time)

    def save(self) -> dict[str, Any]:
        return {**super().save(), "paper": self.paper.decode("ascii")}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.paper = bytearray(typed(state, "paper", str), "ascii")
