"""One stage of a run of the package, with the twin's result beside it. Numbers are words."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from estimators.tapp.supply import Arx
from estimators.tapp.words import Words
from nova.floats import decode
from nova.tapp.algorithms import Algorithm


class Mismatch(NamedTuple):
    """Where the Nova and the twin first differ. Stages, rows and columns count from 1."""

    run: int
    stage: int
    # Such as "A[2,1]" or "h[3]"; "factor+17", an octal offset from Q; or "restart", with 1 for yes.
    element: str
    nova: int
    twin: int

    def __str__(self) -> str:
        place = f"stage {self.stage}" + (f" of run {self.run}" if self.run > 1 else "")
        if self.element == "restart":
            who, other = ("Nova", "twin") if self.nova else ("twin", "Nova")
            return f"{place}: the {who} restarts the minimum-norm start, and the {other} does not"
        if self.element.startswith("factor"):
            return (
                f"{place}, {self.element}: the Nova has {self.nova:06o}, the twin {self.twin:06o}"
            )
        return (
            f"{place}, {self.element}: the Nova has {self.nova:08X} ({decode(self.nova):.10g}), "
            f"the twin {self.twin:08X} ({decode(self.twin):.10g})"
        )


@dataclass(frozen=True, eq=False)
class Stage:
    """A restart counts as a stage: it uses up its h, and its z, A and P are zeros.

    A package with a factor has no P within a run. `p` and `twin_p` then hold the factor.
    """

    algorithm: Algorithm
    run: int  # from 1, since the watcher was made
    number: int  # from 1 in each run
    prior: tuple[Words, Words] | None  # the run's starting A and P, if it had any
    resumed: bool  # the run went on from the factor of the one before
    starting: bool  # a stage of the minimum-norm start
    h: Words
    z: Words
    setting: int  # CTHR or LAMBDA
    variance: int
    a: Words
    p: Words
    restarted: bool
    twin_a: Words
    twin_p: Words
    twin_restarted: bool
    undetermined: tuple[int, ...]  # rows of A, from 0
    arx: Arx | None = None  # these four with `supply-arx`
    whitened: bool = False
    supplied: Words | None = None  # h and then z, as its twin makes them
    records: tuple[Words, ...] = ()  # read since the stage before: a variance and a sample each

    @property
    def structure(self) -> Arx:
        s, r = self.a.shape
        return self.arx or Arx.first_order(r, s - r)

    @property
    def mismatch(self) -> Mismatch | None:
        """The first element that differs at this stage: h, z, A row by row, then P."""
        if self.arx and (mismatch := self._supply_mismatch()):
            return mismatch
        if self.restarted != self.twin_restarted:
            return Mismatch(
                self.run, self.number, "restart", int(self.restarted), int(self.twin_restarted)
            )
        for name, nova, twin in ("A", self.a, self.twin_a), ("P", self.p, self.twin_p):
            if nova.tobytes() != twin.tobytes():
                place = tuple(np.argwhere(nova != twin)[0])
                if name == "A" or not self.algorithm.factor:
                    element = f"{name}[{place[0] + 1},{place[1] + 1}]"
                else:
                    element = f"factor+{place[0]:o}"
                return Mismatch(self.run, self.number, element, int(nova[place]), int(twin[place]))
        return None

    def _supply_mismatch(self) -> Mismatch | None:
        s = len(self.h)
        given = self.h if self.restarted else np.append(self.h, self.z)
        made = np.zeros_like(given) if self.supplied is None else self.supplied[: len(given)]
        for place in np.flatnonzero(given != made):
            element = f"h[{place + 1}]" if place < s else f"z[{place - s + 1}]"
            return Mismatch(self.run, self.number, element, int(given[place]), int(made[place]))
        return None
