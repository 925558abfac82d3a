"""`nova console --follow`: a machine that takes live rows through its A/D converter."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from nova.cli.model_options import ModelOptions, check_model, with_prior
from nova.cli.output import warn
from nova.console.monitor.streams import StreamConsole
from nova.console.workbench.live import LiveFeed, live_steps
from nova.console.workbench.verdict import Grade, judge
from nova.console.workbench.workbench import Workbench
from nova.data.chunks import Chunk
from nova.data.live.options import LiveOptions
from nova.data.live.recording import LiveRecording
from nova.data.live.source import LiveSource
from nova.data.options import DataOptions
from nova.errors import InputError
from nova.files import check_outputs
from nova.lab.bench.fields import LARGEST
from nova.tapp.samples import Samples
from nova.tapp.settings import RunSettings

NO_LIMIT = 10**15  # instructions: a live run has no length of its own
_THRESHOLD = 0.001
_LONG_WAIT = 0.5  # seconds


@contextmanager
def following(
    workbench: Workbench,
    files: Sequence[str],
    model: ModelOptions,
    options: DataOptions,
    live: LiveOptions,
) -> Iterator[LiveFeed]:
    """Wait for the first rows, which give the columns, and set the machine up for them."""
    if len(files) != 1:
        raise InputError("--follow takes one source: a file, a serial port, or - for a pipe")
    for name in "variance_column", "package":
        if getattr(model, name) is not None:
            option = name.replace("_", "-")
            raise InputError(f"the console cannot follow with --{option}; nova identify can")
    # Tapp's package needs a threshold that suits the samples, and they have not come yet.
    model = replace(model, algorithm=model.algorithm or "square-root")
    request = check_model(model, files, float64=False)
    check_outputs([live.log], [*files, model.prior])
    options = replace(options, warn=lambda finding: workbench.warn(str(finding)))
    with LiveSource(files[0], model.wanted, options, live, _too_large) as source:
        first = _first_rows(source)
        constant = bool(model.constant)
        samples = Samples(LiveRecording(source, options, model.columns).record, constant=constant)
        request = with_prior(request, model, samples)
        settings = RunSettings(
            samples.r,
            samples.s,
            _THRESHOLD if request.threshold is None else request.threshold,
            request.variance or 1.0,
            request.prior.a if request.prior else None,
            request.prior.p if request.prior else None,
            request.algorithm,
            request.forgetting,
        )
        settings.twin()  # refuses a P that the package would
        workbench.start_afresh(live_steps(samples, settings))
        workbench.live = feed = LiveFeed(source, first, constant=constant)
        for name in filter(None, (files[0], live.log, model.prior)):
            workbench.guard(name)
        yield feed


def _too_large(values: Sequence[float]) -> tuple[int, str] | None:
    beyond = (place for place, value in enumerate(values) if abs(value) > LARGEST)
    return next(((place, f"is beyond the converter's {LARGEST:g}") for place in beyond), None)


def _first_rows(source: LiveSource) -> Chunk:
    if (chunk := source.poll(_LONG_WAIT)) is None:
        warn(f"{source.name}: waiting for the first rows; Ctrl-C gives up")
    while chunk is None:
        if source.ended:
            raise InputError(f"{source.name}: it ended without a sample")
        chunk = source.poll(_LONG_WAIT)
    return chunk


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
