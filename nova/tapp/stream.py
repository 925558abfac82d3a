"""The stream that every engine takes: samples in pieces, each with the variance of its stage.

A stage has one sample as h and the states of the next as z. It is known by that next sample,
which carries its variance. A sample that begins an experiment ends no stage, and carries zero.
`firmware/supplies/experiments.sr` reads the same from paper tape. Nobody need know the length.
With --arx, `estimators.tapp.supply` makes other stages of the same stream.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from estimators.tapp.supply import Stages
from estimators.tapp.words import Floats


class Piece(NamedTuple):
    samples: Floats  # rows of R states and then the inputs
    variances: Floats


def stages_in(pieces: Iterable[Piece], r: int | None = None) -> Iterator[Stages]:
    """The stages that each piece ends. None falls between two pieces, and none spans a break.

    Without `r`, z is the whole of the next sample.

    >>> pieces = [Piece(np.c_[[1, 2]], np.r_[0, 5]), Piece(np.c_[[3, 7, 8]], np.r_[6, 0, 9])]
    >>> [np.column_stack(stages).tolist() for stages in stages_in(pieces)]
    [[[1, 2, 5, 1]], [[2, 3, 6, 2], [7, 8, 9, 4]]]
    """
    last, done = None, 1
    for samples, variances in pieces:
        if last is None:
            variances = variances[1:]
        else:
            samples = np.concatenate([last, samples])
        last = samples[-1:]
        stages = Stages(samples[:-1], samples[1:], variances, done + np.arange(len(variances)))
        done += len(variances)
        if not variances.all():
            stages = Stages(*(part[variances > 0] for part in stages))
        yield stages._replace(z=stages.z[:, :r])


def whitened(pieces: Iterable[Piece]) -> Iterator[Piece]:
    """The same problem with every variance 1: each stage over its standard deviation.

    A sample's two stages have different divisors, so each stage becomes an experiment.
    """
    for h, following, variances, _ in stages_in(pieces):
        pairs = np.hstack([h, following]) / np.sqrt(variances)[:, None]
        if len(pairs):
            yield Piece(pairs.reshape(2 * len(h), -1), np.tile([0.0, 1.0], len(h)))
