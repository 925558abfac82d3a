"""The entry point: finds a command by name, and turns errors into messages and exit codes."""

import os
import sys
from contextlib import suppress
from importlib import import_module
from typing import Any

import click

from nova import __version__
from nova.errors import NovaError
from nova.files import cause
from nova.machine.notice import core, say_if_slow
from nova.text import printable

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
    "reproduce",
    "regress",
    "sweep",
)
EXIT_INTERRUPTED = 130
EXIT_PIPE_CLOSED = 141


class LazyCommands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"nova.cli.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        if sys.stdout is None:  # closed by the caller
            sys.stdout = open(os.devnull, "w")  # noqa: SIM115, PTH123
        try:
            try:
                return super().invoke(ctx)
            finally:
                sys.stdout.flush()
        except NovaError as error:
            click.echo(f"nova: {printable(str(error))}", err=True)
            ctx.exit(error.exit_code)
        except KeyboardInterrupt:
            click.echo("\nnova: interrupted", err=True)
            ctx.exit(EXIT_INTERRUPTED)
        except BrokenPipeError:
            _drop_output()
            ctx.exit(EXIT_PIPE_CLOSED)
        except OSError as error:  # such as a full disk under standard output
            place = f"{error.filename}: " if error.filename else ""
            click.echo(printable(f"nova: {place}{cause(error)}"), err=True)
            _drop_output()
            ctx.exit(NovaError.exit_code)
        except MemoryError:
            click.echo("nova: out of memory", err=True)
            ctx.exit(NovaError.exit_code)


def _drop_output() -> None:
    """Python flushes standard output again on the way out; give it somewhere to go."""
    with suppress(OSError):  # a stream with no descriptor
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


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
