"""Checking the fields of a description. Every error names its field."""

import numbers
import reprlib
from collections.abc import Sequence
from typing import Any

from nova.errors import InputError
from nova.text import counted, suggestion

LARGEST = 1e30
Vector = Sequence[float]
Matrix = Sequence[Vector]


class FieldError(InputError):
    """`name` is dotted, as in `plant.inputs[0]`. With a `key`, the fault is that entry of it."""

    def __init__(self, name: str, problem: str, key: str | None = None) -> None:
        super().__init__(name, problem, key)
        self.name, self.problem, self.key = name, problem, key

    def __str__(self) -> str:
        return f"{self.name}: {self.problem}" if self.name else self.problem

    def within(self, where: str) -> "FieldError":
        return FieldError(f"{where}.{self.name}", self.problem, self.key)


def settle(description: object, **checked: object) -> None:
    """Replace fields of a frozen dataclass by their checked, immutable forms."""
    for name, value in checked.items():
        object.__setattr__(description, name, value)


def unexpected(name: str, expected: str, value: object) -> FieldError:
    return FieldError(name, f"expected {expected}, not {reprlib.repr(value)}")


def number(name: str, value: Any, low: float = -LARGEST, high: float = LARGEST) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise unexpected(name, "a number", value)
    checked: Any = value
    if not low <= checked <= high:
        raise unexpected(name, f"a number from {low:g} to {high:g}", value)
    return float(checked)


def whole(name: str, value: Any, low: int = 0, high: int = 2**63 - 1) -> int:
    integral = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not integral or not low <= value <= high:
        raise unexpected(name, f"a whole number from {low:,} to {high:,}", value)
    return int(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise unexpected(name, "true or false", value)
    return value


def choice(name: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        problem = unexpected(name, " or ".join(map(repr, choices)), value).problem
        raise FieldError(name, problem + suggestion(str(value), choices))
    return value


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def items(name: str, value: Any, expected: str, length: int | None = None) -> tuple[Any, ...]:
    if not is_list(value) or length not in (None, len(value)):
        raise unexpected(name, expected, value)
    return tuple(value.tolist() if hasattr(value, "tolist") else value)


def vector(name: str, value: object, length: int | None = None, low: float = -LARGEST) -> Vector:
    expected = "a list of " + ("numbers" if length is None else counted(length, "number"))
    entries = items(name, value, expected, length)
    return tuple(number(f"{name}[{index}]", entry, low) for index, entry in enumerate(entries))


def one_or_each(name: str, value: object, length: int | None, low: float) -> float | Vector:
    return vector(name, value, length, low) if is_list(value) else number(name, value, low)


def spread(value: float | Vector, length: int) -> Vector:
    """What `one_or_each` accepted, as one number for each."""
    return value if isinstance(value, Sequence) else (value,) * length


def matrix(name: str, value: object, rows: int | None = None, columns: int | None = None) -> Matrix:
    """Rows of equal length. A size that is None is free, but at least 1."""
    expected = f"a list of {'rows' if rows is None else counted(rows, 'row')}, each a list of "
    expected += "numbers" if columns is None else counted(columns, "number")
    lines = items(name, value, expected, rows)
    if not lines or not is_list(lines[0]) or not len(lines[0]):
        raise unexpected(name, expected, value)
    width = columns or len(lines[0])
    return tuple(vector(f"{name}[{index}]", line, width) for index, line in enumerate(lines))
