"""What all commands print alike: results to standard output, the rest to standard error."""

import json
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click

from nova.text import printable

json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
plot_option = click.option(
    "--plot", metavar="FILE", help="Draw a figure into FILE (.png, .svg or .pdf)."
)


def warn(message: str) -> None:
    # With err=True click would write past the stream that keeps lines clear of a progress bar.
    click.echo(f"nova: {printable(message)}", file=sys.stderr)


def print_json(result: Any, *, one_line: bool = False) -> None:
    click.echo(json.dumps(_plain(result), indent=None if one_line else 2, allow_nan=False))


def _plain(value: Any) -> Any:
    """Arrays become lists, and numbers that JSON cannot hold become null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def progress(label: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances a bar. The bar shows on a terminal only, and then goes."""
    if not sys.stderr.isatty():
        yield lambda _steps: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(
        console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()
    ) as bar:
        task = bar.add_task(escape(printable(label)), total=total)
        yield lambda steps: bar.advance(task, steps)
