"""`nova identify --follow`: the running estimate, and then the result of the whole record."""

from collections.abc import Sequence
from functools import cache, partial

from nova.cli.following import RunningEstimate, follow, open_recording, tell_how_to_replay
from nova.cli.output import progress, warn
from nova.data.live.options import LiveOptions
from nova.data.options import DataOptions
from nova.tapp.diagnosis import Diagnosis
from nova.tapp.identifying import empty_record
from nova.tapp.live import LiveRun, prepare_for_live_rows
from nova.tapp.report import running_entries, running_line, running_table
from nova.tapp.request import IdentifyRequest


def identify_live(
    data: Sequence[str],
    request: IdentifyRequest,
    options: DataOptions,
    live: LiveOptions,
    *,
    as_json: bool,
) -> Diagnosis:
    check = prepare_for_live_rows(data, request)
    choose = partial(empty_record, request)
    with open_recording(data, request.wanted, choose, options, live, check) as recording:
        started = cache(lambda: LiveRun(recording, request, warn))

        def update() -> RunningEstimate | str:
            if (result := started().update()) is None:
                return started().obstacle
            texts = partial(running_table, result), partial(running_line, result)
            return RunningEstimate(running_entries(result), *texts)

        follow(recording, update, every=live.every, as_json=as_json)
        tell_how_to_replay(recording, request.given_period)
        diagnosis = started().finish(progress)
    if diagnosis.result.engine != request.engine:
        warn("the final result is from --engine exact, which gives the Nova's bits far sooner")
    return diagnosis
