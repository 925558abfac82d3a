"""Errors and warnings, each with its place in the source."""

from collections.abc import Sequence
from typing import NamedTuple

from nova.errors import InputError
from nova.text import counted

_SHOWN_COLUMNS = 160


class SourceError(Exception):
    """A fault in one statement or expression. Whoever catches it knows the place."""


class Diagnostic(NamedTuple):
    file: str
    line: int
    text: str
    message: str

    def __str__(self) -> str:
        shown = self.text[:_SHOWN_COLUMNS].strip().expandtabs()
        return f"{self.file}, line {self.line}: {self.message}" + (shown and f"\n    {shown}")


class AssemblyError(InputError):
    """All the `errors` of an assembly, in the order of the source."""

    def __init__(self, errors: Sequence[Diagnostic], complete: bool = True) -> None:
        super().__init__(errors, complete)
        self.errors = tuple(errors)
        self.complete = complete

    def __str__(self) -> str:
        count = counted(len(self.errors), "error")
        summary = count if self.complete else f"stopped after {count}"
        return "\n".join([*map(str, self.errors), summary])
