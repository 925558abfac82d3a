"""The source line, the label and the meaning of each word in memory."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

from nova import Machine, builtin
from nova.asm import Assembly, WordSource, assemble_files, disassemble
from nova.asm.instructions import PAGE_SIZE
from nova.console.workbench.registers import at_floating_instruction, program_counter
from nova.errors import InputError
from nova.files import PathLike
from nova.programs import built_in_symbols, is_source, open_program
from nova.tape import Symbols
from nova.tapp.memory import has_package

MAX_SOURCES = 32
_NEAR = 0o100  # words from a label
_MAP = range(0o300, 0o400)  # the package's variables and pointers


class Word(NamedTuple):
    address: int
    word: int
    label: str
    statement: str
    source: WordSource | None
    floating: bool


class Sources:
    """A source counts only where memory holds its words, so there is nothing to rewind."""

    def __init__(self) -> None:
        self._own: dict[Path, Assembly] = {}  # the latest last
        self._symbols = Symbols()
        self._names: dict[int, str] = {}
        self._built_in: list[str] = []

    def add(self, tape: PathLike) -> None:
        """Take up a source that was loaded, or the one that lies beside a tape."""
        path = Path(tape) if is_source(tape) else Path(tape).with_suffix(".sr")
        self._own.pop(path, None)
        if path.is_file():
            try:
                self._own[path] = assemble_files([path])
            except InputError:
                return  # one part of a program, perhaps; the disassembly must do
            self._own = dict(list(self._own.items())[-MAX_SOURCES:])

    def source_at(self, machine: Machine, address: int) -> WordSource | None:
        self._learn(machine.symbols)
        assemblies = [
            *reversed(self._own.values()),
            *(_assembly(name) for name in self._built_in if address in _words(name)),
        ]
        word, variable = machine.examine(address), None
        for assembly in assemblies:
            if source := assembly.source_at(address):
                if assembly.image.words[address] == word:
                    return source
                if source.kind == "data":
                    variable = variable or source
        return variable

    def word_at(self, machine: Machine, address: int) -> Word:
        word, source = machine.examine(address), self.source_at(machine, address)
        floating = (source is not None and source.kind == "floating") or (
            at_floating_instruction(machine) and address == program_counter(machine)
        )
        statement = disassemble(word, address, self._names, floating=floating)
        return Word(address, word, self._names.get(address, ""), statement, source, floating)

    def is_data(self, machine: Machine, address: int) -> bool:
        """Whether the word is known to be no instruction."""
        source = self.source_at(machine, address)
        return source.kind == "data" if source else address in _MAP and has_package(machine)

    def routine_via(self, machine: Machine, address: int) -> int | None:
        """Where the word leads, if it is a pointer to a labelled instruction."""
        source, target = self.source_at(machine, address), machine.examine(address) & 0o77777
        may_point = source.kind == "data" if source else address < PAGE_SIZE <= target
        is_routine = target in self._names and not self.is_data(machine, target)
        return target if may_point and is_routine and machine.examine(target) else None

    def name_of(self, machine: Machine, address: int) -> str:
        """Such as "02702 (BEGIN+2)"."""
        self._learn(machine.symbols)
        # The labels of page zero name single words, so nothing is counted from them.
        for offset in range(min(_NEAR, max(address - PAGE_SIZE, 0) + 1)):
            if label := self._names.get(address - offset):
                return f"{address:05o} ({label}{f'+{offset:o}' if offset else ''})"
        return f"{address:05o}"

    def _learn(self, symbols: Symbols) -> None:
        if symbols is not self._symbols:
            self._symbols, self._names = symbols, symbols.names()
            # The best match first: variants of a program share most of their labels and words.
            shares = {name: _share_known(symbols, name) for name in builtin.sources()}
            known = [name for name, share in shares.items() if share > 0.5]
            self._built_in = sorted(known, key=lambda name: -shares[name])


def _share_known(symbols: Symbols, name: str) -> float:
    """The share of a built-in tape's labels that are in force."""
    own = built_in_symbols(name)
    agreed = sum(symbols.values.get(label) == own.values[label] for label in own.labels)
    return agreed / max(len(own.labels), 1)


@cache
def _words(name: str) -> frozenset[int]:
    return frozenset(open_program(name).image.words)


@cache
def _assembly(name: str) -> Assembly:
    return assemble_files(builtin.sources()[name])
