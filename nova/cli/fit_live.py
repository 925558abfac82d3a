"""`nova fit --follow`: the running estimate, and then the fit of the whole record."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

from nova.cli.following import RunningEstimate, follow, open_recording, tell_how_to_replay
from nova.cli.output import progress, warn
from nova.data.live.options import LiveOptions, refuse_for_live_rows
from nova.data.options import DataOptions
from nova.data.record import Record
from nova.data.table import Table
from nova.files import PathLike
from nova.fit.fitting import choose_columns, fit_record
from nova.fit.live import (
    MAX_HELD,
    LiveFit,
    check_for_live_rows,
    final_request,
    running_entries,
    running_line,
    running_table,
    unusable_value,
)
from nova.fit.request import FitRequest
from nova.fit.result import FitResult


def fit_live(
    data: Sequence[str],
    request: FitRequest,
    options: DataOptions,
    live: LiveOptions,
    *,
    path: PathLike | None,
    as_json: bool,
) -> FitResult:
    check_for_live_rows(request)
    refuse_for_live_rows(options)
    if path is not None:
        request.check_path()
    if not request.is_dynamic:  # it takes the rows as they are written
        options = replace(options, time="none")
    wanted = request.output, request.regressors, request.instruments
    check = partial(unusable_value, request)

    def choose(table: Table) -> Record:
        return choose_columns(request, table, table.column(request.output), progress)

    with open_recording(data, wanted, choose, options, live, check) as recording:
        started = cache(lambda: LiveFit(request, recording.record))

        def update() -> RunningEstimate | str:
            fit = started()
            if (estimate := fit.update()) is None:
                return f"the model looks back {fit.equation.model.history:,} samples"
            found = fit.equation, estimate
            texts = partial(running_table, *found), partial(running_line, *found)
            return RunningEstimate(running_entries(*found), *texts)

        follow(recording, update, every=live.every, as_json=as_json)
        final, words = final_request(request, recording.count), []
        if final != request:
            words.append("--recursive")
            warn(f"with over {MAX_HELD:,} samples, the final result is that of --recursive")
        tell_how_to_replay(
            recording, request.given_period, *words, exactly=bool(request.continuous)
        )
        return fit_record(final, recording.record, path_file=path)
