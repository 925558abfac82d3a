"""What `identify --follow` and `fit --follow` share: the loop, its signals, and its display."""

import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import Any, NamedTuple

import click

from estimators.period import Period
from nova.cli.advice import REPLAY, Replay, as_argument, same_command
from nova.cli.output import is_closed_pipe, print_json, warn
from nova.data.layout.names import Columns
from nova.data.layout.numbers import readings
from nova.data.live.options import LiveOptions
from nova.data.live.recording import LiveRecording
from nova.data.live.samples import Check
from nova.data.live.source import LiveSource
from nova.data.options import DataOptions
from nova.data.record import Record
from nova.data.table import Table
from nova.errors import InputError
from nova.interruption import handling
from nova.text import counted, printable

# Seconds between estimates; between redrawings of a terminal; and between lines of plain text.
_UPDATE, _REDRAW, _NEW_LINE = 0.02, 0.1, 1.0
_BATCH = 256  # samples: the emulator takes them well within the time in which an estimate is due
_SAMPLES_BEFORE_A_WORD = 50  # on why there is no estimate
_SECOND_SIGNAL = 1.0  # seconds: sooner than that, it is the first one again, sent to the group


class RunningEstimate(NamedTuple):
    entries: dict[str, Any]  # for JSON
    table: Callable[[], str]  # for a terminal
    line: Callable[[], str]  # for any other stream


# It takes the rows that the record has gained, and gives the estimate or the reason for none.
Update = Callable[[], RunningEstimate | str]


def ending_at_interrupt(stop: Callable[[], None]) -> AbstractContextManager[None]:
    """Ctrl-C, or a signal that stands for it, ends the samples. A later one gives up the result."""
    times: list[float] = []

    def interrupt(*_: object) -> None:
        times.append(time.monotonic())
        if times[-1] - times[0] > _SECOND_SIGNAL:
            raise KeyboardInterrupt
        stop()

    # Even in a background job, where it is ignored: a live run has no end of its own.
    return handling(signal.SIGINT, interrupt)


@contextmanager
def open_recording(
    data: Sequence[str],
    wanted: Sequence[Columns | None],
    choose: Callable[[Table], Record],
    options: DataOptions,
    live: LiveOptions,
    check: Check | None = None,
) -> Iterator[LiveRecording]:
    """Within the block, Ctrl-C and SIGTERM end the source and not the program."""
    if len(data) > 1:
        raise InputError(f"--follow takes one source, not {len(data)}")
    with (
        LiveSource(data[0], wanted, options, live, check) as source,
        ending_at_interrupt(source.stop),
    ):
        yield LiveRecording(source, options, choose)


def follow(recording: LiveRecording, update: Update, *, every: int | None, as_json: bool) -> None:
    """Record the samples and show the estimate, until the source ends."""
    source = recording.source
    with ExitStack() as stack:
        display = _Display(stack, as_json, every)
        while not source.ended:
            began = time.monotonic()
            limit = min(_BATCH, every - recording.count % every) if every else _BATCH
            if chunk := source.poll(_UPDATE, limit):
                recording.add(chunk)
                estimate = update()
                if not every or recording.count % every == 0:
                    try:
                        display.show(recording.count, estimate)
                    except OSError as error:
                        if not is_closed_pipe(error):
                            raise
                        source.stop()  # the plot and the other files are still wanted
                if len(chunk.lines) < limit:  # let a fast source's rows gather
                    time.sleep(max(0.0, began + _UPDATE - time.monotonic()))
            display.refresh()
    source.close()
    recording.conclude()


def tell_how_to_replay(
    recording: LiveRecording, given: Period | None, *words: str, exactly: bool = False
) -> None:
    """`words` are options to add to those that the user gave, and `given` is the user's period.

    The reader of files may round the period otherwise, so it is stated if it is needed `exactly`.
    """
    source = recording.source
    if source.log_path:
        own = recording.record.table.period
        period = given.with_unit_of(own) if given else own
        if period and (given or exactly or not recording.time or recording.time.is_guess):
            words += "--period", f"{period.value!r}{period.unit}"
        reading = [as_argument(source.log_path), *recording.replay_options]
        if any(map(readings, source.names)):  # such as channels named 1 and 2
            reading.append("--header")
        reading += "--sentinel", "none", "--labels", "keep"
        click.get_current_context().meta[REPLAY] = Replay(reading, words)
        command = same_command(as_printed=True)
        warn(f"{counted(recording.count, 'sample')} logged; to replay them: {command}")


class _Display:
    """JSON lines go to standard output. Text is progress, and goes to standard error."""

    def __init__(self, stack: ExitStack, as_json: bool, every: int | None) -> None:
        self._as_json = as_json
        self._pending: tuple[int, RunningEstimate | str] | None = None
        self._drawn, self._has_explained = -_NEW_LINE, False
        self._interval, self._screen = 0.0 if every else _NEW_LINE, None
        if sys.stderr.isatty() and not (as_json or every):
            from rich.console import Console
            from rich.live import Live
            from rich.text import Text

            console = Console(stderr=True)
            if console.is_interactive:
                waiting = Text("Waiting for rows. Ctrl-C ends the run.")
                screen = Live(waiting, console=console, transient=True, auto_refresh=False)
                self._interval, self._screen = _REDRAW, stack.enter_context(screen)
                screen.refresh()

    def show(self, count: int, estimate: RunningEstimate | str) -> None:
        if isinstance(estimate, str) and not self._screen:
            if count >= _SAMPLES_BEFORE_A_WORD and not self._has_explained:
                self._has_explained = True
                warn(f"no estimate after {count:,} samples: {estimate}")
        elif self._as_json and not isinstance(estimate, str):
            print_json({"running": True, "samples": count, **estimate.entries}, one_line=True)
        else:
            self._pending = count, estimate

    def refresh(self) -> None:
        if not self._pending or time.monotonic() - self._drawn < self._interval:
            return
        (count, estimate), self._pending, self._drawn = self._pending, None, time.monotonic()
        samples = counted(count, "sample")
        if self._screen:
            from rich.text import Text

            body = (
                f"No estimate yet: {estimate}." if isinstance(estimate, str) else estimate.table()
            )
            text = Text(printable(f"{body}\n\n{samples} so far. Ctrl-C ends the run."))
            self._screen.update(text, refresh=True)
        elif not isinstance(estimate, str):
            with suppress(OSError):
                click.echo(printable(f"{samples}: {estimate.line()}"), err=True)
