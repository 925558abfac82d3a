"""`nova identify`: Phi and Delta from a file of samples, by a package on the Nova."""

import atexit
import gc
from dataclasses import replace
from functools import partial

import click

from nova.cli.data_options import data_options
from nova.cli.live_options import estimate_options
from nova.cli.model_options import model_options
from nova.cli.output import json_option, plot_option, print_json, progress, warn
from nova.data.live.options import LiveOptions
from nova.data.options import DataOptions
from nova.files import check_outputs, independent_outputs
from nova.plots import check_plot, save_plot
from nova.tapp.request import ENGINES, IdentifyRequest
from nova.text import printable

_ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000


@click.command("identify")
@click.argument("data", nargs=-1, required=True)
@model_options
@click.option(
    "--engine",
    type=click.Choice(ENGINES),
    default="nova",
    help="nova (default): the firmware on the emulator. exact: its twin in Python, which gives "
    "the same bits far faster. float64: the same algorithm in double precision.",
)
@json_option
@plot_option
@estimate_options
@data_options
def command(
    data: tuple[str, ...],
    request: IdentifyRequest,
    engine: str,
    as_json: bool,
    plot: str | None,
    live: LiveOptions | None,
    data_options: DataOptions,
) -> None:
    """Estimate x(k) = Phi x(k-1) + Delta u(k-1) from samples.

    DATA is a table with one row for each sample, or - for standard input. Each further file is
    another experiment on the same plant.

    \b
    Examples:
      nova identify examples/kiln.csv --states temp --inputs power --constant
      nova identify /dev/ttyACM0 --follow --baud 115200 --states T --inputs Q
    """
    # Searching numpy's objects for garbage, on the way in and out, is a fifth of an exact run.
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    from nova.tapp.identifying import identify_files
    from nova.tapp.report import as_json_object, as_text

    request = replace(request, engine=engine)
    if plot is not None:
        check_plot(plot)
    check_outputs([plot, live.log if live else None], [*data, request.prior, request.package])
    if live:
        from nova.cli.identify_live import identify_live

        diagnosis = identify_live(data, request, data_options, live, as_json=as_json)
    else:
        diagnosis = identify_files(data, request, data_options, progress)
    with independent_outputs() as attempt:
        with attempt():
            if as_json:
                print_json(as_json_object(diagnosis), one_line=bool(live))
            else:
                click.echo(printable(as_text(diagnosis)))
        for finding in diagnosis.run_findings:
            warn(finding)
        if plot is not None:
            from nova.tapp.figure import draw_identification

            save_plot(plot, partial(draw_identification, diagnosis.result))
