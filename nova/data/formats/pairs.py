"""A serial monitor's lines: `t=3, y=0.5`, `y:0.5 u:1`, or `10:00:01.500 -> 0.5,1`."""

import re
from collections import Counter
from collections.abc import Set
from itertools import islice

from estimators.findings import Finding
from nova.data.formats.rewriter import Rewriter
from nova.data.layout.cells import Kind, is_comment, kind_of, quoted, split
from nova.data.layout.layout import SAMPLE_LINES
from nova.data.layout.names import Wanted
from nova.data.layout.shape import detect_delimiter
from nova.data.layout.source import Source
from nova.data.options import SPACES, DataOptions

STAMPS = {"time", "time_", "count"}  # what `parse_pairs` calls a serial monitor's stamp
_LONGEST_LINE = 10_000
_CLOCK = r"\d{1,4}:\d\d?(?::\d\d?)?(?:[.,]\d+)?"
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
_BARE_NUMBER = re.compile(r"(?<![\w^])\d")
_SEPARATOR = re.compile(r"[,;|\t]")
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
        if _BARE_NUMBER.search(between):
            return {}  # a number without a name: prose, or a row of a table
        # A word before a name is part of it, unless it may be the unit of the value before.
        words = _SEPARATOR.split(between)
        lead = words[-1].lstrip() if len(words) > 1 or not pairs else ""
        name = lead + pair["name"] if _WORDS.fullmatch(lead) else pair["name"]
        if name in pairs:
            return {}  # two lines that ran together
        number = _WITH_UNIT.fullmatch(pair["value"])
        pairs[name], end = number[1] if number else pair["value"], pair.end()
    if _BARE_NUMBER.search(line[end:]):
        return {}
    if prefix and pairs:
        name = "time" if ":" in prefix[1] else "count"
        return {name + "_" * (name in pairs): prefix[1]} | pairs
    return pairs


def find_names(source: Source, wanted: Wanted) -> list[str]:
    """The names that come again and again, if most lines with digits are such pairs."""
    options = source.options
    lines = list(islice(source.lines((options.skip or 0) + 1), SAMPLE_LINES))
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


def _has_number(pairs: dict[str, str]) -> bool:
    values = (value for name, value in pairs.items() if name != "count")
    return any(kind_of(value) is Kind.NUMBER for value in values)


class PairRewriter(Rewriter):
    """A row that is spread over several lines stands at its first.

    If it `is_strict`, such a row ends at any sign of a lost line, which might mix two samples.
    """

    def __init__(self, source: Source, names: list[str], is_strict: bool) -> None:
        super().__init__(source.options, names)
        self._is_strict, self._skip = is_strict, source.options.skip or 0
        sample = list(islice(source.lines(self._skip + 1), SAMPLE_LINES))
        sizes = sorted(size for line in sample if (size := len(parse_pairs(line).keys() & names)))
        # A rule or a phrase that comes with every sample interrupts nothing.
        often = max(2, len(sample) / 20)
        self._usual = {line for line, count in Counter(sample).items() if count > often}
        self._is_spread = sizes[len(sizes) // 2] < len(names) / 2 + 1 and sizes[-1] < len(names)
        self._first = next((name for name in names if name not in STAMPS), names[0])
        if self._is_spread:
            text = "each sample takes several lines, and is taken to begin with "
            remedy = "if the file begins within a sample, say --skip"
            self.options.warn(Finding("spread", text + quoted(self._first), remedy, source.name))
        self._row: dict[str, str] = {}
        self._others: list[str] = []  # the lines since the row began
        self._has_started = False

    def _rewrite(self, number: int, line: str) -> list[str]:
        found = parse_pairs(line) if number > self._skip else {}
        pairs = {name: value for name, value in found.items() if name in self.names}
        own = pairs.keys() - STAMPS if self._is_spread and len(pairs) > 1 else pairs.keys()
        done, is_over = [], not self._is_spread
        if not own:
            text = "" if line in self._usual else " ".join(line.replace('"', "'").split())
            is_silent = not text or is_comment(text)
            self._others.append(text if is_silent or text[0].isalpha() else f"text {text}")
            is_over = not self._row or (self._is_strict and not is_silent)
        elif self._row and self._goes_on(own):
            self._row = pairs | self._row
            self._others.append("")
        else:
            done, self._row = self._flush() if self._row else [], pairs
        if is_over or len(self._row) == len(self.names) or len(self._others) > SAMPLE_LINES:
            done += self._flush()
        return done

    def _goes_on(self, own: Set[str]) -> bool:
        if own & self._row.keys() or self.names[0] in own:
            return False
        came = map(self.names.index, self._row.keys() - STAMPS)
        return not self._is_strict or max(came, default=0) < max(map(self.names.index, own))

    def _flush(self) -> list[str]:
        row, lines, self._row, self._others = self._row, self._others, {}, []
        # A port that is opened in mid-line gives only the end of the first row.
        self._has_started |= self._first in row or len(row) == len(self.names)
        if row:
            lines.insert(0, "\t".join([row.get(name, "") for name in self.names]))
        return lines if self._has_started else [""] * len(lines)


class ArrivalRewriter(Rewriter):
    """A stamp and an arrow lead each row. The stamp becomes the last column."""

    def __init__(self, options: DataOptions, delimiter: str) -> None:
        super().__init__(options)
        self._delimiter = delimiter

    def _rewrite(self, number: int, line: str) -> list[str]:
        match = _ARRIVAL.match(line)
        cells = split(match[2] if match else line, self._delimiter)
        if match and len(cells) > 1:
            cells.append(match[1] if Kind.NUMBER in map(kind_of, cells) else "arrival")
        return ["\t".join(cells)]


def find_arrivals(source: Source) -> ArrivalRewriter | None:
    matches = list(map(_ARRIVAL.match, islice(source.lines(), SAMPLE_LINES)))
    rows = [match[2] for match in matches if match]
    if 2 * len(rows) <= len(matches) or source.options.delimiter:
        return None
    delimiter = detect_delimiter(rows, source.options.decimal)
    # Between spaces, the stamp and the arrow are columns like any other.
    return None if delimiter == SPACES else ArrivalRewriter(source.options, delimiter)
