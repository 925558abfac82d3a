"""`nova sweep`: a scenario over seeds and settings."""

from collections import Counter

import click

from nova.cli.options import jobs_option
from nova.cli.output import json_option, plot_option, print_json, progress, warn
from nova.errors import InputError, RunError
from nova.files import check_outputs
from nova.plots import check_plot, save_plot
from nova.text import counted


@click.command("sweep")
@click.argument("scenario")
@click.option(
    "--set",
    "assignments",
    multiple=True,
    metavar="KEY=V,V,...",
    help="Values for a key: P0, noise, bits, period, or any dotted name. May be repeated.",
)
@click.option(
    "--seeds", type=click.IntRange(1), metavar="N", help="Run each with the seeds 0 to N - 1."
)
@click.option("--output", "-o", metavar="FILE", help="Write the CSV to FILE, not standard output.")
@plot_option
@click.option("--measure", metavar="COLUMN", help="What to plot. By default, the error.")
@jobs_option
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
@json_option
def command(
    scenario: str,
    assignments: tuple[str, ...],
    seeds: int | None,
    output: str | None,
    plot: str | None,
    measure: str | None,
    jobs: int | None,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Run a scenario over seeds and settings, to CSV.

    SCENARIO is a built-in name or a .toml file. A check that fails is a result like any other,
    in the column `status`; the exit status is 1 only if a run does not reach its end.

    \b
    Example:
      nova sweep online --set bits=8,12,16 --seeds 5 -o bits.csv --plot bits.png
    """
    from nova.data.writing import csv_line
    from nova.lab.parallel import cluster_workers, local_workers, processors
    from nova.lab.sweep.figure import drawing
    from nova.lab.sweep.keys import parse_setting
    from nova.lab.sweep.runs import SweepPlan

    output = None if output == "-" else output
    settings = dict(map(parse_setting, assignments))
    if len(settings) < len(assignments):
        raise InputError("a key is set twice: give all its values in one --set, with commas")
    if scheduler and jobs:
        raise InputError("--jobs is for this computer, and cannot go with --scheduler")
    if measure and not plot:
        raise InputError("--measure chooses what --plot draws, so it needs --plot")
    if plot:
        check_plot(plot)
    plan = SweepPlan(scenario, settings, range(seeds) if seeds else None)
    check_outputs([output, plot], plan.inputs)
    local_jobs = min(jobs or processors(), plan.size)
    with (
        cluster_workers(scheduler) if scheduler else local_workers(local_jobs) as executor,
        progress("Sweeping", plan.size) as advance,
    ):
        result = plan.run(executor, advance)

    header = result.header
    if output:
        result.write_csv(output)
    if as_json:
        print_json({"runs": [dict(zip(header, row, strict=True)) for row in result.rows()]})
    elif not output:
        for row in header, *result.rows():
            click.echo(csv_line(row))
    if plot:
        save_plot(plot, drawing(result, measure))
    counts = Counter(run.status for run in result.runs)
    if counts["failed"]:
        warn(f"a check does not hold in {counts['failed']:,} of {counted(plan.size, 'run')}")
    if warned := [run.outcome.warnings[0] for run in result.runs if run.outcome.warnings]:
        warn(f"warnings in {counted(len(warned), 'run')}; the first: {warned[0]}")
    for status, error in ("error", InputError), ("unfinished", RunError):
        if first := next((run for run in result.runs if run.status == status), None):
            raise error(f"{counted(counts[status], 'run')} did not end; the first: {first.remark}")
