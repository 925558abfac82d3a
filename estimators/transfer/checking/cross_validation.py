"""Whether a model that is fitted to one part of a record can simulate the rest.

A criterion takes the errors for noise. Those of a real plant also hold drift and nonlinearity,
which a slow pole, a long delay or a weak input can mimic for the length of one record. So the
search's choice has to stand against more cautious models, on rows that none was fitted to.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimators.arrays import Array
from estimators.transfer.estimating.candidate import CandidateFit
from estimators.transfer.result import TransferFit

# From and to which share of the rows each part that is held back runs.
_HELD_BACK = (0.5, 1.0), (0.0, 0.5), (0.7, 1.0), (0.0, 0.3)
_USELESS = 100.0  # times the variance of the output
_CLEARLY_BETTER = 0.5  # in `_risk`
# Set on measured records, where both foretell a failure on fresh data; see docs/figures.md.
_UNSETTLED = 0.2  # the mean change of the gains, as a share of them
_FAR_WORSE = 10.0  # points of fit
_BY_CHANCE = 5.0  # standard errors; two halves of a record differ by about 2


class Refit(NamedTuple):
    variance: float  # of the errors on the part that was held back
    gains: Array
    complete: bool  # whether every input moved in the rest


def most_reliable(chosen: CandidateFit, others: list[CandidateFit]) -> CandidateFit:
    """The stable one of the `others` with the least risk, if it is clearly better than `chosen`."""
    if not others:
        return chosen
    best, lowest = chosen, _risk(chosen) - _CLEARLY_BETTER
    for other in (each for each in others if each.stable):
        # Rows that were held back hardly halve a model's error, so most candidates need no refits.
        hopeful = math.log(other.variance**2 / 2 + 1e-300) + slowness(other) / 2 < lowest
        if hopeful and (risk := _risk(other)) < lowest:
            best, lowest = other, risk
    return best


def why_uncertain(chosen: CandidateFit, fit: TransferFit, names: Sequence[str]) -> str | None:
    """What its fits to parts of the record reveal. `fit` is the same model, in the data's units."""
    record, tests, reasons = chosen.record, fit.estimation.residuals, []
    # A refit fails if one input never moves in its rows. That counts only if the residuals are
    # coloured too.
    sound = tests is None or tests.white
    if not (refits := [each for each in _refits(chosen) if each.complete or not sound]):
        return None
    gains, spreads = chosen.model.gains, record.inputs.std(axis=1)
    changes = np.array([each.gains - gains for each in refits]) * spreads
    limit = _UNSETTLED * np.linalg.norm(gains * spreads)
    # A single upset, such as a change of load, biases a gain by more than its standard error shows.
    ranges = np.ptp(changes, axis=0)
    errors = fit.gain_errors * abs(gains / fit.gains) * spreads
    upset = ((ranges > limit) & (ranges > _BY_CHANCE * errors)).any()
    if upset or np.linalg.norm(changes, axis=1).mean() > limit:
        index = int(abs(changes).sum(axis=0).argmax())
        ratios = [1, *(each.gains[index] / gains[index] for each in refits)]
        low, high = np.sort(fit.gains[index] * np.array(ratios))[[0, -1]]
        reasons.append(f"the gain from {names[index]} ranges from {low:.3g} to {high:.3g}")
    own, fresh = (
        100 - 100 * math.sqrt(variance / record.y.var())
        for variance in (chosen.variance, np.mean([each.variance for each in refits]))
    )
    if fresh < own - _FAR_WORSE:
        score = f"at only {fresh:z.0f} %" if fresh > 0 else "no better than by their mean"
        reasons.append(f"the other rows are simulated {score}")
    return "in fits to parts of the rows, " + ", and ".join(reasons) if reasons else None


def slowness(candidate: CandidateFit) -> float:
    """It grows with each mode that has no time to die away, and so might be mere drift."""
    rates = abs(np.log(abs(candidate.poles) + 1e-300))
    return float((np.minimum(3 / (rates * candidate.record.longest + 1e-300), 1.5) ** 2).sum())


def _risk(candidate: CandidateFit) -> float:
    """Errors on rows that were held back scatter widely, so those on its own rows count too."""
    held_back = np.mean([each.variance for each in _refits(candidate)] or [candidate.variance])
    return math.log(candidate.variance * held_back + 1e-300) + slowness(candidate) / 2


def _refits(candidate: CandidateFit) -> list[Refit]:
    """Without each part in turn, wherever some input moves in the rest."""
    record, refits = candidate.record, []
    for shares in _HELD_BACK:
        part = slice(*(int(share * len(record)) for share in shares))
        rest = replace(record, rows=np.delete(record.rows, part))
        if not (moving := np.ptp(record.inputs[:, rest.rows], axis=1) > 0).any():
            continue
        refit = candidate.refitted(rest)
        errors = refit.errors_on(replace(record, rows=record.rows[part]))
        variance = float(np.fmin(np.mean(errors**2), _USELESS * record.y.var()))
        gains = np.where(moving, refit.model.gains, candidate.model.gains)
        refits.append(Refit(variance, gains, bool(moving.all())))
    return refits
