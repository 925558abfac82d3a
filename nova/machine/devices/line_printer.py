"""LPT, device 17: the line printer. It ignores the eighth bit.

A character goes into its line buffer at once. One that moves the carriage or the paper takes time.
"""

from typing import Any

from nova.errors import RunError
from nova.machine.devices.base import BUFFER_A, Backplane, OutputDevice
from nova.machine.state import typed
from nova.machine.timing import SECOND

MOTION_TIME = SECOND // 10  # with a return and a line feed to each, 300 lines a minute
MAX_PAPER = 16 * 2**20  # characters
_READY = 1  # bit 15 of the status


class LinePrinter(OutputDevice):
    name, code, mask_bit = "LPT", 0o17, 12

    def __init__(self, bus: Backplane) -> None:
        super().__init__(bus)
        self.paper = bytearray()

    def data_in(self, buffer: int) -> int:
        return _READY if buffer == BUFFER_A else 0

    def start(self) -> None:
        super().start()
        self.paper.append(self.buffer & 0o177)
        self.position += 1
        if self.paper[-1] in b"\r\n\f":
            self.schedule(MOTION_TIME)
        elif self.due is None:
            self.finish()
        if len(self.paper) >= MAX_PAPER:
            raise RunError(f"the line printer is full: it holds {MAX_PAPER:,} characters")

    def save(self) -> dict[str, Any]:
        return {**super().save(), "paper": bytes(self.paper)}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        if not (paper := typed(state, "paper", bytes)).isascii():
            raise ValueError("the line printer's paper is not ASCII")
        self.paper = bytearray(paper)
