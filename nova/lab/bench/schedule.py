"""When each sample falls, and which settings hold for it. Times are the experiment's, in ns."""

from bisect import bisect_right
from typing import NamedTuple

from nova.lab.bench.setup import Setup
from nova.machine.timing import SECOND


class Span(NamedTuple):
    """The samples from one change to the next."""

    sample: int  # the first
    time: int  # of its tick
    period: int
    setup: Setup

    def time_of(self, sample: int) -> int:
        return self.time + (sample - self.sample) * self.period


class Schedule:
    def __init__(self, setup: Setup) -> None:
        self.spans: list[Span] = []
        for sample, settings in setup.in_force.items():
            time = self.spans[-1].time_of(sample) if self.spans else 0
            self.spans.append(Span(sample, time, round(settings.period * SECOND), settings))
        self.is_even = len({span.period for span in self.spans}) == 1
        self._samples = [span.sample for span in self.spans]
        self._times = [span.time for span in self.spans]

    def span_of(self, sample: int) -> Span:
        return self.spans[max(bisect_right(self._samples, sample) - 1, 0)]

    def time_of(self, sample: int) -> int:
        return self.span_of(sample).time_of(sample)

    def sample_at(self, time: int) -> int:
        """The latest whose tick has come."""
        span = self.spans[max(bisect_right(self._times, time) - 1, 0)]
        return span.sample + (time - span.time) // span.period
