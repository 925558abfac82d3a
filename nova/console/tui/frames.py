"""When to draw a running machine. A drawing costs as much as millions of its instructions."""

import time

# In seconds.
_SHORTEST, _LONGEST = 0.05, 1.0
_ECHO = 0.01  # from a key to the next drawing
_RUNNING_TO_DRAWING = 12  # flat out


class Frames:
    def __init__(self) -> None:
        self._drawn_at = self._running = 0.0
        self._wanted_at: float | None = None

    def hurry(self) -> None:
        """The user has done something, and looks for its effect."""
        self._wanted_at = self._wanted_at or time.monotonic() + _ECHO

    def note_running(self, seconds: float) -> None:
        self._running += seconds

    def note_drawn(self) -> None:
        self._drawn_at, self._running, self._wanted_at = time.monotonic(), 0.0, None

    @property
    def is_wanted(self) -> bool:
        return self._wanted_at is not None and time.monotonic() >= self._wanted_at

    def is_due(self, *, flat_out: bool) -> bool:
        if self.is_wanted:
            return True
        elapsed = time.monotonic() - self._drawn_at
        # Flat out, all the time that the machine did not get has gone to the screen.
        has_earned = self._running > _RUNNING_TO_DRAWING * (elapsed - self._running)
        return elapsed >= (_SHORTEST if has_earned or not flat_out else _LONGEST)
