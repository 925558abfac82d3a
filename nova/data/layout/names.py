"""The names by which a user asks for columns, and how they are matched with a header's."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

from nova.data.layout.cells import uncommented

# Names in any letter case, numbers from 1, or ranges such as 2-7: in a list, or with commas.
Columns = str | int | Iterable[str | int]

NUMBERS = re.compile(r"([0-9]{1,9})(?:-([0-9]{1,9}))?")
UNIT = re.compile(r" ?[(\[]([^(\[]*)[)\]]$")
# The usual units. A guess may lean on them; no name that a user gives depends on them.
_SYMBOL = (
    r"(?:[pnuµμmcdhkMG]?(?:m|g|s|A|V|W|J|N|K|Pa|Hz|l|L|Wh|bar|mol|[Oo]hms?|Ω|rad|Nm)"
    r"|(?i:secs?|seconds?|min|minutes?|h|hr|hours?|days?|deg ?[CF]?|rpm|pp[mb]|psi|ft|in|lb"
    r"|volts?|amps?|counts?|percent|pct|units?|usd|eur|db|a\.u\.)|C|F)[23²³]?"
)
UNIT_SYMBOL = re.compile(
    rf"[(\[].*[)\]]|.{{0,9}}[%°℃‰$€£].{{0,9}}|(?:1|{_SYMBOL})(?:[/*·^ ].{{1,12}})?"
)


class Wanted:
    """The columns that will be asked for. It is true if any of them is given by name."""

    def __init__(self, requests: Iterable[Columns | None] = ()) -> None:
        self.requests = [request for request in requests if request is not None]
        self.names = [
            name
            for request in self.requests
            for name in items(request, ())
            if name and not NUMBERS.fullmatch(name)
        ]
        self._keys = [bare(name) for name in self.names]

    def __bool__(self) -> bool:
        return bool(self.names)

    def may_be_in(self, line: str) -> bool:
        """A quick test, which spares cutting most lines into cells."""
        text = _squeezed(folded(line))
        return all(key.split("(")[0].split("[")[0] in text for key in self._keys)

    def held_by(self, names: Sequence[str]) -> bool:
        return bool(self) and all(
            not item or NUMBERS.fullmatch(item) or find_named(item, names)
            for request in self.requests
            for item in items(request, names)
        )


def items(wanted: Columns, names: Sequence[str]) -> list[str]:
    """Each column or range. A text is cut at its commas, unless it is one of `names`."""
    if isinstance(wanted, int):
        return [str(wanted)]
    if not isinstance(wanted, str):
        return [str(item).strip() for item in wanted]
    if "," in wanted and find_named(wanted, names):
        return [wanted.strip()]
    try:
        return [item.strip() for item in next(csv.reader([wanted], skipinitialspace=True))]
    except csv.Error:
        return [wanted]


def find_named(item: str, names: Sequence[str]) -> list[int]:
    """The columns of that name, by the strictest comparison that finds any."""
    # A unit that was asked for must match: T (K) is not T (C).
    keys: list[Callable[[str], str]] = [str, folded]
    if not UNIT.search(item):
        keys.append(bare)
    for key in keys:
        sought = key(item)
        if sought and (found := [i for i, name in enumerate(names) if key(name) == sought]):
            return found
    return []


def folded(name: str) -> str:
    name = unicodedata.normalize("NFKC", uncommented(name) or name)
    return " ".join(name.casefold().split()).strip("'")


def bare(name: str) -> str:
    """Without its unit, spaces and underscores."""
    return _squeezed(UNIT.sub("", folded(name)))


def _squeezed(text: str) -> str:
    return text.replace(" ", "").replace("_", "")
