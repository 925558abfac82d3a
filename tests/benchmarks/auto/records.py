"""Measured records, each split into rows to fit and fresh rows."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

SHARED = Path(__file__).resolve().parents[4] / "shared/data"
# The file, its outputs and its inputs (columns from 0), and the share before the split.
_PUBLIC = [
    ("dryer.dat", [1], [0], 0.5),
    ("gas-furnace.csv", [1], [0], 0.5),
    ("tclab.txt", [3, 4], [1, 2], 0.5),
    ("cylinders.csv", [3, 4], [1, 2], 0.6),
    ("buck.csv", [2], [1], None),
    ("generator.csv", [1], [0], 0.6),
    ("silverbox.csv", [2], [1], None),
]
_MOST_ROWS = 5000  # of a file, to bound the time


@dataclass(frozen=True)
class Record:
    y: np.ndarray
    u: np.ndarray
    fresh_y: np.ndarray
    fresh_u: np.ndarray  # it begins with any inputs that are known from before `fresh_y`


def public(folder):
    """For each record, its tests by name."""
    return {Path(file).stem: _tests(folder / file, *layout) for file, *layout in _PUBLIC}


def in_folder(folder):
    """Every CSV file. Its last column is the output, and all the others are inputs."""
    paths = [path for path in sorted(folder.glob("*.csv")) if not path.stem.endswith("-validation")]
    return {path.stem: _tests(path, [-1], slice(-1), 0.5) for path in paths}


def _tests(path, outputs, inputs, share):
    """Each output is tested forward, and backward: with the two parts exchanged."""
    table, other = _table(path), path.with_stem(f"{path.stem}-validation")
    if other.exists():
        first, second = table, _table(other)
        known = second
    else:
        (first, second), known = np.split(table, [int(share * len(table))]), table
    ways = {"forward": (first, second, known), "backward": (second, first, first)}
    return {
        way + f"-{number}" * (len(outputs) > 1): Record(
            own[:, output], own[:, inputs], fresh[:, output], known[:, inputs]
        )
        for number, output in enumerate(outputs, 1)
        for way, (own, fresh, known) in ways.items()
    }


def _table(path):
    rows = [line.replace(",", " ").split() for line in path.read_text("utf-8-sig").splitlines()]
    rows = [row for row in rows if row]
    try:
        header = not set("".join(rows[0])) <= set("0123456789+-.eE")
        table = np.array(rows[header : header + _MOST_ROWS], float)
        if table.shape[1] > 1 and np.isfinite(table).all():
            return table
    except (ValueError, IndexError):
        pass
    raise ValueError(f"{path} must be a full table of numbers, with two columns or more")
