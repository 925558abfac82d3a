"""Phi and Delta from a user's samples, and the verdict on what rounding has done to them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from estimators.findings import Finding, Severity
from estimators.linear import LinearModel, model_of_matrix
from estimators.tapp.words import RANGE, Floats, out_of_range, to_floats, to_words
from estimators.transfer.structures import DiscreteStructure
from nova.errors import InputError, RunError
from nova.files import PathLike, display_name
from nova.tapp.accuracy import TOLERANCE
from nova.tapp.engines import Advance, Estimate, run_engine
from nova.tapp.plan import Plan, SamplesError
from nova.tapp.planning import start_ends
from nova.tapp.solution import Solution, moved_parameters, solve_directly, solve_the_rest

_LONG_RECORD = 2000  # samples: seconds of restarts on the Nova


@dataclass(frozen=True, eq=False)
class Identification:
    plan: Plan
    engine: str
    estimate: Estimate
    a: Floats  # in the units of the data: Phi, Delta and any constant, each transposed
    reference: Solution
    deviation: float
    moved: NDArray[np.bool_]  # by rounding, though the data determine them well
    departure: Finding | None = None  # of the user's package from the twin

    @cached_property
    def model(self) -> LinearModel:
        samples = self.plan.samples
        record, arx = samples.record, samples.structure
        structure = DiscreteStructure(arx.na, arx.nb, arx.nk, arx.constant)
        covariances = self.reference.covariances
        return model_of_matrix(
            record.outputs, record.inputs, record.period, structure, self.a, covariances
        )

    @property
    def spoilt(self) -> bool:
        return self.deviation > TOLERANCE or bool(self.moved.any())

    @property
    def undetermined(self) -> list[str]:
        """The columns whose parameters the package holds, as the samples leave them open."""
        return [self.plan.samples.names[row] for row in self.estimate.undetermined]

    @property
    def entangled(self) -> list[str]:
        """The other columns whose parameters are right only if those are."""
        unknown = np.flatnonzero(np.isnan(np.diag(self.reference.p)))
        names, held = self.plan.samples.names, self.estimate.undetermined
        return [names[row] for row in unknown if held and row not in held]

    def name(self, row: int, column: int) -> str:
        """Of an element of A, as the user sees it."""
        samples = self.plan.samples
        if row >= samples.inputs.stop:
            return f"c[{samples.states[column]}]"
        matrix = "Phi" if row < samples.past.stop else "Delta"
        return f"{matrix}[{samples.states[column]}, {samples.names[row]}]"

    def worst_moved(self) -> str | None:
        if not self.moved.any():
            return None
        places = np.argwhere(self.moved)
        shares = np.abs(self.a[self.moved] / self.reference.a[self.moved] - 1)
        others = f", and {len(places) - 1} more by over 1%" * (len(places) > 1)
        return (
            f"rounding has moved {self.name(*places[shares.argmax()])} by {shares.max():.1%}, "
            f"which is more than its standard error{others}"
        )


class EndlessStartError(InputError):
    """The minimum-norm start never ended, so there is no estimate."""

    def __init__(self, estimate: Estimate) -> None:
        super().__init__("the minimum-norm start never ended")
        self.estimate = estimate


def identify(
    plan: Plan,
    engine: str,
    *,
    package: PathLike | None = None,
    advance: Advance = lambda _samples: None,
) -> Identification:
    if engine == "nova" and package is not None:
        return _identify_with(package, plan, advance)
    if (
        engine == "nova"
        and plan.settings.minimum_norm
        and plan.samples.count > _LONG_RECORD
        and not start_ends(plan)
    ):
        engine = "exact"  # `assess` will refuse this run, in the same words
    estimate = run_engine(engine, plan.settings, plan.pieces(), plan.plain_count, advance=advance)
    return assess(plan, engine, estimate)


def _identify_with(package: PathLike, plan: Plan, advance: Advance) -> Identification:
    """On the Nova, with the user's tape. Only where the twin agrees are the data to blame."""
    settings, count = plan.settings, plan.plain_count
    estimate = run_engine("nova", settings, plan.pieces(), count, package=package, advance=advance)
    twin = run_engine("exact", settings, plan.pieces(), count)
    if np.array_equal(estimate.a, twin.a):
        return assess(plan, "nova", estimate)
    text = f"the result of {display_name(package)} is not the twin's"
    note = Finding("package", text, "nova compare shows where they part", severity=Severity.NOTE)
    try:
        return replace(assess(plan, "nova", estimate), departure=note)
    except (SamplesError, EndlessStartError):
        raise RunError(f"{text}, and is no model; {note.remedy}") from None


def assess(plan: Plan, engine: str, estimate: Estimate) -> Identification:
    samples = plan.samples
    if plan.settings.minimum_norm and samples.stages - estimate.unused < samples.s:
        raise EndlessStartError(estimate)
    a = plan.in_data_units(estimate.a)
    if engine != "float64":
        if (beyond := a[out_of_range(a)]).size:
            cause = f"in these units a parameter is {beyond[0]:g}, beyond {RANGE}"
            raise SamplesError(samples, cause)
        a = to_floats(to_words(a))  # only a constant term changes
    reference = solve_directly(plan, estimate.unused)
    moved = moved_parameters(plan, a, reference)
    # Rows that the package leaves open are no fault of rounding, unless float64 determines them.
    if estimate.undetermined and not moved[list(estimate.undetermined)].any():
        reference = solve_the_rest(plan, a, estimate.undetermined)
        moved = moved_parameters(plan, a, reference)
    deviation = samples.measure.deviation(a, reference.a)
    return Identification(plan, engine, estimate, a, reference, deviation, moved)
