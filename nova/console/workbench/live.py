"""Live samples for the console's machine. They are inputs, like keys, and reach it by actions."""

from typing import Any

import numpy as np

from nova.data.chunks import Chunk
from nova.data.live.source import LiveSource
from nova.lab.bench import Bench


class LiveFeed:
    def __init__(self, source: LiveSource, first: Chunk, *, constant: bool) -> None:
        self.name = source.name
        self._source, self._constant = source, constant
        self._first: Chunk | None = first
        self._given = 0

    def stop(self) -> None:
        """End after the rows that have come. A signal handler may call it."""
        self._source.stop()

    def poll(self, bench: Bench, timeout: float) -> dict[str, Any] | None:
        """The value of a `samples` action, if there is anything to give."""
        chunk, self._first = self._first or self._source.poll(timeout), None
        if chunk is None:
            return {"end": True} if self._source.ended else None
        rows = np.c_[chunk.values, np.ones((len(chunk.values), int(self._constant)))]
        # Going back and making another future drops the samples that lay in the old one.
        chunk.breaks[0] |= bench.rows_received != self._given
        self._given = bench.rows_received + len(rows)
        firsts = np.flatnonzero(chunk.breaks).tolist()
        return {"rows": rows.tolist(), **({"breaks": firsts} if firsts else {})}
