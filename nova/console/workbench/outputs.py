"""What a sitting leaves in files: paper, punched tape, memory, snapshots and recordings."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from nova.builtin import tape_paths
from nova.console.workbench.paper import Paper
from nova.console.workbench.workbench import Workbench
from nova.errors import InputError
from nova.files import check_outputs, independent_outputs, is_stream, read_bytes, write_file
from nova.lab.scenario.catalogue import open_scenario
from nova.lab.scenario.player import Player
from nova.lab.scenario.recorder import transcript_beside
from nova.tape import Image, write_absolute, write_symbols
from nova.text import counted

MAX_ATTACHED_BYTES = 64 * 2**20
_LOADER_WORDS = 0o200  # at the top of memory
_TRIAL_SECONDS = 2.0  # of the host's, for the replay of a recording that has just been saved
_TRIAL_SLICE = 100_000  # instructions


@dataclass
class Attachment:
    """A file that follows a device's output, after whatever it held before."""

    path: str
    output: bytes  # the device's, as far as it has been dealt with
    added: int = 0  # how much of that, at its end, went into this file

    def follow(self, output: bytes) -> None:
        """What was undone by going back is taken out again, except from a device or a pipe."""
        if output == self.output:
            return
        kept = len(self.output)
        if not output.startswith(self.output):
            kept = len(os.path.commonprefix([self.output, output]))  # noqa: RUF071 (no paths)
        undone = self.output[max(kept, len(self.output) - self.added) :]
        write_file(self.path, _held(self.path).removesuffix(undone) + output[kept:])
        self.output, self.added = output, self.added - len(undone) + len(output) - kept


class Outputs:
    """Each `save_` and `attach_` method returns a line that says what it did, or an empty one."""

    def __init__(self, workbench: Workbench) -> None:
        self.punch: Attachment | None = None  # kept up to date by `flush`
        self.printer: Attachment | None = None
        self._workbench = workbench
        # The punch itself keeps every byte, as snapshots and recordings check them.
        self._torn_off = b""
        self._punched_into: set[str] = set()  # files with the only copy of some tape

    @property
    def punched(self) -> bytes:
        """The tape for a file: all since the last was torn off, up to the latest moment."""
        return self.not_torn_off(self._workbench.latest_punched)

    def not_torn_off(self, tape: bytes) -> bytes:
        return b"" if self._torn_off.startswith(tape) else tape.removeprefix(self._torn_off)

    @property
    def unsaved(self) -> int:
        """Bytes of punched tape that are in no file."""
        return len(self.punched.removeprefix(self.punch.output if self.punch else b""))

    def replaced_by(self, kind: str, path: str) -> list[str]:
        """The files that saving would replace. It refuses one that may not be written."""
        beside = {"scenario": transcript_beside, "tape": _symbols_beside}.get(kind)
        self._check(path)
        names = [path, str(beside(path))] if beside else [path]
        self._check(*names)
        if kind == "punch" and os.path.realpath(path) in self._punched_into:
            return []
        return [name for name in names if not is_stream(name) and Path(name).exists()]

    def save_punch(self, path: str) -> str:
        if not (tape := self.punched):
            raise InputError("nothing has been punched since the tape was last torn off")
        earlier = b"" if self.replaced_by("punch", path) else _held(path)
        write_file(path, earlier + tape)
        if self.punch is None:
            self._torn_off = self._workbench.latest_punched
            self._punched_into.add(os.path.realpath(path))
        done = "added to the tape that was saved there" if earlier else "of tape saved"
        return f"{path}: {counted(len(tape), 'byte')} {done}"

    def attach_punch(self, path: str, *, anew: bool = False) -> str:
        """The file gets what is in the punch and not yet saved, and all that follows."""
        note = self._open(path, self.printer, anew)
        self.detach_punch()
        self.punch = Attachment(path, b"")
        self._punched_into.add(os.path.realpath(path))
        self.flush()
        return note

    def detach_punch(self) -> None:
        if self.punch is not None:
            self.flush()
            self.punch, self._torn_off = None, self._workbench.latest_punched

    def attach_printer(self, path: str, *, anew: bool = False) -> str:
        """The file gets what the line printer has printed into no file, and all that follows."""
        note = self._open(path, self.punch, anew)
        if self._workbench.in_the_past or not self._workbench.machine.has_line_printer:
            self._workbench.do("line_printer", True)
        self.flush()
        self.printer = Attachment(path, self.printer.output if self.printer else b"")
        self.flush()
        return note

    def _open(self, path: str, other: Attachment | None, anew: bool) -> str:
        self.flush()
        self._check_against_inputs(*([other.path] if other else []), path)
        held = b"" if anew else _held(path)
        if not (held or is_stream(path)):
            write_file(path, b"")
        note = f"{path}: its {counted(len(held), 'byte')} will be added to; attach -n empties it"
        return note if held else ""

    def detach_printer(self) -> None:
        self.flush()
        if self._workbench.machine.has_line_printer:
            self._workbench.do("line_printer", False)
        self.printer = None

    @contextmanager
    def changing_machine(self) -> Iterator[None]:
        """Around a change to another machine, whose tape is not for this one's file."""
        self.flush()
        unsaved, live = self.unsaved, self._workbench.live
        yield
        if live:
            self._workbench.warn(f"{live.name} is no longer followed")
        self.punch, self.printer, self._torn_off = None, None, b""
        if unsaved:
            self._workbench.warn(f"{counted(unsaved, 'punched byte')} had not been saved")

    def flush(self) -> None:
        with independent_outputs() as attempt:
            if self.punch:
                with attempt():
                    self._follow(self.punch, self.punched)
            if self.printer and (paper := self._workbench.latest_printout) is not None:
                self._follow(self.printer, paper)

    def _follow(self, file: Attachment, output: bytes) -> None:
        if output != file.output:
            self._check_against_inputs(file.path)
            file.follow(output)

    def save_paper(self, path: str) -> str:
        self._check(path)
        paper, teleprinter = Paper(max_lines=None), self._workbench.machine.teleprinter
        paper.print(teleprinter.text_since(0))
        write_file(path, str(paper))
        lost = teleprinter.position - len(teleprinter.paper)
        end = f", but for its first {counted(lost, 'character')}" if lost else ""
        return f"{path}: the paper is saved{end}"

    def save_snapshot(self, path: str) -> str:
        self._check(path)
        self._workbench.machine.save(path)
        return f"{path}: the machine is saved"

    def save_tape(self, path: str, spans: Sequence[range] = (), start: int | None = None) -> str:
        """Without `spans`, memory up to its last word that is not zero, below a loader's place."""
        self.replaced_by("tape", path)
        workbench, machine, note = self._workbench, self._workbench.machine, ""
        if not spans:
            top = machine.settings.memory_words - _LOADER_WORDS
            used = [at for at, word in enumerate(machine.read_words(0, top)) if word]
            if not used:
                raise InputError(f"memory is empty below {top:o}; name the addresses to be saved")
            spans = [range(used[-1] + 1)]
            if any(machine.read_words(top, _LOADER_WORDS)):
                note = f"; the loader's place, from {top:o} on, is left out"
        words = {at: machine.examine(at) for span in spans for at in span}
        image = Image(words, workbench.start_address if start is None else start)
        write_file(path, write_absolute(image))
        symbols, table = workbench.sources.symbols(machine), _symbols_beside(path)
        if not is_stream(path) and (symbols.values or table.exists()):
            write_file(table, write_symbols(symbols))
        return f"{path}: {image.summary()}{note}"

    def save_scenario(self, path: str) -> str:
        self.replaced_by("scenario", path)
        workbench, twin = self._workbench, self._workbench.estimation.twin
        remarks = workbench.recorder.up_to(workbench.notes_so_far).save(
            path, title="Recorded at the console", same_bits=twin.has_compared
        )
        if twin.mismatch:
            fate = f", but its replay fails: the twin DIFFERS: {twin.mismatch}"
        else:
            fate = "" if is_stream(path) else _try_replay(path)
        return "; ".join([f"{path}: recorded{fate}", *remarks])

    def _check(self, *paths: str) -> None:
        attached = [file.path for file in (self.punch, self.printer) if file]
        self._check_against_inputs(*(name for name in attached if not is_stream(name)), *paths)

    def _check_against_inputs(self, *paths: str) -> None:
        try:
            check_outputs(paths, [*self._workbench.inputs, *tape_paths().values()])
        except (OSError, ValueError):
            name = paths[-1][:200]
            raise InputError(f"{name}: cannot write it: no file can have this name") from None


def _held(path: str) -> bytes:
    if is_stream(path) or not Path(path).exists():
        return b""
    return read_bytes(Path(path), MAX_ATTACHED_BYTES, "a file that is added to")


def _symbols_beside(tape: str) -> Path:
    return Path(tape).with_suffix(".sym")


def _try_replay(path: str) -> str:
    """The end of a sentence on how it went."""
    deadline = time.monotonic() + _TRIAL_SECONDS
    try:
        player = Player(open_scenario(Path(path).absolute()))
        while player.outcome is None and time.monotonic() < deadline:
            player.advance(_TRIAL_SLICE)
    except InputError as error:
        return f", but its replay fails: {error}"
    if player.outcome is None:
        return "; it is too long to be tried here, so try it with nova regress"
    if player.outcome.failures:
        return f", but its replay fails: {player.outcome.failures[0].message}"
    return "; nova regress replays it"
