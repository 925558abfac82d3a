"""What the first lines of a live source show. They are opened as a file that holds only them."""

import io
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from statistics import median
from typing import NamedTuple

from estimators.findings import Finding
from nova.data.formats.opening import find_rewriter
from nova.data.formats.pairs import STAMPS, parse_pairs
from nova.data.layout.cells import Kind, is_comment, kind_of, split
from nova.data.layout.layout import first_holding
from nova.data.layout.lines import LineBlock, LineStage, QuoteJoiner
from nova.data.layout.names import Wanted
from nova.data.layout.shape import Row, Shape, detect_delimiter, detect_shape
from nova.data.layout.source import Source, written_out
from nova.data.options import DataOptions
from nova.data.rows.datafile import DataFile
from nova.errors import InputError

FEWEST_ROWS = 3  # whose two steps can show a time column
_HEADING_LINES = 5
_CYCLES = 5  # of a sample that takes several lines, to show where it begins
_CLEAR_SILENCE = 0.02  # seconds


class NoHeaderError(InputError):
    """There are rows, but no line names their columns. One may yet come."""


class Opening(NamedTuple):
    file: DataFile
    columns: list[list[int]]  # for each request
    rows: list[Row]  # the lines that are surely rows
    lines: LineBlock  # all that have come, as those of a table
    stage: LineStage  # what has made them so, and takes those that follow
    findings: list[Finding]


def find_opening(
    name: str, held: LineBlock, options: DataOptions, wanted: Wanted, at_end: bool
) -> Opening | None:
    """None until there are enough rows."""
    findings: list[Finding] = []
    before = held.numbers[0] - 1
    skip = max(before, options.skip or 0)
    options = replace(options, skip=skip, last_line=None, warn=findings.append)
    source = written_out(held.lines, io.BytesIO(), name, options, before=before)
    rewriter, joiner = find_rewriter(source, wanted, is_live=True), QuoteJoiner()
    stage = rewriter or joiner
    lines = stage.take(held, more=not at_end)
    if rewriter:
        options = rewriter.options
        source = written_out(lines.lines, io.BytesIO(), name, options, rewriter.names, before)
    is_spread = any(finding.kind == "spread" for finding in findings)
    fewest = 1 if at_end else _CYCLES if is_spread else FEWEST_ROWS
    table = lines.between(skip + 1, None)
    delimiter = options.delimiter or detect_delimiter(table.lines, options.decimal)
    every = [Row(number, line, split(line, delimiter)) for number, line in table.numbered()]
    shape = detect_shape(every)
    if not shape or len(rows := _surely_rows(every, shape)) < fewest:
        return None
    file = _opened(source, wanted, rows[0].number)
    names = file.layout.heading.names
    is_header = names and (Kind.NUMBER not in map(kind_of, names) or wanted.held_by(names))
    if wanted and options.header is None and not is_header:
        raise NoHeaderError(
            f"{name}: no header has come that names {', '.join(map(repr, wanted.names))}; "
            f"rows without one have columns numbered from 1 to {shape.width}"
        )
    columns = [file.columns(request) for request in wanted.requests]
    layout = file.layout
    rows = _surely_rows(layout.sample, layout.shape)
    # Where no cell can hold text, a quotation mark is noise, and no row should wait for its mate.
    worded = {Kind.TEXT, Kind.MISSING} & set(layout.shape.kinds)
    joiner.may_wait = bool(worded) or layout.width > layout.shape.width or '"' in held.text
    return Opening(file, columns, rows, lines, stage, findings) if len(rows) >= fewest else None


def _opened(source: Source, wanted: Wanted, first_row: int) -> DataFile:
    """A file is refused for a line above its rows that may be one. Here that line is left out."""
    options = source.options
    if options.header is not None or (wanted and first_holding(source, wanted, options.delimiter)):
        return DataFile(source, wanted)
    top = options.skip or 0
    for skip in top, *range(max(top + 1, first_row - _HEADING_LINES), first_row):
        with suppress(InputError):
            source.options = replace(options, skip=skip)
            return DataFile(source, wanted)
    source.options = replace(options, skip=first_row - 1, header=False)
    return DataFile(source, wanted)


def _surely_rows(rows: list[Row], shape: Shape) -> list[Row]:
    return [
        row
        for row in rows
        if shape.fits(row)
        and not is_comment(row.line)
        and Kind.NUMBER in (kinds := shape.kinds_under(Kind.NUMBER, row))
        and Kind.TEXT not in kinds
    ]


def start_of_pairs(lines: Sequence[str], waits: Sequence[float]) -> int:
    """How many lines of `name=value` end a sample that began before the source was joined.

    A sample of several lines begins with the name that follows a silence, if one does.
    """
    names = [tuple(name for name in parse_pairs(line) if name not in STAMPS) for line in lines]
    if len(names) > 1 and names[0] and names[0] == names[1][1:][-len(names[0]) :]:
        return 1
    usual = {
        own: median(wait for other, wait in zip(names[1:], waits[1:], strict=True) if other == own)
        for own in set(names)
        if own and names.count(own) > 2
    }
    if len(usual) < 2:
        return 0
    *others, longest = sorted(usual, key=usual.__getitem__)
    is_clear = usual[longest] > max(_CLEAR_SILENCE, 3 * usual[others[-1]])
    return names.index(longest) if is_clear else 0
