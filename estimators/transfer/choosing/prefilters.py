"""Prefilters of few digits: the one that has a model's poles, and the steps to others."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from estimators.tapp.supply import Section, lag, resonance
from estimators.transfer.structures import Poles

# A pole nearer to zero hardly filters.
_LEAST_RADIUS = 0.1
_LEAST_DAMPING = 0.001
_FASTEST_RESONANCE = 0.32  # just over 1/π: a faster one is an alias
LAGS = 3.0, 10.0, 30.0, 100.0  # to start from, and to add


class Pole(NamedTuple):
    """A lag of T samples; or, with a damping Z, a resonant pair."""

    samples: float
    damping: float = 0.0

    def __str__(self) -> str:
        return f"{self.samples:g}:{self.damping:g}" if self.damping else f"{self.samples:g}"


Prefilter = tuple[Pole, ...]


def sections(prefilter: Prefilter) -> tuple[Section, ...]:
    return tuple(resonance(t, z) if z else lag(t) for t, z in prefilter)


def with_poles(poles: Poles, longest: int) -> Prefilter:
    """The slowest first. No factor is slower than the `longest` experiment.

    >>> [str(each) for each in with_poles(np.array([0.8, 1, -0.5, 0.9j, -0.9j]), 500)]
    ['500', '0.635:0.067', '5']
    """
    factors = []
    for pole in sorted(poles[(poles.imag >= 0) & (abs(poles) > _LEAST_RADIUS)], key=abs)[::-1]:
        if pole.imag:
            rate = np.log(pole)
            damping = max(abs(rate.real / rate), _LEAST_DAMPING)
            factors.append(Pole(min(1 / abs(rate), longest), damping))
        elif pole.real > 0:  # no lag has a negative pole
            factors.append(Pole(1 / max(1 - min(pole.real, 1 / pole.real), 1 / longest)))
    return _rounded(factors)


def near(prefilter: Prefilter, stride: float, longest: int) -> Iterator[Prefilter]:
    """Without a factor, with one number times or over `stride`, or with a further lag."""
    for place, (t, z) in enumerate(prefilter):
        before, after = prefilter[:place], prefilter[place + 1 :]
        yield before + after
        for ratio in stride, 1 / stride:
            # A resonance is only as wide as its damping, and so is a step of its frequency.
            changed = [Pole(min(t * ratio ** min(2 * z or 1, 1), longest), z)]
            changed += [Pole(t, max(z * ratio, _LEAST_DAMPING))] if z else []
            yield from (_rounded([*before, each, *after]) for each in changed)
    yield from ((*prefilter, Pole(t)) for t in LAGS if t < longest)


def _rounded(factors: Iterable[Pole]) -> Prefilter:
    """To two digits, but three for a resonance's T. A lag of 1 does nothing, and is left out."""
    rounded = (Pole(float(f"{t:.{3 if z else 2}g}"), float(f"{z:.2g}")) for t, z in factors)
    return tuple(
        each for each in rounded if each.samples > (_FASTEST_RESONANCE if each.damping else 1)
    )
