"""Tapp's chapter VII: rows from integrators, against the ill-conditioning of fast sampling."""

from functools import partial
from typing import NamedTuple

import numpy as np

from estimators import RecursiveLeastSquares, integrator_rows
from estimators.discretisation import discretise, free_response
from estimators.tapp.words import Floats
from nova.papers.drawing import MARKERS
from nova.papers.report import Citation, Claim, Report
from nova.papers.thesis.published import SOURCE, tapp
from nova.plots import Figure
from nova.text import format_table

# d/dt of (x1, x2, u): an oscillator of 2 radians a second, with its input held.
RATES = np.array([[0, 1, 0], [-4, -0.8, 4], [0, 0, 0]], np.float64)
AT_REST, DISPLACED = np.array([0.0, 0, 1]), np.array([-1.0, 0, 1])
FIRST_SAMPLE = 1  # the thesis's t0, in seconds
SECONDS = 4
PERIODS = (0.2, 0.1, 0.05, 0.02, 0.01, 0.005)
PLAIN, INTEGRALS, SUMS = "plain", "integrals", "sums"
KINDS = {
    PLAIN: "the samples alone",
    INTEGRALS: "with two integrators (the thesis)",
    SUMS: "with two running sums (ours)",
}
DEVIATION = 0.05
SEEDS = 30
FIRST_ROWS = 10
FIRST_DEVIATION = 1e-4  # so few samples need precise sensors
SAME_EQUATION = 0.01
WHERE = "chapter VII, Rapid Identification"
_LISTED = "\n".join(f"  {kind:<11}{text}" for kind, text in KINDS.items())
METHOD = f"""\
x'' + 0.8 x' + 4 x = 4 u starts from rest at t = 0, with u = 1, and so do the integrators. From
t0 = {FIRST_SAMPLE} s everything is sampled for {SECONDS} s. The rows are
{_LISTED}
Each figure is for the first {FIRST_ROWS} samples, and for all. The condition is that of H without
noise, its columns scaled alike. The error is |A - estimate| / |A - identity|, as fast sampling
makes A nearly the identity: the median of {SEEDS} seeds, in float64. The noise has the deviation
{FIRST_DEVIATION:g} when the first samples must suffice, and {DEVIATION} when all are used."""
DEPARTURES = [
    "The thesis gives no numbers. The plant, the periods, the noise and t0 are ours.",
    "The first rows gain from what the integrators gathered before t0, so with t0 = 0 they gain "
    "nothing. Nor do they from the running sums, which begin at the first sample.",
    "The integral of a held input is a ramp, so its rows obey the difference equation only nearly. "
    "That error grows with the period, and makes the integrators a loss under slow sampling.",
    "Each integrator's output is measured with the same noise as a state.",
    "The running sums (estimators.integrator_rows) are not in the thesis. They need no hardware, "
    "and obey the difference equation exactly, from any state.",
]


class Result(NamedTuple):
    first_condition: float
    condition: float
    first_error: float
    error: float


def reproduce() -> Report:
    records = {period: _record(AT_REST, period) for period in PERIODS}
    results = {kind: [_identify(records[p], p, kind) for p in PERIODS] for kind in KINDS}
    table = format_table(
        ["period", "rows", "condition, first", "all", "error, first", "all"],
        [
            [f"{period:g}", kind, *"{:.1f} {:.1f} {:.4f} {:.3f}".format(*column[index]).split()]
            for index, period in enumerate(PERIODS)
            for kind, column in results.items()
        ],
        left=2,
    )
    return Report(
        title="Tapp, chapter VII: rapid identification with integrators",
        source=SOURCE,
        body=f"{METHOD}\n\n{table}",
        claims=_claims(results),
        departures=DEPARTURES,
        data={
            "periods": PERIODS,
            **{kind: [one._asdict() for one in column] for kind, column in results.items()},
        },
        plot=partial(_draw, results),
    )


def _transition(period: float) -> Floats:
    """The true A."""
    return np.hstack(discretise(RATES[:2, :2], RATES[:2, 2:], period)).T


def _record(start: Floats, period: float) -> Floats:
    """By sample from t0 on: (x1, x2, u), their integrals from 0, and the integrals of those."""
    rates = np.eye(9, k=-3)
    rates[:3, :3] = RATES
    response = free_response(rates, np.pad(start, (0, 6)), period, FIRST_SAMPLE + SECONDS)
    return response[round(FIRST_SAMPLE / period) :].reshape(-1, 3, 3)


def _rows(record: Floats, kind: str) -> tuple[Floats, Floats]:
    """H and Z."""
    if kind == INTEGRALS:
        return record[:-1].reshape(-1, 3), record[1:, :, :2].reshape(-1, 2)
    return integrator_rows(record[:, 0, :2], record[:, 0, 2:], integrators=2 * (kind == SUMS))


def _identify(clean: Floats, period: float, kind: str) -> Result:
    def condition(record: Floats) -> float:
        h, _ = _rows(record, kind)
        return float(np.linalg.cond(h / np.linalg.norm(h, axis=0)))

    def error(record: Floats, deviation: float) -> float:
        misses = []
        for seed in range(SEEDS):
            estimator = RecursiveLeastSquares(3, outputs=2)
            estimator.update(*_rows(np.random.default_rng(seed).normal(record, deviation), kind))
            misses.append(np.linalg.norm(estimator.estimate - true))
        return float(np.median(misses) / np.linalg.norm(true - np.eye(3, 2)))

    true, first = _transition(period), clean[:FIRST_ROWS]
    return Result(
        condition(first), condition(clean), error(first, FIRST_DEVIATION), error(clean, DEVIATION)
    )


def _integral_residual(start: Floats) -> float:
    """The integral X of x has X' = x(0) + (the plant's rates) X, so x(0) is one term too many."""
    integrals = _record(start, PERIODS[-1])[:, 1]
    residual = integrals[1:, :2] - integrals[:-1] @ _transition(PERIODS[-1])
    return float(np.linalg.norm(residual) / np.linalg.norm(np.diff(integrals[:, :2], axis=0)))


def _claims(results: dict[str, list[Result]]) -> list[Claim]:
    slow, fast = results[PLAIN][0], results[PLAIN][-1]
    integrals, sums = results[INTEGRALS][-1], results[SUMS][-1]
    at_rest = _integral_residual(AT_REST)
    return [
        Claim(
            "the first rows' condition rises at least tenfold as the period shrinks",
            f"from {PERIODS[0]:g} s to {PERIODS[-1]:g} s it goes from {slow.first_condition:,.0f} "
            f"to {fast.first_condition:,.0f}, and their error from {slow.first_error:.2g} to "
            f"{fast.first_error:.2g}",
            fast.first_condition >= 10 * slow.first_condition,
            tapp(
                WHERE,
                "rapid sampling can lead to near linear-dependence in the state measurements and "
                "consequent ill-conditioning of the H matrix",
            ),
        ),
        Claim(
            f"at {PERIODS[-1]:g} s, two integrators at least halve the first rows' condition",
            f"it falls from {fast.first_condition:,.0f} to {integrals.first_condition:,.1f}, and "
            f"their error from {fast.first_error:.2g} to {integrals.first_error:.2g}",
            integrals.first_condition <= fast.first_condition / 2,
            Citation(
                "Hanafy and Bohn, as Tapp reports them",
                WHERE,
                "It is claimed that this additional data is effective in overcoming the problem "
                "of ill-conditioning",
            ),
        ),
        Claim(
            f"from rest, the integrals obey the plant's equation within {SAME_EQUATION:.0%} of "
            "their change in one step",
            f"at {PERIODS[-1]:g} s the residual is {at_rest:.2%}. The start from rest is needed, "
            f"though he leaves it unsaid: from x = -1 it is {_integral_residual(DISPLACED):.0%}",
            at_rest <= SAME_EQUATION,
            tapp(WHERE, "the integrals ... will satisfy the same linear differential equation"),
        ),
        Claim(
            f"at {PERIODS[-1]:g} s, the running sums at least halve the whole record's error",
            f"it goes from {fast.error:.2g} to {sums.error:.2g}. The integrators leave it at "
            f"{integrals.error:.2g}, but it is not what they are for: the whole record is well "
            "conditioned, and its error is the bias that noise in h causes",
            sums.error <= fast.error / 2,
        ),
    ]


def _draw(results: dict[str, list[Result]], figure: Figure) -> None:
    figure.suptitle(
        "Tapp's chapter VII: under fast sampling, integrators make a few samples suffice"
    )
    error = f"relative error, median of {SEEDS} seeds"
    panels = {
        "first_condition": (f"First {FIRST_ROWS} samples, no noise", "condition of H"),
        "first_error": (f"First {FIRST_ROWS} samples, noise {FIRST_DEVIATION:g}", error),
        "error": (f"All {SECONDS} s, noise {DEVIATION}:\na bias that only the sums remove", error),
    }
    grid = figure.subplots(1, len(panels))
    for axes, (field, (title, label)) in zip(grid, panels.items(), strict=True):
        for (kind, column), marker in zip(results.items(), MARKERS, strict=False):
            values = [getattr(result, field) for result in column]
            axes.loglog(PERIODS, values, "--" if kind == SUMS else "-", label=KINDS[kind], **marker)
        axes.set(title=title, xlabel="sampling period, s", ylabel=label)
        axes.set_xticks([0.005, 0.02, 0.05, 0.2], ["0.005", "0.02", "0.05", "0.2"])
    grid[0].set_ylim(top=5e6)
    grid[0].legend(loc="upper right", handlelength=1.5)
