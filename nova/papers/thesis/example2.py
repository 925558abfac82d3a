"""Tapp's example 2: the Nova steers the plant by the estimate that it is still making."""

from typing import TYPE_CHECKING

import numpy as np

from estimators.tapp.textbook import Textbook
from estimators.tapp.words import Floats, to_floats
from nova.papers.report import Claim, Report
from nova.papers.thesis.models import EXAMPLE2, ExamplePlant
from nova.papers.thesis.simulation import THRESHOLD, Simulation, simulate, twin_claim
from nova.text import format_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SAMPLES = 21
STAGES = range(1, SAMPLES)
# The thesis names its second start only in the figure, which the scan lacks. This one is ours.
STARTS = {"minimum-norm": None, "P0 = 10": 10.0}
# Twenty stages of a loop in six hexadecimal digits, against the same in float64.
TOLERANCE = 1e-4
METHOD = """\
From u(2) on, a routine in Nova assembly chooses the u that minimises x'x + u^2 for the next x,
as the latest estimate predicts it. The table has J = x(k)'x(k) + u(k-1)^2. Its last column is
not in the thesis: the same law in float64, given the true model. The law looks only one step
ahead, so knowing the truth need not make it cheaper in the long run."""
FIRST_CONTROLLED = 2  # u(0) and u(1) are the model's u0


def control(a: Floats, x: Floats) -> float:
    """The u that minimises x'x + u^2 for the next x, as the estimate `a` predicts it."""
    phi, delta = a[:-1].T, a[-1]
    return float(-delta @ phi @ x / (delta @ delta + 1))


def closed_loop(model: ExamplePlant, samples: int, estimator: Textbook | None) -> Floats:
    """Samples (x, u) of a plant with one input. Without an estimator, the law knows the truth."""
    rows = model.open_loop(samples)
    for k in range(1, samples):
        x = rows[k, :-1] = rows[k - 1] @ model.a
        if estimator:
            estimator.step(rows[k - 1], x)
        if k >= FIRST_CONTROLLED:
            rows[k, -1] = control(estimator.a if estimator else model.a, x)
    return rows


def performance(states: Floats, inputs: Floats) -> Floats:
    """The thesis's J at each stage, x(k)'x(k) + u(k-1)^2, from those x(k) and u(k-1)."""
    cost: Floats = np.sum(states**2, axis=1) + inputs**2
    return cost


def reproduce() -> Report:
    runs = {
        start: simulate(EXAMPLE2, SAMPLES, p0=p0, law="REGULATE") for start, p0 in STARTS.items()
    }
    costs = {"open loop": _cost(simulate(EXAMPLE2, SAMPLES, p0=10))}
    costs |= {start: _cost(run) for start, run in runs.items()}
    ideal = closed_loop(EXAMPLE2, SAMPLES, None)
    costs["true model"] = performance(ideal[1:, :-1], ideal[:-1, -1])

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        for name, cost in costs.items():
            axes.stairs(cost, [*STAGES, SAMPLES], baseline=None, label=name, linewidth=1.5)
        axes.set(xlabel="stage", ylabel="J", yscale="log", xticks=STAGES)
        axes.set_title("Figure 4: the performance function of example 2")
        axes.legend()

    table = format_table(
        ["stage", *costs],
        [[str(k), *(f"{cost[k - 1]:.4f}" for cost in costs.values())] for k in STAGES],
        left=0,
    )
    return Report(
        title="Tapp, example 2: identification and control together",
        body=f"{METHOD}\n\n{table}",
        claims=_claims(runs, costs),
        data={
            "performance": costs,
            "inputs": {start: _samples(run)[:, -1] for start, run in runs.items()},
            "errors": {start: run.errors for start, run in runs.items()},
        },
        draw=draw,
    )


def _samples(run: Simulation) -> Floats:
    return to_floats([stage.h for stage in run.stages])


def _cost(run: Simulation) -> Floats:
    return performance(to_floats([stage.z for stage in run.stages]), _samples(run)[:, -1])


def _distance_from_float64(run: Simulation, p0: float | None) -> float:
    estimator = Textbook(3, 4, threshold=THRESHOLD, p=None if p0 is None else p0 * np.eye(4))
    expected = closed_loop(EXAMPLE2, SAMPLES, estimator)[:-1]
    return float(np.abs(_samples(run) - expected).max())


def _claims(runs: dict[str, Simulation], costs: dict[str, Floats]) -> list[Claim]:
    distance = max(_distance_from_float64(runs[start], p0) for start, p0 in STARTS.items())
    totals = {name: float(cost[FIRST_CONTROLLED:].sum()) for name, cost in costs.items()}
    return [
        Claim(
            "the estimated law controls the plant: J is lower than in the open loop",
            "summed over the controlled stages, "
            + ", ".join(f"{totals[name]:.0f} ({name})" for name in ("open loop", *runs)),
            all(totals[start] < totals["open loop"] for start in runs),
        ),
        Claim(
            f"the Nova's loop is that of the same law in Python, within {TOLERANCE:g}",
            f"states and inputs differ by at most {distance:.1e}",
            distance <= TOLERANCE,
        ),
        twin_claim(runs.values()),
    ]
