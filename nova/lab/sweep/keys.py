"""The keys of a scenario that a sweep sets, and their values as they are typed."""

import copy
import dataclasses
import tomllib
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from nova.errors import InputError
from nova.lab.bench import Setup
from nova.lab.scenario.definition import TOP_KEYS
from nova.lab.scenario.document import MAX_DEPTH, Document, dotted, key_path, walk
from nova.lab.scenario.lines import KeyPath
from nova.machine.settings import Settings
from nova.text import suggestion

# Keys that a short name finds even where the file leaves them at their defaults.
_SECTIONS = {
    field.name: section
    for section, described in (("bench", Setup), ("machine", Settings))
    for field in dataclasses.fields(described)
    if field.name not in TOP_KEYS
}
_SINE_HERTZ = 0.1


def resolve(document: Document, name: str) -> KeyPath:
    """A dotted name, or its last parts where they are enough. `input` is `inputs[0]`."""
    path = key_path(name)
    if not 0 < len(path) <= MAX_DEPTH:
        raise InputError(f"{name!r:.60} is not the name of a key")
    if path[0] in TOP_KEYS:
        return path
    if len(path) > 1:
        return (*resolve(document, dotted(path[:1])), *path[1:])
    if name.lower() == "input":
        return (*resolve(document, "inputs"), 0)
    section = _SECTIONS.get(name.lower())
    if section == "machine" or section in document.table:
        return (str(section), name.lower())
    paths = [at for at, _ in walk(document.table) if isinstance(at[-1], str) and "check" not in at]
    found = [at for at in paths if str(at[-1]).casefold() == str(path[0]).casefold()]
    found = [at for at in found if not {"change", "changes"} & set(at)] or found
    if len(found) == 1:
        return found[0]
    if found:
        names = ", ".join(map(dotted, found[:6]))
        raise InputError(f"{document.name}: {name!r:.60} could be any of {names}: give one of them")
    if section:
        raise InputError(f"{document.name}: it has no [bench], so there is no {name} to set")
    hint = suggestion(name, [*_SECTIONS, *(str(at[-1]) for at in paths)])
    raise InputError(f"{document.name}: it has no key {name!r:.60}{hint}")


def with_values(document: Document, values: Iterable[tuple[KeyPath, Any]]) -> Document:
    """A copy, with keys set or added. Reading it as a scenario will check them."""
    table = copy.deepcopy(document.table)
    for path, value in values:
        holder: Any = table
        for depth, part in enumerate(path):
            if isinstance(holder, list) and str(part).isdecimal() and int(part) < len(holder):
                part = int(part)
            elif not (isinstance(holder, dict) and isinstance(part, str)):
                size = f"; it has {len(holder)}, from 0" if isinstance(holder, list) else ""
                raise InputError(
                    f"{document.name}: {dotted(path[:depth])} has no entry {part!r:.60}{size}"
                )
            if depth == len(path) - 1 and "inputs" in path and isinstance(holder, list):
                holder[int(part)] = _signal(holder[int(part)], value)
            elif depth == len(path) - 1:
                holder[part] = copy.deepcopy(value)
            else:
                holder = holder.setdefault(part, {}) if isinstance(holder, dict) else holder[part]
    return dataclasses.replace(document, table=table, files={})


def _signal(old: Any, new: Any) -> Any:
    """The bare name of a kind gives such a signal, of the old one's size."""
    if not isinstance(new, str):
        return copy.deepcopy(new)
    size = old.get("amplitude", old.get("level", 1)) if isinstance(old, dict) else 1
    others = {"hertz": _SINE_HERTZ} if new == "sine" else {}
    return {"kind": new, "level" if new == "step" else "amplitude": size, **others}


def parse_setting(text: str) -> tuple[str, list[Any]]:
    """KEY=VALUE,VALUE,... The values are TOML; plain words and numbers such as .5 will do too.

    >>> parse_setting("noise=[0.1,0],[0,0.1]"), parse_setting("model=nova,1200")
    (('noise', [[0.1, 0], [0, 0.1]]), ('model', ['nova', 1200]))
    """
    name, _, values = text.partition("=")
    if not name.strip() or not values.strip():
        raise InputError(f"expected KEY=VALUE,VALUE,..., as bits=8,12, not {text!r:.60}")
    try:
        return name.strip(), tomllib.loads(f"values = [{values}]")["values"]
    except (ValueError, RecursionError):
        if set(values) & set("[{\"'"):
            raise InputError(f"{name:.60}: the values {values!r:.60} are not valid TOML") from None
    return name.strip(), [_loose_value(item.strip()) for item in values.split(",")]


def _loose_value(text: str) -> Any:
    for kind in int, float:
        with suppress(ValueError):
            return kind(text)
    return text
