"""Columns that a program holds, written to a file so that they are read as any file is."""

import csv
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from nova.errors import InputError
from nova.files import NamedPath

# What need not be detected in such a file.
LAYOUT = {"delimiter": ",", "decimal": ".", "header": True, "encoding": "utf-8"}


def columns_of(data: Any, name: str) -> list[tuple[Any, Any]]:
    """The labels and values of a DataFrame, a mapping or a structured array."""
    if hasattr(data, "columns") and hasattr(data, "items"):
        columns = list(data.items())
        index = data.index.to_timestamp() if hasattr(data.index, "to_timestamp") else data.index
        if index.dtype.kind in "Mm" or index.name is not None:  # it may be the time
            columns.append((index.name or "time", index))
        return columns
    if isinstance(data, Mapping):
        return list(data.items())
    fields = getattr(getattr(data, "dtype", None), "names", None)
    if labels := fields or getattr(data, "columns", None):
        return [(label, data[label]) for label in labels]
    raise InputError(
        f"{name} must be a path, a DataFrame or a mapping of names to arrays, "
        f"not {type(data).__name__}"
    )


@contextmanager
def as_file(columns: list[tuple[Any, Any]], name: str) -> Iterator[NamedPath]:
    """Line 1 has the names. Every number keeps all its digits."""
    cells = [_cells(values, f"{name}[{label!r}]") for label, values in columns]
    if len(lengths := sorted({len(each) for each in cells})) > 1:
        raise InputError(
            f"the columns of {name} differ in length, from {lengths[0]} to {lengths[-1]}"
        )
    with TemporaryDirectory() as folder:
        with (path := Path(folder, "data.csv")).open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(" ".join(str(label).split()) for label, _ in columns)
            writer.writerows(zip(*cells, strict=True))
        yield NamedPath(path, name)


def _cells(values: Any, name: str) -> list[Any]:
    if getattr(getattr(values, "dtype", None), "tz", None):  # in UTC no hour comes twice
        values = getattr(values, "dt", values).tz_convert(None)
    array = (
        np.ma.filled(values.astype(float), np.nan)
        if np.ma.is_masked(values)
        else np.asarray(values)
    )
    if array.ndim != 1 and array.shape[1:] != (1,):
        raise InputError(f"{name} must be one column, but its shape is {array.shape}")
    array = array.ravel()
    if array.dtype.kind == "M":
        return list(np.datetime_as_string(array.astype("datetime64[us]")))
    if array.dtype.kind == "m":
        return [f"{seconds!r}s" for seconds in (array / np.timedelta64(1, "s")).tolist()]
    return list((array.astype(int) if array.dtype.kind == "b" else array).tolist())
