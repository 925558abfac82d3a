"""Telling what a file is, when it is not the absolute binary tape that was wanted."""

import codecs
import re
import struct

from nova.tape.blocks import MAX_DATA_WORDS, RUBOUT, BadBlock, Block, read_block, skip_blank

_SAMPLE_BYTES = 512
_USUAL_BOOTSTRAP, _LONGEST_BOOTSTRAP = 0o300, 0o7700  # words; the latter fills 4K
_TEXT = frozenset(b"\t\n\f\r\x7f") | frozenset(range(0o40, 0o177))
_DATA = "a data tape; put it in the reader with `nova run --reader`"
_SOURCE = "text; if it is a source, assemble it with `nova asm`"
_SELF_LOADING = "a self-loading tape; load it with `nova run --boot`"
_UTF16_MARKS = codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE
_PACKED = (b"PK\3\4", b"\x1f\x8b\x08")
_LONGEST_TITLE = 8192  # frames
_NEGATIVE_COUNT = re.compile(rb"[^\0](?=[\x80-\xff])")
_WIDER_THAN_A_LETTER = re.compile(rb"[^\0]{17}")


def other_kind(tape: bytes) -> str | None:
    """What the tape looks like and what to do with it; None if it may be an absolute tape."""
    first = skip_blank(tape, 0)
    head = tape[first : first + _SAMPLE_BYTES]
    if _is_absolute(tape, first) or title_end(tape):
        return None
    if _is_relocatable(head):
        return "a relocatable binary tape, which needs Data General's relocatable loader"
    if tape.startswith(_PACKED):
        return "a compressed archive; unpack it first"
    if _has_bootstrap(head, _USUAL_BOOTSTRAP):
        return _SELF_LOADING
    if _is_text(head) and not (_is_data(head) and tape.endswith(bytes(8))):
        return _SOURCE
    return _DATA if _is_data(head) else None


def title_end(tape: bytes) -> int:
    """Where the blocks begin, if a title or other marks are punched in the leader; or else 0.

    What could be a damaged block is no title, for the program would then load without it.
    """
    first = skip_blank(tape, 0)
    block = _first_block(tape, first)
    if block is None or block.offset == first:
        return 0
    leader = tape[first : block.offset]
    title = leader.rstrip(b"\0")
    if (opening := _sound_block(tape, first)) and skip_blank(tape, opening.end) == block.offset:
        return 0  # an error block, which any loader skips
    if tape.startswith(_PACKED) or _is_relocatable(leader):
        return 0
    if _has_bootstrap(leader, _LONGEST_BOOTSTRAP) and _WIDER_THAN_A_LETTER.search(title):
        return 0
    if len(title) > 2 * (3 + MAX_DATA_WORDS) and len(set(title)) == 1:  # rubouts, say
        return block.offset
    stands_apart = len(leader) - len(title) > max(skip_blank(tape, block.end) - block.end, 2)
    is_title = (stands_apart or _is_text(title, least=8)) and not _is_damaged_block(leader)
    return block.offset if is_title else 0


def _first_block(tape: bytes, first: int) -> Block | None:
    """The first sound one that loads words."""
    for count in _NEGATIVE_COUNT.finditer(tape, first, first + _LONGEST_TITLE):
        # Half of all words pass for a repeat block's count, so that needs a sound block after it.
        block = _sound_block(tape, count.start())
        if block and (block.kind == "data" or _is_absolute(tape, block.end)):
            return block
    return None


def _sound_block(tape: bytes, offset: int) -> Block | None:
    try:
        return read_block(tape, offset)
    except BadBlock:
        return None


def _is_damaged_block(leader: bytes) -> bool:
    """Has it the length of a block, by the count that it has or by the one that its sum asks?"""
    for frames in leader, b"\0" + leader:  # the count's first byte may have become blank
        shortest = max((len(frames.rstrip(b"\0")) + 1) // 2 - 3, 1)
        for length in range(shortest, min(MAX_DATA_WORDS, len(frames) // 2 - 3) + 1):
            count, *words = struct.unpack_from(f"<h{2 + length}H", frames)
            if length in (-count, sum(words) & 0xFFFF):
                return True
    return False


def plain_text(data: bytes) -> str | None:
    """The text of a file from an editor; None for the image of a tape."""
    has_mark = data.startswith(_UTF16_MARKS)
    try:
        text = data.decode("utf-16" if has_mark else "utf-8-sig")
    except UnicodeDecodeError:
        return None
    # A few bytes with their eighth bits can pass for a letter, but not for a page of ASCII.
    strangers = sum(ord(char) not in _TEXT for char in text)
    is_legible = all(char.isprintable() or char in "\t\n\f\r\xa0" for char in text)
    return text if is_legible and strangers <= len(text) // 10 else None


def is_data_tape(tape: bytes) -> bool:
    return other_kind(tape) == _DATA


def is_text_tape(tape: bytes) -> bool:
    return tape.startswith(_UTF16_MARKS) or other_kind(tape) == _SOURCE


def is_self_loading(tape: bytes) -> bool:
    """For a tape that the user means to boot, so its bootstrap may be longer than is usual."""
    first = skip_blank(tape, 0)
    is_plain = _is_absolute(tape, first) or title_end(tape)
    return not is_plain and _has_bootstrap(tape[first:], _LONGEST_BOOTSTRAP)


def _is_absolute(tape: bytes, offset: int) -> bool:
    """Is the first block sound, or else the one after it?"""
    for _ in range(2):
        try:
            return read_block(tape, skip_blank(tape, offset)).kind != "error"
        except BadBlock as bad:
            offset = bad.resume
    return False


def _is_relocatable(head: bytes) -> bool:
    """Such a block is type, negative count, three words of flags, checksum and data."""
    if len(head) < 12:
        return False
    kind, count = struct.unpack_from("<Hh", head)
    if not (2 <= kind <= 0o20 and count <= 0 and 2 * (6 - count) <= len(head)):
        return False
    total: int = sum(struct.unpack_from(f"<{6 - count}H", head))
    return total & 0xFFFF == 0


def _is_text(head: bytes, least: int = 4) -> bool:
    characters = [byte & 0o177 for byte in head if byte not in (0, RUBOUT)]
    legible = sum(character in _TEXT for character in characters)
    return len(characters) >= least and legible > 0.95 * len(characters)


def _has_bootstrap(head: bytes, longest: int) -> bool:
    """Program load drops one byte, then takes minus the bootstrap's length, high byte first."""
    length = -int.from_bytes(head[1:3], "big", signed=True)
    fits = 2 <= length <= longest and len(head) >= 2 * length + 1
    # The bytes of I/O instructions are letters, so a few of them can pass for text.
    return fits and not _is_text(head[:_SAMPLE_BYTES], least=48)


def _is_data(head: bytes) -> bool:
    """A 377, then a float that is zero or normalised."""
    if len(head) < 5 or head[0] != RUBOUT or head[1] == RUBOUT:
        return False
    return head[2] >= 0x10 or not any(head[1:5])
