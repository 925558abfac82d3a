"""Records whose truth is known."""

import numpy as np
from scipy.signal import dlsim, lfilter

from tests.estimators.plants import steps

PHI, DELTA = np.array([[0.8, 0.1], [0.05, 0.9]]), np.array([[0.5, 0], [0.1, 0.3]])
GAINS = np.linalg.solve(np.eye(2) - PHI, DELTA)


def lag(rows=400, seed=0, delay=1, noise=0.01, hold=8):
    """A gain of 5 about 20, with a pole at 0.9."""
    random = np.random.default_rng(seed)
    u = steps(rows, hold, random) if hold > 1 else random.choice([-1.0, 1.0], rows)
    y = 20 + lfilter([0] * delay + [0.5], [1, -0.9], u) + noise * random.normal(size=rows)
    return {"seconds": 2.0 * np.arange(rows), "u": u, "y": y}


def coupled(rows=300, seed=0, noise=0.002):
    random = np.random.default_rng(seed)
    u = np.column_stack([steps(rows, 7, random), steps(rows, 11, random)])
    y = dlsim((PHI, DELTA, np.eye(2), np.zeros((2, 2)), 1), u, x0=[1, -1])[1] + [3, 4]
    y += noise * random.normal(size=y.shape)
    return {
        "seconds": 2.0 * np.arange(rows),
        "u": u[:, 0],
        "v": u[:, 1],
        "y": y[:, 0],
        "z": y[:, 1],
    }
