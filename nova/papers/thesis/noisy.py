"""Examples 3 and 4, which Tapp ran on an IBM 360: one plant under many draws of the noise."""

from collections.abc import Mapping

import numpy as np

from estimators.tapp.textbook import Textbook
from estimators.tapp.words import Floats
from nova.papers.drawing import MARKERS, draw_band
from nova.papers.thesis.models import ExamplePlant
from nova.plots import Axes
from nova.text import format_table

SEEDS = 200
STAGES = 20
SHOWN = (1, 2, 3, 4, 5, 6, 8, 10, 15, 20)
# The thesis says "negligible" and "not noticeable" of curves on a plot. This is our reading.
NEGLIGIBLE = 0.10
METHOD = (
    f"float64, {SEEDS} seeds; every filter sees the same noise. The tables give the median error:\n"
    "at stage 4, where four noisy samples must fix four rows of A, a few seeds swamp the mean."
)
DEPARTURES = [
    "Tapp plotted runs on an IBM 360, and the scan lacks the plots. So his text is tested, on "
    f"medians of {SEEDS} seeds over {STAGES} stages, in float64.",
    f"Curves within {NEGLIGIBLE:.0%} of each other count as alike. He gives no number.",
]


def noisy_samples(model: ExamplePlant, deviation: float) -> Floats:
    """The measured (x, u), by seed and sample."""
    clean = model.open_loop(STAGES + 1)
    return np.array([np.random.default_rng(seed).normal(clean, deviation) for seed in range(SEEDS)])


def noisy_errors(
    model: ExamplePlant,
    deviation: float,
    *,
    variance: float,
    p0: float | None = None,
    exact_prior: bool = False,
    stages: int = STAGES,
) -> Floats:
    """The error by seed and stage. The start is minimum-norm unless `p0` is given."""
    errors = np.empty((SEEDS, stages))
    for seed, measured in enumerate(noisy_samples(model, deviation)):
        estimator = Textbook(
            model.r,
            model.s,
            threshold=0.0,  # noisy samples are always independent
            variance=variance,
            a=model.a if exact_prior else None,
            p=None if p0 is None else p0 * np.eye(model.s),
        )
        errors[seed] = model.errors(estimator.run(measured[: stages + 1]).a)
    return errors


def medians(runs: Mapping[str, Floats]) -> dict[str, Floats]:
    return {name: np.median(errors, axis=0) for name, errors in runs.items()}


def spread(runs: Mapping[str, Floats]) -> Floats:
    """At each stage, how far the largest median is above the smallest, as a fraction."""
    ratio: Floats = np.ptp(curves := list(medians(runs).values()), axis=0) / np.min(curves, axis=0)
    return ratio


def rising(runs: Mapping[str, Floats], first: int = 1) -> int:
    """At how many stages, from `first` on, the medians rise from each run to the next."""
    steps = np.diff(list(medians(runs).values()), axis=0)[:, first - 1 :]
    return int((steps > 0).all(axis=0).sum())


def median_table(runs: Mapping[str, Floats]) -> str:
    curves = medians(runs).values()
    return format_table(
        ["stage", *runs],
        [[str(stage), *(f"{curve[stage - 1]:#.3g}" for curve in curves)] for stage in SHOWN],
        left=0,
    )


def draw_medians(axes: Axes, runs: Mapping[str, Floats]) -> None:
    # The last two runs may coincide, so the last has the largest marker and a broken line.
    for (name, errors), marker in zip(runs.items(), MARKERS[len(runs) - 1 :: -1], strict=True):
        draw_band(axes, np.arange(1, STAGES + 1), errors, label=name, **marker)
    axes.lines[-1].set_linestyle((0, (2, 2)))
    axes.set(xlabel="stage", ylabel=f"error: median and quartiles of {SEEDS} seeds")
    axes.set_xticks([1, *range(4, STAGES + 1, 4)])
    axes.legend(loc="upper right")
