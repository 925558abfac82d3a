"""A run of the package on a user's samples, with all its choices made."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimators.tapp.words import LARGEST, SMALLEST, Floats
from nova.tapp.samples import Samples
from nova.tapp.settings import RunSettings


@dataclass(frozen=True, eq=False)
class Plan:
    """`powers` says by which power of 16 each column is divided. That changes no fraction."""

    samples: Samples
    settings: RunSettings
    powers: tuple[int, ...]
    float64: bool = False  # made for that engine, and not for 24 bits
    chosen: bool = False  # the threshold was not given
    determined: bool = True  # by the samples alone, without the prior
    warnings: tuple[str, ...] = ()

    def chunks(self, end: int | None = None) -> Iterator[Floats]:
        """The samples as the engines get them."""
        for chunk in self.samples.chunks(0, end):
            if not self.chosen:
                yield chunk
                continue
            # Scaling can take an outlier out of range.
            scaled = np.clip(chunk / self._scales, -LARGEST, LARGEST)
            yield np.where(np.abs(scaled) < SMALLEST, 0.0, scaled)

    def unscale(self, a: Floats) -> Floats:
        """An engine's estimate in the units of the data."""
        return a / self._scales[:, None] * self._scales[: self.settings.r]

    @property
    def p0(self) -> float | None:
        return None if self.settings.p is None else float(self.settings.p[0, 0])

    @property
    def _scales(self) -> Floats:
        return np.array([16.0**power for power in self.powers])

    def to_json(self) -> dict[str, Any]:
        samples, settings = self.samples, self.settings
        return {
            "states": samples.names[: samples.r],
            "inputs": samples.names[samples.r :],
            "samples": samples.count,
            "p0": self.p0,
            "threshold": settings.threshold if settings.p is None else None,
            "threshold_chosen": self.chosen,
            "scales": 1 / self._scales,
            "variance": settings.variance,
        }

    def describe(self) -> list[str]:
        settings = self.settings
        if self.p0 is not None:
            start = f"A = 0, P = {self.p0:g} I"
        else:
            origin = ", chosen from the data" if self.chosen else ""
            start = f"minimum-norm, threshold {settings.threshold:g}{origin}"
        lines = [f"Start: {start}. Variance {settings.variance:g}."]
        if any(self.powers):
            scaled = zip(self.samples.names, self.powers, strict=True)
            factors = ", ".join(f"{name} by 16^{-power}" for name, power in scaled if power)
            lines.append(f"The threshold is for columns multiplied, without loss: {factors}.")
        return lines
