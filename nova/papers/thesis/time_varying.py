"""Tapp's chapter VII: parameters that move by a known law, A(k) = Theta A(k-1)."""

from typing import TYPE_CHECKING

import numpy as np

from estimators import RecursiveLeastSquares, TimeVaryingLeastSquares
from estimators.tapp.words import Floats
from nova.papers.report import Claim, Report
from nova.text import format_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STAGES = 200
SHOWN = (5, 10, 20, 50, 100, 200)
SEEDS = 30
DEVIATION = 0.1
FORGETTING = 0.8
TURN = 2 * np.pi / 100
THETA = np.array([[np.cos(TURN), -np.sin(TURN)], [np.sin(TURN), np.cos(TURN)]])
KNOWN, FIXED, FORGETFUL = "with Theta", "as if fixed", f"forgetting {FORGETTING}"
METHOD = f"""\
The thesis gives no numbers; these are ours. Two parameters go round the unit circle once in 100
stages. Each row h is random, and z has noise of deviation {DEVIATION}. The table has the sum of the
squared errors: the median of {SEEDS} seeds, in float64. Forgetting needs no model of the motion."""


def reproduce() -> Report:
    angles = TURN * np.arange(1, STAGES + 1)
    true = np.column_stack([np.cos(angles), np.sin(angles)])
    paths = [_paths(true, seed, DEVIATION) for seed in range(SEEDS)]
    errors = {
        name: np.median([((one[name] - true) ** 2).sum(axis=1) for one in paths], axis=0)
        for name in paths[0]
    }
    exact = float(np.abs(_paths(true, 0, 0.0)[KNOWN] - true)[1:].max())
    last = {name: float(error[-1]) for name, error in errors.items()}

    def draw(figure: "Figure") -> None:
        upper, lower = figure.subplots(2, sharex=True)
        stages = np.arange(1, STAGES + 1)
        upper.plot(stages, true[:, 0], color="lightgray", linewidth=5, label="true")
        for name, error in errors.items():
            upper.plot(stages, paths[0][name][:, 0], label=name)
            lower.semilogy(stages, error)
        upper.set(ylabel="first parameter, one seed", title="Parameters that move")
        upper.set_ylim(top=1.6)
        upper.legend(loc="upper right", ncols=4)
        lower.set(xlabel="stage", ylabel="median error")

    table = format_table(
        ["stage", *errors],
        [[str(k), *(f"{error[k - 1]:.2e}" for error in errors.values())] for k in SHOWN],
        left=0,
    )
    return Report(
        title="Tapp, chapter VII: time-varying parameters",
        body=f"{METHOD}\n\n{table}",
        claims=[
            Claim(
                "moving the estimate by Theta at each stage follows the parameters (within 1e-9)",
                f"without noise it is at most {exact:.1e} off from stage 2 on",
                exact <= 1e-9,
            ),
            Claim(
                "under noise it does better than filters that do not know Theta",
                f"at stage {STAGES}, " + ", ".join(f"{e:.1e} ({name})" for name, e in last.items()),
                last[KNOWN] < min(last[FIXED], last[FORGETFUL]),
            ),
        ],
        data={"errors": errors},
        draw=draw,
    )


def _paths(true: Floats, seed: int, deviation: float) -> dict[str, Floats]:
    """Each filter's estimate after every stage."""
    random = np.random.default_rng(seed)
    h = random.normal(size=true.shape)
    z = random.normal((h * true).sum(axis=1), deviation)
    tracks = {
        KNOWN: TimeVaryingLeastSquares(2, transition=THETA).update(h, z, path=True),
        FIXED: RecursiveLeastSquares(2).update(h, z, path=True),
        FORGETFUL: RecursiveLeastSquares(2, forgetting=FORGETTING).update(h, z, path=True),
    }
    return {name: np.asarray(track.path) for name, track in tracks.items()}
