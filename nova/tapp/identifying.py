"""From a request and files to a plan, and to a diagnosed result. The commands do no more.

>>> request = IdentifyRequest(states="temp", inputs="power", constant=True, engine="exact")
>>> identify_files(["examples/kiln.csv"], request, DataOptions()).result.a.shape
(3, 1)
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from estimators.findings import Finding, Severity
from estimators.linear import LinearModel
from estimators.tapp.supply import Arx
from estimators.verdict import judgement
from nova.data.options import DataOptions
from nova.data.record import Progress, Record, no_progress
from nova.data.table import Table, open_table
from nova.errors import InputError
from nova.models.checking import check_same_period, check_size, held_back, with_origin
from nova.models.report import worst
from nova.tapp.algorithms import Algorithm
from nova.tapp.arx import make_arx
from nova.tapp.diagnosis import Diagnosis, diagnose, explaining_the_start
from nova.tapp.engines import NovaEngine
from nova.tapp.identification import EndlessStartError, Identification, assess, identify
from nova.tapp.plan import Plan, RunRequest
from nova.tapp.planning import make_plan
from nova.tapp.prior import Prior, check_period, read_prior, zero_prior
from nova.tapp.request import IdentifyRequest
from nova.tapp.samples import Samples, choose_columns, load_checked
from nova.tapp.settings import check_sizes
from nova.tapp.stage import Stage

Warn = Callable[[Finding], None]


def identify_files(
    files: Sequence[str],
    request: IdentifyRequest,
    options: DataOptions,
    progress: Progress = no_progress,
) -> Diagnosis:
    """What is found in the files and in a prior goes to `options.warn`, as they are read."""
    request.check(files)
    record, fresh = _read(files, request, options, progress), None
    if request.validation_file is not None:
        fresh = _read([request.validation_file], request, options, progress)
        check_same_period(record.table.period or record.period, fresh)
        check_size(fresh, "--validate")
    elif request.held_back:
        record, fresh = held_back(record, request.held_back)
    result = identify_record(record, request, options.warn)
    return with_tried_advice(diagnose(result, fresh), request, fresh)


def identify_record(record: Record, request: IdentifyRequest, warn: Warn) -> Identification:
    plan, result = first_answer(plan_record(record, request, warn), request)
    if result is not None and result.engine == request.engine:
        return result
    with explaining_the_start(plan), record.progress("Estimating", plan.samples.stages) as advance:
        return identify(plan, request.engine, package=request.package, advance=advance)


def plan_files(
    files: Sequence[str],
    request: IdentifyRequest,
    options: DataOptions,
    progress: Progress = no_progress,
) -> Plan:
    """Check the request, then read and check the data."""
    request.check(files)
    return plan_record(_read(files, request, options, progress), request, options.warn)


def plan_record(
    record: Record, request: IdentifyRequest, warn: Warn, prior: Prior | None = None
) -> Plan:
    if request.auto:
        from nova.tapp.choosing import chosen_plan  # a plain run does without the search

        return chosen_plan(record, request, lambda given: plan_record(record, given, warn))
    samples = Samples(record, constant=bool(request.constant), arx=arx_of(request, record))
    return make_plan(samples, run_request(request, samples, warn, prior))


def first_answer(plan: Plan, request: IdentifyRequest) -> tuple[Plan, Identification | None]:
    """The plan, or that of another package if this one fails; and its result on the host, if known.

    The twin has the Nova's bits, so it tells beforehand.
    """
    own, engine = plan.request.algorithm, plan.request.host_engine
    if not (own.fallback and request.may_fall_back):
        return plan, None
    try:
        result = identify(plan, engine)
        if not result.spoilt:
            return plan, result
        why = f"rounding spoils the result of {own.whose} package"
    except EndlessStartError:
        why = f"the start of {own.whose} package never ends"
    note = fallback_note(why, own, own.fallback)
    try:
        other = make_plan(plan.samples, replace(plan.request, algorithm=own.fallback))
        other = replace(other, findings=(note, *other.findings))
        return other, identify(other, engine)
    except InputError:
        return plan, None


def fallback_note(why: str, own: Algorithm, other: Algorithm) -> Finding:
    text = f"{why}, so this is the result of {other.whose} package"
    return Finding("fallback", text, f"--algorithm {own.name} insists", severity=Severity.NOTE)


def with_tried_advice(
    diagnosis: Diagnosis, request: IdentifyRequest, fresh: Record | None = None
) -> Diagnosis:
    """The small changes that its findings call for are tried, so that none is advised in vain."""
    result, change = diagnosis.result, dict[str, Any]()
    calls_for_constant = any(each.kind == "offset" for each in diagnosis.findings)
    if result.spoilt and not request.may_fall_back:
        change |= {"algorithm": None, "threshold": None, "package": None}
    if calls_for_constant and request.prior is None:
        change["constant"] = True
    if not change or request.prior == "-":
        return diagnosis
    other = replace(
        replace(request, **change), engine=result.plan.request.host_engine, package=None
    )
    try:
        plan, trial = first_answer(plan_record(result.plan.samples.record, other, _ignore), other)
        tried = diagnose(trial or identify(plan, other.engine), fresh)
    except InputError:
        return diagnosis
    if judgement(tried.findings).verdict == "sound":
        return replace(diagnosis, sound_with=change)
    if not (tried.result.spoilt or _fit(tried) < _fit(diagnosis)):
        return diagnosis
    kept = [replace(x, remedy="") if x.kind == "offset" else x for x in diagnosis.sample_findings]
    return replace(diagnosis, sample_findings=kept)


def _fit(diagnosis: Diagnosis) -> float:
    score = worst(diagnosis.check.scores) if diagnosis.check else None
    return score.percent if score else -math.inf


def _ignore(_finding: Finding) -> None:
    """What a trial finds has been told already."""


def _read(
    files: Sequence[str], request: IdentifyRequest, options: DataOptions, progress: Progress
) -> Record:
    with open_table(files, options, request.wanted) as table:
        record = load_checked(
            empty_record(request, table, progress), nova_range=not request.float64
        )
    if request.given_period:
        record.take_period(request.given_period)
    return record


def named_model(diagnosis: Diagnosis) -> LinearModel:
    """With its operating point and its origin, to be kept."""
    result = diagnosis.result
    return with_origin(
        result.model,
        result.plan.samples.record,
        made_by="identify",
        method=result.plan.settings.algorithm.name,
        engine=result.engine,
        verdict=judgement(diagnosis.findings).verdict,
    )


def stages_on_the_nova(
    plan: Plan, package: str | None, conclude: Callable[[Identification], None]
) -> Iterator[Stage]:
    """Each as it ends. After the last, `conclude` gets the result."""
    engine = NovaEngine(plan.settings, plan.plain_count, package=package)
    yield from engine.stages(plan.pieces())
    with explaining_the_start(plan):
        result = assess(plan, "nova", engine.estimate())
    conclude(result)


def empty_record(
    request: IdentifyRequest, table: Table, progress: Progress = no_progress
) -> Record:
    assert request.states is not None
    record = choose_columns(
        table, request.states, request.inputs, variances=request.variance_column, progress=progress
    )
    if not request.auto:
        arx_of(request, record)  # refuses a model that is too large, before any row is read
    return record


def arx_of(request: IdentifyRequest, record: Record) -> Arx | None:
    """None for the first-order model, which needs no such supply."""
    r, inputs = len(record.outputs), len(record.inputs)
    if request.arx is None and request.prefilter is None:
        check_sizes(r, r + inputs, constant=bool(request.constant))
        return None
    prefilter = None if request.prefilter is None else str(request.prefilter)
    return make_arx(request.arx, prefilter, r, inputs, bool(request.constant))


def run_request(
    request: IdentifyRequest, samples: Samples, warn: Warn, prior: Prior | None = None
) -> RunRequest:
    """With its prior, which needs the columns. Give one that has been read: a pipe has it once."""
    p0, variance = request.prior_variances, request.variance
    if prior is None and request.prior is not None:
        prior = read_prior(request.prior, samples, p0=p0, variance=variance, warn=warn)
    elif prior is None and p0 is not None:
        prior = zero_prior(p0, samples)
    if prior:
        check_period(prior, samples, warn)
        variance = variance or prior.variance
    algorithm, forgetting = request.chosen_algorithm, request.forgetting or 1.0
    return RunRequest(prior, request.threshold, variance, request.float64, algorithm, forgetting)
