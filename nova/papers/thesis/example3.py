"""Tapp's example 3: an exact prior and noisy samples; the effect of P0 and of s_k."""

from typing import TYPE_CHECKING

from estimators.tapp.words import Floats
from nova.papers.report import Claim, Report
from nova.papers.thesis.models import EXAMPLE3
from nova.papers.thesis.noisy import (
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

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEVIATION = 0.7
# The thesis's own values of P0 stand only in its figures, which the scan lacks. These are ours.
PRIORS = (0.01, 0.1, 1, 100, 10_000)
SMALL, LARGE = 0.1, 10_000
MULTIPLES = (2, 1, 0.5)
SYMBOLS = (
    "P0 is the doubt of the prior. s is the variance that the filter is told; var is the true one."
)

Runs = dict[str, Floats]


def reproduce() -> Report:
    by_prior = {f"P0 = {p0:g}": _errors(p0, 1) for p0 in PRIORS}
    small, large, minimum_norm = (
        {f"s = {multiple:g} var": _errors(p0, multiple) for multiple in MULTIPLES}
        for p0 in (SMALL, LARGE, None)
    )
    panels = {
        "figure5": ("Figure 5: exact prior, s = variance", by_prior),
        "figure6_small": (f"Figure 6: exact prior, P0 = {SMALL:g}", small),
        "figure6_large": (f"Figure 6: exact prior, P0 = {LARGE:g}", large),
        "figure7": ("Figure 7: minimum-norm start", minimum_norm),
    }

    def draw(figure: "Figure") -> None:
        for axes, (title, runs) in zip(figure.subplots(2, 2).flat, panels.values(), strict=True):
            draw_medians(axes, title, runs)

    tables = [f"{title}\n{median_table(runs)}" for title, runs in panels.values()]
    return Report(
        title=f"Tapp, example 3: an exact prior, and noise of deviation {DEVIATION}",
        body="\n\n".join([f"{METHOD}\n{SYMBOLS}", *tables]),
        claims=_claims(by_prior, small, large, minimum_norm),
        data={"errors": {name: medians(runs) for name, (_, runs) in panels.items()}},
        draw=draw,
    )


def _errors(p0: float | None, multiple: float) -> Floats:
    variance = multiple * DEVIATION**2
    return noisy_errors(EXAMPLE3, DEVIATION, variance=variance, p0=p0, exact_prior=p0 is not None)


def _claims(by_prior: Runs, small: Runs, large: Runs, minimum_norm: Runs) -> list[Claim]:
    limit = f"(within {NEGLIGIBLE:.0%})"
    return [
        Claim(
            "with an exact prior, a lower P0 gives better estimates",
            f"the medians are in the order of P0 at {rising(by_prior)} of {STAGES} stages",
            rising(by_prior) == STAGES,
        ),
        Claim(
            f"with P0 large, the multiple of the variance in s has no noticeable effect {limit}",
            f"the medians differ by at most {spread(large).max():.2%}",
            bool(spread(large).max() <= NEGLIGIBLE),
        ),
        Claim(
            "with P0 small, a higher s gives better estimates after stage 4",
            f"so it does at {rising(small, first=5)} of {STAGES - 4} stages",
            rising(small, first=5) == STAGES - 4,
        ),
        Claim(
            f"s has no noticeable effect before stage 4 {limit}",
            f"the medians differ by up to {spread(large)[:3].max():.2%} with P0 = {LARGE:g}, "
            f"but {spread(small)[:3].max():.0%} with P0 = {SMALL:g} (our choice)",
            bool(max(spread(large)[:3].max(), spread(small)[:3].max()) <= NEGLIGIBLE),
            required=False,
        ),
        Claim(
            f"after a minimum-norm start, s from 0.5 to 2 variances hardly matters {limit}",
            f"the medians differ by up to {spread(minimum_norm).max():.0%}: the start weighs "
            "its four samples as if s were 1",
            bool(spread(minimum_norm).max() <= NEGLIGIBLE),
            required=False,
        ),
    ]
