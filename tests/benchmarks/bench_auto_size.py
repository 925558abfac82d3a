"""`nova fit --auto` with 8 inputs: CPU time and peak memory, up to its limit of rows.

Arguments are further options of `nova fit`, such as --average. Exits 1 if a target is missed.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from tests.estimators.plants import coloured, steps

HOLDS = 3, 5, 8, 13, 4, 6, 10, 16
POLES = 0.5, 0.8, 0.9, 0.97, 0.6, 0.7, 0.85, 0.95


def write_plant(path, rows):
    """Each input has a lag of its own, and there is a bend: no model is right, so much is tried."""
    random = np.random.default_rng(0)
    u = [steps(rows, hold, random) for hold in HOLDS]
    x = sum(lfilter([0, 0, 1 - p], [1, -p], each) for p, each in zip(POLES, u, strict=True))
    y = x + 0.05 * x**2 + 0.1 * coloured(rows, 0.95, random)
    np.savetxt(path, np.column_stack([y, *u]), "%.6g", ",")


def measured(path, rows, options):
    """Seconds and MB."""
    write_plant(path, rows)
    model = "--output", "1", "--regressors", "2,3,4,5,6,7,8,9", "--auto", "--json"
    command = [sys.executable, "-m", "nova", "fit", path, *model, *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        result = json.load(process.stdout)
        used = os.wait4(process.pid, 0)[2]
    seconds, memory = used.ru_utime + used.ru_stime, used.ru_maxrss / 1024
    print(f"{rows:,} rows: {seconds:.0f} s, {memory:.0f} MB, {result['orders']}", flush=True)
    return seconds, memory


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plant.csv")
        short, long = (measured(path, rows, sys.argv[1:]) for rows in (10_000, 100_000))
    print(f"Ten times the rows take {long[0] / short[0]:.1f} times as long.")
    sys.exit(long[0] > 11 * short[0] or long[1] > 1500)
