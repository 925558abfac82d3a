"""The temperatures and the diffusivity of a rod, by Masłowski's sequential estimator.

The method is from A. Masłowski, "Sekwencyjna metoda estymacji parametrów i zmiennych stanu
niektórych dynamicznych układów wymiany ciepła", 1971. It has no example: this one is ours.
"""

import math
from functools import cache, partial

import numpy as np
from scipy.integrate import solve_ivp

from estimators.arrays import Array
from estimators.joint import JointEstimator, Model, Track
from estimators.joint.estimator import Method
from nova.papers.drawing import BLUE, GREEN, RED, draw_band
from nova.papers.report import Citation, Claim, Report
from nova.plots import Figure
from nova.text import format_table

NODES = 9
SPACING = 0.1
DIFFUSIVITY = 0.1
GUESS, LOW_GUESS = 0.2, 0.05
NOISE = 0.02
SEEDS = 12
MEASURED = [1, 4, 7]
TIMES = np.arange(401) / 20
METHODS: tuple[Method, ...] = ("continuous", "sampled")
_SHOWN = [20, 40, 100, 200, 400]  # the samples at t = 1, 2, 5, 10 and 20
_LAPLACIAN = (np.eye(NODES, k=1) - 2 * np.eye(NODES) + np.eye(NODES, k=-1)) / SPACING**2
SOURCE = 'A. Masłowski, "Sekwencyjna metoda estymacji parametrów i zmiennych stanu ...", 1971'
DEPARTURES = [
    "The paper has no example and no numbers. The rod, its weights and every limit are ours.",
    "Equation 13 subtracts the correction and the term in Q2. We add both: with the signs of the "
    "scan, the estimate runs away from the data and P becomes indefinite.",
    "Q2 is positive definite in the paper. We give its inverse, which is zero for the parameter.",
    "The paper leaves sampled data open (section 5.1, ad-G). The continuous form joins the samples "
    "by straight lines; the sampled form corrects at each of them.",
]


def _curvature(t: float, x: Array) -> Array:
    """One end of the rod is heated in a cycle of 5 s, and the other is held at zero."""
    result = _LAPLACIAN @ x
    result[0] += (1 - math.cos(2 * math.pi * t / 5)) / SPACING**2
    return result


def _dynamics(t: float, x: Array, p: Array) -> Array:
    return p * _curvature(t, x)


def _jacobian(t: float, x: Array, p: Array) -> Array:
    return np.concatenate([p * _LAPLACIAN, _curvature(t, x)[:, np.newaxis]], axis=1)


ROD = Model(_dynamics, np.eye(NODES)[MEASURED], dynamics_jacobian=_jacobian)


@cache
def temperatures() -> Array:
    start = 0.05 * np.sin(np.pi * SPACING * np.arange(1, NODES + 1))
    rates = partial(_dynamics, p=np.array([DIFFUSIVITY]))
    solution = solve_ivp(rates, (0, TIMES[-1]), start, "LSODA", TIMES, rtol=1e-10, atol=1e-12)
    return np.asarray(solution.y.T, dtype=np.float64)


def measurements(seed: int | None) -> Array:
    clean = temperatures()[:, MEASURED]
    return clean if seed is None else np.random.default_rng(seed).normal(clean, NOISE)


def rod_estimator(method: Method, guess: float = GUESS) -> JointEstimator:
    return JointEstimator(
        ROD, np.zeros(NODES), [guess], q1=5e4, q2_inverse=1e-6, q3=400, method=method
    )


@cache
def run_rod(method: Method, seed: int | None, guess: float = GUESS) -> Track:
    return rod_estimator(method, guess).update(TIMES, measurements(seed))


def percent_errors(track: Track) -> Array:
    return 100 * np.abs(track.parameters[:, 0] / DIFFUSIVITY - 1)


def hidden_node_error(track: Track) -> float:
    """The RMS error at the nodes without a sensor, over the second half of the run."""
    errors = np.delete(track.states - temperatures(), MEASURED, axis=1)[len(TIMES) // 2 :]
    return float(np.sqrt(np.mean(errors**2)))


def reproduce() -> Report:
    clean = {m: run_rod(m, None) for m in METHODS}
    noisy = {m: [run_rod(m, seed) for seed in range(SEEDS)] for m in METHODS}
    low = run_rod("continuous", None, LOW_GUESS)
    errors = {m: np.array([percent_errors(track) for track in noisy[m]]) for m in METHODS}
    without_noise = {f"{method}, no noise": track for method, track in clean.items()}
    without_noise[f"continuous, no noise, from {LOW_GUESS}"] = low
    rows = {name: percent_errors(track) for name, track in without_noise.items()}
    for method, by_seed in errors.items():
        rows[f"{method}, noise: median"] = np.median(by_seed, axis=0)
        rows[f"{method}, noise: worst"] = by_seed.max(axis=0)
    table = format_table(
        ["error in p (%)", *(f"t = {TIMES[k]:g}" for k in _SHOWN)],
        [[name, *(f"{e:.3f}" for e in row[_SHOWN])] for name, row in rows.items()],
    )
    body = (
        f"A rod of {NODES} nodes with diffusivity p = {DIFFUSIVITY}, first guessed as {GUESS}. "
        f"Three nodes are sampled\nevery {TIMES[1]} s, with noise of {NOISE}, under {SEEDS} seeds."
        f"\n\n{table}"
    )
    runs = without_noise | {f"{method}, noise": tracks[0] for method, tracks in noisy.items()}
    data = {
        "true": DIFFUSIVITY,
        "times": TIMES[_SHOWN],
        "runs": {  # those with noise are the first seed's
            name: {
                "diffusivity": run.parameters[_SHOWN, 0],
                "standard_error": run.standard_errors[_SHOWN, -1],
                "hidden_node_error": hidden_node_error(run),
                "flags": [str(flag) for flag in run.flags],
            }
            for name, run in runs.items()
        },
        "seeds": SEEDS,
        "errors_percent": {method: by_seed[:, _SHOWN] for method, by_seed in errors.items()},
    }
    claims = _claims(list(clean.values()), [track for m in METHODS for track in noisy[m]], low)
    title = "Masłowski 1971: state and diffusivity of a rod"
    draw = partial(_draw, noisy["sampled"][0], errors["sampled"], clean["continuous"], low)
    return Report(title, SOURCE, body, claims, DEPARTURES, data, draw)


def _claims(clean: list[Track], noisy: list[Track], low: Track) -> list[Claim]:
    final = max(percent_errors(track)[-1] for track in clean)
    early, late = np.array([percent_errors(track)[[100, -1]] for track in noisy]).T
    hidden = max(hidden_node_error(track) for track in noisy)
    spreads = np.array([track.standard_errors[-1, -1] for track in noisy])
    scatter = np.sqrt(np.mean(late**2)) * DIFFUSIVITY / 100
    flags = [flag for track in clean + noisy for flag in track.flags]
    return [
        Claim(
            "equation 13, with two signs changed, finds the parameter as one more state: without "
            "noise, p ends within 0.1 %",
            f"{final:.3f} %",
            bool(final <= 0.1),
            Citation(
                "Masłowski",
                "section 3.0",
                "problem jednoczesnej estymacji parametrów i zmiennych stanu został sprowadzony "
                "do zadania estymacji nowych zmiennych stanu [joint estimation of parameters and "
                "state is reduced to estimating a new state]",
            ),
        ),
        Claim(
            "with noise, every run has p within 3 % at t = 5 and within 1.5 % at t = 20",
            f"at worst {early.max():.2f} % and {late.max():.2f} %; the medians are "
            f"{np.median(early):.2f} % and {np.median(late):.2f} %",
            bool(early.max() <= 3 and late.max() <= 1.5),
        ),
        Claim(
            "every run finds the nodes without a sensor within 0.004",
            f"at worst {hidden:.4f}",
            hidden <= 0.004,
        ),
        Claim(
            "the standard error of p ends at 3.33e-04 ± 5 %, as in a second implementation of "
            "ours, and P stays positive definite",
            f"{spreads.min():.2e} to {spreads.max():.2e}, with {len(flags)} flags; the actual RMS "
            f"error is {scatter:.1e}",
            bool(np.abs(spreads / 3.33e-4 - 1).max() <= 0.05) and not flags,
        ),
        Claim(
            f"convergence is local: from {LOW_GUESS} the continuous form collapses, and says so",
            f"p = {low.parameters[-1, 0]:z.4f}; flags: "
            + (", ".join(f"{flag.kind} since t = {flag.time:g}" for flag in low.flags) or "none"),
            any(flag.kind == "collapsed" for flag in low.flags),
        ),
    ]


def _draw(noisy: Track, errors: Array, high: Track, low: Track, figure: Figure) -> None:
    figure.suptitle(
        "Masłowski's estimator on a rod of ours: three sensors give all nine nodes and p"
    )
    axes = figure.subplot_mosaic([["nodes", "nodes"], ["start", "error"]])
    nodes, start, error = axes["nodes"], axes["start"], axes["error"]
    found, true = (np.delete(x, MEASURED, 1) for x in (noisy.states, temperatures()))
    nodes.plot(TIMES, measurements(0), ".", color="0.5", markersize=3)[0].set_label("sensors")
    nodes.plot(TIMES, found, color=BLUE, linewidth=4, alpha=0.5)[0].set_label("others, estimated")
    nodes.plot(TIMES, true, "k--", linewidth=1)[0].set_label("others, true")
    nodes.set(xlabel="time, s", ylabel="temperature, one seed", ylim=(-0.1, 2.2))
    nodes.legend(ncols=3, loc="upper center", markerscale=3)
    start.plot(TIMES, high.parameters, color=GREEN, label=f"from {GUESS}")
    start.plot(TIMES, low.parameters, color=RED, label=f"from {LOW_GUESS}")
    start.axhline(DIFFUSIVITY, color="k", linestyle="--", linewidth=1, label="true")
    start.set(xlabel="time, s", ylabel="diffusivity p", xlim=(0, 5))
    start.set_title("Continuous form, no noise: a low guess collapses")
    start.legend(ncols=3, loc="upper right")
    draw_band(error, TIMES, errors, label=f"median and quartiles of {len(errors)} seeds")
    spread = 100 * noisy.standard_errors[:, -1] / DIFFUSIVITY
    error.semilogy(TIMES, spread, "k:", label="the estimator's standard error")
    error.set(xlabel="time, s", ylabel="error in p, %", ylim=(0.05, 200))
    error.set_title("Sampled form, with noise")
    error.legend()
