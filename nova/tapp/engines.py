"""Three ways to run the package's algorithm over samples, behind one call.

nova     the firmware on the emulator, fed through the paper-tape supply
exact    the twin: the same bits, without the emulator
float64  the textbook's algorithm in numpy
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimators.tapp.recursion import Element, PackageRecursion
from estimators.tapp.words import Floats, Words, to_floats, to_words
from nova.errors import InputError
from nova.files import PathLike
from nova.tapp.samples import overlapping
from nova.tapp.settings import RunSettings
from nova.tapp.stage import Stage

ENGINES = ("nova", "exact", "float64")
Advance = Callable[[int], None]


@dataclass(frozen=True, eq=False)
class Estimate:
    """With the minimum-norm start, `a` is complete only if S stages follow the `unused`."""

    a: Floats  # for nova and exact, the exact values of the words
    restarts: int
    unused: int  # stages up to the last restart; they have no part in the estimate
    flags: int = 0  # the interpreter's sticky flags
    instructions: int | None = None  # these two for nova only
    nova_seconds: float | None = None


def run_engine(
    engine: str,
    settings: RunSettings,
    chunks: Iterable[Floats],
    samples: int,
    *,
    package: PathLike = "package",
    advance: Advance = lambda _samples: None,
) -> Estimate:
    """Estimate A from `samples` samples, which come in chunks of rows. Memory is bounded."""
    if engine == "nova":
        return NovaEngine(settings, samples, package=package).run(chunks, advance)
    if engine == "exact":
        twin = settings.twin()
        restarts, unused = _run_recursion(twin, _truncated(chunks), advance)
        return Estimate(to_floats(twin.a), restarts, unused, twin.flags)
    if engine == "float64":
        textbook = settings.textbook()
        with np.errstate(all="ignore"):  # what is not finite is reported as spoilt
            restarts, unused = _run_recursion(textbook, chunks, advance)
        return Estimate(textbook.a, restarts, unused)
    raise InputError(f"the engine is one of {', '.join(ENGINES)}, not {engine!r}")


class NovaEngine:
    """One run on the emulator: either `run` it, or go through its `stages`."""

    def __init__(
        self, settings: RunSettings, samples: int, *, package: PathLike = "package"
    ) -> None:
        from nova.tapp.supply import TapeRun  # the other engines start without the emulator

        self._tape_run = TapeRun(settings, samples, package=package)
        self._samples = samples
        self._restarts = self._unused = 0

    def run(self, chunks: Iterable[Floats], advance: Advance) -> Estimate:
        def watch_the_start(stage: Stage) -> None:
            self._count(stage)
            if not stage.starting:  # no restart can follow, so the rest runs at full speed
                watcher.close()

        with self._tape_run.watch(watch_the_start) as watcher:
            for samples in self._tape_run.feed(_truncated(chunks)):
                advance(samples)
        return self.estimate()

    def stages(self, chunks: Iterable[Floats]) -> Iterator[Stage]:
        ended: list[Stage] = []

        def pause(stage: Stage) -> bool:
            if self._count(stage):
                ended.append(stage)
            return True

        with self._tape_run.watch(pause):
            for _ in self._tape_run.feed(_truncated(chunks)):
                yield from ended
                ended.clear()

    def estimate(self) -> Estimate:
        a, flags = self._tape_run.result()
        machine = self._tape_run.machine
        return Estimate(
            to_floats(a),
            self._restarts,
            self._unused,
            flags,
            machine.instructions,
            machine.seconds,
        )

    def _count(self, stage: Stage) -> bool:
        """False for the last sample: the package may reject it as an h, but it has no z."""
        if stage.number >= self._samples:
            return False
        if stage.restarted:
            self._restarts, self._unused = self._restarts + 1, stage.number
        return True


def _truncated(chunks: Iterable[Floats]) -> Iterator[Words]:
    for chunk in chunks:
        try:
            words = to_words(chunk)
        except ValueError as error:
            raise InputError(f"a sample's value {error}") from None
        yield words


def _run_recursion(
    recursion: PackageRecursion[Element], chunks: Iterable[NDArray[Element]], advance: Advance
) -> tuple[int, int]:
    """Returns the number of restarts, and the stage of the last."""
    stages = restarts = unused = 0
    for chunk in overlapping(chunks):
        restarted = np.flatnonzero(recursion.run(chunk).restarted)
        if len(restarted):
            restarts, unused = restarts + len(restarted), stages + int(restarted[-1]) + 1
        stages += len(chunk) - 1
        advance(len(chunk) - 1)
    return restarts, unused
