"""A whole fit: the columns, the estimate, and the checks of it."""

from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from estimators import ContinuousModel, TransferFit
from estimators.transfer.estimating.estimation import unwarped
from estimators.transfer.fitting import estimation_rows
from estimators.transfer.model import TransferFunction
from nova.data.options import DataOptions
from nova.data.table import Table, open_table
from nova.data.writing import csv_writer
from nova.errors import InputError
from nova.files import PathLike, check_outputs
from nova.fit import transfer
from nova.fit.assessment import assess
from nova.fit.equations import Equation, StaticModel, build_equation
from nova.fit.estimation import FitEstimate, Pass, estimate_optimum, estimate_recursively
from nova.fit.request import FitRequest
from nova.fit.result import FitResult
from nova.fit.samples import FitColumns, Progress, no_progress
from nova.fit.thinning import Thinned
from nova.fit.validation import check_same_period, validate


def fit_file(
    data: PathLike | list[PathLike],
    request: FitRequest,
    *,
    options: DataOptions | None = None,
    path_file: PathLike | None = None,
    progress: Progress = no_progress,
) -> FitResult:
    """Fit a model to data files. `path_file` gets the parameters after each row, as CSV."""
    if path_file is not None:
        request.check_path()
    paths = data if isinstance(data, list) else [data]
    check_outputs([path_file], [*paths, request.validation_file])
    if request.validation_file == "-" and "-" in paths:
        raise InputError("standard input cannot be both the data and --validate")
    wanted = [request.output, request.regressors, request.instruments]
    with ExitStack() as stack:
        table, other = stack.enter_context(open_table(paths, options, wanted)), None
        if request.validation_file is not None:
            other = stack.enter_context(open_table(request.validation_file, options, wanted))
        return fit_table(table, request, other, path_file=path_file, progress=progress)


def fit_table(
    table: Table,
    request: FitRequest,
    validation: Table | None = None,
    *,
    path_file: PathLike | None = None,
    progress: Progress = no_progress,
) -> FitResult:
    # Overflow is looked for in the results, where it can be put into words.
    with ExitStack() as stack, np.errstate(all="ignore"):
        samples = whole = FitColumns(table, request, progress)
        fresh, start = None, 0
        if validation is not None:
            fresh = FitColumns(validation, request, progress)
            check_same_period(whole, fresh)
        try:
            if request.held_back:
                fresh, start = whole, estimation_rows(whole.extent.rows, request.held_back)
                samples = whole.part(0, start)
            if request.remove_means:
                samples.remove_means()
            result = _fit(request, samples, path_file, stack)
            if fresh is None:
                return result
            fresh.offsets = samples.offsets
            fitted = result.equation, result.estimate.parameters, result.model, result.method
            return replace(result, validation=validate(*fitted, fresh, start))
        except (ValueError, OverflowError) as error:
            raise InputError(f"{table.name}: cannot fit it: {error}") from None


def _fit(
    request: FitRequest, samples: FitColumns, path_file: PathLike | None, stack: ExitStack
) -> FitResult:
    given, notes = request, []
    if request.is_refined and path_file is None:
        request = _with_period(request, samples)
        if transfer.can_hold(request, samples, samples.rows):
            return _fit_whole(given, request, samples)
    if request.is_refined:
        reason = "--path needs a recursion" if path_file else "the record is too large to hold"
        notes.append(f"As {reason}, the instruments are refined without a prefilter.")
    if request.continuous is not None:
        request = _with_period(request, samples)
        if request.window is None:
            raise InputError(f"--continuous needs --window here, as {reason}")
    equation = _equation(request, samples)
    if isinstance(equation.model, ContinuousModel) and request.hold is None:
        request = replace(request, hold=transfer.held_inputs(request, equation.model, samples))
        equation = _equation(request, samples)
    path = Thinned(1 + len(equation.names)) if request.is_time_varying else None
    write_path = None
    if path_file is not None:
        header = ["line", *equation.names, "error before update"]
        write_path = stack.enter_context(csv_writer(path_file, header))
    if request.needs_all_rows:
        estimate = estimate_optimum(equation, samples)
    else:
        estimate = estimate_recursively(request, equation, samples, path, write_path)
    if request.arx is not None:
        request = _with_period(request, samples)
    model: TransferFunction | None = None
    if not isinstance(equation.model, StaticModel) and request.is_linear:
        structure = transfer.structure_of(equation.model)
        if not request.is_on_line:
            parameters = unwarped(structure, estimate.parameters, request.period or 1.0)
            estimate = replace(estimate, parameters=parameters)
        model = TransferFunction(structure, estimate.parameters, request.period)
        if not request.is_time_varying:
            model = transfer.review(request, structure, estimate, samples, samples.rows)
    # The final parameters say little about earlier rows if they drift, so the recursion is run
    # again. A continuous model's errors are those of its filtered equation, and do not serve.
    replay = None
    if request.is_time_varying and request.continuous is None:
        replay = Pass(request, equation, samples)
    assessment = assess(equation, samples, estimate.parameters, replay)
    return FitResult(
        given, request, equation, samples.summary(), estimate, assessment, model, path, notes
    )


def _fit_whole(given: FitRequest, request: FitRequest, samples: FitColumns) -> FitResult:
    fit: TransferFit = transfer.fit_whole(request, samples, samples.rows)
    request = transfer.as_fitted(request, fit)
    equation = _equation(request, samples)
    estimate = FitEstimate(fit.parameters, fit.standard_errors, fit.undetermined, fit.rows)
    known = None if fit.method == "ls" or not fit.stable else fit.estimation.simulated
    assessment = assess(equation, samples, fit.parameters, known=known)
    return FitResult(given, request, equation, samples.summary(), estimate, assessment, fit)


def _equation(request: FitRequest, samples: FitColumns) -> Equation:
    return build_equation(request, samples.output_name, samples.regressor_names)


def _with_period(request: FitRequest, samples: FitColumns) -> FitRequest:
    period = samples.extent.period
    if request.period is not None:
        samples.table.check_period(request.period)
        return request
    if period is None and request.continuous is not None:
        raise InputError(
            f"{samples.table.name}: --continuous needs --period, the time between samples, or a "
            "time column (--time)"
        )
    return replace(request, period=period.value if period else None)
