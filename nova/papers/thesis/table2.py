"""Tapp's Table II: the errors of example 1 under seven starts, computed by the firmware."""

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from estimators.tapp.words import Floats
from nova.papers.report import Claim, Report
from nova.papers.thesis.models import EXAMPLE1
from nova.papers.thesis.published import REPAIRED, STARTS, TABLE2
from nova.papers.thesis.simulation import Simulation, simulate, twin_claim
from nova.text import format_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SAMPLES = 20
# Tapp's decimal output erred by up to five units of the seventh digit.
TOLERANCE = 2e-6
STAGES = range(1, SAMPLES)
METHOD = """\
The error after each stage, as the firmware computes it on an emulated 4K Nova. The columns are
the minimum-norm start, and A = 0 with P0 times the identity."""
NOTES = f"""\
* The scan of the thesis has a 3 or a 5 for one 8 of this cell; it is compared with the 8.
! More than {TOLERANCE:g} from the printed cell."""


@cache
def run_starts() -> dict[str, Simulation]:
    return {start: simulate(EXAMPLE1, SAMPLES, p0=p0) for start, p0 in STARTS.items()}


def differences(start: str, errors: Floats) -> Floats:
    """How far each cell of a column is from the printed one, relative to that."""
    printed = np.array(TABLE2[start])
    if errors.shape != printed.shape:  # a restart: no cell has a counterpart
        return np.full(printed.shape, np.inf)
    relative: Floats = np.abs(errors - printed) / printed
    return relative


def reproduce() -> Report:
    runs = run_starts()
    errors = {start: run.errors for start, run in runs.items()}
    off = {start: differences(start, column) for start, column in errors.items()}
    every = np.concatenate(list(off.values()))
    close = int((every <= TOLERANCE).sum())

    def cell(start: str, stage: int) -> str:
        mark = "*" if (start, stage) in REPAIRED else " "
        return f"{errors[start][stage - 1]:.6E}{'!' if off[start][stage - 1] > TOLERANCE else mark}"

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        for start, column in errors.items():
            (line,) = axes.semilogy(STAGES, column, label=start)
            axes.semilogy(STAGES, TABLE2[start], "o", color=line.get_color(), fillstyle="none")
        axes.set(xlabel="stage", ylabel="error", xticks=STAGES)
        axes.set_title("Table II: the firmware (lines) and the 1972 print (circles)")
        axes.legend(title="start, or P0", loc="upper right", ncols=4)

    table = format_table(
        ["stage", *(f"{start} " for start in errors)],
        [[str(stage), *(cell(start, stage) for start in errors)] for stage in STAGES],
        left=0,
    )
    return Report(
        title="Tapp, Table II: stage-wise errors of the least-squares filter (example 1)",
        body="\n\n".join([METHOD, table, NOTES]),
        claims=[
            Claim(
                f"every cell is within {TOLERANCE:g} of the one printed in 1972, relatively",
                f"{close} of {every.size} cells; the largest difference is {every.max():.1e}",
                close == every.size,
            ),
            twin_claim(runs.values()),
        ],
        data=errors,
        draw=draw,
        bare=True,
    )
