"""Whether an estimate is sound, by the code of `nova identify` on the samples that the run had.

That the twin has the same bits is another matter: it holds for any samples at all.
"""

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from estimators.findings import Finding
from estimators.tapp.words import Floats, to_floats
from estimators.verdict import judgement
from nova.console.workbench.data import DataRun
from nova.console.workbench.estimation import PackageRun
from nova.console.workbench.record import MAX_STAGES, StageWords
from nova.console.workbench.workbench import Workbench
from nova.errors import InputError
from nova.floats import decode
from nova.lab.bench import bench_of
from nova.running import interpreter
from nova.tapp.accuracy import TOLERANCE, solve
from nova.tapp.assumptions import check_assumptions
from nova.tapp.diagnosis import (
    Diagnosis,
    diagnose,
    evident_findings,
    explaining_the_start,
    flag_findings,
)
from nova.tapp.engines import Estimate
from nova.tapp.identification import Identification, assess
from nova.tapp.plan import Plan, RunRequest
from nova.tapp.planning import make_plan
from nova.tapp.prior import Prior, correlations
from nova.tapp.report import as_text, rounding_line
from nova.tapp.stage import Stage

_JUDGED_WHILE_RUNNING = 5000  # stages: each judgement goes through them all
_NEAR_THE_TRUTH = 0.02  # by the measure of `nova identify`


class Grade(Enum):
    OPEN = "·"
    SOUND = "✓"
    DOUBTFUL = "!"
    UNSOUND = "✗"


class Verdict(NamedTuple):
    grade: Grade
    summary: str
    report: str = ""  # all that `nova identify` would print, and its findings
    result: Identification | None = None  # None if it is not in the units that are shown
    findings: Sequence[Finding] = ()  # what the samples say against the model


def judge(workbench: Workbench, *, busy: bool = False, hurried: bool = False) -> Verdict | None:
    """None before the first stage. A `busy` machine runs, and a `hurried` one runs flat out."""
    estimation, machine = workbench.estimation, workbench.machine
    last, run, watcher = estimation.last, estimation.curve.run, estimation.watcher
    if last is None or run is None or watcher is None:
        return None
    flags = interpreter.flags(machine) & ~run.earlier.flags
    faults = [run.tape_fault] if run.tape_fault else []
    if (bench := bench_of(machine)) and estimation.curve.tally.faults > run.earlier.faults:
        faults += bench.report().warnings
    if watcher.running and busy and (hurried or last.number > _JUDGED_WHILE_RUNNING):
        verdict = Verdict(Grade.OPEN, "the estimate is judged when the run ends or is stopped")
        faults += interpreter.describe_flags(flags)
    else:
        names, truth = estimation.channels(last), estimation.curve.points[-1].true_a
        verdict = _judge(run, last, estimation.data, names, flags, watcher.running)
        verdict = _beside_the_truth(verdict, truth)
    if watcher.mismatch:
        faults.append("the package has not computed what its algorithm gives")
    if not faults:
        return verdict
    report = "\n".join(filter(None, [verdict.report, *faults]))
    return _unsound(faults[0])._replace(report=report, result=verdict.result)


def report(workbench: Workbench) -> str:
    verdict = judge(workbench)
    if verdict is None:
        return workbench.estimation.verdict()
    return f"{workbench.estimation.verdict()}\n{verdict.summary}\n\n{verdict.report}".rstrip()


@lru_cache(maxsize=1)
def _judge(
    run: PackageRun,
    last: Stage,
    data: DataRun | None,
    names: tuple[str, ...],
    flags: int,
    running: bool,
) -> Verdict:
    if last.number > MAX_STAGES:
        return _not_judged(f"it has more than {MAX_STAGES:,} stages", flags)
    try:
        if data and not running and last.number >= (stages := data.plan.samples.stages):
            # A restart at a tape's very last sample is no stage of the plan's.
            fed = run.record.up_to(stages)
            is_whole = last.number - last.restarted <= stages and data.was_fed(fed)
            if is_whole and data.began(run.record.first):
                return _of_the_plan(data, _estimate(last, fed, flags))
        verdict = _of_any_run(run, last, names, flags, running)
        if data and data.is_rescaled:
            units = "These are the package's own units: its columns are scaled or centred."
            return verdict._replace(report=f"{units}\n\n{verdict.report}", result=None)
        return verdict
    except InputError as error:
        return _unsound(*flag_findings(flags), error)


def _estimate(last: Stage, fed: StageWords, flags: int) -> Estimate:
    restarts = int(fed.restarted.sum())
    return Estimate(to_floats(last.a), restarts, fed.unused, flags, last.undetermined)


def _of_the_plan(data: DataRun, estimate: Estimate) -> Verdict:
    with explaining_the_start(data.plan):
        result = assess(data.plan, "nova", estimate)
    return _graded(diagnose(result), data.findings)


def _of_any_run(
    run: PackageRun, last: Stage, names: tuple[str, ...], flags: int, running: bool
) -> Verdict:
    fed, algorithm = run.record.up_to(last.number), last.algorithm
    s, minimum_norm = last.a.shape[0], algorithm.minimum_norm and last.prior is None
    if last.number - fed.unused < s and running:
        return Verdict(Grade.OPEN, f"an estimate needs {s} stages in a row")
    if minimum_norm and last.number - fed.unused < s:
        raise InputError("the minimum-norm start never ended; a lower CTHR may let it")
    if last.resumed or (algorithm.forgets and (fed.settings != last.setting).any()):
        return _not_judged("it goes on from another run, or its forgetting has changed", flags)
    if not (to_floats(fed.variances)[~fed.starting] > 0).all():
        raise InputError("the variance V is not above zero")
    prior = None
    if last.prior is not None:
        a, p = map(to_floats, last.prior)
        if np.diag(p).min() <= 0 or np.linalg.eigvalsh(correlations(p))[0] < 2**-24:
            return _not_judged("the P that it began with is not positive definite", flags)
        prior = Prior(a, p, file="memory")
    setting = decode(last.setting)
    threshold = max(setting, 0) if minimum_norm else None
    request = RunRequest(
        prior, threshold, None, False, algorithm, setting if algorithm.forgets else 1
    )
    with np.errstate(all="ignore"):  # the samples may be any words at all
        samples, unused = run.record.samples(fed, names)
        plan = make_plan(samples, replace(request, variance=1.0 if prior else None))
        plan = replace(plan, request=request, centre=np.zeros(len(names)), powers=(0,) * len(names))
        estimate = replace(_estimate(last, fed, flags), restarts=0, unused=unused)
        result = assess(plan, "nova", estimate)
        verdict = _graded(Diagnosis(result, [*evident_findings(result)], check_assumptions(plan)))
        if verdict.grade is not Grade.UNSOUND and (rows := run.record.unconverted(fed)):
            verdict = _beside_the_live_rows(verdict, result.plan, fed, *rows)
    if running and verdict.grade is Grade.UNSOUND and not (flags or result.spoilt):
        return verdict._replace(grade=Grade.DOUBTFUL, summary=f"so far {verdict.summary}")
    return verdict


def _graded(diagnosis: Diagnosis, file_findings: Sequence[Finding] = ()) -> Verdict:
    result, findings = diagnosis.result, [*diagnosis.run_findings, *file_findings]
    judged = judgement(diagnosis.findings) if diagnosis.check else None
    against = [each for each in findings if each.kind != "fallback"]

    def of_kind(kind: str) -> list[Finding]:
        return [finding for finding in diagnosis.run_findings if finding.kind == kind]

    if result.estimate.flags:
        verdict = _unsound(*of_kind("out-of-range"))
    elif result.undetermined or not result.plan.determined:
        verdict = _unsound(*of_kind("undetermined"))
    elif result.spoilt:
        verdict = _unsound(next(iter(of_kind("spoilt")), rounding_line(result)))
    elif judged and judged.verdict == "unusable":
        verdict = _unsound(judged.reason)
    elif against:
        verdict = _downgraded(Verdict(Grade.SOUND, ""), against[0])
    else:
        verdict = Verdict(
            Grade.SOUND, f"the estimate is sound: {result.deviation:.1e} from float64"
        )
    report = "\n".join([as_text(diagnosis), *map(str, findings)])
    # Where the model was checked, what the samples say counts only by the harm that it did.
    bearing = [judged.finding] if judged and judged.finding else []
    return verdict._replace(
        report=report, result=result, findings=bearing if judged else diagnosis.sample_findings
    )


def _beside_the_live_rows(
    verdict: Verdict, plan: Plan, fed: StageWords, h: Floats, z: Floats
) -> Verdict:
    """The converter can round away a small variation about a large level, and so bias the model."""
    used = slice(fed.unused, None)
    weights = np.sqrt(plan.request.forgetting) ** np.arange(len(h[used]))[::-1, None]

    def least_squares(h: Floats, z: Floats) -> Floats:
        return solve(np.hstack([h, z])[used] * weights, h.shape[1])

    converted = least_squares(to_floats(fed.h), to_floats(fed.z))
    gap = plan.samples.measure.deviation(converted, least_squares(h, z))
    if gap <= TOLERANCE:
        return verdict
    why = f"the converter has moved the model by {gap:.1%}; nova identify --follow has no converter"
    if gap > _NEAR_THE_TRUTH:
        return verdict._replace(grade=Grade.UNSOUND, summary=_unsound(why).summary)
    return verdict._replace(grade=Grade.DOUBTFUL, summary=why)


def _beside_the_truth(verdict: Verdict, truth: Floats | None) -> Verdict:
    """Noise, a dead sensor or a change of plant leave the arithmetic sound, and the model wrong."""
    if verdict.grade is not Grade.SOUND:
        return verdict
    if verdict.result is None or truth is None:  # then only the samples can tell
        return _downgraded(verdict, verdict.findings[0]) if verdict.findings else verdict
    gap = verdict.result.plan.samples.measure.deviation(verdict.result.a, truth)
    if gap <= _NEAR_THE_TRUTH:
        return verdict._replace(summary=f"{verdict.summary}, {gap:.1e} from the true plant")
    return _downgraded(verdict, f"the estimate is {gap:.0%} off the true plant")


def _downgraded(verdict: Verdict, why: Finding | str) -> Verdict:
    return verdict._replace(grade=Grade.DOUBTFUL, summary=f"rounding has done no harm, but {why}")


def _unsound(*causes: object) -> Verdict:
    return Verdict(Grade.UNSOUND, f"NOT SOUND: {'; '.join(map(str, causes))}")


def _not_judged(why: str, flags: int) -> Verdict:
    if flags:
        return _unsound(*flag_findings(flags))
    return Verdict(Grade.OPEN, f"this run cannot be judged: {why}")
