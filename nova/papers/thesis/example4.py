"""Tapp's example 4: example 1's plant with noise, under three ways of starting."""

from functools import partial

import numpy as np

from estimators.tapp.words import Floats
from nova.papers.report import Claim, Report
from nova.papers.thesis.models import EXAMPLE1
from nova.papers.thesis.noisy import (
    DEPARTURES,
    METHOD,
    NEGLIGIBLE,
    STAGES,
    draw_medians,
    median_table,
    medians,
    noisy_errors,
    noisy_samples,
    spread,
)
from nova.papers.thesis.published import SOURCE, tapp
from nova.plots import Figure

DEVIATION = 0.5
VARIANCE = DEVIATION**2
LARGE = "P0 = 1E6"
cite = partial(tapp, "chapter VI, example 4")


def reproduce() -> Report:
    bayes = noisy_errors(EXAMPLE1, DEVIATION, variance=VARIANCE, p0=1, exact_prior=True)
    others = {
        "minimum-norm": noisy_errors(EXAMPLE1, DEVIATION, variance=VARIANCE),
        LARGE: noisy_errors(EXAMPLE1, DEVIATION, variance=VARIANCE, p0=1e6),
    }
    runs = {"MAP": bayes, **others}
    best_other = np.min(list(medians(others).values()), axis=0)
    ahead = int((np.median(bayes, axis=0) < best_other).sum())
    wins = np.all([bayes < errors for errors in others.values()], axis=0).mean(axis=0)
    exact = _batch_errors()
    from_exact = spread({LARGE: others[LARGE], "exact": exact}).max()
    unweighted = noisy_errors(EXAMPLE1, DEVIATION, variance=1.0)
    from_unweighted = spread({"s = 1": unweighted, "exact": exact}).max()

    def draw(figure: Figure) -> None:
        figure.suptitle("Tapp's example 4: under noise, the filter with a true prior does best")
        labels = (
            "MAP: from the true A, with P0 = 1",
            "from the minimum-norm start",
            f"maximum likelihood: from A = 0, with {LARGE}",
        )
        draw_medians(figure.subplots(), dict(zip(labels, runs.values(), strict=True)))

    limit = f"within {NEGLIGIBLE:.0%}"
    return Report(
        title=f"Tapp, example 4: three starts, and noise of deviation {DEVIATION}",
        source=SOURCE,
        body=f"{METHOD}\nMAP, the Bayesian filter, starts from the true A, with P0 = 1.\n\n"
        + median_table(runs),
        claims=[
            Claim(
                "the MAP filter has the lowest median error at every stage",
                f"so it has at {ahead} of {STAGES} stages; seed by seed it wins "
                f"{wins[3]:.0%} at stage 4 and {wins[-1]:.0%} at stage {STAGES}",
                ahead == STAGES,
                cite("The results still support the hierarchy of filters developed in Chapter IV"),
            ),
            Claim(
                f"its medians are {limit} of exact maximum likelihood's (equations 69 and 70)",
                f"they differ by at most {from_exact:.4%}",
                bool(from_exact <= NEGLIGIBLE),
                cite(f"[{LARGE}] for an approximate least-squares or maximum-likelihood filter"),
            ),
            Claim(
                f"with s = 1, the minimum-norm start is {limit} of the same exact estimate",
                f"the medians differ by at most {from_unweighted:.4%}. With s = variance, as in "
                f"the table, they differ by up to {spread(others).max():.0%}, because that start "
                "weighs its four samples as if s were 1. Tapp warns of this after equation 70",
                bool(from_unweighted <= NEGLIGIBLE),
            ),
        ],
        departures=[
            *DEPARTURES,
            'The noise is on the input too, as in example 3; here he says only "the measurements".',
        ],
        data={"errors": medians(runs)},
        plot=draw,
    )


def _batch_errors() -> Floats:
    """Equations 69 and 70 are the pseudo-inverse of H, as all rows have the same variance."""
    samples = noisy_samples(EXAMPLE1, DEVIATION)
    h, z = samples[:, :-1], samples[:, 1:, : EXAMPLE1.r]
    estimates = [np.linalg.pinv(h[:, :k]) @ z[:, :k] for k in range(1, STAGES + 1)]
    return EXAMPLE1.errors(np.stack(estimates, axis=1))
