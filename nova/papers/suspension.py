"""Kozłowski and Kowalczuk (2023): a suspension with a progressive spring, by four methods."""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy.integrate import odeint
from scipy.signal import lfilter

from estimators import ContinuousModel, DynamicEstimator, least_absolute, reweighted_absolute
from estimators.arrays import Array
from estimators.robust import METHODS
from nova.papers.drawing import BLUE, GREEN, ORANGE, RED, draw_band
from nova.papers.report import OURS, Citation, Claim, Report
from nova.plots import Figure
from nova.text import format_table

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
SOURCE = "J. Kozłowski and Z. Kowalczuk, Archives of Control Sciences 33(2), 2023, pages 391-411"

Table = dict[str, dict[str, Array]]


@dataclass(frozen=True)
class Trial:
    title: str
    noise: float  # as a share of the output's standard deviation
    pole: float
    forgetting: float
    dropout: bool = False
    drifting: bool = False
    compared: tuple[str, ...] = ()  # the two methods that the paper runs


CLEAN = Trial("no noise", 0, 0, 1)
EXPERIMENTS = (
    Trial("10 % coloured noise", 0.1, NOISE_POLE, 1, compared=("ls", "iv")),
    Trial(
        "1 % white noise, dropout, a1 drifts",
        0.01,
        0,
        0.99,
        dropout=True,
        drifting=True,
        compared=("ls", "la"),
    ),
    Trial(
        "10 % coloured noise, dropout",
        0.1,
        NOISE_POLE,
        0.999,
        dropout=True,
        compared=("iv", "iv-la"),
    ),
)
BATCH = Trial("1 % white noise, dropout", 0.01, 0, 1, dropout=True)


@dataclass(frozen=True)
class Tolerances:
    """What one line of the table must show, in per cent."""

    statement: str
    at_most: dict[str, float]
    at_least: dict[str, float]  # these prove that the data do hold the bias or the fault
    citation: Citation = OURS

    def claim(self, values: dict[str, float]) -> Claim:
        low = [(name, ">=", limit, values[name] >= limit) for name, limit in self.at_least.items()]
        high = [(name, "<=", limit, values[name] <= limit) for name, limit in self.at_most.items()]
        measured = ", ".join(
            f"{name.upper()} {values[name]:.3g} % (limit {sign} {limit:g})"
            for name, sign, limit, _ in low + high
        )
        finite = bool(np.isfinite(list(values.values())).all())
        holds = finite and all(check[3] for check in low + high)
        return Claim(self.statement, measured, holds, self.citation)


def _cite(figures: str, quote: str) -> Citation:
    return Citation("Kozłowski and Kowalczuk", f"section 4, on figures {figures}", quote)


LIMITS = {
    "no noise: final": Tolerances(
        "without noise, the integral filter gives the continuous parameters",
        dict.fromkeys(METHODS, 0.1),
        {},
    ),
    "1: final": Tolerances(
        "in trial 1, LS and LA end far off, and the methods with instruments do not",
        {"iv": 6, "iv-la": 8},
        {"ls": 10, "la": 7},
        _cite(
            "3 and 4",
            "the IV scheme ... radically improves the consistency of estimation. The LS method, "
            "in turn, shows an evident asymptotic bias",
        ),
    ),
    "2: mean, 40-95 s": Tolerances(
        "with forgetting, every method follows a drifting damper", dict.fromkeys(METHODS, 1), {}
    ),
    "2: peak, 95-110 s": Tolerances(
        "in trial 2, the dropout throws LS far more than LA",
        {"la": 20, "iv-la": 6},
        {"ls": 50},
        _cite(
            "5 and 6",
            "the weighted LA procedure allows for reliable tracking of variable parameters "
            "regardless of occasional faults ... the LS algorithm ... simply fails in this case",
        ),
    ),
    "2: mean, 120-200 s": Tolerances(
        "every method recovers from the dropout", dict.fromkeys(METHODS, 1), {}
    ),
    "3: jump, 95-110 s": Tolerances(
        "in trial 3, the dropout throws IV, but not IV-LA",
        {"la": 8, "iv-la": 4},
        {"ls": 30, "iv": 20},
        _cite("7 and 8", "the classical [IV] ... inherits its drawback [of sensitivity to faults]"),
    ),
    "3: mean, 150-200 s": Tolerances(
        "in trial 3, IV-LA ends with far less error than LA",
        {"iv": 8, "iv-la": 6},
        {"ls": 12, "la": 9},
        _cite(
            "7 and 8",
            "the tested IV-LA ... significantly suppresses the asymptotic bias of estimates, "
            "regardless of sporadic outliers",
        ),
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


def _noise(experiment: Trial, seed: int, signal: Array) -> Array:
    white = np.random.default_rng(seed).standard_normal(len(signal))
    noise = lfilter([1.0], [1.0, -experiment.pole], white)
    return np.asarray(noise * (experiment.noise * signal.std() / noise.std()))


def measure(experiment: Trial, seed: int) -> Array:
    clean = displacement(drifting=experiment.drifting)
    y = clean + _noise(experiment, seed, clean)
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


def figures(clean: Array, first: Array, second: Array, third: Array) -> dict[str, Array]:
    """One method's column of the table, from its paths: each line's figure by seed."""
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
    return dict(zip(LIMITS, by_seed, strict=True))


def study(seeds: range, floor: float | None) -> tuple[Table, list[dict[str, Array]]]:
    """The table, by line, method and seed, and the three experiments' paths."""
    clean = paths(CLEAN, range(1), floor)
    runs = [paths(experiment, seeds, floor) for experiment in EXPERIMENTS]
    columns = {m: figures(clean[m], *(run[m] for run in runs)) for m in METHODS}
    return {line: {m: columns[m][line] for m in METHODS} for line in LIMITS}, runs


def medians(table: Table) -> dict[str, dict[str, float]]:
    return {line: {m: float(np.median(row[m])) for m in METHODS} for line, row in table.items()}


def _departures() -> list[str]:
    h, z = MODEL.rows(displacement(), FORCE)
    noisy = [z + _noise(EXPERIMENTS[0], seed, z) for seed in range(SEEDS)]
    error = np.median(percent(np.linalg.lstsq(h, np.transpose(noisy))[0].T - THETA))
    return [
        "The noise is on the measured output y, where the paper has it on the residual e(k) of "
        "equation 38. Added to that equation's left side alone, trial 1's noise leaves LS only "
        f"{error:.2f} % off, with no bias for IV to remove.",
        f"The paper does not give the noise's colour, which decides the size of the bias. Ours is "
        f"white noise through a pole at {NOISE_POLE}.",
        "The paper prints plots, which our copy lacks, and no results in numbers. Every limit is "
        "ours.",
        "The paper compares two methods in each trial. We run all four, and add the runs without "
        "noise and on the whole record at once.",
        "The plant starts from rest, and a1 drifts along a straight line. The paper says neither.",
        f"LA divides by an error that can be zero, so we give it a floor of {FLOOR}.",
        "IV starts from LS, as the paper advises for LA, and simulates only a stable estimate. "
        "docs/estimators.md lists the estimators' other departures.",
    ]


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
    by_seed, runs = study(range(SEEDS), FLOOR)
    table = medians(by_seed)
    damping = {m: float(np.median(runs[1][m][:, _during(160, 200), 0].mean(1))) for m in METHODS}
    batch = _batch_errors()
    claims = [limits.claim(table[line]) for line, limits in LIMITS.items()]
    claims += [
        Claim(
            "after the drift, a1 settles at 2.80, within 0.03",
            ", ".join(f"{method.upper()} {value:.3f}" for method, value in damping.items()),
            all(abs(value - 2.8) <= 0.03 for value in damping.values()),
        ),
        Tolerances(
            "on the whole record at once, too, LA ignores the dropout",
            {"reweighted la": 0.6, "exact la": 0.6},
            {"ls": 10},
        ).claim(batch),
    ]
    data = {
        "parameters": dict(zip(MODEL.names, THETA.tolist(), strict=True)),
        "seeds": SEEDS,
        "errors_percent": table,
        "errors_percent_by_seed": by_seed,
        "final_a1": damping,
        "batch_errors_percent": batch,
    }
    return Report(
        "Kozłowski and Kowalczuk (2023): a suspension with a progressive spring",
        SOURCE,
        _describe(by_seed),
        claims,
        _departures(),
        data,
        partial(_draw, runs),
    )


def _describe(table: Table) -> str:
    rows = [
        [line, *(f"{np.median(row[m]):,.2f} ({row[m].max():,.2f})" for m in METHODS)]
        for line, row in table.items()
    ]
    return "\n".join(
        [
            "y'' + a1 y' + c3 y^3 = b0 u, with a1 = 3.5, c3 = 5 and b0 = 4: 200 s at 50 samples a",
            "second, through an integral filter of 1 s. The dropout is y = 0 from 95 s to 96 s.",
            "LS is least squares, IV instrumental variables, and LA least absolute values.",
            "",
            *(
                f"Trial {number}: {experiment.title}; forgetting {experiment.forgetting:g}"
                for number, experiment in enumerate(EXPERIMENTS, 1)
            ),
            "",
            f"Error of the parameters, in per cent: the median of {SEEDS} seeds, and (the worst).",
            "The limits below are on the medians.",
            format_table(["", *map(str.upper, METHODS)], rows),
        ]
    )


def _draw(runs: list[dict[str, Array]], figure: Figure) -> None:
    figure.suptitle(
        "A suspension: instruments (IV) cut the bias, absolute values (LA) resist faults"
    )
    grid = figure.subplots(2, len(EXPERIMENTS), sharex=True, sharey="row")
    colours = {"ls": RED, "iv": BLUE, "la": GREEN, "iv-la": ORANGE}
    shown = slice(None, None, 10)
    time = ROW_TIME[shown]
    for (upper, lower), experiment, run in zip(grid.T, EXPERIMENTS, runs, strict=True):
        truth = true_parameters(time, drifting=experiment.drifting)
        for method in experiment.compared:
            estimates, colour = run[method][:, shown], colours[method]
            upper.plot(
                time, np.median(estimates[..., 0], axis=0), color=colour, label=method.upper()
            )
            draw_band(lower, time, percent(estimates - truth, truth), color=colour, linewidth=1.5)
        upper.plot(time, truth[:, 0], "k--", linewidth=1.2, label="true")
        if experiment.dropout:
            for axes in upper, lower:
                axes.axvline(TIME[DROPOUT.start], color="0.4", linestyle=":", zorder=1)
            upper.text(TIME[DROPOUT.start] - 3, 0.15, "dropout", ha="right", color="0.3")
        upper.set(title=experiment.title, ylim=(0, 6))
        upper.legend(loc="lower right")
        lower.set(xlabel="time, s", ylim=(0.1, 200))
    grid[0, 0].set_ylabel(f"damping $a_1$:\nmedian of {SEEDS} seeds")
    grid[1, 0].set_ylabel("error of all parameters, %:\nmedian and quartiles")
