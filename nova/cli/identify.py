"""`nova identify`: Phi and Delta from a file of samples, by Tapp's package."""

import atexit
import gc

import click

from nova.cli.data_options import data_options
from nova.cli.model_options import ModelOptions, model_options, open_plan
from nova.cli.output import json_option, print_json, progress, warn
from nova.data.options import DataOptions
from nova.errors import InputError
from nova.text import printable

_ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000


@click.command("identify")
@click.argument("data")
@model_options
@click.option(
    "--engine",
    type=click.Choice(["nova", "exact", "float64"]),
    default="nova",
    help="nova (default): the firmware on the emulator. exact: the same bits, far faster. "
    "float64: the same algorithm in double precision.",
)
@json_option
@data_options
def command(
    data: str, model: ModelOptions, engine: str, as_json: bool, data_options: DataOptions
) -> None:
    """Estimate x(k) = Phi x(k-1) + Delta u(k-1) from samples.

    DATA is a table with one row for each sample, or - for standard input.

    \b
    Example:
      nova identify furnace.csv --states CO2 --inputs InputGasRate
    """
    # Searching numpy's objects for garbage, on the way in and out, is a fifth of an exact run.
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    from nova.tapp.identification import identify

    if model.package is not None and engine != "nova":
        raise InputError(f"--package is for --engine nova: {engine} runs no tape")
    with (
        open_plan(data, model, data_options, float64=engine == "float64") as plan,
        progress("Estimating", plan.samples.count) as advance,
    ):
        result = identify(plan, engine, package=model.package or "package", advance=advance)
    if as_json:
        print_json(result.to_json())
    else:
        click.echo(printable(str(result)))
    for warning in result.warnings:
        warn(warning)
