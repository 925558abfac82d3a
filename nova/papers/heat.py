"""Kopysov's heat equation, 0.8·w_t − 0.6·w_xx = g, identified on one slice of time.

The equation, its solution, the grid and the filter are from O. Yu. Kopysov, "Identification of
Physical Dynamical Processes Via Linear Structure Models (Part 2)", 2024. The paper prints no
results, so the limits are ours, as are the numbers in the non-linear example.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from estimators.arrays import Array
from estimators.auxiliary import Fit, Term, fit_explicit, fit_implicit
from estimators.auxiliary.implicit import Solver
from nova.papers.drawing import MARKERS
from nova.papers.report import Citation, Claim, Report
from nova.plots import Figure
from nova.text import format_table

X = np.arange(49) / 8
TIME = 3.25
STEP = 0.25  # between slices
NOISE = 0.01
SEEDS = range(30)
FILTER = (-1, -4, 0)
SOLVERS: tuple[Solver, ...] = ("svd", "mixed", "projection")
TRUE = np.array([0.8, -0.6])
NONLINEAR_TRUE = np.array([1 / 2, 4 / 3, 1 / 3, -5 / 3])
STATES = ("w", "w_x", "w_xx")
SOURCE = (
    'O. Yu. Kopysov, "Identification of Physical Dynamical Processes Via Linear Structure Models '
    '(Part 2)", 2024'
)
DEPARTURES = [
    "The paper gives the true coefficients, but prints no estimates. Every limit is ours.",
    "g has -0.8 t, as in the paper's program. Its text has +0.8 t, which does not fit its w.",
    "In its equation 2, c_s multiplies z_s. Here it multiplies z_1, as its own proof has it.",
    "One pass is made, on one slice of time. The paper's program iterates, on three slices.",
    "The filter's steps are solved exactly, where the paper calls ode45.",
    "The paper asks for a look at the singular values. Our verdict of identifiability is a rule "
    "that compares each term with the noise.",
    "Section 3.1 gives the non-linear model w_xx = p1 w + p2 w_t + p3 w_x^2 + p4 g no numbers. "
    "Ours has its terms on the right, as the paper's algorithm needs.",
]


@dataclass(frozen=True)
class Slice:
    w: Array
    w_t: Array
    g: Array
    g_t: Array
    truth: Array  # w, w_x and w_xx


def heat_slice(
    *, time: float = TIME, drift: float = 1.0, seed: int | None = None, exact_rate: bool = False
) -> Slice:
    """The paper's experiment 4, or with no drift its experiment 3. A seed adds noise to w."""
    t = time + STEP * np.array([[-1], [0], [1]])
    phase = t - np.arctan(4 / 3)
    wave = np.sin(X) * np.sin(phase)
    clean = wave - drift * t**2 / 2
    g = np.sin(X) * np.sin(t) - 0.8 * drift * t
    w = _measure(clean, seed)
    rate = np.sin(X) * np.cos(phase[1]) - drift * time if exact_rate else _rate(w)
    truth = np.array([clean[1], np.cos(X) * np.sin(phase[1]), -wave[1]])
    return Slice(w[1], rate, g[1], _rate(g), truth)


def fit_heat(data: Slice, solver: Solver = "projection", *, rescale: bool = False) -> Fit:
    return fit_implicit(
        X,
        [Term(data.w_t), Term(data.w, 2)],
        Term(data.g, exact=True),
        solver=solver,
        guarantors=[Term(data.g_t), Term(data.g, 2)] if solver == "projection" else None,
        filter=FILTER,
        rescale=rescale,
    )


def nonlinear_error(
    *, seed: int | None = None, exact_rate: bool = False, passes: int = 10, accelerate: bool = False
) -> float:
    """The error, in per cent, of p in w_xx = p₁w + p₂w_t + p₃w_x² + p₄g at t = 1."""
    t = 1 + STEP * np.array([[-1], [0], [1]])
    slow, fast = np.sin(X) * np.sin(t), 0.5 * np.cos(2 * X + t)
    w_t = np.sin(X) * np.cos(1) - 0.5 * np.sin(2 * X + 1)
    w_x = np.cos(X) * np.sin(1) - np.sin(2 * X + 1)
    g = 0.8 * w_t + 0.6 * (slow + 4 * fast)[1] + 0.3 * (slow + fast)[1] + 0.2 * w_x**2
    measured = _measure(slow + fast, seed)
    rate = w_t if exact_rate else _rate(measured)
    fit = fit_explicit(
        X,
        measured[1],
        lambda w: [Term(w[0]), Term(rate), Term(w[1] ** 2), Term(g, exact=True)],
        order=2,
        passes=passes,
        accelerate=accelerate,
        filter=(-2, -1),
    )
    error = np.linalg.norm(fit.parameters - NONLINEAR_TRUE) / np.linalg.norm(NONLINEAR_TRUE)
    return 100 * float(error)


def rms_errors(states: Array, data: Slice) -> Array:
    return np.asarray(np.sqrt(np.mean((states - data.truth) ** 2, axis=1)))


def reproduce() -> Report:
    exact, noisy = heat_slice(exact_rate=True), [heat_slice(seed=seed) for seed in SEEDS]
    clean = {s: fit_heat(exact, s) for s in SOLVERS}
    differenced = np.array([fit_heat(heat_slice(), s).parameters for s in SOLVERS])
    fits = {s: [fit_heat(data, s) for data in noisy] for s in SOLVERS}
    estimates = np.array([[fit.parameters for fit in fits[s]] for s in SOLVERS])
    errors = np.array(
        [[rms_errors(f.states, d) for f, d in zip(fits[s], noisy, strict=True)] for s in SOLVERS]
    )
    raw = np.median([rms_errors(_differences(data.w), data) for data in noisy], axis=0)
    smoothed = np.median(errors[-1], axis=0)
    nonlinear = [nonlinear_error(seed=seed) for seed in SEEDS]
    nonlinear_clean = nonlinear_error(exact_rate=True)
    third = [fit_heat(heat_slice(drift=0, seed=seed)).identifiable for seed in (None, *SEEDS)]
    fourth = [fit.identifiable for fit in (clean["projection"], *fits["projection"])]

    rows = [["true", "", "0.80000", "-0.60000"]]
    for k, s in enumerate(SOLVERS):
        spread = zip(estimates[k].mean(axis=0), estimates[k].std(axis=0, ddof=1), strict=True)
        rows += [
            [s, "no noise, exact w_t", *(f"{a:.5f}" for a in clean[s].parameters)],
            ["", "no noise, differenced w_t", *(f"{a:.5f}" for a in differenced[k])],
            ["", f"noise, {len(SEEDS)} runs", *(f"{m:.4f} ± {d:.4f}" for m, d in spread)],
        ]
    state_rows = [
        [n, f"{a:.4f}", f"{b:.4f}"] for n, a, b in zip(STATES, smoothed, raw, strict=True)
    ]
    body = [
        f"a1 w_t + a2 w_xx = g on {len(X)} points at t = {TIME}, with noise of {NOISE} on w.",
        format_table(["solver", "data", "a1", "a2"], rows, left=2),
        format_table(["median RMS error", "auxiliary model", "central differences"], state_rows),
        "The paper's experiment 3 lacks the term -0.8 t of g, which leaves w_t and w_xx in step.",
    ]
    clean_error = max(np.abs(fit.parameters - TRUE).max() for fit in clean.values())
    clean_states = max(rms_errors(fit.states, exact).max() for fit in clean.values())
    worst = np.append(np.abs(estimates - TRUE).max(axis=(0, 1)), errors.max(axis=(0, 1))[1:])
    claims = [
        Claim(
            "exact data give the coefficients within 1e-5 and the states within 1e-4",
            f"{clean_error:.0e} and {clean_states:.0e}",
            bool(clean_error <= 1e-5 and clean_states < 1e-4),
            Citation(
                "Kopysov",
                "section 2",
                "all solutions of the parameter identification problem obtained using the "
                "auxiliary [model] are solutions to the initial problem",
            ),
        ),
        Claim(
            "with noise, every run has a1, a2, w_x and w_xx within 0.007, 0.045, 0.03 and 0.08",
            f"the worst of {len(SEEDS)} seeds: " + ", ".join(f"{value:.3f}" for value in worst),
            bool((worst <= [0.007, 0.045, 0.03, 0.08]).all()),
        ),
        Claim(
            "on one slice, with noise or none, experiment 4 is identifiable and 3 is not",
            f"of {len(third)} runs each, {sum(fourth)} and {sum(third)} are judged identifiable",
            all(fourth) and not any(third),
            Citation(
                "Kopysov",
                "section 2.4",
                "experiment #3 does not guarantee identification ... experiment #4 guarantees "
                "identification",
            ),
        ),
        Claim(
            "the non-linear model is within 0.02 %; with noise, 4 % in the median and 9 % at worst",
            f"{nonlinear_clean:.4f} %, {np.median(nonlinear):.1f} % and {max(nonlinear):.1f} %",
            bool(nonlinear_clean <= 0.02 and np.median(nonlinear) <= 4 and max(nonlinear) <= 9),
        ),
    ]
    data = {
        "true": TRUE,
        "solvers": {
            s: {"exact": clean[s].parameters, "differenced": differenced[k], "noisy": estimates[k]}
            for k, s in enumerate(SOLVERS)
        },
        "state_errors": dict(zip(STATES, smoothed, strict=True)),
        "difference_errors": dict(zip(STATES, raw, strict=True)),
        "identifiable": {"experiment_3": third, "experiment_4": fourth},
        "nonlinear_error_percent": {"exact": nonlinear_clean, "noisy": nonlinear},
    }
    draw = partial(_draw, noisy[0], fits["projection"][0], estimates)
    title = "Kopysov 2024: the heat equation"
    return Report(title, SOURCE, "\n\n".join(body), claims, DEPARTURES, data, draw)


def _measure(clean: Array, seed: int | None) -> Array:
    return clean if seed is None else np.random.default_rng(seed).normal(clean, NOISE)


def _rate(slices: Array) -> Array:
    return np.asarray((slices[2] - slices[0]) / (2 * STEP))


def _differences(w: Array) -> Array:
    """What the samples give without a model. The ends repeat the nearest second difference."""
    step = X[1] - X[0]
    return np.array([w, np.gradient(w, step), np.pad(np.diff(w, 2) / step**2, 1, mode="edge")])


def _draw(data: Slice, fit: Fit, estimates: Array, figure: Figure) -> None:
    figure.suptitle("Kopysov's heat equation: derivatives and coefficients from noisy samples of w")
    *panels, scatter = figure.subplots(2, 2).flat
    for axes, name, raw, true, found in zip(
        panels,
        ("$w$", "$w_x$", "$w_{xx}$"),
        _differences(data.w),
        data.truth,
        fit.states,
        strict=True,
    ):
        axes.plot(X, raw, ".", color="0.5", label="samples, or their differences")
        axes.plot(X, found, linewidth=4, alpha=0.6, label="auxiliary model")
        axes.plot(X, true, "k--", linewidth=1, label="true")
        axes.set(xlabel="x", ylabel=f"{name}, one seed")
    panels[1].legend(loc="upper center")
    for solver, points, marker in zip(SOLVERS, estimates, MARKERS, strict=False):
        scatter.plot(*points.T, linestyle="", label=solver, **marker)
    scatter.plot(*TRUE, "k*", markersize=16, label="true")
    scatter.set(xlabel="$a_1$", ylabel="$a_2$")
    scatter.set_title(f"{len(SEEDS)} seeds: the solvers agree; differencing $w_t$ biases $a_2$")
    scatter.locator_params(axis="x", nbins=5)
    scatter.margins(y=0.3)
    scatter.legend(loc="lower center", ncols=4, columnspacing=0.8, handletextpad=0.2)
