"""A fit to rows that are still arriving: the recursion of `--recursive`, fed as they come."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from estimators import ContinuousModel
from estimators.transfer.estimating.regression import FitEstimate, unwarped
from nova.data.record import Record
from nova.errors import InputError
from nova.fit import transfer
from nova.fit.equations import Equation, build_equation
from nova.fit.estimation import Pass
from nova.fit.fitting import with_period
from nova.fit.request import FitRequest
from nova.text import format_table

MAX_HELD = 100_000  # samples of which the final result may be more than a recursion
_LARGEST = 1e150
_LAST_REVISION = 4_096  # samples, after which the period and the hold are not judged again


def check_for_live_rows(request: FitRequest) -> None:
    for refused, option in (
        (request.auto, "--auto"),
        (request.integrator, "--integrator"),
        (request.dead_time == "auto", "--dead-time auto"),
        (request.high_pass is not None, "--high-pass"),
        (request.average, "--average"),
        (request.method == "oe", "--method oe"),
        (request.needs_refining, "a dynamic model's --instruments"),
        (request.remove_means, "--remove-means (unlike --intercept)"),
        (request.validate is not None, "--validate"),
    ):
        if refused:
            raise InputError(
                f"with --follow, {option} cannot work, as it needs the whole record: "
                "--log the rows, and fit the log"
            )
    replace(request, recursive=True)  # which refuses what a recursion lacks


def final_request(request: FitRequest, samples: int) -> FitRequest:
    """Methods that go back over the rows hold them in memory, so a long run keeps its recursion."""
    holds = request.needs_all_rows or request.is_refined
    return replace(request, recursive=True) if holds and samples > MAX_HELD else request


def unusable_value(request: FitRequest, values: list[float]) -> tuple[int, str] | None:
    """The place in one row of a value whose power would overflow a sum of squares, and why."""
    largest = _LARGEST ** (1 / max(request.degree or 1, *request.powers or (1,)))
    place = next((at for at, value in enumerate(values) if abs(value) > largest), None)
    return None if place is None else (place, f"{values[place]:g} is too large for this model")


class LiveFit:
    """Make it once the record has its first rows."""

    def __init__(self, request: FitRequest, record: Record) -> None:
        self._given, self._record = request, record
        self._request = self._with_period(request)
        self.equation = build_equation(self._request, record)
        self._pass = Pass(self._request, self.equation, record)
        self._fed = self._revised = 0  # samples

    def update(self) -> FitEstimate | None:
        """Take the rows that the record has gained. None until there is an equation."""
        with np.errstate(all="ignore"):
            self._revise()
            self._feed()
            estimate, model = self._pass.estimate(), self.equation.model
            is_warped = self._given.is_linear and not self._given.is_on_line
            if isinstance(model, ContinuousModel) and is_warped:
                estimate = unwarped(model, estimate)
        return estimate if estimate.rows else None

    def _feed(self) -> None:
        for chunk in self._record.chunks(self._fed):
            starts = sorted({0, *np.flatnonzero(chunk.breaks).tolist(), len(chunk.lines)})
            for start, stop in pairwise(starts):
                rows = self._fed + start, self._fed + stop
                window = self._record.window(*rows, begins=bool(chunk.breaks[start]))
                self._pass.update(window, path=False, overlaps=False)
            self._fed += len(chunk.lines)

    def _revise(self) -> None:
        """A continuous model begins again if more rows show another period, or another hold."""
        given, count = self._given, self._record.count
        if not given.continuous or count < 2 * self._revised or self._revised > _LAST_REVISION:
            return
        self._revised = count
        request = self._with_period(given)
        model = build_equation(request, self._record).model
        assert isinstance(model, ContinuousModel)
        if given.hold is None:
            try:
                request = replace(request, hold=transfer.held_inputs(request, model, self._record))
            except ValueError:  # too few rows to tell
                request = replace(request, hold=self._request.hold)
        if request != self._request:
            self._request, self.equation = request, build_equation(request, self._record)
            self._pass, self._fed = Pass(request, self.equation, self._record), 0

    def _with_period(self, request: FitRequest) -> FitRequest:
        if request.continuous and request.period is None:
            return with_period(request, self._record)
        return request


def running_entries(equation: Equation, estimate: FitEstimate) -> dict[str, Any]:
    return {
        "parameters": estimate.parameters,
        "standard_errors": estimate.standard_errors,
        "names": equation.names,
        "undetermined": [equation.names[index] for index in estimate.undetermined],
        "rows": estimate.rows,
    }


def running_table(equation: Equation, estimate: FitEstimate) -> str:
    rows = [
        [name, f"{value:#.5g}", f"{error:.1e}" if np.isfinite(error) else "unknown"]
        for name, value, error in zip(
            equation.names, estimate.parameters, estimate.standard_errors, strict=True
        )
    ]
    table = format_table(["", "estimate", "+/-"], rows)
    return "\n\n".join([equation.text, table, *_undetermined(equation, estimate)])


def running_line(equation: Equation, estimate: FitEstimate) -> str:
    pairs = zip(equation.names, estimate.parameters, strict=True)
    return ", ".join(
        [*(f"{name} {x:.6g}" for name, x in pairs), *_undetermined(equation, estimate)]
    )


def _undetermined(equation: Equation, estimate: FitEstimate) -> list[str]:
    names = ", ".join(equation.names[index] for index in estimate.undetermined)
    return [f"UNDETERMINED: {names}"] * bool(names)
