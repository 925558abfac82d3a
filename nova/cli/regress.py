"""`nova regress`: run scenario files, and report those that fail."""

import sys
import textwrap
from collections import Counter
from contextlib import nullcontext
from typing import TYPE_CHECKING

import click

from nova import builtin
from nova.cli.options import confine_option, jobs_option
from nova.cli.output import json_option, print_json, progress, warn
from nova.errors import InputError, RunError
from nova.files import check_outputs, independent_outputs, write_file
from nova.text import format_table, printable

if TYPE_CHECKING:
    from nova.lab.scenario.outcome import Outcome

_LABELS = {"passed": "ok", "failed": "FAILED", "error": "ERROR"}


@click.command("regress")
@click.argument("paths", metavar="[PATH]...", nargs=-1)
@click.option("--junit", metavar="FILE", help="Write a JUnit XML report to FILE.")
@click.option(
    "--update",
    is_flag=True,
    help="Rewrite the stored transcripts of scenarios that otherwise pass.",
)
@click.option(
    "--package",
    metavar="TAPE",
    help="A changed package: run the scenarios that load the original, with this in its place.",
)
@click.option("--list", "list_only", is_flag=True, help="List the scenarios, and run nothing.")
@confine_option
@jobs_option
@json_option
def command(
    paths: tuple[str, ...],
    junit: str | None,
    update: bool,
    package: str | None,
    list_only: bool,
    confine: bool,
    jobs: int | None,
    as_json: bool,
) -> None:
    """Run scenarios, and report those that fail.

    A PATH is a .toml file, a folder of them, or a built-in name. With none, all the built-in
    scenarios run. The exit status is 1 if one fails, and 2 if a file is bad or none is found.

    \b
    Example:
      nova regress example1 my-scenarios/ --junit report.xml
      nova regress --package mine.ab
    """
    from nova.lab.parallel import local_workers, processors
    from nova.lab.scenario import catalogue, runner
    from nova.lab.scenario.junit import junit_xml

    sources = catalogue.find(paths or catalogue.built_in_names())
    if not sources:
        raise InputError("no scenario was found")
    if package is not None:
        if update:
            raise InputError("--update cannot go with --package: a transcript is of its own tapes")
        sources = runner.open_to(package, sources, warn, confine=confine)
    if list_only:
        _list(sources, confine, as_json)
        return
    if junit is not None:
        inputs, transcripts = runner.files_of(sources, confine=confine)
        check_outputs([junit], [*inputs, *transcripts, package])
    outcomes, width = [], min(max(map(len, sources)), 40)
    with independent_outputs() as attempt:
        # With no file to write, a closed pipe may as well end the work.
        printing = attempt if junit or update else nullcontext
        with (
            local_workers(min(jobs or processors(), len(sources))) as executor,
            progress("Scenarios", len(sources)) as advance,
        ):
            for outcome in runner.run_all(
                sources,
                executor=executor,
                update=update,
                confine=confine,
                on_done=advance,
                package=package,
            ):
                outcomes.append(outcome)
                if not as_json:
                    with printing():
                        # Without `file`, click writes past the stream that keeps clear of the bar.
                        click.echo(_report(outcome, width), file=sys.stdout)
        counts = Counter(outcome.status for outcome in outcomes)
        if junit:
            with attempt():
                write_file(junit, junit_xml(outcomes))
        if as_json:
            totals = {status: counts[status] for status in _LABELS}
            print_json({"counts": totals, "scenarios": [each.to_json() for each in outcomes]})
        else:
            bad = f", {counts['error']} could not run" if counts["error"] else ""
            click.echo(f"\n{counts['passed']} passed, {counts['failed']} failed{bad}")
    if errors := [outcome.error for outcome in outcomes if outcome.error]:
        raise InputError(errors[0] + (f" (and {len(errors) - 1} more)" if errors[1:] else ""))
    if counts["failed"]:
        raise RunError(f"{counts['failed']} of {len(outcomes)} failed")
    if not paths and package is None:
        _refuse_stale_tapes()


def _refuse_stale_tapes() -> None:
    """The scenarios run the built tapes, so they say nothing of sources changed since."""
    for name, path in sorted(builtin.tape_paths().items()):
        if name in builtin.sources() and builtin.build(name)[path] != path.read_bytes():
            raise RunError(
                f"the firmware has changed since the tape {name!r} was built, and was not tested: "
                "run `python -m nova.builtin`, and then this again"
            )


def _report(outcome: "Outcome", width: int) -> str:
    heading = f"{_LABELS[outcome.status]:<8}{outcome.name:<{width}}  {outcome.title}".rstrip()
    remarks = [*outcome.remarks(), *(f"updated {path}" for path in outcome.transcripts)]
    return printable("\n".join([heading, *(textwrap.indent(text, " " * 8) for text in remarks)]))


def _list(sources: list[str], confine: bool, as_json: bool) -> None:
    from nova.lab.scenario.catalogue import open_scenario

    scenarios = [open_scenario(source, confine=confine) for source in sources]
    if as_json:
        print_json(
            [
                {
                    "name": s.name,
                    "title": s.title,
                    "description": s.description,
                    "file": str(s.path),
                }
                for s in scenarios
            ]
        )
    else:
        click.echo(format_table(["name", "title"], [[s.name, s.title] for s in scenarios], left=2))
