"""The data reader on a million rows, beside numpy.loadtxt on the clean file."""

import tempfile
import time
from pathlib import Path

import numpy as np

from nova.data.table import read_columns

ROWS = 1_000_000


def timed(function, *args, **options):
    start = time.process_time()
    return function(*args, **options), time.process_time() - start


def main():
    values = np.random.default_rng(0).normal(size=(ROWS, 3))
    clean = "t,u,y\n" + "".join(f"{t:.6e},{u:.6e},{y:.6e}\n" for t, u, y in values.tolist())
    forms = {
        "clean": clean,
        "decimal commas": clean.replace(",", ";").replace(".", ","),
        "blank lines": clean.replace("0\n", "0\n\n"),
        "Fortran exponents": clean.replace("e", "D"),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        path.write_text(clean)
        expected, peer = timed(np.loadtxt, path, delimiter=",", skiprows=1)
        print(f"{'numpy.loadtxt':<20}{peer:6.2f} s")
        for name, text in forms.items():
            path.write_text(text)
            found, seconds = timed(read_columns, path, "t,u,y")
            assert np.array_equal(found, expected)
            print(f"{name:<20}{seconds:6.2f} s  {seconds / peer:5.1f} times as long")


if __name__ == "__main__":
    main()
