"""`nova compare`: one run on all three engines, stage by stage."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from nova.cli.data_options import data_options
from nova.cli.model_options import model_options
from nova.cli.options import TopicCommand, confine_option
from nova.cli.output import json_option, print_json, progress, warn
from nova.data.options import DataOptions
from nova.errors import InputError, RunError
from nova.tapp.request import IdentifyRequest, given_flags
from nova.text import printable

if TYPE_CHECKING:
    from nova.tapp.comparison import Comparison
    from nova.tapp.identification import Identification
    from nova.tapp.stage import Stage


@click.command("compare", cls=TopicCommand)
@click.argument("data", nargs=-1, required=True)
@model_options
@click.option(
    "--tolerance",
    type=float,
    metavar="X",
    help="The largest final deviation from float64 that passes; inf for any. 0.001 by default.",
)
@click.option("--summary", is_flag=True, help="Leave out the single stages.")
@click.option("--printed", metavar="FILE", help="What another Nova printed for the job in DATA.")
@click.option("--punched", metavar="FILE", help="The tape that it punched.")
@confine_option
@json_option
@data_options
def command(
    data: tuple[str, ...],
    request: IdentifyRequest,
    tolerance: float | None,
    summary: bool,
    printed: str | None,
    punched: str | None,
    confine: bool,
    as_json: bool,
    data_options: DataOptions,
) -> None:
    """Check the Nova against its twin, stage by stage.

    DATA is files as for `nova identify`, or a scenario: a built-in name or a .toml file. The twin
    (engine `exact`) takes the Nova's steps in Python, and must give the same bits in A and P after
    every stage. float64 must end within the tolerance. If not, the exit status is 1.

    DATA may also be the folder that `nova identify --export` wrote, with --printed or --punched.

    \b
    Example:
      nova compare example1
      nova compare examples/kiln.csv --states temp --inputs power --constant
      nova compare job --printed printed.txt
    """
    if printed is not None or punched is not None or Path(data[0], "job.json").is_file():
        given = {*given_flags(request, data_options), *data[1:]}
        if unused := sorted(given if tolerance is None else {*given, "--tolerance"}):
            raise InputError(f"an exported job is compared alone, as it is: leave out {unused[0]}")
        return _compare_job(data[0], printed, punched, as_json=as_json)
    from nova.lab.scenario.catalogue import is_scenario, open_scenario
    from nova.lab.scenario.definition import with_package
    from nova.lab.scenario.runner import stages_of
    from nova.tapp.comparison import Comparison
    from nova.tapp.diagnosis import evident_findings
    from nova.tapp.identifying import plan_files, stages_on_the_nova

    comparison = Comparison() if tolerance is None else Comparison(tolerance=tolerance)
    show = partial(_show_comparison, comparison, summary=summary, as_json=as_json)
    if scenarios := list(filter(is_scenario, data)):
        if len(data) > 1:
            raise InputError(f"{scenarios[0]}: a scenario is compared alone, not with other DATA")
        for flag in given_flags(request, data_options):
            if flag not in ("--package", "--algorithm"):
                option = flag.replace("--no-", "--")
                raise InputError(f"{option} is for a data file: a scenario has its own settings")
        scenario = open_scenario(data[0], confine=confine)
        if request.package or request.algorithm:
            scenario = with_package(scenario, request.package or request.chosen_algorithm.tape)
        preface, facts = [scenario.title or scenario.name], {"scenario": scenario.name}
        show(stages_of(scenario, warn), total=None, preface=preface, facts=facts)
        return

    def conclude(result: "Identification") -> None:
        for finding in evident_findings(result):
            warn(finding)
        if tolerance is None:  # then whatever `identify` would call spoilt fails here too
            comparison.spoilt = result.worst_moved()

    plan = plan_files(data, request, data_options, progress)
    stages = stages_on_the_nova(plan, request.package, conclude)
    preface = [f"{plan.samples.describe()}.", *plan.describe()]
    show(stages, total=plan.samples.stages, preface=preface, facts=plan.to_json())


def _compare_job(folder: str, printed: str | None, punched: str | None, *, as_json: bool) -> None:
    from nova.tapp.export.capture import CaptureMismatch, check_captures
    from nova.tapp.export.job import read_job

    job = read_job(folder)
    try:
        agreements = check_captures(job, printed, punched)
    except CaptureMismatch as mismatch:
        failure = "; ".join([str(mismatch), *job.changed_tapes(folder)])
        if as_json:
            print_json({"passed": False, "failure": failure})
        raise RunError(failure) from None
    if as_json:
        print_json({"passed": True, "failure": None, **job.result})
    else:
        click.echo(printable("\n".join([*agreements, "", job.report])))


def _show_comparison(
    comparison: "Comparison",
    stages: Iterable["Stage"],
    *,
    total: int | None,
    summary: bool,
    as_json: bool,
    preface: Sequence[str],
    facts: Mapping[str, Any],
) -> None:
    """Print the stages of any run as they come, up to the first mismatch, and then the verdict.

    `preface` opens the text and `facts` join the JSON. RunError if the comparison fails.
    """
    from nova.tapp.comparison import header

    print_rows = not (summary or as_json)
    rows = []
    # Rows on a terminal show the progress themselves.
    bar = nullcontext(None) if print_rows and sys.stdout.isatty() else progress("Comparing", total)
    with bar as advance:
        for stage in stages:
            row = comparison.add(stage)
            if print_rows:
                if comparison.stages == 1:
                    click.echo(header(stage.algorithm))
                click.echo(str(row))
            elif not summary:
                rows.append(row.to_json())
            if advance:
                advance(1)
            if comparison.mismatch:
                break
    if as_json:
        print_json({**comparison.to_json(), **facts, **({} if summary else {"stages": rows})})
    else:
        gap = [""] if print_rows and comparison.stages else []
        click.echo(printable("\n".join([*gap, *preface, str(comparison)])))
    if comparison.failure:
        raise RunError(comparison.failure)
