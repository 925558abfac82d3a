"""Tapp's example 3: an exact prior and noisy samples; the effect of P0 and of s_k."""

from functools import partial

import numpy as np

from estimators.tapp.words import Floats
from nova.papers.drawing import MARKERS
from nova.papers.report import Claim, Report
from nova.papers.thesis.models import EXAMPLE3
from nova.papers.thesis.noisy import (
    DEPARTURES,
    METHOD,
    NEGLIGIBLE,
    STAGES,
    draw_medians,
    median_table,
    medians,
    noisy_errors,
    rising,
    spread,
)
from nova.papers.thesis.published import SOURCE, tapp
from nova.plots import Figure

DEVIATION = 0.7
PRIORS = (0.01, 0.1, 1, 100, 10_000)
# The text gives no P0 for this example. At this small one, all that he says of a small P0 holds.
SMALL, LARGE = 3, 10_000
OTHER_SMALL = (0.1, 2, 10)
MULTIPLES = (2, 1, 0.5)
SYMBOLS = (
    "P0 is the variance of the prior. s is the noise variance that the filter is told; var is the\n"
    "true one."
)
LIMIT = f"within {NEGLIGIBLE:.0%}"

Runs = dict[str, Floats]
cite = partial(tapp, "chapter VI, example 3")


def reproduce() -> Report:
    by_prior = {f"P0 = {p0:g}": _errors(p0, 1) for p0 in PRIORS}
    small, large, minimum_norm = (_by_multiple(p0) for p0 in (SMALL, LARGE, None))
    # The keys name the thesis's figure that each experiment follows.
    panels = {
        "figure5": ("Exact prior, s = var", by_prior),
        "figure6_small": (f"Exact prior, P0 = {SMALL:g}", small),
        "figure6_large": (f"Exact prior, P0 = {LARGE:g}", large),
        "figure7": ("Minimum-norm start", minimum_norm),
    }
    tables = [f"{title}\n{median_table(runs)}" for title, runs in panels.values()]
    return Report(
        title=f"Tapp, example 3: an exact prior, and noise of deviation {DEVIATION}",
        source=SOURCE,
        body="\n\n".join([f"{METHOD}\n{SYMBOLS}", *tables]),
        claims=[*_prior_claims(by_prior, small, large), _minimum_norm_claim(minimum_norm)],
        departures=[
            *DEPARTURES,
            "Every value of P0 is ours: his text gives none for this example. Where he gives no "
            "setting, a claim holds if a reasonable one bears it out.",
        ],
        data={"errors": {name: medians(runs) for name, (_, runs) in panels.items()}},
        plot=partial(_draw, list(panels.values())),
    )


def _errors(p0: float | None, multiple: float, stages: int = STAGES) -> Floats:
    return noisy_errors(
        EXAMPLE3,
        DEVIATION,
        variance=multiple * DEVIATION**2,
        p0=p0,
        exact_prior=p0 is not None,
        stages=stages,
    )


def _by_multiple(p0: float | None, stages: int = STAGES) -> Runs:
    return {f"s = {multiple:g} var": _errors(p0, multiple, stages) for multiple in MULTIPLES}


def _prior_claims(by_prior: Runs, small: Runs, large: Runs) -> list[Claim]:
    early = spread(small)[:3].max()
    others = (f"{spread(_by_multiple(p0, 3)).max():.0%} with P0 = {p0:g}" for p0 in OTHER_SMALL)
    return [
        Claim(
            "the median errors are in the order of P0",
            f"so they are at {rising(by_prior)} of {STAGES} stages",
            rising(by_prior) == STAGES,
            cite("a lower [P0] now giving the better estimates"),
        ),
        Claim(
            f"with P0 = {LARGE:g}, the medians for the three values of s are {LIMIT}",
            f"they differ by at most {spread(large).max():.2%}",
            bool(spread(large).max() <= NEGLIGIBLE),
            cite("When [P0] is large the effect is not noticeable"),
        ),
        Claim(
            f"with P0 = {SMALL:g}, a higher s has the lower median from stage 5 on",
            f"so it has at {rising(small, first=5)} of {STAGES - 4} stages",
            rising(small, first=5) == STAGES - 4,
            cite(
                "when [P0] is small, increasingly higher multiples give increasingly better "
                "estimates in the stages following stage 4"
            ),
        ),
        Claim(
            f"with P0 = {SMALL:g}, the medians of stages 1 to 3 are {LIMIT}",
            f"they differ by at most {early:.0%}, and at stage 4 by {spread(small)[3]:.0%}. "
            f"The early gap depends on P0: it is {', '.join(others)}",
            bool(early <= NEGLIGIBLE),
            cite("[s] has no noticeable effect on the estimates prior to stage 4"),
        ),
    ]


def _minimum_norm_claim(runs: Runs) -> Claim:
    curves = np.array(list(medians(runs).values()))
    return Claim(
        "none, as what is negligible depends on the scale of his figure 7, which the scan lacks",
        f"the medians differ by up to {spread(runs).max():.0%} of the error, but by only "
        f"{np.ptp(curves, axis=0).max() / curves.max():.0%} of the curves' peak",
        None,
        cite(
            "[after a minimum-norm start] there was negligible difference of the errors when "
            "values of [s] ranging from 0.5 to 2 times the noise variance were used"
        ),
    )


def _draw(panels: list[tuple[str, Runs]], figure: Figure) -> None:
    figure.suptitle("Tapp's example 3: how much P0 and the assumed noise variance s matter")
    grid = figure.add_gridspec(3, 2)
    priors = figure.add_subplot(grid[:, 0])
    draw_medians(priors, panels[0][1])
    priors.set_title("From the true A, a lower P0 is better; the two largest coincide")
    stages = np.arange(1, STAGES + 1)
    for row, (title, runs) in enumerate(panels[1:]):
        axes = figure.add_subplot(grid[row, 1])
        doubled, true, halved = medians(runs).values()
        axes.axhspan(1 - NEGLIGIBLE, 1 + NEGLIGIBLE, color="0.88", label=LIMIT)
        axes.plot(stages, halved / true, label="s halved", **MARKERS[0])
        axes.plot(stages, doubled / true, label="s doubled", **MARKERS[2])
        axes.set(title=title, ylim=(0.5, 1.75), xticks=[1, *range(4, STAGES + 1, 4)])
        if row == 1:
            axes.set_ylabel("median error, over that with the true variance")
            axes.legend(ncols=3, loc="upper center")
    axes.set_xlabel("stage")
