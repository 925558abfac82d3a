"""A whole fit: the columns, the estimate, and the check of it."""

from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from nova.data.options import DataOptions
from nova.data.table import open_table
from nova.data.writing import csv_writer
from nova.errors import InputError
from nova.files import PathLike, check_outputs
from nova.fit.assessment import assess
from nova.fit.equations import build_equation
from nova.fit.estimation import estimate_optimum, estimate_recursively
from nova.fit.request import FitRequest
from nova.fit.result import FitResult
from nova.fit.samples import FitColumns, Progress, no_progress
from nova.fit.tallies import Thinned


def fit_file(
    data: PathLike | list[PathLike],
    request: FitRequest,
    *,
    options: DataOptions | None = None,
    path_file: PathLike | None = None,
    progress: Progress = no_progress,
) -> FitResult:
    """Fit a model to a data file. `path_file` gets the parameters after each row, as CSV."""
    if path_file is not None and request.needs_all_rows:
        raise InputError("the true optimum of --method la has no --path; add --recursive")
    paths = data if isinstance(data, list) else [data]
    check_outputs([path_file], paths)
    wanted = [request.output, request.regressors, request.instruments]
    # Overflow is looked for in the results, where it can be put into words.
    with (
        open_table(paths, options, wanted) as table,
        ExitStack() as stack,
        np.errstate(all="ignore"),
    ):
        samples = FitColumns(table, request, progress)
        regressors = len(samples.regressor_names)
        if request.instruments is not None and samples.instrument_count < regressors:
            raise InputError(
                f"{regressors} regressors need as many --instruments, not "
                f"{samples.instrument_count}; a regressor that is free of noise can be its own"
            )
        if request.continuous is not None:
            period = samples.extent.period
            if request.period is not None:
                table.check_period(request.period)
            elif period is None:
                raise InputError("--continuous needs --period, the time between samples")
            request = replace(request, period=request.period or period)
        try:
            equation = build_equation(request, samples.output_name, samples.regressor_names)
            if request.remove_means:
                samples.remove_means()
            path = Thinned(1 + len(equation.names)) if request.is_time_varying else None
            write_path = None
            if path_file is not None:
                header = ["line", *equation.names, "error before update"]
                write_path = stack.enter_context(csv_writer(path_file, header))
            if request.needs_all_rows:
                estimate = estimate_optimum(equation, samples)
            else:
                estimate = estimate_recursively(request, equation, samples, path, write_path)
            assessment = assess(request, equation, samples, estimate.parameters)
        except (ValueError, OverflowError) as error:
            raise InputError(f"{table.name}: cannot fit it: {error}") from None
    return FitResult(
        request, equation, samples.output_name, samples.means, estimate, assessment, path
    )
