"""The watcher's stages against the twin, to the bit, and against float64, within a tolerance."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimators.tapp.words import Floats, to_floats, to_hex
from nova.errors import InputError
from nova.floats import decode
from nova.tapp.accuracy import TOLERANCE, DeviationMeasure
from nova.tapp.algorithms import Algorithm
from nova.tapp.stage import Mismatch, Stage

_LINE = "{:>7}  {:<7}  {:>8}  {:>8}  {:>16}  {:<7}  {:>9}"


def header(algorithm: Algorithm) -> str:
    lines = (
        ("", "", "A[1,1]", "", "", "all of", "float64"),
        ("stage", "", "nova", "exact", "float64", algorithm.heading, "deviation"),
    )
    return "\n".join(_LINE.format(*cells).rstrip() for cells in lines)


@dataclass(frozen=True, eq=False)
class StageRow:
    """One stage on the three engines."""

    stage: Stage
    float64: Floats
    deviation: float
    mismatch: Mismatch | None

    def __str__(self) -> str:
        stage = self.stage
        return _LINE.format(
            f"{stage.run}:{stage.number}" if stage.run > 1 else stage.number,
            "restart"
            if stage.restarted
            else "start"
            if stage.starting or stage.undetermined
            else "",
            f"{stage.a[0, 0]:08X}",
            f"{stage.twin_a[0, 0]:08X}",
            f"{self.float64[0, 0]:#.10g}",
            "DIFFER" if self.mismatch else "same",
            f"{self.deviation:.1e}",
        )

    def to_json(self) -> dict[str, Any]:
        stage = self.stage
        return {
            "run": stage.run,
            "stage": stage.number,
            "restart": stage.restarted,
            "undetermined": [row + 1 for row in stage.undetermined],
            "nova": to_hex(stage.a),
            "exact": to_hex(stage.twin_a),
            "float64": self.float64.ravel().tolist(),
            "same_bits": self.mismatch is None,
            "deviation": self.deviation,
        }


class Comparison:
    """Give it each stage of any number of runs, in order. It keeps none but the notable.

    float64 is fed the words that the Nova used, so the deviation is that of the arithmetic
    alone. It is judged at the end of each run: a start may be far off and then be forgotten.
    """

    def __init__(self, *, tolerance: float = TOLERANCE) -> None:
        if not tolerance >= 0:
            raise InputError(f"the tolerance must be zero or a positive number, not {tolerance:g}")
        self.tolerance = tolerance
        self.stages = self.restarts = 0
        self.mismatch: Mismatch | None = None
        self.spoilt: str | None = None  # a well-determined parameter that rounding has moved
        self._last: StageRow | None = None
        self._largest: StageRow | None = None
        self._worst_earlier_end = 0.0
        self._kept: dict[str, None] = {}  # by the packages that have run, beside A
        self._parted: Stage | None = None  # where float64 first judged a restart otherwise

    def add(self, stage: Stage) -> StageRow:
        if self._last is None or stage.number == 1:
            self._begin_run(stage)
        h, z = to_floats(stage.h)[None], to_floats(stage.z)[None]
        stage.algorithm.tune(self._textbook, decode(stage.setting))
        # The square-root package's textbook refuses what its twin does, and that is a mismatch.
        with np.errstate(all="ignore"), suppress(ValueError):
            restarted = not self._textbook.step(h[0], z[0], variance=decode(stage.variance))
            if restarted != stage.restarted and self._parted is None:
                self._parted = stage
        float64 = self._textbook.a
        self._measure.add(h, z)
        deviation = self._measure.deviation(to_floats(stage.a), float64)
        self._last = row = StageRow(stage, float64, deviation, stage.mismatch)
        self.stages += 1
        self.restarts += stage.restarted
        self.mismatch = self.mismatch or row.mismatch
        if self._largest is None or deviation > self._largest.deviation:
            self._largest = row
        return row

    def _begin_run(self, stage: Stage) -> None:
        self._worst_earlier_end = self.deviation
        self._kept[stage.algorithm.kept] = None
        if stage.resumed and self._last:
            return
        s, r = stage.a.shape
        a, p = map(to_floats, stage.prior) if stage.prior else (None, None)
        self._textbook = stage.algorithm.textbook(r, s, a, p)
        self._measure = DeviationMeasure(r, s)

    @property
    def deviation(self) -> float:
        """From float64 at the end of a run; the worst, if there were several."""
        return max(self._worst_earlier_end, self._last.deviation if self._last else 0.0)

    @property
    def failure(self) -> str | None:
        """Why the comparison fails, if it does."""
        if self.mismatch:
            return f"the Nova and the twin first differ at {self.mismatch}"
        if not self.stages:
            return "nothing was compared: the package did not complete a stage"
        if self.deviation > self.tolerance:
            return (
                f"the deviation from float64, {self.deviation:.1e}, "
                f"is above the tolerance of {self.tolerance:g}"
            )
        return self.spoilt

    def __str__(self) -> str:
        if self._largest is None:
            return "No stage was completed."
        if self.mismatch:
            return f"exact:   DIFFERS from the Nova, first at {self.mismatch}."
        verdict = "ABOVE" if self.deviation > self.tolerance else "within"
        lines = [
            f"exact:   agrees with the Nova to the bit, in A and {' or '.join(self._kept)}, "
            f"at all {self.stages:,} stages.",
            f"float64: deviation {self.deviation:.1e} at the end, {verdict} the tolerance of "
            f"{self.tolerance:g}; largest {self._largest.deviation:.1e}, "
            f"at stage {self._largest.stage.number:,}.",
        ]
        if self.tolerance == TOLERANCE:
            lines.append(
                "         That tolerance is what 1,000 stages can lose, truncating A by 2^-20 each."
            )
        if self.spoilt:
            lines.append(f"         SPOILT: {self.spoilt}.")
        last = self._last and self._last.stage
        if last and last.undetermined != last.algorithm.undetermined(self._textbook):
            lines.append("         The two end with different rows of A undetermined.")
        if self._parted:
            lines.append(
                f"         At stage {self._parted.number:,} only one of the two restarts: "
                "rounding decides if c'c is above the threshold."
            )
        return "\n".join(lines)

    def to_json(self) -> dict[str, Any]:
        mismatch, largest = self.mismatch, self._largest
        return {
            "passed": self.failure is None,
            "same_bits": mismatch is None,
            "mismatch": mismatch
            and {
                **mismatch._asdict(),
                "nova": f"{mismatch.nova:08X}",
                "twin": f"{mismatch.twin:08X}",
            },
            "compared": self.stages,
            "restarts": self.restarts,
            "deviation": self.deviation,
            "largest_deviation": largest.deviation if largest else math.nan,
            "tolerance": self.tolerance,
        }
