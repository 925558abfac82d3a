"""The package's addresses, and its variables in a machine's memory.

The addresses are those of the thesis's memory map, so they serve for the 1972 tape as well.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from estimators.tapp.words import Words, as_words
from nova import Machine
from nova.programs import built_in_symbols

_ADDRESS_BITS = 0o77777


@cache
def address(name: str) -> int:
    """A symbol of the built-in package, such as R, CTHR, DATIN or BEGIN."""
    return built_in_symbols("package").values[name]


def variable(machine: Machine, name: str) -> int:
    """An integer of page zero: R, S, I, J, K0."""
    return machine.cpu.read(address(name), 1)[0]


def pointer(machine: Machine, name: str) -> int:
    """The address that a page-zero word holds: A, H, DATIN, .START and the like."""
    return variable(machine, name) & _ADDRESS_BITS


def sizes(machine: Machine) -> tuple[int, int]:
    """R and S. They are whatever was typed, and zero before that."""
    return variable(machine, "R"), variable(machine, "S")


def read_number(machine: Machine, name: str) -> int:
    """The word of CTHR or V."""
    high, low = machine.cpu.read(address(name), 2)
    return high << 16 | low


def read_matrix(machine: Machine, name: str, *shape: int) -> Words:
    """The words that a page-zero pointer leads to. A, P, Q, H, B and C know their shapes."""
    if not shape:
        r, s = sizes(machine)
        shape = {"A": (s, r), "P": (s, s), "Q": (s, s), "H": (s,), "B": (s,), "C": (s,)}[name]
    count = shape[0] * shape[1] if len(shape) == 2 else shape[0]
    halves = np.array(machine.cpu.read(pointer(machine, name), 2 * count), ">u2")
    return halves.view(">u4").astype(np.uint32).reshape(shape)


def write_matrix(machine: Machine, name: str, words: ArrayLike) -> None:
    machine.write_float_words(pointer(machine, name), as_words(words).ravel().tolist())
