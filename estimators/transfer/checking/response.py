"""What a linear model's simulation of a record says against it, whatever method made it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from estimators.arrays import Array
from estimators.findings import Finding, Severity
from estimators.linear import LinearModel
from estimators.recurrence import all_pole, orthonormalise, project_out
from estimators.scores import Score, rms, score_of
from estimators.simulation import fitted_response, one_step
from estimators.transfer.checking.review import SPIKE, failed_validation, first_lags, poor_fit
from estimators.transfer.estimating.estimation import CONVINCING, lowers_the_error
from estimators.transfer.record import Measurements
from estimators.transfer.residuals import check_residuals, whitened_criterion
from estimators.transfer.row_space import solve
from estimators.transfer.simulation_error import EXACT

# Of a model's response. With that much missing its gain may be a fifth out. docs/figures.md has
# what the rule gains.
MISSED_SHARE = 0.2
MOST_INPUTS = 16  # each brings a bank of lags, and the work grows as their square
_LAG_RATIO = 2.5  # from one lag of the bank to the next
NO_EFFECT = Finding(
    "no-effect",
    "in this model the inputs add nothing to what the initial states explain alone",
    "it may lack a delay or a constant, or they may have no effect",
    severity=Severity.FAULT,
)


class Response:
    """A model beside outputs `y`, a row for each sample of `record`, which has their inputs."""

    def __init__(self, model: LinearModel, record: Measurements, y: Array) -> None:
        self.model, self.record, self.y = model, record, y
        with np.errstate(all="ignore"):
            self.simulated = fitted_response(model, record, y)
        # For each output, the rows that do not depend on inputs from before the record.
        self.known = [record.skipping(each.structure.unknown_rows) for each in model.equations]

    @cached_property
    def scores(self) -> list[Score | None]:
        """For each output. None if it runs away, or if no rows are left.

        A model without inputs has nothing to simulate, so it is scored one step ahead.
        """
        model, predicted, known = self.model, self.simulated, self.known
        with np.errstate(all="ignore"):
            if not model.inputs:
                known = [self.record.equations(model.history)] * len(known)
                predicted = one_step(model, self.y)
            return [score_of(self.y[k.rows, i], predicted[k.rows, i]) for i, k in enumerate(known)]

    def findings(self, method: str = "ls", *, instrumented: bool = False) -> list[Finding]:
        """In a closed loop, as with outside instruments, even a true model's errors follow u."""
        with np.errstate(all="ignore"):
            if method in ("la", "iv-la") and all(self.scores):
                return self._without_outliers().findings(instrumented=instrumented)
            if not self.model.inputs:
                return [*self._unpredicted()]
            is_testable = not instrumented and len(self.model.inputs) <= MOST_INPUTS
            missed = self._missed_response() if is_testable else ()
            return [*self._runaway()] or [*self._no_effect(), *self._left_out(), *missed]

    def _without_outliers(self) -> "Response":
        """The checks are of squares, which outliers would rule."""
        errors = np.nan_to_num(self.y - self.simulated)
        bound = SPIKE * np.quantile(abs(errors), 0.8, axis=0)
        return Response(self.model, self.record, self.y - errors * (abs(errors) > bound))

    def _unpredicted(self) -> Iterator[Finding]:
        for i, score in enumerate(self.scores):
            for each in poor_fit(score, "one-step") if score else ():
                yield replace(each, place=self._place(i))

    def _runaway(self) -> Iterator[Finding]:
        """An unstable model may be right, if the record grows as it does."""
        follows = all(score and score.percent > 0 for score in self.scores)
        if not (self.model.stable or follows):
            text = "the model is unstable, and its simulation runs away where the record does not"
            yield Finding("unstable", text, severity=Severity.FAULT)

    def _no_effect(self) -> Iterator[Finding]:
        """Whether the model explains as much with steady inputs, by its initial states alone."""
        model, record, y = self.model, self.record, self.y
        if not np.ptp(record.inputs, axis=1).any() or not all(self.scores):
            return
        has_constant = model.equations[0].structure.intercept
        levels = record.inputs.mean(axis=1, keepdims=True) * has_constant
        steady = replace(record, inputs=levels + 0 * record.inputs)
        alone = y - fitted_response(model, steady, y)
        # How those errors change with the level of the output, which a constant is free to choose.
        shift = y + y.std(axis=0) - fitted_response(model, steady, y + y.std(axis=0)) - alone
        for i, known in enumerate(self.known):
            measured, without, direction = (each[known.rows, i] for each in (y, alone, shift))
            if has_constant and (size := rms(direction)) > EXACT * y[:, i].std():
                without = without - direction / size * np.mean(without * direction / size)
            without = min(without, measured - measured.mean(), key=rms)
            errors, structure = (
                measured - self.simulated[known.rows, i],
                model.equations[i].structure,
            )
            freedom = len(known) - structure.order * (1 + known.experiments) - sum(structure.nb)
            if freedom < 2 or explains_more(errors, without, freedom):
                return
        yield NO_EFFECT

    def _left_out(self) -> Iterator[Finding]:
        """Inputs from before the record may account for the rows that a delay leaves out.

        But if the inputs move mostly in those rows, only they could show a quicker response.
        """
        record = self.record
        moves = abs(np.diff(record.inputs, prepend=0.0)) * (
            record.first != np.arange(len(record.first))
        )
        for i, (known, own) in enumerate(zip(self.known, self.scores, strict=True)):
            early, equation = np.setdiff1d(record.rows, known.rows), self.model.equations[i]
            mostly_early = moves[:, early].sum(axis=1) > moves[:, known.rows].sum(axis=1)
            if not (own and mostly_early.any() and self.model.coupling is None):
                continue
            measured = self.y[:, i]
            simulated = np.full(len(measured), np.nan)
            simulated[record.rows] = equation.response(replace(record, output=measured))
            fresh = score_of(measured[early], simulated[early])
            if fresh and any(failed_validation(own, fresh)):
                yield Finding(
                    "left-out",
                    f"the delay leaves out the first {equation.structure.unknown_rows:,} rows, and "
                    "the model does not fit them: it may miss a quicker path, and part of the gain",
                    place=self._place(i),
                )

    def _missed_response(self) -> Iterator[Finding]:
        for i, known in enumerate(self.known):
            if self.scores[i]:
                simulated, own = self.simulated[known.rows, i], self.model.equations[i].structure
                errors = self.y[known.rows, i] - simulated
                for each in missed_response(
                    errors, simulated, known, first_lags(own), self.model.inputs
                ):
                    yield replace(each, place=self._place(i))

    def _place(self, output: int) -> str:
        return self.model.outputs[output] if len(self.model.outputs) > 1 else ""


def missed_response(
    errors: Array, simulated: Array, record: Measurements, lags: Sequence[int], names: Sequence[str]
) -> Iterator[Finding]:
    """Whether the errors depend much on the inputs. A real plant's always do a little."""
    if not rms(errors) > MISSED_SHARE * simulated.std() > 0:
        return
    tests = check_residuals(errors, record, lags)
    if not (tests and tests.dependent):
        return
    if (share := _part_due_to_inputs(errors, record).std() / simulated.std()) > MISSED_SHARE:
        which = " and ".join(names[index] for index in tests.dependent)
        size = f"{share:.0%} as large as" if share < 1 else "larger than"
        text = f"the model misses a response to {which} that is {size} its own"
        yield Finding("missed-response", text)


def _part_due_to_inputs(errors: Array, record: Measurements) -> Array:
    """By least squares on the inputs, each through single and double lags of every length.

    Such a bank can stand for most responses (Ninness and Gustafsson, IEEE TAC 42, 1997).
    """
    span = record.span
    inputs = np.array([span.centred.delayed(index, 0) for index in range(len(record.inputs))])
    impulses = 1.0 * np.isin(np.arange(len(span)), span.bounds)
    forced, free, lag = [np.ones(len(span)), *inputs], list[Array](), 1.0
    while (lag := _LAG_RATIO * lag) < record.longest / 8 or not free:
        signals = np.vstack([impulses, inputs])
        for _ in range(2):
            signals = signals / lag
            all_pole(np.array([1 / lag - 1]), signals, span.bounds)
            free.append(signals[0])
            forced += list(signals[1:])
    starts = record.sampled(np.array(free))
    terms = np.vstack([errors, record.sampled(np.array(forced))])
    orthonormalise(starts, record.bounds)
    project_out(starts, terms, record.bounds)
    return np.asarray(solve(terms[1:].T, terms[0]) @ terms[1:])


def explains_more(errors: Array, others: Array, freedom: int) -> bool:
    """As they stand, or after whitening, which shows a quick response beneath a slow drift."""
    if not (size := rms(others)):
        return False
    errors, others, floor = errors / size, others / size, EXACT**2 * len(errors)
    if lowers_the_error(errors, float(others @ others), freedom, floor):
        return True
    return (
        whitened_criterion(others, floor=floor) - whitened_criterion(errors, floor=floor)
        > CONVINCING
    )
