"""Tapp's chapter VII: the unchanged package identifies a cubic model, given powers of x."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from estimators.tapp.words import Floats, to_floats
from nova.papers.report import Claim, Report
from nova.papers.thesis.models import CUBIC
from nova.papers.thesis.published import SOURCE, tapp
from nova.papers.thesis.simulation import DEPARTURES, simulate, twin_claim
from nova.plots import Figure
from nova.text import format_table

SAMPLES = 30
TOLERANCE = 1e-3
METHOD = "x(k+1) = a0 + a1 x + a2 x^2 + a3 x^3, on the firmware, with R = 1, S = 4 and no noise."


def reproduce() -> Report:
    run = simulate(CUBIC, SAMPLES, law="POWERS")
    true = _coefficients(CUBIC.a)
    fourth, last = (_coefficients(to_floats(run.stages[k].a)) for k in (3, -1))
    x, following = to_floats([(stage.h[0], stage.z[0]) for stage in run.stages]).T
    worst = float(np.abs([fourth - true, last - true]).max())

    def draw(figure: Figure) -> None:
        figure.suptitle("Tapp's chapter VII: the linear algorithm identifies a cubic model")
        curve, errors = figure.subplots(1, 2)
        grid = np.linspace(x.min(), x.max(), 200)
        curve.plot(grid, polyval(grid, fourth), label="the estimate at stage 4")
        curve.plot(x[:4], following[:4], "s", markersize=11, label="the four pairs that it used")
        curve.plot(x[4:], following[4:], "o", color="black", markersize=4, label="later pairs")
        curve.set(xlabel="x(k)", ylabel="x(k+1)", title="Four pairs of samples fix the curve")
        curve.legend()
        errors.semilogy(range(1, len(run.errors) + 1), run.errors, "o-")
        errors.set(
            xlabel="stage",
            ylabel="sum of squared errors",
            title="From stage 4 on, only rounding is left",
        )

    table = format_table(
        ["", "true", "stage 4", f"stage {SAMPLES - 1}"],
        [[f"a{n}", f"{true[n]:g}", f"{fourth[n]:.7f}", f"{last[n]:.7f}"] for n in range(4)],
    )
    return Report(
        title="Tapp, chapter VII: a non-linear model",
        source=SOURCE,
        body=f"{METHOD}\n\n{table}",
        claims=[
            Claim(
                f"the unchanged package finds his cubic's coefficients within {TOLERANCE:g}",
                f"at stages 4 and {SAMPLES - 1} the farthest is {worst:.1e} off",
                worst <= TOLERANCE,
                tapp(
                    "chapter VII, Identification of Non-Linear Systems",
                    "the computational requirements ... are adaptable to the computer programs "
                    "contained in this thesis",
                ),
            ),
            twin_claim([run]),
        ],
        departures=[
            "The thesis gives the model's form, and reports no run. The coefficients are ours.",
            "h is (x, 1, x^2, x^3) where the thesis has 1 first, because the package takes z from "
            "the head of the next h.",
            *DEPARTURES,
        ],
        data={"true": true, "estimate": last, "errors": run.errors},
        plot=draw,
    )


def _coefficients(a: Floats) -> Floats:
    """a0 to a3, from the package's order."""
    return a.ravel()[[1, 0, 2, 3]]
