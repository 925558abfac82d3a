"""What a user must be told of a run: its findings, their causes, and remedies that were tried."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from estimators.findings import Finding, Severity
from estimators.verdict import judgement
from nova.data.record import Record
from nova.errors import InputError
from nova.tapp.accuracy import TOLERANCE
from nova.tapp.assumptions import check_assumptions
from nova.tapp.engines import Estimate
from nova.tapp.identification import EndlessStartError, Identification, identify
from nova.tapp.judging import ModelCheck, check_model
from nova.tapp.plan import Plan, RunRequest
from nova.tapp.planning import find_prior, make_plan, opens_well, variance_leaves_range
from nova.tapp.solution import least_squares, well_determined

_NOTABLE_PULL = 0.02  # of a prior or of restarts on the estimate, by the measure
_NOTABLE_SHARE = 0.1  # of one well-determined parameter
_CONTRADICTION = 5  # standard errors
_LONG_RECORD = 10_000  # stages


@dataclass(frozen=True, eq=False)
class Diagnosis:
    result: Identification
    run_findings: Sequence[Finding]  # of the options, the start and the arithmetic
    sample_findings: Sequence[Finding]  # what the samples say against the model
    check: ModelCheck | None = None  # None if the model is not in the units of the user's data
    sound_with: Mapping[str, Any] | None = None  # a change of the request that gave a sound model

    @property
    def findings(self) -> list[Finding]:
        return [*self.run_findings, *self.model_findings]

    @property
    def model_findings(self) -> list[Finding]:
        """What the samples and the simulation say against the model, each kind from one of them."""
        checked = self.check.findings if self.check else []
        # A constant can be significant, and yet too small to harm the simulation.
        is_sound = self.check and judgement(checked).verdict == "sound"
        of_samples = [
            replace(each, severity=Severity.NOTE) if is_sound and each.kind == "offset" else each
            for each in self.sample_findings
        ]
        told = {each.kind for each in (*self.run_findings, *of_samples)}
        return [*of_samples, *(each for each in checked if each.kind not in told)]


def diagnose(result: Identification, fresh: Record | None = None) -> Diagnosis:
    found = findings_of_the_run(result)
    return Diagnosis(result, found, check_assumptions(result.plan), check_model(result, fresh))


def findings_of_the_run(result: Identification) -> list[Finding]:
    return [*evident_findings(result), *_spoilt(result), *_pull(result)]


def evident_findings(result: Identification) -> Iterator[Finding]:
    """Those that need no further run: of the options, the flags, restarts, and open rows."""
    plan, estimate, samples = result.plan, result.estimate, result.plan.samples
    yield from plan.findings
    yield from flag_findings(estimate.flags)
    if estimate.restarts:
        text = (
            f"{_restarted(estimate)}, on samples that were dependent within the "
            f"threshold {plan.settings.threshold:g}; the estimate begins at sample "
            f"{samples.row_of(estimate.unused) + 1:,} of {samples.count:,}"
        )
        yield Finding("restart", text, severity=Severity.NOTE)
    if result.undetermined:
        which = "samples" if plan.settings.forgetting == 1 else "recent samples"
        held, others = (
            " and ".join(map(repr, names)) for names in (result.undetermined, result.entangled)
        )
        text = (
            f"the {which} do not determine the parameters of {held}: they keep their last "
            "values, or zero"
        )
        if others:
            text += f", and those of {others} are right only if these are"
        if variance_leaves_range(plan):
            text += f"; the cause may be that {_variance_cause(plan)}"
        yield Finding("undetermined", text)


@contextmanager
def explaining_the_start(plan: Plan) -> Iterator[None]:
    """Give a start that never ends its cause and its remedies."""
    try:
        yield
    except EndlessStartError as error:
        faults = "".join(f"; {fault}" for fault in flag_findings(error.estimate.flags))
        raise InputError(
            f"{plan.samples.source}: {_restarted(error.estimate)} and never ended: no "
            f"{plan.settings.s} samples in a row are independent by more than the threshold "
            f"{plan.settings.threshold:g}{faults}; {_remedies(plan, _NOTABLE_PULL)}"
        ) from None


def _variance_cause(plan: Plan) -> str:
    return f"the variance {plan.settings.variance:g} takes the samples out of the Nova's range"


def _restarted(estimate: Estimate) -> str:
    times = "once" if estimate.restarts == 1 else f"{estimate.restarts:,} times"
    return f"the minimum-norm start restarted {times}"


def flag_findings(flags: int) -> list[Finding]:
    if not flags:
        return []
    from nova.running.interpreter import describe_flags  # brings the emulator with it

    return [Finding("out-of-range", text) for text in describe_flags(flags)]


def _pull(result: Identification) -> Iterator[Finding]:
    """If restarts or the prior hold the estimate far from what all the samples say alone."""
    plan, prior, reference = result.plan, result.plan.request.prior, result.reference
    if not (plan.determined and (result.estimate.unused or prior)) or result.undetermined:
        return
    plain = least_squares(plan)
    pull = plan.samples.measure.deviation(reference.a, plain.a)
    gaps, errors = np.abs(reference.a - plain.a), plain.by_residuals().standard_errors
    shifted = well_determined(plan, plain) & (gaps > _CONTRADICTION * errors)
    share = (gaps[shifted] / np.abs(plain.a[shifted])).max(initial=0)
    if pull <= _NOTABLE_PULL and share <= _NOTABLE_SHARE:
        return
    effect = f"the estimate {pull if pull > _NOTABLE_PULL else share:.0%} away from least squares"
    if prior is None:
        text = f"the samples before the last restart mattered: leaving them out moves {effect}"
        yield Finding("restart-pull", f"{text} on all the samples")
    elif prior.file is None:
        text = f"--p0 is small for these data: the prior A = 0 holds {effect} on all the samples"
        yield Finding("prior-pull", text)
    else:  # A prior is meant to pull. But it and the samples should agree within their errors.
        both = replace(plain, spread=plain.p + prior.p).standard_errors
        if (np.abs(prior.a - plain.a) > _CONTRADICTION * both).any():
            text = f"the samples contradict the prior in {prior.file}: it holds {effect}"
            yield Finding("contradicted-prior", f"{text} on them alone")


def _spoilt(result: Identification) -> Iterator[Finding]:
    if not result.spoilt:
        yield from filter(None, [result.departure])
        return
    if note := result.departure:
        text = f"{note.text}, and deviates by {result.deviation:.2g} from the float64 solution"
        yield Finding("spoilt", text, note.remedy, severity=Severity.FAULT)
        return
    text = f"this estimate is spoilt: {result.worst_moved()}"
    if result.deviation > TOLERANCE:
        text = (
            f"rounding has spoilt this estimate: it deviates by {result.deviation:.2g} from the "
            f"direct float64 solution (tolerance {TOLERANCE:g})"
        )
    cause, remedy = _cause_and_remedy(result)
    yield Finding("spoilt", f"{text}; {cause}:", remedy, severity=Severity.FAULT)


def _cause_and_remedy(result: Identification) -> tuple[str, str]:
    plan, estimate, deviation = result.plan, result.estimate, result.deviation
    stages, float64 = plan.samples.stages - estimate.unused, plan.request.float64
    if estimate.flags:
        return "numbers left the Nova's range", f"change the units, or {_remedies(plan, 0)}"
    if variance_leaves_range(plan):
        return _variance_cause(plan), _remedies(plan, 0)
    most_drift = stages * 2.0**-20  # what truncating A can add up to
    if not float64 and plan.request.algorithm.drifts and deviation < most_drift:
        return f"24-bit drift can do that in {stages:,} stages", _remedy_for_drift(result, stages)
    cause = f"the problem is too ill-conditioned for {53 if float64 else 24} bits"
    return cause, _remedies(plan, max(deviation / 10, TOLERANCE))


def _remedy_for_drift(result: Identification, stages: int) -> str:
    """A package that does not drift need only open well, so a long record is not run twice."""
    plan, other = result.plan, result.plan.request.algorithm.fallback
    plain = stages > _LONG_RECORD and not (result.moved.any() or plan.request.prior)
    if plain and other and not other.drifts:
        trial = make_plan(plan.samples, replace(plan.request, algorithm=other))
        if opens_well(trial):
            return f"use --algorithm {other.name}"
    return _remedies(plan, 0)


def _remedies(plan: Plan, within: float) -> str:
    """Other ways to run it, each tried on the whole record. A --p0 must come `within` so much."""
    request, prior = plan.request, plan.request.prior
    remedies, near_miss = [], ""
    own_prior = prior is not None and prior.file is not None

    def works(other: RunRequest) -> bool:
        result = _trial(plan, other)
        return result is not None and not (result.spoilt or result.undetermined)

    own, fallback = request.algorithm, request.algorithm.fallback
    if fallback and works(replace(request, algorithm=fallback)):
        remedies.append(f"use --algorithm {fallback.name}")
    if own.minimum_norm and within and not own_prior and (found := find_prior(plan, within)):
        assert found.settings.p is not None
        advice, result = f"try --p0 {found.settings.p[0, 0]:g}", _trial(plan, found.request)
        if result and not result.spoilt:
            remedies.append(f"{advice}, keeping {own.known_as}")
        elif result and result.deviation < within:
            near_miss = f"; failing that, {advice}, which is spoilt by only {result.deviation:.1e}"
    given = prior or (own.minimum_norm and not plan.chosen)
    if given and not own_prior and works(replace(request, prior=None, threshold=None)):
        chosen = "leave --threshold out, to have a threshold and scales chosen"
        remedies.append("leave --p0 out" if prior else chosen)
    if request.variance and not prior and works(replace(request, variance=None)):
        remedies.append("leave --variance out")
    # Slow to try, so only as the last resort.
    for algorithm in filter(None, (own, fallback)):
        if not (remedies or request.float64) and works(
            replace(request, float64=True, algorithm=algorithm)
        ):
            other = "" if algorithm is own else f" --algorithm {algorithm.name}"
            remedies.append(f"use --engine float64{other}")
    return (", or ".join(remedies) or "use `nova fit`") + near_miss


def _trial(plan: Plan, request: RunRequest) -> Identification | None:
    """None if it would be refused."""
    try:
        return identify(make_plan(plan.samples, request), request.host_engine)
    except InputError:
        return None
