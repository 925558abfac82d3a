"""Writing TOML. tomli-w can neither write a lone value nor keep a long step on one line."""

import re
from collections.abc import Mapping
from typing import Any

_ESCAPES = {'"': '\\"', "\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t"}


def to_toml(table: Mapping[str, Any]) -> str:
    r"""Tables at the top become sections; lists of tables there take a line for each.

    >>> print(to_toml({"check": {"words": {"@A": [1]}}, "steps": [{"send": "1\r"}]}), end="")
    steps = [
      { send = "1\r" },
    ]
    <BLANKLINE>
    [check]
    words = { "@A" = [1] }
    """
    sections = {key: value for key, value in table.items() if isinstance(value, Mapping)}
    lines = []
    for key, value in table.items():
        if isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
            lines += [f"{key_text(key)} = [", *(f"  {value_text(item)}," for item in value), "]"]
        elif key not in sections:
            lines.append(_pair(key, value))
    for name, section in sections.items():
        lines += ["", f"[{key_text(name)}]", *(_pair(*entry) for entry in section.items())]
    return "\n".join(lines) + "\n"


def key_text(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else value_text(key)


def value_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return '"' + "".join(map(_character, value)) + '"'
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_pair(*entry) for entry in value.items()) + " }" if value else "{}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(value_text, value)) + "]"
    return str(value)


def _pair(key: str, value: Any) -> str:
    return f"{key_text(key)} = {value_text(value)}"


def _character(char: str) -> str:
    if char in _ESCAPES:
        return _ESCAPES[char]
    if char.isprintable():
        return char
    return f"\\u{ord(char):04X}" if ord(char) <= 0xFFFF else f"\\U{ord(char):08X}"
