"""One stage of a run of the package, with the twin's result beside it. Numbers are words."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from estimators.tapp.words import Words
from nova.floats import decode


class Mismatch(NamedTuple):
    """Where the Nova and the twin first differ. Stages, rows and columns count from 1."""

    run: int
    stage: int
    element: str  # such as "A[2,1]"; or "restart", and then the words are 1 for yes and 0 for no
    nova: int
    twin: int

    def __str__(self) -> str:
        place = f"stage {self.stage}" + (f" of run {self.run}" if self.run > 1 else "")
        if self.element == "restart":
            who, other = ("Nova", "twin") if self.nova else ("twin", "Nova")
            return f"{place}: the {who} restarts the minimum-norm start, and the {other} does not"
        return (
            f"{place}, {self.element}: the Nova has {self.nova:08X} ({decode(self.nova):.10g}), "
            f"the twin {self.twin:08X} ({decode(self.twin):.10g})"
        )


@dataclass(frozen=True, eq=False)
class Stage:
    """A restart counts as a stage: it uses up its h, and its z, A and P are zeros."""

    run: int  # from 1, since the watcher was made
    number: int  # from 1 in each run
    prior: tuple[Words, Words] | None  # the run's starting A and P; None for minimum-norm
    starting: bool  # a stage of the minimum-norm start
    h: Words
    z: Words
    threshold: int
    variance: int
    a: Words
    p: Words
    restarted: bool
    twin_a: Words
    twin_p: Words
    twin_restarted: bool

    @property
    def mismatch(self) -> Mismatch | None:
        """The first element that differs at this stage: A row by row, then P."""
        if self.restarted != self.twin_restarted:
            return Mismatch(
                self.run, self.number, "restart", int(self.restarted), int(self.twin_restarted)
            )
        for name, nova, twin in ("A", self.a, self.twin_a), ("P", self.p, self.twin_p):
            if nova.tobytes() != twin.tobytes():
                row, column = np.argwhere(nova != twin)[0]
                element = f"{name}[{row + 1},{column + 1}]"
                return Mismatch(
                    self.run, self.number, element, int(nova[row, column]), int(twin[row, column])
                )
        return None
