"""`nova reproduce`: a result from the papers beside the published one."""

import click

from nova.cli.output import json_option, plot_option, print_json, warn
from nova.files import check_outputs, independent_outputs
from nova.papers import SUMMARIES, reproduce
from nova.plots import check_plot, save_plot

NAMES = "\b\nNames:\n" + "\n".join(f"  {name:<14}{text}" for name, text in SUMMARIES.items())


@click.command("reproduce", epilog=NAMES)
@click.argument("name")
@json_option
@plot_option
def command(name: str, as_json: bool, plot: str | None) -> None:
    """Compute a result of the papers, beside the published one.

    The source's claims are quoted, and kept apart from our own checks. Every plot is ours. The
    exit status is 1 if a claim or a check fails.

    The JSON has title, passed, claims, undecided, source and departures, then the result's own
    figures. That of table2 has only its columns.

    \b
    Example:
      nova reproduce table2 --plot table2.png
    """
    if plot is not None:
        check_plot(plot)
        check_outputs([plot], [])
    report = reproduce(name)
    with independent_outputs() as attempt:
        with attempt():
            if as_json:
                print_json(report.as_dict())
            else:
                click.echo(str(report))
        if plot is not None:
            save_plot(plot, report.draw)
    if not report.passed:
        warn(f"{name} misses a limit")
        raise SystemExit(1)
