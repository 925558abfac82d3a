"""What the package was given in one run, stage by stage, so that its estimate can be judged."""

from collections.abc import Sequence
from io import BytesIO
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimators.tapp.words import Words, to_floats
from nova.tapp.samples import CONSTANT, Samples
from nova.tapp.stage import Stage
from nova.tapp.stream import Piece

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

    def samples(self, names: Sequence[str]) -> Samples:
        """Of the stages after the last restart. One whose h is not the last z begins afresh."""
        used, r = slice(self.unused, None), self.z.shape[1]
        h, z = to_floats(self.h[used]), to_floats(self.z[used])
        # The minimum-norm start ignores V.
        variances = np.where(self.starting[used], 1.0, to_floats(self.variances[used]))
        follows = np.append((h[1:, :r] == z[:-1]).all(axis=1), False)
        ends = np.flatnonzero(~follows)
        last_samples = np.pad(z[ends], ((0, 0), (0, h.shape[1] - r)))
        weighted = None if (variances == 1).all() else "V"
        constant = names[-1] == CONSTANT and len(names) > r and bool((h[:, -1] == 1).all())
        measured = names[: len(names) - constant]
        samples = Samples(
            "this run", measured, r, BytesIO(), constant=constant, variance_name=weighted
        )
        samples.append(
            Piece(
                np.insert(h, ends + 1, last_samples, axis=0),
                np.insert(np.roll(variances * follows, 1), ends + 1, variances[ends]),
            )
        )
        return samples


class RunRecord:
    """All the checkpoints of a run share one, and each reads it up to its own stage.

    A stage that is run again is written over itself, and over nothing that an earlier moment needs.
    """

    def __init__(self, first: Stage) -> None:
        self.first = first
        self._words = bytearray()

    def note(self, stage: Stage) -> None:
        if stage.number <= MAX_STAGES:
            rest = stage.variance, stage.setting, stage.starting, stage.restarted
            row = stage.h.tobytes() + stage.z.tobytes() + np.array(rest, np.uint32).tobytes()
            self._words[(stage.number - 1) * len(row) : stage.number * len(row)] = row

    def up_to(self, stages: int) -> StageWords:
        s, r = self.first.a.shape
        data = self._words[: 4 * (s + r + 4) * stages]
        rows = np.frombuffer(data, np.uint32).reshape(stages, -1)
        variances, settings, starting, restarted = rows[:, s + r :].T
        h, z = rows[:, :s], rows[:, s : s + r]
        return StageWords(h, z, variances, settings, starting > 0, restarted > 0)
