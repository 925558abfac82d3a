"""The past that can be returned to: a bounded row of checkpoints.

There is one after every input, so between two of them the machine did nothing but run. It is
deterministic, so running on from a checkpoint reproduces every state up to the next.
"""

from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from nova.console.workbench.estimation import SavedEstimation
from nova.console.workbench.guided import PendingSteps
from nova.console.workbench.traces import SavedTraces
from nova.machine.snapshot import State
from nova.machine.system import FOREVER

MAX_CHECKPOINTS = 2000
MAX_TIMELINE_BYTES = 128 * 2**20
_BYTES_OF_A_SYMBOL = 50


class Moment(NamedTuple):
    """A run has reached it when it has reached either number. Time also counts interrupts."""

    time: int = FOREVER
    instructions: int = FOREVER

    def has_reached(self, other: "Moment") -> bool:
        return self.time >= other.time or self.instructions >= other.instructions


class Checkpoint(NamedTuple):
    moment: Moment
    state: State
    estimation: SavedEstimation
    traces: SavedTraces
    notes: int  # the recorder's length
    reader_name: str
    pending_steps: PendingSteps


class Timeline:
    def __init__(self) -> None:
        self._checkpoints: list[Checkpoint] = []
        self._weights: list[int] = []

    def __len__(self) -> int:
        return len(self._checkpoints)

    @property
    def beginning(self) -> Moment:
        return self._checkpoints[0].moment

    @property
    def end(self) -> Moment:
        return self._checkpoints[-1].moment

    def add(self, checkpoint: Checkpoint) -> None:
        """Make it the last. Any at its time or later go, and so do the oldest if need be."""
        kept = self._count_up_to(Moment(time=checkpoint.moment.time - 1))
        previous = self._checkpoints[kept - 1].state if kept else {}
        self._checkpoints[kept:] = [checkpoint]
        self._weights[kept:] = [_weight(checkpoint.state, previous)]
        while len(self) > MAX_CHECKPOINTS or (
            len(self) > 2 and sum(self._weights) > MAX_TIMELINE_BYTES
        ):
            del self._checkpoints[0], self._weights[0]
            self._weights[0] = _weight(self._checkpoints[0].state, {})

    def before(self, moment: Moment) -> Checkpoint:
        """The last that is not beyond the moment, or else the first of all."""
        return self._checkpoints[max(self._count_up_to(moment) - 1, 0)]

    def after(self, moment: Moment) -> Checkpoint | None:
        count = self._count_up_to(moment)
        return self._checkpoints[count] if count < len(self) else None

    def stretches(self, end: Moment) -> Iterator[tuple[Moment, Moment]]:
        """From `end` back to the beginning, the first and last moments of each unbroken run."""
        for checkpoint in reversed(self._checkpoints[: self._count_up_to(Moment(end.time - 1))]):
            yield checkpoint.moment, end
            end = checkpoint.moment

    def _count_up_to(self, moment: Moment) -> int:
        return min(
            bisect_right(self._checkpoints, moment.time, key=lambda c: c.moment.time),
            bisect_right(
                self._checkpoints, moment.instructions, key=lambda c: c.moment.instructions
            ),
        )


def _weight(state: State, previous: State) -> int:
    """Roughly the bytes that a state adds. What has not changed is made one with `previous`."""
    total = 0
    for key, value in state.items():
        earlier = previous.get(key)
        if value == earlier:
            state[key] = earlier
        elif isinstance(value, dict):
            total += _weight(value, earlier if isinstance(earlier, dict) else {})
        else:
            total += len(value) if isinstance(value, str | bytes) else _BYTES_OF_A_SYMBOL
    return total
