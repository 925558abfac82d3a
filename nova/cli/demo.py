"""`nova demo`: the whole project in one run."""

import click

from nova.cli.output import json_option, print_json
from nova.errors import RunError


@click.command("demo")
@json_option
def command(as_json: bool) -> None:
    """Assemble the firmware, run Tapp's example 1, and compare.

    The Nova's results are held against the table printed in 1972 in every digit, against the
    Python twin to the bit, and against float64. The exit status is 1 if they disagree.

    \b
    Example:
      nova demo
    """
    from nova.papers.thesis.demonstration import demonstrate

    demonstration = demonstrate()
    if as_json:
        print_json(demonstration.to_json())
    else:
        click.echo(str(demonstration))
    if demonstration.failure:
        raise RunError(demonstration.failure)
