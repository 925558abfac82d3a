"""Which program a word of memory belongs to. It goes by memory alone, so nothing needs rewinding.

A machine keeps every symbol that it has been given, although a later tape may cover the program.
"""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache, cached_property, partial

from nova import Machine, builtin
from nova.asm import Assembly, WordSource, assemble_files
from nova.programs import Program, open_program
from nova.tapp import memory
from nova.tapp.algorithms import ALGORITHMS

_NEIGHBOURS = 8  # on either side: enough to outvote a patch, or a word that agrees by chance


class KnownProgram:
    """`assemble` gives its source, if that is known. It is slow, so it is called late."""

    def __init__(self, program: Program, assemble: Callable[[], Assembly | None]) -> None:
        self.image, self.symbols = program.image, program.symbols
        self.names = program.symbols.names()
        self._assemble = cache(assemble)

    def source_at(self, address: int) -> WordSource | None:
        assembly = self._assemble()
        return assembly.source_at(address) if assembly else None

    @cached_property
    def serves_package(self) -> bool:
        """Whether it is a package, a data supply or an interpreter, by the pointers it sets."""
        words, hooks = self.image.words, range(memory.address("INIT"), memory.address("DTOUT") + 1)
        return memory.address(".BEGIN") in words or (
            self.image.start is None and any(at in words for at in (4, *hooks))
        )

    @cached_property
    def _constants(self) -> list[int]:
        """Where its words should stay as they were loaded: its code."""
        words = self.image.words

        def is_constant(at: int) -> bool:
            source = self.source_at(at)
            return bool(words[at]) and (not source or source.kind != "data")

        return sorted(filter(is_constant, words)) or sorted(words)

    def agreement(self, machine: Machine, address: int) -> float:
        """The share of its nearest constant words that memory holds."""
        at = bisect_left(self._constants, address)
        around = self._constants[max(at - 2 * _NEIGHBOURS, 0) : at + 2 * _NEIGHBOURS]
        near = sorted(around, key=lambda each: abs(each - address))[: 2 * _NEIGHBOURS]
        held = sum(machine.examine(each) == self.image.words[each] for each in near)
        return held / max(len(near), 1)


def owner(programs: list[KnownProgram], machine: Machine, address: int) -> KnownProgram | None:
    """Of those that memory holds around the address, one that has its word; then the best."""
    word, best, found = machine.examine(address), (False, 0.0), None
    for program in programs:
        if address in program.image.words or address in program.names:
            share = program.agreement(machine, address)
            if share >= 0.5 and (fit := (program.image.words.get(address) == word, share)) > best:
                best, found = fit, program
    return found


@cache
def built_in() -> list[KnownProgram]:
    return [
        KnownProgram(open_program(name), partial(assemble_files, files))
        for name, files in builtin.sources().items()
    ]


def holds_package(machine: Machine) -> bool:
    """BASIC, for one, spares the pointers to BEGIN and START, but not those to the routines."""
    pointers = range(memory.address("MXADD"), memory.address("WRITE") + 1)
    return memory.has_package(machine) and any(
        2 * sum(machine.examine(at) == words.get(at) for at in pointers) > len(pointers)
        for words in _packages()
    )


@cache
def _packages() -> list[dict[int, int]]:
    return [open_program(algorithm.tape).image.words for algorithm in ALGORITHMS.values()]
