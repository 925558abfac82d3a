"""Options that several commands share, and groups that reach a command as one argument."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any

import click

Command = Callable[..., None]
Decorator = Callable[[Command], Command]
MAX_JOBS = 256

jobs_option = click.option(
    "--jobs",
    "-j",
    type=click.IntRange(1, MAX_JOBS),
    metavar="N",
    help="Run N at a time. By default, as many as there are processors.",
)


def option_group(
    argument: str, make: Callable[..., object], options: Mapping[str, Decorator]
) -> Decorator:
    """A decorator that adds `options`, and passes `make(**their values)` as `argument`."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def gather(**values: Any) -> None:
            group = make(**{name: values.pop(name) for name in options})
            command(**{argument: group}, **values)

        decorated: Command = gather
        for option in reversed(list(options.values())):
            decorated = option(decorated)
        return decorated

    return decorate
