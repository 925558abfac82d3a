"""Three ways to run either package's algorithm over a stream of samples, behind one call.

nova     the firmware on the emulator, fed through a paper-tape supply
exact    the twin: the same bits, without the emulator
float64  the same algorithm in numpy
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimators.tapp.recursion import History
from estimators.tapp.supply import Stages
from estimators.tapp.words import Floats, Words, to_floats, to_words
from nova.errors import InputError
from nova.files import PathLike
from nova.tapp.request import ENGINES
from nova.tapp.settings import RunSettings
from nova.tapp.stage import Stage
from nova.tapp.stream import Piece, stages_in

Advance = Callable[[int], None]


@dataclass(frozen=True, eq=False)
class Estimate:
    """With the minimum-norm start, `a` is complete only if S stages follow the `unused`."""

    a: Floats  # for nova and exact, the exact values of the words
    restarts: int
    unused: int  # stages up to the last restart; they have no part in the estimate
    flags: int = 0  # the interpreter's sticky flags
    undetermined: tuple[int, ...] = ()  # rows of A; if the package holds any open
    instructions: int | None = None  # these two for nova only
    nova_seconds: float | None = None


def run_engine(
    engine: str,
    settings: RunSettings,
    pieces: Iterable[Piece],
    plain_count: int | None = None,
    *,
    package: PathLike | None = None,
    advance: Advance = lambda _samples: None,
) -> Estimate:
    """Estimate A, in bounded memory. `plain_count` is as for `TapeRun`."""
    if engine == "nova":
        return NovaEngine(settings, plain_count, package=package).run(pieces, advance)
    if engine not in ENGINES:
        raise InputError(f"the engine is one of {', '.join(ENGINES)}, not {engine!r}")
    host = HostEngine(settings, float64=engine == "float64")
    for history in host.histories(pieces):
        advance(len(history.restarted))
    return host.estimate()


class HostEngine:
    """One run of the twin, or of the float64 form. Its estimate can be had after any piece."""

    def __init__(self, settings: RunSettings, *, float64: bool = False) -> None:
        self._algorithm = settings.algorithm
        self._twin = None if float64 else settings.twin()
        self.recursion = self._twin or settings.textbook()
        self._supply = settings.supply(exact=not float64)
        self._stages = self._restarts = self._unused = 0

    def stages(self, pieces: Iterable[Piece]) -> Iterator[Stages]:
        """As the data supply hands them to the package."""
        given: Callable[[Floats], Any] = _truncated if self._twin else np.asarray
        if self._supply:
            for samples, variances in pieces:
                yield self._supply.take(given(samples), given(variances))
        else:
            for h, z, variances, ends in stages_in(pieces, self.recursion.r):
                yield Stages(given(h), given(z), given(variances), ends)

    def histories(self, pieces: Iterable[Piece]) -> Iterator[History[Any]]:
        for h, z, variances, _ in self.stages(pieces):
            with np.errstate(all="ignore"):  # what is not finite is reported as spoilt
                history = self.recursion.run(h, z, variance=variances)
            if len(restarted := np.flatnonzero(history.restarted)):
                self._restarts += len(restarted)
                self._unused = self._stages + int(restarted[-1]) + 1
            self._stages += len(h)
            yield history

    def extend(self, pieces: Iterable[Piece]) -> None:
        for _ in self.histories(pieces):
            pass

    def values(self, matrix: Any) -> Floats:
        """Of a matrix that the recursion gave."""
        return to_floats(matrix) if self._twin else np.asarray(matrix)

    def estimate(self) -> Estimate:
        flags = (self._twin.flags if self._twin else 0) | (
            self._supply.flags if self._supply else 0
        )
        a, open_rows = self.values(self.recursion.a), self._algorithm.undetermined(self.recursion)
        return Estimate(a, self._restarts, self._unused, flags, open_rows)


class NovaEngine:
    """One run on the emulator: `run` it, go through its `stages`, or `extend` it bit by bit."""

    def __init__(
        self, settings: RunSettings, plain_count: int | None, *, package: PathLike | None = None
    ) -> None:
        from nova.tapp.supply import TapeRun  # the other engines start without the emulator

        self._tape_run = TapeRun(settings, plain_count, package=package)
        self._plain_count = plain_count
        self._restarts = self._unused = 0

    def run(self, pieces: Iterable[Piece], advance: Advance) -> Estimate:
        def watch_the_start(stage: Stage) -> None:
            self._count(stage)
            if not stage.starting:  # no restart can follow, so the rest runs at full speed
                watcher.close()

        with self._tape_run.watch(watch_the_start) as watcher:
            for stages in self._feed(pieces):
                advance(stages)
        return self.estimate()

    def extend(self, pieces: Iterable[Piece]) -> None:
        """Take these stages, and wait for more. Restarts are not counted."""
        for _ in self._feed(pieces, more=True):
            pass

    def stages(self, pieces: Iterable[Piece]) -> Iterator[Stage]:
        ended: list[Stage] = []

        def pause(stage: Stage) -> bool:
            if self._count(stage):
                ended.append(stage)
            return True

        with self._tape_run.watch(pause):
            for _ in self._feed(pieces):
                yield from ended
                ended.clear()

    def estimate(self) -> Estimate:
        a, flags, open_rows = self._tape_run.result()
        machine = self._tape_run.machine
        return Estimate(
            to_floats(a),
            self._restarts,
            self._unused,
            flags,
            open_rows,
            machine.instructions,
            machine.seconds,
        )

    def _feed(self, pieces: Iterable[Piece], *, more: bool = False) -> Iterator[int]:
        rows = (_truncated(np.column_stack([variances, samples])) for samples, variances in pieces)
        return self._tape_run.feed(rows, more=more)

    def _count(self, stage: Stage) -> bool:
        """False for a plain tape's last sample: the package may reject it, but it has no z."""
        if stage.number == self._plain_count:
            return False
        if stage.restarted:
            self._restarts, self._unused = self._restarts + 1, stage.number
        return True


def _truncated(values: Floats) -> Words:
    try:
        return to_words(values)
    except ValueError as error:
        raise InputError(f"a sample's value {error}") from None
