"""The latest conversions of each channel, in a form that can be run backwards."""

from collections import deque

from nova import Machine
from nova.lab.bench import bench_of
from nova.lab.bench.experiment import Conversion

MAX_CONVERSIONS = 1024

SavedTraces = tuple[Conversion, ...]


class Traces:
    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._conversions = deque[Conversion](maxlen=MAX_CONVERSIONS)

    def follow(self) -> None:
        """Listen to the bench that is connected, which may be another than before."""
        if bench := bench_of(self._machine):
            bench.listen(self._conversions.append)
        if not (bench and bench.next_sample):
            self._conversions.clear()

    def save(self) -> SavedTraces:
        return tuple(self._conversions)

    def restore(self, saved: SavedTraces = ()) -> None:
        self._conversions.clear()
        self._conversions.extend(saved)
        self.follow()

    def volts(self, channel: int) -> list[float]:
        return [each.volts for each in self._conversions if each.channel == channel]
