"""The converter and the sampling clock, with the settings that the experiment's schedule gives."""

import math
from collections.abc import Callable

from nova import floats
from nova.lab.bench.experiment import Experiment
from nova.lab.bench.live import LiveRows
from nova.lab.bench.plants import Live
from nova.machine.devices.base import BUFFER_A, BUFFER_B, BUFFER_C, Backplane, Register
from nova.machine.devices.converter import Converter
from nova.machine.devices.multiplexer import Multiplexer
from nova.machine.devices.sampling_clock import SamplingClock
from nova.machine.timing import SECOND

_FINEST_COUNT = -200  # as a power of 2, within the Nova's range


class BenchConverter(Converter):
    def __init__(
        self,
        bus: Backplane,
        multiplexer: Multiplexer,
        experiment: Experiment,
        calibrate: Callable[[float], None],
    ) -> None:
        """`calibrate` gets the volts of a count, at the first conversion after they change."""
        setup = experiment.setup
        super().__init__(
            bus,
            multiplexer,
            experiment,
            bits=setup.bits,
            volts_per_count=setup.volts_per_count,
            conversion_time=round(setup.conversion_time * SECOND),
        )
        self._experiment, self._calibrate = experiment, calibrate

    def start(self) -> None:
        self._choose_scale()
        super().start()

    def _choose_scale(self) -> None:
        experiment = self._experiment
        if experiment.setup.changes:
            setup = experiment.setup.at(experiment.sample_at(self.now))
            self._scale(setup.bits, setup.volts_per_count)
            if setup.volts_per_count != experiment.latest_setup.volts_per_count:
                self._calibrate(setup.volts_per_count)


class BenchClock(SamplingClock):
    """Up to the experiment's time zero, ticks have the first period. Then they are its samples."""

    def __init__(self, bus: Backplane, experiment: Experiment, latest_key: Callable[[], int]):
        super().__init__(
            bus, period=experiment.period, latest_key=latest_key, on_series=self._begin_series
        )
        self._experiment = experiment

    def start(self) -> None:
        super().start()
        if (origin := self._uneven_origin) is not None:
            self.awaited = origin // self._period + self._experiment.sample_at(self.now) + 1
            self.due = self._time_of_awaited(origin)

    @property
    def _uneven_origin(self) -> int | None:
        return None if self._experiment.schedule.is_even else self._experiment.origin

    def _time_of_awaited(self, origin: int) -> int:
        return origin + self._experiment.schedule.time_of(self.awaited - origin // self._period)

    def _begin_series(self, tick: int) -> None:
        experiment, origin = self._experiment, self._uneven_origin
        # A tick that was awaited before the period was lengthened comes early.
        tick = tick if origin is None else min(self._time_of_awaited(origin), self.now)
        experiment.begin_series(tick)
        if (origin := self._uneven_origin) is not None:
            self.awaited = origin // self._period + experiment.sample_at(tick)


class LiveConverter(BenchConverter):
    """DIB and DIC give the volts of one count in the latest conversion, as a floating number."""

    registers = (*BenchConverter.registers, Register("SCALE", "scale", 32))
    scale = 0

    def data_in(self, buffer: int) -> int:
        halves = {BUFFER_B: self.scale >> 16, BUFFER_C: self.scale & 0o177777}
        return halves.get(buffer, self.buffer)

    def _choose_scale(self) -> None:
        setup = self._experiment.setup.at(self._experiment.sample_at(self.now))
        volts_per_count, channel = setup.volts_per_count, self._multiplexer.channel
        if isinstance(setup.plant, Live) and setup.plant.autorange:
            # The least power of 2 that holds the value, even when it is rounded up.
            size = abs(self.source.volts(channel, self.now, self.tallies[channel]))
            power = math.frexp(size / (1 - 2.0**-setup.bits))[1] - (setup.bits - 1)
            volts_per_count = 2.0 ** max(power, _FINEST_COUNT)
        self._scale(setup.bits, volts_per_count)
        self.scale = floats.encode(volts_per_count)


class LiveClock(BenchClock):
    """It ticks only when a row waits, so it misses none. DIA gives the row's `Succession`."""

    @property
    def rows(self) -> LiveRows:
        assert isinstance(self._experiment.plant, LiveRows)
        return self._experiment.plant

    @property
    def starved(self) -> bool:
        return self.busy and not self.rows.waiting

    def data_in(self, buffer: int) -> int:
        return self.rows.succession & 0o177777 if buffer == BUFFER_A else 0

    def start(self) -> None:
        super().start()
        if self.starved:
            self.due = None

    def finish(self) -> None:
        if self.rows.waiting:
            self.rows.advance()
            self.previous = 0  # each tick begins a series
            super().finish()
