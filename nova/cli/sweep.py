"""`nova sweep`: a scenario over seeds and settings."""

from collections import Counter
from contextlib import AbstractContextManager, suppress
from typing import TYPE_CHECKING

import click

from nova.cli.options import confine_option, jobs_option
from nova.cli.output import json_option, plot_option, print_csv, print_json, progress, warn
from nova.errors import InputError, NovaError, RunError
from nova.files import check_outputs, independent_outputs, is_stream
from nova.plots import check_plot, save_plot
from nova.text import counted

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from nova.lab.sweep.journal import Journal
    from nova.lab.sweep.runs import Sweep, SweepPlan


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
@click.option(
    "--resume/--restart",
    default=None,
    help="Go on from the runs that an interrupted sweep to the same FILE has kept (the default), "
    "or discard them.",
)
@plot_option
@click.option("--measure", metavar="COLUMN", help="What to plot. By default, the error.")
@confine_option
@jobs_option
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
@json_option
def command(
    scenario: str,
    assignments: tuple[str, ...],
    seeds: int | None,
    output: str | None,
    resume: bool | None,
    plot: str | None,
    measure: str | None,
    confine: bool,
    jobs: int | None,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Run a scenario over seeds and settings, to CSV.

    SCENARIO is a built-in name or a .toml file. A check that fails is a result like any other,
    in the column `status`; the exit status is 1 only if a run does not reach its end.

    With -o, each run is kept as it finishes. After an interruption, the same command goes on.

    \b
    Example:
      nova sweep online --set bits=8,12,16 --seeds 5 -o bits.csv --plot bits.png
    """
    from nova.lab.scenario.catalogue import open_scenario
    from nova.lab.scenario.measures import possible_measures
    from nova.lab.sweep.figure import check_measure, drawing
    from nova.lab.sweep.journal import Journal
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
    check_measure(measure, possible_measures())
    has_file = output is not None and not is_stream(output)
    if resume and not has_file:
        raise InputError("--resume needs -o FILE: the finished runs are kept beside that file")
    if plot is not None:
        check_plot(plot)
    plan = SweepPlan(
        open_scenario(scenario, confine=confine), settings, range(seeds) if seeds else None
    )
    check_outputs([output, plot], plan.inputs)
    journal = None
    if output and has_file:
        check_outputs([f"{output}.resume", f"{output}.partial"], plan.inputs)
        journal = Journal(output, plan.fingerprint(), resume=resume is not False)
    outcomes = dict(journal.outcomes) if journal else {}
    if outcomes:
        warn(f"resuming: {len(outcomes):,} of {counted(plan.size, 'run')} had finished")
    try:
        left = plan.size - len(outcomes)
        with _workers(plan, scheduler, jobs, left) as executor, progress("Sweeping", left) as step:
            for index, outcome in plan.outcomes(executor, set(outcomes)):
                outcomes[index] = outcome
                if journal:
                    journal.add(index, outcome)
                step(1)
    except (KeyboardInterrupt, NovaError, MemoryError) as error:
        if not outcomes:
            raise
        where = _keep(plan.result(outcomes), output, journal, as_json)
        note = f"{len(outcomes):,} of {counted(plan.size, 'run')} finished{where}"
        if isinstance(error, NovaError):
            raise type(error)(f"{error}; {note}") from None
        error.add_note(note)
        raise

    result = plan.result(outcomes)
    with independent_outputs() as attempt:
        with attempt():
            _print(result, output, as_json)
        with independent_outputs() as attempt_file:
            with attempt_file():
                if output:
                    result.write_csv(output)
            if plot:
                save_plot(plot, drawing(result, measure), warn)
        if journal:  # after a file that failed it stays, so that a second try needs no runs
            journal.remove()
    _conclude(result)


def _workers(
    plan: "SweepPlan", scheduler: str | None, jobs: int | None, runs: int
) -> AbstractContextManager["Executor | None"]:
    from nova.lab.cluster import cluster_workers
    from nova.lab.parallel import local_workers, processors

    if scheduler and runs:
        return cluster_workers(scheduler, plan.files)
    return local_workers(min(jobs or processors(), runs))


def _print(result: "Sweep", output: str | None, as_json: bool) -> None:
    header = result.header
    if as_json:
        print_json({"runs": [dict(zip(header, row, strict=True)) for row in result.rows()]})
    elif not output:
        print_csv(header, result.rows())


def _keep(part: "Sweep", output: str | None, journal: "Journal | None", as_json: bool) -> str:
    """Give out the rows of a sweep that is cut off. Returns what to say of where they are."""
    where = ""
    with suppress(OSError):
        _print(part, output, as_json)
    if path := journal.partial_csv if journal else output:
        with suppress(NovaError, OSError):  # what cut it off is the thing to report
            part.write_csv(path)
            where = f", and their rows are in {path}"
    return where + ("; the same command goes on from there" if journal else "")


def _conclude(result: "Sweep") -> None:
    counts, size = Counter(run.status for run in result.runs), len(result.runs)
    if counts["failed"]:
        warn(f"a check does not hold in {counts['failed']:,} of {counted(size, 'run')}")
    if warned := [run.outcome.warnings[0] for run in result.runs if run.outcome.warnings]:
        warn(f"warnings in {counted(len(warned), 'run')}; the first: {warned[0]}")
    for status, error in ("error", InputError), ("unfinished", RunError):
        if first := next((run for run in result.runs if run.status == status), None):
            raise error(f"{counted(counts[status], 'run')} did not end; the first: {first.remark}")
