"""Tapp's example 1: a third-order plant identified without noise, on the firmware."""

from decimal import Decimal

import numpy as np
from scipy.linalg import logm

from estimators.discretisation import free_response
from estimators.tapp.textbook import Textbook
from estimators.tapp.words import Floats, to_floats
from nova.papers.report import Citation, Claim, Report
from nova.papers.thesis.models import EXAMPLE1
from nova.papers.thesis.published import SOURCE, STAGE4, tapp
from nova.papers.thesis.simulation import DEPARTURES, THRESHOLD, Simulation
from nova.papers.thesis.table2 import SAMPLES, run_starts
from nova.plots import Figure
from nova.text import format_table

LARGE = ("1E5", "1E7", "1E16")
SETTLED, AS_GOOD = 8, 1e-6  # from this stage on, an error below this is rounding noise
WHERE = "chapter VI, example 1"


def reproduce() -> Report:
    runs = run_starts()
    exact = runs["minimum-norm"]
    states = to_floats([exact.stages[0].h[:3], *(stage.z for stage in exact.stages)])
    fourth = to_floats(exact.stages[3].a).T
    float64 = Textbook(3, 4, threshold=THRESHOLD).run(EXAMPLE1.open_loop(SAMPLES))
    float64_errors = EXAMPLE1.errors(float64.a)

    def draw(figure: Figure) -> None:
        figure.suptitle("Tapp's example 1: the plant's response to a constant input")
        axes = figure.subplots()
        axes.axvspan(0, 4, color="0.9", label="the five samples that fix the model")
        curves = _continuous_response()
        times = np.linspace(0, SAMPLES - 1, len(curves))
        for index in range(3):
            (line,) = axes.plot(times, curves[:, index], label=f"$x_{index + 1}$")
            axes.plot(states[:, index], "o", color=line.get_color())
        axes.set(xlabel="time, in sampling periods", ylabel="state", xticks=range(SAMPLES))
        axes.set_title(
            "Dots: the Nova's samples. Lines: a continuous system that has those samples"
        )
        axes.legend(loc="upper center")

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
        source=SOURCE,
        body=f"The estimate after stage 4 of the minimum-norm start:\n\n{estimate}\n\n"
        f"Its error is {exact.errors[3]:.1e}, all of it from the 24-bit arithmetic: in float64 it "
        f"is {float64_errors[3]:.0e}.\n`nova reproduce table2` has the error of every stage.",
        claims=[_printed_estimate(fourth), *_starts(runs)],
        departures=[
            *DEPARTURES,
            "The thesis does not give the continuous system of its figure 3. We plot the slowest "
            "one that has these samples.",
        ],
        data={
            "states": states,
            "phi": fourth[:, :3],
            "delta": fourth[:, 3:],
            "errors": exact.errors,
            "float64_errors": float64_errors,
        },
        plot=draw,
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
        Citation("Tapp", f"{WHERE}, the matrices that end it"),
    )


def _starts(runs: dict[str, Simulation]) -> list[Claim]:
    errors = {start: run.errors for start, run in runs.items()}
    exact = errors.pop("minimum-norm")
    runner_up = min(errors, key=lambda start: errors[start][3])
    better = {start: int((errors[start][4:] < exact[4:]).sum()) for start in LARGE}
    worst = max(errors[start][SETTLED - 1 :].max() for start in LARGE)
    return [
        Claim(
            "at stage 4 the minimum-norm start has the lowest error",
            f"{exact[3]:.1e}; next is P0 = {runner_up}, with {errors[runner_up][3]:.1e}",
            bool(exact[3] < errors[runner_up][3]),
            tapp(
                WHERE,
                "the estimation error at the fourth stage in this example was lowest with the "
                "pure least-squares filter",
            ),
        ),
        Claim(
            f"with P0 from 1E5 up, the error is below {AS_GOOD:g} from stage {SETTLED} on, and at "
            "some stages below the minimum-norm start's",
            f"at most {worst:.1e}; better at "
            + ", ".join(f"{count} (P0 = {start})" for start, count in better.items())
            + f" of the {len(exact) - 4} stages after the fourth",
            bool(worst < AS_GOOD) and all(better.values()),
            tapp(
                WHERE,
                "when [P0] is fairly large, estimates can be obtained which are as good as, and "
                "at some stages marginally better than [with the minimum-norm start]",
            ),
        ),
    ]
