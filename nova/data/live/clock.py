"""The time column of live rows: the usual step, and whether a row follows the one before it."""

import math
import statistics
from enum import Enum, auto
from itertools import pairwise

from nova.data.time.steps import JITTER, rounded

_STEPS_TO_LEARN = 32
_EXACT, _ROUGH, _DRIFT = 0.01, 0.25, 0.08  # shares of a step


class TimeStep(Enum):
    NEXT = auto()  # one period on
    UNKNOWN = auto()  # the first row, no time, or stamps too coarse to tell
    SAME = auto()
    BACK = auto()
    GAP = auto()  # or a step that is too short


class StepJudge:
    """The usual step is the median of the first ones. It then stays, as a model has one period."""

    def __init__(self, times: list[float]) -> None:
        """`times` are those of the first rows, which have yet to be judged."""
        self._steps = [later - time for time, later in pairwise(times)]
        self._ahead = len(self._steps)
        self.last = math.nan
        self.step = self.usual = 0.0
        self.is_coarse = False  # several rows share each stamp
        self._sum = self._largest = self._scatter = 0.0
        self._count = self._shared = self._runs = 0
        self._window: list[float] = []
        self.is_uneven = False  # by more than jitter, though by too little for a break
        self._learn()

    @property
    def counts_down(self) -> bool:
        return self._ahead > 1 and sum(step < 0 for step in self._steps) > 0.7 * len(self._steps)

    @property
    def is_settled(self) -> bool:
        """Whether the steps agree. If not, it takes more of them to tell which is the gap."""
        return all(abs(step - self.usual) <= _ROUGH * self.usual for step in self._steps)

    @property
    def is_exact(self) -> bool:
        """Whether the steps have hardly any jitter, so that a few of them give the period."""
        return not self._shared and self._scatter <= _EXACT * self._sum

    @property
    def period(self) -> float | None:
        """The mean of the regular steps, with no more digits than the stamps support."""
        if not self._count:
            return None
        steps = self._count + self._shared
        mean = self._sum / steps
        doubt = self.usual if self._shared else 2 * self._scatter / self._count
        error = 2 * (1 + self._runs) ** 0.5 * (doubt + 2e-16 * self._largest) / steps
        return rounded(mean, max(min(error, mean / 20), 1e-9 * mean))

    def judge(self, time: float) -> TimeStep:
        last, self.last = self.last, time
        if not math.isfinite(time - last):
            return TimeStep.UNKNOWN
        self.step = step = time - last
        self._ahead -= 1
        if self._ahead < 0 and len(self._steps) < _STEPS_TO_LEARN:
            before = self.usual
            self._steps.append(step)
            self._learn()
            if self._count and abs(self.usual - before) >= JITTER / 2 * before:
                # The steps that were taken for regular were not.
                self.is_uneven = True
                self._sum, self._scatter, self._count = 0.0, 0.0, 0
        if step == 0:
            self._shared += self.is_coarse
            return TimeStep.UNKNOWN if self.is_coarse else TimeStep.SAME
        off = abs(step - self.usual)
        if step < 0 or (self.usual and off >= JITTER * (1 - 1e-6) * self.usual):
            self._runs += 1
            return TimeStep.BACK if step < 0 else TimeStep.GAP
        if not self.usual:
            self.usual = step
        self._sum += step
        self._count += 1
        self._scatter += off
        self._watch_the_rate(step)
        self._largest = max(self._largest, abs(time))
        return TimeStep.UNKNOWN if self.is_coarse else TimeStep.NEXT

    def _watch_the_rate(self, step: float) -> None:
        window = self._window
        window.append(step / self.usual)
        if len(window) == _STEPS_TO_LEARN:
            rough = sum(abs(ratio - 1) > _ROUGH for ratio in window) > len(window) / 3
            drift = abs(statistics.fmean(window) * self.usual * self._count / self._sum - 1)
            self.is_uneven |= rough or drift > _DRIFT
            window.clear()

    def _learn(self) -> None:
        forward = [step for step in self._steps if step > 0]
        self.usual = statistics.median_low(forward) if forward else 0.0
        self.is_coarse = self._steps.count(0) > max(1, len(self._steps) / 4)
