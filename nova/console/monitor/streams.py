"""The monitor on a pipe, a file or a plain prompt. The teleprinter shares standard output."""

import io
import re
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from itertools import islice

from nova.console.monitor import media, running
from nova.console.monitor.monitor import MAX_LINE, Job, Monitor, Quit
from nova.console.monitor.table import find
from nova.console.workbench.workbench import Workbench
from nova.errors import NovaError
from nova.files import detect_encoding
from nova.interruption import ending_signal, handling
from nova.text import counted

PROMPT = "nova> "
_MOST_LINES_AHEAD = 10_000
# Save, attach and do, however short, and also among the commands of a breakpoint.
_MAY_WRITE = re.compile(r"\b(sa(ve?)?|at?|att(a(ch?)?)?|do)\s+\S", re.IGNORECASE)
_CONTROLS = dict.fromkeys({*range(0o40), 0o177} - set(b"\t\n\r"))


class StreamConsole:
    def __init__(self, workbench: Workbench, warn: Callable[[str], None], *, limit: int) -> None:
        self.monitor = Monitor(workbench, self._write_line, find, limit=limit)
        self._warn = warn
        workbench.on_print = self._print_paper
        self._mid_line = self._is_quiet = False
        self.was_quit = False
        self._may_save: Callable[[], bool] | None = None  # if so, a script outlives its output
        self._output_failure: OSError | None = None

    def run(self, script: str | None, *, prompt: bool) -> int:
        """A file of commands (`-` is standard input), then the prompt. Returns the exit status."""
        try:
            if script == "-":
                piped = _PipedScript()
                self._may_save = None if prompt else piped.may_save
                _finish(self.monitor.script("standard input", piped))
            elif script is not None:
                self._may_save = None if prompt else lambda: True
                _finish(media.do_file(self.monitor, script, []))
            if prompt:
                self._converse()
        except Quit as leaving:
            self.was_quit = True
            if leaving.status or not self._output_failure:
                return leaving.status
        finally:
            self.monitor.outputs.flush()
            self._end_line()
            if unsaved := self.monitor.outputs.unsaved:
                self._warn(f"{counted(unsaved, 'punched byte')} not saved; see help save")
            self._may_save = None
        if self._output_failure:
            raise self._output_failure
        return 0

    def carry_out(self, line: str, *, quietly: bool = False) -> None:
        self._is_quiet = quietly
        try:
            _finish(self.monitor.script("the end of the run", [line]))
        finally:
            self._is_quiet = False

    def _converse(self) -> None:
        if sys.stdin.isatty():
            with suppress(ImportError):
                import readline  # noqa: F401 (gives `input` its editing and recall)
        self.monitor.say("help lists the commands; go runs, and Ctrl-C stops.")
        self.monitor.is_attended, warned = True, False
        while True:
            self._end_line()
            try:
                self._interruptibly(input(PROMPT))
                warned = False
            except NovaError as error:
                self._end_line()
                self._warn(str(error))
            except KeyboardInterrupt:
                if ending_signal():
                    raise
                self._mid_line = True
                running.report(self.monitor, "Stopped")
            except UnicodeDecodeError:
                self._warn("that line is not text")
            except (Quit, EOFError) as leaving:
                self._mid_line = isinstance(leaving, EOFError)
                if warned or not self.monitor.outputs.unsaved:
                    raise Quit(getattr(leaving, "status", 0)) from None
                self.monitor.say("The punched tape is not saved. save punch FILE, or quit again.")
                warned = True

    def _interruptibly(self, line: str) -> None:
        """Ctrl-C acts between two slices: within one, it could leave a device half done."""
        interrupts = []
        with handling(signal.SIGINT, lambda *_: interrupts.append(True)):
            if job := self.monitor.execute(line):
                with closing(job):
                    for _ in job:
                        if interrupts:
                            raise KeyboardInterrupt
        if ending_signal():
            raise KeyboardInterrupt

    def _print_paper(self, text: str) -> None:
        if "\a" in text and not self._is_quiet and sys.stdout.isatty():
            self._print("\a")
        if not self._is_quiet and (text := text.translate(_CONTROLS)):
            self._mid_line = not text.rstrip("\r").endswith("\n")
            self._print(text)

    def _write_line(self, line: str) -> None:
        if not self._is_quiet:
            self._end_line()
            self._print(f"{line}\n")

    def _end_line(self) -> None:
        if self._mid_line:
            self._print("\n")
            self._mid_line = False

    def _print(self, text: str) -> None:
        try:
            print(text, end="", flush=True)
        except OSError as error:  # a closed pipe, or a full disk
            if not (self._may_save and (self._output_failure or self._may_save())):
                self._may_save = None
                raise
            self._output_failure = error


class _PipedScript:
    def __init__(self) -> None:
        self._lines, self._ahead, self._has_written = _piped_lines(), list[str](), False

    def __iter__(self) -> Iterator[str]:
        for line in self._lines:
            self._has_written |= bool(_MAY_WRITE.search(line))
            yield line
        yield from self._ahead

    def may_save(self) -> bool:
        """Reads the rest. A pipe that seems endless is not worth going on with."""
        self._ahead = list(islice(self._lines, _MOST_LINES_AHEAD + 1))
        writes = self._has_written or any(map(_MAY_WRITE.search, self._ahead))
        return writes and len(self._ahead) <= _MOST_LINES_AHEAD


def _finish(job: Job) -> None:
    deque(job, maxlen=0)


def _piped_lines() -> Iterator[str]:
    """Each line as it comes, so that another program can hold a dialogue."""
    stream = sys.stdin.buffer
    head = stream.peek(400) if isinstance(stream, io.BufferedReader) else b"\xef\xbb\xbf"
    text = io.TextIOWrapper(stream, detect_encoding(head), errors="replace")
    try:
        while line := text.readline(MAX_LINE + 2):
            yield line.removesuffix("\n")
    finally:
        text.detach()
