"""The data reader on a million rows, beside numpy.loadtxt on the clean file."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from nova.data.options import DataOptions
from nova.data.table import open_table

ROWS = 1_000_000


def timed(function, *args, **options):
    """The result, and the best of three times."""
    times = []
    for _ in range(3):
        start = time.process_time()
        result = function(*args, **options)
        times.append(time.process_time() - start)
        if times[0] > 2:
            break
    return result, min(times)


def read(path, in_time, keep=True):
    with open_table(path, DataOptions(warn=lambda _: None), ["u,y"]) as table:
        chunks = table.chunks(table.columns("u,y"), in_time=in_time)
        values = [chunk.values for chunk in chunks if keep]
        assert (table.period and table.period.value) == (1 if in_time else None)
    return values


def peak(path):
    tracemalloc.start()
    read(path, True, keep=False)
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return size


def main():
    cells = [f"{u:.6e},{y:.6e}\n" for u, y in np.random.default_rng(0).normal(size=(ROWS, 2))]
    rows = [f"{k:.6e},{each}" for k, each in enumerate(cells)]
    dates = np.datetime_as_string(np.datetime64("2024-01-01T00:00:00") + np.arange(ROWS))
    clean = "".join(rows)
    forms = {
        "clean": (clean, False),
        "decimal commas": (clean.replace(",", ";").replace(".", ","), False),
        "blank lines": (clean.replace("0\n", "0\n\n"), False),
        "Fortran exponents": (clean.replace("e", "D"), False),
        "in time order": (clean, True),
        "newest first": ("".join(reversed(rows)), True),
        "dates": ("".join(map("{},{}".format, dates, cells)), True),
    }
    with tempfile.TemporaryDirectory() as folder:
        path, short = Path(folder, "data.csv"), Path(folder, "short.csv")
        path.write_text("t,u,y\n" + clean)
        expected, peer = timed(np.loadtxt, path, delimiter=",", skiprows=1)
        print(f"{'numpy.loadtxt':<20}{peer:6.2f} s")
        for name, (text, in_time) in forms.items():
            path.write_text(("t;u;y\n" if ";" in text else "t,u,y\n") + text)
            found, seconds = timed(read, path, in_time)
            assert np.array_equal(np.concatenate(found), expected[:, 1:])
            print(f"{name:<20}{seconds:6.2f} s  {seconds / peer:5.1f} times as long")
        path.write_text("t,u,y\n" + clean)
        short.write_text("t,u,y\n" + "".join(rows[: ROWS // 10]))
        longer = timed(read, path, True, False)[1] / timed(read, short, True, False)[1]
        larger = peak(path) / peak(short)
        print(f"Ten times the rows: {longer:.1f} times the time, {larger:.2f} times the memory")


if __name__ == "__main__":
    main()
