"""What another Nova printed or punched, against what the twin says that it must."""

import re
from collections.abc import Iterator

from nova.errors import InputError, RunError
from nova.files import display_name, read_bytes
from nova.floats import decode
from nova.tape import read_record, read_tape_file
from nova.tape.blocks import skip_blank
from nova.tapp.export.job import ExportedJob
from nova.text import counted

MAX_PRINTED_BYTES = 2**26  # SIMH prints two lines for each byte of the teletype's longest tape
_WITHOUT_PARITY = bytes(byte & 0o177 for byte in range(256))
_IDLE = bytes(byte for byte in range(256) if byte & 0o177 in (0, 0o21, 0o23, 0o177))  # and XON/XOFF
_HEADING = "PARAMS"
# The interpreter rounds to within 0.501 of the last digit, so either side of a tie is right.
_TIE = 1e-9


class CaptureMismatch(RunError):
    """A capture is not what the twin gives. The message has the place."""


def check_captures(job: ExportedJob, printed: str | None, punched: str | None) -> list[str]:
    """A line for each capture that agrees."""
    if printed is None and punched is None:
        raise InputError("give what the other Nova made of this job: --printed or --punched FILE")
    lines, in_a = [], len(job.a) * len(job.a[0])
    if printed is not None:
        _check_printed(job, read_bytes(printed, MAX_PRINTED_BYTES, "a capture"), printed)
        lines.append(
            f"printed: agrees with the twin in every digit of A, {counted(in_a, 'number')}."
        )
    if punched is not None:
        _check_punched(job, read_tape_file(punched), display_name(punched))
        count = in_a + len(job.p) ** 2
        lines.append(f"punched: agrees with the twin to the bit in A and P, {count} numbers.")
    return lines


def _elements(name: str, matrix: list[list[int]]) -> Iterator[tuple[str, int]]:
    for i, row in enumerate(matrix, 1):
        for j, word in enumerate(row, 1):
            yield f"{name}[{i},{j}]", word


def _as_printed(value: float) -> str:
    """
    >>> _as_printed(-0.0625), _as_printed(0)
    ('-.6250000E-01', '+.0000000E+00')
    """
    digits, exponent = f"{value:+.6E}".replace(".", "").split("E")
    return f"{digits[0]}.{digits[1:]}E{int(exponent) + bool(value):+03d}"


def _check_printed(job: ExportedJob, capture: bytes, path: str) -> None:
    """The last estimate counts. What comes before it, or after the next question, is not read."""
    name = display_name(path)
    text = re.sub(r"\r*\n|\r", "\n", capture.translate(_WITHOUT_PARITY, _IDLE).decode())

    def at(place: int) -> str:
        return f"{name}, line {text.count(chr(10), 0, place) + 1}"

    if (heading := text.rfind(_HEADING)) < 0:
        raise CaptureMismatch(
            f"{at(len(text.rstrip()))}: cut off, or not what the Nova printed: "
            f"it ends with no {_HEADING}, the heading of the estimate"
        )
    wanted = [
        (element, [_as_printed(decode(word) * (1 + tie)) for tie in (0, _TIE, -_TIE)])
        for element, word in _elements("A", job.a)
    ]
    for row in job.unknown:
        wanted += [(f"the report of row {row}", [word]) for word in ("UNKNOWN", str(row))]
    wanted.append(("the question after the estimate", ["R", "R="]))
    words, end = re.compile(r"\S+").finditer(text, heading + len(_HEADING)), len(text.rstrip())
    for what, right in wanted:
        word = next(words, None)
        if word is None or word[0] not in right:
            if word is None or (word.end() == end and right[0].startswith(word[0])):
                raise CaptureMismatch(f"{at(end)}: cut off: it ends before {what} is complete")
            raise CaptureMismatch(
                f"{at(word.start())}: {what} is {word[0][:40]!r}, and the twin's is {right[0]!r}"
            )


def _check_punched(job: ExportedJob, tape: bytes, name: str) -> None:
    """A and P, as often as they were punched."""
    offset = 0
    while not offset or skip_blank(tape, offset) < len(tape):
        for matrix in _elements("A", job.a), _elements("P", job.p):
            wanted = list(matrix)
            try:
                record = read_record(tape, len(wanted), offset=offset, name=name)
            except InputError as error:
                raise CaptureMismatch(str(error)) from None
            for index, ((element, right), word) in enumerate(
                zip(wanted, record.words, strict=True)
            ):
                if word != right:
                    raise CaptureMismatch(
                        f"{name}, byte {record.offset + 1 + 4 * index}: {element} is {word:08X}, "
                        f"and the twin's is {right:08X}"
                    )
            offset = record.end
