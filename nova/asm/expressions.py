"""Tokens, numbers and expressions.

An expression is worked from left to right in unsigned 16-bit words, with no precedence but
that of parentheses. It is parsed into a `Value`, which is called once its symbols are defined.
"""

import operator
import re
from collections import deque
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from nova.asm.diagnostics import SourceError

Value = Callable[[], int]

WORD_MASK = 0xFFFF
MAX_TOKEN_LENGTH = 64
MAX_PARENTHESES = 8
NAME = r"[A-Za-z._$?][A-Za-z0-9._$?]*"

_TOKEN = re.compile(
    rf"""(?P<blank>\s+|;.*)
    |(?P<name>{NAME})
    |(?P<number>[0-9][0-9A-Za-z.]*)
    |(?P<character>'.'|"."|".?)
    |(?P<mark>.)""",
    re.VERBOSE | re.DOTALL,
)
_INTEGER = re.compile(r"([0-9]+)(\.?)(?:B([0-9]+))?")
_OPERATORS: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.floordiv,
    "&": operator.and_,
    "!": operator.or_,
}
_HINTS = {
    "'": "; one character goes between the quotes, as in 'A', and more in a .TXT",
    "/": "; a comment begins with a semicolon",
}


class Token(NamedTuple):
    kind: str  # name, number, character or mark
    text: str
    spaced: bool  # a blank stands before it


def tokenize(text: str) -> deque[Token]:
    """The tokens before any comment. Names and numbers are put in upper case."""
    tokens: deque[Token] = deque()
    spaced = False
    for match in _TOKEN.finditer(text):
        kind, word = match.lastgroup or "", match[0]
        if kind != "blank":
            check_length(word)
            tokens.append(Token(kind, word.upper() if kind in ("name", "number") else word, spaced))
        spaced = kind == "blank"
    return tokens


def check_length(word: str) -> None:
    if len(word) > MAX_TOKEN_LENGTH:
        raise SourceError(f"a name or a number may have {MAX_TOKEN_LENGTH} characters")


def unexpected(token: Token) -> SourceError:
    return SourceError(f"unexpected {token.text!r}{_HINTS.get(token.text, '')}")


@lru_cache(maxsize=1024)
def constant(word: int) -> Value:
    return lambda: word


def signed(word: int) -> int:
    return word - (word & 0x8000) * 2


def digits_value(digits: str, radix: int) -> int:
    if int(max(digits)) >= radix:
        base = "octal" if radix == 8 else f"in radix {radix}"
        raise SourceError(f"{digits} is not {base}; a decimal number ends in a point: {digits}.")
    return int(digits, radix)


def character_code(character: str) -> int:
    if not character.isascii():
        raise SourceError(f"{character!r} is not an ASCII character")
    return ord(character)


class Context(NamedTuple):
    """How to read numbers and names at one place in a source."""

    radix: int
    refer: Callable[[str], Value]
    depth: int = 0  # of parentheses

    def whole_expression(self, tokens: deque[Token]) -> Value:
        value = self.expression(tokens)
        if tokens:
            raise unexpected(tokens[0])
        return value

    def expression(self, tokens: deque[Token], *, ends_at_blank: bool = False) -> Value:
        """Take one expression from the front of `tokens`."""
        steps = [("+", self._term(tokens))]
        while tokens and tokens[0].text in _OPERATORS and not (ends_at_blank and tokens[0].spaced):
            steps.append((tokens.popleft().text, self._term(tokens)))
        if len(steps) == 1:
            return steps[0][1]

        def evaluate() -> int:
            result = 0
            for sign, term in steps:
                try:
                    result = _OPERATORS[sign](result, term()) & WORD_MASK
                except ZeroDivisionError:
                    raise SourceError("division by zero") from None
            return result

        return evaluate

    def _term(self, tokens: deque[Token]) -> Value:
        negative = False
        while tokens and tokens[0].text in ("+", "-"):
            negative ^= tokens.popleft().text == "-"
        if not tokens:
            raise SourceError("a number or a name is missing at the end")
        token = tokens.popleft()
        if token.kind == "name":
            value = self.refer(token.text)
        elif token.kind == "number":
            value = constant(self._integer(token.text))
        elif token.kind == "character":
            value = constant(character_code(token.text[1:2] or "\r"))
        elif token.text == "(":
            value = self._parenthesised(tokens)
        else:
            raise unexpected(token)
        return (lambda: -value() & WORD_MASK) if negative else value

    def _parenthesised(self, tokens: deque[Token]) -> Value:
        if self.depth == MAX_PARENTHESES:
            raise SourceError(f"parentheses may be nested {MAX_PARENTHESES} deep")
        value = self._replace(depth=self.depth + 1).expression(tokens)
        if not tokens or tokens.popleft().text != ")":
            raise SourceError("a ( has no ) after its expression")
        return value

    def _integer(self, text: str) -> int:
        match = _INTEGER.fullmatch(text)
        if match is None:
            floating = re.fullmatch(r"[0-9]+(\.[0-9]*)?(E[0-9]*)?", text)
            hint = "; a floating-point number stands alone on its line" if floating else ""
            raise SourceError(f"{text} is not an integer{hint}")
        digits, point, bit = match.groups()
        value = digits_value(digits, 10 if point else self.radix)
        if bit is not None:
            if int(bit) > 15:
                raise SourceError(f"{text}: bits are numbered from 0 to 15")
            value <<= 15 - int(bit)
        if value > WORD_MASK:
            raise SourceError(f"{text} does not fit in 16 bits")
        return value
