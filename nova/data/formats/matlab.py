"""MATLAB's .mat files up to version 7, through scipy. Variables of one length are the columns."""

import io
import math
import re
import struct
import warnings
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from nova.data.layout.cells import quoted
from nova.data.layout.layout import MAX_COLUMNS
from nova.data.layout.names import Wanted, find_named
from nova.data.layout.numbers import spelt
from nova.data.layout.source import Source, written_out
from nova.data.options import DataOptions
from nova.errors import InputError

MAX_UNPACKED_BYTES = 200_000_000
MAX_VALUES = 10_000_000
MAX_ARRAYS = 100_000  # with those in cells and structures
_MAX_DEPTH = 20
# From MathWorks' "MAT-File Format", tables 1-1 and 1-3.
_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_SPARSE_CLASS, _OPAQUE_CLASS = 5, 17
_CONTAINER_CLASSES = {1, 2, 3, 16, _OPAQUE_CLASS}

_Column = tuple[str, NDArray[Any]]


def recognises(head: bytes) -> bool:
    return head[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM") or _is_version_4(head)


def _is_version_4(head: bytes) -> bool:
    """It has no signature, but begins with a variable's type, sizes and name."""
    if len(head) < 22:
        return False
    order = "<" if head[19] == 0 else ">"  # the name is short
    kind, rows, columns, imaginary, length = struct.unpack(f"{order}5I", head[:20])
    name = head[20 : 20 + length]
    return (
        0 <= kind - 1000 * (order == ">") < 53
        and imaginary < 2
        and name[-1:] == b"\0"
        and name[:-1].decode("latin-1").isidentifier()
        and rows * columns <= MAX_VALUES
    )


def convert(
    name: str, stream: IO[bytes], store: IO[bytes], options: DataOptions, wanted: Wanted
) -> Source:
    from scipy.io import loadmat

    data = stream.read(MAX_UNPACKED_BYTES + 1)
    if len(data) > MAX_UNPACKED_BYTES:
        raise _too_large(name)
    if data[124:128] == b"\0\2IM":
        raise InputError(
            f"{name}: it is a MATLAB 7.3 file, which cannot be read; in MATLAB, load it and say "
            "save('data.mat', '-v7'), or write a CSV file with writematrix"
        )
    try:
        with warnings.catch_warnings(action="ignore"):
            data = data if _is_version_4(data[:100]) else _unpacked(name, data)
            variables = loadmat(io.BytesIO(data))  # type: ignore[arg-type]
        kept = (key for key in variables if not key.startswith("__"))
        found = list(islice((c for key in kept for c in _columns(key, variables[key])), MAX_ARRAYS))
    except InputError:
        raise
    except Exception as error:  # a damaged file can raise nearly anything in the library
        reason = quoted(str(error) or type(error).__name__)
        raise InputError(f"{name}: the MATLAB file is damaged: {reason}") from None
    _refuse_unreal(name, found, options.sheet, wanted)
    real = [(path, column) for path, column in found if not _unreal(column)]
    vectors = [(path, column) for path, column in real if column.ndim]
    names, columns = zip(*_choose(name, vectors, options.sheet, wanted), strict=True)
    if len(columns) > MAX_COLUMNS or len(columns) * len(columns[0]) > MAX_VALUES:
        raise InputError(
            f"{name}: too large: {MAX_VALUES:,} values in {MAX_COLUMNS:,} columns can be read from "
            "a MATLAB file; --sheet chooses one variable"
        )
    lines = ("\t".join(map(spelt, row)) for row in zip(*columns, strict=True))
    source = written_out(lines, store, name, replace(options, delimiter="\t", decimal="."), names)
    # A period goes with the vectors beside it, and not with those of another structure.
    chosen = set(map(id, columns))
    owners = {path.rpartition(".")[0] for path, column in vectors if id(column) in chosen}
    for path, value in real:
        owner, _, field = path.rpartition(".")
        if not value.ndim and (not owner or owners == {owner}):
            source.settings += [(field, repr(float(value)), unit) for unit in ("s", "Hz")]
    return source


def _unreal(value: Any) -> str:
    """What it is instead of real numbers, and how MATLAB makes it so."""
    if not isinstance(value, np.ndarray):
        return "sparse; save full(x) in its place"
    return "complex; save real(x) or abs(x) in its place" if value.dtype.kind == "c" else ""


def _refuse_unreal(name: str, found: list[_Column], sheet: str | None, wanted: Wanted) -> None:
    """If it is asked for, or if there is nothing else."""
    vectors = [(path, _unreal(column)) for path, column in found if column.ndim]
    real = [each for path, fault in vectors if not fault for each in (path, path.split(".")[-1])]
    lacking = [item for item in [*wanted.names, sheet or ""] if not find_named(item, real)]
    stems = [re.sub(r"_\d+$", "", item) for item in lacking]
    for path, fault in vectors:
        own = [path, path.split(".")[-1]]
        if fault and (not real or any(find_named(item, own) for item in lacking + stems)):
            raise InputError(f"{name}: the variable {quoted(path)} is {fault}")


def _too_large(name: str) -> InputError:
    return InputError(
        f"{name}: too large: a MATLAB file may have {MAX_UNPACKED_BYTES:,} bytes, packed or "
        f"unpacked, in {MAX_ARRAYS:,} arrays; save only the variables that are needed"
    )


def _unpacked(name: str, data: bytes) -> bytes:
    """The file without compression, and checked: scipy trusts the sizes and types in it."""
    order = "<" if data[126:128] == b"IM" else ">"
    parts, room = [data[:_HEADER_BYTES]], MAX_UNPACKED_BYTES
    arrays = 0
    for kind, body in _elements(memoryview(data)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            unpacker = zlib.decompressobj()
            kind, size = struct.unpack(order + "II", unpacker.decompress(body, 8))
            if size > room:
                raise _too_large(name)
            body = memoryview(unpacker.decompress(unpacker.unconsumed_tail, size + 1)[:size])
        room -= len(body)
        for _ in _arrays(body, order, 0):
            arrays += 1
            if arrays > MAX_ARRAYS:
                raise _too_large(name)
        parts += [struct.pack(order + "II", kind, len(body)), bytes(body)]
    return b"".join(parts)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # a small element, within its tag
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        if at + 8 + size > len(data):
            raise ValueError("it ends within a variable")
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _arrays(body: memoryview, order: str, depth: int) -> Iterator[memoryview]:
    """This array and those within it, each checked."""
    yield body
    if not body:
        return
    (_, flags), (_, shape), *rest = islice(_elements(body, order), MAX_ARRAYS + 10)
    (word,) = struct.unpack_from(order + "I", flags)
    array_class, is_complex = word & 0xFF, bool(word & 0x800)
    if len(flags) != 8 or depth > _MAX_DEPTH:
        raise ValueError("a variable has a bad tag")
    if array_class not in (_SPARSE_CLASS, _OPAQUE_CLASS):
        sizes = np.frombuffer(shape, order + "u4").tolist()
        if math.prod(sizes) > len(body):
            raise ValueError("a variable is shorter than it says")
    parts = 2 + is_complex + 2 * (array_class == _SPARSE_CLASS)  # the name, and the numbers
    if array_class not in _CONTAINER_CLASSES and len(rest) != parts:
        raise ValueError("a variable lacks a part")
    for kind, part in rest:
        if kind == _MATRIX and array_class in _CONTAINER_CLASSES:
            yield from _arrays(part, order, depth + 1)
        elif kind not in _PLAIN_TYPES:
            raise ValueError(f"there is no type {kind}")
        elif array_class in _CONTAINER_CLASSES:
            yield part


def _columns(name: str, value: Any) -> Iterator[_Column]:
    """Vectors and scalars, by paths such as `run.y`. A matrix `x` gives `x_1`, `x_2` and so on."""
    if not hasattr(value, "dtype") or type(value).__name__ == "MatlabOpaque":
        return
    if _unreal(value):
        yield name, value
    elif value.dtype.names or value.dtype == object:
        for number, item in enumerate(value.flat[: MAX_COLUMNS + 1], 1):
            path = name if value.size == 1 else f"{name}_{number}"
            for field in value.dtype.names or ():
                yield from _columns(f"{path}.{field}", item[field])
            if not value.dtype.names:
                yield from _columns(path, item)
    elif value.dtype.kind in "biuf" and value.size:
        array = value.squeeze()
        if array.ndim < 2:
            yield name, array
        elif array.ndim == 2:  # the samples run along the longer side
            for number, column in enumerate(array if len(array) < array.shape[1] else array.T, 1):
                yield f"{name}_{number}", column


def _choose(name: str, found: list[_Column], sheet: str | None, wanted: Wanted) -> list[_Column]:
    """Those of the length that has the wanted names, or else of the greatest length."""
    if not found:
        raise InputError(
            f"{name}: it has no vector or matrix of real numbers. An object such as a table "
            "or timeseries cannot be read; save its parts as plain variables"
        )
    if sheet is not None:
        paths = [path for path, _ in found]
        found = [each for each in found if f"{each[0]}.".startswith((f"{sheet}.", f"{sheet}_"))]
        if not found:
            listed = ", ".join(map(quoted, paths[:12]))
            raise InputError(f"{name}: there is no variable {quoted(sheet)}; it has {listed}")
    # A field goes by its own name where that is enough, unless its whole path is asked for.
    fields = [path.rpartition(".")[2] for path, _ in found]
    uses = Counter(fields)
    found = [
        (field if uses[field] == 1 and path not in wanted.names else path, column)
        for field, (path, column) in zip(fields, found, strict=True)
    ]
    names = [path for path, _ in found]
    lengths = {
        len(found[at[0]][1]): item for item in wanted.names if (at := find_named(item, names))
    }
    if len(lengths) > 1:
        listed = " and ".join(f"{quoted(item)} has {size:,}" for size, item in lengths.items())
        raise InputError(f"{name}: the variables must have as many samples, but {listed}")
    length = max(lengths or (len(column) for _, column in found))
    return [each for each in found if len(each[1]) == length]
