"""The parts of a command line: switches, counts, quoted text, file names and places."""

import os
import re

from nova import Machine
from nova.asm import parse_address, parse_word
from nova.console.workbench import registers
from nova.errors import InputError
from nova.text import unescape

MAX_COUNT = 10**15

Place = range | str  # addresses, or a register

_PIECE = re.compile(r'(?:"(?:\\.|[^"\\])*"|[^;])+')
_LAST_ADDRESS = 0o77777


def split_commands(line: str) -> list[str]:
    """Cut a line at its semicolons. The first piece is empty if the line is a comment.

    >>> split_commands('send "a;b" ; why')
    ['send "a;b"', 'why']
    """
    if line.lstrip()[:1] in ("", ";", "#"):
        return [""]
    return [piece.strip() for piece in _PIECE.findall(line)]


def first_word(text: str) -> tuple[str, str]:
    word, rest = (*text.split(None, 1), "", "")[:2]
    return word, rest


def device(text: str) -> tuple[str, str]:
    """A device's name, which SIMH may give a unit number, and the rest."""
    name, rest = first_word(text)
    return name.upper().removesuffix("0"), rest


def switches(text: str, known: str) -> tuple[str, str]:
    """The letters of any leading switches, and the rest.

    >>> switches("-M 400", "mf")
    ('m', '400')
    """
    letters = ""
    while match := re.match(r"-([A-Za-z]+)(\s+|$)", text):
        letters, text = letters + match[1].lower(), text[match.end() :]
    if unknown := sorted(set(letters) - set(known)):
        choices = " ".join(f"-{letter}" for letter in known)
        raise InputError(f"unknown switch -{unknown[0]}; there are {choices or 'none'}")
    return letters, text


def count(text: str, default: int = 1, most: int = MAX_COUNT) -> int:
    """Decimal, as SIMH's counts are."""
    if not text:
        return default
    if not re.fullmatch(r"[0-9]{1,20}\.?", text) or not 1 <= int(text.rstrip(".")) <= most:
        raise InputError(f"{text[:60]!r} is not a count from 1 to {most:,}")
    return int(text.rstrip("."))


def nothing(text: str) -> None:
    if text:
        raise InputError(f"too many arguments: {text[:60]!r}")


def quoted(text: str) -> str:
    r"""Text for the teletype, which knows \r and the like."""
    if not (len(text) > 2 and text[0] == text[-1] and text[0] in "\"'"):
        raise InputError(r'expected text in quotes, such as "20 " or "RUN\r"')
    return unescape(text[1:-1].replace('\\"', '"'))


def awaited(text: str) -> str:
    """Quoted text that the teleprinter is to print."""
    if not (found := quoted(text)).isascii():
        raise InputError(f"the teleprinter can never print {found[:60]!r}")
    return found


def quoted_name(name: str) -> str:
    """What `file_name` reads back as this name, whatever it holds."""
    return '"' + re.sub(r'(["\\])', r"\\\1", name) + '"'


def file_name(text: str) -> str:
    """All the rest of a line, with or without quotes."""
    if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'":
        text = _unquoted(text)
    if not text or "\0" in text:
        raise InputError("a file's name is missing")
    return os.path.expanduser(text)  # noqa: PTH111 (Path would drop the ./ of ./package)


def settings(text: str) -> list[str]:
    """Cut before each KEY= that is not within brackets.

    >>> settings("bits = 8, input={ kind = 'sine', hertz = 1 } a[0]=[1, 2]")
    ['bits = 8', "input={ kind = 'sine', hertz = 1 }", 'a[0]=[1, 2]']
    """
    pieces: list[str] = []
    for piece in re.split(r"(?<=[\s,])(?=[A-Za-z][\w.\[\]]*+\s*+=)", text):
        is_within = pieces and sum(map(pieces[-1].count, "[{")) > sum(map(pieces[-1].count, "]}"))
        pieces.append(pieces.pop() + piece if is_within else piece)
    return [piece.strip(" \t,") for piece in pieces]


def words(text: str) -> list[str]:
    r"""As a shell would cut them, but a backslash is only special within double quotes.

    >>> words(r'"my run.csv" --states="T 1",T2 C:\logs')
    ['my run.csv', '--states=T 1,T2', 'C:\\logs']
    """
    quoted_part = r""""(?:\\.|[^"\\])*"|'[^']*'"""
    return [
        re.sub(quoted_part, lambda part: _unquoted(part[0]), word)
        for word in re.findall(rf"(?:{quoted_part}|\S)+", text)
    ]


def _unquoted(text: str) -> str:
    return re.sub(r'\\(["\\])', r"\1", text[1:-1])


def word(machine: Machine, text: str) -> int:
    return parse_word(text, _symbols(machine))


def address(machine: Machine, text: str) -> int:
    """`@A` is the address that the word at A holds, and `.` is that of the next instruction."""
    if not text.startswith("@"):
        return parse_address(text, _symbols(machine))
    pointer, offset = re.split(r"(?=[+-])|$", text[1:], maxsplit=1)
    base = machine.examine(parse_address(pointer, _symbols(machine))) & _LAST_ADDRESS
    return parse_address(f"{base:o}{offset}", _symbols(machine))


def addresses(machine: Machine, text: str, width: int = 1) -> range:
    """FIRST, FIRST-LAST, FIRST:LAST, FIRST/COUNT or ALL, of things that take `width` words each.

    >>> [addresses(Machine(), text) for text in ("10-12", "10/3", ".+12-2")]
    [range(8, 11), range(8, 11), range(8, 9)]
    """
    if text.upper() == "ALL":
        return range(0, machine.settings.memory_words, width)
    head, mark, tail = text.partition(":" if ":" in text else "/" if "/" in text else "-")
    first = address(machine, head)
    if mark == "/":
        last = first + (word(machine, tail) - 1) * width
    else:
        last = address(machine, tail) if mark else first
    if mark == "-" and last < first and not head[0].isdigit():  # BEGIN-2 is a subtraction
        first = last = address(machine, text)
    if last < first:
        raise InputError(f"the range {text[:60]!r} is empty")
    span = range(first, last + 1, width)
    machine.settings.check_in_memory(span[-1] + width - 1)
    return span


def places(machine: Machine, text: str, width: int = 1) -> tuple[list[Place], str]:
    """A list such as `400-410,AC0` or `PTR POS`, and what follows it."""
    listed, rest = first_word(re.sub(r"\s*,\s*", ",", text))
    owner = listed.upper()
    if owner == "CPU" or registers.of_device(machine, owner):
        listed, rest = first_word(rest)
    else:
        owner = "CPU"
    if not listed:
        raise InputError("name an address, a range or a register, such as 400-410 or AC0")
    found: list[Place] = []
    for item in listed.upper().split(","):
        if item == "STATE":
            found += registers.of_device(machine, owner) or registers.PROCESSOR
        elif owner != "CPU":
            registers.read(machine, name := f"{owner}.{item}")
            found.append(name)
        elif registers.is_register(machine, item):
            found.append(item)
        elif (span := re.fullmatch(r"(F?AC)([0-3])[-:]\1([0-3])", item)) and span[2] <= span[3]:
            found += [f"{span[1]}{number}" for number in range(int(span[2]), int(span[3]) + 1)]
        else:
            found.append(addresses(machine, item, width))
    return found, rest


def _symbols(machine: Machine) -> dict[str, int]:
    return {**machine.symbols.values, ".": registers.program_counter(machine)}
