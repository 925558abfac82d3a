"""What a sitting leaves in files: paper, punched tape, snapshots and recordings."""

from collections.abc import Iterator
from contextlib import contextmanager
from os.path import commonprefix
from pathlib import Path

from nova.builtin import tape_paths
from nova.console.workbench.paper import Paper
from nova.console.workbench.workbench import Workbench
from nova.errors import InputError
from nova.files import check_outputs, independent_outputs, is_stream, write_file
from nova.text import counted


class Outputs:
    """Each `save_` method returns a line that says what it did."""

    def __init__(self, workbench: Workbench) -> None:
        self.punch_file: str | None = None  # kept up to date by `flush`
        self.printer_file: str | None = None  # and so is the line printer's
        self._printout = b""  # what that file holds
        self._workbench = workbench
        # The punch itself keeps every byte, as snapshots and recordings check them.
        self._torn_off = b""
        self._flushed = b""

    @property
    def punched(self) -> bytes:
        """The tape for a file: all since the last was torn off, up to the latest moment."""
        return self.not_torn_off(self._workbench.latest_punched)

    def not_torn_off(self, tape: bytes) -> bytes:
        return b"" if self._torn_off.startswith(tape) else tape.removeprefix(self._torn_off)

    @property
    def unsaved(self) -> int:
        """Bytes of punched tape that are in no file."""
        tape = self.punched
        return len(tape.removeprefix(self._flushed) if self.punch_file else tape)

    def save_punch(self, path: str) -> str:
        if not (tape := self.punched):
            raise InputError("nothing has been punched since the tape was last torn off")
        self._write(path, tape)
        if self.punch_file is None:
            self._torn_off = self._workbench.latest_punched
        return f"{path}: {counted(len(tape), 'byte')} of tape saved"

    def attach_punch(self, path: str) -> None:
        """The file gets what is in the punch and not yet saved, and all that follows."""
        self.flush()
        self._check(path)
        check_outputs([self.printer_file, path], [])
        self._update(path, b"", b"" if self.punch_file else self.punched)
        self.detach_punch()
        self.punch_file, self._flushed = path, self.punched

    def detach_punch(self) -> None:
        if self.punch_file is not None:
            self.flush()
            self.punch_file, self._torn_off = None, self._workbench.latest_punched

    def attach_printer(self, path: str) -> str:
        """The file gets all that the line printer has printed, and all that follows."""
        self.flush()
        self._check(path)
        check_outputs([self.punch_file, path], [])
        if self._workbench.in_the_past or not self._workbench.machine.has_line_printer:
            self._workbench.do("line_printer", True)
        self._printout = self._workbench.latest_printout or b""
        self._update(path, b"", self._printout)
        self.printer_file = path
        return f"{path}: the line printer prints into it"

    def detach_printer(self) -> None:
        self.flush()
        if self._workbench.machine.has_line_printer:
            self._workbench.do("line_printer", False)
        self.printer_file = None

    @contextmanager
    def changing_machine(self) -> Iterator[None]:
        """Around a change to another machine, whose tape is not for this one's file."""
        self.flush()
        unsaved, live = self.unsaved, self._workbench.live
        yield
        if live:
            self._workbench.warn(f"{live.name} is no longer followed")
        self.punch_file, self.printer_file, self._torn_off = None, None, b""
        if unsaved:
            self._workbench.warn(f"{counted(unsaved, 'punched byte')} had not been saved")

    def flush(self) -> None:
        with independent_outputs() as attempt:
            if self.punch_file is not None and (tape := self.punched) != self._flushed:
                with attempt():
                    self._update(self.punch_file, self._flushed, tape)
                    self._flushed = tape
            paper = self._workbench.latest_printout if self.printer_file else None
            if self.printer_file and paper is not None and paper != self._printout:
                self._update(self.printer_file, self._printout, paper)
                self._printout = paper

    def save_paper(self, path: str) -> str:
        paper = Paper(max_lines=None)
        paper.print(self._workbench.machine.printed)
        self._write(path, str(paper))
        return f"{path}: the paper is saved"

    def save_snapshot(self, path: str) -> str:
        self._check(path)
        self._workbench.machine.save(path)
        return f"{path}: the machine is saved"

    def save_scenario(self, path: str) -> str:
        workbench = self._workbench
        self._check(path)
        self._check(str(Path(path).with_name(f"{Path(path).stem}.transcript.txt")))
        workbench.forget_future()
        watcher = workbench.estimation.watcher
        same_bits = bool(watcher and watcher.last and not watcher.mismatch)
        workbench.recorder.save(path, title="Recorded at the console", same_bits=same_bits)
        return f"{path}: recorded; nova regress replays it"

    def _update(self, path: str, old: bytes, new: bytes) -> None:
        """A device or a pipe cannot be rewritten, so it gets only what it has not had."""
        if not is_stream(path):
            self._write(path, new)
        elif added := new[len(commonprefix([old, new])) :]:  # noqa: RUF071 (they are no paths)
            self._write(path, added)

    def _write(self, path: str, content: bytes | str) -> None:
        self._check(path)
        write_file(path, content)

    def _check(self, path: str) -> None:
        try:
            check_outputs([path], [*self._workbench.inputs, *tape_paths().values()])
        except (OSError, ValueError):
            raise InputError(f"{path[:200]}: cannot write it: no file can have this name") from None
