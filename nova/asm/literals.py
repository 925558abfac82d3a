"""Literals of more than one word: floating-point numbers, double integers and text."""

import re
from collections.abc import Callable
from typing import NamedTuple

from nova import floats
from nova.asm.diagnostics import SourceError
from nova.asm.expressions import (
    Context,
    Value,
    character_code,
    check_length,
    constant,
    digits_value,
    tokenize,
)

_FLOAT = re.compile(r"[+-]?(?:[0-9]+\.[0-9]+|\.[0-9]+|[0-9]+\.?(?=E))(?:E([+-]?[0-9]+))?")
_DOUBLE = re.compile(r"([+-]?)([0-9]+)(\.?)D")
_PIECE = re.compile(r"""<((?:'.'|"."(?=>)|".|[^<>"])*+)>|.""", re.DOTALL)
_MAX_EXPONENT = 999

# The eighth bit of a character, by the pseudo-op.
PARITIES: dict[str, Callable[[int], int]] = {
    ".TXT": lambda _code: 0,
    ".TXTF": lambda _code: 1,
    ".TXTE": lambda code: code.bit_count() % 2,
    ".TXTO": lambda code: 1 - code.bit_count() % 2,
}


class Packing(NamedTuple):
    left_first: bool = False  # .TXTM
    unterminated: bool = False  # .TXTN


def two_word_number(text: str, radix: int) -> tuple[int, int] | None:
    """The high and low word of `-2.05E-4` or of `100000.D`; None if `text` is neither kind."""
    if match := _DOUBLE.fullmatch(text):
        check_length(text)
        value = digits_value(match[2], 10 if match[3] else radix)
        if value >> 32:
            raise SourceError(f"{text} does not fit in 32 bits")
        return divmod((-value if match[1] == "-" else value) & 0xFFFFFFFF, 0x10000)
    if match := _FLOAT.fullmatch(text):
        from fractions import Fraction

        check_length(text)
        if abs(int(match[1] or 0)) > _MAX_EXPONENT:
            raise SourceError(f"the exponent of {text} is far beyond the Nova's range")
        try:
            return divmod(floats.encode(Fraction(text)), 0x10000)
        except ValueError as error:
            raise SourceError(f"{text} is {error}") from None
    return None


def text_words(
    string: str, pseudo_op: str, packing: Packing, context: Context, warn: Callable[[str], None]
) -> list[Value]:
    """Two characters to a word, then a zero byte or word. `<15>` is the character of that code."""

    def byte(code: Value) -> Value:
        def evaluate() -> int:
            full = code()
            if full > 0o177:
                warn(f"only the low seven bits of <{full:o}> are kept")
            return full & 0o177 | PARITIES[pseudo_op](full & 0o177) << 7

        return evaluate

    def word(high: Value, low: Value) -> Value:
        return lambda: high() << 8 | low()

    codes = []
    for piece in _PIECE.finditer(string):
        if piece[1] is not None:
            codes.append(byte(context.whole_expression(tokenize(piece[1]))))
        elif piece[0] == "<":
            raise SourceError("a < has no > after it; write <74> for the character itself")
        else:
            codes.append(byte(constant(character_code(piece[0]))))
    padding = 1 if len(codes) % 2 else 0 if packing.unterminated else 2
    codes += [constant(0)] * padding
    return [
        word(first, second) if packing.left_first else word(second, first)
        for first, second in zip(codes[::2], codes[1::2], strict=True)
    ]
