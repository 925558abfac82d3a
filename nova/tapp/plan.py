"""A run of the package on a user's samples, with all its choices made."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from estimators.findings import Finding
from estimators.tapp.words import LARGEST, SMALLEST, Floats
from nova.errors import InputError
from nova.tapp.algorithms import DEFAULT, Algorithm
from nova.tapp.arx import as_option
from nova.tapp.prior import Prior
from nova.tapp.samples import Samples
from nova.tapp.settings import RunSettings
from nova.tapp.stream import Piece, whitened


class SamplesError(InputError):
    """These samples allow no estimate. A live run shows the cause alone, and waits for more."""

    def __init__(self, samples: Samples, cause: str) -> None:
        super().__init__(f"{samples.source}: {cause}")
        self.cause = cause


@dataclass(frozen=True, eq=False)
class RunRequest:
    """A request with its prior read. None leaves a choice to the plan."""

    prior: Prior | None = None
    threshold: float | None = None
    variance: float | None = None
    float64: bool = False  # plan for that engine, and not for 24 bits
    algorithm: Algorithm = DEFAULT
    forgetting: float = 1.0

    @property
    def host_engine(self) -> str:
        """The engine for trials: it gives the same result without the emulator."""
        return "float64" if self.float64 else "exact"

    def settings(self, samples: Samples, threshold: float) -> RunSettings:
        """`threshold` serves if the user gave none."""
        a, p = (self.prior.a, self.prior.p) if self.prior else (None, None)
        threshold = threshold if self.threshold is None else self.threshold
        given = threshold, self.variance or 1.0, a, p, self.algorithm, self.forgetting
        settings = RunSettings(samples.r, samples.s, *given, samples.arx)
        # The minimum-norm start ignores V, so it is given stages whose V is 1.
        return replace(settings, whitens=bool(samples.variance_name) and settings.minimum_norm)


@dataclass(frozen=True, eq=False)
class Plan:
    """The engines get each sample less `centre`, and each channel divided by 16 to its power.

    A power of 16 changes no fraction. `settings` are in the engines' terms.
    """

    samples: Samples
    request: RunRequest
    settings: RunSettings
    centre: Floats  # zeros, unless a constant term makes up for it
    powers: tuple[int, ...]
    determined: bool = True  # by the samples alone, without the prior
    findings: tuple[Finding, ...] = ()

    @property
    def chosen(self) -> bool:
        """There is a threshold, and it was not given."""
        return self.settings.minimum_norm and self.request.threshold is None

    @property
    def variance_given(self) -> bool:
        return self.request.variance is not None or self.samples.variance_name is not None

    @property
    def plain_count(self) -> int | None:
        """The number of samples, if they are one experiment with one variance."""
        samples = self.samples
        is_plain = samples.experiments == 1 and not (samples.variance_name or samples.arx)
        return samples.count if is_plain else None

    def pieces(self, stages: int | None = None, first: int = 0) -> Iterator[Piece]:
        """The samples of stages `first` to `stages` - 1, as the engines get them."""
        moved = self.centre.any()
        pieces: Iterator[Piece] = (
            Piece(samples - self.centre if moved else samples, variances * self.settings.variance)
            for samples, variances in self.samples.pieces(first, stages)
        )
        if self.settings.whitens and self.settings.arx:
            pieces = (Piece(samples, np.sqrt(variances)) for samples, variances in pieces)
        elif self.settings.whitens:
            pieces = whitened(pieces)
        for samples, variances in pieces:
            if self.chosen or moved or any(self.powers):  # each can take an outlier out of range
                samples = np.clip(samples / self.scales, -LARGEST, LARGEST)
                samples[np.abs(samples) < SMALLEST] = 0.0
            yield Piece(samples, variances)

    def in_data_units(self, a: Floats) -> Floats:
        """An engine's estimate, or a stack of them."""
        r = self.settings.r
        a = a / self.in_h(self.scales)[:, None] * self.scales[:r]
        if self.centre.any():
            a[..., -1, :] += self.centre[:r] - self.in_h(self.centre) @ a
        return a

    def in_h(self, values: Floats) -> Floats:
        """From a value for each channel, one for each element of h."""
        return values.take(self.samples.origins[: self.samples.s])

    @property
    def scales(self) -> Floats:
        return np.array([16.0**power for power in self.powers])

    def to_json(self) -> dict[str, Any]:
        prior, settings = self.request.prior, self.settings
        p0 = prior.p0 if prior else None
        return {
            **self.samples.to_json(),
            "algorithm": settings.algorithm.name,
            "forgetting": settings.forgetting,
            "prior": prior.file if prior else None,
            "p0": p0[0] if p0 and len(p0) == 1 else p0,
            "threshold": settings.threshold if settings.minimum_norm else None,
            "threshold_chosen": self.chosen,
            "scales": 1 / self.scales,
            "operating_point": self.centre[:-1] if self.centre.any() else None,
            "variance": settings.variance,
        }

    def describe(self) -> list[str]:
        samples, settings = self.samples, self.settings
        if self.request.prior:
            start = self.request.prior.describe()
        elif not settings.minimum_norm:
            start = "without a prior"
        else:
            origin = ", chosen from the data" if self.chosen else ""
            start = f"minimum-norm, threshold {settings.threshold:g}{origin}"
        variance = f"{settings.variance:g}"
        if samples.variance_name:
            variance = f"from the column {samples.variance_name!r}"
        lines = [f"Start: {start}. Variance {variance}."]
        if (algorithm := settings.algorithm) is not DEFAULT:
            forgetting = f", forgetting {settings.forgetting:.10g}" if algorithm.forgets else ""
            lines[0] = f"Algorithm: {algorithm.name}{forgetting}. {lines[0]}"
        if arx := samples.arx:
            prefilter = ", and a prefilter" if arx.sections else ""
            prefilter = f" --prefilter {arx.prefilter}" if arx.prefilter else prefilter
            lines.append(f"The Nova's data supply makes the stages: {as_option(arx)}{prefilter}.")
        if self.centre.any():
            means = zip(samples.channels[:-1], self.centre, strict=False)
            point = ", ".join(f"{name} = {mean:.6g}" for name, mean in means)
            lines.append(f"The package is given deviations from the means: {point}.")
        if any(self.powers):
            scaled = zip(samples.channels, self.powers, strict=True)
            factors = ", ".join(f"{name} by 16^{-power}" for name, power in scaled if power)
            subject = "The threshold is for" if self.chosen else "The package is given"
            lines.append(f"{subject} columns multiplied, without loss: {factors}.")
        return lines
