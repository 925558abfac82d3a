"""A whole fit: the columns, the estimate, and the checks of it."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from estimators import ContinuousModel, TransferFit
from estimators.findings import Finding, Severity
from estimators.transfer.estimating.regression import (
    FitEstimate,
    absolute_optimum,
    structure_of,
    unwarped,
)
from estimators.transfer.model import TransferFunction
from estimators.transfer.record import ShortExperimentsError, places
from nova.data.formats.writing import csv_writer
from nova.data.options import DataOptions
from nova.data.record import Progress, Record, no_progress
from nova.data.table import Table, open_table
from nova.errors import InputError
from nova.files import PathLike, check_outputs
from nova.fit import transfer
from nova.fit.assessment import assess
from nova.fit.equations import StaticModel, build_equation
from nova.fit.estimation import Pass, all_rows, estimate_recursively
from nova.fit.request import FitRequest
from nova.fit.result import FitResult
from nova.fit.thinning import Thinned
from nova.fit.validation import validate
from nova.models.checking import check_same_period, held_back

MAX_OUTPUTS = 16


def fit_files(
    paths: Sequence[PathLike],
    request: FitRequest,
    *,
    options: DataOptions | None = None,
    path_file: PathLike | None = None,
    progress: Progress = no_progress,
) -> list[FitResult]:
    """A fit for each output. `path_file` gets the parameters after each row, as CSV."""
    if path_file is not None:
        request.check_path()
    check_outputs([path_file], [*paths, request.validation_file])
    request.check_record(paths)
    wanted = [request.output, request.regressors, request.instruments]
    with ExitStack() as stack:
        tables = [stack.enter_context(open_table(paths, options, wanted))]
        if request.validation_file is not None:
            tables.append(stack.enter_context(open_table(request.validation_file, options, wanted)))
        outputs = [table.columns(request.output) for table in tables]
        _check_outputs(outputs[0], tables[0], has_path=path_file is not None)
        chosen = [
            [choose_columns(request, *pair, progress) for pair in zip(tables, each, strict=True)]
            for each in zip(*outputs, strict=True)
        ]
        return [
            fit_record(request, *(each.load() for each in records), path_file=path_file)
            for records in chosen
        ]


def _check_outputs(outputs: list[int], table: Table, *, has_path: bool) -> None:
    if len(outputs) > MAX_OUTPUTS:
        raise InputError(f"--output names {len(outputs):,} columns; it may have {MAX_OUTPUTS}")
    if twice := [table.names[each] for each in outputs if outputs.count(each) > 1]:
        raise InputError(f"{table.name}: the column {twice[0]!r} is named twice")
    if has_path and len(outputs) > 1:
        raise InputError("--path takes one output")


def choose_columns(
    request: FitRequest, table: Table, output: int, progress: Progress = no_progress
) -> Record:
    """A record with no rows yet."""
    regressors, instruments = (
        [] if wanted is None else table.columns(wanted)
        for wanted in (request.regressors, request.instruments)
    )
    if output in regressors + instruments:
        raise InputError(
            f"{table.names[output]!r} is the output, so it cannot be a regressor or an "
            "instrument too; --arx brings in its past values"
        )
    if instruments and len(instruments) < len(regressors):
        raise InputError(
            f"{len(regressors)} regressors need as many --instruments, not "
            f"{len(instruments)}; a regressor that is free of noise can be its own"
        )
    columns = [output], regressors, instruments
    return Record(table, *columns, in_time=request.is_dynamic, progress=progress)


def fit_record(
    request: FitRequest,
    record: Record,
    fresh: Record | None = None,
    *,
    path_file: PathLike | None = None,
) -> FitResult:
    if fresh:
        check_same_period(record.period, fresh)
    elif request.held_back:
        record, fresh = held_back(record, request.held_back)
    # Overflow is looked for in the results, where it can be put into words.
    with ExitStack() as stack, np.errstate(all="ignore"):
        try:
            if request.remove_means:
                record.offsets = record.means()
            result = _fit(request, record, path_file, stack)
            if fresh is None:
                return result
            fresh.offsets = record.offsets
            fitted = result.equation, result.estimate.parameters, result.transfer, result.method
            return replace(result, validation=validate(*fitted, fresh))
        except (ValueError, OverflowError) as error:
            text = f"{record.name}: cannot fit it: {error}"
            if isinstance(error, ShortExperimentsError) and record.table.time_name:
                text += "; if the plant stood still in the gaps, --time none joins a file's rows"
            raise InputError(text) from None


def _fit(
    request: FitRequest, record: Record, path_file: PathLike | None, stack: ExitStack
) -> FitResult:
    given, fallback = request, None
    if request.is_refined and path_file is None:
        request = with_period(request, record)
        if transfer.can_hold(request, record):
            return _fit_whole(given, request, record)
    if request.is_refined:
        reason = "--path needs a recursion" if path_file else "the record is too large to hold"
        text = f"As {reason}, the instruments are refined without a prefilter."
        fallback = Finding("unfiltered", text, severity=Severity.NOTE)
    if request.continuous is not None:
        request = with_period(request, record)
        if request.window is None:
            raise InputError(f"--continuous needs --window here, as {reason}")
    equation = build_equation(request, record)
    if isinstance(equation.model, ContinuousModel) and request.hold is None:
        request = replace(request, hold=transfer.held_inputs(request, equation.model, record))
        equation = build_equation(request, record)
    path = Thinned(1 + len(equation.names)) if request.is_time_varying else None
    write_path = None
    if path_file is not None:
        header = ["line", *equation.names, "error before update"]
        write_path = stack.enter_context(csv_writer(path_file, header))
    if request.needs_all_rows:
        estimate = absolute_optimum(all_rows(equation, record))
    else:
        estimate = estimate_recursively(request, equation, record, path, write_path)
    if request.arx is not None:
        request = with_period(request, record)
    model: TransferFunction | None = None
    if not isinstance(equation.model, StaticModel) and request.is_linear:
        structure = structure_of(equation.model)
        if not request.is_on_line:
            estimate = unwarped(equation.model, estimate)
        model = TransferFunction(structure, estimate.parameters, request.period)
        if not request.is_time_varying:
            model = transfer.review(request, structure, estimate, record)
    # The final parameters say little about earlier rows if they drift, so the recursion is run
    # again. A continuous model's errors are those of its filtered equation, and do not serve.
    replay = None
    if request.is_time_varying and request.continuous is None:
        replay = Pass(request, equation, record)
    assessment = assess(equation, record, estimate.parameters, replay)
    if model:
        checks = transfer.response_findings(request, model, record)
    else:
        checks = transfer.static_findings(request, estimate.parameters, record)
    found = equation, record, estimate, assessment, model
    return FitResult(given, request, *found, path, fallback, checks)


def _fit_whole(given: FitRequest, request: FitRequest, record: Record) -> FitResult:
    fit: TransferFit = transfer.fit_whole(request, record)
    request = transfer.as_fitted(request, fit)
    equation = build_equation(request, record)
    estimate = FitEstimate(fit.parameters, fit.standard_errors, fit.undetermined, fit.rows)
    known = None if fit.method == "ls" or not fit.stable else fit.estimation.simulated
    if known is not None and record.gaps:
        known = known[places(record.window(0, record.stop).gaps)]
    assessment = assess(equation, record, fit.parameters, known=known)
    return FitResult(given, request, equation, record, estimate, assessment, fit)


def with_period(request: FitRequest, record: Record) -> FitRequest:
    period = record.period
    if request.given_period:
        record.take_period(request.given_period)
        return request
    if period is None and request.continuous is not None:
        raise InputError(
            f"{record.name}: --continuous needs --period, the time between samples, or a "
            "time column (--time)"
        )
    return replace(request, period=period.value if period else None)
