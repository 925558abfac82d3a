"""A run of the package on samples that are still arriving.

Its threshold, scales and operating point are planned from the samples so far. The final result is
planned from the whole record, so it is the one that a file of the same samples gives.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from estimators.tapp.words import Floats
from nova.data.live.recording import LiveRecording
from nova.data.live.samples import Check
from nova.data.record import Progress
from nova.errors import InputError
from nova.tapp.accuracy import triangle
from nova.tapp.diagnosis import Diagnosis, diagnose, explaining_the_start
from nova.tapp.engines import Advance, HostEngine, NovaEngine
from nova.tapp.identification import EndlessStartError, Identification, assess, identify
from nova.tapp.identifying import (
    Warn,
    arx_of,
    first_answer,
    plan_record,
    run_request,
    with_tried_advice,
)
from nova.tapp.plan import Plan, SamplesError
from nova.tapp.planning import make_plan
from nova.tapp.request import IdentifyRequest
from nova.tapp.samples import Samples, unusable_value
from nova.tapp.settings import RunSettings

MAX_RERUN = 20_000  # stages that the emulator runs a second time: a few seconds
_QUICK_RERUN = 2_000


class GrowingSamples(Samples):
    """Rows may be added at any time, and only the new ones are folded into each triangle."""

    _latest: dict[tuple[int, float], tuple[int, Floats]]

    def update(self) -> None:
        if not self.count:
            self._latest = {}
        before = self.count
        super().update()
        self._triangles.clear()
        if self.count.bit_length() > before.bit_length():
            self._latest.clear()
            self.__dict__.pop("last_places", None)

    def folded(self, first: int, end: int, forgetting: float = 1.0) -> Floats:
        if end < self.stages:
            return super().folded(first, end, forgetting)
        done, rows = self._latest.get((first, forgetting), (first, None))
        if rows is None or done < end:
            new = self.fold(self.between(done, end), self.s, forgetting)
            rows = new if rows is None else triangle(rows * forgetting ** ((end - done) / 2), new)
            self._latest[first, forgetting] = end, rows
        return rows


def prepare_for_live_rows(files: Sequence[str], request: IdentifyRequest) -> Check:
    """Check the request before any row comes, and give the check of each row."""
    request.check_live(files)
    if request.validate is not None:
        raise InputError(
            "with --follow, --validate cannot work, as it needs the whole record: --log the rows, "
            "and identify the log"
        )
    if request.engine == "nova":  # this refuses a bad --package, and loads the emulator
        settings = RunSettings(1, 1, algorithm=request.chosen_algorithm)
        NovaEngine(settings, None, package=request.package)
    has_variances = bool(request.variance_column)
    return partial(unusable_value, nova_range=not request.float64, variance=has_variances)


class LiveRun:
    """It needs the recording's columns, which come with the first rows."""

    def __init__(self, recording: LiveRecording, request: IdentifyRequest, warn: Warn) -> None:
        self._request, self._warn = request, warn
        arx = arx_of(request, recording.record)
        self._samples = GrowingSamples(recording.record, constant=bool(request.constant), arx=arx)
        if not recording.source.is_evenly_timed:  # a few steps do not give the period
            self._samples.period = None
        self._run_request = run_request(request, self._samples, warn)
        self._plan: Plan | None = None
        self._engine: HostEngine | NovaEngine | None = None
        self._restarts = self._unused = 0  # before the engine's first stage
        self._fed = self._next_trial = 0  # stages
        self.result: Identification | None = None
        self.obstacle = ""  # why there is no result

    def update(self) -> Identification | None:
        """Take the rows that the record has gained."""
        self._samples.update()
        try:
            if self._plan is None:
                self._try_a_plan(lambda _trial: True)
            elif not self._plan.determined:
                determined = make_plan(self._samples, self._run_request).determined
                self._plan = replace(self._plan, determined=determined)
        except EndlessStartError:
            self.obstacle = "the minimum-norm start has not ended (--p0 needs none)"
        except InputError as error:
            self.obstacle = error.cause if isinstance(error, SamplesError) else str(error)
        self._run()
        if self.result and self.result.spoilt and self._samples.stages <= MAX_RERUN:
            with suppress(InputError):  # the first samples may have been unlike the rest
                self._try_a_plan(lambda trial: not trial.spoilt)
            self._run()
        return self.result

    def finish(self, progress: Progress) -> Diagnosis:
        """The result that a file of the whole record gives."""
        request, record = self._request, self._samples.record
        if request.given_period:
            record.take_period(request.given_period)
        plan = plan_record(record, request, self._warn, self._run_request.prior)
        plan, _ = first_answer(plan, request)
        with explaining_the_start(plan), progress("Concluding", plan.samples.stages) as advance:
            result = self._conclude(plan, advance)
        return with_tried_advice(diagnose(result), request)

    def _conclude(self, plan: Plan, advance: Advance) -> Identification:
        """The twin spares the Nova a long second run."""
        engine, package = self._request.engine, self._request.package
        stages, last = plan.samples.stages, self.result
        if engine == "nova" and not package and stages > _QUICK_RERUN:
            twin = identify(plan, "exact")
            if last and last.a.tobytes() == twin.a.tobytes():
                instructions, seconds = last.estimate.instructions, last.estimate.nova_seconds
                both = replace(twin.estimate, instructions=instructions, nova_seconds=seconds)
                return replace(twin, engine="nova", estimate=both)
            if stages > MAX_RERUN:
                return twin
        return identify(plan, engine, package=package, advance=advance)

    def _try_a_plan(self, is_better: Callable[[Identification], bool]) -> None:
        stages = self._samples.stages
        if stages < self._next_trial:
            return
        plan = make_plan(self._samples, self._run_request)
        # A trial goes over the whole record, so trials grow rarer as it grows.
        self._next_trial = stages + 1 + stages // (2 if self._plan else 32)
        trial = identify(plan, plan.request.host_engine)
        if is_better(trial):
            self._restarts, self._unused = trial.estimate.restarts, trial.estimate.unused
            # A restart leaves nothing behind in the package, so the engine can begin after the
            # last one, unless its supply keeps past samples.
            self._plan, self._engine = plan, None
            self._fed = 0 if self._samples.arx else self._unused

    def _run(self) -> None:
        plan = self._plan
        if plan is None or self._fed == self._samples.stages:
            return
        if self._engine is None and self._request.engine == "nova":
            self._engine = NovaEngine(plan.settings, None, package=self._request.package)
        elif self._engine is None:
            self._engine = HostEngine(plan.settings, float64=self._request.float64)
        self._engine.extend(plan.pieces(first=self._fed))
        self._fed = self._samples.stages
        estimate = replace(self._engine.estimate(), restarts=self._restarts, unused=self._unused)
        try:
            self.result = assess(plan, self._request.engine, estimate)
        except InputError as error:
            self.result, self.obstacle = None, str(error)
