"""The pass that finds the parameters: row by row, or at once for the true LA optimum."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from estimators import DynamicEstimator, RecursiveEstimator
from estimators.arrays import Array
from estimators.transfer.estimating.regression import FitEstimate, recursive_estimate
from nova.data.record import Record, Window
from nova.data.table import LINES_PER_FILE
from nova.errors import InputError, RunError
from nova.fit.equations import Equation, StaticModel
from nova.fit.request import FitRequest
from nova.fit.thinning import Thinned

MAX_LA_VALUES = 5_000_000  # rows times parameters
# Passes in which a dynamic model's instruments come from the estimate of the pass before.
REFINEMENTS = 2
WriteRows = Callable[[Iterable[Iterable[object]]], None]


class Pass:
    """The recursive estimator that a request calls for, fed window by window."""

    def __init__(
        self,
        request: FitRequest,
        equation: Equation,
        record: Record,
        auxiliary: Array | None = None,
    ) -> None:
        self._request = request
        self._equation = equation
        self._record = record
        model, method = equation.model, request.method
        assert method is not None
        self._estimator: RecursiveEstimator | DynamicEstimator
        if isinstance(model, StaticModel):
            instruments = model.intercept + model.degree * len(record.others)
            self._estimator = RecursiveEstimator(
                len(equation.names),
                method=method,
                instruments=instruments if request.is_instrumental else None,
                forgetting=request.forgetting,
            )
        else:
            self._estimator = DynamicEstimator(
                model, method=method, forgetting=request.forgetting, auxiliary=auxiliary
            )

    def update(
        self, window: Window, *, path: bool, overlaps: bool = True
    ) -> tuple[Array, Array | None]:
        """For each new equation: its error before the update, and the parameters after it.

        If it `overlaps`, a window begins with the model's history, as in `Record.windows`.
        """
        model = self._equation.model
        if isinstance(self._estimator, DynamicEstimator):
            if window.begins:
                self._estimator.restart()
            new = slice(model.history if overlaps and not window.begins else 0, None)
            track = self._estimator.update(window.y[new], window.inputs[new], path=path)
        else:
            instruments = None
            if self._request.is_instrumental:
                instruments = model.rows(window.y, window.others)[0]
            rows, outputs = _rows(self._equation, self._record, window)
            track = self._estimator.update(rows, outputs, instruments=instruments, path=path)
        return track.errors, track.path

    def estimate(self) -> FitEstimate:
        assert self._request.method is not None
        return recursive_estimate(self._estimator, self._request.method)


def estimate_recursively(
    request: FitRequest,
    equation: Equation,
    record: Record,
    path: Thinned | None,
    write_path: WriteRows | None,
) -> FitEstimate:
    history = equation.model.history
    recursion = Pass(request, equation, record)
    if request.is_dynamic and request.is_instrumental and not request.is_on_line:
        for _ in range(REFINEMENTS):
            for window in record.windows("Finding instruments", history):
                recursion.update(window, path=False)
            recursion = Pass(request, equation, record, recursion.estimate().parameters)
    for window in record.windows("Fitting", history):
        errors, estimates = recursion.update(window, path=bool(path or write_path))
        if path and estimates is not None:
            path.add(window.first + np.arange(history, len(window.y), 1.0), estimates)
        if write_path and estimates is not None:
            lines, rows = (
                (window.lines[history:] % LINES_PER_FILE).tolist(),
                np.column_stack([estimates, errors]),
            )
            write_path([line, *row] for line, row in zip(lines, rows.tolist(), strict=True))
    return recursion.estimate()


def all_rows(equation: Equation, record: Record) -> Iterator[tuple[Array, Array]]:
    """For the true optimum of least absolute values, which holds them."""
    most = MAX_LA_VALUES // len(equation.names)
    for window in record.windows("Reading", equation.model.history):
        if window.first + len(window.y) - equation.model.history > most:
            raise RunError(
                f"{record.name}: the true optimum of --method la needs every row in memory, "
                f"and for this model may have {most:,}; --recursive takes any number"
            )
        yield _rows(equation, record, window)


def _rows(equation: Equation, record: Record, window: Window) -> tuple[Array, Array]:
    rows, outputs = equation.model.rows(window.y, window.inputs)
    finite = np.isfinite(rows).all(axis=1)
    if not finite.all():
        line = int(window.lines[equation.model.history + finite.argmin()])
        raise InputError(f"{record.table.place(line)}: a power of a value is too large to hold")
    return rows, outputs
