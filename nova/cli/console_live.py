"""The terminal's part in `nova console --follow`: its keys, and the last estimate."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from nova.cli.output import warn
from nova.console.monitor.streams import StreamConsole
from nova.console.workbench.live import LiveFeed
from nova.console.workbench.verdict import Grade, judge
from nova.errors import InputError

NO_LIMIT = 10**15  # instructions: a live run has no length of its own


def take_keys_from_the_terminal() -> None:
    """For rows that come through standard input, of which the source has its own copy."""
    with suppress(OSError), Path("/dev/tty").open("rb") as terminal:
        os.dup2(terminal.fileno(), sys.stdin.fileno())


def conclude(console: StreamConsole, feed: LiveFeed) -> None:
    """Run on to the end of the samples, and print the last estimate."""
    workbench = console.monitor.workbench
    workbench.warn, workbench.pace = warn, None
    if workbench.live is not feed:  # the user has gone on to another machine
        return
    for line in "nobreak all", "nowatch all", "noexpect", "present", "go":
        console.carry_out(line, quietly=True)
    verdict = judge(workbench)
    if verdict is None:
        raise InputError(f"{feed.name}: there is no estimate: no two samples came in a row")
    if verdict.grade is Grade.UNSOUND and verdict.result is None:
        raise InputError(f"{feed.name}: {verdict.summary}; nova identify --follow may do better")
    console.carry_out("show report" if verdict.result else "show estimate")
