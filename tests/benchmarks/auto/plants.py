"""Seeded families of plants whose truth is known. `generated("drift", 3)` is always the same."""

import zlib
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

PLANTS = 6  # in each family
# In these families even a right model deserves a doubt.
SUSPECT = {"unstable", "idle-input", "unrelated", "outliers", "closed-loop", "regulator", "sines"}


@dataclass(frozen=True)
class Path:
    """From one input to the output: b / a in rising powers of 1/q."""

    b: np.ndarray
    a: np.ndarray
    gain: float  # of an integrator, the slope for each sample


@dataclass(frozen=True)
class Plant:
    """The truth, a record of it, and fresh inputs. `u` and `fresh` have a column for each path."""

    paths: list[Path]
    y: np.ndarray
    u: np.ndarray
    fresh: np.ndarray
    options: dict  # what a user would tell `fit_model`: breaks or instruments
    integrating: bool = False

    @property
    def gains(self):
        return np.array([path.gain for path in self.paths])

    def response(self, u):
        """From rest, without noise or offset."""
        return _response(self.paths, u)


def generated(family, index):
    return FAMILIES[family](Maker([zlib.crc32(family.encode()), index]))


def _response(paths, u):
    return sum(lfilter(path.b, path.a, each) for path, each in zip(paths, u.T, strict=True))


class Maker:
    """Draws the parts of a plant. Times are in samples."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)

    def between(self, low, high):
        return float(np.exp(self.random.uniform(np.log(low), np.log(high))))

    def path(self, poles, zeros=(), delay=None, size=1.0):
        gain = size * self.between(0.5, 2) * self.random.choice([-1, 1])
        delay = self.random.integers(1, 4) if delay is None else int(delay)
        a, b = (np.atleast_1d(np.poly(roots)).real for roots in (poles, zeros))
        at_rest = np.prod([1 - pole for pole in poles if pole != 1]).real
        return Path(np.append(np.zeros(delay), b * gain * at_rest / b.sum()), a, gain)

    def poles(self, order, low=2, high=15):
        return [np.exp(-1 / self.between(low, high)) for _ in range(order)]

    def pair(self):
        rate = self.between(0.15, 1) * (1j - self.between(0.03, 0.3))
        return [np.exp(rate), np.exp(rate.conjugate())]

    def lag(self, order=None, low=2, high=15, **options):
        return self.path(self.poles(order or self.random.integers(1, 3), low, high), **options)

    def lead(self, lag, share):
        """A fast lag beside a slow one, which has that share of the gain."""
        (fast,), slow = self.poles(1, 2, 6), np.exp(-1 / lag)
        weights = (1 - share) * (1 - fast), share * (1 - slow)
        return self.path([fast, slow], [np.average([slow, fast], weights=weights)])

    def steps(self, rows, hold=8, count=1):
        """Random levels, which last `hold` samples on average."""
        moves = np.cumsum(self.random.random((rows, count)) < 1 / hold, axis=0)
        return np.take_along_axis(self.random.normal(size=(rows + 1, count)), moves, axis=0)

    def noise(self, rows, pole=0.0):
        """Of unit spread. A pole of 1 gives a random walk."""
        noise = lfilter([1], [1, -pole], self.random.normal(size=rows))
        return noise / noise.std()

    def plant(self, *paths, rows=500, hold=8, u=None, noise=None, pole=0, spoil=None, **truth):
        """`noise` is a share of the response's spread. `spoil` alters a response of spread 1.

        Unless `u` is given, the record begins in motion. Half of the records have offsets.
        """
        lead_in = 200 if u is None else 0
        u = self.steps(rows + lead_in, hold, len(paths)) if u is None else u
        y, u = _response(paths, u)[lead_in:], u[lead_in:]
        spread = y.std() or 1.0
        y = spread * spoil(y / spread) if spoil else y
        noise = self.between(0.03, 0.3) if noise is None else noise
        return self.recorded(paths, y + noise * spread * self.noise(len(y), pole), u, hold, **truth)

    def recorded(self, paths, y, u, hold=8, integrating=False, fresh=1000, **options):
        if self.random.random() < 0.5:
            y, u = y + self.between(5, 100), u + self.between(1, 20)
        fresh = self.steps(fresh, hold, len(paths))
        return Plant(list(paths), y, u, fresh, options, integrating)


def _disturbed(m, disturbance, path=None, rows=600):
    """A large disturbance, which is a function of the rows, beside a little white noise."""
    size, noise = m.between(0.3, 1.5), m.between(0.02, 0.15)
    return m.plant(
        path or m.lag(), rows=rows, noise=noise, spoil=lambda y: y + size * disturbance(len(y))
    )


def _equation_noise(m):
    path, u = m.lag(), m.steps(500)
    noise = lfilter([1], path.a, m.noise(500))
    return m.plant(
        path, u=u, noise=0, spoil=lambda y: y + m.between(0.2, 0.7) * noise / noise.std()
    )


def _shaken(m):
    """A disturbance as large as the response rings the plant's own resonance."""
    path, u = m.path(m.pair() + m.poles(1)), m.steps(200, 3)
    noise = lfilter([1], path.a, m.noise(200))
    noise *= m.between(0.5, 1.5) / noise.std()
    return m.plant(path, u=u, hold=3, noise=0.03, spoil=lambda y: y + noise)


def _outliers(m):
    spikes = (m.random.random(500) < 0.015) * m.random.normal(0, m.between(3, 15), 500)
    return m.plant(m.lag(), noise=0.05, spoil=lambda y: y + spikes)


def _loop(m, moves, instruments=False):
    """Under proportional control, with a set point of spread `moves`."""
    path, rows = m.lag(1, 4, 15, delay=m.random.integers(1, 3)), 600
    control, target = m.between(0.7, 2) / path.gain, moves * m.steps(rows, 15)[:, 0]
    disturbance = 0.3 * m.noise(rows, m.random.choice([0.5, 0.9]))
    closed = np.polynomial.polynomial.polyadd(path.a, control * path.b)
    u = lfilter(control * path.a, closed, target - disturbance)[:, None]
    options = {"instruments": target} if instruments else {}
    return m.recorded([path], _response([path], u) + disturbance, u, **options)


def _step_test(m, inputs, pole=0):
    """Each input steps once, from rest."""
    times = 20 + 70 * np.arange(inputs) + m.random.integers(0, 20, inputs)
    u = 1.0 * (np.arange(130 + 70 * inputs)[:, None] >= times)
    paths = [m.lag(None, 5, 30, delay=m.between(1, 12)) for _ in times]
    return m.plant(*paths, u=u, hold=30, noise=m.between(0.02, 0.1), pole=pole)


def _experiments(m):
    """Pieces of one long run, so that each begins in a state of its own."""
    whole, count, rows = m.plant(m.lag(), rows=1500), m.random.integers(2, 6), 80
    kept = (300 * np.arange(count)[:, None] + np.arange(rows)).ravel()
    options = {"breaks": list(range(rows, count * rows, rows))}
    return Plant(whole.paths, whole.y[kept], whole.u[kept], whole.fresh, options)


def _alike_inputs(m):
    u = m.steps(400, 12, 2) @ [[1, 1], [0, m.between(0.05, 0.4)]]
    return m.plant(m.lag(1), m.lag(1), u=u, pole=m.random.choice([0, 0.9]))


def _sines(m):
    angles = np.outer(
        np.arange(400), [m.between(0.03, 0.5) for _ in range(m.random.integers(1, 3))]
    )
    return m.plant(m.lag(2), u=np.sin(angles).sum(axis=1, keepdims=True))


def _quantised(m):
    step = m.between(0.2, 1)
    return m.plant(m.lag(), hold=20, noise=0, spoil=lambda y: step * np.round(y / step))


def _bent(m):
    """The truth is the linear part."""
    bend = m.between(0.03, 0.2)
    return m.plant(m.lag(), noise=0.03, spoil=lambda y: y + bend * y**2)


def _unstable(m):
    """Its free response grows a few times over in the record. Its gain is B(1) / A(1)."""
    path = m.path([np.exp(m.between(1, 3) / 200)])
    return m.plant(path, u=m.steps(200), noise=0.02, fresh=200)


FAMILIES = {
    **{f"lag-{order}": lambda m, order=order: m.plant(m.lag(order)) for order in (1, 2, 3, 4)},
    "exact": lambda m: m.plant(m.lag(m.random.integers(1, 4)), noise=0),
    "dead-time": lambda m: m.plant(m.lag(delay=m.between(8, 150))),
    "resonant": lambda m: m.plant(m.path(m.pair() + m.poles(m.random.integers(2))), hold=3),
    "two-resonances": lambda m: m.plant(m.path(m.pair() + m.pair()), hold=2, noise=0.05),
    "integrator": lambda m: m.plant(
        m.path([1, *m.poles(m.random.integers(2))]), noise=m.between(0.01, 0.1), integrating=True
    ),
    "unstable": _unstable,
    "inverse": lambda m: m.plant(m.path(m.poles(2), [np.exp(1 / m.between(2, 10))])),
    "feedthrough": lambda m: m.plant(m.path(m.poles(1, 5), m.poles(1, 1, 3), delay=0)),
    "slow-tail": lambda m: m.plant(m.lead(m.between(40, 300), m.between(0.2, 0.6)), hold=20),
    "two-inputs": lambda m: m.plant(m.lag(), m.lag(delay=m.between(1, 30))),
    "three-inputs": lambda m: m.plant(m.lag(1), m.lag(1), m.lag(1), pole=0.5),
    "alike-inputs": _alike_inputs,
    "idle-input": lambda m: m.plant(m.lag(), m.lag(size=0), pole=m.random.choice([0, 0.95])),
    "unrelated": lambda m: m.plant(m.lag(size=0), noise=1, pole=m.random.choice([0, 0.9, 1])),
    "loud-noise": lambda m: m.plant(m.lag(), noise=m.between(0.7, 3)),
    "coloured": lambda m: m.plant(m.lag(), noise=m.between(0.2, 0.8), pole=m.between(0.8, 0.98)),
    "equation-noise": _equation_noise,
    "drift": lambda m: _disturbed(m, lambda n: m.noise(n, 1), rows=m.random.choice([400, 1200])),
    "drift-and-tail": lambda m: _disturbed(m, lambda n: m.noise(n, 1) / 3, m.lead(80, 0.5)),
    "load-change": lambda m: _disturbed(
        m, lambda n: 2 * lfilter([0.05], [1, -0.95], np.arange(n) > n * m.between(0.25, 0.75))
    ),
    "outliers": _outliers,
    "quantised": _quantised,
    "bent": _bent,
    "closed-loop": lambda m: _loop(m, m.between(0.3, 1.5)),
    "regulator": lambda m: _loop(m, m.between(0.01, 0.15)),
    "instruments": lambda m: _loop(m, 1, instruments=True),
    "step-test": lambda m: _step_test(m, 1),
    "two-steps": lambda m: _step_test(m, 2, pole=0.9),
    "sines": _sines,
    "short": lambda m: m.plant(m.lag(None, 1, 6), rows=round(m.between(25, 80)), hold=4),
    "short-coloured": lambda m: m.plant(m.lag(), rows=120, hold=15, noise=0.4, pole=0.9),
    "oversampled": lambda m: m.plant(m.lag(2, 40, 200), rows=2500, hold=150),
    "experiments": _experiments,
    "shaken": _shaken,
}
