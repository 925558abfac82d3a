"""An equation that is linear in its unknowns, on the Nova, as chapter VII of the thesis proposes.

The host computes each term from the samples. To the package they are inputs without a delay, in a
model with no past states, so z = hᵀA and A holds the unknowns.
"""

from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from estimators.arrays import Array
from estimators.equation.algebra import ONE, ZERO, evaluator, linear_in, names_in
from estimators.equation.fitting import judged
from estimators.equation.model import EquationModel, followed, model_of
from estimators.equation.regression import sampled_values
from estimators.equation.simulator import Simulator
from estimators.equation.structure import Structure
from estimators.findings import Finding, Severity
from estimators.tapp.kernel import MAX_ORDER
from estimators.tapp.words import RANGE, out_of_range, to_hex, to_words
from nova.data.chunks import Chunk
from nova.data.record import Progress, Record
from nova.data.table import EmptyTable
from nova.equation.reading import EquationData, as_input_errors
from nova.equation.report import EquationResult
from nova.errors import InputError
from nova.tapp.diagnosis import findings_of_the_run
from nova.tapp.identification import Identification
from nova.tapp.identifying import Warn, fallback_note, identify_record
from nova.tapp.report import rounding_line
from nova.tapp.request import IdentifyRequest


def identify_equation(
    data: EquationData, request: IdentifyRequest, warn: Warn, progress: Progress
) -> EquationResult:
    structure, source = data.structure, data.own.name
    with as_input_errors(source), np.errstate(all="ignore"):
        _check_form(structure)
        simulator = Simulator(structure, data.own.series, frozenset())
        rows = _rows(simulator)
    if (beyond := out_of_range(rows) & (not request.float64)).any():
        raise InputError(f"{source}: a term is {rows[beyond][0]:g}, beyond {RANGE}")
    # A term that is always 1 goes last, as the constant, so that the others can be centred.
    ones = np.flatnonzero((rows[:, 1:] == 1).all(axis=0))[: len(structure.names) > 1][:1]
    order = np.append(np.delete(np.arange(len(structure.names)), ones), ones)
    terms = order[: len(order) - len(ones)]
    table = EmptyTable(source, [", ".join(structure.outputs), *(structure.names[k] for k in terms)])
    record = Record(table, [0], range(1, len(terms) + 1), progress=progress)
    rows = np.vstack([rows[:1], rows])  # the first sample of a record ends no stage
    record.add(Chunk(rows[:, [0, *terms + 1]], np.arange(len(rows)), np.zeros(len(rows), bool)))
    request = replace(request, arx=(0, 1, 0), constant=bool(len(ones)))
    result, notes = _estimate(record, request, warn)

    back = np.argsort(order)
    theta, covariance = result.a[back, 0], result.reference.covariances[0][np.ix_(back, back)]
    findings = notes + findings_of_the_run(result)
    if structure.states and not request.prefilter:
        text = "noise in past outputs biases this estimate; --prefilter or nova fit lessens that"
        findings.append(Finding("one-step", text, severity=Severity.NOTE))
    with as_input_errors(source), np.errstate(all="ignore"):
        states = np.zeros((1, len(structure.states)))  # all are measured
        first = EquationModel(structure, theta, covariance, data.own.period, frozenset(), states)
        own = followed(first, data.own.series)
        model = model_of(own, covariance, data.own.period)
        fit = judged(model, own, data.fresh and data.fresh.series, findings)
    is_open = np.isin(result.plan.samples.names, [*result.undetermined, *result.entangled])[back]
    fit = replace(fit, undetermined=tuple(np.array(structure.names)[is_open].tolist()))
    algorithm, seconds = result.plan.settings.algorithm, result.estimate.nova_seconds
    more: dict[str, Any] = {
        "engine": result.engine,
        "algorithm": algorithm.name,
        "spoilt": result.spoilt,
    }
    more |= {} if request.float64 else {"words": to_hex(to_words(theta))}
    more |= {} if seconds is None else {"nova_seconds": seconds}
    facts = f"Engine {result.engine}." + (f" On a Nova: {seconds:,.1f} seconds." if seconds else "")
    facts += f"\n{rounding_line(result)}"
    return EquationResult(data, fit, f"{algorithm.whose} package", facts, more)


def _estimate(
    record: Record, request: IdentifyRequest, warn: Warn
) -> tuple[Identification, list[Finding]]:
    """A restart would drop the first rows, so the package that needs none then stands in."""
    own = request.chosen_algorithm
    if own.fallback and request.may_fall_back:
        host = replace(request, engine="float64" if request.float64 else "exact")
        trial = identify_record(record, host, warn)
        if trial.estimate.unused:
            why = f"the start of {own.whose} package would drop rows"
            other = identify_record(record, replace(request, algorithm=own.fallback.name), warn)
            return other, [fallback_note(why, own, own.fallback)]
        if host.engine == request.engine:
            return trial, []
    return identify_record(record, request, warn), []


def _check_form(structure: Structure) -> None:
    def refuse(cause: str) -> NoReturn:
        raise ValueError(f"the Nova cannot fit this equation, as {cause}; nova fit --equation can")

    if structure.is_differential or any(each.order or each.delay for each in structure.drives):
        refuse("it has a derivative or a dead time")
    if len(structure.sources) < len(structure.states) or structure.loop:
        refuse("it needs a quantity that was not measured")
    if not 0 < len(structure.names) <= MAX_ORDER:
        refuse(f"it has {len(structure.names)} unknowns, and the package takes 1 to {MAX_ORDER}")
    for node in structure.predicted:
        if not linear_in(node, structure.unknowns):
            own = [x.name for x in names_in(node) if x in structure.unknowns]
            alone = [x.name for x in structure.unknowns if not linear_in(node, [x])]
            refuse(f"it is not linear in {', '.join(alone or own)}")


def _rows(simulator: Simulator) -> Array:
    """z and then h, for each output of each sample in turn."""
    structure, values, blocks = simulator.structure, sampled_values(simulator), []
    is_measured = np.asarray(np.isfinite([*values.values()]).all(axis=0))
    for node, measured in zip(structure.predicted, simulator.measured.T, strict=True):
        terms = linear_in(node, structure.unknowns) or {}
        rest, *h = evaluator([terms.get(each, ZERO) for each in (ONE, *structure.unknowns)])(values)
        blocks.append(np.column_stack(np.broadcast_arrays(measured - rest, *h)))
        simulator.check(np.where(is_measured[:, None], blocks[-1], 0))
    if not is_measured.any():
        raise ValueError("no row has all the samples that the equation needs")
    return np.stack(blocks, axis=1)[is_measured].reshape(-1, 1 + len(structure.unknowns))
