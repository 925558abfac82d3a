"""What is said of the lines that were left out, without flooding a run that lasts for days."""

from collections import Counter
from collections.abc import Callable

_IN_FULL = 10


class Notes:
    """Of each kind, the first ten are told, then the 100th, the 1,000th and so on."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self.counts = Counter[str]()

    def add(self, kind: str, message: str) -> None:
        """`kind` is a plural, such as "bad lines"."""
        self.counts[kind] += 1
        count = self.counts[kind]
        if count < _IN_FULL:
            self._warn(message)
        elif str(count).rstrip("0") == "1":
            self._warn(f"{message} ({count:,} {kind} so far; the next report is at {10 * count:,})")

    def once(self, message: str) -> None:
        if not self.counts[message]:
            self.counts[message] = 1
            self._warn(message)

    def sum_up(self, name: str) -> None:
        if many := [f"{count:,} {kind}" for kind, count in self.counts.items() if count > _IN_FULL]:
            self._warn(f"{name}: in all there were {', '.join(many)}")
