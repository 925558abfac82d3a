"""The samples of a live source, kept as a record."""

from collections.abc import Callable
from functools import cached_property

from estimators.findings import Finding
from nova.data.chunks import Chunk
from nova.data.live.source import LiveSource
from nova.data.notes import Notes
from nova.data.options import DataOptions
from nova.data.record import Record
from nova.data.table import Table


class LiveRecording:
    """`choose` makes an empty record of the columns that the source was asked for."""

    def __init__(
        self, source: LiveSource, options: DataOptions, choose: Callable[[Table], Record]
    ) -> None:
        self.source, self._options, self._choose = source, options, choose
        self.count = 0
        self._notes = Notes(options.warn)

    @cached_property
    def record(self) -> Record:
        """The columns come with the first rows, so it cannot be had before them."""
        return self._choose(Table([self.source.file], self._options))

    def add(self, chunk: Chunk) -> None:
        self.record.add(chunk)
        self.count, table = self.record.count, self.record.table
        table.period, table.time_name = self.source.period, self.source.time_name
        store = self.record.store
        if store.failure:
            self._notes.once(Finding("store", f"{store.failure}; they wait in memory"))
        if store.is_nearly_full:
            self._notes.once(Finding("end", "there is no room for more samples, so the run ends"))
            self.source.stop()
