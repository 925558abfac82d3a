"""Rows that come from outside while the machine runs. Each waits for a tick of its own."""

from collections import deque
from collections.abc import Sequence
from enum import IntEnum
from typing import Any

from nova.lab.bench import fields
from nova.lab.bench.fields import FieldError, Matrix, Vector
from nova.machine.devices.base import COUNTER_BITS
from nova.machine.state import typed, whole_number

MAX_WAITING = 10_000  # rows


class Succession(IntEnum):
    """How a row stands to the one before it. The sampling clock tells the program."""

    FOLLOWS = 1
    BEGINS = 0  # an experiment
    END = -1  # no row: there will be no more


class LiveRows:
    notes: tuple[str, ...] = ()

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self.received = 0
        self.waiting: deque[tuple[Succession, Vector]] = deque()
        self.succession = Succession.END  # of the row that is on the channels
        self.row: Vector = (0.0,) * len(names)

    def add(self, rows: Matrix, breaks: Sequence[int], end: bool) -> None:
        """`breaks` has the places in `rows` of those that begin an experiment."""
        rows = fields.matrix("rows", rows, columns=len(self.names)) if rows else ()
        if len(self.waiting) + len(rows) > MAX_WAITING:
            raise FieldError("rows", f"too many: {MAX_WAITING:,} may wait for the converter")
        firsts = {fields.whole("breaks", place, 0, len(rows) - 1) for place in breaks}
        for place, row in enumerate(rows):
            latest = self.waiting[-1][0] if self.waiting else self.succession
            begins = place in firsts or latest is Succession.END
            self.waiting.append((Succession.BEGINS if begins else Succession.FOLLOWS, row))
        if end:
            self.waiting.append((Succession.END, self.waiting[-1][1] if self.waiting else self.row))
        self.received += len(rows)

    def advance(self) -> None:
        self.succession, self.row = self.waiting.popleft()

    def volts(self, channel: int, _time: int) -> float:
        return self.row[channel]

    def save(self) -> dict[str, Any]:
        rows = [(self.succession, self.row), *self.waiting]
        return {"received": self.received, "rows": [[int(mark), *row] for mark, row in rows]}

    def restore(self, saved: dict[str, Any]) -> None:
        rows = fields.matrix("rows", typed(saved, "rows", list), columns=1 + len(self.names))
        (self.succession, self.row), *waiting = [(Succession(int(r[0])), r[1:]) for r in rows]
        self.received, self.waiting = whole_number(saved, "received", COUNTER_BITS), deque(waiting)
