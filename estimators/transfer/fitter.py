"""Estimating, choosing and checking, joined for one record."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from estimators.arrays import Array
from estimators.common import never_zero
from estimators.dynamic import DynamicEstimator
from estimators.findings import Finding
from estimators.models import (
    ArxModel,
    ContinuousModel,
)
from estimators.sensitivity import column_sizes
from estimators.transfer.checking.review import reviewed
from estimators.transfer.estimating import estimation
from estimators.transfer.estimating.regression import (
    FitEstimate,
    absolute_optimum,
    recursive_estimate,
    unwarped,
)
from estimators.transfer.model import TransferFunction, time_scales
from estimators.transfer.record import Measurements
from estimators.transfer.result import TransferFit, with_findings
from estimators.transfer.structures import ContinuousStructure, DiscreteStructure, Structure

MAX_VALUES = 10_000_000  # rows times parameters, for "oe" and "iv"
MAX_PARAMETERS = 60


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
        if structure.integrator and not structure.order:
            raise ValueError("an integrator needs an order of at least 1")
        if batch and (limit := most_rows(structure.order + sum(structure.nb))) < len(record):
            raise ValueError(
                f"method {method!r} takes {MAX_PARAMETERS} parameters, and {limit:,} rows here"
            )
        if not any(structure.nb):
            raise ValueError("nb must be at least 1 for some input")
        found = []
        if isinstance(structure, ContinuousStructure):
            if detect_hold:
                held, unsure = estimation.held_inputs(structure, record)
                structure = replace(structure, held=held)
                if which := " and ".join(self._names[index] for index in unsure):
                    text = (
                        f"the record does not show whether {which} was held between samples, and "
                        "the standard errors do not allow for a wrong guess"
                    )
                    found.append(Finding("hold", text))
            if structure.free_delays:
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
        long_enough = averaging.has_rows(structure, record)
        if not (insist or (long_enough and averaging.is_in_doubt(first))):
            return first
        if not long_enough:
            unbroken = "" if record.lost is None else ", and far from any gap"
            raise ValueError(
                f"an average needs {averaging.LEAST_ROWS} rows after the delay{unbroken}"
            )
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

    def held(self, structure: ContinuousStructure) -> tuple[bool, ...]:
        return estimation.held_inputs(structure, self._scaled)[0]

    def of_regression(self, structure: Structure, method: str, found: FitEstimate) -> TransferFit:
        """The review of an estimate that was made from the model's rows."""
        parameters, errors, undetermined = (
            found.parameters,
            found.standard_errors,
            found.undetermined,
        )
        record, correlation = self._record.skipping(structure.unknown_rows), None
        known = not undetermined and len(parameters) <= MAX_PARAMETERS and method in ("ls", "la")
        if known and isinstance(structure, DiscreteStructure) and len(record) > structure.order:
            rows = np.vstack([structure.arx.rows(*each)[0] for each in self._scaled.samples()])
            root = np.linalg.pinv(np.linalg.qr(rows / column_sizes(rows), mode="r"), rcond=1e-14)
            root /= column_sizes(root.T)[:, None]
            correlation = root @ root.T
        model = TransferFunction(structure, parameters, self._period)
        fit = reviewed(
            model, record or self._record, method, errors, correlation, undetermined, self._names
        )
        return with_findings(fit, [*found.findings, *fit.findings])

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
        if not self._record.equations(model.history):
            raise ValueError(f"too few rows: the model looks back {model.history:,}")
        if method == "la":
            found = absolute_optimum(model.rows(*each) for each in self._record.samples())
        else:
            estimator = DynamicEstimator(model)
            for each in self._record.samples():
                estimator.restart()
                estimator.update(*each)
            found = recursive_estimate(estimator, method)
        return self.of_regression(structure, method, unwarped(model, found))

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


def _sizes(signals: Array) -> Array:
    """Powers of two, so that scaling rounds nothing."""
    return np.asarray(np.ldexp(1.0, np.frexp(abs(signals).max(axis=1, initial=0))[1] - 1))
