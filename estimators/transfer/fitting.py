"""`fit_model`: from arrays to a checked model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import as_array, as_columns, as_count, as_number, column_names, named_columns
from estimators.filters import MAX_ORDER
from estimators.models import (
    ArxModel,
    delays_in_samples,
    for_each_input,
)
from estimators.transfer.checking.response import Response
from estimators.transfer.checking.review import validated
from estimators.transfer.estimating.regression import (
    structure_of,
)
from estimators.transfer.fitter import MAX_VALUES, Fitter
from estimators.transfer.options import OPTION_NAMES, Orders, TransferOptions
from estimators.transfer.record import (
    Measurements,
    break_marks,
    bridged,
    estimation_rows,
    gap_counts,
)
from estimators.transfer.residuals import MOST_ROWS
from estimators.transfer.result import TransferFit, with_findings
from estimators.transfer.structures import ContinuousStructure, Structure

MAX_SEARCH_ROWS = 100_000
MAX_SEARCH_INPUTS = 8
_SPELLINGS = {name: name for name in OPTION_NAMES} | {"auto": "the search"}


def fit_model(
    y: ArrayLike,
    u: ArrayLike,
    *,
    arx: tuple[int, Orders, Orders] | None = None,
    continuous: int | None = None,
    method: str | None = None,
    intercept: bool | None = None,
    integrator: bool = False,
    period: float | None = None,
    dead_time: float | tuple[float, ...] | Literal["auto"] = 0.0,
    held: bool | tuple[bool, ...] | None = None,
    window: int | None = None,
    instruments: ArrayLike | None = None,
    breaks: Sequence[int] = (),
    validate: float | tuple[ArrayLike, ArrayLike] | None = None,
    names: Sequence[str] | None = None,
    high_pass: int | None = None,
    average: bool | None = None,
    gaps: Mapping[int, int] | None = None,
) -> TransferFit:
    """A linear model of y from u, which has a column for each input.

    Given neither `arx` = (na, nb, nk) nor a `continuous` order, it chooses the structure and the
    method. `breaks` are the indexes at which new experiments begin. `validate` is a fraction to
    hold back at the end, or other data (y, u). `names` are the inputs', for the warnings.
    `gaps` maps the index of a row to the number of samples that were lost just before it.

    >>> u = np.sign(np.sin(np.arange(100) ** 2 / 90))
    >>> y = np.convolve(u, [0, 0, 0, *0.5 ** np.arange(100)])[:100]
    >>> fit = fit_model(y, u)
    >>> fit.a.round(6), fit.b[0].round(6)
    (array([ 1. , -0.5]), array([0., 0., 0., 1.]))
    """
    whole, dead_time, held = _record(y, u, breaks, gaps), _listed(dead_time), _listed(held)
    columns = column_names(u)
    count, inputs = len(whole), len(whole.inputs)
    outside = np.empty((0, count))
    if instruments is not None:
        outside = as_columns("instruments", instruments, count).T
    outside = bridged(outside, whole.rows)
    period = None if period is None else as_number("period", period, above=0)
    known = columns if names is None else list(names)
    names = [f"input {i + 1}" for i in range(inputs)] if known is None else known
    if len(names) != inputs:
        raise ValueError(f"names must have {inputs} entries, one for each input")
    if method not in (None, "oe", "iv", "ls", "la"):
        raise ValueError(f"method must be one of oe, iv, ls, la, not {method!r}")
    if arx is not None and len(arx) != 3:
        raise ValueError(f"arx must be (na, nb, nk), not {arx!r:.40}")
    if 0 < len(outside) < inputs:
        raise ValueError("instruments need a column for each input")
    if continuous is None and (dead_time or held is not None or window is not None):
        raise ValueError("dead_time, held and window go with continuous")
    if high_pass is not None:
        high_pass = as_count("high_pass", high_pass, at_most=MAX_VALUES)
    if average not in (None, False, True):
        raise ValueError(f"average must be True, False or None, not {average!r:.40}")
    searching = arx is None and continuous is None
    options = TransferOptions(
        searching, arx, continuous, method, integrator, dead_time, high_pass, average
    )
    for conflict in options.conflicts(instruments=bool(len(outside))):
        raise ValueError(conflict.format_map(_SPELLINGS))
    record, fresh = _split(whole, validate, columns or known)
    if (searching or average) and (len(record) > MAX_SEARCH_ROWS or inputs > MAX_SEARCH_INPUTS):
        raise ValueError(
            f"{'the search' if searching else 'an average'} takes {MAX_SEARCH_ROWS:,} rows and "
            f"{MAX_SEARCH_INPUTS} inputs at most"
        )
    job = Fitter(record, outside[:, : len(record.output)], period, names)
    # Overflow is looked for in the results.
    with np.errstate(all="ignore"):
        if searching:
            fit = job.automatic(intercept, method)
        else:
            method = method or ("iv" if len(outside) else "oe")
            structure: Structure
            if arx is not None:
                structure = structure_of(
                    ArxModel(arx[0], _listed(arx[1]), _listed(arx[2]), inputs=inputs)
                )
            else:
                structure = _continuous(continuous, inputs, period, dead_time, held)
            structure = replace(structure, intercept=bool(intercept), integrator=integrator)
            fit = job.given(structure, method, high_pass, window, held is None, intercept is None)
        if average or (searching and average is None and method is None and not len(outside)):
            fit = job.averaged(fit, insist=bool(average))
        fit = _with_names(fit, record, (column_names(y) or ["y"])[0], known)
        checked = record.whole.excerpt(MOST_ROWS)
        response = Response(fit.model, checked, checked.output[:, None])
        found = response.findings(fit.method, instrumented=bool(len(outside)))
        fit = with_findings(fit, [*fit.findings, *found])
        return fit if fresh is None else validated(fit, fresh)


def _with_names(
    fit: TransferFit, record: Measurements, output: str, inputs: list[str] | None
) -> TransferFit:
    names = (output, *(inputs or fit.model.inputs))
    means = [record.output.mean(), *record.inputs.mean(axis=1)]
    model = replace(
        fit.model,
        outputs=names[:1],
        inputs=names[1:],
        operating_point=dict(zip(names, map(float, means), strict=True)),
        origin={"made_by": "fit_model", "method": fit.method, "rows": len(record)},
    )
    return replace(fit, _named=model)


def _listed(value: Any) -> Any:
    """A value for each input may come in any sequence."""
    return tuple(value) if np.ndim(value) else value


def _record(
    y: ArrayLike, u: ArrayLike, breaks: Sequence[int], gaps: Mapping[int, int] | None = None
) -> Measurements:
    y = as_array("y", _plain("y", y), ("N",), ("N", 1)).ravel()
    u = as_columns("u", _plain("u", u), len(y))
    as_count("the number of samples", len(y), at_least=3)
    as_count("the number of inputs", u.shape[1])
    marks = break_marks(breaks, len(y))
    return Measurements.of(y, u, marks, gap_counts(gaps, marks))


def _plain(name: str, table: Any) -> Any:
    """A DataFrame is an array already, but a mapping or a structured array is not."""
    names = None if hasattr(table, "columns") else column_names(table)
    return table if names is None else named_columns(name, table, names)


def _in_order(u: Any, names: list[str] | None) -> Any:
    """The inputs to validate on: by name, unless they have other names in the same places."""
    own = column_names(u)
    if names is None or own is None:
        return u
    moved = any(old != new and new in names for old, new in zip(names, own, strict=False))
    return named_columns("the u to validate on", u, names) if moved or len(own) != len(names) else u


def _split(
    whole: Measurements,
    validate: float | tuple[ArrayLike, ArrayLike] | None,
    names: list[str] | None,
) -> tuple[Measurements, Measurements | None]:
    if validate is None:
        return whole, None
    if isinstance(validate, tuple):
        fresh = _record(validate[0], _in_order(validate[1], names), ())
        if len(fresh.inputs) != len(whole.inputs):
            raise ValueError(f"the data to validate on must have {len(whole.inputs)} inputs")
        return whole, fresh
    stop = estimation_rows(len(whole), as_number("validate", validate, above=0, at_most=1))
    return whole.head(whole.rows[stop - 1] + 1), replace(whole, rows=whole.rows[stop:])


def _continuous(
    order: int | None,
    inputs: int,
    period: float | None,
    dead_time: float | tuple[float, ...] | Literal["auto"],
    held: bool | tuple[bool, ...] | None,
) -> ContinuousStructure:
    if period is None:
        raise ValueError("a continuous model needs the period")
    order = as_count("continuous", order, at_most=MAX_ORDER)
    if order * abs(np.log10(period)) > 150:
        raise ValueError(f"period {period:g} is too extreme for order {order}; change its unit")
    delays = delays_in_samples(0.0 if dead_time == "auto" else dead_time, period, inputs)
    holds = for_each_input("held", False if held is None else held, inputs)
    return ContinuousStructure(order, holds, delays, free_delays=dead_time == "auto")
