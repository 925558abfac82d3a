"""The entry point: finds a command by name, and turns errors into messages and exit codes."""

import glob
import os
import signal
import sys
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from nova import __version__
from nova.cli.output import drop_stream, is_closed_pipe, prepare_streams, warn
from nova.errors import NovaError
from nova.files import cause
from nova.interruption import ending_signal, signals_as_ctrl_c
from nova.machine.notice import core, say_if_slow

# Each is the `command` of the module of that name, imported only when it is used.
COMMANDS = (
    "demo",
    "console",
    "run",
    "asm",
    "tape",
    "identify",
    "compare",
    "fit",
    "simulate",
    "reproduce",
    "regress",
    "sweep",
)
EXIT_SIGNALLED = 128  # plus the signal's number, as a shell reports it
EXIT_PIPE_CLOSED = 141


class LazyCommands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"nova.cli.{cmd_name}").command
        return command

    def main(self, args: Any = None, *others: Any, **options: Any) -> Any:
        prepare_streams()
        with signals_as_ctrl_c():
            if args is None and sys.platform == "win32":
                args = list(expand_paths(self, sys.argv[1:]))
            return super().main(args, *others, **options)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            try:
                result = super().invoke(ctx)
            except SystemExit:
                sys.stdout.flush()
                raise
            sys.stdout.flush()
            return result
        except NovaError as error:
            warn(str(error))
            status = error.exit_code
        except KeyboardInterrupt as interruption:
            notes = getattr(interruption, "__notes__", [])
            warn("; ".join(["interrupted", *notes]), new_line=True)
            status = EXIT_SIGNALLED + (ending_signal() or signal.SIGINT)
        except OSError as error:  # such as a full disk under standard output
            status = EXIT_PIPE_CLOSED if is_closed_pipe(error) else NovaError.exit_code
            if status != EXIT_PIPE_CLOSED:
                warn(f"{error.filename}: {cause(error)}" if error.filename else cause(error))
        except MemoryError as error:
            warn("; ".join(["out of memory", *getattr(error, "__notes__", [])]))
            status = NovaError.exit_code
        try:
            sys.stdout.flush()
        except OSError:
            drop_stream(sys.stdout)
        ctx.exit(status)


def expand_paths(command: click.Command, words: list[str]) -> Iterator[str]:
    """What a shell would do, for Windows. click would also expand a value, as in --type "*"."""
    values = 0  # that the last option has yet to take
    for word in words:
        word = str(Path.home()) + word[1:] if word.startswith(("~/", "~\\")) else word
        if values:
            values -= 1
        elif word.startswith("-"):
            options = (each for each in command.params if isinstance(each, click.Option))
            values = sum(each.nargs for each in options if word in each.opts and not each.is_flag)
        elif isinstance(command, click.Group):
            command = command.get_command(click.Context(command), word) or command
        elif not os.path.lexists(word) and (found := glob.glob(word, recursive=True)):  # noqa: PTH207
            yield from sorted(found)
            continue
        yield word


def show_version(ctx: click.Context, _option: click.Parameter, wanted: bool) -> None:
    if wanted:
        click.echo(f"nova {__version__} (core: {core()})")
        ctx.exit()


@click.group(cls=LazyCommands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=show_version,
    help="Show the version, and whether the core is compiled with its fast loop.",
)
def main() -> None:
    """Tapp's 1972 identification package on an emulated Data General Nova.

    Exit status: 0 on success, 1 when a check fails or a limit is hit, 2 on bad input.
    Addresses and switches are octal.

    \b
    Example:
      nova demo
    """
    # Our matrices are tiny: threads would only wait for each other. Workers inherit this.
    for name in "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS":
        os.environ.setdefault(name, "1")
    say_if_slow()
