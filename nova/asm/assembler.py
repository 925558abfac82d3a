"""The assembler.

It reads the source once, which gives every label its address and every word a `Value`; then it
calls those values. So only what decides the layout (.LOC, .BLK, .IFE...) cannot look ahead.
"""

import gc
import re
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import islice

from nova.asm.assembly import Assembly, ListedLine
from nova.asm.diagnostics import AssemblyError, Diagnostic, SourceError
from nova.asm.expressions import (
    NAME,
    Context,
    Token,
    Value,
    check_length,
    constant,
    signed,
    tokenize,
)
from nova.asm.instructions import Form, Instruction, Kind
from nova.asm.literals import PARITIES, Packing, text_words, two_word_number
from nova.asm.scope import SIGNIFICANT, Definition, Scope
from nova.asm.source import Line, read_source, split_lines
from nova.asm.statements import Statement, parse_statement
from nova.errors import InputError
from nova.files import PathLike
from nova.tape.absolute import ADDRESS_MASK, DO_NOT_START, image_of

MAX_ERRORS = 200
MAX_NESTING = 100
MAX_LINE_LENGTH = 1000
MAX_TEXT_LINES = 50
MAX_WORDS = 2**17  # the largest memory, four times over
MAX_TOKENS = 400_000  # twelve for each word of the largest memory
MAX_NAMES = 50_000

_LABEL = re.compile(rf"\s*({NAME})\s*:")
_EQUATE = re.compile(rf"\s*({NAME})\s*=(.*)", re.DOTALL)
_FIRST_NAME = re.compile(rf"\s*({NAME})[\s,]*(.*)", re.DOTALL)

_CONDITIONS: dict[str, Callable[[int], bool]] = {
    ".IFE": lambda value: value == 0,
    ".IFN": lambda value: value != 0,
    ".IFG": lambda value: signed(value) > 0,
    ".IFL": lambda value: signed(value) < 0,
}
_FORMS = {
    ".DALC": Form.ARITHMETIC,
    ".DIAC": Form.AC,
    ".DIO": Form.IO,
    ".DIOA": Form.IO_AC,
    ".DMR": Form.MEMORY,
    ".DMRA": Form.MEMORY_AC,
}
_WITHOUT_EFFECT = (".EOT", ".ENT", ".TITL", ".EJEC", ".NOLO", ".NOCO", ".NOMA", ".RDXO")
_UNSUPPORTED = {
    **dict.fromkeys(
        (".NREL", ".ZREL", ".EXTN", ".EXTD"),
        "is for relocatable programs; this assembler makes absolute ones, placed by .LOC",
    ),
    **dict.fromkeys((".MACR", ".DO"), "belongs to the macro assembler; this one has no macros"),
}


def assemble(text: str, name: str = "source") -> Assembly:
    r"""Assemble a source. AssemblyError lists all that is wrong with it.

    >>> oct(assemble(".LOC 400\nLOOP: JMP LOOP\n.END LOOP").image.words[0o400])
    '0o400'
    """
    return _run(split_lines([(name, text)]))


def assemble_files(paths: Iterable[PathLike]) -> Assembly:
    """Assemble several sources as one, in order."""
    files = split_lines(map(read_source, paths))
    if not files:
        raise InputError("there is no source to assemble")
    return _run(files)


def _run(files: Sequence[Sequence[Line]]) -> Assembly:
    # Every `Value` lives to the end, and searching them for garbage would triple the time.
    collecting = gc.isenabled()
    gc.disable()
    try:
        return _Assembler().run(files)
    finally:
        if collecting:
            gc.enable()


class _Assembler:
    def __init__(self) -> None:
        self.scope = Scope(self._warn)
        self.location = 0
        self.radix = 8
        self.packing = Packing()
        self.conditions: list[tuple[int, bool]] = []  # the row that opened it; is it assembled?
        self.unread: deque[Line] = deque()
        self.listed: list[ListedLine] = []
        self.row = 0  # the index in `listed` of the line being worked on
        self.postponed: list[tuple[int, Callable[[], None]]] = []
        self.errors: dict[tuple[int, str], None] = {}
        self.warnings: dict[tuple[int, str], None] = {}
        self.words: dict[int, int] = {}
        self.owners: dict[int, Line] = {}
        self.word_count = self.token_count = 0
        self.overlapping = False
        self.start: int | None = None
        self.pseudo_ops: dict[str, Callable[[str], None]] = {
            ".LOC": self._locate,
            ".BLK": self._reserve,
            ".RDX": self._set_radix,
            ".TXTM": partial(self._set_packing, "left_first"),
            ".TXTN": partial(self._set_packing, "unterminated"),
            ".DUSR": self._equate,
            ".XPNG": self._expunge,
            ".END": self._end,
            ".ENDC": self._close_condition,
            **{name: partial(self._open_condition, name) for name in _CONDITIONS},
            **{name: partial(self._text, name) for name in PARITIES},
            **{name: partial(self._define_instruction, form) for name, form in _FORMS.items()},
            **dict.fromkeys(_WITHOUT_EFFECT, lambda _operand: None),
        }

    def run(self, files: Sequence[Sequence[Line]]) -> Assembly:
        for lines in files:
            self.unread = deque(lines)
            while self.unread:
                self.listed.append(ListedLine(self.unread.popleft()))
                self._attempt(len(self.listed) - 1, self._read_line)
        for row, _ in self.conditions:
            self.errors[row, "this conditional has no .ENDC"] = None
        for row, work in self.postponed:
            self._attempt(row, work)
        if self.errors:
            raise AssemblyError(self._diagnostics(self.errors))
        image = image_of(self.words, DO_NOT_START if self.start is None else self.start)
        return Assembly(image, self.scope.symbols(), self._diagnostics(self.warnings), self.listed)

    # Errors and warnings

    def _attempt(self, row: int, work: Callable[[], None]) -> None:
        self.row = row
        try:
            work()
        except SourceError as mistake:
            self.errors[row, str(mistake)] = None
            if len(self.errors) >= MAX_ERRORS:
                raise AssemblyError(self._diagnostics(self.errors), complete=False) from None

    def _give_up(self, message: str) -> AssemblyError:
        self.errors[self.row, message] = None
        return AssemblyError(self._diagnostics(self.errors), complete=False)

    def _check_size(self, tokens: int) -> None:
        self.token_count += tokens
        if self.token_count > MAX_TOKENS:
            raise self._give_up(f"too large: the sources may have {MAX_TOKENS:,} tokens")
        if len(self.scope.defined) + len(self.scope.instructions) > MAX_NAMES:
            raise self._give_up(f"too large: the sources may have {MAX_NAMES:,} names")

    def _warn(self, message: str) -> None:
        if len(self.warnings) < MAX_ERRORS:
            self.warnings[self.row, message] = None

    def _diagnostics(self, found: Iterable[tuple[int, str]]) -> tuple[Diagnostic, ...]:
        return tuple(Diagnostic(*self.listed[row].line, message) for row, message in sorted(found))

    # Lines

    @property
    def _current(self) -> ListedLine:
        return self.listed[self.row]

    @property
    def _skipping(self) -> bool:
        return bool(self.conditions) and not self.conditions[-1][1]

    def _read_line(self) -> None:
        text = self._current.line.text
        if len(text) > MAX_LINE_LENGTH:
            raise SourceError(f"a line may have {MAX_LINE_LENGTH} characters")
        while label := _LABEL.match(text):
            text = text[label.end() :]
            if not self._skipping:
                self._attempt(self.row, partial(self._label, label[1].upper()))
        first = _FIRST_NAME.match(text)
        name, operand = (first[1].upper(), first[2]) if first else ("", "")
        if name not in self.scope.defined:
            name = name[:SIGNIFICANT]
        if self._skipping and name not in (*_CONDITIONS, ".ENDC"):
            return
        if _EQUATE.match(text) and not self._skipping:
            self._equate(text)
        elif name in self.pseudo_ops:
            self.pseudo_ops[name](operand)
        elif name in _UNSUPPORTED and name not in self.scope.defined:
            raise SourceError(f"{name} {_UNSUPPORTED[name]}")
        elif _code(text):
            self._statement(text)

    def _statement(self, text: str) -> None:
        code = _code(text).upper()
        try:
            # `.5` is a name in a source that defines it so.
            number = None if code in self.scope.defined else two_word_number(code, self.radix)
            if number:
                self.scope.rely_on(code, "a floating-point number")
                self._emit([constant(word) for word in number])
            else:
                statement = self._parse(text)
                self._emit([statement.value], statement.kind)
        except SourceError:
            self.location += 1  # so that the addresses in later messages are right
            raise

    def _context(self, radix: int | None = None) -> Context:
        here = constant(self.location)
        return Context(
            radix or self.radix, lambda name: here if name == "." else self.scope.refer(name)
        )

    def _tokens(self, text: str) -> deque[Token]:
        tokens = tokenize(text)
        self._check_size(len(tokens))
        return tokens

    def _parse(self, text: str) -> Statement:
        return parse_statement(self._tokens(text), self._context(), self.scope)

    def _value_now(self, text: str, radix: int | None = None) -> int:
        value = self._context(radix).whole_expression(self._tokens(text))
        try:
            self._current.value = value()
        except SourceError as mistake:
            raise SourceError(f"{mistake} (only what is defined above can be used here)") from None
        return self._current.value

    def _emit(self, values: Sequence[Value], kind: Kind = "data") -> None:
        listed = self._current
        listed.address, listed.kind = self.location, kind
        addresses = self._advance(len(values))
        self.word_count += len(values)
        if self.word_count > MAX_WORDS:
            raise self._give_up(f"too large: the sources may assemble {MAX_WORDS:,} words")

        def store() -> None:
            listed.words = [value() for value in values]
            for address, word in zip(addresses, listed.words, strict=True):
                self._check_overlap(address, word)
                self.words[address], self.owners[address] = word, listed.line

        self.postponed.append((self.row, store))

    def _advance(self, count: int) -> range:
        addresses = range(self.location, self.location + count)
        if addresses.stop > ADDRESS_MASK + 1:
            self.location = 0  # one error, and not one for every line that follows
            raise SourceError(
                f"{count:o} words from {addresses.start:o} run past the end of memory"
            )
        self.location = addresses.stop
        return addresses

    def _check_overlap(self, address: int, word: int) -> None:
        """Period sources patch themselves so; one warning does for a run of words."""
        if address not in self.words:
            self.overlapping = False
        elif self.words[address] != word and not self.overlapping:
            self.overlapping = True
            owner = self.owners[address]
            self._warn(
                f"this replaces the word at {address:o}, of {owner.file}, line {owner.number}"
            )

    # Names

    def _check_name(self, name: str) -> None:
        self._check_size(1)
        check_length(name)
        if name == "." or name in self.pseudo_ops:
            hint = "; set the location with .LOC" if name == "." else ""
            raise SourceError(f"{name} cannot be defined{hint}")

    def _label(self, name: str) -> None:
        self._check_name(name)
        self._current.address = self.location
        self.scope.define(name, Definition(self._current.line, constant(self.location), True))

    def _split_equate(self, text: str) -> tuple[str, str]:
        equate = _EQUATE.match(text)
        if equate is None:
            raise SourceError("expected NAME = value")
        self._check_name(equate[1].upper())
        return equate[1].upper(), equate[2]

    def _equate(self, text: str) -> None:
        name, operand = self._split_equate(text)
        listed = self._current
        definition = Definition(listed.line, constant(0))

        def parse() -> None:
            definition.compute, definition.kind = self._parse(operand)

        def settle() -> None:
            try:
                listed.value = self.scope.resolve(definition)
            except SourceError:
                definition.value = 0  # or each use of the name would repeat the error
                raise

        self._attempt(self.row, parse)
        self.postponed.append((self.row, settle))
        self.scope.define(name, definition)

    def _define_instruction(self, form: Form, text: str) -> None:
        name, operand = self._split_equate(text)
        self._current.value = self._parse(operand).value()
        self.scope.define_instruction(Instruction(name, self._current.value, form))

    def _expunge(self, _operand: str) -> None:
        if self.word_count:
            raise SourceError(".XPNG must come before the first word of the program")
        self.scope.expunge()

    # The other pseudo-ops

    def _locate(self, operand: str) -> None:
        address = self._value_now(operand)
        if address > ADDRESS_MASK:
            raise SourceError(f"{address:o} is beyond the last address, 77777")
        self.location = address

    def _reserve(self, operand: str) -> None:
        self._current.address = self._advance(self._value_now(operand)).start

    def _set_radix(self, operand: str) -> None:
        radix = self._value_now(operand, 10)
        if not 2 <= radix <= 10:
            raise SourceError(f"the radix is {radix}; it may be 2 to 10")
        self.radix = radix

    def _set_packing(self, setting: str, operand: str) -> None:
        self.packing = self.packing._replace(**{setting: self._value_now(operand) != 0})

    def _text(self, pseudo_op: str, operand: str) -> None:
        if not operand:
            raise SourceError(
                f"{pseudo_op} takes a text between two like characters, such as /TEXT/"
            )
        delimiter, text = operand[0], operand[1:]
        following = islice(self.unread, MAX_TEXT_LINES - 1)
        continued = 0
        while delimiter not in text:
            line = next(following, None)
            if line is None or len(line.text) > MAX_LINE_LENGTH:
                raise SourceError(f"this text has no closing {delimiter}")
            text += line.text
            continued += 1
        string, _, rest = text.partition(delimiter)
        if _code(rest):
            cause = f"has no closing {delimiter}" if continued else f"ends before {_code(rest)!r}"
            raise SourceError(f"this text {cause}")
        self._check_size(len(string))
        self.listed += [ListedLine(self.unread.popleft()) for _ in range(continued)]
        self._emit(text_words(string, pseudo_op, self.packing, self._context(), self._warn))

    def _open_condition(self, pseudo_op: str, operand: str) -> None:
        if len(self.conditions) == MAX_NESTING:
            raise self._give_up(f"conditionals may be nested {MAX_NESTING} deep")
        skipping = self._skipping
        self.conditions.append((self.row, False))
        if not skipping:
            self.conditions[-1] = (self.row, _CONDITIONS[pseudo_op](self._value_now(operand)))

    def _close_condition(self, _operand: str) -> None:
        if not self.conditions:
            raise SourceError(".ENDC has no conditional to end")
        self.conditions.pop()

    def _end(self, operand: str) -> None:
        if ignored := next((line for line in self.unread if _code(line.text)), None):
            self._warn(f"what follows .END, from line {ignored.number} on, is not assembled")
        self.unread.clear()
        if not _code(operand):
            return
        value = self._parse(operand).value

        def set_start() -> None:
            start = self._current.value = value()
            if self.start not in (None, start):
                raise SourceError(f"an earlier .END gave another start address, {self.start:o}")
            self.start = start

        self.postponed.append((self.row, set_start))


def _code(text: str) -> str:
    """What stands before the first semicolon."""
    return text.partition(";")[0].strip()
