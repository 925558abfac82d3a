"""The options of every command that can take rows as they arrive."""

from typing import Any

import click

from nova.cli.options import option_group
from nova.data.live.options import DEFAULT_BAUD, LiveOptions
from nova.errors import InputError

_OPTIONS = {
    "follow": click.option(
        "--follow",
        is_flag=True,
        help="Take rows as they arrive from a pipe, a growing file or a serial port.",
    ),
    "baud": click.option(
        "--baud", type=int, metavar="N", help=f"The port's speed. {DEFAULT_BAUD} by default."
    ),
    "log": click.option("--log", metavar="FILE", help="Keep the samples in a new CSV file."),
    "pause": click.option(
        "--pause",
        type=float,
        metavar="SECONDS",
        help="A longer wait for a row may hide lost ones. Judged from the pace by default.",
    ),
    "idle": click.option(
        "--idle", type=float, metavar="SECONDS", help="End when nothing has come for so long."
    ),
}


def _live(follow: bool, **values: Any) -> LiveOptions | None:
    if follow:
        return LiveOptions(**values)
    if given := [name for name, value in values.items() if value is not None]:
        raise InputError(f"--{given[0]} needs --follow")
    return None


# The command gets `live`, which is None without --follow.
live_options = option_group("live", _live, _OPTIONS)
_EVERY = click.option(
    "--every",
    type=click.IntRange(1),
    metavar="N",
    help="Give an estimate after every N samples, and not as they arrive.",
)
# The same, for a command that prints its estimates.
estimate_options = option_group("live", _live, _OPTIONS | {"every": _EVERY})
