"""Absolute binary tapes: the programs that the Nova's binary loader reads."""

from contextlib import suppress
from dataclasses import dataclass

from nova.errors import InputError
from nova.tape.blocks import (
    MAX_DATA_WORDS,
    RUBOUT,
    BadBlock,
    Block,
    read_block,
    skip_blank,
    write_block,
)
from nova.tape.kinds import other_kind, title_end
from nova.text import counted

MAX_BLOCKS = 100_000
MAX_WORDS_LOADED = 2**20  # the largest memory, 32 times over
ADDRESS_MASK = 0o77777
DO_NOT_START = 0o100000

_LEADER = bytes(16)
_GAP = bytes(2)
_START_BLOCK_BYTES = 6


@dataclass(frozen=True)
class Image:
    """What a tape loads. `start` is None if it names no address; it runs only if `autostart`."""

    words: dict[int, int]
    start: int | None
    autostart: bool = True

    @property
    def starts_at(self) -> int | None:
        """Where a loader would start the program; None if it would halt."""
        return self.start if self.autostart else None

    def ranges(self) -> list[range]:
        """The runs of consecutive addresses that are loaded, in rising order."""
        firsts = sorted(address for address in self.words if address - 1 not in self.words)
        lasts = sorted(address for address in self.words if address + 1 not in self.words)
        return [range(first, last + 1) for first, last in zip(firsts, lasts, strict=True)]

    def start_word(self) -> int:
        """The address in the start block."""
        return (self.start or 0) | (DO_NOT_START if self.starts_at is None else 0)

    def describe_start(self) -> str:
        if self.start is None:
            return "no start address"
        return f"starts at {self.start:o}" + ("" if self.autostart else " by hand")

    def summary(self) -> str:
        span = f" from {min(self.words):o} to {max(self.words):o}" if self.words else ""
        return f"{counted(len(self.words), 'word')}{span}, {self.describe_start()}"

    def facts(self) -> dict[str, object]:
        return {
            "words": len(self.words),
            "ranges": [[run[0], run[-1]] for run in self.ranges()],
            "start": self.start,
            "autostart": self.autostart,
        }


class BadStartBlock(InputError):
    """The start block is damaged or missing. The blocks before it are sound, and load `image`."""

    def __init__(self, fault: str, image: Image) -> None:
        super().__init__(
            f"{fault}; the blocks before it are sound, and `nova run --start` runs them"
        )
        self.fault, self.image = fault, image


def image_of(words: dict[int, int], start_word: int) -> Image:
    start = None if start_word == DO_NOT_START else start_word & ADDRESS_MASK
    return Image(words, start, autostart=start_word < DO_NOT_START)


def title_note(data: bytes) -> str:
    """Empty unless the leader holds something that loading skips."""
    end = title_end(data)
    return f"its blocks begin at byte {end}, after a title or other marks" if end else ""


def read_blocks(data: bytes, name: str = "tape") -> list[Block]:
    """Every block, up to and with the start block. Bytes are counted from 0 in messages."""
    offset = skip_blank(data, title_end(data))
    if offset == len(data):
        cause = f"all its {len(data):,} bytes are zero" if data else "the file is empty"
        raise InputError(f"{name}: nothing is on this tape: {cause}")
    if kind := other_kind(data):
        raise InputError(f"{name}, byte {offset}: not an absolute tape: it looks like {kind}")
    blocks: list[Block] = []
    loaded = 0
    while offset < len(data):
        try:
            block = read_block(data, offset)
        except BadBlock as bad:
            raise _fault(name, data, blocks, offset, str(bad)) from None
        blocks.append(block)
        if block.kind == "start":
            return blocks
        loaded += block.word_count
        if loaded > MAX_WORDS_LOADED or len(blocks) >= MAX_BLOCKS:
            raise InputError(
                f"{name}, byte {offset}: too large: a tape may have {MAX_BLOCKS:,} blocks "
                f"and load {MAX_WORDS_LOADED:,} words"
            )
        offset = skip_blank(data, block.end)
    raise _fault(name, data, blocks, offset, "cut off: the tape ends without a start block")


def _fault(name: str, data: bytes, blocks: list[Block], offset: int, cause: str) -> InputError:
    # A damaged count reads as an error block, so the damage is where the skipping began.
    for block in reversed(blocks):
        if block.kind != "error":
            break
        offset, cause = block.offset, "damaged: no block can begin here"
    if not any(block.data for block in blocks):
        return InputError(f"{name}, byte {offset}: {cause}; or it is not an absolute tape")
    rest = data[offset:].rstrip(b"\0")
    if rest[:2] in (b"\1", b"\1\0"):
        if _has_data_block(rest + bytes(2 * MAX_DATA_WORDS)):
            cause = "damaged: a block among the data has the count of a start block"
            return InputError(f"{name}, byte {offset}: {cause}")
    elif len(rest) > _START_BLOCK_BYTES or RUBOUT in rest[1:2] or (len(rest) == 1 and rest[0] > 1):
        return InputError(f"{name}, byte {offset}: {cause}")
    elif rest:  # too short for data, and a data block's count does not begin so
        cause = "damaged: wrong count in the start block"
    return BadStartBlock(f"{name}, byte {offset}: {cause}", Image(_words(blocks), None, False))


def _has_data_block(tape: bytes) -> bool:
    """Does a sound one begin within the length of a few blocks?"""
    for offset in range(min(len(tape), 256)):
        with suppress(BadBlock):
            if read_block(tape, offset).data:
                return True
    return False


def read_absolute(data: bytes, name: str = "tape") -> Image:
    """Load a tape. InputError if it is damaged, cut off, or of another kind."""
    return load_blocks(read_blocks(data, name))


def load_blocks(blocks: list[Block]) -> Image:
    return image_of(_words(blocks), blocks[-1].address)


def _words(blocks: list[Block]) -> dict[int, int]:
    return {
        address & ADDRESS_MASK: word
        for block in blocks
        for address, word in enumerate(block.data * block.repeat, block.address)
    }


def write_absolute(image: Image) -> bytes:
    """Punch an image in rising order, without repeat blocks, which some loaders get wrong.

    >>> read_absolute(write_absolute(Image({0o400: 0o63077}, 0o400)))
    Image(words={256: 26175}, start=256, autostart=True)
    """
    for address, word in image.words.items():
        if not (0 <= address <= ADDRESS_MASK and 0 <= word <= 0xFFFF):
            raise ValueError(f"a tape cannot hold the word {word:o} at {address:o}")
    blocks = [
        write_block(run[at], [image.words[address] for address in run[at : at + MAX_DATA_WORDS]])
        for run in image.ranges()
        for at in range(0, len(run), MAX_DATA_WORDS)
    ]
    return _LEADER + _GAP.join([*blocks, write_block(image.start_word(), [])]) + _LEADER
