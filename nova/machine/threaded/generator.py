"""Writes the C of the threaded loop: the handlers and their tables, in the frame `loop.c.in`."""

from collections.abc import Hashable, Iterable
from pathlib import Path
from string import Template
from typing import TypeVar

from nova.machine.threaded.semantics import Decoding, decodings, multiply_steps, pair_of_moves
from nova.machine.timing import Timing

T = TypeVar("T", bound=Hashable)


def c_source() -> str:
    words, steps = decodings(), dict(multiply_steps())
    moves = _numbered(word.handler for word in words if word.is_move)
    pairs = [pair_of_moves(first, second) for first in moves for second in moves]
    handlers = _numbered([*moves, *pairs, *(word.handler for word in words), *steps.values()])
    # A word's handler and operand aside, there are few kinds of word.
    kind_of = [word._replace(handler="", operand=0) for word in words]
    kinds = _numbered(kind_of)
    frame = Template(Path(__file__).with_name("loop.c.in").read_text(encoding="utf-8"))
    return frame.substitute(
        timing=", ".join(Timing._fields),
        timing_format="i" * len(Timing._fields),
        timing_addresses=", ".join(f"&{name}" for name in Timing._fields),
        handlers="\n".join(f"h{number}: {{ {text}; }}" for text, number in handlers.items()),
        labels=_array(f"&&h{number}" for number in handlers.values()),
        handler_of=_array(handlers[word.handler] for word in words),
        operand_of=_array(word.operand for word in words),
        kind_of=_array(kinds[kind] for kind in kind_of),
        move_count=len(moves),
        kind_count=len(kinds),
        kinds=_array(map(_kind, kinds)),
        multiply_steps=_array(
            _array([a << 32 | b << 16 | c, handlers[text]]) for (a, b, c), text in steps.items()
        ),
    )


def _kind(word: Decoding) -> str:
    flags = int(word.relative), int(word.keeps_carry)
    return _array([word.time, word.skip_time, *flags, *word.skip_range])


def _numbered(items: Iterable[T]) -> dict[T, int]:
    return {item: number for number, item in enumerate(dict.fromkeys(items))}


def _array(items: Iterable[object]) -> str:
    return "{" + ", ".join(map(str, items)) + "}"
