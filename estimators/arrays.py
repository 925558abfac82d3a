"""Checks of what callers pass in. Nothing is guessed: a wrong shape is an error that names the
right one, and a NaN is refused with its position before it can spread.
"""

import math
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
# A number is a required length; a word stands for any length, the same wherever it recurs.
Shape = tuple[int | str, ...]


def as_array(name: str, value: ArrayLike, *shapes: Shape) -> Array:
    """`value` as finite, contiguous float64 of one of the `shapes`. It may share memory.

    >>> as_array("rows", [1, 2, 3], ("N", 3))
    Traceback (most recent call last):
    ValueError: rows must have shape (N, 3), not (3,)
    """
    array = _as_floats(name, value, shapes)
    if not any(_fits(array.shape, shape) for shape in shapes):
        raise ValueError(f"{name} must have shape {_describe(shapes)}, not {array.shape}")
    # The extremes show any NaN or infinity without a temporary as long as the data.
    if array.size and not (math.isfinite(array.min()) and math.isfinite(array.max())):
        _refuse_first(name, array, ~np.isfinite(array), "finite")
    return array


def as_columns(
    name: str, value: ArrayLike, rows: int | str = "N", columns: int | str = "columns"
) -> Array:
    """A table with a row for each sample. A flat array is one column, where one is allowed."""
    flat: list[Shape] = [(rows,)] if columns == 1 or isinstance(columns, str) else []
    array = as_array(name, value, (rows, columns), *flat)
    return array[:, np.newaxis] if array.ndim == 1 else array


def column_names(table: Any) -> list[str] | None:
    """Those of a DataFrame, a mapping or a structured array, or that of a Series. Else None."""
    if hasattr(table, "columns") or isinstance(table, Mapping):
        return [" ".join(str(label).split()) for label in getattr(table, "columns", table)]
    if fields := getattr(getattr(table, "dtype", None), "names", None):
        return list(fields)
    return [table.name] if isinstance(getattr(table, "name", None), str) else None


def named_columns(name: str, table: Any, names: Sequence[str]) -> Array:
    """By name, if its columns have names. Otherwise they must come in that order."""
    own = column_names(table)
    is_numbered = own == [str(number) for number in range(len(own or ()))]  # as pandas does it
    if own is None or (is_numbered and not set(names) <= set(own)):
        return as_columns(name, table, "N", len(names))
    if missing := [each for each in names if each not in own]:
        raise ValueError(f"{name} has no column {missing[0]!r}; it has {', '.join(own)[:200]}")
    if twice := [each for each in names if own.count(each) > 1]:
        raise ValueError(f"{name} has two columns named {twice[0]!r}")
    if getattr(table, "ndim", 2) == 1 and not getattr(table.dtype, "names", None):  # a Series
        return as_columns(name, table, "N", 1)
    labels = list(getattr(table, "columns", table if isinstance(table, Mapping) else own))
    columns = [
        as_array(f"{name}[{each!r}]", table[labels[own.index(each)]], ("N",)) for each in names
    ]
    if len({len(column) for column in columns}) > 1:
        raise ValueError(f"the columns of {name} differ in length")
    return np.column_stack(columns) if columns else np.empty((0, 0))


def as_positive(name: str, value: ArrayLike, *shapes: Shape) -> Array:
    """As `as_array`, for variances and weights."""
    array = as_array(name, value, *shapes)
    if array.size and array.min() <= 0:
        _refuse_first(name, array, array <= 0, "positive")
    return array


def as_number(
    name: str, value: float, *, above: float = -math.inf, at_most: float = math.inf
) -> float:
    number = float(as_array(name, value, ()))
    if number <= above:
        raise ValueError(f"{name} must be above {above:g}, not {number:g}")
    if number > at_most:
        raise ValueError(f"{name} must be at most {at_most:g}, not {number!r}")
    return number


def as_count(name: str, value: object, *, at_least: int = 1, at_most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise ValueError(f"{name} must be a whole number, not {value!r:.40}")
    count = int(value)
    if count < at_least:
        raise ValueError(f"{name} must be at least {at_least}, not {count}")
    if at_most is not None and count > at_most:
        raise ValueError(f"{name} must be at most {at_most}, not {count}")
    return count


def covariance_root(name: str, value: ArrayLike, size: int) -> Array:
    """The lower triangular L with L Lᵀ = `value`: one variance, a diagonal or a full matrix."""
    array = as_array(name, value, (), (size,), (size, size))
    if array.ndim < 2:
        return np.eye(size) * np.sqrt(as_positive(name, array, array.shape))
    spread = np.sqrt(np.abs(np.diag(array)))
    if (np.abs(array - array.T) > 1e-8 * np.outer(spread, spread)).any():
        raise ValueError(f"{name} must be symmetric")
    try:
        return np.asarray(np.linalg.cholesky(array), dtype=np.float64)
    except np.linalg.LinAlgError:
        raise ValueError(f"{name} must be positive definite") from None


def _as_floats(name: str, value: ArrayLike, shapes: tuple[Shape, ...]) -> Array:
    # np.asarray would drop the mask and use the values under it.
    if hasattr(value, "mask") and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked values; leave those rows out")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(
            f"{name} must have shape {_describe(shapes)}, but its rows differ in length"
        ) from None
    if array.dtype.kind not in "fiub":
        for item in array.flat:
            if array.dtype.kind != "O" or not isinstance(item, Real):
                raise ValueError(f"{name} must hold real numbers, not {type(item).__name__}")
    try:
        return np.asarray(array, dtype=np.float64, order="C")
    except OverflowError:
        raise ValueError(f"{name} holds a number too large for a float") from None


def _fits(actual: tuple[int, ...], shape: Shape) -> bool:
    named: dict[str, int] = {}
    return len(actual) == len(shape) and all(
        length == (named.setdefault(wanted, length) if isinstance(wanted, str) else wanted)
        for length, wanted in zip(actual, shape, strict=True)
    )


def _describe(shapes: tuple[Shape, ...]) -> str:
    return " or ".join(
        str(shape).replace("'", "") if shape else "() (a single number)" for shape in shapes
    )


def _refuse_first(name: str, array: Array, bad: NDArray[np.bool_], quality: str) -> None:
    index = np.unravel_index(np.argmax(bad), array.shape)
    place = f"[{', '.join(str(i) for i in index)}]" if index else ""
    raise ValueError(f"{name}{place} is {array[index]}; it must be {quality}")
