"""One block of an absolute binary tape.

Words are low byte first. A block is count, address, checksum and data, and sums to zero.

    count -1 to -16   that many data words
    count below -16   one word, stored -count - 1 times
    count 1           the start block, which ends the tape
    count above 1     an error block: skip to a 377 byte
"""

import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

MAX_DATA_WORDS = 16
RUBOUT = 0o377

_PUNCHED = re.compile(rb"[^\0]")


@dataclass(frozen=True)
class Block:
    """The bytes from `offset` up to `end`. It stores `data`, `repeat` times, from `address`."""

    kind: Literal["data", "repeat", "start", "error"]
    offset: int
    end: int
    address: int = 0
    data: tuple[int, ...] = ()
    repeat: int = 1

    @property
    def word_count(self) -> int:
        return len(self.data) * self.repeat


class BadBlock(Exception):
    """`resume` is where the next block would begin, if this one's count can be trusted."""

    def __init__(self, message: str, resume: int) -> None:
        super().__init__(message)
        self.resume = resume


def skip_blank(tape: bytes, offset: int) -> int:
    """The offset of the next byte that is not zero, or the tape's length."""
    punched = _PUNCHED.search(tape, offset)
    return punched.start() if punched else len(tape)


def read_block(tape: bytes, offset: int) -> Block:
    count = int.from_bytes(tape[offset : offset + 2], "little", signed=True)
    if count > 1 and offset + 2 <= len(tape):
        rubout = tape.find(RUBOUT, offset + 2)
        if rubout < 0:
            raise BadBlock("damaged: no block can begin here", len(tape))
        return Block("error", offset, rubout + 1)
    repeats = count < -MAX_DATA_WORDS
    length = 3 + (1 if repeats else max(-count, 0))
    end = offset + 2 * length
    if end > len(tape):
        which = "its start block" if count == 1 else "this block"
        raise BadBlock(f"cut off: the tape ends inside {which}, at byte {len(tape)}", end)
    words = struct.unpack_from(f"<{length}H", tape, offset)
    if sum(words) & 0xFFFF:
        which = "start block" if count == 1 else f"block for address {words[1]:05o}"
        raise BadBlock(f"damaged: wrong checksum in the {which}", end)
    if repeats:
        return Block("repeat", offset, end, words[1], words[3:], -count - 1)
    return Block("start" if count == 1 else "data", offset, end, words[1], words[3:])


def write_block(address: int, data: Sequence[int]) -> bytes:
    """A data block, or with no data the start block."""
    count = -len(data) & 0xFFFF or 1
    checksum = -(count + address + sum(data)) & 0xFFFF
    return struct.pack(f"<{3 + len(data)}H", count, address, checksum, *data)
