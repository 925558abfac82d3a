"""Options that several commands share, and groups that reach a command as one argument."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import fields
from functools import wraps
from typing import Any

import click
from click.core import ParameterSource

from estimators.period import SECONDS_IN
from nova.cli.output import warn
from nova.data.live.options import LiveOptions
from nova.data.options import DataOptions
from nova.errors import InputError

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]
MAX_JOBS = 256
DATA_OPTIONS = tuple(each.name for each in fields(DataOptions))
LIVE_OPTIONS = ("follow", *(each.name for each in fields(LiveOptions)))
_REPEATED = "nova.repeated"  # in click's context: options for columns that were given twice

jobs_option = click.option(
    "--jobs",
    "-j",
    type=click.IntRange(1, MAX_JOBS),
    metavar="N",
    help="Run N at a time. By default, as many as there are processors.",
)
validate_option = click.option(
    "--validate",
    metavar="FILE|FRACTION",
    help="Try the model on another file, or on this fraction of the rows, held back at the end.",
)
period_option = click.option(
    "--period",
    metavar="T",
    help="The time between samples, such as 0.5 or 20ms. By default, that of the time column.",
)
confine_option = click.option(
    "--confine",
    is_flag=True,
    help="For someone else's scenario: it may use only the files in its folder, and may not raise "
    "its limits.",
)


class TopicCommand(click.Command):
    """Its help lists the options by topic. `topics` has the arguments' names under each title."""

    def __init__(
        self, *args: Any, topics: Mapping[str, Collection[str]] | None = None, **kwargs: Any
    ) -> None:
        super().__init__(*args, **kwargs)
        self._topics = dict(topics or {"Options": ()}) | {
            "Live rows": LIVE_OPTIONS,
            "Data files, where detection fails": DATA_OPTIONS,
        }

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Of a repeated option the last one counts, which would drop columns without a word."""
        given = self.make_parser(ctx).parse_args(list(args))[2]
        repeated = (each for each in given if each.metavar == "COLS" and given.count(each) > 1)
        ctx.meta[_REPEATED] = sorted({each.opts[0] for each in repeated})
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        result = super().invoke(ctx)
        for flag in ctx.meta[_REPEATED]:  # last, so that a refusal stays the one message
            warn(f"only the last {flag} counts; give several columns with commas")
        return result

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """An option that no topic names goes under the first."""
        options = (each for each in self.get_params(ctx) if isinstance(each, click.Option))
        records = {each.name: each.get_help_record(ctx) for each in options}
        listed = {
            title: [records.pop(name) for name in names if name in records]
            for title, names in self._topics.items()
        }
        listed[next(iter(listed))] += records.values()
        for title, rows in listed.items():
            if any(rows):
                with formatter.section(title):
                    formatter.write_dl([row for row in rows if row], col_max=24)


def whole_numbers(
    _ctx: click.Context, _option: click.Parameter, text: str | None
) -> tuple[int, ...] | None:
    try:
        return None if text is None else tuple(int(item) for item in text.split(","))
    except ValueError:
        raise click.BadParameter("give whole numbers with commas, such as 1,3") from None


def arx_orders(
    ctx: click.Context, option: click.Parameter, texts: tuple[str, str, str] | None
) -> tuple[int, tuple[int, ...], tuple[int, ...]] | None:
    if texts is None:
        return None
    na, nb, nk = (whole_numbers(ctx, option, text) or () for text in texts)
    if len(na) > 1:
        raise click.BadParameter("NA is one number: the inputs share the a's")
    return na[0], nb, nk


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


def period_fields(text: str | None) -> dict[str, Any]:
    """What --period gives to a request."""
    if text is None:
        return {}
    unit = next((unit for unit in SECONDS_IN if text.endswith(unit)), "")
    try:
        return {"period": float(text.removesuffix(unit)), "time_unit": unit}
    except ValueError:
        units = ", ".join(SECONDS_IN)
        raise InputError(
            f"--period takes a number, which may end in a unit ({units}), not {text!r}"
        ) from None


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
