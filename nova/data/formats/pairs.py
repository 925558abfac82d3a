"""A serial monitor's lines: `t=3, y=0.5`, `y:0.5 u:1`, or `10:00:01.500 -> 0.5,1`."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import IO

from estimators.findings import Finding
from nova.data.layout.cells import Kind, is_comment, kind_of, quoted, split
from nova.data.layout.names import Wanted
from nova.data.layout.shape import detect_delimiter
from nova.data.layout.source import Source, written_out
from nova.data.options import SPACES

_SAMPLE_LINES = 1_000
_LONGEST_LINE = 10_000
_CLOCK = r"\d{1,4}:\d\d(?::\d\d)?(?:[.,]\d+)?"
_STAMP = rf"(?:\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}[ T])?{_CLOCK}(?: ?[AP]M|Z|[-+]\d\d:\d\d)?"
# What a serial monitor puts before each line: the time of arrival, or a count.
_PREFIX = re.compile(
    rf"(?:[A-Z] )?[\[(]?({_STAMP}|\d+(?:\.\d+)?(?![\d.:]))[\])]?\s*(?:->|[>:,;|-])?\s*"
)
_ARRIVAL = re.compile(rf"({_CLOCK}) -> (.*)")
_PAIR = re.compile(
    rf"(?<!\w)(?P<name>[^\W\d][\w.]*+(?: ?[(\[][^()\[\]]{{1,20}}[)\]])?)\s*[=:]\s*"
    rf"(?P<value>{_STAMP}|(?![^\W\d][\w.]*+[=:])[^\s,;|&]*(?:(?<=\d),\d[^\s,;|&]*)*)"
)
_WITH_UNIT = re.compile(
    r"([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?)(?![eE]$)[^\W\d_%°]?(?:[^\W\d_]|[%°/*])*"
)
_WORDS = re.compile(r"(?:[^\W\d][\w.]* )+")


def parse_pairs(line: str) -> dict[str, str]:
    """A line's values by name, without the units that follow them. A leading stamp is `time`.

    >>> parse_pairs("10:00:01.5 -> Air temp = 21.5C, u:-1")
    {'time': '10:00:01.5', 'Air temp': '21.5', 'u': '-1'}
    """
    line = line.strip()
    if len(line) > _LONGEST_LINE or is_comment(line):
        return {}
    prefix = _PREFIX.match(line)
    end = prefix.end() if prefix else 0
    pairs: dict[str, str] = {}
    for pair in _PAIR.finditer(line, end):
        between = line[end : pair.start()]
        if re.search(r"(?<![\w^])\d", between):
            return {}  # a number without a name: prose, or a row of a table
        # A word before a name is part of it, unless it may be the unit of the value before.
        words = re.split(r"[,;|\t]", between)
        lead = words[-1].lstrip() if len(words) > 1 or not pairs else ""
        name = lead + pair["name"] if _WORDS.fullmatch(lead) else pair["name"]
        if name in pairs:
            return {}  # two lines that ran together
        number = _WITH_UNIT.fullmatch(pair["value"])
        pairs[name], end = number[1] if number else pair["value"], pair.end()
    if re.search(r"(?<![\w^])\d", line[end:]):
        return {}
    if prefix and pairs:
        name = "time" if ":" in prefix[1] else "count"
        return {name + "_" * (name in pairs): prefix[1]} | pairs
    return pairs


def find_names(source: Source, wanted: Wanted) -> list[str]:
    """The names that come again and again, if most lines with digits are such pairs."""
    options = source.options
    lines = list(islice(source.lines((options.skip or 0) + 1), _SAMPLE_LINES))
    lines = [line for line in lines if re.search(r"\d", line) and not is_comment(line)]
    marked = [line for line in lines if "=" in line or re.search(r"[^\d]:|\b[^\W\d]\w*:", line)]
    if options.header is not None or options.delimiter or 2 * len(marked) <= len(lines):
        return []
    rows = [pairs for pairs in map(parse_pairs, marked) if _has_number(pairs)]
    counts = Counter(name for pairs in rows for name in pairs)
    names = [name for name, count in counts.items() if count >= max(2, max(counts.values()) / 10)]
    if 2 * sum(_has_number({n: pairs.get(n, "") for n in names}) for pairs in rows) <= len(lines):
        return []
    # With spaces or delimiters around the values it is a table too, and numbers count its cells.
    if wanted.requests and not wanted and re.search(r"[=:]\s|^[\d.]+[\s,;]", marked[-1]):
        return []
    return names


def convert(source: Source, names: list[str], store: IO[bytes]) -> Source:
    result = written_out(_lines(source, names), store, source.name, source.options, names)
    result.is_cut = source.is_cut
    return result


def with_stamps_last(source: Source) -> Iterator[str] | None:
    """If a stamp and an arrow lead each row: the rows with the stamp as their last column."""
    matches = list(map(_ARRIVAL.match, islice(source.lines(), _SAMPLE_LINES)))
    rows = [match[2] for match in matches if match]
    if 2 * len(rows) <= len(matches) or source.options.delimiter:
        return None
    delimiter = detect_delimiter(rows, source.options.decimal)

    def moved(line: str) -> str:
        match = _ARRIVAL.match(line)
        cells = split(match[2] if match else line, delimiter)
        if match and len(cells) > 1:
            cells.append(match[1] if Kind.NUMBER in map(kind_of, cells) else "arrival")
        return "\t".join(cells)

    # Between spaces, the stamp and the arrow are columns like any other.
    return None if delimiter == SPACES else map(moved, source.lines())


def _has_number(pairs: dict[str, str]) -> bool:
    values = (value for name, value in pairs.items() if name != "count")
    return any(kind_of(value) is Kind.NUMBER for value in values)


def _lines(source: Source, names: list[str]) -> Iterator[str]:
    """One line for each of the source's. A row that is spread over several stands at its first."""
    skip = source.options.skip or 0
    stamps = {"time", "time_", "count"}
    known = set(names)
    sample = list(islice(source.lines(skip + 1), _SAMPLE_LINES))
    sizes = sorted(size for line in sample if (size := len(known & parse_pairs(line).keys())))
    # A rule or a phrase that comes with every sample interrupts nothing.
    usual = {line for line, count in Counter(sample).items() if count > max(2, len(sample) / 20)}
    spread = sizes[len(sizes) // 2] < len(names) / 2 + 1 and sizes[-1] < len(names)
    first = next((name for name in names if name not in stamps), names[0])
    if spread:
        text = f"each sample takes several lines, and is taken to begin with {quoted(first)}"
        remedy = "if the file begins within a sample, say --skip"
        source.options.warn(Finding("spread", text, remedy, source.name))
    row: dict[str, str] = {}
    others: list[str] = []  # the lines since the row began
    started = False

    def finished() -> Iterator[str]:
        nonlocal started
        # A port that is opened in mid-line gives only the end of the first row.
        started = started or first in row or len(row) == len(names)
        if row:
            yield "\t".join(row.get(name, "") for name in names) if started else ""
        yield from others if started else [""] * len(others)

    yield from [""] * skip
    for line in source.lines(skip + 1):
        pairs = {name: value for name, value in parse_pairs(line).items() if name in known}
        own = pairs.keys() - stamps if spread and len(pairs) > 1 else pairs.keys()
        if not own:
            text = "" if line in usual else " ".join(line.replace('"', "'").split())
            others.append(
                text if not text or is_comment(text) or text[0].isalpha() else f"text {text}"
            )
        elif spread and row and not own & row.keys() and names[0] not in own:
            row = pairs | row
            others.append("")
        else:
            yield from finished()
            row, others = pairs, []
        if len(others) > _SAMPLE_LINES:
            yield from finished()
            row, others = {}, []
    yield from finished()
