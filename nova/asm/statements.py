"""A statement that makes one word: an instruction with its operands, or an expression."""

from collections import deque
from typing import NamedTuple

from nova.asm import instructions as table
from nova.asm.diagnostics import SourceError
from nova.asm.expressions import Context, Token, Value, constant, signed, unexpected
from nova.asm.instructions import Field, Form, Instruction, Kind
from nova.asm.scope import Scope
from nova.tape.absolute import ADDRESS_MASK

_FLAGS = ("@", "#")
_DISPLACEMENTS = range(-0o200, 0o200)


class Statement(NamedTuple):
    value: Value
    kind: Kind = "data"


def parse_statement(all_tokens: deque[Token], context: Context, scope: Scope) -> Statement:
    flags = {token.text for token in all_tokens if token.text in _FLAGS}
    tokens = deque(token for token in all_tokens if token.text not in _FLAGS)
    while tokens and tokens[-1].text == ",":
        tokens.pop()
    if not tokens and not flags:
        raise SourceError("a value is missing")
    instruction = scope.instructions.get(tokens[0].text) if tokens else None
    if instruction and instruction.form is not Form.PLAIN and len(tokens) > 1:
        scope.rely_on(tokens.popleft().text, "an instruction")
        return Statement(_instruction(instruction, tokens, flags, context), instruction.kind)
    return _data(tokens, flags, context, scope)


def _data(tokens: deque[Token], flags: set[str], context: Context, scope: Scope) -> Statement:
    head = tokens[0] if tokens else Token("number", "0", False)
    value = context.expression(tokens) if tokens else constant(0)
    instruction = scope.instructions.get(head.text)
    definition = scope.defined.get(head.text)
    if tokens:
        if instruction:
            raise _usage(instruction)
        if head.kind == "name" and tokens[0].text != "," and not definition:
            hint = scope.suggest(head.text, scope.instructions)
            if tokens[0].text in scope.instructions or tokens[0].text.startswith(".TXT"):
                hint = "; a label ends in a colon"
            raise SourceError(f"{head.text} is not an instruction or a pseudo-op{hint}")
        if tokens[0].text == ",":
            raise SourceError("a line holds one word of data; put each on a line of its own")
        raise unexpected(tokens[0])
    bits = table.INDIRECT_DATA * ("@" in flags) | table.NO_LOAD * ("#" in flags)

    def evaluate() -> int:
        # By now a label further down may have taken the instruction's name.
        takes_operands = instruction and instruction.form is not Form.PLAIN
        if instruction and (flags or takes_operands) and head.text not in scope.defined:
            raise _usage(instruction)
        return value() | bits

    named = definition or instruction
    return Statement(evaluate, named.kind if named else "data")


def _instruction(
    instruction: Instruction, tokens: deque[Token], flags: set[str], context: Context
) -> Value:
    for flag, bit in zip(_FLAGS, (table.INDIRECT, table.NO_LOAD), strict=True):
        if flag in flags and instruction.form.flag != bit:
            raise SourceError(f"{instruction.name} cannot take {flag}")
    operands: dict[Field, Value] = {}
    for field in instruction.form.value:
        while tokens and tokens[0].text == ",":
            tokens.popleft()
        if tokens:
            if field == table.SKIP:
                _check_skip(instruction, tokens[0].text)
            # A blank may stand for a comma, so `LDA 0 -1,3` subtracts nothing from the 0.
            operands[field] = context.expression(tokens, ends_at_blank=field == table.ACCUMULATOR)
        elif field not in table.OPTIONAL:
            raise _usage(instruction)
    if tokens:
        raise _usage(instruction) if tokens[0].text == "," else unexpected(tokens[0])
    word = instruction.word | (instruction.form.flag if flags else 0)
    here = context.refer(".")
    return lambda: word | _encode({field: value() for field, value in operands.items()}, here())


def _check_skip(instruction: Instruction, name: str) -> None:
    """The two sets of skips share their codes but not their meanings."""
    own, other = table.SKIPS, table.FLOATING_SKIPS
    if instruction.kind == "floating":
        own, other = other, own
    if name in other:
        raise SourceError(f"{instruction.name} cannot take {name}; its skips are {', '.join(own)}")


def _encode(operands: dict[Field, int], here: int) -> int:
    address = operands.pop(table.ADDRESS, None)
    bits = 0
    for field, value in operands.items():
        if value > field.largest:
            raise SourceError(
                f"the {field.name} is {signed(value):o}; it may be 0 to {field.largest:o}"
            )
        bits |= value << field.shift
    if address is None:
        return bits
    if operands.get(table.INDEX):
        if signed(address) not in _DISPLACEMENTS:
            raise SourceError(f"the displacement is {signed(address):o}; it may be -200 to 177")
        return bits | address & 0o377
    if address < table.PAGE_SIZE:
        return bits | address
    if address > ADDRESS_MASK or address - here not in _DISPLACEMENTS:
        raise SourceError(
            f"address {address:o} is out of reach from {here:o}: it is neither on page zero nor "
            "within -200 to 177 words; go through a pointer, with @"
        )
    return bits | 1 << table.INDEX.shift | (address - here) & 0o377


def _usage(instruction: Instruction) -> SourceError:
    operands = "".join(
        f"[, {field.name}]" if field in table.OPTIONAL else f", {field.name}"
        for field in instruction.form.value
    )
    return SourceError(f"{instruction.name} takes {operands[2:] or 'no operands'}")
