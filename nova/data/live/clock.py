"""The time column of live rows: the usual step, and whether a row follows the one before it."""

import math
import statistics
from enum import Enum, auto
from itertools import pairwise

from nova.data.time.steps import JITTER

_STEPS_TO_LEARN = 32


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
        self._learn()

    @property
    def counts_down(self) -> bool:
        return self._ahead > 1 and sum(step < 0 for step in self._steps) > 0.7 * len(self._steps)

    @property
    def is_settled(self) -> bool:
        """Whether the steps agree. If not, it takes more of them to tell which is the gap."""
        return all(abs(step - self.usual) <= JITTER / 2 * self.usual for step in self._steps)

    def judge(self, time: float) -> TimeStep:
        last, self.last = self.last, time
        if not math.isfinite(time - last):
            return TimeStep.UNKNOWN
        self.step = step = time - last
        self._ahead -= 1
        if self._ahead < 0 and len(self._steps) < _STEPS_TO_LEARN:
            self._steps.append(step)
            self._learn()
        if step == 0:
            return TimeStep.UNKNOWN if self.is_coarse else TimeStep.SAME
        if step < 0:
            return TimeStep.BACK
        self.usual = self.usual or step
        if abs(step - self.usual) >= JITTER * (1 - 1e-6) * self.usual:
            return TimeStep.GAP
        return TimeStep.UNKNOWN if self.is_coarse else TimeStep.NEXT

    def _learn(self) -> None:
        forward = [step for step in self._steps if step > 0]
        self.usual = statistics.median_low(forward) if forward else 0.0
        self.is_coarse = self._steps.count(0) > max(1, len(self._steps) / 4)
