"""The samples of a live source, kept as a record. At the end their times are judged as a file's."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

from estimators.findings import Finding
from nova.data.chunks import BREAK, Rows
from nova.data.layout.numbers import readings
from nova.data.live.source import LiveChunk, LiveSource
from nova.data.notes import Notes
from nova.data.options import DataOptions
from nova.data.record import Record
from nova.data.store import RowStore
from nova.data.table import Table, chunks_of
from nova.data.time.order import TimeOrder
from nova.errors import InputError

_TOLD_LIVE = "gap", "short gap", "restart", "repeat"  # kinds of finding


class LiveRecording:
    """`choose` makes an empty record of the columns that the source was asked for."""

    def __init__(
        self, source: LiveSource, options: DataOptions, choose: Callable[[Table], Record]
    ) -> None:
        self.source, self._options, self._choose = source, options, choose
        self.count, self._has_breaks = 0, False
        self._notes, self._timing = Notes(options.warn), RowStore()
        self.is_timed = False  # whether `conclude` has taken the breaks from the time column

    @cached_property
    def record(self) -> Record:
        """The columns come with the first rows, so it cannot be had before them."""
        return self._choose(Table([self.source.file], self._options))

    def add(self, chunk: LiveChunk) -> None:
        self.record.add(chunk)
        self._timing.add(chunk.timing)
        self._has_breaks |= bool(chunk.breaks.any())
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
        record, file, time = self.record, self.source.file, self.source.time
        if not time:
            return
        findings: list[Finding] = []
        options = replace(self._options, warn=findings.append)
        order = TimeOrder(self._rows(), time, options, file.place)
        if not order.is_time:
            return
        try:
            for _ in order.rows():
                pass
        except InputError:
            if record.breaks:
                text = "its times would not do for a file, so each break begins a new experiment"
                record.table.note("untimed", text)
            return
        for finding in findings:
            if finding.kind not in _TOLD_LIVE:
                self._notes.once(finding)
        record.load(chunks=chunks_of(order.rows(), len(record.columns)))
        record.table.period = file.period_of(time, order.period)
        record.table.time_name = " ".join(file.names[index] for index in time.indexes)
        self.is_timed = True

    def _rows(self) -> Iterator[Rows]:
        """Without the breaks that only the time showed, for it is to be judged anew."""
        first = self.source.first_times
        for rows, own in zip(self.record.store.forward(), self._timing.forward(), strict=True):
            own.times[: len(first)], first = first, []
            yield own._replace(values=rows.values, marks=own.marks * (own.marks == BREAK))

    @property
    def replay_options(self) -> list[str]:
        """With these the reader of files takes the log's rows and breaks as the record has them."""
        time = self._options.time if self.is_timed else "none"
        words = ["--time", time] if time else []
        if self.is_timed and self._has_breaks:
            words += "--blank-lines", "skip"
        if any(map(readings, self.source.names)):
            words.append("--header")
        return [*words, "--sentinel", "none", "--labels", "keep"]
