"""`nova fit`: the modern estimators on a data file."""

import shlex
from functools import partial
from typing import Any

import click

from nova.cli.data_options import data_options
from nova.cli.live_options import estimate_options
from nova.cli.options import given_options
from nova.cli.output import json_option, plot_option, print_json, progress, warn
from nova.data.live.options import LiveOptions
from nova.data.options import DataOptions
from nova.files import SideOutput, check_outputs, independent_outputs
from nova.fit.request import METHODS, FitRequest
from nova.plots import check_plot, save_plot

_NOT_REPEATED = {"auto", "method", "intercept", "average", "plot", "as_json"}


def whole_numbers(
    _ctx: click.Context, _option: click.Parameter, text: str | None
) -> tuple[int, ...] | None:
    try:
        return None if text is None else tuple(int(item) for item in text.split(","))
    except ValueError:
        raise click.BadParameter("give whole numbers with commas, such as 1,3") from None


def arx_orders(
    ctx: click.Context, option: click.Parameter, texts: tuple[str, str, str] | None
) -> tuple[int, tuple[int, ...], tuple[int, ...]] | None:
    if texts is None:
        return None
    na, nb, nk = (whole_numbers(ctx, option, text) or () for text in texts)
    if len(na) > 1:
        raise click.BadParameter("NA is one number: the inputs share the a's")
    return na[0], nb, nk


def dead_times(
    _ctx: click.Context, _option: click.Parameter, text: str | None
) -> tuple[float, ...] | str | None:
    try:
        return text if text in (None, "auto") else tuple(map(float, str(text).split(",")))
    except ValueError:
        raise click.BadParameter("give auto, or times with commas, such as 0.5,2") from None


@click.command("fit")
@click.argument("data", nargs=-1, required=True)
@click.option("--output", required=True, metavar="COL", help="The column to explain.")
@click.option("--regressors", metavar="COLS", help="What explains it: a dynamic model's inputs.")
@click.option(
    "--auto",
    is_flag=True,
    help="Choose the order, each input's delay, the constant and the method.",
)
@click.option(
    "--validate",
    metavar="FILE|FRACTION",
    help="Try the model on another file, or on this fraction of the rows, held back at the end.",
)
@click.option(
    "--intercept/--no-intercept",
    default=None,
    help="Add a constant term. By default only --auto and oe do, if the data need one.",
)
@click.option("--remove-means", is_flag=True, help="Subtract each column's mean first.")
@click.option("--degree", type=int, metavar="N", help="Static: powers 1 to N of each regressor.")
@click.option(
    "--arx",
    nargs=3,
    callback=arx_orders,
    metavar="NA NB NK",
    help="y(k) + a1 y(k-1) + ... = b1 u(k-NK) + ..., with NA a's, and NB b's for each input. "
    "NB and NK may be lists, such as 1,120, with a number for each input.",
)
@click.option("--integrator", is_flag=True, help="For oe and iv: one pole is an integrator.")
@click.option(
    "--continuous",
    type=int,
    metavar="ORDER",
    help="A differential equation: y'' + a1 y' + c1 y = b u for 2.",
)
@click.option(
    "--period",
    type=float,
    metavar="T",
    help="The time between samples. By default, that of the time column.",
)
@click.option(
    "--window",
    type=int,
    metavar="L",
    help="Continuous: samples in each integral of the filter; oe and iv need none.",
)
@click.option(
    "--dead-time",
    metavar="T|auto",
    callback=dead_times,
    help="Continuous: the inputs' dead time, or a list with one for each; auto estimates them.",
)
@click.option(
    "--hold/--no-hold",
    default=None,
    help="Continuous: the inputs are held between samples, or run smoothly. Detected by default.",
)
@click.option(
    "--powers",
    metavar="LIST",
    callback=whole_numbers,
    help="Continuous: the powers of y, such as 1,3.  [default: 1]",
)
@click.option(
    "--method",
    type=click.Choice(list(METHODS), case_sensitive=False),
    help="Least squares; instrumental variables, against bias from noise; least absolute "
    "values, against outliers; both of those; or output error, the best simulation.  "
    "[default: ls, or oe where another option needs it]",
)
@click.option(
    "--high-pass",
    type=int,
    metavar="N",
    help="For oe, against drift: take from each error the running mean of about the last N.",
)
@click.option(
    "--average/--no-average",
    default=None,
    help="Average the model with two regularised ones, and choose the orders anew. By default "
    "--auto does, if its choice is in doubt.",
)
@click.option(
    "--instruments",
    metavar="COLS",
    help="For iv: one for each regressor. In a closed loop, the set point.",
)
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
@estimate_options
@data_options
def command(
    data: tuple[str, ...],
    path: str | None,
    plot: str | None,
    as_json: bool,
    live: LiveOptions | None,
    data_options: DataOptions,
    **model: Any,
) -> None:
    """Fit a static, discrete or continuous model to measured data.

    DATA is a table, or - for standard input; each further file is another experiment. COLS are
    names or numbers from 1, with commas. A fit of 100 % is perfect, and 0 % is no better than the
    output's mean.

    \b
    Examples:
      nova fit examples/kiln.csv --output temp --regressors power --auto --validate 0.3
      nova fit examples/kiln.csv --output temp --regressors power --arx 1 1 1 --method oe
      nova fit /dev/ttyACM0 --follow --output T --regressors Q --arx 1 1 1 --intercept
    """
    request = FitRequest(**model)
    if plot is not None:
        check_plot(plot)
    check_outputs([plot, path, live.log if live else None], [*data, request.validation_file])

    from nova.fit.entries import as_json_object
    from nova.fit.findings import warnings
    from nova.fit.fitting import fit_file
    from nova.fit.report import report

    rows = None if path is None else SideOutput(path)
    if live:
        from nova.cli.fit_live import fit_live

        result = fit_live(data, request, data_options, live, path=rows, as_json=as_json)
    else:
        result = fit_file([*data], request, options=data_options, path_file=rows, progress=progress)
    again = _same_command(result.choice) if request.auto else None
    with independent_outputs() as attempt:
        with attempt():
            if as_json:
                facts = as_json_object(result) | ({"command": again} if again else {})
                print_json(facts, one_line=bool(live))
            else:
                click.echo(report(result, again))
        if rows:
            with attempt():
                rows.raise_failure()
        for warning in warnings(result):
            warn(warning)
        if plot is not None:
            from nova.fit.figure import draw_fit

            save_plot(plot, partial(draw_fit, result))


def _same_command(choice: list[str]) -> str:
    """The command as it was given, with `choice` in the place of --auto."""
    context = click.get_current_context()
    words = [f"./{name}" if name[:1] == "-" != name else name for name in context.params["data"]]
    return shlex.join(["nova", "fit", *words, *given_options(_NOT_REPEATED), *choice])
