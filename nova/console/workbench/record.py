"""What the package was given in one run, stage by stage, so that its estimate can be judged."""

from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimators.tapp.words import Floats, Words, to_floats
from nova.data.chunks import Chunk
from nova.data.record import Record
from nova.data.table import EmptyTable
from nova.tapp.samples import CONSTANT, Samples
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
        others = [] if (variances == 1).all() else [measured]
        table = EmptyTable("this run", [*names[:measured], "V"])
        record = Record(table, range(r), range(r, measured), others)
        values = np.column_stack([rows, weights])[:, record.columns]
        record.add(Chunk(values, np.arange(len(rows)), weights == 0))
        return Samples(record, constant=constant)


class RunRecord:
    """All the checkpoints of a run share one, and each reads it up to its own stage.

    A stage that is run again is written over itself, and over nothing that an earlier moment needs.
    """

    def __init__(self, first: Stage) -> None:
        self.first = first
        self.end_times = array("q")  # the machine's, of each stage
        self._words, self._live_rows = bytearray(), array("d")

    def note(self, stage: Stage, time: int, live_row: Sequence[float]) -> None:
        """`live_row` is what the converter has made the stage's z of, if the rows are live."""
        if stage.number <= MAX_STAGES:
            rest = stage.variance, stage.setting, stage.starting, stage.restarted
            row = stage.h.tobytes() + stage.z.tobytes() + np.array(rest, np.uint32).tobytes()
            self._words[(stage.number - 1) * len(row) : stage.number * len(row)] = row
            self.end_times[stage.number - 1 : stage.number] = array("q", [time])
            if len(live_row) >= (s := len(stage.h)):
                self._live_rows[(stage.number - 1) * s : stage.number * s] = array(
                    "d", live_row[:s]
                )

    def unconverted(self, fed: StageWords) -> tuple[Floats, Floats] | None:
        """h and z from live rows as they came. The first of an experiment stays converted."""
        if not fed.h.size <= len(self._live_rows):
            return None
        rows, h = np.reshape(self._live_rows[: fed.h.size], fed.h.shape), to_floats(fed.h)
        h[1:][fed.follows] = rows[:-1][fed.follows]
        return h, rows[:, : fed.z.shape[1]]

    def up_to(self, stages: int) -> StageWords:
        s, r = self.first.a.shape
        data = self._words[: 4 * (s + r + 4) * stages]
        rows = np.frombuffer(data, np.uint32).reshape(stages, -1)
        variances, settings, starting, restarted = rows[:, s + r :].T
        h, z = rows[:, :s], rows[:, s : s + r]
        return StageWords(h, z, variances, settings, starting > 0, restarted > 0)
