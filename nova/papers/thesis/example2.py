"""Tapp's example 2: the Nova steers the plant by the estimate that it is still making."""

from functools import partial

import numpy as np

from estimators.tapp.textbook import Textbook
from estimators.tapp.words import Floats, to_floats
from nova.papers.drawing import BLACK, BLUE, MARKERS, RED
from nova.papers.report import Claim, Report
from nova.papers.thesis.models import EXAMPLE2, ExamplePlant
from nova.papers.thesis.published import SOURCE, tapp
from nova.papers.thesis.simulation import DEPARTURES, THRESHOLD, Simulation, simulate, twin_claim
from nova.plots import Figure
from nova.text import format_table

SAMPLES = 21
STAGES = range(1, SAMPLES)
STARTS = {"minimum-norm": None, "P0 = 10": 10.0}
# Twenty stages of a loop in six hexadecimal digits, against the same in float64.
TOLERANCE = 1e-4
METHOD = """\
From u(2) on, a routine in Nova assembly chooses the u that minimises x'x + u^2 for the next x,
as the latest estimate predicts it. The table has J = x(k)'x(k) + u(k-1)^2. Its last column is
the same law in float64, given the true model."""
WHY = """\
The law looks one step ahead, where u moves only x3. So it lets x1 drift,
and x1 makes most of J. The early, wrong estimates give u(2) the other sign,
which by luck slows that drift. That is why the true model loses."""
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

    samples = {start: _samples(run) for start, run in runs.items()} | {"true model": ideal[:-1]}

    table = format_table(
        ["stage", *costs],
        [[str(k), *(f"{cost[k - 1]:.4f}" for cost in costs.values())] for k in STAGES],
        left=0,
    )
    return Report(
        title="Tapp, example 2: identification and control together",
        source=SOURCE,
        body=f"{METHOD}\n\n{table}\n\n{WHY}",
        claims=[*_claims(runs, costs), _luck_claim(samples["minimum-norm"], costs)],
        departures=[
            "His text names neither his two starts nor the run's length, and the scan lacks figure "
            "4. "
            f"The minimum-norm start, P0 = 10 and {len(STAGES)} stages are our choices.",
            "The law with the true model is our addition.",
            *DEPARTURES,
        ],
        data={
            "performance": costs,
            "inputs": {start: _samples(run)[:, -1] for start, run in runs.items()},
            "errors": {start: run.errors for start, run in runs.items()},
        },
        plot=partial(_draw, costs, samples),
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
            "with either start, J is lower than in the open loop",
            "summed over the controlled stages, "
            + ", ".join(f"{totals[name]:.0f} ({name})" for name in ("open loop", *runs)),
            all(totals[start] < totals["open loop"] for start in runs),
            tapp(
                "chapter VI, example 2",
                "This method might be useful for simple combined identification and control ... "
                "by calculating a sub-optimal control",
            ),
        ),
        Claim(
            f"the Nova's loop is that of the same law in Python, within {TOLERANCE:g}",
            f"states and inputs differ by at most {distance:.1e}",
            distance <= TOLERANCE,
        ),
        twin_claim(runs.values()),
    ]


def _luck_claim(estimated: Floats, costs: dict[str, Floats]) -> Claim:
    """The true model's loop, taken up from the state that the estimate's u(2) leads to."""
    after = FIRST_CONTROLLED + 1
    x, total = estimated[after, :-1], costs["minimum-norm"][FIRST_CONTROLLED]
    for _ in range(after, SAMPLES - 1):
        u = control(EXAMPLE2.a, x)
        x = np.append(x, u) @ EXAMPLE2.a
        total += x @ x + u**2
    true = costs["true model"][FIRST_CONTROLLED:].sum()
    return Claim(
        "the true model loses by its u(2): given the estimate's u(2) once, it does better",
        f"its summed J falls from {true:.0f} to {total:.0f}",
        bool(total < true),
    )


def _draw(costs: dict[str, Floats], samples: dict[str, Floats], figure: Figure) -> None:
    figure.suptitle("Tapp's example 2: control by an estimate that is still being made")
    panels = figure.subplot_mosaic(
        [["cost", "input"], ["cost", "state"], ["why", "why"]], height_ratios=(3, 3, 1)
    )
    cost, inputs, state = panels["cost"], panels["input"], panels["state"]
    cost.semilogy(STAGES, costs["open loop"], color="0.55", label="open loop, u = 1")
    styles = [
        {"color": BLUE, "label": "estimate, minimum-norm start", **MARKERS[0]},
        {"color": RED, "label": "estimate, from P0 = 10", **MARKERS[2]},
        {"color": BLACK, "label": "true model", "linestyle": "--"},
    ]
    for (name, rows), style in zip(samples.items(), styles, strict=True):
        cost.semilogy(STAGES, costs[name], **style)
        inputs.plot(rows[:, -1], **style)
        state.plot(rows[:, 0], **style)
    inputs.annotate(
        "u(2), from a wrong estimate",
        (FIRST_CONTROLLED, samples["minimum-norm"][FIRST_CONTROLLED, -1]),
        xytext=(5, -0.4),
        arrowprops={"arrowstyle": "->", "shrinkB": 8},
    )
    cost.set(ylabel="cost of the stage, J = x'x + u²", xlabel="stage")
    inputs.set(ylabel="input u")
    state.set(ylabel="state $x_1$", xlabel="stage")
    for axes in cost, inputs, state:
        axes.set_xticks(range(0, SAMPLES, 4))
    cost.legend(loc="lower right")
    panels["why"].set_axis_off()
    panels["why"].text(0.5, 0.5, WHY, ha="center", va="center")
