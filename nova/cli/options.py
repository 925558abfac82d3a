"""Options that several commands share, and groups that reach a command as one argument."""

from collections.abc import Callable, Collection, Mapping
from functools import wraps
from typing import Any

import click
from click.core import ParameterSource

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]
MAX_JOBS = 256

jobs_option = click.option(
    "--jobs",
    "-j",
    type=click.IntRange(1, MAX_JOBS),
    metavar="N",
    help="Run N at a time. By default, as many as there are processors.",
)
confine_option = click.option(
    "--confine",
    is_flag=True,
    help="For someone else's scenario: it may use only the files in its folder, and may not raise "
    "its limits.",
)


def option_group(
    argument: str, make: Callable[..., object], options: Mapping[str, Decorator]
) -> Decorator:
    """A decorator that adds `options`, and passes `make(**their values)` as `argument`."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def gather(**values: Any) -> Any:
            group = make(**{name: values.pop(name) for name in options})
            return command(**{argument: group}, **values)

        decorated: Command = gather
        for option in reversed(list(options.values())):
            decorated = option(decorated)
        return decorated

    return decorate


def given_options(without: Collection[str]) -> list[str]:
    """The words of the running command's options, less those for the arguments named."""
    context, words = click.get_current_context(), list[str]()
    for option in context.command.params:
        name = option.name or ""
        given = context.get_parameter_source(name) is ParameterSource.COMMANDLINE
        if not isinstance(option, click.Option) or not given or name in without:
            continue
        value = context.params[name]
        if isinstance(value, bool):
            words.append(option.opts[0] if value else option.secondary_opts[0])
            continue
        texts = [
            ",".join(map(str, each)) if isinstance(each, tuple) else str(each)
            for each in (value if option.nargs > 1 else [value])
        ]
        is_dashed = texts[0].startswith("-")
        words += [f"{option.opts[0]}={texts[0]}"] if is_dashed else [option.opts[0], *texts]
    return words
