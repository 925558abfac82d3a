"""The signals that drive a plant, and their values. Levels are in volts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from nova.lab.bench import noise
from nova.lab.bench.fields import FieldError, is_list, items, number, settle, unexpected, whole
from nova.machine.timing import SECOND

LONGEST_TIME = 1e9  # seconds
MAX_SIGNALS = 200  # of one plant; each sine that is not held adds two states to it


@dataclass(frozen=True, kw_only=True)
class Step:
    """`before` until `at` seconds, and `level` from then on."""

    kind: ClassVar[str] = "step"
    level: float = 1.0
    at: float = 0.0
    before: float = 0.0

    def __post_init__(self) -> None:
        settle(
            self,
            level=number("level", self.level),
            at=number("at", self.at, 0, LONGEST_TIME),
            before=number("before", self.before),
        )


@dataclass(frozen=True, kw_only=True)
class Sine:
    """amplitude sin(2 pi hertz t + phase), with the phase in degrees."""

    kind: ClassVar[str] = "sine"
    hertz: float
    amplitude: float = 1.0
    phase: float = 0.0

    def __post_init__(self) -> None:
        settle(
            self,
            hertz=number("hertz", self.hertz, 0, 1e6),
            amplitude=number("amplitude", self.amplitude),
            phase=number("phase", self.phase),
        )

    def angle(self, time: int) -> float:
        return math.tau * self.hertz * time / SECOND + math.radians(self.phase)


@dataclass(frozen=True, kw_only=True)
class Prbs:
    """Plus or minus `amplitude`, a bit every `ticks` ticks. With no seed it follows the bench's."""

    kind: ClassVar[str] = "prbs"
    amplitude: float = 1.0
    ticks: int = 1
    seed: int | None = None

    def __post_init__(self) -> None:
        settle(
            self,
            amplitude=number("amplitude", self.amplitude),
            ticks=whole("ticks", self.ticks, 1, 10**9),
            seed=None if self.seed is None else whole("seed", self.seed),
        )


Signal = Step | Sine | Prbs
Inputs = Sequence[Signal | Sequence[Signal]]  # one entry to an input; a list of signals is summed


def checked_inputs(inputs: object) -> Inputs:
    entries = items("inputs", inputs, "a list, with a signal or a list of signals for each input")
    for index, entry in enumerate(entries):
        if not all(isinstance(signal, Signal) for signal in (entry if is_list(entry) else [entry])):
            raise unexpected(f"inputs[{index}]", "a step, a sine, a prbs or a list of them", entry)
    if sum(len(entry) if is_list(entry) else 1 for entry in entries) > MAX_SIGNALS:
        raise FieldError("inputs", f"too many: a plant may have {MAX_SIGNALS} signals")
    return tuple(tuple(entry) if is_list(entry) else entry for entry in entries)


class Drive:
    """A plant's inputs, as functions of the experiment's time in nanoseconds."""

    def __init__(self, inputs: Inputs, period: int, seed: int, zero: int = 0) -> None:
        """`zero` is where sample 0 would lie if the period had always been this one."""
        self.count = len(inputs)
        self.sines: list[tuple[int, Sine]] = []  # each list begins with the input's number
        self._steps: list[tuple[int, Step, int]] = []  # and the time of the edge
        self._binaries: list[tuple[int, Prbs, int]] = []  # and its place in the sequence
        self._period, self._zero = period, zero
        for index, entry in enumerate(inputs):
            for term, signal in enumerate(entry if isinstance(entry, Sequence) else [entry]):
                if isinstance(signal, Sine):
                    self.sines.append((index, signal))
                elif isinstance(signal, Step):
                    self._steps.append((index, signal, round(signal.at * SECOND)))
                else:
                    keys = (seed, index, term) if signal.seed is None else (signal.seed,)
                    self._binaries.append((index, signal, noise.draw("prbs", *keys)))

    def levels(self, time: int) -> list[float]:
        """The inputs without their sines: constant but at the ticks and the `edges`."""
        values = [0.0] * self.count
        for index, step, edge in self._steps:
            values[index] += step.level if time >= edge else step.before
        for index, prbs, first in self._binaries:
            place = (first + (time - self._zero) // (prbs.ticks * self._period)) % noise.PRBS_LENGTH
            values[index] += prbs.amplitude if noise.prbs_bits()[place] else -prbs.amplitude
        return values

    def edges(self, after: int, before: int) -> list[int]:
        return sorted({edge for _, _, edge in self._steps if after < edge < before})

    def values(self, time: int) -> list[float]:
        values = self.levels(time)
        for index, sine in self.sines:
            values[index] += sine.amplitude * math.sin(sine.angle(time))
        return values
