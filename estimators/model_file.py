"""A model from its saved file, or from the JSON that a command printed. See docs/models.md."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from estimators.arrays import Array, as_array, as_count
from estimators.filters import MAX_ORDER, MAX_TAPS
from estimators.linear import FORMAT, VERSION, LinearModel, model_of_matrix
from estimators.period import SECONDS_IN, Period
from estimators.transfer.model import TransferFunction
from estimators.transfer.structures import ContinuousStructure, DiscreteStructure, Structure

_MOST_TERMS = 200  # of one polynomial, beyond its delay
Entries = dict[str, Any]


def check_version(entries: Entries, form: str, newest: int) -> bool:
    """Whether it is a saved file, and not what a command printed."""
    if "format" not in entries and "version" not in entries:
        return False
    if entries.get("format") != form:
        raise ValueError(f"it is no saved model: its 'format' is not {form!r}")
    if (version := as_count("'version'", entries.get("version"))) > newest:
        raise ValueError(
            f"it has version {version} of the format, and this release reads up to {newest}; "
            "upgrade to a newer release"
        )
    return True


def linear_model(entries: Entries) -> LinearModel:
    """ValueError names what is wrong."""
    if not check_version(entries, FORMAT, VERSION):
        if "phi" in entries:
            return _of_identify(entries)
        if "parameters" not in entries and "equations" not in entries:
            raise ValueError(
                "it is neither a saved model nor the JSON of nova identify or nova fit"
            )
        if "outputs" not in entries:
            raise ValueError("it does not name its columns; fit the model again, with --save")
    outputs, inputs, period = (
        names_under(entries, "outputs"),
        names_under(entries, "inputs"),
        period_of(entries),
    )
    listed = entries.get("equations", None if "format" in entries else [entries])
    if not isinstance(listed, list) or not listed or len(listed) != len(outputs):
        raise ValueError("'equations' must be a list, with one for each of the 'outputs'")
    equations = tuple(_equation(object_in(each, "an equation"), inputs, period) for each in listed)
    if len({each.continuous for each in equations}) > 1:
        raise ValueError("its equations must be all discrete or all continuous")
    point = object_in(entries.get("operating_point", {}), "'operating_point'")
    return LinearModel(
        outputs,
        inputs,
        period,
        equations,
        _coupling(entries, equations),
        tuple(covariance_in(each["covariance"]) for each in listed if "covariance" in each),
        {name: float(as_array("'operating_point'", x, ())) for name, x in point.items()},
        object_in(entries.get("origin", {}), "'origin'"),
    )


def entries_in(text: str) -> Entries:
    """Of the lines that --follow prints, the last is the result."""
    lines = text.strip().splitlines()
    is_followed = len(lines) > 1 and lines[0].startswith('{"running"')
    try:
        return object_in(
            json.loads(lines[-1] if is_followed else text, parse_float=_number), "a model"
        )
    except json.JSONDecodeError as error:
        place = f"line {len(lines) if is_followed else error.lineno}, column {error.colno}"
        raise ValueError(f"{place}: a model must be JSON: {error.msg.lower()}") from None
    except RecursionError:
        raise ValueError("its lists are nested too deeply") from None


def _number(text: str) -> float:
    """Some programs write a count as 1.0."""
    value = float(text)
    return int(value) if value.is_integer() and 0 <= value <= MAX_TAPS else value


def object_in(value: Any, name: str) -> Entries:
    if not isinstance(value, dict):
        raise ValueError(f"{name} must be a JSON object")
    return value


def _numbers(entries: Entries, key: str, *shapes: tuple[int | str, ...]) -> Array:
    if entries.get(key) is None:
        raise ValueError(f"{key!r} is missing")
    return as_array(repr(key), entries[key], *shapes)


def names_under(entries: Entries, key: str) -> tuple[str, ...]:
    names = entries.get(key)
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise ValueError(f"{key!r} must be a list of names")
    return tuple(names)


def period_of(entries: Entries) -> Period | None:
    if entries.get("period") is None:
        if "format" in entries and "period" not in entries:
            raise ValueError("'period' is missing")
        return None
    value, unit = float(_numbers(entries, "period", ())), entries.get("time_unit") or ""
    if value <= 0 or unit not in ("", *SECONDS_IN):
        raise ValueError(
            f"'period' must be above 0, and 'time_unit' one of {', '.join(SECONDS_IN)}"
        )
    return Period(value, unit)


def _orders(entries: Entries, inputs: int, *, intercept: bool) -> DiscreteStructure:
    orders = object_in(entries.get("orders"), "'orders'")
    lists = []
    for key, most in ("nb", _MOST_TERMS), ("nk", MAX_TAPS):
        _numbers(orders, key, (inputs,))
        lists.append(tuple(as_count(repr(key), n, at_least=0, at_most=most) for n in orders[key]))
    order = as_count("'na'", orders.get("na"), at_least=0, at_most=_MOST_TERMS)
    return DiscreteStructure(order, lists[0], lists[1], intercept)


def _of_identify(entries: Entries) -> LinearModel:
    outputs, inputs = names_under(entries, "states"), names_under(entries, "inputs")
    first_order = {"orders": {"na": 1, "nb": [1] * len(inputs), "nk": [1] * len(inputs)}}
    structure = _orders(first_order | entries, len(inputs), intercept="constant" in entries)
    count = as_count("the number of 'states'", len(outputs))
    blocks = [
        _numbers(entries, "phi", (count, count * structure.order)).T,
        _numbers(entries, "delta", (count, sum(structure.nb))).T,
    ]
    if structure.intercept:
        blocks.append(_numbers(entries, "constant", (count,)))
    return model_of_matrix(outputs, inputs, period_of(entries), structure, np.vstack(blocks))


def _equation(entries: Entries, inputs: tuple[str, ...], period: Period | None) -> TransferFunction:
    key = next(
        (key for key in ("transfer_function", "differential_equation") if key in entries), ""
    )
    if not key and "parameters" in entries:
        raise ValueError("it is not a linear dynamic model, so it cannot be simulated")
    form = object_in(entries.get(key), repr(key or "transfer_function"))
    a, constant = _numbers(form, "a", ("terms",)), float(_numbers(form, "constant", ()))
    if not isinstance(form.get("b"), list) or len(form["b"]) != len(inputs):
        raise ValueError(f"'b' must have a list for each of the {len(inputs)} 'inputs'")
    if a[:1].tolist() != [1]:
        raise ValueError("'a' must begin with 1")
    b = [as_array("'b'", each, ("terms",)) for each in form["b"]]
    integrator = entries.get("integrating") is True and len(a) > 1
    structure: Structure
    if key == "transfer_function":
        structure = _orders(entries, len(inputs), intercept=True)
        starts = [
            delay if count else 1 for count, delay in zip(structure.nb, structure.nk, strict=True)
        ]
        lengths = [structure.order + 1, *np.add(starts, structure.nb)]
        if [*map(len, [a, *b])] != lengths or any(
            x[:n].any() for x, n in zip(b, starts, strict=True)
        ):
            raise ValueError("'a' and 'b' do not agree with 'orders'")
        b = [each[start:] for each, start in zip(b, starts, strict=True)]
    else:
        if period is None or any(len(each) != 1 for each in b):
            raise ValueError("a differential equation needs a 'period', and one 'b' for each input")
        delays = _numbers(entries, "dead_times", (len(inputs),)) / period.value
        held = _numbers(entries, "held", (len(inputs),)) != 0
        if not ((delays >= 0) & (delays <= MAX_TAPS)).all():
            raise ValueError(f"'dead_times' must be from 0 to {MAX_TAPS:,} periods")
        order = as_count("the order of 'a'", len(a) - 1, at_most=MAX_ORDER)
        structure = ContinuousStructure(order, tuple(held.tolist()), tuple(delays.tolist()))
    structure = replace(structure, intercept=True, integrator=integrator)
    parameters = np.concatenate([[constant], a[1:], *b])
    return TransferFunction(structure, parameters, period.value if period else None)


def _coupling(entries: Entries, equations: tuple[TransferFunction, ...]) -> Array | None:
    if entries.get("coupling") is None:
        if "format" in entries and "coupling" not in entries:
            raise ValueError("'coupling' is missing")
        return None
    count, order = len(equations), equations[0].structure.order
    if count < 2 or any(each.continuous or each.structure.order != order for each in equations):
        raise ValueError("'coupling' needs two or more discrete equations of one order")
    return _numbers(entries, "coupling", (order, count, count))


def covariance_in(rows: Any) -> Array:
    try:
        matrix = np.array(rows, float)  # null becomes NaN
    except (TypeError, ValueError, OverflowError):
        matrix = np.empty(0)
    if matrix.ndim != 2 or len(matrix) != len(matrix.T):
        raise ValueError("'covariance' must be a square matrix")
    return matrix
