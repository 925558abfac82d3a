"""What the package was given in one run, stage by stage, so that its estimate can be judged."""

from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimators.tapp.supply import ArxSupply
from estimators.tapp.words import Floats, Words, to_floats
from nova.data.chunks import Chunk
from nova.data.record import Record
from nova.data.table import EmptyTable
from nova.tapp.arx import CONSTANT, with_constant
from nova.tapp.samples import Samples
from nova.tapp.stage import Stage

MAX_STAGES = 1_000_000


class StageWords(NamedTuple):
    """Each has a row for each stage."""

    h: Words
    z: Words
    variances: Words
    settings: Words
    starting: NDArray[np.bool_]
    restarted: NDArray[np.bool_]

    @property
    def unused(self) -> int:
        """The stages up to the last restart."""
        return int(np.flatnonzero(self.restarted).max(initial=-1)) + 1

    @property
    def follows(self) -> NDArray[np.bool_]:
        """For each stage but the last, whether its z is in the next one's h."""
        return np.asarray((self.h[1:, : self.z.shape[1]] == self.z[:-1]).all(axis=1))

    def samples(self, names: Sequence[str]) -> Samples:
        """Of the stages after the last restart. One whose h is not the last z begins afresh."""
        used, r = slice(self.unused, None), self.z.shape[1]
        h, z = to_floats(self.h[used]), to_floats(self.z[used])
        # The minimum-norm start ignores V.
        variances = np.where(self.starting[used], 1.0, to_floats(self.variances[used]))
        follows = np.append(self.follows[used], False)
        ends = np.flatnonzero(~follows)
        last_samples = np.pad(z[ends], ((0, 0), (0, h.shape[1] - r)))
        constant = names[-1] == CONSTANT and len(names) > r and bool((h[:, -1] == 1).all())
        measured = len(names) - constant
        rows = np.insert(h, ends + 1, last_samples, axis=0)[:, :measured]
        weights = np.insert(np.roll(variances * follows, 1), ends + 1, variances[ends])
        return Samples(_record(names[:measured], r, rows, weights), constant=constant)


def _record(names: Sequence[str], r: int, rows: Floats, variances: Floats) -> Record:
    others = [] if np.isin(variances, (0, 1)).all() else [len(names)]
    record = Record(EmptyTable("this run", [*names, "V"]), range(r), range(r, len(names)), others)
    values = np.column_stack([rows[:, : len(names)], variances])[:, record.columns]
    record.add(Chunk(values, np.arange(len(rows)), variances == 0))
    return record


class RunRecord:
    """All the checkpoints of a run share one, and each reads it up to its own stage.

    A stage that is run again is written over itself, and over nothing that an earlier moment needs.
    """

    def __init__(self, first: Stage) -> None:
        self.first = first
        self.end_times = array("q")  # the machine's, of each stage
        self._words, self._live_rows = bytearray(), array("d")
        self._width = len(first.records[0]) - 1 if first.records else len(first.h)  # of a sample
        # What `supply-arx` has read, and how much of it by the end of each stage.
        self._records, self._read = array("I"), array("q", [0])

    def note(self, stage: Stage, time: int, live_row: Sequence[float]) -> None:
        """`live_row` is what the converter has made the stage's z of, if the rows are live."""
        if stage.number <= MAX_STAGES:
            rest = stage.variance, stage.setting, stage.starting, stage.restarted
            row = stage.h.tobytes() + stage.z.tobytes() + np.array(rest, np.uint32).tobytes()
            self._words[(stage.number - 1) * len(row) : stage.number * len(row)] = row
            self.end_times[stage.number - 1 : stage.number] = array("q", [time])
            if stage.records:
                words, start = np.concatenate(stage.records).tolist(), self._read[stage.number - 1]
                self._records[start : start + len(words)] = array("I", words)
                self._read[stage.number : stage.number + 1] = array("q", [start + len(words)])
            if len(live_row) >= (s := self._width):
                self._live_rows[(stage.number - 1) * s : stage.number * s] = array(
                    "d", live_row[:s]
                )

    def samples(self, fed: StageWords, names: Sequence[str]) -> tuple[Samples, int]:
        """With the number of their stages that restarts have lost."""
        if self.first.arx is None:
            return fed.samples(names), 0
        arx = with_constant(self.first.arx, names)
        rows, variances, ends = self._raw(len(fed.h))
        weights = 1.0 * (variances != 0)
        # The minimum-norm start ignores V.
        weights[ends] = np.where(fed.starting, 1.0, to_floats(fed.variances))
        if self.first.whitened:
            weights[ends] *= variances[ends] ** 2
        if arx.constant and (rows[:, -1] != 1).any():  # it has been scaled
            arx = self.first.arx
        record = _record(names[: len(names) - arx.constant], arx.outputs, rows, weights)
        return Samples(record, constant=arx.constant, arx=arx), fed.unused

    def _raw(self, stages: int) -> tuple[Floats, Floats, NDArray[np.int64]]:
        """The samples that `supply-arx` read, their variances, and those that ended a stage."""
        words = np.array(self._records[: self._read[stages]], np.uint32)
        records = to_floats(words).reshape(-1, self._width + 1)
        ends = np.array(self._read[1 : stages + 1]) // (self._width + 1) - 1
        return records[:, 1:], records[:, 0], ends

    def unconverted(self, fed: StageWords) -> tuple[Floats, Floats] | None:
        """h and z from live rows as they came. Those that end no stage stay converted."""
        if (size := len(fed.h) * self._width) > len(self._live_rows):
            return None
        rows, h = np.reshape(self._live_rows[:size], (-1, self._width)), to_floats(fed.h)
        if self.first.arx:
            samples, variances, ends = self._raw(len(rows))
            samples[ends] = rows
            return ArxSupply(self.first.arx, exact=False).take(samples, variances)[:2]
        h[1:][fed.follows] = rows[:-1][fed.follows]
        return h, rows[:, : fed.z.shape[1]]

    def up_to(self, stages: int) -> StageWords:
        s, r = self.first.a.shape
        data = self._words[: 4 * (s + r + 4) * stages]
        rows = np.frombuffer(data, np.uint32).reshape(stages, -1)
        variances, settings, starting, restarted = rows[:, s + r :].T
        h, z = rows[:, :s], rows[:, s : s + r]
        return StageWords(h, z, variances, settings, starting > 0, restarted > 0)
