"""`nova fit`: the modern estimators on a data file."""

from functools import partial
from typing import Any

import click

from nova.cli.data_options import data_options
from nova.cli.output import json_option, plot_option, print_json, progress, warn
from nova.data.options import DataOptions
from nova.files import check_outputs
from nova.fit.request import METHODS, FitRequest
from nova.plots import check_plot, save_plot


def whole_numbers(
    _ctx: click.Context, _option: click.Parameter, text: str | None
) -> tuple[int, ...] | None:
    try:
        return None if text is None else tuple(int(item) for item in text.split(","))
    except ValueError:
        raise click.BadParameter("give whole numbers with commas, such as 1,3") from None


@click.command("fit")
@click.argument("data", nargs=-1, required=True)
@click.option("--output", required=True, metavar="COL", help="The column to explain.")
@click.option("--regressors", metavar="COLS", help="What explains it: a dynamic model's inputs.")
@click.option("--intercept", is_flag=True, help="Add a constant term.")
@click.option("--remove-means", is_flag=True, help="Subtract each column's mean first.")
@click.option("--degree", type=int, metavar="N", help="Static: powers 1 to N of each regressor.")
@click.option(
    "--arx",
    type=(int, int, int),
    metavar="NA NB NK",
    help="y(k) + a1 y(k-1) + ... = b1 u(k-NK) + ..., with NA a's, and NB b's for each input.",
)
@click.option(
    "--continuous",
    type=int,
    metavar="ORDER",
    help="A differential equation, through the integral filter: y'' + a1 y' + c1 y = b u for 2.",
)
@click.option("--period", type=float, metavar="T", help="Continuous: the time between samples.")
@click.option("--window", type=int, metavar="L", help="Continuous: samples in each integral.")
@click.option(
    "--powers",
    metavar="LIST",
    callback=whole_numbers,
    help="Continuous: the powers of y, such as 1,3.  [default: 1]",
)
@click.option(
    "--method",
    type=click.Choice(list(METHODS), case_sensitive=False),
    default="ls",
    show_default=True,
    help="Least squares; instrumental variables, against bias from noise; least absolute "
    "values, against outliers; or both.",
)
@click.option("--instruments", metavar="COLS", help="Static iv or iv-la: one for each regressor.")
@click.option(
    "--forgetting",
    type=float,
    default=1.0,
    metavar="X",
    help="Below 1, follow parameters that drift, with a memory of about 1/(1-X) rows.",
)
@click.option(
    "--recursive",
    is_flag=True,
    help="One pass, as on line: la does not hold the rows for the true optimum, and iv does not "
    "go back to improve its instruments.",
)
@click.option("--path", metavar="FILE", help="Write the parameters after each row to a CSV file.")
@plot_option
@json_option
@data_options
def command(
    data: tuple[str, ...],
    path: str | None,
    plot: str | None,
    as_json: bool,
    data_options: DataOptions,
    **model: Any,
) -> None:
    """Fit a static, ARX or continuous-time model to a file.

    DATA is a table in plain text, or - for standard input. COLS are names or numbers from 1,
    with commas. A fit of 100 % is perfect, and 0 % is no better than the output's mean.

    \b
    Example:
      nova fit furnace.csv --output CO2 --regressors feed --arx 2 2 3 --remove-means
    """
    request = FitRequest(**model)
    if plot is not None:
        check_plot(plot)
    check_outputs([plot, path], data)

    from nova.fit.figure import draw_fit
    from nova.fit.fitting import fit_file

    result = fit_file([*data], request, options=data_options, path_file=path, progress=progress)
    if as_json:
        print_json(result.as_dict())
    else:
        click.echo(str(result))
    for warning in result.warnings:
        warn(warning)
    if plot is not None:
        save_plot(plot, partial(draw_fit, result))
