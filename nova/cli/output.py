"""What all commands print alike: results to standard output, the rest to standard error."""

import errno
import io
import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

import click

from estimators.findings import Finding
from nova.files import is_standard_output
from nova.interruption import discard_output
from nova.text import json_text, printable

json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
details_option = click.option(
    "--details", is_flag=True, help="Also print the residuals' tests, and all else that is known."
)
save_option = click.option(
    "--save", metavar="MODEL", help="Write the model to a JSON file, for nova simulate."
)
plot_option = click.option(
    "--plot", metavar="FILE", help="Draw a figure into FILE (.png, .svg or .pdf)."
)


def prepare_streams() -> None:
    """A letter that the output's code page lacks is spelt out: θ is `\\u03b8` in Windows's 1252."""
    for name in "stdout", "stderr":
        stream = getattr(sys, name)
        if stream is None:  # closed by the caller
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115, PTH123
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def is_closed_pipe(error: OSError) -> bool:
    """Windows calls it an invalid argument."""
    is_invalid = error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or (sys.platform == "win32" and is_invalid)


def drop_stream(stream: TextIO) -> None:
    """For one that has failed: Python flushes it again on the way out."""
    with suppress(OSError):  # it may have no descriptor
        discard_output(stream.fileno())


def warn(message: str | Finding, *, new_line: bool = False) -> None:
    """A message that nobody can read does not stop the work."""
    try:
        # With err=True click would write past the stream that keeps lines clear of a progress bar.
        click.echo("\n" * new_line + f"nova: {printable(str(message))}", file=sys.stderr)
    except OSError:
        drop_stream(sys.stderr)


def warn_of(findings: Iterable[Finding], *, shown: Finding | None, text: str) -> None:
    """After a report's `text`, whose first paragraph is the verdict with the reason `shown`.

    On one screen that reason is not repeated, unless the verdict has scrolled away.
    """
    is_screen = bool(text) and sys.stdout.isatty() and sys.stderr.isatty()
    others = [each for each in findings if not (is_screen and shown and each.text == shown.text)]
    for finding in others:
        warn(finding)
    if is_screen:
        columns, rows = shutil.get_terminal_size()
        lines = [*text.splitlines(), *(f"nova: {each}" for each in others)]
        if sum(len(line) // columns + 1 for line in lines) >= rows:
            click.echo("\n" + text.partition("\n\n")[0])


def say_written(path: str, summary: str) -> None:
    """If the file is standard output itself, the line must not end up in it."""
    click.echo(printable(f"{path}: {summary}"), err=is_standard_output(path))


def print_csv(header: Iterable[object], rows: Iterable[Iterable[object]]) -> None:
    """Into a file or a pipe go the bytes that `-o` would write, whatever the code page."""
    from nova.data.formats.writing import csv_line

    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", newline="\n")
    print(csv_line(header))
    for row in rows:
        print(csv_line(row))
    sys.stdout.flush()


def print_json(result: Any, *, one_line: bool = False) -> None:
    click.echo(json_text(result, one_line=one_line))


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
