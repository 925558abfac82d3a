"""Kozłowski and Kowalczuk (2023): a suspension with a progressive spring, by four methods."""

from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.integrate import odeint
from scipy.signal import lfilter

from estimators import ContinuousModel, DynamicEstimator, least_absolute, reweighted_absolute
from estimators.arrays import Array
from estimators.robust import METHODS
from nova.papers.report import Claim, Report

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PERIOD = 0.02
MODEL = ContinuousModel(2, PERIOD, 50, powers=(3,))
TIME: Array = PERIOD * np.arange(10_000, dtype=np.float64)
ROW_TIME = TIME[MODEL.history :]
THETA = np.array([3.5, 5.0, 4.0])
FREQUENCIES = np.array([0.7, 1.1, 1.4, 1.7, 2.1])
FORCE = np.sin(np.outer(TIME, FREQUENCIES)).sum(axis=1)
DROPOUT = slice(4750, 4801)
PRIOR_COVARIANCE = 1e5
# The paper leaves these to the reader.
NOISE_POLE = 0.8
FLOOR = 0.01
SEEDS = 10


@dataclass(frozen=True)
class Trial:
    title: str
    noise: float  # as a share of the output's standard deviation
    pole: float
    forgetting: float
    dropout: bool = False
    drifting: bool = False


CLEAN = Trial("no noise", 0, 0, 1)
EXPERIMENTS = (
    Trial("10 % coloured noise", 0.1, NOISE_POLE, 1),
    Trial("1 % white noise, dropout, a1 drifts", 0.01, 0, 0.99, dropout=True, drifting=True),
    Trial("10 % coloured noise, dropout", 0.1, NOISE_POLE, 0.999, dropout=True),
)
BATCH = Trial("1 % white noise, dropout", 0.01, 0, 1, dropout=True)


@dataclass(frozen=True)
class Tolerances:
    """What one line of the table must show, in per cent."""

    statement: str
    at_most: dict[str, float]
    at_least: dict[str, float]  # these prove that the data do hold the bias or the fault

    def claim(self, values: dict[str, float]) -> Claim:
        low = [(name, ">=", limit, values[name] >= limit) for name, limit in self.at_least.items()]
        high = [(name, "<=", limit, values[name] <= limit) for name, limit in self.at_most.items()]
        measured = ", ".join(
            f"{name.upper()} {values[name]:.3g} % (limit {sign} {limit:g})"
            for name, sign, limit, _ in low + high
        )
        finite = bool(np.isfinite(list(values.values())).all())
        return Claim(self.statement, measured, finite and all(check[3] for check in low + high))


LIMITS = {
    "no noise: final": Tolerances(
        "Without noise, the integral filter gives the continuous parameters.",
        dict.fromkeys(METHODS, 0.1),
        {},
    ),
    "1: final": Tolerances(
        "Coloured noise biases LS and LA; instruments remove the bias (figures 3 and 4).",
        {"iv": 6, "iv-la": 8},
        {"ls": 10, "la": 7},
    ),
    "2: mean, 40-95 s": Tolerances(
        "With forgetting, every method follows a drifting damper.", dict.fromkeys(METHODS, 1), {}
    ),
    "2: peak, 95-110 s": Tolerances(
        "A dropout of one second ruins LS, but not LA (figures 5 and 6).",
        {"la": 20, "iv-la": 6},
        {"ls": 50},
    ),
    "2: mean, 120-200 s": Tolerances(
        "Every method recovers from the dropout.", dict.fromkeys(METHODS, 1), {}
    ),
    "3: jump, 95-110 s": Tolerances(
        "Under coloured noise the dropout throws IV, but not IV-LA (figures 7 and 8).",
        {"la": 8, "iv-la": 4},
        {"ls": 30, "iv": 20},
    ),
    "3: mean, 150-200 s": Tolerances(
        "IV-LA is also free of the bias that LA keeps.",
        {"iv": 8, "iv-la": 6},
        {"ls": 12, "la": 9},
    ),
}


def true_parameters(time: Array, *, drifting: bool) -> Array:
    theta = np.tile(THETA, (len(time), 1))
    theta[:, 0] = _damping(time, drifting)
    return theta


def _damping(time: Array | float, drifting: bool) -> Array | float:
    return np.interp(time, [50, 150], [3.5, 2.8]) if drifting else float(THETA[0])


@cache
def displacement(*, drifting: bool = False, start: float = 0.0) -> Array:
    """The plant's true output, under the continuous force."""

    def slope(state: Array, time: float) -> Array:
        y, speed = state
        force = np.sin(FREQUENCIES * time).sum()
        damping = _damping(time, drifting)
        return np.array([speed, THETA[2] * force - damping * speed - THETA[1] * y**3])

    y: Array = odeint(slope, [start, 0.0], TIME, rtol=1e-10, atol=1e-10)[:, 0]
    y.flags.writeable = False
    return y


def measure(experiment: Trial, seed: int) -> Array:
    clean = displacement(drifting=experiment.drifting)
    white = np.random.default_rng(seed).standard_normal(len(TIME))
    noise = lfilter([1.0], [1.0, -experiment.pole], white)
    y: Array = clean + noise * (experiment.noise * clean.std() / noise.std())
    if experiment.dropout:
        y[DROPOUT] = 0
    return y


def paths(experiment: Trial, seeds: range, floor: float | None) -> dict[str, Array]:
    """For each method, the estimates by seed, row and parameter."""
    records = [measure(experiment, seed) for seed in seeds]

    def run(method: str, y: Array) -> Array | None:
        estimator = DynamicEstimator(
            MODEL,
            method=method,
            forgetting=experiment.forgetting,
            floor=floor if method.endswith("la") else None,
            prior_covariance=PRIOR_COVARIANCE,
        )
        return estimator.update(y, FORCE, path=True).path

    return {method: np.array([run(method, y) for y in records]) for method in METHODS}


def percent(difference: Array, theta: Array = THETA) -> Array:
    return np.asarray(100 * np.linalg.norm(difference, axis=-1) / np.linalg.norm(theta, axis=-1))


def _during(start: float, end: float) -> slice:
    return slice(round(start / PERIOD) - MODEL.history, round(end / PERIOD) - MODEL.history)


def figures(clean: Array, first: Array, second: Array, third: Array) -> dict[str, float]:
    """One method's column of the table, from its paths: medians over the seeds."""
    drifting = true_parameters(ROW_TIME, drifting=True)
    tracking = percent(second - drifting, drifting)
    fault = _during(95, 110)
    by_seed = [
        percent(clean[:, -1] - THETA),
        percent(first[:, -1] - THETA),
        tracking[:, _during(40, 95)].mean(axis=1),
        tracking[:, fault].max(axis=1),
        tracking[:, _during(120, 200)].mean(axis=1),
        percent(third[:, fault] - third[:, [fault.start - 1]]).max(axis=1),
        percent(third[:, _during(150, 200)] - THETA).mean(axis=1),
    ]
    return {name: float(np.median(values)) for name, values in zip(LIMITS, by_seed, strict=True)}


def study(
    seeds: range, floor: float | None
) -> tuple[dict[str, dict[str, float]], list[dict[str, Array]]]:
    """The table, by line and method, and the three experiments' paths."""
    clean = paths(CLEAN, range(1), floor)
    runs = [paths(experiment, seeds, floor) for experiment in EXPERIMENTS]
    columns = {m: figures(clean[m], *(run[m] for run in runs)) for m in METHODS}
    return {line: {m: columns[m][line] for m in METHODS} for line in LIMITS}, runs


def _batch_errors() -> dict[str, float]:
    errors = []
    for seed in range(SEEDS):
        h, z = MODEL.rows(measure(BATCH, seed), FORCE)
        estimates = [
            np.linalg.lstsq(h, z)[0],
            reweighted_absolute(h, z, floor=1e-6).estimate,
            least_absolute(h, z).estimate,
        ]
        errors.append(percent(np.array(estimates) - THETA))
    medians = np.median(errors, axis=0).tolist()
    return dict(zip(["ls", "reweighted la", "exact la"], medians, strict=True))


def reproduce() -> Report:
    table, runs = study(range(SEEDS), FLOOR)
    damping = {m: float(np.median(runs[1][m][:, _during(160, 200), 0].mean(1))) for m in METHODS}
    batch = _batch_errors()
    claims = [limits.claim(table[line]) for line, limits in LIMITS.items()]
    claims += [
        Claim(
            "After the drift, a1 settles at 2.80, within 0.03.",
            ", ".join(f"{method.upper()} {value:.3f}" for method, value in damping.items()),
            all(abs(value - 2.8) <= 0.03 for value in damping.values()),
        ),
        Tolerances(
            "On the whole record too, LA ignores the dropout.",
            {"reweighted la": 0.6, "exact la": 0.6},
            {"ls": 10},
        ).claim(batch),
    ]
    data = {
        "parameters": dict(zip(MODEL.names, THETA.tolist(), strict=True)),
        "seeds": SEEDS,
        "errors_percent": table,
        "final_a1": damping,
        "batch_errors_percent": batch,
    }
    return Report(
        "Kozłowski and Kowalczuk (2023): a suspension with a progressive spring",
        _describe(table),
        claims,
        data,
        partial(_draw, [{method: run[method][0] for method in METHODS} for run in runs]),
    )


def _describe(table: dict[str, dict[str, float]]) -> str:
    return "\n".join(
        [
            "y'' + a1 y' + c3 y^3 = b0 u, with a1 = 3.5, c3 = 5 and b0 = 4: 200 s at 50 samples a",
            "second, through an integral filter of 1 s. The dropout is y = 0 from 95 s to 96 s.",
            "The paper prints plots and no numbers, so its statements are held to our limits.",
            "",
            *(
                f"Trial {number}: {experiment.title}; forgetting {experiment.forgetting:g}"
                for number, experiment in enumerate(EXPERIMENTS, 1)
            ),
            "",
            f"Error of the parameters, in per cent; median of {SEEDS} noise seeds",
            " " * 20 + "".join(f"{method.upper():>10}" for method in METHODS),
            *(
                f"{line:<20}" + "".join(f"{value:10.2f}" for value in values.values())
                for line, values in table.items()
            ),
        ]
    )


def _draw(runs: list[dict[str, Array]], figure: "Figure") -> None:
    figure.set_size_inches(12, 8)
    grid = figure.subplots(len(THETA), len(EXPERIMENTS), sharex=True, sharey="row")
    for column, (experiment, run) in enumerate(zip(EXPERIMENTS, runs, strict=True)):
        truth = true_parameters(ROW_TIME, drifting=experiment.drifting)
        for row, name in enumerate(MODEL.names):
            axes = grid[row, column]
            for method, path in run.items():
                axes.plot(ROW_TIME, path[:, row], linewidth=1, label=method.upper())
            axes.plot(ROW_TIME, truth[:, row], "k--", linewidth=1, label="true")
            if experiment.dropout:
                axes.axvline(TIME[DROPOUT.start], color="grey", linestyle=":")
            axes.set_ylim(0.3 * THETA[row], 1.4 * THETA[row])
            grid[row, 0].set_ylabel(name)
        grid[0, column].set_title(f"{column + 1}: {experiment.title}", fontsize="medium")
        grid[-1, column].set_xlabel("time, s")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
