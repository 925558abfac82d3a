"""`nova fit`: its time beside `nova identify`, --auto's time and answers, and intervals' coverage.

Times are CPU times of the whole command, the best of several. Exits 1 if a target is missed.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from estimators import fit_model
from tests.estimators.plants import CASES, coloured, coverage, drifting, steps

FURNACE = Path(__file__).parents[3] / "shared/data/gas-furnace.csv"
SEEDS = range(1000, 1400)


def timed(*arguments, repeats):
    """The least time, and what it printed."""
    times = []
    for _ in range(repeats):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        command = [sys.executable, "-m", "nova", *map(str, arguments)]
        output = subprocess.run(command, capture_output=True, check=True).stdout
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        times.append(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)
    return min(times), output


def write_plant(path, rows):
    """Order 2, with delays of 3 and 140 samples, an offset and coloured noise."""
    random = np.random.default_rng(0)
    u, v = steps(rows, 4, random), steps(rows, 7, random)
    forcing = lfilter([0] * 3 + [1, 0.5], 1, u) + lfilter([0] * 140 + [-0.8], 1, v)
    y = 20 + lfilter([1], [1, -1.5, 0.7], forcing) + 0.3 * coloured(rows, 0.5, random)
    np.savetxt(path, np.column_stack([y, u, v]), "%.6g", ",", header="y,u,v", comments="")


def plain_fit(folder):
    path = FURNACE
    if not path.exists():
        write_plant(path := folder / "small.csv", 296)
    fit = timed("fit", path, "--output", 2, "--regressors", 1, "--arx", 2, 2, 3, repeats=7)[0]
    identify = timed("identify", path, "--states", 2, "--inputs", 1, repeats=7)[0]
    print(f"{path.name}: fit {fit:.2f} s, identify {identify:.2f} s, ratio {fit / identify:.2f}")
    return fit <= 1.5 * identify


def automatic(folder):
    times = {}
    for rows in 1_000, 10_000, 100_000:
        write_plant(path := folder / f"{rows}.csv", rows)
        options = "--output", "y", "--regressors", "u,v", "--auto", "--json"
        times[rows], output = timed("fit", path, *options, repeats=3 if rows < 100_000 else 1)
        orders = json.loads(output)["orders"]
        print(f"--auto on {rows:,} rows: {times[rows]:.2f} s, {orders}")
        assert (orders["na"], orders["nk"]) == (2, [3, 140])
    return times[1_000] <= 5 and all(times[10 * n] <= 12 * times[n] for n in (1_000, 10_000))


def awkward(folder):
    """Four inputs, each with a lag of its own, and a bend: no model is right, so much is tried."""
    times = []
    for seed in range(5):
        random = np.random.default_rng(seed)
        u = np.column_stack([steps(1000, hold, random) for hold in (3, 5, 8, 13)])
        lags = zip((0.5, 0.8, 0.9, 0.97), u.T, strict=True)
        x = sum(lfilter([0, 0, 1 - pole], [1, -pole], each) for pole, each in lags)
        y = x + 0.05 * x**2 + 0.1 * coloured(1000, 0.95, random)
        np.savetxt(path := folder / "four.csv", np.column_stack([y, u]), "%.6g", ",")
        options = "--output", 1, "--regressors", "2,3,4,5", "--auto", "--json"
        time, output = timed("fit", path, *options, repeats=2)
        assert json.loads(output)["fit"]["simulated"]["percent"] > 70
        times.append(time)
    print(f"--auto on 1,000 rows of four inputs: {min(times):.2f} to {max(times):.2f} s")
    return max(times) <= 5


def under_drift():
    for white in 0, 0.05, 0.2:
        fits = [
            fit_model(*drifting(np.random.default_rng(seed), white=white)) for seed in SEEDS[:100]
        ]
        right = sum(fit.structure.order == 1 for fit in fits)
        wrong = [fit for fit in fits if fit.integrating or abs(fit.gains[0] - 2) > 0.2]
        print(
            f"--auto under drift, white noise {white}: of 100, {right} have the true order; "
            f"{len(wrong)} gains are 10 % out, {sum(not fit.warnings for fit in wrong)} unwarned"
        )


def intervals():
    met = True
    for name, case in CASES.items():
        for method in {"closed loop": ["iv"], "drift": ["oe"]}.get(name, ["iv", "oe"]):
            shares, unstable = coverage(case, method, SEEDS)
            low, high = 100 * shares.min(), 100 * shares.max()
            print(f"{name}, {method}: {low:.1f} to {high:.1f} % covered, {unstable} unstable")
            met &= low >= 90 and high <= 98 and not unstable
    return met


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        results = [plain_fit(Path(name)), automatic(Path(name)), awkward(Path(name)), intervals()]
    under_drift()
    sys.exit(not all(results))
