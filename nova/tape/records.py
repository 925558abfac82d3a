"""Data tapes, as DATPN punches and DATRD reads them.

A record is 34 zeros, a 377, floats of four bytes with the high byte first, and 34 zeros. It does
not say how long it is, and a floating zero looks like blank tape.
"""

import struct
from collections.abc import Iterable
from dataclasses import dataclass

from nova.errors import InputError
from nova.tape.blocks import RUBOUT, skip_blank

BLANK_BYTES = 34
MAX_RECORDS = 250_000  # more than the longest tape holds, as DATPN punches them
_OPENING = bytes(BLANK_BYTES) + bytes([RUBOUT])


@dataclass(frozen=True, slots=True)
class TapeRecord:
    """32-bit floating words. `ambiguous` means that the number of zeros at its end is a guess."""

    words: tuple[int, ...]
    offset: int  # of the 377
    ambiguous: bool = False

    @property
    def end(self) -> int:
        return self.offset + 1 + 4 * len(self.words)


def write_record(words: Iterable[int]) -> bytes:
    floats = tuple(words)
    return _OPENING + struct.pack(f">{len(floats)}I", *floats) + bytes(BLANK_BYTES)


def read_record(data: bytes, count: int, *, offset: int = 0, name: str = "tape") -> TapeRecord:
    """The next `count` floats, as DATRD takes them. The record after begins at its `end`."""
    marker = _find_marker(data, offset, name)
    if marker + 1 + 4 * count > len(data):
        raise InputError(
            f"{name}, byte {marker}: cut off: the tape ends inside this record of {count} "
            f"numbers, at byte {len(data)}"
        )
    return TapeRecord(struct.unpack_from(f">{count}I", data, marker + 1), marker)


def read_records(
    data: bytes, name: str = "tape", *, count: int | None = None, width: int = 1
) -> list[TapeRecord]:
    """Every record: each of `count` floats, or else of as many rows of `width` as it seems to have.

    >>> [record.words for record in read_records(write_record([0x41100000, 0]) * 2, width=2)]
    [(1091567616, 0), (1091567616, 0)]
    """
    records: list[TapeRecord] = []
    offset = _find_marker(data, 0, name)
    as_punched = offset == BLANK_BYTES
    while offset < len(data):
        if len(records) == MAX_RECORDS:
            raise InputError(
                f"{name}, byte {offset}: too large: a tape may have {MAX_RECORDS:,} records"
            )
        if count is None:
            record = _guess_record(data, offset, width, as_punched, name)
        else:
            record = read_record(data, count, offset=offset, name=name)
        records.append(record)
        offset = skip_blank(data, record.end)
        if offset < len(data) and data[offset] != RUBOUT:
            raise InputError(
                f"{name}, byte {offset}: damaged, or the record at byte {record.offset} has more "
                f"than {len(record.words)} numbers"
            )
    return records


def _find_marker(data: bytes, offset: int, name: str) -> int:
    marker = skip_blank(data, offset)
    if marker == len(data):
        raise InputError(f"{name}, byte {offset}: no record follows: the rest is blank or absent")
    if data[marker] != RUBOUT:
        raise InputError(
            f"{name}, byte {marker}: not a data tape: a record begins with 377, "
            f"not {data[marker]:03o}"
        )
    return marker


def _guess_record(data: bytes, marker: int, width: int, as_punched: bool, name: str) -> TapeRecord:
    following = data.find(_OPENING, marker)
    body = data[marker + 1 : following if following >= 0 else len(data)]
    least = -(-len(body.rstrip(b"\0")) // (4 * width)) * width
    if 4 * least + BLANK_BYTES * as_punched > len(body):
        raise InputError(
            f"{name}, byte {marker}: this record is cut off"
            + f", or does not make whole rows of {width} numbers" * (width > 1)
        )
    # Where the blank tape is just as DATPN leaves it, any zeros beyond the trailer are numbers.
    rows, spare = divmod(len(body) - BLANK_BYTES, 4 * width)
    if as_punched and spare == 0 and rows * width >= least:
        count, ambiguous = rows * width, rows * width > least
    else:
        count, ambiguous = least, len(body) >= 4 * (least + width)
    words = struct.unpack_from(f">{count}I", body)
    for index, word in enumerate(words):
        if word and not word & 0xF00000:
            raise InputError(
                f"{name}, byte {marker + 1 + 4 * index}: damaged, or not a data tape: "
                f"{word:08X} is not a normalised floating-point number"
            )
    return TapeRecord(words, marker, ambiguous)
