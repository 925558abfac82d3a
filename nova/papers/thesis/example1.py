"""Tapp's example 1: a third-order plant identified without noise, on the firmware."""

from decimal import Decimal
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import logm

from estimators.discretisation import free_response
from estimators.tapp.textbook import Textbook
from estimators.tapp.words import Floats, to_floats
from nova.papers.report import Claim, Report
from nova.papers.thesis.models import EXAMPLE1
from nova.papers.thesis.published import STAGE4
from nova.papers.thesis.simulation import THRESHOLD, Simulation
from nova.papers.thesis.table2 import SAMPLES, run_starts
from nova.text import format_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LARGE = ("1E5", "1E7", "1E16")


def reproduce() -> Report:
    runs = run_starts()
    exact = runs["minimum-norm"]
    states = to_floats([exact.stages[0].h[:3], *(stage.z for stage in exact.stages)])
    fourth = to_floats(exact.stages[3].a).T
    float64 = Textbook(3, 4, threshold=THRESHOLD).run(EXAMPLE1.open_loop(SAMPLES))
    float64_errors = EXAMPLE1.errors(float64.a)

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        curves = _continuous_response()
        times = np.linspace(0, SAMPLES - 1, len(curves))
        for index in range(3):
            (line,) = axes.plot(times, curves[:, index], label=f"$x_{index + 1}$")
            axes.plot(states[:, index], "o", color=line.get_color())
        axes.set(xlabel="time, in sampling periods", ylabel="state", xticks=range(SAMPLES))
        axes.set_title("Figure 3: the continuous system (lines) and the Nova's samples (dots)")
        axes.legend()

    estimate = format_table(
        ["element", "true", "printed in 1972", "firmware"],
        [
            [
                f"Phi[{row + 1},{column + 1}]" if column < 3 else f"Delta[{row + 1}]",
                f"{EXAMPLE1.a[column, row]:g}",
                STAGE4[row][column],
                f"{fourth[row, column]:.7f}",
            ]
            for row, column in np.ndindex(3, 4)
        ],
    )
    return Report(
        title="Tapp, example 1: a third-order plant, one constant input, no noise",
        body=f"The estimate after stage 4 of the minimum-norm start:\n\n{estimate}\n\n"
        f"Its error is {exact.errors[3]:.1e}, all of it from the 24-bit arithmetic: in float64 it "
        f"is {float64_errors[3]:.0e}.\n`nova reproduce table2` has the error of every stage.",
        claims=[_printed_estimate(fourth), *_starts(runs)],
        data={
            "states": states,
            "phi": fourth[:, :3],
            "delta": fourth[:, 3:],
            "errors": exact.errors,
            "float64_errors": float64_errors,
        },
        draw=draw,
    )


def _continuous_response() -> Floats:
    """Of the slowest continuous system whose samples, a unit apart, are the model's."""
    rates = np.real(logm(np.vstack([EXAMPLE1.a.T, [0, 0, 0, 1]])))
    return free_response(rates, EXAMPLE1.open_loop(1)[0], 1 / 20, SAMPLES - 1)


def _printed_estimate(fourth: Floats) -> Claim:
    units = [
        abs(float(cell) - value) / 10.0 ** int(Decimal(cell).as_tuple().exponent)
        for cells, values in zip(STAGE4, fourth, strict=True)
        for cell, value in zip(cells, values, strict=True)
    ]
    close = sum(unit <= 1 for unit in units)
    return Claim(
        "the estimate at stage 4 is the printed one, within a unit of its last digit",
        f"{close} of {len(units)} elements; the farthest is {max(units):.2f} of a unit off",
        close == len(units),
    )


def _starts(runs: dict[str, Simulation]) -> list[Claim]:
    errors = {start: run.errors for start, run in runs.items()}
    exact = errors.pop("minimum-norm")
    runner_up = min(errors, key=lambda start: errors[start][3])
    better = {start: int((errors[start][4:] < exact[4:]).sum()) for start in LARGE}
    return [
        Claim(
            "at stage 4 the minimum-norm start has the lowest error",
            f"{exact[3]:.1e}; next is P0 = {runner_up}, with {errors[runner_up][3]:.1e}",
            bool(exact[3] < errors[runner_up][3]),
        ),
        Claim(
            "with P0 fairly large the estimates are as good, and at some stages better",
            f"better at {', '.join(f'{count} (P0 = {start})' for start, count in better.items())} "
            f"of the {len(exact) - 4} later stages",
            all(better.values()),
        ),
    ]
