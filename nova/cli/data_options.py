"""The options of every command that reads a data file."""

from functools import partial

import click

from nova.cli.options import option_group
from nova.cli.output import warn
from nova.data.options import DataOptions

_OPTIONS = {
    "delimiter": click.option(
        "--delimiter",
        metavar="MARK",
        help="Comma, semicolon, tab, space or a character. Detected by default.",
    ),
    "decimal": click.option(
        "--decimal", metavar="MARK", help="Point or comma. Detected by default."
    ),
    "encoding": click.option(
        "--encoding", metavar="NAME", help="Such as cp1251. Detected by default."
    ),
    "skip": click.option("--skip", type=int, metavar="N", help="Ignore the first N lines."),
    "last_line": click.option(
        "--last-line", type=int, metavar="N", help="Ignore what follows line N."
    ),
    "header": click.option(
        "--header/--no-header",
        default=None,
        help="The first line read holds the names, or data. Detected by default.",
    ),
    "blank_lines": click.option(
        "--blank-lines",
        type=click.Choice(["skip", "refuse"]),
        help="What to do with empty rows among the data.",
    ),
    "sheet": click.option(
        "--sheet", metavar="NAME", help="A workbook's sheet, by name or number from 1."
    ),
    "time": click.option(
        "--time", metavar="COL", help="The time column, or none. Detected by default."
    ),
    "resample": click.option(
        "--resample",
        is_flag=False,
        flag_value="auto",
        metavar="[STEP]",
        help="Interpolate onto even steps of time, by default the usual one.",
    ),
    "missing": click.option(
        "--missing",
        type=click.Choice(["refuse", "break"]),
        help="Refuse a missing value (the default), or leave its row out.",
    ),
    "sentinel": click.option(
        "--sentinel",
        metavar="X",
        help="The number that stands for a missing value, or none. Detected by default.",
    ),
    "labels": click.option(
        "--labels",
        type=click.Choice(["skip", "keep", "statistics"]),
        help="What to do with a row that has text in a column of numbers.",
    ),
}

data_options = option_group("data_options", partial(DataOptions, warn=warn), _OPTIONS)
