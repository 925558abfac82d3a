"""The square-root package: its accuracy and drift, and its emulated time and memory beside Tapp's.

    python -m tests.benchmarks.bench_square_root [SEEDS [FILE:R:COLUMNS...]]

A deviation is from direct least squares in float64, by the measure of `nova identify`. "Data alone"
is what least squares in float64 gives once the samples are truncated to the Nova's 24 bits: no
package can expect to do better. The estimates are the twin's, which equal the Nova's to the bit.
A further record is a file of numbers, its R, and its columns with the states first: data.dat:1:3,2
"""

import sys
from pathlib import Path

import numpy as np

from estimators.square_root.twin import SquareRootTwin
from estimators.tapp.words import to_floats, to_words
from nova.programs import open_program
from nova.tapp.accuracy import solve
from nova.tapp.memory import write_matrix
from nova.text import format_table
from tests.estimators.square_root.plants import MEASURED, deviation, read_record, slow_plant
from tests.firmware.packages import loaded
from tests.firmware.test_package_bits import SUPPLY

DATA = Path(__file__).parents[3] / "shared" / "data"
SHAPES = (1, 2), (2, 4), (4, 8), (7, 8), (8, 8)
TARGET = 2e-5
HEADER = ["square-root", "data alone"]


def deviations(samples, r):
    s, h, z = samples.shape[1], samples[:-1], samples[1:, :r]
    ours = SquareRootTwin(r, s)
    ours.run(words := to_words(samples))
    truncated = to_floats(words)
    estimates = to_floats(ours.a), solve(np.hstack([truncated[:-1], truncated[1:, :r]]), s)
    assert (ours.undetermined, ours.flags) == ((), 0)
    return [deviation(a, h, z) for a in estimates]


def measured(more):
    records = [(DATA / name, r, columns) for name, r, columns in MEASURED if DATA.is_dir()]
    for path, r, columns in (each.split(":") for each in more):
        records.append((Path(path), int(r), [int(column) for column in columns.split(",")]))
    rows = []
    for path, r, columns in records:
        samples = read_record(path, columns)
        found = (f"{each:.1e}" for each in deviations(samples, r))
        rows.append([path.name, f"{r} by {len(columns)}", str(len(samples)), *found])
    return format_table(["record", "R by S", "samples", *HEADER], rows)


def random_plants(seeds, count, offsets, shapes):
    rows = []
    for offset in offsets:
        for r, s in shapes:
            plants = (slow_plant(seed, r, s, count, offset) for seed in range(seeds))
            found = np.array([deviations(samples, r) for samples in plants]).T
            cells = [f"{np.median(each):.0e}, {each.max():.1e}" for each in found]
            misses = ", ".join(str((each > TARGET).sum()) for each in found)
            rows.append([str(offset), f"{r} by {s}", *cells, misses])
    table = format_table(["offsets to", "R by S", *HEADER, f"above {TARGET:g}"], rows)
    return f"{seeds} slow plants a row, of {count:,} samples: median, largest\n{table}"


def stage_seconds(package, r, s, forgetting=1.0):
    """On the first Nova, with a supply that takes no time."""
    machine, ends = loaded(package, SUPPLY), []
    samples = iter(to_words(slow_plant(0, r, s, 101, 10)))

    def stage_ends():
        ends.append(machine.seconds)
        return len(ends) == 100

    machine.add_breakpoint(
        machine.examine("DATIN"), lambda: write_matrix(machine, "H", next(samples))
    )
    machine.add_breakpoint(machine.examine("DTOUT"), stage_ends)
    write_matrix(machine, "P", to_words(np.eye(s)))  # so that no stage is Tapp's slower start
    if forgetting != 1:
        machine.write_floats("LAMBDA", [forgetting])
    machine.type(f"{r}{s}1 11")
    machine.run(max_instructions=None)
    return np.diff(ends)


def times():
    rows = []
    for r, s in (1, 2), (3, 4), (8, 8):
        tapp = np.median(stage_seconds("package", r, s))
        for forgetting in 1, 0.95:
            ours = stage_seconds("package-square-root", r, s, forgetting)
            cells = tapp, np.median(ours), np.median(ours) / tapp, ours.max(), ours.max() / tapp
            rows.append([f"{r} by {s}", str(forgetting), *(f"{cell:.2f}" for cell in cells)])
    header = ["R by S", "forgetting", "Tapp's s", "square-root s", "ratio", "slowest s", "ratio"]
    return format_table(header, rows)


def memory():
    rows = []
    for name, data_end in ("package", "MESSAGES"), ("package-square-root", "LOWCODE"):
        program = open_program(name)
        words, data = len(program.image.words), program.symbols.values[data_end] - 0o500
        rows.append([name, *map(str, (words, data, words + data))])
    return format_table(["tape", "words loaded", "words for matrices", "in all"], rows)


def main(seeds=50, *more):
    print(measured(more), times(), memory(), sep="\n\n", end="\n\n")
    print(random_plants(int(seeds), 2000, (10, 100), SHAPES), end="\n\n")
    print(random_plants(max(int(seeds) // 10, 1), 100_000, (10, 100), [(2, 4), (8, 8)]))


if __name__ == "__main__":
    main(*sys.argv[1:])
