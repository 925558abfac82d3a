"""Tapp's Table II: the errors of example 1 under seven starts, as the firmware prints them."""

from functools import cache
from itertools import zip_longest

import numpy as np

from nova.papers.drawing import COLOURS
from nova.papers.report import Citation, Claim, Report
from nova.papers.thesis.models import EXAMPLE1
from nova.papers.thesis.published import REPAIRED, SOURCE, STARTS, TABLE2, as_printed
from nova.papers.thesis.simulation import DEPARTURES, Simulation, simulate, twin_claim
from nova.plots import Figure
from nova.text import format_table

SAMPLES = 20
STAGES = range(1, SAMPLES)
# The 1972 printing errs by up to six units of the seventh digit.
TOLERANCE = 2e-6
# The one cell whose last digit the inferred routine does not give.
KNOWN_MISS = ("1E16", 12)
METHOD = """\
The error after each stage, as an emulated 4K Nova's teletype prints it. The columns are the
minimum-norm start, and A = 0 with P0 times the identity."""
NOTES = """\
* The scan of the thesis has a 3 or a 5 for one 8 of this cell; it is compared with the 8.
! Not the characters of the thesis."""


@cache
def run_starts() -> dict[str, Simulation]:
    return {start: simulate(EXAMPLE1, SAMPLES, p0=p0) for start, p0 in STARTS.items()}


def misprinted(start: str, run: Simulation) -> list[int]:
    """The stages at which the teletype's characters are not those of the thesis's column."""
    cells = zip_longest(run.printed_errors, map(as_printed, TABLE2[start]))
    return [stage for stage, (ours, his) in enumerate(cells, 1) if ours != his]


def reproduce() -> Report:
    runs = run_starts()
    errors = {start: run.errors for start, run in runs.items()}
    printed = {start: run.printed_errors for start, run in runs.items()}
    misses = [(start, stage) for start, run in runs.items() for stage in misprinted(start, run)]
    off = np.abs(np.array(list(errors.values())) / list(TABLE2.values()) - 1)
    score = f"{off.size - len(misses)} of {off.size} cells"
    named = "".join(
        f"\nMissed: start {start}, stage {stage}. The scan has "
        f"{as_printed(TABLE2[start][stage - 1])}, and the teletype {printed[start][stage - 1]}."
        for start, stage in misses
    )
    headline = (
        f"The teletype prints {score} in every digit. Ten cells have a digit repaired "
        "from the scan,\nand the rules of arithmetic and of printing were fitted to this table."
    )

    def cell(start: str, stage: int) -> str:
        mark = "!" if (start, stage) in misses else "*" if (start, stage) in REPAIRED else " "
        return printed[start][stage - 1] + mark

    def draw(figure: Figure) -> None:
        figure.suptitle(f"Tapp's Table II by arithmetic fitted to it: {score} in every digit")
        converging, noise = figure.subplots(1, 2, sharex=True)
        for colour, (start, column) in zip(COLOURS, errors.items(), strict=True):
            label = start if STARTS[start] is None else f"P0 = {start}"
            axes = noise if column[-1] < 1e-7 else converging
            axes.semilogy(STAGES, column, color=colour, label=label)
            axes.semilogy(STAGES, TABLE2[start], "o", color=colour, fillstyle="none", ms=8)
        converging.set(
            title="A small P0 leaves a bias, which fades", ylabel="error of the estimate"
        )
        noise.set(title="Other starts fall to the rounding noise")
        for axes in converging, noise:
            axes.plot([], "o", color="0.3", fillstyle="none", ms=8, label="circles: 1972 print")
            axes.set(xlabel="stage", xticks=STAGES[::3], ylim=(1e-11, 10))
            axes.legend(title="lines: our emulated Nova", title_fontsize="small")

    table = format_table(
        ["stage", *(f"{start} " for start in errors)],
        [[str(stage), *(cell(start, stage) for start in errors)] for stage in STAGES],
        left=0,
    )
    return Report(
        title="Tapp, Table II: stage-wise errors of the least-squares filter (example 1)",
        source=SOURCE,
        body="\n\n".join([headline + named, METHOD, table, NOTES]),
        claims=[
            Claim(
                "every cell has the same 13 characters, but for the known miss at start "
                f"{KNOWN_MISS[0]}, stage {KNOWN_MISS[1]}",
                score,
                set(misses) <= {KNOWN_MISS},
                Citation("Tapp", "chapter VI, Table II"),
            ),
            Claim(
                f"every error in the Nova's memory is within {TOLERANCE:g} of its cell, relatively",
                f"{(off <= TOLERANCE).sum()} of {off.size}; the farthest is {off.max():.1e} off",
                bool(off.max() <= TOLERANCE),
            ),
            twin_claim(runs.values()),
        ],
        departures=[
            *DEPARTURES,
            "Besides the repaired digits, a few garbled exponents of the scan were read from "
            "their neighbours.",
        ],
        data=errors,
        plot=draw,
        bare=True,
    )
