"""Tapp's example 4: example 1's plant with noise, under three ways of starting."""

from typing import TYPE_CHECKING

import numpy as np

from nova.papers.report import Claim, Report
from nova.papers.thesis.models import EXAMPLE1
from nova.papers.thesis.noisy import (
    METHOD,
    NEGLIGIBLE,
    STAGES,
    draw_medians,
    median_table,
    medians,
    noisy_errors,
    spread,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEVIATION = 0.5
VARIANCE = DEVIATION**2


def reproduce() -> Report:
    bayes = noisy_errors(EXAMPLE1, DEVIATION, variance=VARIANCE, p0=1, exact_prior=True)
    others = {
        "minimum-norm": noisy_errors(EXAMPLE1, DEVIATION, variance=VARIANCE),
        "P0 = 1E6": noisy_errors(EXAMPLE1, DEVIATION, variance=VARIANCE, p0=1e6),
    }
    runs = {"MAP": bayes, **others}
    best_other = np.min(list(medians(others).values()), axis=0)
    ahead = int((np.median(bayes, axis=0) < best_other).sum())
    wins = np.all([bayes < errors for errors in others.values()], axis=0).mean(axis=0)
    # With s = 1 both starts weigh all samples alike, so any gap left is the approximation's own.
    unweighted = {
        str(p0): noisy_errors(EXAMPLE1, DEVIATION, variance=1.0, p0=p0) for p0 in (None, 1e6)
    }

    def draw(figure: "Figure") -> None:
        draw_medians(figure.subplots(), "Figure 8: errors of the estimates in example 4", runs)

    limit = f"(within {NEGLIGIBLE:.0%})"
    return Report(
        title=f"Tapp, example 4: three starts, and noise of deviation {DEVIATION}",
        body=f"{METHOD}\nMAP, the Bayesian filter, starts from the true A, with P0 = 1.\n\n"
        + median_table(runs),
        claims=[
            Claim(
                "the hierarchy holds though the noise is not white: the MAP filter does best",
                f"its median is lowest at {ahead} of {STAGES} stages; seed by seed it wins "
                f"{wins[3]:.0%} at stage 4 and {wins[-1]:.0%} at stage {STAGES}",
                ahead == STAGES,
            ),
            Claim(
                f"with s = 1, P0 = 1E6 approximates the minimum-norm start {limit}",
                f"the medians differ by at most {spread(unweighted).max():.2%}",
                bool(spread(unweighted).max() <= NEGLIGIBLE),
            ),
            Claim(
                f"so it does with s = variance, as in the example {limit}",
                f"the medians differ by up to {spread(others).max():.0%}: the minimum-norm start "
                "weighs its four samples as if s were 1",
                bool(spread(others).max() <= NEGLIGIBLE),
                required=False,
            ),
        ],
        data={"errors": medians(runs)},
        draw=draw,
    )
