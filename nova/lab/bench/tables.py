"""Descriptions to and from the plain tables of TOML and JSON. A table's `kind` picks the class."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from nova.errors import InputError
from nova.files import PathLike
from nova.lab.bench.fields import FieldError, choice, is_list, items, unexpected
from nova.lab.bench.plants import Continuous, Discrete, Function, Given, Live, Plant, Recording
from nova.lab.bench.signals import Prbs, Sine, Step
from nova.text import suggestion

T = TypeVar("T")
Reader = Callable[[Any, str], Any]  # takes a value and its place, for messages


def build(cls: Callable[..., T], table: object, where: str, **readers: Reader) -> T:
    """Make a description from a table. `readers` turn the values of some keys into fields."""
    if not isinstance(table, Mapping):
        raise unexpected(where, "a table", table)
    described: Any = cls
    known = {field.name: field for field in dataclasses.fields(described)}
    for key in table:
        if key not in known:
            hint = suggestion(str(key), known) or f"; the keys are {', '.join(sorted(known))}"
            raise FieldError(where, f"unknown key {key!r:.60}{hint}", str(key))
    for name, field in known.items():
        if name not in table and field.default is field.default_factory is dataclasses.MISSING:
            raise FieldError(f"{where}.{name}", "it is missing")
    values = {
        key: readers[key](value, f"{where}.{key}") if key in readers else value
        for key, value in table.items()
    }
    try:
        return cls(**values)
    except FieldError as error:
        raise error.within(where) from None


def list_of(reader: Reader) -> Reader:
    def read(value: object, where: str) -> list[Any]:
        entries = items(where, value, "a list of tables")
        return [reader(entry, f"{where}[{index}]") for index, entry in enumerate(entries)]

    return read


def plant(table: object, where: str, folder: PathLike | None) -> Plant:
    kinds = (Continuous, Discrete, Recording, Given, Live)
    found: Plant = _of_kind(kinds, table, where, inputs=inputs)
    if isinstance(found, Recording) and folder is not None:
        return dataclasses.replace(found, file=Path(folder, found.file))
    return found


def table_of(description: Any) -> dict[str, Any]:
    if isinstance(description, Function):
        raise InputError("the plant is a Python function, which cannot be stored")
    table = {"kind": description.kind} if hasattr(description, "kind") else {}
    for field in dataclasses.fields(description):
        if (value := getattr(description, field.name)) is not None:
            table[field.name] = _plain(value)
    return table


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, dict):
        return dict(value)
    return table_of(value) if dataclasses.is_dataclass(value) else value


def inputs(value: object, where: str) -> Any:
    return list_of(_input)(value, where)


def _input(value: object, where: str) -> Any:
    return (list_of(_signal) if is_list(value) else _signal)(value, where)


def _signal(table: object, where: str) -> Any:
    return _of_kind((Step, Sine, Prbs), table, where)


def _of_kind(classes: Sequence[Any], table: object, where: str, **readers: Reader) -> Any:
    if not isinstance(table, Mapping):
        raise unexpected(where, "a table", table)
    kinds = {cls.kind: cls for cls in classes}
    if "kind" not in table:
        raise FieldError(f"{where}.kind", f"it is missing; the kinds are {', '.join(kinds)}")
    kind = choice(f"{where}.kind", table["kind"], list(kinds))
    rest = {key: value for key, value in table.items() if key != "kind"}
    return build(kinds[kind], rest, where, **readers)
