"""Records that are hard on 24 bits, and the measure of an estimate made from one."""

import numpy as np

from nova.tapp.accuracy import DeviationMeasure, solve

# Files of the shared data, with R and the columns from 1, states first.
MEASURED = [
    ("tclab.txt", 2, [4, 5, 2, 3]),
    ("tclab.txt", 1, [4, 2, 3]),
    ("dryer.dat", 1, [2, 1]),
    ("gas-furnace.csv", 1, [2, 1]),
]


def read_record(path, columns):
    lines = path.read_text().replace(",", " ").splitlines()
    numbers = [line for line in lines if line.lstrip(" \t+-.")[:1].isdigit()]
    return np.loadtxt(numbers, usecols=[column - 1 for column in columns])


def slow_plant(seed, r, s, count, offset):
    """Samples of a plant with time constants of 10 to 200 samples, and inputs held for 5 to 50.

    Each column lies 3 to `offset` times its spread from zero, and has a unit of its own. The states
    are measured with noise of 0.3% to 3% of their spread.
    """
    random = np.random.default_rng([seed, r, s])
    modes = np.linalg.qr(random.normal(size=(r, r)))[0]
    phi = modes * np.exp(-1 / (10 * 20 ** random.random(r))) @ modes.T
    samples = np.zeros((count, s))
    for column in range(r, s):
        hold = random.integers(5, 51)
        samples[:, column] = random.normal(size=count // hold + 1).repeat(hold)[:count]
    drive = samples[:, r:] @ random.normal(size=(s - r, r)) + 0.3 * random.normal(size=(count, r))
    for k in range(1, count):
        samples[k, :r] = phi @ samples[k - 1, :r] + drive[k - 1]
    samples /= samples.std(axis=0)
    samples[:, :r] += 0.003 * 10 ** random.random() * random.normal(size=(count, r))
    samples += random.choice([-1, 1], s) * 3 * (offset / 3) ** random.random(s)
    return samples * 10 ** random.uniform(-2, 2, s)


def deviation(a, h, z, weights=None):
    """From direct least squares in float64, by the measure of `nova identify`."""
    rows = np.hstack([h, z])
    rows = rows if weights is None else rows * np.sqrt(weights)[:, None]
    measure = DeviationMeasure(z.shape[1], h.shape[1])
    measure.add(h, z)
    return measure.deviation(a, solve(rows, h.shape[1]))
