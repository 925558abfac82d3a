"""Curves in Braille characters, each of which has two columns of four dots."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count, groupby, islice, pairwise
from typing import NamedTuple

from rich.text import Text

from nova.console.tui import palette

_BLANK = 0x2800
_DOTS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))  # by row and column
_DOT_SPACING = 4  # of a dotted line
_COLUMNS_TO_A_TICK = 11


class Axis(NamedTuple):
    low: float
    high: float
    ticks: dict[float, str]

    def place(self, value: float, dots: int) -> int:
        """From 0. What lies beyond the axis is put at its end."""
        share = (value - self.low) / (self.high - self.low)
        return round(min(max(share, 0), 1) * (dots - 1))


class Series(NamedTuple):
    x: Sequence[float]
    y: Sequence[float]
    colour: str
    dotted: bool = False


def _round_steps(least: float) -> Iterator[float]:
    """1, 2, 5, 10, 20 and so on, from `least` up."""
    for power in count(math.floor(math.log10(least))):
        yield from (step for digit in (1, 2, 5) if (step := digit * 10.0**power) >= least)


def stage_axis(last: int, width: int) -> Axis:
    step = int(next(_round_steps(max(last * _COLUMNS_TO_A_TICK / max(width, 1), 1))))
    return Axis(0, last, {stage: f"{stage:,}" for stage in range(0, last + 1, step)})


def value_axis(low: float, high: float, rows: int, *, least_step: float = 0) -> Axis:
    """The closest fit to the values that has its round ticks a whole number of rows apart.

    >>> list(value_axis(-0.634, 0.63, 8).ticks.values())
    ['-0.5', '0', '0.5', '1']
    """
    if high - low <= 1e-4 * max(abs(low), abs(high)):
        margin = abs(high) / 100 or 1
        low, high = low - margin, high + margin
    fits = []  # the value of a row, the step, the rows to a step, and the lowest row
    for step in islice(_round_steps(max((high - low) / max(rows, 1), least_step)), 6):
        for apart in range(1 + (rows > 5), max(rows // 2, 1) + 1):
            first, last = round(low * apart / step), round(high * apart / step)
            if last - first < max(rows, 2):
                fits.append((step / apart, step, apart, first - (rows - 1 - last + first) // 2))
    unit, step, apart, first = min(fits)
    on_ticks = [row // apart * step for row in range(first, first + rows) if row % apart == 0]
    # The centre of a row lies between its second and third dots.
    bottom, top = (first - 0.375) * unit, (first + rows - 0.625) * unit
    return Axis(bottom, top, {value: f"{value:.6g}" for value in on_ticks})


def canvas(curves: Sequence[Series], x: Axis, y: Axis, width: int, height: int) -> list[Text]:
    """A character has one colour, so curves that share characters take turns. Dotted ones yield."""
    dots = [[0] * width for _ in range(height)]
    crossing: dict[tuple[int, int], list[Series]] = defaultdict(list)  # by column and row
    for curve in curves:
        points = [
            (x.place(across, 2 * width), 4 * height - 1 - y.place(up, 4 * height))
            for across, up in zip(curve.x, curve.y, strict=True)
        ]
        for (x0, y0), (x1, y1) in pairwise(points[:1] + points):
            steps = max(abs(x1 - x0), abs(y1 - y0), 1)
            for n in range(1, steps + 1):
                column, row = x0 + round((x1 - x0) * n / steps), y0 + round((y1 - y0) * n / steps)
                if not (curve.dotted and column % _DOT_SPACING):
                    dots[row // 4][column // 2] |= _DOTS[row % 4][column % 2]
                    crossing[column // 2, row // 4].append(curve)
    colours, last_shown = [[""] * width for _ in range(height)], dict[tuple[bool, str], int]()
    for (column, row), here in sorted(crossing.items()):
        looks = [(curve.dotted, curve.colour) for curve in here]
        chosen = min(looks, key=lambda look: (look[0], last_shown.get(look, -1)))
        colours[row][column], last_shown[chosen] = chosen[1], column
    return [
        Text.assemble(
            *(
                ("".join(chr(_BLANK + bits) if bits else " " for bits, _ in cells), colour)
                for colour, cells in groupby(zip(*line, strict=True), key=lambda cell: cell[1])
            )
        )
        for line in zip(dots, colours, strict=True)
    ]


def chart(curves: Sequence[Series], x: Axis, y: Axis, width: int, height: int) -> list[Text]:
    """The canvas, with the ticks to its left and below it."""
    margin, height = max(map(len, y.ticks.values()), default=0) + 1, height - 1
    if width <= margin:
        return []
    labels = {height - 1 - y.place(at, 4 * height) // 4: text for at, text in y.ticks.items()}
    lines = [
        Text.assemble(
            (f"{labels[row] + '┤' if row in labels else '│':>{margin}}", palette.DIM), line
        )
        for row, line in enumerate(canvas(curves, x, y, width - margin, height))
    ]
    below = ""
    for at, text in x.ticks.items():
        centre = margin + x.place(at, 2 * (width - margin)) // 2
        if (start := min(centre - len(text) // 2, width - len(text))) > len(below):
            below = below.ljust(start) + text
    return [*lines, Text(below, palette.DIM)]
