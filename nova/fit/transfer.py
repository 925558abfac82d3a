"""A linear dynamic model on a file: the rows go to `estimators.transfer`, which does the work."""

from dataclasses import replace
from typing import Any

import numpy as np

from estimators import ArxModel, ContinuousModel, TransferFit, fit_model
from estimators.arrays import Array
from estimators.findings import Finding
from estimators.linear import LinearModel
from estimators.transfer import fitter, fitting
from estimators.transfer.estimating.regression import FitEstimate, structure_of
from estimators.transfer.model import TransferFunction
from estimators.transfer.result import with_findings
from estimators.transfer.structures import ContinuousStructure, DiscreteStructure, Structure
from nova.data.record import Record
from nova.errors import RunError
from nova.fit.request import FitRequest
from nova.models.checking import CHECKED_ROWS, checked_rows, measurements, response_on

# The first rows alone cannot support these findings.
_OF_WHOLE_RECORD = {"excitation", "slow", "poor", "spikes"}
_LEAST_TO_SEARCH = 20  # rows


def can_search(record: Record) -> bool:
    """Whether `--auto` would take it."""
    fits = _LEAST_TO_SEARCH <= record.count <= fitting.MAX_SEARCH_ROWS
    return fits and 0 < len(record.inputs) <= fitting.MAX_SEARCH_INPUTS


def can_hold(request: FitRequest, record: Record) -> bool:
    """Whether the rows fit in memory. Only "iv" can do without that; the rest are refused."""
    inputs = len(record.inputs)
    if request.average or (request.arx is None and request.continuous is None):
        name, most = "--auto" if request.auto else "--average", fitting.MAX_SEARCH_ROWS
        if inputs > fitting.MAX_SEARCH_INPUTS:
            raise RunError(f"{name} takes {fitting.MAX_SEARCH_INPUTS} inputs at most")
    else:
        count = (request.continuous or 0) + inputs
        if request.arx:
            count = ArxModel(*request.arx, inputs=inputs).parameters
        name, most = f"--method {request.method or 'oe'}", fitter.most_rows(count)
    if record.count <= most:
        return True
    if request.method == "iv" and not request.needs_refining:
        return False
    if most:
        limit = f"holds the whole record, and takes {most:,} rows at most for this model"
        remedy = "use a part of it (--last-line)"
    else:
        limit = f"takes {fitter.MAX_PARAMETERS} parameters at most, and this model has {count}"
        remedy = "lower its orders, or leave out an input"
    needs_it = request.auto or request.average or request.integrator or request.high_pass
    if not (needs_it or record.others or request.dead_time == "auto"):
        remedy += ", or use --method ls"
    raise RunError(f"{record.name}: {name} {limit}; {remedy}")


def fit_whole(request: FitRequest, record: Record) -> TransferFit:
    rows = record.window(0, record.stop)
    with record.progress("Searching" if request.auto else "Fitting", None):
        return fit_model(
            rows.y,
            rows.inputs,
            arx=request.arx,
            continuous=request.continuous,
            method=request.method,
            intercept=request.intercept,
            integrator=request.integrator,
            period=request.period,
            dead_time=request.dead_time or 0.0,
            held=request.hold,
            instruments=rows.others if record.others else None,
            breaks=record.starts,
            gaps=record.gaps,
            names=record.inputs,
            high_pass=request.high_pass,
            average=request.average,
        )


def as_fitted(request: FitRequest, fit: TransferFit) -> FitRequest:
    """The request, with all that the data have settled."""
    structure = fit.structure
    settled: dict[str, Any] = {"intercept": structure.intercept, "integrator": structure.integrator}
    if isinstance(structure, DiscreteStructure):
        settled["arx"] = structure.order, structure.nb, structure.nk
    else:
        settled |= {"hold": structure.held, "dead_time": tuple(fit.dead_times)}
    settled |= {"method": fit.method, "high_pass": fit.high_pass, "average": bool(fit.first)}
    return replace(request, auto=False, **settled)


def response_findings(
    request: FitRequest, model: TransferFunction, record: Record
) -> list[Finding]:
    linear = LinearModel(record.outputs, record.inputs, record.period, (model,))
    response = response_on(linear, record, *checked_rows(record, request.forgetting))
    return response.findings(request.method or "ls", instrumented=bool(record.others))


def static_findings(request: FitRequest, parameters: Array, record: Record) -> list[Finding]:
    """A plain regression is a model of order 0, which misses much of a plant's response."""
    count = len(record.inputs)
    if (
        request.is_dynamic
        or (request.degree or 1) > 1
        or not 0 < count <= fitting.MAX_SEARCH_INPUTS
    ):
        return []
    structure = DiscreteStructure(0, (1,) * count, (0,) * count, bool(request.intercept))
    found = response_findings(request, TransferFunction(structure, parameters, None), record)
    remedy = "if the rows are samples in time, use --auto"
    return [replace(each, remedy=remedy) for each in found if each.kind == "missed-response"]


def held_inputs(request: FitRequest, model: ContinuousModel, record: Record) -> tuple[bool, ...]:
    structure = structure_of(model)
    assert isinstance(structure, ContinuousStructure)
    return _first_rows(request, record).held(structure)


def review(
    request: FitRequest, structure: Structure, estimate: FitEstimate, record: Record
) -> TransferFit:
    assert request.method is not None
    fit = _first_rows(request, record).of_regression(structure, request.method, estimate)
    if record.count <= CHECKED_ROWS:
        return fit
    return with_findings(fit, (each for each in fit.findings if each.kind not in _OF_WHOLE_RECORD))


def _first_rows(request: FitRequest, record: Record) -> fitter.Fitter:
    held = measurements(record, 0, CHECKED_ROWS)
    return fitter.Fitter(held, np.empty((0, len(held.output))), request.period, record.inputs)
