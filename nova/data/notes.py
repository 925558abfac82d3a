"""Telling the user of findings, without one for every line of a long file or an endless run."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from estimators.findings import Finding
from nova.errors import InputError

Place = Callable[[int, int | None], str]  # from a line and a column, a finding's place
_IN_FULL = 10


class LineError(InputError):
    """A line cannot be read. A file is refused for it; a live source notes it, and goes on."""

    def __init__(self, finding: Finding) -> None:
        super().__init__(finding)
        self.finding = finding


class Notes:
    """Counts the findings of each kind, and passes on only some."""

    def __init__(self, warn: Callable[[Finding], None]) -> None:
        self._warn = warn
        self._counts = Counter[str]()
        self._held: dict[str, Finding] = {}

    def once(self, finding: Finding) -> None:
        if not self._counts[finding.kind]:
            self._counts[finding.kind] = 1
            self._warn(finding)

    def hold(self, finding: Finding, count: int = 1) -> None:
        """The first of each kind waits for `release`, which adds the number of such lines."""
        self._held.setdefault(finding.kind, finding)
        self._counts[finding.kind] += count

    def release(self) -> None:
        for kind, first in self._held.items():
            count = self._counts[kind]
            self._warn(extended(first, f" ({count:,} such lines)") if count > 1 else first)

    def add(self, finding: Finding) -> None:
        """The first ten are told, then the 100th, the 1,000th and so on. The kind is a plural."""
        self._counts[finding.kind] += 1
        count = self._counts[finding.kind]
        if count < _IN_FULL:
            self._warn(finding)
        elif str(count).rstrip("0") == "1":
            so_far = f" ({count:,} {finding.kind} so far; the next report is at {10 * count:,})"
            self._warn(extended(finding, so_far))

    def sum_up(self, name: str) -> None:
        if many := [f"{n:,} {kind}" for kind, n in self._counts.items() if n > _IN_FULL]:
            self._warn(Finding("totals", f"in all there were {', '.join(many)}", place=name))


def extended(finding: Finding, words: str) -> Finding:
    """With more words at the end of its message."""
    if finding.remedy:
        return replace(finding, remedy=finding.remedy + words)
    return replace(finding, text=finding.text + words)


def left_out(fault: Finding) -> Finding:
    """A missing value needs no remedy once its row is left out."""
    return extended(replace(fault, remedy="") if fault.kind == "missing" else fault, "; left out")
