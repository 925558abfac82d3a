"""What the first lines of a live source show: its columns, their names, and which is the time.

The lines that are surely rows, and the header above them, go to the reader of data files.
"""

import io
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median

from nova.data.formats.pairs import parse_pairs
from nova.data.layout.cells import Kind, is_comment, kind_of, split
from nova.data.layout.heading import holds
from nova.data.layout.layout import detect_layout
from nova.data.layout.names import Wanted
from nova.data.layout.numbers import NumberStyle
from nova.data.layout.shape import Row, detect_delimiter, detect_shape
from nova.data.layout.source import Source
from nova.data.live.lines import LiveLine
from nova.data.options import DELIMITERS, DataOptions
from nova.data.rows.datafile import DataFile
from nova.data.time.column import TimeColumn, TimeEvidence, TimeFinder
from nova.errors import InputError

FEWEST_ROWS = 3  # whose two steps can show a time column
STAMPS = {"time", "time_", "count"}  # what `parse_pairs` calls a serial monitor's stamp
_CYCLES = 5  # of a sample that takes several lines, to show their order
_CLEAR_SILENCE = 0.02  # seconds
_PairLines = list[tuple[LiveLine, dict[str, str]]]


class NoHeaderError(InputError):
    """There are rows, but no line names their columns. One may yet come."""


class Opening:
    """A table made of `titles` and `rows`. `first_line` is where the source's rows begin."""

    def __init__(
        self,
        name: str,
        titles: Sequence[str],
        rows: Sequence[str],
        first_line: int,
        options: DataOptions,
        wanted: Wanted,
    ) -> None:
        self._name, self._titles, self._options, self._wanted = name, titles, options, wanted
        self.first_line = first_line
        text = "".join(f"{line}\n" for line in (*titles, *rows)).encode(errors="replace")
        source = Source(name, io.BytesIO(text), "utf-8", options)
        self.file = DataFile(source, wanted)
        self.columns = [self.file.columns(request) for request in wanted.requests]
        self.used = [index for columns in self.columns for index in columns]
        self.layout = detect_layout(source, wanted)
        self.unused = set(range(self.layout.shape.width)) - set(self.used)
        self.has_bad_lines = False  # among the rows
        self.pair_names: list[str] = []  # if the lines are `name=value`
        self.is_spread = False  # whether a sample of such pairs takes several lines

    def with_rows(self, rows: Sequence[str]) -> "Opening":
        return Opening(self._name, self._titles, rows, self.first_line, self._options, self._wanted)

    def may_have_time(self, style: NumberStyle) -> bool:
        """Whether a column rises that is not used. More rows may show it to be the time."""
        columns = ([style.guess(row.cells[at]) for row in self.layout.sample] for at in self.unused)
        rising = any(all(a < b for a, b in pairwise(column)) for column in columns)
        return rising and not self._options.ignores_time

    def time(self, style: NumberStyle) -> TimeColumn | None:
        if self._options.ignores_time:
            return None
        finder = TimeFinder(self.layout, style)
        if self._options.time is None:
            found = finder.find(self.used)
            return found if found and found.evidence > TimeEvidence.ONE_WAY else None
        if given := finder.given(self.file.columns(self._options.time)):
            return given
        raise InputError(f"{self._name}: --time takes one column, or a date's and a clock time's")


def find_opening(
    name: str, lines: Sequence[LiveLine], options: DataOptions, wanted: Wanted, fewest: int
) -> Opening | None:
    """None until there are `fewest` rows."""
    if lines and lines[0].text.startswith("LabVIEW Measurement") and not wanted:
        raise InputError(f"{name}: to follow a LabVIEW file, give its columns by name")
    options = replace(options, skip=None, last_line=None, warn=lambda _finding: None)
    if options.header is None and options.delimiter is None:
        pairs = [(line, each) for line in lines if _has_value(each := parse_pairs(line.text))]
        numbered = [line for line in lines if any(map(str.isdigit, line.text))]
        if 2 * len(pairs) > sum(not is_comment(line.text) for line in numbered):
            return _of_pairs(name, pairs, options, wanted, fewest)
    return _of_table(name, lines, options, wanted, fewest)


def _has_value(pairs: dict[str, str]) -> bool:
    return any(kind_of(value) is Kind.NUMBER for key, value in pairs.items() if key not in STAMPS)


def _of_pairs(
    name: str,
    lines: _PairLines,
    options: DataOptions,
    wanted: Wanted,
    fewest: int,
) -> Opening | None:
    counts = Counter(key for _, pairs in lines for key in pairs)
    most = max(count for key, count in counts.items() if key not in STAMPS)
    if most < fewest:
        return None
    usual = {key for key, count in counts.items() if count > most / 2}
    # A cut first line would give the names in the wrong order.
    fullest = max((pairs for _, pairs in lines), key=lambda pairs: len(usual & pairs.keys()))
    is_spread = not usual <= fullest.keys()
    if is_spread and most < _CYCLES and fewest > 1:
        return None
    names = _cycle(lines, usual) if is_spread else [key for key in fullest if key in usual]
    if wanted and not wanted.held_by(names) and most < 3 * fewest and fewest > 1:
        return None  # so far there may have been only settings, or lines that were cut
    whole = lines if is_spread else [each for each in lines if usual <= each[1].keys()]
    if len(whole) < fewest:
        return None
    columns = ([pairs[key] for _, pairs in whole if key in pairs] for key in names)
    rows = ["\t".join(cells) for cells in zip(*columns, strict=False)]
    options = replace(options, delimiter="\t", header=True)
    opening = Opening(name, ["\t".join(names)], rows, lines[0][0].number, options, wanted)
    opening.pair_names, opening.is_spread = names, is_spread
    opening.has_bad_lines = len({b.number - a.number for (a, _), (b, _) in pairwise(whole)}) > 1
    return opening


def _cycle(lines: _PairLines, usual: set[str]) -> list[str]:
    """The names of a sample that takes several lines, in their order.

    It begins with the name that follows a silence, or else with the first that came.
    """
    came = [(key, line.waited) for line, pairs in lines for key in pairs if key in usual - STAMPS]
    keys = [key for key, _ in came]
    waits = {key: [wait for other, wait in came[1:] if other == key] or [0.0] for key in keys}
    *others, longest = sorted(waits, key=lambda key: median(waits[key]))
    least = max([_CLEAR_SILENCE, *(3 * median(waits[key]) for key in others)])
    names, successions = (
        [longest if median(waits[longest]) > least else keys[0]],
        Counter(pairwise(keys)),
    )
    while rest := [key for key in waits if key not in names]:
        names.append(max(rest, key=lambda key: successions[names[-1], key]))
    return sorted(usual & STAMPS) + names


def _of_table(
    name: str, lines: Sequence[LiveLine], options: DataOptions, wanted: Wanted, fewest: int
) -> Opening | None:
    by_names = bool(wanted) and options.header is None
    marks = [options.delimiter] if options.delimiter else DELIMITERS.values()
    holding = (
        at for at, line in enumerate(lines) if any(holds(line.text, m, wanted) for m in marks)
    )
    start = next(holding, None) if by_names else None
    lines = lines[start:]
    delimiter = options.delimiter or detect_delimiter(
        [each.text for each in lines], options.decimal
    )
    every = [Row(line.number, line.text, split(line.text, delimiter)) for line in lines]
    titled = start is not None or bool(options.header)
    shape = detect_shape(every[titled:])
    if shape is None:
        return None
    rows = [
        row
        for row in every[titled:]
        if shape.fits(row)
        and not is_comment(row.line)
        and Kind.NUMBER in (kinds := shape.kinds_under(Kind.NUMBER, row))
        and Kind.TEXT not in kinds
    ]
    if len(rows) < fewest:
        return None
    above = [row for row in every if row.number < rows[0].number]
    titles = [
        row
        for at, row in enumerate(above)
        if (titled and not at) or (row.width >= shape.width and Kind.NUMBER not in row.kinds)
    ]
    if options.header is False:
        titles = []
    if wanted and not titles and options.header is None:
        raise NoHeaderError(
            f"{name}: no header has come that names {', '.join(map(repr, wanted.names))}; "
            f"rows without one have columns numbered from 1 to {shape.width}"
        )
    if titled and len(rows) < 3 * fewest and fewest > 1 and shape.width < titles[0].width - 1:
        return None  # these may be remarks with numbers in them
    options = replace(options, delimiter=delimiter, header=options.header if titles else False)
    first = titles[-1].number + 1 if titles else lines[0].number
    texts = [row.line for row in titles], [row.line for row in rows]
    opening = Opening(name, *texts, first, options, wanted)
    below = [row for row in every if row.number >= rows[0].number and not is_comment(row.line)]
    opening.has_bad_lines = any(
        row.width and row.kinds[: shape.width] != shape.kinds for row in below
    )
    return opening
