"""`nova identify`: Phi and Delta from a file of samples, by a package on the Nova."""

import atexit
import gc
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import click

from estimators.verdict import judgement
from nova.cli import advice
from nova.cli.data_options import data_options
from nova.cli.equation import equation_option, identify_equation_command
from nova.cli.live_options import estimate_options
from nova.cli.model_options import model_options
from nova.cli.options import TopicCommand, period_fields, period_option, validate_option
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
from nova.files import check_outputs, independent_outputs, write_file
from nova.plots import check_plot, save_plot
from nova.tapp.request import ENGINES, IdentifyRequest
from nova.text import printable

if TYPE_CHECKING:
    from nova.tapp.diagnosis import Diagnosis

_ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000


_TOPICS = {
    "Start here": ["states", "inputs", "constant", "auto", "validate", "save", "plot", "as_json"],
    "The model": ["arx", "prefilter", "equation", "period", "details"],
    "The package": ["algorithm", "engine", "forgetting", "threshold", "package"],
    "On another Nova": ["export", "teletype"],
    "Priors and noise": ["p0", "prior", "variance", "variance_column"],
}


@click.command("identify", cls=TopicCommand, topics=_TOPICS)
@click.argument("data", nargs=-1, required=True)
@model_options
@click.option(
    "--engine",
    type=click.Choice(ENGINES),
    default="nova",
    help="nova (default): the firmware on the emulator. exact: its twin in Python, which gives "
    "the same bits far faster. float64: the same algorithm in double precision.",
)
@click.option(
    "--export",
    metavar="DIR",
    help="Also write the job for SIMH or a real Nova: tapes, keys and instructions. "
    "`nova compare DIR` checks what that machine gives.",
)
@click.option("--teletype", is_flag=True, help="With --export: use the teletype's reader alone.")
@equation_option
@validate_option
@period_option
@save_option
@details_option
@json_option
@plot_option
@estimate_options
@data_options
def command(
    data: tuple[str, ...],
    request: IdentifyRequest,
    engine: str,
    export: str | None,
    teletype: bool,
    equation: str | None,
    validate: str | None,
    period: str | None,
    save: str | None,
    details: bool,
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
      nova identify examples/kiln.csv --states temp --inputs power --auto
      nova identify /dev/ttyACM0 --follow --baud 115200 --states T --inputs Q
    """
    # Searching numpy's objects for garbage, on the way in and out, is a fifth of an exact run.
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    from estimators.linear import saved_text
    from nova.tapp.identifying import identify_files, named_model
    from nova.tapp.report import as_json_object, as_text

    request = replace(request, engine=engine, validate=validate, **period_fields(period))
    if equation is not None:
        return identify_equation_command(request, data_options)
    if plot is not None:
        check_plot(plot)
    read = [*data, request.prior, request.package, request.validation_file]
    check_outputs([plot, save, live.log if live else None], read)
    if export is not None:
        from nova.tapp.export import job

        if live:
            raise InputError("--export takes a finished record: keep a --log, and export from that")
        job.check_export(export, request, [plot, save])
    elif teletype:
        raise InputError("--teletype goes with --export")
    if live:
        from nova.cli.identify_live import identify_live

        diagnosis = identify_live(data, request, data_options, live, as_json=as_json)
    else:
        diagnosis = identify_files(data, request, data_options, progress)
    text = ""
    if not as_json:
        text = printable(as_text(diagnosis, _next_command(diagnosis, request), details=details))
    if again := request.auto and _repeating(diagnosis, request):
        text += printable(f"\n\nTo repeat this choice:\n{again}")
    reason = None if as_json else judgement(diagnosis.findings).finding
    with independent_outputs() as attempt:
        with attempt():
            if as_json:
                facts = as_json_object(diagnosis) | ({"command": again} if again else {})
                print_json(facts, one_line=bool(live))
            else:
                click.echo(text)
        warn_of(diagnosis.run_findings, shown=reason, text=text)
        if save is not None:
            with attempt():
                write_file(save, saved_text(named_model(diagnosis)))
        if export is not None:
            with attempt():
                job.export(export, diagnosis, request.package, teletype=teletype)
                warn(f"the job is in {export}, and its {job.INSTRUCTIONS} says how to run it")
        if plot is not None:
            from nova.tapp.figure import draw_identification

            save_plot(plot, partial(draw_identification, diagnosis), warn)


def _repeating(diagnosis: "Diagnosis", request: IdentifyRequest) -> str:
    """The command as it was given, with the choice in the place of --auto."""
    from nova.tapp.choosing import choice_options

    choice = choice_options(diagnosis.result.plan, request)
    return advice.same_command(*choice, without={"auto", "constant"})


def _next_command(diagnosis: "Diagnosis", request: IdentifyRequest) -> str:
    record = diagnosis.result.plan.samples.record
    if judgement(diagnosis.findings).verdict == "sound":
        return advice.using(record.count, overrules_time=record.overrules_time)
    if change := diagnosis.sound_with:
        added = [f"--{name}" for name, value in change.items() if value]
        return advice.same_command(*added, without=change)
    from nova.fit.transfer import can_search  # a sound answer does without the modern estimators

    is_beaten = any(each.kind == "better-by-fit" for each in diagnosis.findings)
    if request.forgetting or not can_search(record) or (request.auto and not is_beaten):
        return advice.looking()
    return advice.searching("fit" if request.auto else "identify")
