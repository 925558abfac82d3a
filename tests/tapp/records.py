"""Data and altered packages for the tests of identification."""

import numpy as np

from nova.data.chunks import Chunk
from nova.data.record import Record
from nova.data.table import EmptyTable
from nova.programs import open_program
from nova.tape import Image, write_absolute
from nova.tapp.samples import Samples
from nova.tapp.stream import Piece

PHI = np.array([[0.8, 0.2], [-0.3, 0.7]])
DELTA = np.array([[0.5], [1.0]])


def plant(count, *, rest=0, noise=0.0, seed=0):
    """Samples of two states and an input. For the first `rest` of them all is zero."""
    rng = np.random.default_rng(seed)
    samples = np.zeros((count, 3))
    samples[rest:, 2] = rng.normal(size=count - rest)
    for k in range(rest + 1, count):
        samples[k, :2] = np.hstack([PHI, DELTA]) @ samples[k - 1] + noise * rng.normal(size=2)
    return samples


def save(path, samples):
    np.savetxt(path, samples, "%.12g", ",", header="x,y,u", comments="")
    return path


def altered_package(path, changes):
    """The built-in package with other words at some addresses."""
    image = open_program("package").image
    path.write_bytes(write_absolute(Image({**image.words, **changes}, image.start, True)))
    return path


def samples_of(rows, names, r, variance=None):
    """One experiment. With a `variance`, that is the name of the last column."""
    table = EmptyTable("d", [*names, variance])
    record = Record(table, range(r), range(r, len(names)), [len(names)] if variance else [])
    record.add(Chunk(rows[:, record.columns], np.arange(len(rows)), np.zeros(len(rows), bool)))
    return Samples(record)


def one_experiment(chunks, variance=1.0):
    for number, chunk in enumerate(chunks):
        variances = np.full(len(chunk), variance)
        if number == 0:
            variances[0] = 0
        yield Piece(chunk, variances)
