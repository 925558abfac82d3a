"""Addresses and words as users type them, in commands and in the debugger."""

from collections.abc import Mapping

from nova.asm.diagnostics import SourceError
from nova.asm.expressions import Context, Value, constant, tokenize
from nova.errors import InputError
from nova.tape.absolute import ADDRESS_MASK
from nova.text import suggestion


def parse_word(text: str, symbols: Mapping[str, int]) -> int:
    """The value of an expression. Names are in upper case in `symbols`, and so may `.` be there.

    >>> parse_word("-1", {}), parse_word("begin+10.", {"BEGIN": 100})
    (65535, 110)
    """
    return _evaluate(text, symbols, "word")


def parse_address(text: str, symbols: Mapping[str, int]) -> int:
    """As `parse_word`, for a value from 0 to 77777."""
    address = _evaluate(text, symbols, "address")
    if address > ADDRESS_MASK:
        raise InputError(f"bad address {text[:60]!r}: {address:o} is beyond the last one, 77777")
    return address


def _evaluate(text: str, symbols: Mapping[str, int], what: str) -> int:
    def refer(name: str) -> Value:
        if name not in symbols:
            hint = suggestion(name, symbols) if symbols else "; no symbols are loaded"
            raise SourceError(f"{name} is not a known symbol{hint}")
        return constant(symbols[name])

    try:
        return Context(8, refer).whole_expression(tokenize(text))()
    except SourceError as mistake:
        raise InputError(f"bad {what} {text[:60]!r}: {mistake}") from None
