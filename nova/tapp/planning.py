"""From samples and options to a plan: check the data, and find by trial a start that suits them."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from estimators.tapp.words import Floats, to_words
from nova.errors import InputError
from nova.tapp.accuracy import TOLERANCE, column_norms, dependent_columns, solve
from nova.tapp.engines import run_engine
from nova.tapp.plan import Plan
from nova.tapp.samples import Samples, overlapping
from nova.tapp.settings import RunSettings

# Columns are dependent if a mixture of them cancels to this share of their size.
_NOVA_RESOLUTION = 2.0**-24
_FLOAT64_RESOLUTION = 1e-12

_WIDEST_RATIO = 256  # of the sizes of two columns that go in unscaled
_LARGEST_SIZE = 1e20  # and its inverse: beyond them c'c or P comes near the end of the range
_AS_GOOD_AS_ZERO = 1e-100  # squares of much less are lost to float64

# What to try, the likeliest first, as powers of ten: of a sample's mean square for a threshold,
# and of the variance over that for a prior.
_NOVA_THRESHOLDS = (-6, -5, -4, -3, -2, -1, -7, -8, -9, -10)
_FLOAT64_THRESHOLDS = (-18, -15, -12, -9, -6, -3, -1)
_NOVA_PRIORS = (4, 3, 5, 6, 7, 8, 2)
_FLOAT64_PRIORS = (8, 11, 14)
_FLOAT64_GOOD_ENOUGH = 1e-8
_LARGEST_DECADE = 75  # within the Nova's range
_SHORTEST_OPENING = 128
_STAGES_FOR_A_PRIOR = 2000  # enough to forget it, and too few to drift far


def make_plan(
    samples: Samples,
    *,
    p0: float | None = None,
    threshold: float | None = None,
    variance: float = 1.0,
    float64: bool = False,
) -> Plan:
    """The start is minimum-norm unless `p0` is given. With a threshold, nothing is scaled."""
    r, s = samples.r, samples.s
    shortfall = _shortfall(samples, _FLOAT64_RESOLUTION if float64 else _NOVA_RESOLUTION)
    if shortfall and (p0 is None or samples.count < 2):
        raise InputError(f"{samples.source}: {shortfall}")
    warnings = []
    if shortfall:
        warnings.append(f"{shortfall}; what the data leave open comes from the prior, A = 0")
    if p0 is not None and threshold is not None:
        warnings.append("--threshold has no effect with --p0: it is for the minimum-norm start")
    if p0 is None and variance != 1:
        warnings.append(
            f"the minimum-norm start takes its {s} stages to have variance 1, not {variance:g}; "
            "with --p0 all stages weigh the same"
        )
    settings = RunSettings(
        r,
        s,
        threshold=1.0 if threshold is None else threshold,
        variance=variance,
        p=None if p0 is None else p0 * np.eye(s),
    )
    plan = Plan(
        samples, settings, (0,) * s, float64, determined=not shortfall, warnings=tuple(warnings)
    )
    if p0 is not None or threshold is not None:
        return plan
    plan = replace(plan, powers=_powers(samples.measure.sizes), chosen=True)
    return replace(plan, settings=replace(settings, threshold=choose_threshold(plan)))


def _shortfall(samples: Samples, resolution: float) -> str | None:
    """Why the samples cannot determine A, if they cannot."""
    s = samples.s
    if samples.count <= s:
        return f"too few samples: {samples.count}, where S = {s} needs at least {s + 1}"
    dependent = "the samples are linearly dependent"
    for name, size in zip(samples.names, samples.measure.sizes, strict=True):
        if size < _AS_GOOD_AS_ZERO:
            return f"{dependent}: {name!r} is zero throughout, or below {_AS_GOOD_AS_ZERO:g}"
    columns = dependent_columns(samples.folded(0, samples.stages)[:, :s], resolution)
    if names := [repr(samples.names[column]) for column in columns]:
        return (
            f"{dependent}: {names[-1]} follows from "
            f"{' and '.join(names[:-1])}, so their effects cannot be told apart"
        )
    return None


def _powers(sizes: Floats) -> tuple[int, ...]:
    """The start has one threshold for all columns, and loses a small one in a large one's
    rounding. So columns that differ much are all brought near 1."""
    small, large = float(sizes.min()), float(sizes.max())
    if large <= _WIDEST_RATIO * small and small > 1 / _LARGEST_SIZE and large < _LARGEST_SIZE:
        return (0,) * len(sizes)
    return tuple(round(math.log(size, 16)) for size in sizes)


def choose_threshold(plan: Plan) -> float:
    """Too low a threshold lets rounding spoil the start; too high a one throws samples away."""
    samples = plan.samples
    sizes = samples.measure.sizes / 16.0 ** np.array(plan.powers)
    candidates = _decades(sizes @ sizes, _FLOAT64_THRESHOLDS if plan.float64 else _NOVA_THRESHOLDS)
    for stages in sorted({_opening(samples), samples.stages}):
        best, least, too_high = None, math.inf, math.inf
        for threshold in candidates:
            if threshold > too_high:
                continue
            deviation = _try(plan, RunSettings(samples.r, samples.s, threshold), stages)
            if deviation is None:
                too_high = threshold
            elif deviation < least / 2:
                best, least = threshold, deviation
            if least < (_FLOAT64_GOOD_ENOUGH if plan.float64 else TOLERANCE / 2):
                break
        if best is not None:
            return best
    return min(candidates)


def find_prior(plan: Plan, within: float) -> float | None:
    """A value for --p0 that comes so near to least squares, if there is one."""
    samples, sizes = plan.samples, plan.samples.measure.sizes
    if not plan.determined:
        return None
    unscaled = replace(plan, powers=(0,) * samples.s, chosen=False)
    stages = min(max(_opening(samples), _STAGES_FOR_A_PRIOR), samples.stages)
    best, least = None, within
    decades = _FLOAT64_PRIORS if plan.float64 else _NOVA_PRIORS
    for p0 in _decades(plan.settings.variance / float(sizes @ sizes), decades):
        deviation = _try(unscaled, replace(plan.settings, p=p0 * np.eye(samples.s)), stages)
        if deviation is not None and deviation < least:
            best, least = p0, deviation
        if least < TOLERANCE / 2:
            break
    return best


def start_ends(plan: Plan) -> bool:
    """On the twin, which knows far sooner than the Nova."""
    twin = plan.settings.twin()
    for chunk in overlapping(plan.chunks()):
        twin.run(to_words(chunk))
        if not twin.remaining:
            return True
    return False


def _decades(centre: float, offsets: Iterable[int]) -> list[float]:
    decades = (round(math.log10(centre)) + offset for offset in offsets)
    return [float(f"1e{decade}") for decade in decades if abs(decade) <= _LARGEST_DECADE]


def _try(plan: Plan, settings: RunSettings, stages: int) -> float | None:
    """The deviation from least squares after so many stages; None if the start has not ended."""
    samples, engine = plan.samples, "float64" if plan.float64 else "exact"
    estimate = run_engine(engine, settings, plan.chunks(stages + 1), stages + 1)
    if settings.p is None and stages - estimate.unused < samples.s:
        return None
    reference = solve(samples.folded(0, stages), samples.s)
    return samples.measure.deviation(plan.unscale(estimate.a), reference)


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
