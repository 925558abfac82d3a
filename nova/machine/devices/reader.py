# cython: language_level=3, annotation_typing=False, infer_types=True, auto_pickle=False
"""PTR, device 12: the high-speed tape reader. At the tape's end it stays busy."""

from typing import Any

from nova.machine.devices.base import BUFFER_A, Backplane, ByteDevice
from nova.machine.state import typed
from nova.machine.timing import SECOND

BYTE_TIME = SECOND // 300


class Reader(ByteDevice):
    name, code, mask_bit = "PTR", 0o12, 11
    is_input = is_self_contained = True

    def __init__(self, bus: Backplane) -> None:
        super().__init__(bus)
        self.tape = b""

    @property
    def starved(self) -> bool:
        """The program has asked for a byte, and the tape has none."""
        return self.busy and self.position >= len(self.tape)

    def mount(self, tape: bytes) -> None:
        """Put in a tape, at its beginning."""
        self.tape, self.position = bytes(tape), 0
        if self.busy and self.due is None:
            self.schedule(BYTE_TIME)

    def feed(self, more: bytes) -> None:
        """Splice `more` to the tape's end, and drop what has been read."""
        self.mount(self.tape[self.position :] + more)

    def data_in(self, buffer: int) -> int:
        return self.buffer if buffer == BUFFER_A else 0

    def start(self) -> None:
        ByteDevice.start(self)
        self.schedule(BYTE_TIME)

    def finish(self) -> None:
        if self.position < len(self.tape):
            self.buffer = self.tape[self.position]
            self.position += 1
            ByteDevice.finish(self)

    def save(self) -> dict[str, Any]:
        return {**super().save(), "tape": self.tape}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.tape = typed(state, "tape", bytes)
