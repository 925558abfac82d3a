"""The options that describe a machine, for `run` and `console`."""

from typing import Any

import click
from click.core import ParameterSource

from nova.cli.options import Decorator, option_group
from nova.machine.settings import LINE_FREQUENCIES, PARITIES, Settings
from nova.machine.timing import MODELS

_DEFAULT = Settings()


def _memory_size(_ctx: click.Context, _option: click.Parameter, text: str) -> int:
    digits = text.upper().removesuffix("K")
    if not (digits.isascii() and digits.isdigit() and len(digits) < 10):
        raise click.BadParameter(f"{text!r} is no size such as 4K")
    return int(digits)


def _option(flag: str, name: str, text: str, **details: Any) -> tuple[str, Decorator]:
    details.setdefault("default", getattr(_DEFAULT, name))
    return name, click.option(flag, name, show_default=True, help=text, **details)


def _given(**values: Any) -> dict[str, Any]:
    source = click.get_current_context().get_parameter_source
    return {name: values[name] for name in values if source(name) is not ParameterSource.DEFAULT}


_OPTIONS = [
    _option(
        "--model", "model", "Whose timing.", type=click.Choice(list(MODELS), case_sensitive=False)
    ),
    _option(
        "--memory",
        "memory_k",
        "Words of memory, 4K to 32K.",
        default=f"{_DEFAULT.memory_k}K",
        callback=_memory_size,
        metavar="SIZE",
    ),
    _option("--mul-div", "multiply_divide", "Fit the multiply/divide option.", is_flag=True),
    _option(
        "--line-hz", "line_hz", "The clock's line frequency.", type=click.Choice(LINE_FREQUENCIES)
    ),
    _option("--parity", "parity", "The keyboard's eighth bit.", type=click.Choice(PARITIES)),
    _option("--cps", "teletype_cps", "The teletype's characters a second.", type=float),
]

# Passes the command `settings`: the keywords for `Machine` that the user gave.
machine_options = option_group("settings", _given, dict(_OPTIONS))
