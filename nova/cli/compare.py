"""`nova compare`: one run on all three engines, stage by stage."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

import click

from nova.cli.data_options import data_options
from nova.cli.model_options import ModelOptions, model_options, open_plan
from nova.cli.options import confine_option
from nova.cli.output import json_option, print_json, progress, warn
from nova.data.options import DataOptions
from nova.errors import InputError, RunError
from nova.text import printable

if TYPE_CHECKING:
    from nova.lab.scenario.definition import Scenario
    from nova.tapp.comparison import Comparison
    from nova.tapp.plan import Plan
    from nova.tapp.stage import Stage


@click.command("compare")
@click.argument("data", nargs=-1, required=True)
@model_options
@click.option(
    "--tolerance",
    type=float,
    metavar="X",
    help="The largest final deviation from float64 that passes; inf for any. 0.001 by default.",
)
@click.option("--summary", is_flag=True, help="Leave out the single stages.")
@confine_option
@json_option
@data_options
def command(
    data: tuple[str, ...],
    model: ModelOptions,
    tolerance: float | None,
    summary: bool,
    confine: bool,
    as_json: bool,
    data_options: DataOptions,
) -> None:
    """Check the Nova against its twin, stage by stage.

    DATA is files as for `nova identify`, or a scenario: a built-in name or a .toml file. The twin
    (engine `exact`) takes the Nova's steps in Python, and must give the same bits in A and P after
    every stage. float64 must end within the tolerance. If not, the exit status is 1.

    \b
    Example:
      nova compare example1
      nova compare examples/kiln.csv --states temp --inputs power --constant
    """
    from nova.lab.scenario.catalogue import is_scenario, open_scenario
    from nova.tapp.algorithms import ALGORITHMS
    from nova.tapp.comparison import Comparison

    comparison = Comparison() if tolerance is None else Comparison(tolerance=tolerance)
    if scenarios := list(filter(is_scenario, data)):
        if len(data) > 1:
            raise InputError(f"{scenarios[0]}: a scenario is compared alone, not with other DATA")
        _refuse_options_for_data({**vars(model), **vars(data_options)})
        package = model.package or (ALGORITHMS[model.algorithm].tape if model.algorithm else None)
        scenario = open_scenario(data[0], confine=confine)
        _compare_scenario(scenario, package, comparison, summary=summary, as_json=as_json)
        return
    with open_plan(data, model, data_options) as plan:
        _show_comparison(
            comparison,
            _data_stages(plan, model.package, comparison if tolerance is None else None),
            total=plan.samples.stages,
            summary=summary,
            as_json=as_json,
            preface=[f"{plan.samples.describe()}.", *plan.describe()],
            facts=plan.to_json(),
        )


def _refuse_options_for_data(options: Mapping[str, object]) -> None:
    for name, value in options.items():
        if value is not None and name not in ("warn", "package", "algorithm"):
            raise InputError(
                f"--{name.replace('_', '-')} is for a data file: a scenario has its own settings"
            )


def _compare_scenario(
    scenario: "Scenario",
    package: str | None,
    comparison: "Comparison",
    *,
    summary: bool,
    as_json: bool,
) -> None:
    from nova.lab.scenario.definition import with_package
    from nova.lab.scenario.runner import stages_of

    if package is not None:
        scenario = with_package(scenario, package)
    _show_comparison(
        comparison,
        stages_of(scenario, warn),
        total=None,
        summary=summary,
        as_json=as_json,
        preface=[scenario.title or scenario.name],
        facts={"scenario": scenario.name},
    )


def _data_stages(
    plan: "Plan", package: str | None, judge: "Comparison | None"
) -> Iterator["Stage"]:
    """At the end, `judge` is told of any parameter that `identify` would call spoilt."""
    from nova.tapp.diagnosis import explaining_the_start, run_warnings
    from nova.tapp.engines import NovaEngine
    from nova.tapp.identification import assess

    engine = NovaEngine(plan.settings, plan.plain_count, package=package)
    yield from engine.stages(plan.pieces())
    with explaining_the_start(plan):
        result = assess(plan, "nova", engine.estimate())
    for warning in run_warnings(result):
        warn(warning)
    if judge:
        judge.spoilt = result.worst_moved()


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
