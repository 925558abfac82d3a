"""Tapp's chapter VII: rows from integrators, against the ill-conditioning of fast sampling."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from estimators import RecursiveLeastSquares, integrator_rows
from estimators.discretisation import discretise, free_response
from estimators.tapp.words import Floats
from nova.papers.report import Claim, Report
from nova.text import format_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# d/dt of (x1, x2, u): an oscillator of 2 radians a second, with its input held.
RATES = np.array([[0, 1, 0], [-4, -0.8, 4], [0, 0, 0]], np.float64)
AT_REST, DISPLACED = np.array([0.0, 0, 1]), np.array([-1.0, 0, 1])
SECONDS = 4
PERIODS = (0.2, 0.1, 0.05, 0.02, 0.01, 0.005)
PLAIN, INTEGRALS, SUMS = "plain", "integrals", "sums"
DEVIATION = 0.05
SEEDS = 30
FIRST_ROWS = 10
SAME_EQUATION = 0.01
METHOD = f"""\
The thesis gives no numbers; these are ours. x'' + 0.8 x' + 4 x = 4 u starts at x = -1 with u = 1.
x, x' and u are sampled for {SECONDS} s, with noise of deviation {DEVIATION}. The rows are
  {PLAIN:<11}the samples alone
  {INTEGRALS:<11}those, and the outputs of two integrators: running sums, times the period
  {SUMS:<11}the same without that factor, so that the integrators' rows weigh far more
The condition is that of H without noise, its columns scaled alike: for the first {FIRST_ROWS}
samples, and for all. The error is |A - estimate| / |A - identity|, as fast sampling makes A nearly
the identity: the median of {SEEDS} seeds, in float64."""


class Result(NamedTuple):
    first_condition: float
    condition: float
    error: float


def reproduce() -> Report:
    results = {
        kind: [_identify(period, kind) for period in PERIODS] for kind in (PLAIN, INTEGRALS, SUMS)
    }

    def draw(figure: "Figure") -> None:
        conditions, errors = figure.subplots(1, 2)
        for label, column in results.items():
            conditions.loglog(PERIODS, [one.first_condition for one in column], "o-", label=label)
            errors.loglog(PERIODS, [one.error for one in column], "o-", label=label)
        conditions.set(xlabel="period, s", title=f"Condition of H, first {FIRST_ROWS} samples")
        errors.set(xlabel="period, s", title="Relative error under noise")
        errors.legend()

    table = format_table(
        ["period", "rows", "condition, first", "all", "error"],
        [
            [f"{period:g}", kind, *"{:.1f} {:.1f} {:.3f}".format(*column[index]).split()]
            for index, period in enumerate(PERIODS)
            for kind, column in results.items()
        ],
        left=2,
    )
    return Report(
        title="Tapp, chapter VII: rapid identification with integrators",
        body=f"{METHOD}\n\n{table}",
        claims=[*_sampling_claims(results), *_equation_claims()],
        data={
            "periods": PERIODS,
            **{kind: [one._asdict() for one in column] for kind, column in results.items()},
        },
        draw=draw,
    )


def _transition(period: float) -> Floats:
    """The true A."""
    return np.hstack(discretise(RATES[:2, :2], RATES[:2, 2:], period)).T


def _identify(period: float, kind: str) -> Result:
    def rows(samples: Floats) -> tuple[Floats, Floats]:
        states, inputs = samples[:, :2], samples[:, 2:]
        count, gain = 0 if kind == PLAIN else 2, 1.0 if kind == SUMS else period
        return integrator_rows(states, inputs, integrators=count, period=gain)

    def condition(samples: Floats) -> float:
        h, _ = rows(samples)
        return float(np.linalg.cond(h / np.linalg.norm(h, axis=0)))

    clean, true = free_response(RATES, DISPLACED, period, SECONDS), _transition(period)
    misses = []
    for seed in range(SEEDS):
        estimator = RecursiveLeastSquares(3, outputs=2)
        estimator.update(*rows(np.random.default_rng(seed).normal(clean, DEVIATION)))
        misses.append(np.linalg.norm(estimator.estimate - true))
    error = float(np.median(misses) / np.linalg.norm(true - np.eye(3, 2)))
    return Result(condition(clean[:FIRST_ROWS]), condition(clean), error)


def _sampling_claims(results: dict[str, list[Result]]) -> list[Claim]:
    slow, fast = results[PLAIN][0], results[PLAIN][-1]
    integrals, sums = results[INTEGRALS][-1], results[SUMS][-1]
    return [
        Claim(
            "rapid sampling makes H ill-conditioned, and spoils the estimate",
            f"from {PERIODS[0]:g} s to {PERIODS[-1]:g} s the first rows' condition goes from "
            f"{slow.first_condition:.0f} to {fast.first_condition:.0f}, the error from "
            f"{slow.error:.2g} to {fast.error:.2g}",
            fast.first_condition > slow.first_condition and fast.error > slow.error,
        ),
        Claim(
            "rows from two integrators can mend the estimate (the error at least halves)",
            f"at {PERIODS[-1]:g} s it goes from {fast.error:.2g} to {integrals.error:.2g} with "
            f"integrals, and to {sums.error:.2g} with sums",
            min(integrals.error, sums.error) <= fast.error / 2,
        ),
        Claim(
            "they overcome the ill-conditioning itself (the first rows' condition at least halves)",
            f"it goes from {fast.first_condition:.0f} to {integrals.first_condition:.0f} with "
            f"integrals, and to {sums.first_condition:.0f} with sums",
            min(integrals.first_condition, sums.first_condition) <= fast.first_condition / 2,
            required=False,
        ),
    ]


def _equation_claims() -> list[Claim]:
    def claim(start: Floats, words: str, *, required: bool) -> Claim:
        miss = _integral_residual(start, PERIODS[-1])
        return Claim(
            f"true integrals obey the same difference equation {words} "
            f"(within {SAME_EQUATION:.0%} of a step)",
            f"at {PERIODS[-1]:g} s the residual is {miss:.2%} of the change in one step",
            miss <= SAME_EQUATION,
            required,
        )

    return [
        claim(AT_REST, "from rest", required=True),
        claim(DISPLACED, "from any state", required=False),
    ]


def _integral_residual(start: Floats, period: float) -> float:
    """The integral X of x has X' = x(0) + (the plant's rates) X, so x(0) is one term too many."""
    rates = np.block([[RATES, np.zeros((3, 3))], [np.eye(3), np.zeros((3, 3))]])
    integrals = free_response(rates, np.concatenate([start, np.zeros(3)]), period, SECONDS)[:, 3:]
    residual = integrals[1:, :2] - integrals[:-1] @ _transition(period)
    return float(np.linalg.norm(residual) / np.linalg.norm(np.diff(integrals[:, :2], axis=0)))
