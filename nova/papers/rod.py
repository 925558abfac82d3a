"""The temperatures and the diffusivity of a rod, by Masłowski's sequential estimator.

The method is from A. Masłowski, "Sekwencyjna metoda estymacji parametrów i zmiennych stanu
niektórych dynamicznych układów wymiany ciepła", 1971. It has no example: this one is ours.
"""

import math
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.integrate import solve_ivp

from estimators.arrays import Array
from estimators.joint import JointEstimator, Model, Track
from estimators.joint.estimator import Method
from nova.papers.report import Claim, Report
from nova.text import format_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NODES = 9
SPACING = 0.1
DIFFUSIVITY = 0.1
GUESS, LOW_GUESS = 0.2, 0.05
NOISE = 0.02
MEASURED = [1, 4, 7]
TIMES = np.arange(401) / 20
METHODS: tuple[Method, ...] = ("continuous", "sampled")
_SHOWN = [20, 40, 100, 200, 400]  # the samples at t = 1, 2, 5, 10 and 20
_LAPLACIAN = (np.eye(NODES, k=1) - 2 * np.eye(NODES) + np.eye(NODES, k=-1)) / SPACING**2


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
    noisy = {m: run_rod(m, 0) for m in METHODS}
    low = run_rod("continuous", None, LOW_GUESS)
    runs = {
        **{f"{method}, no noise": track for method, track in clean.items()},
        **{f"{method}, noise": track for method, track in noisy.items()},
        f"continuous, no noise, from {LOW_GUESS}": low,
    }
    table = format_table(
        ["error in p (%)", *(f"t = {TIMES[k]:g}" for k in _SHOWN)],
        [[name, *(f"{e:.3f}" for e in percent_errors(run)[_SHOWN])] for name, run in runs.items()],
    )
    body = (
        f"A rod of {NODES} nodes with diffusivity p = {DIFFUSIVITY}, first guessed as {GUESS}. "
        f"Three nodes are sampled\nevery {TIMES[1]} s, with noise of {NOISE}. "
        f"The paper has no example, so the rod and the limits are ours.\n\n{table}"
    )
    data = {
        "true": DIFFUSIVITY,
        "times": TIMES[_SHOWN],
        "runs": {
            name: {
                "diffusivity": run.parameters[_SHOWN, 0],
                "standard_error": run.standard_errors[_SHOWN, -1],
                "hidden_node_error": hidden_node_error(run),
                "flags": [str(flag) for flag in run.flags],
            }
            for name, run in runs.items()
        },
    }
    claims = _claims(list(clean.values()), list(noisy.values()), low)
    draw = partial(_draw, noisy, low)
    return Report("Masłowski 1971: state and diffusivity of a rod", body, claims, data, draw)


def _claims(clean: list[Track], noisy: list[Track], low: Track) -> list[Claim]:
    final = max(percent_errors(track)[-1] for track in clean)
    early, late = np.max([percent_errors(track)[[100, -1]] for track in noisy], axis=0)
    hidden = max(hidden_node_error(track) for track in noisy)
    spreads = [track.standard_errors[-1, -1] for track in noisy]
    flags = [flag for track in clean + noisy for flag in track.flags]
    return [
        Claim("Without noise, p ends within 0.1 %.", f"{final:.3f} %", bool(final <= 0.1)),
        Claim(
            "With noise, p is within 3 % at t = 5 and within 1.5 % at t = 20.",
            f"{early:.2f} % and {late:.2f} %",
            bool(early <= 3 and late <= 1.5),
        ),
        Claim(
            "The nodes without a sensor are found within 0.004.", f"{hidden:.4f}", hidden <= 0.004
        ),
        Claim(
            "The standard error of p ends at 3.33e-04 ± 5 %, and P stays positive definite.",
            " and ".join(f"{spread:.2e}" for spread in spreads) + f", {len(flags)} flags",
            all(abs(spread / 3.33e-4 - 1) <= 0.05 for spread in spreads) and not flags,
        ),
        Claim(
            f"Convergence is local: from {LOW_GUESS} the continuous form collapses, and says so.",
            f"p = {low.parameters[-1, 0]:z.4f}; flags: "
            + (", ".join(f"{flag.kind} since t = {flag.time:g}" for flag in low.flags) or "none"),
            any(flag.kind == "collapsed" for flag in low.flags),
        ),
    ]


def _draw(noisy: dict[Method, Track], low: Track, figure: "Figure") -> None:
    figure.suptitle("A rod's temperatures and diffusivity, from three noisy sensors")
    axes = figure.subplot_mosaic([["nodes", "nodes"], ["start", "error"]])
    nodes, start, error = axes["nodes"], axes["start"], axes["error"]
    found, true = (np.delete(x, MEASURED, 1) for x in (noisy["sampled"].states, temperatures()))
    nodes.plot(TIMES, measurements(0), ".", color="0.6", markersize=2)[0].set_label("sensors")
    nodes.plot(TIMES, found, "C1", linewidth=2)[0].set_label("other nodes, estimated")
    nodes.plot(TIMES, true, "k--", linewidth=0.8)[0].set_label("other nodes, true")
    nodes.set(xlabel="t", ylabel="temperature", ylim=(-0.2, 2.1))
    nodes.legend(ncols=3, loc="upper center", markerscale=3)
    for method, track in noisy.items():
        start.plot(TIMES, track.parameters, label=method)
        error.semilogy(TIMES, percent_errors(track), label=method)
    start.plot(TIMES, low.parameters, "C3", label=f"continuous, from {LOW_GUESS}")
    start.axhline(DIFFUSIVITY, color="k", linestyle="--", linewidth=0.8, label="true")
    start.set(xlabel="t", ylabel="diffusivity p", xlim=(0, 5))
    start.legend(fontsize="small")
    spread = 100 * noisy["sampled"].standard_errors[:, -1] / DIFFUSIVITY
    error.semilogy(TIMES, spread, "k:", label="standard error")
    error.set(xlabel="t", ylabel="error in p (%)", ylim=(0.01, 200))
    error.legend(fontsize="small")
