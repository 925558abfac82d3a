"""`fit_model`: from arrays to a checked model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from estimators.absolute import least_absolute, tied_rows
from estimators.arrays import Array, as_array, as_columns, as_count, as_number
from estimators.common import never_zero
from estimators.dynamic import DynamicEstimator
from estimators.filters import MAX_ORDER
from estimators.findings import Finding
from estimators.models import (
    ArxModel,
    ContinuousModel,
    delays_in_samples,
    for_each_input,
)
from estimators.sensitivity import column_sizes
from estimators.transfer.checking.review import reviewed, validated
from estimators.transfer.estimating import estimation
from estimators.transfer.model import TransferFunction, time_scales
from estimators.transfer.record import Measurements
from estimators.transfer.result import TransferFit, with_findings
from estimators.transfer.structures import ContinuousStructure, DiscreteStructure, Structure

MAX_VALUES = 10_000_000  # rows times parameters, for "oe" and "iv"
MAX_PARAMETERS = 60
MAX_SEARCH_ROWS = 100_000
MAX_SEARCH_INPUTS = 8
Orders = int | tuple[int, ...]


def fit_model(
    y: ArrayLike,
    u: ArrayLike,
    *,
    arx: tuple[int, Orders, Orders] | None = None,
    continuous: int | None = None,
    method: str | None = None,
    intercept: bool | None = None,
    integrator: bool = False,
    period: float | None = None,
    dead_time: float | tuple[float, ...] | Literal["auto"] = 0.0,
    held: bool | tuple[bool, ...] | None = None,
    window: int | None = None,
    instruments: ArrayLike | None = None,
    breaks: Sequence[int] = (),
    validate: float | tuple[ArrayLike, ArrayLike] | None = None,
    names: Sequence[str] | None = None,
    high_pass: int | None = None,
    average: bool | None = None,
) -> TransferFit:
    """A linear model of y from u, which has a column for each input.

    Given neither `arx` = (na, nb, nk) nor a `continuous` order, it chooses the structure and the
    method. `breaks` are the indexes at which new experiments begin. `validate` is a fraction to
    hold back at the end, or other data (y, u). `names` are the inputs', for the warnings.

    >>> u = np.sign(np.sin(np.arange(100) ** 2 / 90))
    >>> y = np.convolve(u, [0, 0, 0, *0.5 ** np.arange(100)])[:100]
    >>> fit = fit_model(y, u)
    >>> fit.a.round(6), fit.b[0].round(6)
    (array([ 1. , -0.5]), array([0., 0., 0., 1.]))
    """
    whole, dead_time, held = _record(y, u, breaks), _listed(dead_time), _listed(held)
    count, inputs = len(whole), len(whole.inputs)
    outside = np.empty((0, count))
    if instruments is not None:
        outside = as_columns("instruments", instruments, count).T
    period = None if period is None else as_number("period", period, above=0)
    names = [f"input {i + 1}" for i in range(inputs)] if names is None else names
    if len(names) != inputs:
        raise ValueError(f"names must have {inputs} entries, one for each input")
    if method not in (None, "oe", "iv", "ls", "la"):
        raise ValueError(f"method must be one of oe, iv, ls, la, not {method!r}")
    if arx is not None and len(arx) != 3:
        raise ValueError(f"arx must be (na, nb, nk), not {arx!r:.40}")
    if len(outside) and (method not in (None, "iv") or len(outside) < inputs):
        raise ValueError("instruments go with method 'iv', and need a column for each input")
    if continuous is None and (dead_time or held is not None or window is not None):
        raise ValueError("dead_time, held and window go with continuous")
    if arx is not None and continuous is not None:
        raise ValueError("give arx or continuous, not both")
    searching = arx is None and continuous is None
    if high_pass is not None:
        high_pass = as_count("high_pass", high_pass, at_most=MAX_VALUES)
        if searching or len(outside) or method not in (None, "oe"):
            raise ValueError("high_pass goes with method 'oe', and arx or continuous")
    if average not in (None, False, True):
        raise ValueError(f"average must be True, False or None, not {average!r:.40}")
    if average and (continuous is not None or len(outside) or integrator or high_pass):
        raise ValueError("average takes no continuous, instruments, integrator or high_pass")
    record, fresh = _split(whole, validate)
    if (searching or average) and (len(record) > MAX_SEARCH_ROWS or inputs > MAX_SEARCH_INPUTS):
        raise ValueError(
            f"{'the search' if searching else 'an average'} takes {MAX_SEARCH_ROWS:,} rows and "
            f"{MAX_SEARCH_INPUTS} inputs at most"
        )
    job = Fitter(record, outside[:, : len(record)], period, names)
    # Overflow is looked for in the results.
    with np.errstate(all="ignore"):
        if searching:
            if integrator or method not in (None, "iv" if len(outside) else "oe"):
                raise ValueError("the search chooses the method and any integrator; or give arx")
            fit = job.automatic(intercept, method)
        else:
            method = method or ("iv" if len(outside) else "oe")
            structure: Structure
            if arx is not None:
                structure = discrete_structure(
                    ArxModel(arx[0], _listed(arx[1]), _listed(arx[2]), inputs=inputs)
                )
            else:
                structure = _continuous(continuous, inputs, period, dead_time, held)
            structure = replace(structure, intercept=bool(intercept), integrator=integrator)
            fit = job.given(structure, method, high_pass, window, held is None, intercept is None)
        if average or (searching and average is None and method is None and not len(outside)):
            fit = job.averaged(fit, insist=bool(average))
        return fit if fresh is None else validated(fit, fresh)


def discrete_structure(model: ArxModel) -> DiscreteStructure:
    nb, nk = (for_each_input("", each, model.inputs) for each in (model.nb, model.nk))
    return DiscreteStructure(model.na, nb, nk, model.intercept)


class Fitter:
    """Fits to one record. The signals are scaled to about 1 meanwhile, so units do not matter."""

    def __init__(
        self, record: Measurements, outside: Array, period: float | None, names: Sequence[str]
    ) -> None:
        self._record, self._period, self._names = record, period, names
        self._outside = outside / _sizes(outside)[:, None]
        self._sizes = _sizes(np.vstack([record.output, record.inputs]))
        output, inputs = record.output / self._sizes[0], record.inputs / self._sizes[1:, None]
        self._scaled = replace(record, output=output, inputs=inputs)

    def automatic(self, intercept: bool | None, method: str | None) -> TransferFit:
        from estimators.transfer.choosing.selection import select  # a plain fit does without it

        return select(self._scaled, self._outside, intercept, method, self.given, self._names)

    def given(
        self,
        structure: Structure,
        method: str,
        high_pass: int | None = None,
        window: int | None = None,
        detect_hold: bool = False,
        detect_constant: bool = False,
    ) -> TransferFit:
        batch, record = method in ("oe", "iv"), replace(self._scaled, high_pass=high_pass)
        if structure.integrator and not (batch and structure.order):
            raise ValueError("an integrator needs method 'oe' or 'iv', and an order of at least 1")
        if batch and (limit := most_rows(structure.order + sum(structure.nb))) < len(record):
            raise ValueError(
                f"method {method!r} takes {MAX_PARAMETERS} parameters, and {limit:,} rows here"
            )
        if not any(structure.nb):
            raise ValueError("nb must be at least 1 for some input")
        found = []
        if isinstance(structure, ContinuousStructure):
            if detect_hold:
                held, unsure = estimation.held_inputs(structure, record, test=True)
                structure = replace(structure, held=held)
                if which := " and ".join(self._names[index] for index in unsure):
                    text = (
                        f"the record does not show whether {which} was held between samples, and "
                        "the standard errors do not allow for a wrong guess"
                    )
                    found.append(Finding("hold", text))
            if structure.free_delays:
                if method != "oe":
                    raise ValueError("only method 'oe' estimates a dead time")
                trial = replace(structure, intercept=structure.intercept or detect_constant)
                structure = replace(structure, delays=estimation.likely_dead_times(trial, record))
        if not batch:
            fit = self._regression(structure, method, window)
        elif method == "iv":
            fit = self._finished(estimation.refined_instruments(structure, record, self._outside))
        else:
            if detect_constant:
                needed = estimation.needs_constant(structure, record)
                structure = replace(structure, intercept=needed)
            fit = self._finished(estimation.output_error(structure, record))
        return with_findings(fit, [*fit.findings, *found])

    def averaged(self, first: TransferFit, *, insist: bool) -> TransferFit:
        """Unless told to `insist`, it gives `first` back where an average would add nothing."""
        from estimators.transfer.choosing import averaging  # a plain fit does without it

        structure = first.structure
        record = self._scaled.skipping(structure.unknown_rows)
        long_enough = record.longest >= averaging.LEAST_ROWS
        if not (insist or (long_enough and averaging.is_in_doubt(first))):
            return first
        if not long_enough:
            raise ValueError(f"an average needs {averaging.LEAST_ROWS} rows after the delay")
        if not first.stable or first.integrating:
            raise ValueError("the model does not settle after a step, so it cannot be averaged")
        if first.high_pass:
            raise ValueError("the output drifts, and an average would follow the drift")
        scaled = TransferFunction(structure, first.parameters / self._units(structure), None)
        average = averaging.Average(scaled, record)
        model = average.reduced() if insist or average.distance > averaging.WORTHWHILE else scaled
        if model is scaled and not insist:
            return first
        units = self._sizes[0] / self._sizes[1:]
        members = [each._replace(gains=each.gains * units) for each in average.members]
        estimate = estimation.as_output_error(model, self._scaled)
        fit = self._finished(estimate, averaging.gain_errors(first, members))
        return averaging.credited(fit, first, members)

    def held(self, structure: ContinuousStructure, *, linear: bool) -> tuple[bool, ...]:
        return estimation.held_inputs(structure, self._scaled, test=linear)[0]

    def of_regression(
        self,
        structure: Structure,
        method: str,
        parameters: Array,
        errors: Array,
        undetermined: tuple[int, ...],
    ) -> TransferFit:
        """The review of an estimate that was made from the model's rows."""
        record, correlation = self._record.skipping(structure.unknown_rows), None
        known = not undetermined and len(parameters) <= MAX_PARAMETERS and method in ("ls", "la")
        if known and isinstance(structure, DiscreteStructure) and len(record) > structure.order:
            rows = np.vstack([structure.arx.rows(*each)[0] for each in self._scaled.samples()])
            root = np.linalg.pinv(np.linalg.qr(rows / column_sizes(rows), mode="r"), rcond=1e-14)
            root /= column_sizes(root.T)[:, None]
            correlation = root @ root.T
        model = TransferFunction(structure, parameters, self._period)
        return reviewed(
            model, record or self._record, method, errors, correlation, undetermined, self._names
        )

    def _regression(self, structure: Structure, method: str, window: int | None) -> TransferFit:
        model: ArxModel | ContinuousModel
        if isinstance(structure, DiscreteStructure):
            model = structure.arx
        elif window is None:
            raise ValueError(f"a continuous model by method {method!r} needs a window")
        else:
            period = self._period or 1.0
            model = ContinuousModel(
                structure.order,
                period,
                window,
                inputs=len(structure.held),
                intercept=structure.intercept,
                held=structure.held,
                dead_time=tuple(delay * period for delay in structure.delays),
            )
        if self._record.longest <= model.history:
            raise ValueError(f"too few rows: the model looks back {model.history:,}")
        ties = []
        if method == "la":
            rows = zip(*(model.rows(*each) for each in self._record.samples()), strict=True)
            h, z = (np.concatenate(part) for part in rows)
            best = least_absolute(h, z)
            found = best.estimate, best.standard_errors, best.undetermined
            ties = tied_rows(h, z, best)
        else:
            estimator = DynamicEstimator(model)
            for each in self._record.samples():
                estimator.restart()
                estimator.update(*each)
            found = estimator.estimate, estimator.standard_errors, estimator.undetermined
        parameters = estimation.unwarped(structure, found[0], self._period or 1.0)
        errors = never_zero(found[1], parameters)
        fit = self.of_regression(structure, method, parameters, errors, found[2])
        return with_findings(fit, [*ties, *fit.findings])

    def _finished(
        self, estimate: estimation.BatchEstimate, gain_errors: Array | None = None
    ) -> TransferFit:
        """In the data's units, and reviewed."""
        structure, step = estimate.structure, self._period or 1.0
        units = self._units(structure)
        count = len(units)
        units = np.append(units, [step] * (len(estimate.parameters) - count))
        spread = np.sqrt(abs(estimate.covariance.diagonal()))
        correlation = np.nan_to_num(estimate.covariance / np.outer(spread, spread))
        errors = never_zero(spread, estimate.parameters) * units
        errors[estimate.undetermined | np.isnan(spread)] = np.inf
        fit = reviewed(
            TransferFunction(structure, (estimate.parameters * units)[:count], self._period),
            replace(estimate.record, output=self._record.output, inputs=self._record.inputs),
            estimate.method,
            errors,
            correlation,
            tuple(np.flatnonzero(estimate.undetermined[:count]).tolist()),
            self._names,
            instrumented=bool(len(self._outside)),
            gain_errors=gain_errors,
        )
        return with_findings(fit, [*fit.findings, *estimate.findings])

    def _units(self, structure: Structure) -> Array:
        """What multiplies each parameter of a model of the scaled signals."""
        output = self._sizes[0]
        gains = np.repeat(output / self._sizes[1:], structure.nb)
        units = np.concatenate([[output] * structure.intercept, np.ones(structure.order), gains])
        return np.asarray(units / time_scales(structure, self._period or 1.0))


def most_rows(parameters: int) -> int:
    """That "oe" and "iv" take, for this many a's and b's."""
    return MAX_VALUES // max(parameters, 10) if parameters <= MAX_PARAMETERS else 0


def _listed(value: Any) -> Any:
    """A value for each input may come in any sequence."""
    return tuple(value) if np.ndim(value) else value


def _sizes(signals: Array) -> Array:
    """Powers of two, so that scaling rounds nothing."""
    return np.asarray(np.ldexp(1.0, np.frexp(abs(signals).max(axis=1, initial=0))[1] - 1))


def _record(y: ArrayLike, u: ArrayLike, breaks: Sequence[int]) -> Measurements:
    y = as_array("y", y, ("N",))
    u = as_columns("u", u, len(y))
    as_count("the number of samples", len(y), at_least=3)
    as_count("the number of inputs", u.shape[1])
    marks = np.zeros(len(y), bool)
    marks[[as_count("a break", i, at_least=0, at_most=len(y) - 1) for i in breaks]] = True
    return Measurements.of(y, u, marks)


def _split(
    whole: Measurements, validate: float | tuple[ArrayLike, ArrayLike] | None
) -> tuple[Measurements, Measurements | None]:
    if validate is None:
        return whole, None
    if isinstance(validate, tuple):
        fresh = _record(*validate, ())
        if len(fresh.inputs) != len(whole.inputs):
            raise ValueError(f"the data to validate on must have {len(whole.inputs)} inputs")
        return whole, fresh
    stop = estimation_rows(len(whole), as_number("validate", validate, above=0, at_most=1))
    return whole.head(stop), replace(whole, rows=whole.rows[stop:])


def estimation_rows(count: int, held_back: float) -> int:
    stop = int(count * (1 - held_back) + 1e-9)
    if not 2 <= stop <= count - 2:
        raise ValueError(f"holding back {held_back:g} of {count:,} rows leaves too few on one side")
    return stop


def _continuous(
    order: int | None,
    inputs: int,
    period: float | None,
    dead_time: float | tuple[float, ...] | Literal["auto"],
    held: bool | tuple[bool, ...] | None,
) -> ContinuousStructure:
    if period is None:
        raise ValueError("a continuous model needs the period")
    order = as_count("continuous", order, at_most=MAX_ORDER)
    if order * abs(np.log10(period)) > 150:
        raise ValueError(f"period {period:g} is too extreme for order {order}; change its unit")
    delays = delays_in_samples(0.0 if dead_time == "auto" else dead_time, period, inputs)
    holds = for_each_input("held", False if held is None else held, inputs)
    return ContinuousStructure(order, holds, delays, free_delays=dead_time == "auto")
