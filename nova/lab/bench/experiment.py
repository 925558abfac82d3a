"""What the converter sees: a plant on the experiment's own time, through imperfect sensors."""

import json
from collections import deque
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol

from nova.lab.bench import noise, playback
from nova.lab.bench.fields import spread
from nova.lab.bench.live import LiveRows
from nova.lab.bench.plants import Dynamic, Function, Given, Live, Recording
from nova.lab.bench.schedule import Schedule
from nova.lab.bench.setup import Setup
from nova.machine.devices.base import COUNTER_BITS
from nova.machine.devices.converter import Tally
from nova.machine.state import typed, whole_number
from nova.machine.timing import SECOND


class Conversion(NamedTuple):
    sample: int  # the period of the clock in which it fell, from 0
    seconds: float  # since the experiment's time zero
    channel: int
    volts: float
    count: int  # type: ignore[assignment]  # hides tuple.count


class RunningPlant(Protocol):
    @property
    def names(self) -> Sequence[str]: ...

    @property
    def notes(self) -> tuple[str, ...]: ...

    def volts(self, channel: int, time: int, /) -> float: ...

    def save(self) -> dict[str, Any]: ...

    def restore(self, saved: dict[str, Any]) -> None: ...


class Experiment:
    def __init__(self, setup: Setup, now: int, log: int, saved: dict[str, Any] | None) -> None:
        """`saved` is the state that is about to be restored, if any: it holds the recording."""
        self.setup = setup
        self.schedule = Schedule(setup)
        self.period = round(setup.period * SECOND)  # the first, which a playback keeps to
        self.plant = self._start_plant(saved)
        self.check(setup)
        self.log: deque[Conversion] = deque(maxlen=log)
        self.listener: Callable[[Conversion], object] = lambda _conversion: None
        # The machine's time at the experiment's time zero; None until that has come.
        self.origin = now - now % self.period if setup.start == "connect" else None
        self.next_sample = 0  # the first that no conversion has touched
        self._conversions = 0

    def _start_plant(self, saved: dict[str, Any] | None) -> RunningPlant:
        plant = self.setup.plant
        if isinstance(plant, Live):
            return LiveRows(plant.names)
        if isinstance(plant, Given):
            return playback.play_given(plant, self.period, self.setup.volts_per_count)
        if not isinstance(plant, Recording):
            from nova.lab.bench.motion import Motion

            return Motion(plant, self.schedule)
        if saved is None:
            return playback.play_recording(plant, self.period)
        return playback.play_saved(plant, self.period, typed(saved, "plant", dict))

    def check(self, setup: Setup) -> None:
        for each in setup.in_force.values():
            each.check_wiring(len(self.plant.names))

    def reschedule(self, setup: Setup) -> None:
        """Go on with a setup that differs only in `changes` still to come."""
        self.check(setup)
        self.setup, self.schedule = setup, Schedule(setup)
        vars(self).pop("description", None)
        if isinstance(setup.plant, Dynamic):
            state, self.plant = self.plant.save(), self._start_plant(None)
            self.plant.restore(state)

    def sample_at(self, time: int) -> int:
        """For a time of the machine."""
        return 0 if self.origin is None else self.schedule.sample_at(time - self.origin)

    @property
    def latest_setup(self) -> Setup:
        """The settings of the sample that was last converted."""
        return self.setup.at(self.next_sample - 1)

    @property
    def latest_step(self) -> int:
        """The sample before the one last converted: the h of the package's latest stage."""
        return max(self.next_sample - 2, 0)

    def begin_series(self, tick: int) -> None:
        """The plant has stood still while the program was not sampling: go on from this tick."""
        if self.setup.start == "tick":
            self.origin = max(tick - self.schedule.time_of(self.next_sample), 0)

    def volts(self, channel: int, time: int, so_far: Tally) -> float:
        if self.origin is None:  # a program that does without the sampling clock
            self.origin = time
        if channel >= (wired := len(self.plant.names)):
            return 0.0
        elapsed, sample = time - self.origin, self.sample_at(time)
        is_played = not isinstance(self.setup.plant, Dynamic)
        volts = self.plant.volts(channel, sample * self.period if is_played else elapsed)
        for dropout in self.setup.dropouts:
            if dropout.channel == channel and dropout.covers(sample, elapsed):
                return so_far.volts if dropout.mode == "stuck" else 0.0
        if rms := spread(self.setup.at(sample).noise, wired)[channel]:
            volts += rms * noise.normal("sensor", self.setup.seed, channel, so_far.conversions)
        return volts

    def converted(self, channel: int, time: int, tally: Tally) -> None:
        elapsed = time - (self.origin or 0)
        sample = self.sample_at(time)
        self.next_sample = sample + 1
        self._conversions += 1
        conversion = Conversion(sample, elapsed / SECOND, channel, tally.volts, tally.result)
        self.log.append(conversion)
        self.listener(conversion)

    @cached_property
    def description(self) -> str | None:
        """The setup as JSON, made once and shared by all snapshots. A function has none."""
        return None if isinstance(self.setup.plant, Function) else json.dumps(self.setup.to_table())

    def save(self) -> dict[str, Any]:
        return {
            "setup": self.description,
            "origin": self.origin,
            "next_sample": self.next_sample,
            "conversions": self._conversions,
            "plant": self.plant.save(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        if state["setup"] != self.description:
            raise ValueError("it was taken with another bench; use nova.lab.bench.restore")
        self.plant.restore(typed(state, "plant", dict))
        started = state["origin"] is not None
        self.origin = whole_number(state, "origin", COUNTER_BITS) if started else None
        self.next_sample = whole_number(state, "next_sample", COUNTER_BITS)
        conversions = whole_number(state, "conversions", COUNTER_BITS)
        # Snapshots do not hold the log. Going back unwrites its end; going forward leaves a gap.
        undone = self._conversions - conversions
        if not 0 <= undone <= len(self.log):
            undone = len(self.log)
        for _ in range(undone):
            self.log.pop()
        self._conversions = conversions
