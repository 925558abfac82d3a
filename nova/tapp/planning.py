"""From samples and options to a plan: check the data, and find by trial a start that suits them."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from estimators.findings import Finding, Severity
from estimators.tapp.words import Floats
from nova.tapp.accuracy import TOLERANCE, column_norms, dependent_columns, solve
from nova.tapp.engines import HostEngine, run_engine
from nova.tapp.plan import Plan, RunRequest, SamplesError
from nova.tapp.prior import Prior, zero_prior
from nova.tapp.samples import Samples
from nova.text import counted

# Columns are dependent if a mixture of them cancels to this share of their size.
_NOVA_RESOLUTION = 2.0**-24
_FLOAT64_RESOLUTION = 1e-12

_WIDEST_RATIO = 256  # of the sizes of two columns that go in unscaled
_LARGEST_SIZE = 1e20  # and its inverse: beyond them c'c or P comes near the end of the range
_LEAST_FILTERED = 1e-3  # far above the floor at which the supply's filter cuts a state off
_AS_GOOD_AS_ZERO = 1e-100  # squares of much less are lost to float64

# What to try, the likeliest first, as powers of ten: of a sample's mean square for a threshold,
# and of the variance over that for a prior.
_NOVA_THRESHOLDS = (-6, -5, -4, -3, -2, -1, -7, -8, -9, -10)
_FLOAT64_THRESHOLDS = (-18, -15, -12, -9, -6, -3, -1)
_NOVA_PRIORS = (4, 3, 5, 6, 7, 8, 2)
_FLOAT64_PRIORS = (8, 11, 14)
_FLOAT64_GOOD_ENOUGH = 1e-8
_LARGEST_DECADE = 75  # within the Nova's range
_FILL_THE_GAPS = "--resample interpolates across gaps of one or two samples"
_SHORTEST_OPENING = 128
_STAGES_FOR_A_PRIOR = 2000  # enough to forget it, and too few to drift far


def make_plan(samples: Samples, request: RunRequest) -> Plan:
    """With a prior or a threshold, nothing is scaled."""
    channels, prior = len(samples.channels), request.prior
    if samples.stages < 1:
        raise SamplesError(samples, _too_few(samples))
    centre = np.zeros(channels)
    # Around the means, a prior with a variance for each row would be an ill-conditioned matrix.
    if samples.constant and (prior is None or prior.earlier):
        centre = _means(samples)
    shortfall = _shortfall(samples, centre, request.float64)
    if shortfall and prior is None and not request.algorithm.holds_open_rows:
        raise SamplesError(samples, shortfall)
    settings = replace(request, prior=prior and _centred(prior, centre[samples.origins])).settings(
        samples, 1.0
    )
    findings = tuple(_findings(samples, request, shortfall))
    plan = Plan(samples, request, settings, centre, (0,) * channels, not shortfall, findings)
    if prior is None and (plan.chosen or not settings.minimum_norm):
        plan = replace(plan, powers=_powers(plan))
    if not plan.chosen:
        return plan
    return replace(plan, settings=replace(settings, threshold=choose_threshold(plan)))


def _findings(samples: Samples, request: RunRequest, shortfall: str | None) -> Iterator[Finding]:
    prior, variance, algorithm = request.prior, request.variance, request.algorithm
    if request.threshold is not None and not algorithm.minimum_norm:
        yield _unused_threshold(f": {algorithm.known_as} needs none")
    if samples.record.gaps and 2 * samples.stages < samples.count:
        text = (
            f"only {samples.stages:,} stages of the {samples.count:,} samples look back over no gap"
        )
        yield Finding("few-stages", text, _FILL_THE_GAPS)
    if prior is None:
        if variance not in (None, 1) and algorithm.minimum_norm:
            text = f"the minimum-norm start takes its {samples.s} stages to have variance 1"
            remedy = "with --p0 all stages weigh the same"
            yield Finding("start-variance", f"{text}, not {variance:g}", remedy)
        return
    if shortfall:
        origin = f"in {prior.file}" if prior.file else "A = 0"
        text = f"{shortfall}; what the data leave open comes from the prior, {origin}"
        yield Finding("undetermined", text)
    if request.threshold is not None and algorithm.minimum_norm:
        option = "--prior" if prior.file else "--p0"
        yield _unused_threshold(f" with {option}: it is for the minimum-norm start")
    if prior.file and not (prior.earlier or variance or samples.variance_name):
        text = "the prior is weighed against a noise variance of 1:"
        yield Finding("prior-variance", text, "give the true --variance")


def _unused_threshold(why: str) -> Finding:
    return Finding("unused-option", f"--threshold has no effect{why}", severity=Severity.NOTE)


def _means(samples: Samples) -> Floats:
    """Zero for a steady column, such as the constant: less its mean, it would be only rounding."""
    measure = samples.measure
    # A filter from rest lowers every mean as it does the constant's.
    means = samples.by_channel(np.append(measure.means, measure.z_means) / measure.means[-1], 0.0)
    deviations, sizes = (
        samples.by_channel(np.linalg.norm(_rows(samples, each), axis=0), 0.0)
        for each in (means, 0 * means)
    )
    return np.where(deviations > _FLOAT64_RESOLUTION * sizes, means, 0.0)


def _centred(prior: Prior, centre: Floats) -> Prior:
    """A and P for deviations of [h z] from `centre`. Only the constant term, the last, changes."""
    shift = np.eye(s := len(prior.a))
    shift[-1] += centre[:s]
    a = shift @ prior.a
    a[-1] -= centre[s:]
    return replace(prior, a=a, p=shift @ prior.p @ shift.T)


def _rows(samples: Samples, centre: Floats) -> Floats:
    """The weighted rows [h z], less the centre, folded."""
    rows = samples.folded(0, samples.stages)
    return np.asarray(rows - rows[:, samples.s - 1, None] * centre[samples.origins])


def _regressors(samples: Samples, centre: Floats) -> Floats:
    return _rows(samples, centre)[:, : samples.s]


def _sizes(plan: Plan) -> Floats:
    """The root mean square of each element of h, weighted and centred but not yet scaled."""
    samples = plan.samples
    return column_norms(_regressors(samples, plan.centre) / math.sqrt(samples.stages))


def variance_leaves_range(plan: Plan) -> bool:
    """A package may raise no flag when a column's weight is too small for it."""
    request, limits = plan.request, plan.request.algorithm.weighted_sizes
    if request.variance is None or request.float64 or limits is None:
        return False
    sizes = _sizes(plan) / plan.in_h(plan.scales)
    sizes, (least, most) = sizes[sizes > 0] / math.sqrt(request.variance), limits
    return bool(((sizes < least) | (sizes > most)).any())


def _too_few(samples: Samples) -> str:
    s = samples.s
    if samples.record.gaps:
        return (
            f"too few samples: the gaps in {samples.count:,} leave "
            f"{counted(samples.stages, 'stage')}, where S = {s} needs at least {s}; "
            f"{_FILL_THE_GAPS}"
        )
    if samples.experiments == 1:
        history = samples.structure.history
        need = f"S = {s} needs" if history == 1 else f"S = {s} and a lag of {history} need"
        return f"too few samples: {samples.count}, where {need} at least {s + history}"
    return (
        f"too few samples: {samples.count:,} in {samples.experiments:,} experiments give "
        f"{counted(samples.stages, 'stage')}, where S = {s} needs at least {s}"
    )


def _shortfall(samples: Samples, centre: Floats, float64: bool) -> str | None:
    """Why the samples cannot determine A, if they cannot."""
    if samples.stages < samples.s:
        return _too_few(samples)
    dependent = "the samples are linearly dependent"
    for name, size in zip(samples.names, samples.measure.sizes, strict=True):
        if size < _AS_GOOD_AS_ZERO:
            return f"{dependent}: {name!r} is zero throughout, or below {_AS_GOOD_AS_ZERO:g}"
    resolution = _FLOAT64_RESOLUTION if float64 else _NOVA_RESOLUTION
    columns = dependent_columns(_regressors(samples, centre), resolution)
    if names := [repr(samples.names[column]) for column in columns]:
        return (
            f"{dependent}: {names[-1]} follows from "
            f"{' and '.join(names[:-1])}, so their effects cannot be told apart"
        )
    return None


def _powers(plan: Plan) -> tuple[int, ...]:
    """The start has one threshold for all columns, and loses a small one in a large one's
    rounding. So columns that differ much are all brought near 1."""
    samples = plan.samples
    of_columns = column_norms(_rows(samples, plan.centre) / math.sqrt(samples.stages))
    sizes = samples.by_channel(of_columns, 1.0)
    small, large = float(sizes[samples.origins].min()), float(sizes[samples.origins].max())
    least = _LEAST_FILTERED if samples.structure.sections else 1 / _LARGEST_SIZE
    if large <= _WIDEST_RATIO * small and small > least and large < _LARGEST_SIZE:
        return (0,) * len(sizes)
    return tuple(round(math.log(size, 16)) for size in sizes)


def choose_threshold(plan: Plan) -> float:
    """Too low a threshold lets rounding spoil the start; too high a one throws samples away."""
    samples, float64 = plan.samples, plan.request.float64
    sizes = _sizes(plan) / plan.in_h(plan.scales)
    candidates = _decades(
        float(sizes @ sizes), _FLOAT64_THRESHOLDS if float64 else _NOVA_THRESHOLDS
    )
    for stages in sorted({_opening(samples), samples.stages}):
        best, least, too_high = None, math.inf, math.inf
        for threshold in candidates:
            if threshold > too_high:
                continue
            settings = replace(plan.settings, threshold=threshold, variance=1.0)
            deviation = _try(replace(plan, settings=settings), stages)
            if deviation is None:
                too_high = threshold
            elif deviation < least / 2:
                best, least = threshold, deviation
            if least < (_FLOAT64_GOOD_ENOUGH if float64 else TOLERANCE / 2):
                break
        if best is not None:
            return best
    return min(candidates)


def find_prior(plan: Plan, within: float) -> Plan | None:
    """A plan with a value for --p0 that comes so near to least squares, if there is one."""
    samples = plan.samples
    if not plan.determined:
        return None
    sizes = _sizes(replace(plan, centre=0 * plan.centre))
    stages = _trial_stages(samples)
    best, least = None, within
    decades = _FLOAT64_PRIORS if plan.request.float64 else _NOVA_PRIORS
    for p0 in _decades(plan.settings.variance / float(sizes @ sizes), decades):
        trial = make_plan(samples, replace(plan.request, prior=zero_prior([p0], samples)))
        deviation = _try(trial, stages)
        if deviation is not None and deviation < least:
            best, least = trial, deviation
        if least < TOLERANCE / 2:
            break
    return best


def opens_well(plan: Plan) -> bool:
    """Whether the opening of the record comes far within the tolerance of least squares."""
    deviation = _try(plan, _trial_stages(plan.samples))
    return deviation is not None and deviation < TOLERANCE / 100


def _trial_stages(samples: Samples) -> int:
    return min(max(_opening(samples), _STAGES_FOR_A_PRIOR), samples.stages)


def start_ends(plan: Plan) -> bool:
    """On the twin, which knows far sooner than the Nova."""
    host = HostEngine(plan.settings)
    return any(not host.recursion.remaining for _ in host.histories(plan.pieces()))


def _decades(centre: float, offsets: Iterable[int]) -> list[float]:
    decades = (round(math.log10(centre)) + offset for offset in offsets)
    return [float(f"1e{decade}") for decade in decades if abs(decade) <= _LARGEST_DECADE]


def _try(plan: Plan, stages: int) -> float | None:
    """The deviation from least squares after so many stages; None if the start has not ended."""
    samples = plan.samples
    estimate = run_engine(plan.request.host_engine, plan.settings, plan.pieces(stages))
    if plan.request.prior is None and stages - estimate.unused < samples.s:
        return None
    reference = solve(samples.folded(0, stages), samples.s)
    return samples.measure.deviation(plan.in_data_units(estimate.a), reference)


def _opening(samples: Samples) -> int:
    """Twice the stages that it takes to move h in every direction about as the whole record does.

    A record may begin at rest, and for long.
    """
    s = samples.s
    whole = samples.folded(0, samples.stages)[:s, :s]
    norms = column_norms(whole)
    whitening = np.linalg.inv(whole / norms) * math.sqrt(samples.stages)
    stages = _SHORTEST_OPENING
    while 2 * stages < samples.stages:
        part = samples.folded(0, stages)[:s, :s] / norms / math.sqrt(stages)
        if np.linalg.svd(part @ whitening, compute_uv=False)[-1] > 0.1:
            return 2 * stages
        stages *= 2
    return samples.stages
