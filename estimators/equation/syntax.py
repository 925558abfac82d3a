"""The text of equations. It is only arithmetic: it is parsed here, and never run as Python."""

import math
import re
from dataclasses import dataclass
from difflib import get_close_matches
from typing import NamedTuple, NoReturn

from estimators.equation.algebra import OPERATIONS, ZERO, Expression, apply, named, number

MAX_LENGTH = 4000  # characters
MAX_DEPTH = 40  # of brackets, signs and powers within each other
MAX_LAG = 1000
TIME = "t"

_FUNCTIONS = {name: name for name in OPERATIONS if name.isalnum()} | {
    "ln": "log",
    "sgn": "sign",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
}
# What a word processor, or a page that was copied from, has in the place of plain signs.
_TYPOGRAPHY = str.maketrans("−–×·⋅′’", "--***''")
_TOKEN = re.compile(
    r"(?P<space>[^\S\n]+|#.*)|(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)"
    r"|(?P<quoted>\{[^{}\n]+\})|(?P<name>[^\W\d²³][^\W²³]*)|(?P<sign>\*\*|(?s:.))"
)
_SHOWN = 36  # characters on either side of a slip


class EquationError(ValueError):
    """A slip in the text. The message ends with its line, and a mark under the place."""

    def __init__(self, text: str, at: int, cause: str) -> None:
        before, after = text[:at].rpartition("\n")[2], text[at:].partition("\n")[0]
        line = f"line {text.count(chr(10), 0, at) + 1}, " if "\n" in text.strip() else ""
        shown = (before[-_SHOWN:] + after[:_SHOWN]).replace("\t", " ")
        mark = " " * len(before[-_SHOWN:]) + "^"
        place = f"the equation, {line}character {len(before) + 1}"
        super().__init__(f"{place}: {cause}\n  {shown}\n  {mark}")


class Equality(NamedTuple):
    left: Expression
    right: Expression
    at: int
    left_text: str
    is_initial: bool  # as in x(0) = 1


@dataclass(frozen=True)
class Parsed:
    text: str
    statements: list[Equality]
    places: dict[Expression, int]  # where each name first stands, in the order of the text
    quoted: set[str]  # the names in braces, which must be columns

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(node.name for node in self.places))

    def refuse(self, where: Expression | Equality, cause: str) -> NoReturn:
        at = where.at if isinstance(where, Equality) else self.places.get(where, 0)
        raise EquationError(self.text, at, cause)


def parse(text: str) -> Parsed:
    """
    >>> parse("y = 2 x")
    Traceback (most recent call last):
    estimators.equation.syntax.EquationError: the equation, character 7: a sign such as * is missing
      y = 2 x
            ^
    """
    if not isinstance(text, str):
        raise ValueError(f"an equation must be text, not {type(text).__name__}")
    if len(text) > MAX_LENGTH:
        raise ValueError(f"the equation has {len(text):,} characters; it may have {MAX_LENGTH:,}")
    if found := re.search(r"\bd(\w+) ?/ ?dt\b", text):
        raise EquationError(text, found.start(), f"write this derivative as {found[1]}'")
    return _EquationParser(text).statements()


class _Token(NamedTuple):
    kind: str
    text: str
    at: int


class _EquationParser:
    """By recursive descent. A method reads what it is named after."""

    def __init__(self, text: str) -> None:
        self._parsed, self._depth, self._next = Parsed(text, [], {}, set()), 0, 0
        self._tokens = [
            _Token(found.lastgroup or "", found[0].translate(_TYPOGRAPHY), found.start())
            for found in _TOKEN.finditer(text)
            if found.lastgroup != "space"
        ]
        self._tokens += [_Token("end", "", len(text.rstrip()))] * 4

    def statements(self) -> Parsed:
        while self._tokens[self._next].kind != "end" or not self._parsed.statements:
            if not self._take(";", "\n"):
                self._parsed.statements.append(self._statement())
        return self._parsed

    def _statement(self) -> Equality:
        first, ahead = self._tokens[self._next], [each.text for each in self._tokens[self._next :]]
        after = next(index for index in range(1, len(ahead)) if ahead[index] != "'")
        is_initial = first.kind in ("name", "quoted") and ahead[after : after + 3] == [*"(0)"]
        left = self._name(is_initial=True) if is_initial else self._sum()
        left_text = self._parsed.text[first.at : self._tokens[self._next].at].strip()
        self._close("=")
        right = self._sum()
        if self._tokens[self._next].kind != "end" and not self._take("\n"):
            self._close(";")
        return Equality(left, right, first.at, left_text, is_initial)

    def _sum(self, first: Expression | None = None) -> Expression:
        node = first or self._product()
        while sign := self._take("+", "-"):
            node = apply(sign, node, self._product())
        return node

    def _product(self) -> Expression:
        node = self._factor()
        while sign := self._take("*", "/"):
            node = apply(sign, node, self._factor())
        return node

    def _factor(self) -> Expression:
        while self._take("\n"):  # a line that ends with a sign goes on
            pass
        self._depth += 1
        if self._depth > MAX_DEPTH:
            self._refuse(f"brackets, signs and powers may be {MAX_DEPTH} deep")
        if sign := self._take("+", "-"):
            node = apply(sign, ZERO, self._factor())
        else:
            node = self._atom()
            if self._take("^", "**"):
                node = apply("^", node, self._factor())
        self._depth -= 1
        return node

    def _atom(self) -> Expression:
        token = self._tokens[self._next]
        if token.kind == "number":
            if math.isinf(float(token.text)):
                self._refuse("this number is too large")
            self._next += 1
            return number(float(token.text))
        if token.text in _FUNCTIONS and self._tokens[self._next + 1].text == "(":
            self._next += 2
            operation, operands = _FUNCTIONS[token.text], [self._sum()]
            if OPERATIONS[operation].nin == 2:
                self._close(",")
                operands.append(self._sum())
            self._close(")")
            return apply(operation, *operands)
        if token.kind in ("name", "quoted"):
            return self._name()
        if not self._take("("):
            self._refuse(self._stray() or "a number, a name or a bracket is missing")
        node = self._sum()
        self._close(")")
        return node

    def _name(self, *, is_initial: bool = False) -> Expression:
        token, order, lag, delay = self._tokens[self._next], 0, 0, ZERO
        name = self._parsed.text[token.at : token.at + len(token.text)]
        if token.kind == "quoted":
            self._parsed.quoted.add(name := " ".join(name[1:-1].split()))
        self._next += 1
        while mark := self._take("'", "″"):
            order += 1 if mark == "'" else 2
        if is_initial:
            self._next += 3
        elif self._tokens[self._next].text == "[" and name in _FUNCTIONS:
            self._refuse(f"a function takes round brackets: {name}(...)")
        elif self._take("["):
            lag = self._lag()
        elif self._take("("):
            delay = self._delay(token)
        node = named(name, order, lag, None if delay is ZERO else delay)
        self._parsed.places.setdefault(node, token.at)
        return node

    def _lag(self) -> int:
        lag = 0
        if self._take("k", "n", TIME) and self._take("]"):
            return 0
        if not self._take("0"):
            digits = self._tokens[self._next + 1].text
            if not (self._take("-") and digits.isascii() and digits.isdigit()):
                self._refuse("only past samples have an index, as in y = a*y[-1]")
            if (lag := int(digits)) > MAX_LAG:
                self._refuse(f"an equation may look back {MAX_LAG:,} samples")
            self._next += 1
        self._close("]")
        return lag

    def _delay(self, name: _Token) -> Expression:
        if not (self._take(TIME) and self._tokens[self._next].text in ("-", ")")):
            close = get_close_matches(name.text.lower(), _FUNCTIONS, n=1, cutoff=0.7)
            advice = f"for a product write {name.text}*(...), and for a dead time u(t - L)"
            advice = f"did you mean {close[0]}?" if close else advice
            raise EquationError(self._parsed.text, name.at, f"{name.text} is no function; {advice}")
        delay = self._sum(ZERO)
        self._close(")")
        is_single = delay.operation == "-" and delay.operands[0] is ZERO
        return delay.operands[1] if is_single else apply("-", ZERO, delay)

    def _take(self, *texts: str) -> str:
        if (text := self._tokens[self._next].text) not in texts:
            return ""
        self._next += 1
        return text

    def _close(self, sign: str) -> None:
        token = self._tokens[self._next]
        if self._take(sign):
            return
        if token.kind in ("number", "name", "quoted") or token.text == "(":
            self._refuse("a sign such as * is missing")
        surplus = {")": "this bracket was not opened", "=": "put ; between two equations"}
        cause = surplus.get(token.text) if sign == ";" or token.text + sign == ")=" else None
        self._refuse(cause or self._stray() or f"{sign} is missing")

    def _stray(self) -> str:
        token = self._tokens[self._next]
        causes = {
            "'": "only a name has a derivative",
            ",": "a number takes a decimal point, and equations are parted by ;",
            "{": "a column's name in braces must end with }",
            '"': "write a second derivative as '', and a column's name in braces: {T 1 (K)}",
        }
        if token.kind != "sign" or token.text in "+-*/^()=;\n":
            return ""
        return causes.get(token.text, f"{token.text!r} has no meaning here")

    def _refuse(self, cause: str) -> NoReturn:
        raise EquationError(self._parsed.text, self._tokens[self._next].at, cause)
