"""The names of one assembly: the built-in ones, and those that the source defines."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from nova.asm import instructions as table
from nova.asm.diagnostics import SourceError
from nova.asm.expressions import Value
from nova.asm.instructions import Instruction, Kind
from nova.asm.source import Line
from nova.tape import Symbols
from nova.text import suggestion

MAX_CHAIN = 30
SIGNIFICANT = 5  # Data General's assemblers looked at no more of a name than this
_SUGGESTION_WORK = 2_000_000  # pairs of characters compared, in one assembly


@dataclass(slots=True)
class Definition:
    """A label, or one `=`. Its value is worked out when first needed, so it may look ahead."""

    line: Line
    compute: Value
    is_label: bool = False
    kind: Kind = "data"
    value: int | None = None


class Scope:
    """Built-in names that are not `reserved` give way to a source's own, as it may be older."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self.instructions = dict(table.INSTRUCTIONS)
        self.constants = dict(table.CONSTANTS)
        self.reserved = {*table.BASIC, *table.SKIPS, *table.BASIC_DEVICES}
        self.defined: dict[str, Definition] = {}
        self._by_stem: dict[str, set[str]] = {}
        self._relied_on: dict[str, str] = {}
        self._depth = 0
        self._suggestion_work = 0
        self._warn = warn

    def expunge(self) -> None:
        for names in (self.instructions, self.constants, self.defined, self._by_stem):
            names.clear()
        self.reserved.clear()

    def suggest(self, name: str, choices: Collection[str]) -> str:
        """A hint for a misspelt name, until hints have taken too long."""
        if self._suggestion_work <= _SUGGESTION_WORK:
            self._suggestion_work += len(name) * sum(map(len, choices))
        return suggestion(name, choices) if self._suggestion_work <= _SUGGESTION_WORK else ""

    def rely_on(self, name: str, meaning: str) -> None:
        """Note a reading of `name` that a later definition would contradict."""
        self._relied_on[name] = meaning

    def define(self, name: str, definition: Definition) -> None:
        if name in self.reserved:
            # Period sources often repeat a built-in value, such as TTI=10.
            if definition.is_label or self.resolve(definition) != self._value(name):
                what = "an instruction" if name in self.instructions else "a skip or a device"
                raise SourceError(f"{name} is the name of {what}; choose another")
            return
        earlier = self.defined.get(name)
        if earlier and (earlier.is_label or definition.is_label):
            place = f"{earlier.line.file}, line {earlier.line.number}"
            raise SourceError(f"{name} is already defined, at {place}")
        hidden = self.instructions.pop(name, None)
        self.defined[name] = definition
        self._by_stem.setdefault(name[:SIGNIFICANT], set()).add(name)
        if meaning := self._relied_on.pop(name, None):
            raise SourceError(f"{name} is defined too late: above, it was taken as {meaning}")
        if hidden and definition.is_label:
            self._warn(f"the label {name} hides the instruction of that name")

    def define_instruction(self, instruction: Instruction) -> None:
        for variant in instruction.variants():
            known = self.instructions.get(variant.name)
            if known and (known.word, known.form) == (variant.word, variant.form):
                continue
            if variant.name in self.reserved or variant.name in self.defined:
                raise SourceError(f"{variant.name} is already defined")
            self.instructions[variant.name] = variant

    def refer(self, name: str) -> Value:
        """The value that `name` has here or, if it has none yet, at the end of the source."""
        if definition := self.defined.get(name):
            return lambda: self.resolve(definition)
        return lambda: self._value(name)

    def resolve(self, definition: Definition) -> int:
        if definition.value is None:
            if self._depth > MAX_CHAIN:
                raise SourceError(
                    f"a name is defined by itself, or through more than {MAX_CHAIN} later ones"
                )
            self._depth += 1
            try:
                definition.value = definition.compute()
            finally:
                self._depth -= 1
        return definition.value

    def symbols(self) -> Symbols:
        return Symbols(
            {name: self.resolve(definition) for name, definition in self.defined.items()},
            frozenset(name for name, definition in self.defined.items() if definition.is_label),
        )

    def _value(self, name: str) -> int:
        if name in self.defined:
            return self.resolve(self.defined[name])
        if name in self.constants or name in self.instructions:
            self.rely_on(name, "the built-in name")
            return self.constants[name] if name in self.constants else self.instructions[name].word
        alike = self._by_stem.get(name[:SIGNIFICANT], set())
        if len(alike) == 1:
            [other] = alike
            if SIGNIFICANT in (len(name), len(other)):
                self.rely_on(name, other)
                self._warn(f"{name} is taken as {other}, which has the same first five characters")
                return self.resolve(self.defined[other])
        hint = self.suggest(name, self.defined) or self.suggest(name, self.constants)
        raise SourceError(f"{name} is not defined{hint}")
