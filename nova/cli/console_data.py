"""Reads data files for the console, by the very options and code of `nova identify`."""

import io
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, redirect_stderr
from dataclasses import replace
from typing import TYPE_CHECKING

import click

from nova.cli.data_options import data_options
from nova.cli.model_options import ModelOptions, model_options, open_plan
from nova.data.options import DataOptions
from nova.errors import InputError

if TYPE_CHECKING:
    from nova.console.workbench.data import OpenData
    from nova.data.table import Table

_PREVIEW_VALUES = 4
_PREVIEW_SECONDS = 1.0  # each column is a pass, which a wide or long file makes slow

Parsed = tuple[tuple[str, ...], ModelOptions, DataOptions]


def as_arguments(model: ModelOptions, options: DataOptions) -> list[str]:
    """The options that were given, as they could be typed."""
    arguments = []
    for name, value in (vars(model) | vars(options)).items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            arguments.append(f"--{flag}" if value else f"--no-{flag}")
        elif value is not None and not callable(value):
            arguments.append(f"--{flag}={value}")
    return arguments


class IdentifyOptions:
    def columns(self, arguments: Sequence[str]) -> Sequence[str]:
        with _quiet_table(arguments) as table:
            return table.names

    def first_values(self, arguments: Sequence[str]) -> Sequence[str]:
        texts, deadline = [], time.monotonic() + _PREVIEW_SECONDS
        with _quiet_table(arguments) as table:
            for index in range(len(table.names)):
                try:
                    values = next(table.chunks([index])).values[:_PREVIEW_VALUES, 0].tolist()
                except InputError:  # it is explained if the column is chosen
                    values = []
                texts.append("  ".join(f"{value:.6g}" for value in values))
                if time.monotonic() > deadline:
                    break
        return texts

    @contextmanager
    def open(self, arguments: Sequence[str]) -> Iterator["OpenData"]:
        from nova.console.workbench.data import OpenData

        files, model, options = _parse(arguments)
        if model.states is None:
            names = ", ".join(self.columns(arguments))
            raise InputError(f"--states is missing: the columns of {files[0]} are {names:.300}")
        with ExitStack() as stack:
            with redirect_stderr(io.StringIO()) as said:  # it may be the console's screen
                plan = stack.enter_context(open_plan(files, model, options))
            warnings = [line.removeprefix("nova: ") for line in said.getvalue().splitlines()]
            read = [*files, *filter(None, (model.prior, model.package))]
            yield OpenData(plan, model.package, read, warnings)


def _quiet_table(arguments: Sequence[str]) -> AbstractContextManager["Table"]:
    from nova.data.table import open_table

    files, _, options = _parse(arguments)
    return open_table(files, replace(options, warn=lambda _message: None))


def _parse(arguments: Sequence[str]) -> Parsed:
    parsed: list[Parsed] = []

    @click.command("data", add_help_option=False)
    @click.argument("file", nargs=-1, required=True)
    @model_options
    @data_options
    def keep(file: tuple[str, ...], model: ModelOptions, data_options: DataOptions) -> None:
        parsed.append((file, model, data_options))

    try:
        with keep.make_context("data", list(arguments)) as context:
            keep.invoke(context)
    except click.ClickException as error:
        raise InputError(error.format_message()) from None
    return parsed[0]
