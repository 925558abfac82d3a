"""What a closed loop means for the choice of a structure."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import Array
from estimators.findings import Finding
from estimators.scores import percent_fit
from estimators.transfer.choosing.criterion import schwarz
from estimators.transfer.choosing.neighbours import scores_near
from estimators.transfer.choosing.search import OrderSearch
from estimators.transfer.estimating.estimation import arx_parameters, refined_instruments
from estimators.transfer.estimating.refinement import explained
from estimators.transfer.model import TransferFunction
from estimators.transfer.record import Measurements
from estimators.transfer.residuals import check_residuals, whitened_criterion
from estimators.transfer.result import Candidate, TransferFit
from estimators.transfer.simulation_error import exact_cost
from estimators.transfer.structures import DiscreteStructure

_JUDGE_ORDER = 10
_NOTABLE = 0.02  # as a share of all the terms of a B
_MOST_FITS = 40
_MOST_ROWS = 10_000


def reacts_at_once(record: Measurements) -> bool:
    """Whether a term with no delay would be a controller's inverse, and no part of the plant.

    That is so if the input reacts to the output, and the term opposes the gain. An ARX model of
    high order judges both, as it can stand in for any plant and disturbance.
    """
    inputs, order = len(record.inputs), min(_JUDGE_ORDER, record.longest // 12)
    rows = record.head(_MOST_ROWS).equations(order)
    if len(rows) < 4 * order * (1 + inputs) or not order or not (moving := _keep_up(record)).any():
        return False
    delayed = DiscreteStructure(order, (order,) * inputs, (1,) * inputs, intercept=True)
    _, linear, errors = arx_parameters(delayed, rows)
    gains = linear[1:].reshape(inputs, order).sum(axis=1)
    tests = check_residuals(errors, rows, delayed.nk, gains.tolist())
    if not tests or errors @ errors <= exact_cost(rows):
        return False
    direct = replace(delayed, nb=(order + 1,) * inputs, nk=(0,) * inputs)
    terms = arx_parameters(direct, rows)[1][1:].reshape(inputs, -1)
    # A plant's own term with no delay can reverse the gain of `delayed`, which lacks it. So a term
    # is real if it has the sign of the gain both in `direct` and in a short delayed model.
    short = replace(delayed, order=min(order, 3), nb=(min(order, 3),) * inputs)
    early = arx_parameters(short, rows)[1][1:].reshape(inputs, -1).sum(axis=1)
    real = (terms[:, 0] * terms.sum(axis=1) > 0) & (terms[:, 0] * early > 0)
    return bool((moving & tests.feedback & (terms[:, 0] * gains < 0) & ~real).any())


def _keep_up(record: Measurements) -> NDArray[np.bool_]:
    """Which inputs move at most of the output's moves, as a linear controller's would."""
    moves = np.diff(record.output) != 0
    return np.asarray(2 * (np.diff(record.inputs)[:, moves] != 0).sum(axis=1) > moves.sum())


def absorbed_feedback(
    fit: TransferFit, record: Measurements, names: Sequence[str], controlled: bool
) -> list[Finding]:
    """What the residuals miss of a closed loop, as a term with no delay has absorbed it.

    Such a term is then the whole model, or opposes the gain. `controlled` is `reacts_at_once`.
    """
    if controlled and (len(names) == 1 or any(b[0] for b in fit.b)):
        text = "an input seems to react to the output, as in a closed loop, which biases it"
        if len(names) == 1:
            text += ". So no delay of 0 was tried"
        return [Finding("feedback", text)]
    direct = np.array([b[0] for b in fit.b]) * _keep_up(record)
    if not fit.structure.order and direct.any():
        return [
            Finding(
                "feedback",
                "the output follows the input at once, with no lag, which is how a "
                "proportional controller looks. If the loop was closed, this model is its inverse",
            )
        ]
    opposed = [
        name
        for name, first, b, gain in zip(names, direct, fit.b, fit.gains, strict=True)
        if first * np.sign(gain) < -_NOTABLE * abs(b).sum()
    ]
    if not opposed or fit.estimation.exact:
        return []
    return [
        Finding(
            "feedback",
            f"the model has {' and '.join(opposed)} act at once against the gain, which "
            "is how a controller looks. If the loop was closed, the gain is wrong",
        )
    ]


def instrumented_ranking(
    record: Measurements, outside: Array, intercept: bool | None
) -> list[Candidate]:
    """The candidates for a closed loop with `outside` signals, the best first.

    The part of the inputs that those signals explain acts as if in open loop (Van den Hof and
    Schrama's two-stage method), so a search on that part gives the seeds. That search takes
    whatever the first stage missed for dynamics. So each structure is then estimated by refined
    instruments, and judged by its errors of prediction, which feedback cannot flatter.
    """
    clean = replace(record, inputs=explained(record, outside)[0].inputs)
    search = OrderSearch(clean, intercept, soonest=1)
    found = search.ranked[0].structure
    seeds = [found, *sorted(search.best_of_each_order(), key=lambda each: each.order)[:4]]
    seeds += [replace(found, order=n, nb=(n,) * len(found.nb), integrator=False) for n in (1, 2)]
    record = record.head(_MOST_ROWS)
    rows = record.skipping(min(max(seed.history for seed in seeds) + 4, record.longest * 3 // 4))
    percents: dict[DiscreteStructure, float] = {}

    def allows(structure: DiscreteStructure) -> bool:
        return search.allows(structure) and structure.history <= int(rows.positions.min())

    def criterion(structure: DiscreteStructure) -> float:
        estimate = refined_instruments(structure, record, outside[:, : len(record.output)])
        model = TransferFunction(structure, estimate.parameters, None)
        simulated = model.response(rows)
        percents[structure] = percent_fit(rows.y, simulated)
        # Noise on the output is whitest in the simulation, and a disturbance in the equation.
        errors = [model.equation_errors(rows), *[rows.y - simulated] * model.stable]
        akaike = min(whitened_criterion(each, floor=exact_cost(rows)) for each in errors)
        cost = np.nan_to_num(np.exp(akaike / len(rows)), nan=math.inf)
        return schwarz(structure, float(cost), len(rows))

    scores = scores_near(seeds, criterion, allows, search.moves, descents=1, most_fits=_MOST_FITS)
    return [
        Candidate(each, "iv", percents[each], score - min(scores.values()))
        for each, score in scores.items()
    ] or [Candidate(found, "iv", math.nan, 0.0)]
