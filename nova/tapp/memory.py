"""The package's addresses, and its variables in a machine's memory.

The addresses are those of the thesis's memory map, so they serve for the 1972 tape as well, and for
the square-root package, which keeps that map's pointers.
"""

from functools import cache
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from estimators.tapp.arithmetic import load, store
from estimators.tapp.supply import Arx, ArxSupply
from estimators.tapp.words import ONE, Words, as_words
from nova.errors import InputError
from nova.floats import decode
from nova.machine.machine import Machine
from nova.programs import Program, built_in_symbols, open_program
from nova.tapp import arx
from nova.tapp.algorithms import ALGORITHMS, TAPP, Algorithm, AnyTwin, FactorTwin

_ADDRESS_BITS = 0o77777


@cache
def address(name: str, algorithm: Algorithm = TAPP) -> int:
    """A symbol of a built-in package, such as R, CTHR, DATIN or BEGIN."""
    return built_in_symbols(algorithm.tape).values[name]


def check_package(program: Program) -> None:
    if not all(program.image.words.get(address(name)) for name in (".BEGIN", ".START")):
        raise InputError(
            f"{program.name}: not an identification package: it does not load the addresses "
            f"of BEGIN and START into {address('.BEGIN'):o} and {address('.START'):o}"
        )


def algorithm_in(machine: Machine) -> Algorithm:
    """Told by where Q points, which stays when someone changes a package's code."""
    for algorithm in ALGORITHMS.values():
        if algorithm.factor and pointer(machine, "Q") == address(algorithm.factor, algorithm):
            return algorithm
    return TAPP


def has_package(machine: Machine) -> bool:
    """Whether page zero leads to the BEGIN and START of one of the built-in packages."""
    return (variable(machine, ".BEGIN"), variable(machine, ".START")) in _entries()


@cache
def _entries() -> set[tuple[int, int]]:
    images = (open_program(algorithm.tape).image for algorithm in ALGORITHMS.values())
    return {(image.words[address(".BEGIN")], image.words[address(".START")]) for image in images}


def has_arx_supply(machine: Machine) -> bool:
    """Told by its hooks, which stay when someone changes its code."""
    return machine.cpu.read(address("INIT"), 4) == _arx_hooks()


@cache
def _arx_hooks() -> list[int]:
    words = open_program(arx.TAPE).image.words
    return [words[address("INIT") + hook] for hook in range(4)]


def arx_supply_in(machine: Machine) -> ArxSupply | None:
    """The twin of that supply, as it is set up now. None if it is not there, or would refuse."""
    if not has_arx_supply(machine):
        return None
    na, inputs, count, whitens = (
        machine.examine(arx.symbol(name)) for name in ("NA", "INPUTS", "SECTIONS", "WHITEN")
    )
    if inputs > arx.symbol("MAXINPUTS") or count > arx.symbol("MAXSECTIONS"):
        return None
    nb, nk = (tuple(machine.cpu.read(arx.symbol(name), inputs)) for name in ("NB", "NK"))
    words = machine.read_float_words(arx.symbol("COEFFICIENTS"), 2 * count)
    numbers = [decode(store(load(word))) for word in words]
    r, s = sizes(machine)
    if (spare := s - r * na - sum(nb)) not in (0, 1):
        return None
    sections = tuple(zip(numbers[::2], numbers[1::2], strict=True))
    return ArxSupply(Arx(r, na, nb, nk, bool(spare), sections), exact=True, whitens=bool(whitens))


def arx_record(machine: Machine, supply: ArxSupply) -> Words:
    """The variance and the sample that this supply has just read, and any 1 that it adds."""
    count = 1 + supply.arx.outputs + len(supply.arx.nb)
    variance, *sample = machine.read_float_words(arx.symbol("RECORD"), count)
    sample = [store(load(word)) for word in sample] + [ONE] * supply.arx.constant
    return as_words([variance if variance >> 16 else 0, *sample])


def variable(machine: Machine, name: str) -> int:
    """An integer of page zero: R, S, I, J, K0."""
    return machine.cpu.read(address(name), 1)[0]


def pointer(machine: Machine, name: str) -> int:
    """The address that a page-zero word holds: A, H, DATIN, .START and the like."""
    return variable(machine, name) & _ADDRESS_BITS


def sizes(machine: Machine) -> tuple[int, int]:
    """R and S. They are whatever was typed, and zero before that."""
    return variable(machine, "R"), variable(machine, "S")


def read_number(machine: Machine, name: str, algorithm: Algorithm = TAPP) -> int:
    """The word of CTHR, V or LAMBDA."""
    high, low = machine.cpu.read(address(name, algorithm), 2)
    return high << 16 | low


def read_matrix(machine: Machine, name: str, *shape: int) -> Words:
    """The words that a page-zero pointer leads to. A, P, Q, H, B and C know their shapes."""
    if not shape:
        r, s = sizes(machine)
        shape = {"A": (s, r), "P": (s, s), "Q": (s, s), "H": (s,), "B": (s,), "C": (s,)}[name]
    count = shape[0] * shape[1] if len(shape) == 2 else shape[0]
    halves = np.array(machine.cpu.read(pointer(machine, name), 2 * count), ">u2")
    return halves.view(">u4").astype(np.uint32).reshape(shape)


def factors(machine: Machine, twin: AnyTwin) -> tuple[Words, Words]:
    """Of a package that keeps one: the Nova's and the twin's, in the Nova's own 16-bit words."""
    state = cast(FactorTwin, twin).state.astype(np.uint32)
    return np.array(machine.cpu.read(pointer(machine, "Q"), len(state)), np.uint32), state


def resume(machine: Machine, twin: AnyTwin) -> None:
    """Give the twin of such a package the Nova's A and factor."""
    a = read_matrix(machine, "A", twin.s, twin.r)
    cast(FactorTwin, twin).resume(a, factors(machine, twin)[0])


def write_matrix(machine: Machine, name: str, words: ArrayLike) -> None:
    machine.write_float_words(pointer(machine, name), as_words(words).ravel().tolist())
