# cython: language_level=3, annotation_typing=False, infer_types=True, auto_pickle=False
"""PTP, device 13: the high-speed tape punch."""

from typing import Any

from nova.errors import RunError
from nova.machine.devices.base import Backplane, OutputDevice
from nova.machine.state import typed
from nova.machine.timing import SECOND
from nova.tape import MAX_TAPE_BYTES

BYTE_TIME = SECOND // 63


class Punch(OutputDevice):
    name, code, mask_bit = "PTP", 0o13, 13
    is_self_contained = True

    def __init__(self, bus: Backplane) -> None:
        super().__init__(bus)
        self.tape = bytearray()

    def take(self) -> bytes:
        """Tear off what has been punched."""
        taken = bytes(self.tape)
        self.tape.clear()
        return taken

    def start(self) -> None:
        OutputDevice.start(self)
        self.tape.append(self.buffer)
        self.position += 1
        self.schedule(BYTE_TIME)
        if len(self.tape) >= MAX_TAPE_BYTES:
            raise RunError(f"the punch is full: it holds {MAX_TAPE_BYTES:,} bytes")

    def save(self) -> dict[str, Any]:
        return {**super().save(), "tape": bytes(self.tape)}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.tape = bytearray(typed(state, "tape", bytes))
