"""Tapp's chapter VII: parameters that move by a known law, A(k) = Theta A(k-1)."""

import numpy as np

from estimators import RecursiveLeastSquares, TimeVaryingLeastSquares
from estimators.tapp.words import Floats
from nova.papers.drawing import draw_band
from nova.papers.report import Claim, Report
from nova.papers.thesis.published import SOURCE, tapp
from nova.plots import Figure
from nova.text import format_table

STAGES = 200
SHOWN = (5, 10, 20, 50, 100, 200)
SEEDS = 30
DEVIATION = 0.1
FORGETTING = 0.8
TURN = 2 * np.pi / 100
THETA = np.array([[np.cos(TURN), -np.sin(TURN)], [np.sin(TURN), np.cos(TURN)]])
WORDED, KNOWN = "Theta on A alone", "with Theta"
FIXED, FORGETFUL = "as if fixed", f"forgetting {FORGETTING}"
METHOD = f"""\
Two parameters go round the unit circle once in 100 stages: A(k) = Theta A(k-1). Each row h is
random, and z has noise of deviation {DEVIATION}. The table has the sum of the squared errors: the
median of {SEEDS} seeds, in float64."""
DEPARTURES = [
    "The thesis gives no numbers, and reports no run. The model and the noise are ours.",
    f'"{WORDED}" is the update as he words it. "{KNOWN}" also moves P, to Theta P Theta\', as '
    "does the Kalman filter that he points to.",
    "Forgetting is our addition. It needs no model of the motion.",
]


def reproduce() -> Report:
    angles = TURN * np.arange(1, STAGES + 1)
    true = np.column_stack([np.cos(angles), np.sin(angles)])
    paths = [_paths(true, seed, DEVIATION) for seed in range(SEEDS)]
    by_seed = {
        name: np.array([((one[name] - true) ** 2).sum(axis=1) for one in paths])
        for name in paths[0]
    }
    errors = {name: np.median(squares, axis=0) for name, squares in by_seed.items()}
    exact = float(np.abs(_paths(true, 0, 0.0)[KNOWN] - true)[1:].max())
    last = {name: float(error[-1]) for name, error in errors.items()}

    def draw(figure: Figure) -> None:
        figure.suptitle("Tapp's chapter VII: a filter that knows how the parameters move keeps up")
        upper, lower = figure.subplots(2, sharex=True)
        stages = np.arange(1, STAGES + 1)
        upper.plot(stages, true[:, 0], color="0.8", linewidth=9, label="true")
        labels = "Θ moves A (the thesis)", "Θ moves A and P", FIXED, FORGETFUL
        for name, label in zip(by_seed, labels, strict=True):
            dashes = (0, (3, 3)) if name == KNOWN else "-"
            upper.plot(stages, paths[0][name][:, 0], linestyle=dashes, label=label)
            draw_band(lower, stages, by_seed[name], linestyle=dashes)
        upper.set(ylabel="first parameter, one seed", ylim=(-1.2, 1.7))
        upper.legend(loc="upper center", ncols=5)
        lower.set(xlabel="stage", ylabel=f"error: median and\nquartiles of {SEEDS} seeds")

    table = format_table(
        ["stage", *errors],
        [[str(k), *(f"{error[k - 1]:.2e}" for error in errors.values())] for k in SHOWN],
        left=0,
    )
    return Report(
        title="Tapp, chapter VII: time-varying parameters",
        source=SOURCE,
        body=f"{METHOD}\n\n{table}",
        claims=[
            Claim(
                "with Theta on A alone, the error ends below that of filters without Theta",
                f"at stage {STAGES}, " + ", ".join(f"{e:.1e} ({name})" for name, e in last.items()),
                last[WORDED] < min(last[FIXED], last[FORGETFUL]),
                tapp(
                    "chapter VII, Time-Varying Parameters",
                    "Time-varying parameters can be accommodated by modifying the algorithm so "
                    "that prior estimates are updated at each stage",
                ),
            ),
            Claim(
                "with Theta on P too, and no noise, the estimate is exact (within 1e-9)",
                f"it is at most {exact:.1e} off from stage 2 on",
                exact <= 1e-9,
            ),
        ],
        departures=DEPARTURES,
        data={"errors": errors},
        plot=draw,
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
    paths = {name: np.asarray(track.path) for name, track in tracks.items()}
    return {WORDED: _as_worded(h, z), **paths}


def _as_worded(h: Floats, z: Floats) -> Floats:
    """The thesis's filter from a large P0, with A replaced by Theta A before each stage."""
    a, p, path = np.zeros(2), 1e6 * np.eye(2), np.empty_like(h)
    for k, row in enumerate(h):
        a = THETA @ a
        b = p @ row / (1 + row @ p @ row)  # (60)
        p = p - np.outer(b, row @ p)  # (61)
        a = path[k] = a + b * (z[k] - row @ a)  # (62)
    return path
