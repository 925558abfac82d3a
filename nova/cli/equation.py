"""`--equation`, which turns `nova fit` and `nova identify` to a user's own equation."""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from estimators.verdict import judgement
from nova.cli import advice
from nova.cli.options import DATA_OPTIONS, Command, period_fields
from nova.cli.output import print_json, progress, warn, warn_of
from nova.data.options import DataOptions
from nova.errors import InputError
from nova.files import check_outputs, independent_outputs, write_file
from nova.models.request import RecordRequest
from nova.plots import check_plot, save_plot

if TYPE_CHECKING:
    from nova.equation.report import EquationResult
    from nova.fit.request import FitRequest
    from nova.tapp.request import IdentifyRequest

_SHARED = {"equation", "validate", "period", "save", "plot", "details", "as_json", *DATA_OPTIONS}
_OF_FIT = {"output", "hold", "recursive", "forgetting", "path"}
_OF_POWERS = {"continuous", "powers", "method", "regressors", "intercept", "dead_time", "window"}
_OF_IDENTIFY = {"states", "engine", "algorithm", "forgetting", "prefilter", "package"}
_OF_IDENTIFY |= {"p0", "threshold", "variance"}

equation_option = click.option(
    "--equation",
    metavar="TEXT",
    help='Your own model, such as "tau*y\' + y = K*u" or "y = a*y[-1] + b*u[-1]^2". '
    "A name that is no column is an unknown.",
)
_OPTIONS = {
    "guess": ("NAME=X,...", "Where the fit starts. None is needed."),
    "bounds": ("NAME=LOW:HIGH,...", "Keep unknowns within bounds. Either end may be left out."),
    "fix": ("NAME=X,...", "Give unknowns these values, and do not fit them."),
    "weights": ("LIST", "What each output's errors are multiplied by. Chosen by default."),
    "max_seconds": ("S", "Stop the search after so long.  [default: 60]"),
}


def unknowns_options(command: Command) -> Command:
    for name, (metavar, text) in reversed(_OPTIONS.items()):
        flag, is_list = "--" + name.replace("_", "-"), "=" in metavar
        command = click.option(flag, metavar=metavar, help=text, multiple=is_list)(command)
    return command


def refuse_without_equation() -> Collection[str]:
    """The arguments that only an equation has a use for."""
    if flag := _given(_OPTIONS):
        raise InputError(f"{flag} goes with --equation")
    return _OPTIONS


def fit_equation_command(options: DataOptions, powers: "FitRequest | None" = None) -> None:
    """With `powers`, that request's model is the equation."""
    given = _checked({*_OF_FIT, *(_OF_POWERS if powers else _OPTIONS)})
    if given["path"] and not (given["recursive"] or given["forgetting"] != 1):
        raise InputError("for this model, --path needs --recursive")
    from estimators.equation.fitting import EquationOptions, fit_series
    from nova.equation.reading import as_input_errors, read_for_equation
    from nova.equation.report import EquationResult
    from nova.fit.equations import as_own_equation

    guess, fixed = (
        {
            name: _number(f"--{flag}", text)
            for name, text in _pairs(f"--{flag}", given[flag]).items()
        }
        for flag in ("guess", "fix")
    )
    chosen = EquationOptions(
        guess=guess,
        bounds={name: _bounds(text) for name, text in _pairs("--bounds", given["bounds"]).items()},
        hold=given["hold"],
        weights=given["weights"] and [_number("--weights", x) for x in given["weights"].split(",")],
        recursive=given["recursive"],
        forgetting=given["forgetting"],
    )
    if given["max_seconds"] is not None:
        chosen = replace(chosen, seconds=_number("--max-seconds", given["max_seconds"]))
    request = RecordRequest(validate=given["validate"], **period_fields(given["period"]))
    text = partial(as_own_equation, powers) if powers else given["equation"]
    data = read_for_equation(text, given["data"], request, options, given["output"], fixed)
    own, fresh = data.own, data.fresh and data.fresh.series
    label = f"Fitting, for {chosen.seconds:g} s at most"
    with as_input_errors(own.name), progress(label, math.ceil(chosen.seconds)) as advance:
        fit = fit_series(data.structure, own.series, fresh, own.period, chosen, advance)
    method = "least squares" + " on its simulation" * bool(data.structure.states)
    _put_out(EquationResult(data, fit, method), "fit")


def identify_equation_command(request: "IdentifyRequest", options: DataOptions) -> None:
    given = _checked(_OF_IDENTIFY, request.package)
    from nova.equation.reading import read_for_equation
    from nova.tapp.equation import identify_equation

    replace(request, states="").check(given["data"])
    data = read_for_equation(
        given["equation"], given["data"], request, options, given["states"], {}
    )
    _put_out(identify_equation(data, request, warn, progress), "identify")


def _given(names: Collection[str]) -> str:
    """The flag of the first of these arguments that the user gave."""
    context = click.get_current_context()
    for option in context.command.params:
        is_given = context.get_parameter_source(option.name or "") is ParameterSource.COMMANDLINE
        if is_given and option.name in names:
            return "/".join([*option.opts[:2], *option.secondary_opts[:1]][:2])
    return ""


def _checked(own: Collection[str], *read: str | None) -> dict[str, Any]:
    """The command's arguments."""
    given = click.get_current_context().params
    if flag := _given(given.keys() - {"data", *_SHARED, *own}):
        whole = "--powers and --method oe" if given["equation"] is None else "--equation"
        raise InputError(f"{flag} does not go with {whole}")
    if given["plot"] is not None:
        check_plot(given["plot"])
    written = [given["plot"], given["save"], given.get("path")]
    check_outputs(
        written, [*given["data"], RecordRequest(validate=given["validate"]).validation_file, *read]
    )
    return given


def _pairs(flag: str, texts: tuple[str, ...]) -> dict[str, str]:
    pairs = {}
    for item in (item for text in texts for item in text.split(",")):
        name, sign, value = map(str.strip, item.partition("="))
        if not (name and sign) or name in pairs:
            raise InputError(f"{flag} takes each name once, as in a=1,b=2; not {item!r}")
        pairs[name] = value
    return pairs


def _bounds(text: str) -> tuple[float | None, float | None]:
    if text.count(":") != 1:
        raise InputError(f"--bounds takes a range, as in a=0:10 or a=0:; not {text!r}")
    low, high = (_number("--bounds", x) if x.strip() else None for x in text.split(":"))
    return low, high


def _number(flag: str, text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise InputError(f"{flag} needs a number, not {text!r}")


def _put_out(result: "EquationResult", command: str) -> None:
    from estimators.equation.model import saved_text
    from nova.data.formats.writing import csv_writer
    from nova.equation.report import as_json_object, as_text, path_table

    given, fit, read = click.get_current_context().params, result.fit, result.data.own
    verdict, reason = judgement(fit.findings)
    text = ""
    if not given["as_json"]:
        next_command = advice.using(
            len(read.series), overrules_time=bool(given["period"] and read.time_name)
        )
        text = as_text(
            result, advice.looking() if reason else next_command, details=given["details"]
        )
    with independent_outputs() as attempt:
        with attempt():
            if text:
                click.echo(text)
            else:
                print_json(as_json_object(result))
        warn_of(result.warnings, shown=reason, text=text)
        if given.get("path"):
            header, rows = path_table(result)
            with attempt(), csv_writer(given["path"], header) as write_rows:
                write_rows(rows)
        if given["save"] is not None:
            origin: dict[str, Any] = {
                "made_by": command,
                "method": result.method,
                "verdict": verdict,
            }
            origin |= {"data": read.name, "rows": len(read.series)}
            with attempt():
                write_file(given["save"], saved_text(replace(fit.model, origin=origin)))
        if given["plot"] is not None:
            from nova.equation.figure import draw_equation

            save_plot(given["plot"], partial(draw_equation, result), warn)
