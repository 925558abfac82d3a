"""The source line, the label and the meaning of each word in memory."""

from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from nova import Machine, builtin
from nova.asm import WordSource, assemble_files, disassemble
from nova.asm.instructions import PAGE_SIZE
from nova.console.workbench import resident
from nova.console.workbench.registers import at_floating_instruction, program_counter
from nova.console.workbench.resident import KnownProgram
from nova.errors import InputError
from nova.files import PathLike
from nova.programs import Program, is_source
from nova.tape import Symbols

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
    """A name or a source counts only where memory holds its program."""

    def __init__(self) -> None:
        self._own = deque[KnownProgram](maxlen=MAX_SOURCES)  # the latest first
        self._symbols: Symbols | None = None
        self._loaded: list[KnownProgram] = []  # those whose symbols the machine has been given
        self._names: dict[int, str] = {}  # all of the machine's
        self._unclaimed: dict[int, str] = {}  # those of no known program, as a snapshot's may be
        self.labelled: set[int] = set()  # by any of these

    def add(self, tape: PathLike, program: Program) -> None:
        """Take up a source that was loaded, or a tape with any source that lies beside it."""
        if Path(tape).parent == builtin.TAPES:
            return
        path, assembly = Path(tape) if is_source(tape) else Path(tape).with_suffix(".sr"), None
        if path.is_file():
            with suppress(InputError):  # one part of a program, perhaps; the disassembly must do
                assembly = assemble_files([path])
        if assembly and not assembly.image.words.items() <= program.image.words.items():
            assembly = None  # the tape was not made from this text
        self._own.appendleft(KnownProgram(program, lambda: assembly))
        self._symbols = None

    def owner(self, machine: Machine, address: int) -> KnownProgram | None:
        self._learn(machine.symbols)
        return resident.owner(self._loaded, machine, address)

    def other_program(self, machine: Machine) -> KnownProgram | None:
        """The user's own at PC, unless it is made to go with the package."""
        program = self.owner(machine, machine.pc) if self._own else None
        return program if program and program in self._own and not program.serves_package else None

    def labels(self, machine: Machine) -> Mapping[int, str]:
        """By address. It follows memory as that changes."""
        self._learn(machine.symbols)
        return _Labels(self, machine)

    def label_at(self, machine: Machine, address: int) -> str | None:
        if (program := self.owner(machine, address)) is None:
            return self._unclaimed.get(address)
        is_shared = address in _MAP and program.serves_package
        return program.names.get(address, self._names.get(address) if is_shared else None)

    def symbols(self, machine: Machine) -> Symbols:
        """The machine's, without those of programs that have gone from memory."""
        self._learn(machine.symbols)
        every, gone, kept = machine.symbols, set[str](), set[str]()
        for program in self._loaded:
            names = {name for name, _ in program.symbols.values.items() & every.values.items()}
            labels = names & program.symbols.labels
            owners = {name: self.owner(machine, every.values[name]) for name in labels}
            held = {name for name, each in owners.items() if each and name in each.symbols.labels}
            gone |= names
            kept |= held | (names - labels if 2 * len(held) >= len(labels) else set())
        values = {n: v for n, v in every.values.items() if n in kept or n not in gone}
        return Symbols(values, every.labels.intersection(values))

    def source_at(self, machine: Machine, address: int) -> WordSource | None:
        program = self.owner(machine, address)
        if program is None or (source := program.source_at(address)) is None:
            return None
        is_as_loaded = program.image.words[address] == machine.examine(address)
        return source if is_as_loaded or source.kind == "data" else None

    def word_at(self, machine: Machine, address: int) -> Word:
        word, source = machine.examine(address), self.source_at(machine, address)
        floating = (source is not None and source.kind == "floating") or (
            at_floating_instruction(machine) and address == program_counter(machine)
        )
        labels = self.labels(machine)
        statement = disassemble(word, address, labels, floating=floating)
        return Word(address, word, labels.get(address, ""), statement, source, floating)

    def is_data(self, machine: Machine, address: int) -> bool:
        """Whether the word is known to be no instruction."""
        if source := self.source_at(machine, address):
            return source.kind == "data"
        return address in _MAP and resident.holds_package(machine)

    def routine_via(self, machine: Machine, address: int) -> int | None:
        """Where the word leads, if it is a pointer to a labelled instruction."""
        source, target = self.source_at(machine, address), machine.examine(address) & 0o77777
        may_point = source.kind == "data" if source else address < PAGE_SIZE <= target
        is_routine = target in self.labels(machine) and not self.is_data(machine, target)
        return target if may_point and is_routine and machine.examine(target) else None

    def name_of(self, machine: Machine, address: int) -> str:
        """Such as "02702 (BEGIN+2)"."""
        labels, program = self.labels(machine), self.owner(machine, address)
        # The labels of page zero name single words, so nothing is counted from them.
        for offset in range(min(_NEAR, max(address - PAGE_SIZE, 0) + 1)):
            label = labels.get(address - offset)
            if label and program in (None, self.owner(machine, address - offset)):
                return f"{address:05o} ({label}{f'+{offset:o}' if offset else ''})"
        return f"{address:05o}"

    def _learn(self, symbols: Symbols) -> None:
        if symbols is self._symbols:
            return
        self._symbols, self._names = symbols, symbols.names()
        known = [*self._own, *resident.built_in()]
        self._loaded = [each for each in known if each.symbols.labels <= symbols.values.keys()]
        claimed = {pair for each in known for pair in each.names.items()}
        self._unclaimed = dict(self._names.items() - claimed)
        self.labelled = set(self._names).union(*(each.names for each in self._loaded))


class _Labels(Mapping[int, str]):
    def __init__(self, sources: Sources, machine: Machine) -> None:
        self._sources, self._machine = sources, machine

    def __getitem__(self, address: int) -> str:
        sources = self._sources
        if address in sources.labelled and (label := sources.label_at(self._machine, address)):
            return label
        raise KeyError(address)

    def __iter__(self) -> Iterator[int]:
        return (address for address in sorted(self._sources.labelled) if address in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __bool__(self) -> bool:
        return bool(self._sources.labelled)  # counting them all would be slow
