"""What is typed after the console's command `data`, read by the options of `nova identify`."""

from collections.abc import Sequence
from typing import cast

import click

from nova.cli.data_options import data_options
from nova.cli.model_options import model_options
from nova.console.workbench.data import DataRequest
from nova.data.options import DataOptions
from nova.errors import InputError
from nova.tapp.request import IdentifyRequest


@click.command("data", add_help_option=False)
@click.argument("file", nargs=-1, required=True)
@model_options
@data_options
def _data(
    file: tuple[str, ...], request: IdentifyRequest, data_options: DataOptions
) -> DataRequest:
    return DataRequest(file, request, data_options)


def parse_data(words: Sequence[str]) -> DataRequest:
    try:
        with _data.make_context("data", list(words)) as context:
            return cast(DataRequest, _data.invoke(context))
    except click.ClickException as error:
        raise InputError(error.format_message()) from None
