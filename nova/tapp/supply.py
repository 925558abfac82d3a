"""A run of the package on the emulator, with samples fed through a paper-tape supply."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from estimators.tapp.words import Words, to_bytes, to_words
from nova.errors import InputError, RunError
from nova.files import PathLike
from nova.machine.machine import Machine
from nova.machine.stop import Reason
from nova.running.interpreter import flags, unknown_word
from nova.tape import write_record
from nova.tape.records import BLANK_BYTES
from nova.tapp import arx
from nova.tapp.dialogue import answer_questions
from nova.tapp.memory import algorithm_in, check_package, pointer, read_matrix, resume
from nova.tapp.settings import RunSettings
from nova.tapp.stage import Stage
from nova.tapp.watcher import Watcher

# SAMPLES? is answered with a floating number, which counts exactly up to here.
MAX_SAMPLES = 1 << 24

_SAMPLES_AT_A_TIME = 256
# Instructions without a byte read. The slowest honest stretch, printing 8 by 8, takes a third.
_STALL_INSTRUCTIONS = 100_000_000
_LEADER = write_record([]).rstrip(b"\0")


class TapeRun:
    """A 4K Nova with the interpreter, a supply and `package`, about to take samples.

    `supply-experiments` takes any stream. Give `plain_count`, the number of samples, if they are
    one experiment with the settings' variance: `supply-tape` reads those from a shorter tape.
    Settings with an `arx` are for `supply-arx`, which takes any stream.
    """

    def __init__(
        self, settings: RunSettings, plain_count: int | None, *, package: PathLike | None = None
    ) -> None:
        self.machine = machine = Machine(memory_k=4)
        self.tapes = tapes_for(settings, plain_count, package)
        program = [machine.load(tape) for tape in self.tapes][-1]
        self._name, self._settings, self._plain_count = program.name, settings, plain_count
        check_package(program)
        if (found := algorithm_in(machine)) is not settings.algorithm:
            raise InputError(f"{program.name}: this package needs --algorithm {found.name}")
        self._twin = settings.twin()  # refuses a P that the package would
        self._begin = machine.pc = pointer(machine, ".BEGIN")
        answer_questions(machine, settings, plain_count or 1, max_samples=MAX_SAMPLES)
        if settings.arx:
            words, floats = arx.supply_words(settings.arx, whitens=settings.whitens)
            for name, values in words.items():
                machine.deposit(arx.symbol(name), *values)
            for name, values in floats.items():
                machine.write_floats(arx.symbol(name), values)
        machine.step()  # the run ends when BEGIN is reached again
        machine.add_breakpoint(self._begin)
        # A loop through START would crawl past a watcher, so it is not left to the limit.
        machine.add_breakpoint(pointer(machine, ".START"), self._check_start)
        if plain_count is not None:
            machine.reader.feed(_LEADER)
        self._fed = 0
        self._tape_at_start: tuple[int, int] | None = None

    def watch(self, on_stage: Callable[[Stage], object]) -> Watcher:
        return Watcher(self.machine, on_stage)

    def result(self) -> tuple[Words, int, tuple[int, ...]]:
        """A, the interpreter's flags, and the rows of A that the package calls undetermined."""
        algorithm, twin = self._settings.algorithm, self._twin
        if algorithm.factor:  # the twin knows how to read it
            resume(self.machine, twin)
        a = read_matrix(self.machine, "A", twin.s, twin.r)
        return a, flags(self.machine), algorithm.undetermined(twin)

    def feed(self, chunks: Iterable[Words], *, more: bool = False) -> Iterator[int]:
        """Run to the end, unless `more` will follow. Yield now and then the stages newly read.

        A row of a chunk is a variance and a sample. It yields 0 when a breakpoint of the
        caller's has stopped the machine.
        """
        reader, count = self.machine.reader, self._plain_count
        for chunk in chunks:
            for first in range(0, len(chunk), _SAMPLES_AT_A_TIME):
                rows = chunk[first : first + _SAMPLES_AT_A_TIME]
                self._fed += len(rows)
                reader.feed(_records(rows) if count is None else to_bytes(rows[:, 1:]))
                yield from self._read_tape(last=self._fed == count)
                yield int(np.count_nonzero(rows[:, 0]))
        if more:
            return
        if count is None:
            reader.feed(_records(to_words([[-1.0] * (1 + self._settings.channels)])))
            yield from self._read_tape(last=True)
        elif self._fed != count:
            raise InputError(f"{count:,} samples were announced, but {self._fed:,} came")

    def _read_tape(self, *, last: bool) -> Iterator[int]:
        machine, reader = self.machine, self.machine.reader
        while True:
            position = reader.position
            stop = machine.run(max_instructions=_STALL_INSTRUCTIONS)
            if stop.reason is Reason.BREAKPOINT and machine.pc != self._begin:
                yield 0
            elif stop.reason is Reason.BREAKPOINT:
                if last and reader.position == len(reader.tape):
                    return
                raise self._failure("it went back to its first question before the last sample")
            elif stop.reason is Reason.TAPE:
                if not last:
                    return
                raise self._failure("it waits for more samples than it was told of")
            elif stop.reason is not Reason.INSTRUCTIONS:
                raise self._failure(str(unknown_word(machine, stop) or stop))
            elif reader.position == position:
                raise self._failure(
                    f"it ran {_STALL_INSTRUCTIONS:,} instructions without reading a sample, "
                    f"and is at {machine.pc:05o}"
                )

    def _check_start(self) -> None:
        place = self._fed, self.machine.reader.position
        if place == self._tape_at_start:
            raise self._failure("it comes back to START without reading a sample")
        self._tape_at_start = place

    def _failure(self, cause: str) -> RunError:
        return RunError(f"{self._name}: the package does not finish: {cause}")


def tapes_for(
    settings: RunSettings, plain_count: int | None, package: PathLike | None
) -> list[PathLike]:
    supply = "supply-experiments" if plain_count is None else "supply-tape"
    return ["interpreter", arx.TAPE if settings.arx else supply, package or settings.algorithm.tape]


def data_tape(rows: Words, *, plain: bool) -> bytes:
    """All at once, what `TapeRun.feed` puts in the reader; and a trailer."""
    end = to_words(-np.ones((1, rows.shape[1])))
    body = b"\xff" + to_bytes(rows[:, 1:]) if plain else _records(rows) + _records(end)
    return bytes(BLANK_BYTES) + body + bytes(BLANK_BYTES)


def _records(rows: Words) -> bytes:
    """A record for each row, as short as DATRD allows: it reads one byte beyond the numbers."""
    return b"".join(b"\xff" + to_bytes(row) + b"\0" for row in rows)
