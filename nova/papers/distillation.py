"""A distillation column with pulsation, y = θ₃·u₂^θ₂·u₁^θ₁, fitted in two stages and directly.

The measurements and the published results are from the lecture "Wybrane zadania identyfikacji
systemów złożonych" (Metody Systemowe i Decyzyjne w Informatyce, lecture 2f).
"""

from functools import partial

import numpy as np

from estimators.arrays import Array
from estimators.systems import Element, Fit, fit_direct, fit_two_stage
from nova.papers.report import Citation, Claim, Report
from nova.plots import Figure
from nova.text import format_table

SOURCE = 'Lecture 2f, "Wybrane zadania identyfikacji systemów złożonych"'
DEPARTURES = [
    "The table of first-stage results has 5.33 for the first u2. We take 5.39, from the table of "
    "measurements: only that gives the printed results.",
    "The last table heads Q with the symbol of the criterion on ln y, which the lecture minimises. "
    "The numbers under it are sums of squared errors of y itself. We give both.",
    "The direct fit on y is our addition.",
]
SETTINGS = np.array([5.39, 7.00, 8.67, 10.00])
# u₁ and y for each setting of u₂ in turn.
MEASUREMENTS = np.array(
    [
        (6.4, 0.572060, 6.1, 0.838889, 9.2, 0.903488, 7.3, 1.3301716),
        (6.5, 0.648202, 7.7, 0.628602, 12.2, 0.916698, 7.4, 1.0848920),
        (11.2, 0.366938, 8.9, 0.666820, 12.6, 0.891862, 11.3, 1.0875064),
        (11.6, 0.840378, 14.2, 0.529828, 13.9, 0.780235, 11.2, 1.0617987),
        (15.0, 0.357619, 14.7, 0.369640, 15.8, 0.849268, 11.4, 1.2248224),
        (16.2, 0.252894, 17.5, 0.393696, 15.9, 0.676236, 11.4, 1.0097338),
        (20.9, 0.191408, 17.6, 0.423408, 17.0, 0.665933, 11.4, 1.1105566),
        (21.0, 0.211237, 19.5, 0.424521, 17.7, 0.798994, 11.9, 1.0569201),
        (21.3, 0.057237, 19.6, 0.359882, 18.0, 0.753221, 14.4, 0.9896686),
        (26.2, 0.240598, 27.0, 0.484021, 15.1, 1.089871, 14.4, 0.8944089),
        (28.4, 0.162991, 27.3, 0.386058, 20.5, 0.651258, 14.4, 0.9357480),
        (28.6, 0.249399, 27.8, 0.493950, 20.9, 0.764347, 18.8, 0.9650770),
        (29.1, 0.217105, 28.2, 0.487298, 26.2, 0.634033, 19.1, 0.9483388),
        (36.4, 0.343625, 28.6, 0.490247, 26.6, 0.657183, 19.2, 0.8510747),
        (36.3, 0.290017, 29.4, 0.411630, 27.4, 0.630113, 23.5, 0.9645854),
        (42.8, 0.373851, 29.6, 0.408095, 27.6, 0.588806, 23.2, 0.9037284),
        (42.6, 0.263002, 37.8, 0.453555, 33.1, 0.796697, 26.9, 0.8480748),
        (43.9, 0.331933, 37.9, 0.416033, 33.0, 0.712234, 27.2, 0.8781611),
        (45.1, 0.414180, 41.3, 0.539947, 35.1, 0.716245, 27.5, 0.9828131),
        (47.0, 0.494438, 41.5, 0.549499, 37.1, 0.633244, 27.7, 0.9799704),
    ]
)
SERIES = [(MEASUREMENTS[:, k], MEASUREMENTS[:, k + 1]) for k in range(0, 8, 2)]
PUBLISHED_FIRST_STAGE = np.array(
    [(-0.274, 0.707), (-0.203, 0.886), (-0.260, 1.635), (-0.207, 1.767)]
)
PUBLISHED = {  # θ₁, θ₂, θ₃ and Q
    "two-stage": (-0.236, 1.624, 0.043, 1.053014),
    "direct": (-0.237, 1.826, 0.029, 1.016943),
}


def _power_law(u1: Array, theta: Array) -> Array:
    return np.asarray(theta[1] * u1 ** theta[0])


def _coefficients(u2: Array, theta: Array) -> Array:
    return np.hstack([np.full_like(u2, theta[0]), theta[2] * u2 ** theta[1]])


def _exponent_and_log_factor(rows: Array) -> Array:
    return np.column_stack([rows[:, 0], np.log(rows[:, 1])])


INNER = Element(_power_law, [0, 1], transform=np.log)
OUTER = Element(_coefficients, [0, 0, 1], outputs=2, transform=_exponent_and_log_factor)


def predict(u1: Array, u2: float, theta: Array) -> Array:
    return _power_law(u1, _coefficients(np.array([[u2]]), theta)[0])


def costs(theta: Array) -> tuple[float, float]:
    """The sums of squared errors of y, and of ln y."""
    model = np.array([predict(u1, u2, theta) for (u1, _), u2 in zip(SERIES, SETTINGS, strict=True)])
    y = np.array([y for _, y in SERIES])
    return float(np.sum((y - model) ** 2)), float(np.sum(np.log(y / model) ** 2))


def reproduce() -> Report:
    fits = {
        "two-stage": fit_two_stage(INNER, OUTER, SERIES, SETTINGS),
        "direct": fit_direct(INNER, OUTER, SERIES, SETTINGS),
        "direct, on y": fit_direct(Element(_power_law, INNER.guess), OUTER, SERIES, SETTINGS),
    }
    first = np.asarray(fits["two-stage"].first_stage)
    results = {name: np.append(fit.parameters, costs(fit.parameters)) for name, fit in fits.items()}

    first_rows = [
        [f"{u2:.2f}", f"{m:.6f}", f"{printed[0]:.3f}", f"{k:.6f}", f"{printed[1]:.3f}"]
        for u2, (m, k), printed in zip(SETTINGS, first, PUBLISHED_FIRST_STAGE, strict=True)
    ]
    rows = []
    for name, values in results.items():
        rows.append([name, *(f"{value:.6f}" for value in values)])
        if name in PUBLISHED:
            *theta, q = PUBLISHED[name]
            rows.append(["  published", *(f"{value:.3f}   " for value in theta), f"{q:.6f}", ""])
    body = [
        "First stage: y = k u1^m for each setting of u2, by least squares on ln y.",
        format_table(["u2", "m", "published", "k", "published"], first_rows, left=0),
        "The whole model: y = theta3 u2^theta2 u1^theta1. Q is a sum of squared errors.\n"
        "The last row minimises Q of y, and the others work on ln y.",
        format_table(["method", "theta1", "theta2", "theta3", "Q of y", "Q of ln y"], rows),
    ]
    data = {
        "settings": SETTINGS,
        "first_stage": first,
        "published_first_stage": PUBLISHED_FIRST_STAGE,
        "fits": {n: {"parameters": r[:3], "q": r[3], "q_log": r[4]} for n, r in results.items()},
        "published": {n: {"parameters": p[:3], "q": p[3]} for n, p in PUBLISHED.items()},
    }
    title = "Complex systems: the distillation column"
    claims = _claims(first, results)
    return Report(title, SOURCE, "\n\n".join(body), claims, DEPARTURES, data, partial(_draw, fits))


def _claims(first: Array, results: dict[str, Array]) -> list[Claim]:
    gaps = np.abs([results[name][:4] - printed for name, printed in PUBLISHED.items()])
    parameter_gap = float(max(np.abs(first - PUBLISHED_FIRST_STAGE).max(), gaps[:, :3].max()))
    staged, direct, _ = results.values()
    return [
        Claim(
            "every published parameter is met within 0.001",
            f"largest difference {parameter_gap:.5f}",
            parameter_gap <= 0.001,
            Citation("The lecture", "slides on two-stage identification, both tables of results"),
        ),
        Claim(
            "both published values of Q are met to their six decimals, as Q of y",
            f"largest difference {gaps[:, 3].max():.1e}",
            bool(gaps[:, 3].max() <= 1e-6),
            Citation("The lecture", 'slide "Direct approach", the last table'),
        ),
        Claim(
            "the direct fit is at least as good as the two-stage one, in Q of ln y",
            f"{direct[4]:.6f} against {staged[4]:.6f}",
            bool(direct[4] <= staged[4]),
        ),
    ]


def _draw(fits: dict[str, Fit], figure: Figure) -> None:
    figure.suptitle("A distillation column: the lecture's measurements, and three fits by us")
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    grid = np.linspace(5, 48, 100)
    for axes, (u1, y), u2 in zip(panels.flat, SERIES, SETTINGS, strict=True):
        axes.plot(u1, y, "ko", markersize=5, label="measured")
        for (name, fit), style in zip(fits.items(), ("-", "--", ":"), strict=True):
            axes.plot(grid, predict(grid, u2, fit.parameters), style, label=name)
        axes.set(title=f"setting $u_2$ = {u2:.2f}", xlabel="input $u_1$", ylabel="output y")
        axes.label_outer()
    panels[0, 0].legend()
