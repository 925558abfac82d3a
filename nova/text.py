"""Plain text for people: harmless quoting, aligned tables, and spelling suggestions."""

import json
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

_ESCAPES = {"r": "\r", "n": "\n", "t": "\t", "e": "\x1b", "\\": "\\"}


def printable(text: str) -> str:
    r"""Spell out control characters, so that a file's text cannot drive the terminal.

    >>> print(printable("a\x1b[2Jb"))
    a\x1b[2Jb
    """
    return "".join(
        char if char.isprintable() or char in "\n\t" else ascii(char)[1:-1] for char in text
    )


def format_table(header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> str:
    """Align columns: the first `left` of them to the left, the others to the right.

    >>> print(format_table(["name", "value"], [["a1", "-1.25"], ["b", "7"]]))
    name  value
    a1    -1.25
    b         7
    """
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if index < left else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about a misspelt word; empty if nothing is close.

    >>> suggestion("pakage", ["package", "interpreter"])
    "; did you mean 'package'?"
    """
    from difflib import get_close_matches

    by_folded = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(word[:100].casefold(), by_folded, n=1)
    return f"; did you mean {by_folded[close[0]]!r}?" if close else ""


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "word"), counted(4096, "word")
    ('1 word', '4,096 words')
    """
    return f"{count:,} {noun}{'s' * (count != 1)}"


def unescape(text: str) -> str:
    r"""Keys as a user spells them.

    >>> unescape(r"RUN\r\101\x42")
    'RUN\rAB'
    """

    def character(match: re.Match[str]) -> str:
        code = match[1]
        return _ESCAPES.get(code) or chr(int(code[1:], 16) if code[0] == "x" else int(code, 8))

    return re.sub(r"\\([rnte\\]|x[0-9A-Fa-f]{2}|[0-7]{3})", character, text)


def json_text(result: Any, *, one_line: bool = False) -> str:
    return json.dumps(_plain(result), indent=None if one_line else 2, allow_nan=False)


def _plain(value: Any) -> Any:
    """Arrays become lists, and numbers that JSON cannot hold become null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
