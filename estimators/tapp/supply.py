"""The twin of the data supply `firmware/supplies/arx.sr`, and its float64 form.

The supply makes stages of raw samples: z is the outputs, h is past outputs and delayed inputs, and
both pass through one filter (Tapp 1972, chapter VII).

>>> supply = ArxSupply(Arx(outputs=1, na=2, nb=(1,), nk=(0,)), exact=False)
>>> stages = supply.take(np.array([[1.0, 5], [2, 6], [3, 7], [4, 8]]), np.array([0.0, 1, 1, 1]))
>>> stages.h.tolist(), stages.z.tolist()
([[2.0, 1.0, 7.0], [3.0, 2.0, 8.0]], [[3.0], [4.0]])
"""

import cmath
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimators.tapp.arithmetic import Arithmetic
from estimators.tapp.prefilter import divide_words, filter_floats, filter_words
from estimators.tapp.words import ONE, to_words

Section = tuple[float, float]  # g and d of: v += g (x - s) - d v; s += v


def lag(samples: float) -> Section:
    """s += (x - s) / T."""
    return 1 / samples, 1.0


def resonance(samples: float, damping: float) -> Section:
    """For the poles exp((-Z ± j sqrt(1 - Z²)) / T): g = (1 - p1)(1 - p2), and d = 1 - p1 p2."""
    p1, p2 = (cmath.exp((-damping + j * cmath.sqrt(1 - damping**2)) / samples) for j in (1j, -1j))
    return ((1 - p1) * (1 - p2)).real, 1 - (p1 * p2).real


@dataclass(frozen=True)
class Arx:
    """What h is made of. The *channels* of a sample are the outputs, the inputs, and any 1."""

    outputs: int
    na: int
    nb: tuple[int, ...]  # these two have an entry for each input
    nk: tuple[int, ...]
    constant: bool = False
    sections: tuple[Section, ...] = ()
    prefilter: str | None = None  # the sections, as the user wrote them

    @staticmethod
    def first_order(outputs: int, inputs: int, constant: bool = False) -> "Arx":
        """h is the sample before z, as in the thesis."""
        return Arx(outputs, 1, (1,) * inputs, (1,) * inputs, constant)

    @property
    def is_first_order(self) -> bool:
        return self.na == 1 and {*self.nb, *self.nk} <= {1}

    @property
    def past(self) -> int:
        """How many elements of h are past outputs."""
        return self.outputs * self.na

    @property
    def lines(self) -> list[tuple[int, int]]:
        """NB and NK of each channel after the outputs."""
        return [*zip(self.nb, self.nk, strict=True), *[(1, 0)] * self.constant]

    @cached_property
    def terms(self) -> tuple[tuple[int, int], ...]:
        """The channel and the lag of each element of h."""
        terms = [(i, back + 1) for back in range(self.na) for i in range(self.outputs)]
        for channel, (nb, nk) in enumerate(self.lines, self.outputs):
            terms += [(channel, nk + back) for back in range(nb)]
        return tuple(terms)

    @property
    def history(self) -> int:
        """The samples of an experiment before its first stage. The first never has a variance."""
        return max([1, *(back for _, back in self.terms)])

    @property
    def memory(self) -> float:
        """About how many filtered stages hold as much news as one raw one: twice the lags."""
        return max(1.0, 2 * sum(max(d / g, 1 / d) for g, d in self.sections))


class Stages(NamedTuple):
    """Each has a row for each stage: of words for a twin, or else of values."""

    h: NDArray[Any]
    z: NDArray[Any]
    variances: NDArray[Any]
    ends: NDArray[np.int64]  # the number of the sample that z is of; a break skips some


class ArxSupply:
    """On words if `exact`. It `whitens` as the firmware does with WHITEN set. It can be copied."""

    def __init__(self, arx: Arx, *, exact: bool, whitens: bool = False) -> None:
        self.arx, self._exact, self.whitens = arx, exact, whitens
        self.flags = 0  # the interpreter's
        sections = np.array(arx.sections, float).reshape(-1, 2)
        self._sections = to_words(sections) if exact else sections
        self._channels, self._lags = np.array([*((i, 0) for i in range(arx.outputs)), *arx.terms]).T
        self._states = np.zeros((len(self._lags), len(sections), 2), np.int64 if exact else float)
        self._recent = np.zeros((arx.history, arx.outputs + len(arx.lines)), self._sections.dtype)
        self._taken = self._start = 0  # samples: in all, and before this experiment

    def take(self, samples: NDArray[Any], variances: NDArray[Any]) -> Stages:
        """The stages that these further samples end. A variance of zero begins an experiment."""
        history, numbers = len(self._recent), self._taken + np.arange(len(samples))
        starts = np.maximum.accumulate(np.where(variances == 0, numbers, self._start))
        kept = np.flatnonzero(numbers - starts >= history)
        known = np.concatenate([self._recent, samples])
        rows = np.ascontiguousarray(known[history + kept[:, None] - self._lags, self._channels])
        self._recent, self._taken = known[-history:], self._taken + len(samples)
        self._start = int(starts.max(initial=self._start))
        variances = variances[kept]
        if len(rows):
            variances = self._filter(rows, (numbers - starts)[kept] == history, variances)
        z, h = rows[:, : self.arx.outputs], rows[:, self.arx.outputs :]
        return Stages(h, z, variances, numbers[kept])

    def _filter(
        self, rows: NDArray[Any], begins: NDArray[np.bool_], variances: NDArray[Any]
    ) -> NDArray[Any]:
        """In place. It gives the variances that the rows have then."""
        unit, self._states = Arithmetic(), self._states.copy()
        if self._sections.size:
            # An uncompiled loop gets Python's own numbers from a memoryview, which never overflow.
            views = rows.data, begins.view(np.uint8).data, self._sections.data, self._states.data
            if self._exact:
                filter_words(unit, *views)
            else:
                filter_floats(*views)
        if self.whitens and self._exact:
            divide_words(unit, rows.data, variances.data)
        elif self.whitens:
            rows /= variances[:, None]
        self.flags |= unit.flags
        return np.full_like(variances, ONE if self._exact else 1) if self.whitens else variances
