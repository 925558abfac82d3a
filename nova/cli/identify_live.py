"""`nova identify --follow`: the running estimate, and then the result of the whole record."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial

from nova.cli.following import RunningEstimate, follow, open_recording, tell_how_to_replay
from nova.cli.model_options import ModelOptions, check_model, plan_record, with_prior
from nova.cli.output import progress, warn
from nova.data.live.options import LiveOptions
from nova.data.options import DataOptions
from nova.tapp.diagnosis import explaining_the_start
from nova.tapp.engines import NovaEngine
from nova.tapp.identification import Identification
from nova.tapp.live import GrowingSamples, LiveRun
from nova.tapp.report import running_entries, running_line, running_table
from nova.tapp.samples import unusable_value
from nova.tapp.settings import RunSettings


@contextmanager
def identify_live(
    data: Sequence[str],
    model: ModelOptions,
    engine: str,
    options: DataOptions,
    live: LiveOptions,
    *,
    as_json: bool,
) -> Iterator[Identification]:
    float64 = engine == "float64"
    request = check_model(model, data, float64=float64)
    if engine == "nova":  # a bad --package is refused, and the emulator loaded, before any row
        NovaEngine(RunSettings(1, 1, algorithm=request.algorithm), None, package=model.package)
    check = partial(unusable_value, nova_range=not float64, variance=bool(model.variance_column))
    with open_recording(data, model.wanted, model.columns, options, live, check) as recording:

        @cache  # it needs the columns, which come with the first rows
        def started() -> LiveRun:
            samples = GrowingSamples(recording.record, constant=bool(model.constant))
            if not recording.source.is_evenly_timed:  # a few steps do not give the period
                samples.period = None
            return LiveRun(samples, with_prior(request, model, samples), engine, model.package)

        def update() -> RunningEstimate | str:
            run = started()
            if (result := run.update()) is None:
                return run.obstacle
            texts = partial(running_table, result), partial(running_line, result)
            return RunningEstimate(running_entries(result), *texts)

        follow(recording, update, every=live.every, as_json=as_json)
        tell_how_to_replay(recording)
        run = started()
        plan = plan_record(recording.record, model, run.request)
        with explaining_the_start(plan), progress("Concluding", plan.samples.stages) as advance:
            result = run.finish(plan, advance)
        if result.engine != engine:
            warn("the final result is from --engine exact, which gives the Nova's bits far sooner")
        yield result
