"""A scenario file as TOML, and its values, each of which knows its file, line and dotted name."""

import os
import re
import tomllib
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from nova.errors import InputError
from nova.files import PathLike, read_text
from nova.lab.bench import fields
from nova.lab.scenario.lines import KeyPath, key_lines
from nova.lab.scenario.writer import key_text
from nova.text import suggestion

T = TypeVar("T")

MAX_SCENARIO_BYTES = 4 * 2**20
MAX_DEPTH = 16
# Of values, as near as can be told without parsing, which takes seconds for a million.
MAX_COMMAS = 300_000

_NAME = r"""(?:[\w-]++|"(?:\\.|[^\\"\n])*+"|'[^'\n]*+')"""
# tomllib's time grows with the square of the number of a key's parts.
_ENDLESS_KEY = re.compile(rf"(?:^|[\[{{,])(?:[ \t]*+{_NAME}[ \t]*+\.){{100}}", re.MULTILINE)
_PART = re.compile(r"""\[(\d{1,9})\]|"([^"]*)"|([^."\[\]]+)""")
_OUTSIDE = "leads out of the scenario's folder, which --confine forbids"


class PlacedError(InputError):
    """Its message already says where in the scenario the fault is."""


@dataclass
class Document:
    name: str  # for messages
    folder: Path  # what its paths are relative to
    table: dict[str, Any]
    text: str = ""
    files: dict[KeyPath, Path] = field(default_factory=dict)  # the inputs that it names
    confined: bool = False  # to the files in its folder, and to the default limits

    @property
    def root(self) -> "Node":
        return Node(self, (), self.table)

    @cached_property
    def lines(self) -> dict[KeyPath, int]:
        return key_lines(self.text)


def read_document(path: PathLike, *, confined: bool = False) -> Document:
    name, folder = os.fspath(path), Path(path).absolute().parent
    if confined and not _is_within(folder, Path(path).name):
        raise InputError(f"{name}: it is a link that {_OUTSIDE}")
    if Path(path).exists() and not Path(path).is_file():
        raise InputError(f"{name}: a scenario must be an ordinary file")
    text = read_text(Path(path), MAX_SCENARIO_BYTES, "a scenario")
    if text.count(",") > MAX_COMMAS:
        raise InputError(
            f"{name}: too many values: a scenario may have {MAX_COMMAS:,} commas; "
            "keep long lists of numbers in a data file"
        )
    too_deep = InputError(f"{name}: nested too deeply: the limit is {MAX_DEPTH} levels")
    if _ENDLESS_KEY.search(text):
        raise too_deep
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(name + _syntax_message(str(error), text)) from None
    except ValueError:
        raise InputError(f"{name}: a number in it has thousands of digits") from None
    for key_path, value in walk(table):
        if len(key_path) > MAX_DEPTH:
            raise too_deep
        if isinstance(value, int) and value.bit_length() > 64:
            raise InputError(f"{name}: {dotted(key_path)}: a whole number may have 64 bits")
    return Document(name, folder, table, text, confined=confined)


def _is_within(folder: Path, name: str) -> bool:
    """By the name alone first: on Windows, merely looking at a path can call another computer."""
    root = Path(os.path.realpath(folder))
    return all(
        Path(settle(str(root / name))).is_relative_to(root)
        for settle in (os.path.normpath, os.path.realpath)
    )


def _syntax_message(message: str, text: str) -> str:
    found = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", message, re.DOTALL)
    if found is None:
        return f": not valid TOML: {message[:200]}"
    line = text.split("\n")[int(found[2]) - 1]
    hint = ""
    if re.search("[“”‘’„]", line):
        hint = "; quotes must be straight ones"
    elif "\u00a0" in line:
        hint = "; the line has a no-break space"
    elif "\\" in line:
        hint = "; within double quotes a backslash is written twice, and a path may use /"
    return f", line {found[2]}, column {found[3]}: not valid TOML: {found[1][:200]}{hint}"


def walk(value: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    """Every value within a table, each before those that it holds."""
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*path, key), item
            yield from walk(item, (*path, key))


def dotted(path: KeyPath) -> str:
    """
    >>> dotted(("steps", 2, "words", "@A")), key_path('steps[2].words."@A"')
    ('steps[2].words."@A"', ('steps', 2, 'words', '@A'))
    """
    parts = (f"[{part}]" if isinstance(part, int) else f".{key_text(part[:60])}" for part in path)
    return "".join(parts).removeprefix(".")


def key_path(name: str) -> KeyPath:
    return tuple(
        int(index) if index else quoted or bare for index, quoted, bare in _PART.findall(name)
    )


@dataclass(frozen=True)
class Node:
    document: Document
    path: KeyPath
    value: Any

    @property
    def key(self) -> str:
        return str(self.path[-1])

    @property
    def line(self) -> int | None:
        """Its own, or that of the nearest table around it that is in the text."""
        lines, path = self.document.lines, self.path
        return next((lines[path[:n]] for n in range(len(path), 0, -1) if path[:n] in lines), None)

    @property
    def place(self) -> str:
        file = self.document.name + (f", line {self.line}" if self.line else "")
        return ": ".join(part for part in (file, dotted(self.path)) if part)

    def error(self, message: str) -> InputError:
        # An action that comes from no file has no place worth telling.
        return PlacedError(f"{self.place}: {message}" if self.document.name else message)

    def unexpected(self, expected: str) -> InputError:
        return self.error(fields.unexpected("", expected, self.value).problem)

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Give this node's place to an InputError from code that knows nothing of scenarios."""
        try:
            yield
        except PlacedError:
            raise
        except InputError as error:
            raise self.error(str(error)) from None

    def described(self, build: Callable[[Any], T]) -> T:
        """`build(value)`, whose errors name a field within this node, as `.a[0]`."""
        with self.locating_errors():
            try:
                return build(self.value)
            except fields.FieldError as error:
                path = (*self.path, *key_path(error.name))
                path = path if error.key is None else (*path, error.key)
                raise Node(self.document, path, None).error(error.problem) from None

    # Tables and lists

    def child(self, key: str | int) -> "Node":
        return Node(self.document, (*self.path, key), self.value[key])

    def table(self, keys: Collection[str] | None = None, *required: str) -> dict[str, "Node"]:
        """Its entries, in the order written. Without `keys`, any name will do."""
        if not isinstance(self.value, dict):
            raise self.unexpected("a table")
        entries = {key: self.child(key) for key in self.value}
        for key, entry in entries.items():
            if keys is not None and key not in keys:
                hint = suggestion(key, keys) or f"; the keys here are {', '.join(keys)}"
                raise entry.error(f"unknown key{hint}")
        for key in required:
            if key not in entries:
                raise self.error(f"the key {key!r} is missing")
        return entries

    def items(self, *, may_be_empty: bool = False) -> list["Node"]:
        """The items of a list. Any other value stands for a list of itself alone."""
        if not isinstance(self.value, list):
            return [self]
        if not self.value and not may_be_empty:
            raise self.error("the list is empty")
        return [self.child(index) for index in range(len(self.value))]

    # Single values

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self.unexpected("text in quotes")
        return self.value

    def characters(self) -> str:
        """Text for the teletype."""
        if not self.text():
            raise self.error("the text is empty")
        if stranger := next((char for char in self.text() if not char.isascii()), None):
            raise self.error(f"the teletype has no {stranger!r}: it knows only ASCII")
        return self.text()

    def octal(self) -> str:
        """An expression. A bare number is refused, since TOML would have read it as decimal."""
        if not isinstance(self.value, str):
            raise self.unexpected('octal or a symbol, in quotes, as "400"')
        return self.value

    def flag(self) -> bool:
        with self.locating_errors():
            return fields.flag("", self.value)

    def whole(self, low: int = 0, high: int = 2**62) -> int:
        # TOML takes 1e9 for a float, but that is how people write a large count.
        is_whole = isinstance(self.value, float) and self.value.is_integer()
        with self.locating_errors():
            return fields.whole("", int(self.value) if is_whole else self.value, low, high)

    def number(self, low: float = -1e76, high: float = 1e76) -> float:
        with self.locating_errors():
            return fields.number("", self.value, low, high)

    def choice(self, choices: Sequence[str]) -> str:
        with self.locating_errors():
            return fields.choice("", self.value, choices)

    def location(self) -> Path:
        """A path from the scenario's folder, written with either kind of slash."""
        if not self.text() or "\0" in self.value:
            raise self.unexpected("a file's name")
        path = self._from_folder(self.text())
        if not os.path.lexists(path):
            path = self._from_folder(self.text().replace("\\", "/"))
        try:
            path.stat()
        except (FileNotFoundError, NotADirectoryError):
            pass
        except OSError as error:
            raise self.error(f"{self.value[:200]}: {str(error.strerror).lower()}") from None
        return path

    def file(self, built_in: Collection[str] = ()) -> Path:
        """An input. A pipe or a device could keep a run waiting past its limits, so is refused."""
        path = self.location()
        if not path.is_file():
            missing = "no such file or built-in tape" if built_in else "no such file"
            cause = "not an ordinary file" if path.exists() else missing
            raise self.error(f"{self.value[:200]}: {cause}{suggestion(self.value, built_in)}")
        symbols = path.with_suffix(".sym")  # read with a tape, although nothing names it
        is_odd = os.path.lexists(symbols) and (symbols.is_symlink() or not symbols.is_file())
        if self.document.confined and is_odd:
            raise self.error(f"{symbols.name}: with --confine it must be a file, and not a link")
        self.document.files[self.path] = path
        return path

    def _from_folder(self, name: str) -> Path:
        if self.document.confined and not _is_within(self.document.folder, name):
            raise self.error(f"{name[:200]}: it {_OUTSIDE}")
        return self.document.folder / name
