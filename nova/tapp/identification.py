"""Phi and Delta from a user's samples, with all that the user must know to trust them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimators.tapp import arithmetic
from estimators.tapp.words import RANGE, Floats, out_of_range, to_hex, to_words
from nova.errors import InputError
from nova.files import PathLike
from nova.tapp.accuracy import TOLERANCE, solve
from nova.tapp.engines import Advance, Estimate, run_engine
from nova.tapp.plan import Plan
from nova.tapp.planning import find_prior, start_ends
from nova.text import format_table

_FLAG_NAMES = {
    arithmetic.OVERFLOW: "overflow",
    arithmetic.UNDERFLOW: "underflow",
    arithmetic.DIVISION_BY_ZERO: "division by zero",
}
_NOTABLE_PULL = 0.02  # of a prior or of restarts on the estimate, by the measure
_LONG_RECORD = 2000  # samples: seconds of restarts on the Nova


@dataclass(frozen=True, eq=False)
class Identification:
    plan: Plan
    engine: str
    estimate: Estimate
    a: Floats  # in the units of the data: Phi transposed above Delta transposed
    reference: Floats  # the same problem, solved at once in float64
    deviation: float
    warnings: list[str]

    def to_json(self) -> dict[str, Any]:
        r, estimate = self.plan.settings.r, self.estimate
        result = {"phi": self.a[:r].T, "delta": self.a[r:].T}
        words = {} if self.engine == "float64" else {"words": to_hex(to_words(self.a))}
        on_nova = {"instructions": estimate.instructions, "nova_seconds": estimate.nova_seconds}
        return {
            **result,
            **words,
            "engine": self.engine,
            **self.plan.to_json(),
            "restarts": estimate.restarts,
            "unused_samples": estimate.unused,
            "flags": [name for bit, name in _FLAG_NAMES.items() if estimate.flags & bit],
            "check": {
                "phi": self.reference[:r].T,
                "delta": self.reference[r:].T,
                "deviation": self.deviation,
                "tolerance": TOLERANCE,
            },
            "spoilt": self.deviation > TOLERANCE,
            **(on_nova if self.engine == "nova" else {}),
            "warnings": self.warnings,
        }

    def __str__(self) -> str:
        samples, estimate = self.plan.samples, self.estimate
        r, names = samples.r, samples.names
        parts = ["x(k) = Phi x(k-1)" + " + Delta u(k-1)" * (r < samples.s)]
        for title, columns in ("Phi", slice(r)), ("Delta", slice(r, None)):
            if names[columns]:
                rows = zip(names[:r], self.a[columns].T, strict=True)
                cells = [[name, *(f"{value:#.10g}" for value in row)] for name, row in rows]
                parts.append(format_table([title, *names[columns]], cells))
        facts = [f"{samples.count:,} samples, engine {self.engine}.", *self.plan.describe()]
        if estimate.nova_seconds is not None:
            facts[0] += f" On a Nova: {estimate.nova_seconds:,.1f} seconds."
        if estimate.restarts:
            facts.append(f"Restarts: {estimate.restarts:,}.")
        verdict = "SPOILT: above" if self.deviation > TOLERANCE else "within"
        facts.append(
            f"Deviation from the direct float64 solution: {self.deviation:.1e}, "
            f"{verdict} the tolerance of {TOLERANCE:g}."
        )
        return "\n\n".join([*parts, "\n".join(facts)])


def identify(
    plan: Plan,
    engine: str,
    *,
    package: PathLike = "package",
    advance: Advance = lambda _samples: None,
) -> Identification:
    samples = plan.samples
    if (
        (engine, package) == ("nova", "package")
        and samples.count > _LONG_RECORD
        and not start_ends(plan)
    ):
        engine = "exact"  # `review` will refuse this run, in the same words
    estimate = run_engine(
        engine, plan.settings, plan.chunks(), samples.count, package=package, advance=advance
    )
    warnings = [*plan.warnings, *review(plan, estimate)]
    a = plan.unscale(estimate.a)
    if engine != "float64" and out_of_range(a).any():
        raise InputError(
            f"{samples.source}: in these units a parameter is {a[out_of_range(a)][0]:g}, "
            f"beyond {RANGE}"
        )
    reference = _direct_solution(plan, estimate.unused)
    deviation = samples.measure.deviation(a, reference)
    if deviation > TOLERANCE:
        warnings.append(_why_spoilt(plan, estimate, deviation))
    if plan.determined and (estimate.unused or plan.settings.p is not None):
        plain = solve(samples.folded(0, samples.stages), samples.s)
        if (pull := samples.measure.deviation(reference, plain)) > _NOTABLE_PULL:
            cause = (
                "the samples before the last restart mattered: leaving them out moves"
                if estimate.unused
                else "--p0 is small for these data: the prior A = 0 holds"
            )
            warnings.append(
                f"{cause} the estimate {pull:.0%} away from least squares on all the samples"
            )
    return Identification(plan, engine, estimate, a, reference, deviation, warnings)


def review(plan: Plan, estimate: Estimate) -> list[str]:
    """Warnings of restarts and of faults of arithmetic. InputError if the start never ended."""
    samples, settings = plan.samples, plan.settings
    warnings = []
    if estimate.flags:
        from nova.running.interpreter import describe_flags  # brings the emulator with it

        warnings += describe_flags(estimate.flags)
    times = "once" if estimate.restarts == 1 else f"{estimate.restarts:,} times"
    if settings.p is None and samples.stages - estimate.unused < settings.s:
        raise InputError(
            f"{samples.source}: the minimum-norm start restarted {times} and never ended: no "
            f"{settings.s} samples in a row are independent by more than the threshold "
            f"{settings.threshold:g}{''.join(f'; {fault}' for fault in warnings)}; "
            + _remedies(plan, _NOTABLE_PULL)
        )
    if estimate.restarts:
        warnings.append(
            f"the minimum-norm start restarted {times}, on samples that were dependent within the "
            f"threshold {settings.threshold:g}; the estimate begins at sample "
            f"{estimate.unused + 1:,} of {samples.count:,}"
        )
    return warnings


def _direct_solution(plan: Plan, unused: int) -> Floats:
    """What the recursion gives without rounding: the same samples, weights and prior."""
    samples, settings = plan.samples, plan.settings
    s, end, weight = settings.s, samples.stages, 1 / math.sqrt(settings.variance)
    if plan.p0 is not None:
        prior = np.eye(s, s + settings.r) / math.sqrt(plan.p0)
        blocks = [weight * samples.folded(0, end), prior]
    elif weight == 1:
        blocks = [samples.folded(unused, end)]
    else:
        blocks = [samples.folded(unused, unused + s), weight * samples.folded(unused + s, end)]
    return solve(np.vstack(blocks), s)


def _remedies(plan: Plan, within: float) -> str:
    """Other ways to run it. A prior is named only if it was tried, and came `within` so much."""
    remedies = []
    if plan.settings.p is not None:
        remedies.append("leave --p0 out")
    elif not plan.chosen:
        remedies.append("leave --threshold out, to have a threshold and scales chosen")
    p0 = find_prior(plan, within)
    if p0 is not None and p0 != plan.p0:
        remedies.insert(0, f"try --p0 {p0:g}")
    remedies.append("use `nova fit`" if plan.float64 else "use --engine float64")
    return ", or ".join(remedies)


def _why_spoilt(plan: Plan, estimate: Estimate, deviation: float) -> str:
    stages = plan.samples.stages - estimate.unused
    if estimate.flags:
        cause = "numbers left the Nova's range: change the units, or use --engine float64"
    elif not plan.float64 and deviation < stages * 2.0**-20:  # what truncating A can add up to
        cause = (
            f"24-bit drift can do that in {stages:,} stages: "
            "use --engine float64, or a shorter record"
        )
    else:
        cause = (
            f"the problem is too ill-conditioned for {53 if plan.float64 else 24} bits: "
            + _remedies(plan, max(deviation / 10, TOLERANCE))
        )
    return (
        f"rounding has spoilt this estimate: it deviates by {deviation:.2g} from the direct "
        f"float64 solution (tolerance {TOLERANCE:g}); {cause}"
    )
