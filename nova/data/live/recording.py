"""The samples of a live source, kept as a record. At the end their times are judged as a file's."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from estimators.findings import Finding
from nova.data.chunks import BREAK, Rows
from nova.data.live.source import LiveChunk, LiveSource
from nova.data.notes import Notes
from nova.data.options import DataOptions
from nova.data.record import Record
from nova.data.store import RowStore
from nova.data.table import Table, chunks_of
from nova.data.time.column import TimeColumn
from nova.data.time.order import TimeOrder
from nova.errors import InputError

_TOLD_LIVE = "gap", "short gap", "restart", "repeat"  # kinds of finding


class LiveRecording:
    """`choose` makes an empty record of the columns that the source was asked for."""

    def __init__(
        self, source: LiveSource, options: DataOptions, choose: Callable[[Table], Record]
    ) -> None:
        self.source, self._options, self._choose = source, options, choose
        self.count = 0
        self._notes, self._timing = Notes(options.warn), RowStore()
        self.time: TimeColumn | None = None  # from which `conclude` has taken the breaks
        # With these the reader of files takes the log's breaks as the record has them.
        self.replay_options = ["--time", "none"]

    @cached_property
    def record(self) -> Record:
        """The columns come with the first rows, so it cannot be had before them."""
        return self._choose(Table([self.source.reader.opening.file], self._options))

    def add(self, chunk: LiveChunk) -> None:
        self.record.add(chunk)
        self._timing.add(chunk.rows._replace(values=np.empty(0)))
        self.count, self.record.table.period = self.record.count, self.source.period
        store = self.record.store
        if store.failure:
            self._notes.once(Finding("store", f"{store.failure}; they wait in memory"))
        if store.is_nearly_full:
            self._notes.once(Finding("end", "there is no room for more samples, so the run ends"))
            self.source.stop()

    def conclude(self) -> None:
        """Give the record the gaps and the period that a file of its rows would have.

        If such a file would be refused, every break still begins an experiment.
        """
        record, reader = self.record, self.source.reader
        file, time = reader.opening.file, reader.time
        if not time:
            return
        order = TimeOrder(self._rows(), time, replace(self._options, warn=self._tell), file.place)
        if not order.is_time:
            record.table.period = file.period_of(None, None)
            return
        try:
            for _ in order.rows():
                pass
        except InputError as error:
            text = f"a file of these rows would be refused ({error}). Here they are taken as even, "
            self._options.warn(Finding("untimed", text + "and each break begins an experiment"))
            return
        self.time, given = time, self._options.time
        self.replay_options = ["--time", given] if given else []
        if record.breaks:
            self.replay_options += "--blank-lines", "skip"
        record.load(chunks=chunks_of(order.rows(), len(record.columns)))
        record.table.period = file.period_of(time, order.period)
        record.table.time_name = time.text(file.names)

    def _tell(self, finding: Finding) -> None:
        if finding.kind not in _TOLD_LIVE:
            self._notes.once(finding)

    def _rows(self) -> Iterator[Rows]:
        """Without the breaks that only the time showed, for it is to be judged anew."""
        first = self.source.reader.first_times
        for rows, own in zip(self.record.store.forward(), self._timing.forward(), strict=True):
            own.times[: len(first)], first = first, []
            yield own._replace(values=rows.values, marks=own.marks * (own.marks == BREAK))
