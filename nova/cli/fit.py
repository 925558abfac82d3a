"""`nova fit`: the modern estimators on a data file."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from estimators.verdict import judgement
from nova.cli import advice
from nova.cli.data_options import data_options
from nova.cli.equation import (
    equation_option,
    fit_equation_command,
    refuse_without_equation,
    unknowns_options,
)
from nova.cli.live_options import estimate_options
from nova.cli.options import (
    TopicCommand,
    arx_orders,
    period_fields,
    period_option,
    validate_option,
    whole_numbers,
)
from nova.cli.output import (
    details_option,
    json_option,
    plot_option,
    print_json,
    progress,
    save_option,
    warn,
    warn_of,
)
from nova.data.live.options import LiveOptions
from nova.data.options import DataOptions
from nova.errors import InputError
from nova.files import SideOutput, check_outputs, independent_outputs, write_file
from nova.fit.request import METHODS, FitRequest
from nova.plots import check_plot, save_plot

if TYPE_CHECKING:
    from nova.fit.result import FitResult

_CHOSEN = {"auto", "method", "intercept", "average"}
_TOPICS = {
    "Start here": ["output", "regressors", "auto", "validate", "save", "plot", "as_json"],
    "The model": ["arx", "intercept", "remove_means", "integrator", "degree", "period", "details"],
    "Continuous models": ["continuous", "dead_time", "hold", "window", "powers"],
    "Your own equation": ["equation", "guess", "bounds", "fix", "weights", "max_seconds"],
    "The method": ["method", "instruments", "high_pass", "average"],
    "Parameters that drift": ["forgetting", "recursive", "path"],
}


def dead_times(
    _ctx: click.Context, _option: click.Parameter, text: str | None
) -> tuple[float, ...] | str | None:
    try:
        return text if text in (None, "auto") else tuple(map(float, str(text).split(",")))
    except ValueError:
        raise click.BadParameter("give auto, or times with commas, such as 0.5,2") from None


@click.command("fit", cls=TopicCommand, topics=_TOPICS)
@click.argument("data", nargs=-1, required=True)
@click.option(
    "--output",
    "--outputs",
    "--states",
    "output",
    metavar="COLS",
    help="The column to explain. Each of several gets an equation of its own.",
)
@click.option(
    "--regressors",
    "--inputs",
    "regressors",
    metavar="COLS",
    help="What explains it: a dynamic model's inputs.",
)
@click.option(
    "--auto",
    is_flag=True,
    help="Choose the order, each input's delay, the constant and the method.",
)
@equation_option
@validate_option
@click.option(
    "--intercept/--no-intercept",
    "--constant/--no-constant",
    "intercept",
    default=None,
    help="Add a constant term. By default only --auto and a linear oe do, if the data need one.",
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
@period_option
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
@unknowns_options
@save_option
@details_option
@plot_option
@json_option
@estimate_options
@data_options
def command(
    data: tuple[str, ...],
    period: str | None,
    path: str | None,
    save: str | None,
    details: bool,
    plot: str | None,
    as_json: bool,
    live: LiveOptions | None,
    data_options: DataOptions,
    **model: Any,
) -> None:
    """Fit a linear model or your own equation to measured data.

    DATA is a table, or - for standard input; each further file is another experiment. COLS are
    names or numbers from 1, with commas. A fit of 100 % is perfect, and 0 % is no better than the
    output's mean.

    \b
    Examples:
      nova fit examples/kiln.csv --output temp --regressors power --auto --validate 0.3
      nova fit examples/kiln.csv --output temp --regressors power --arx 1 1 1 --method oe
      nova fit examples/kiln.csv --equation "tau*temp' + temp = K*power + ambient"
      nova fit /dev/ttyACM0 --follow --output T --regressors Q --arx 1 1 1 --intercept
    """
    if model.pop("equation") is not None:
        return fit_equation_command(data_options)
    for name in refuse_without_equation():
        del model[name]
    if model["output"] is None:
        raise click.UsageError(
            "Missing option '--output' / '--outputs' / '--states', or --equation."
        )
    request = FitRequest(**model, **period_fields(period))
    if request.is_own_equation:
        return fit_equation_command(data_options, request)
    if plot is not None:
        check_plot(plot)
    if save is not None and not request.can_be_saved:
        raise InputError(
            "--save takes a linear dynamic model (--auto, --arx or --continuous), or an "
            "--equation. A static gain is --arx 0 1 0, and --powers needs --method oe"
        )
    check_outputs([plot, path, save, live.log if live else None], [*data, request.validation_file])

    from nova.fit.entries import as_json_object
    from nova.fit.findings import all_findings
    from nova.fit.fitting import fit_files
    from nova.fit.report import report

    rows = None if path is None else SideOutput(path)
    if live:
        from nova.cli.fit_live import fit_live

        results = [fit_live(data, request, data_options, live, path=rows, as_json=as_json)]
    else:
        results = fit_files(data, request, options=data_options, path_file=rows, progress=progress)
    findings = all_findings(results)
    verdict, reason = judgement(findings)
    repeats = [_repeating(each, len(results) > 1) for each in results if request.auto]
    text = ""
    if not as_json:
        next_command = _next_command(results, reason.kind if reason else None)
        text = report(results, next_command, repeats, details=details)
    with independent_outputs() as attempt:
        with attempt():
            if as_json:
                entries = as_json_object(results)
                for each, again in zip(entries.get("equations", [entries]), repeats, strict=False):
                    each["command"] = again
                print_json(entries, one_line=bool(live))
            else:
                click.echo(text)
        if rows:
            with attempt():
                rows.raise_failure()
        warn_of(findings, shown=reason, text=text)
        if save is not None:
            with attempt():
                write_file(save, _saved(results, verdict))
        if plot is not None:
            from nova.fit.figure import draw_fits

            save_plot(plot, partial(draw_fits, results), warn)


def _saved(results: "list[FitResult]", verdict: str) -> str:
    from estimators.linear import saved_text
    from nova.fit.result import joint_model

    model, methods = joint_model(results), dict.fromkeys(each.method for each in results)
    origin = {"made_by": "fit", "method": ", ".join(methods), "verdict": verdict, **model.origin}
    return saved_text(replace(model, origin=origin))


def _repeating(result: "FitResult", is_one_of_several: bool) -> str:
    """The command as it was given, with the choice in the place of --auto."""
    if not is_one_of_several:
        return advice.same_command(*result.choice, without=_CHOSEN)
    name, index = result.record.outputs[0], result.record.columns[0]
    column = name if name.isidentifier() else str(index + 1)
    return advice.same_command("--output", column, *result.choice, without={*_CHOSEN, "output"})


def _next_command(results: "list[FitResult]", reason: str | None) -> str:
    """`reason` is the kind of finding that decided the verdict."""
    from nova.fit.transfer import can_search

    given, record = results[0].given, results[0].record
    if reason is None:
        return advice.using(
            record.count, overrules_time=record.overrules_time, can_be_saved=given.can_be_saved
        )
    if reason == "coarse":
        return advice.same_command("--method", "oe", without={"method", "window"})
    lacks_level = reason == "poor" and not (given.is_dynamic or given.remove_means)
    if (reason == "offset" or lacks_level) and not given.intercept:
        return advice.same_command("--intercept", without={"intercept", "remove_means"})
    # The search simulates, so it cannot follow a plant that runs away.
    is_linear = given.is_linear and given.degree is None and (given.is_dynamic or not record.others)
    can_choose = is_linear and not (given.auto or given.is_time_varying or reason == "unstable")
    return advice.searching("fit") if can_choose and can_search(record) else advice.looking()
