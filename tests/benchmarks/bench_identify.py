"""The exact engine beside the nova engine: alone, and as the whole `nova identify` command.

    python tests/benchmarks/bench_identify.py [SAMPLES]

Times are of the processor, so a busy host disturbs them little. The run on a tenth of the
samples shows how time and memory grow.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from nova.tapp.engines import run_engine
from nova.tapp.samples import CHUNK_ROWS
from nova.tapp.settings import RunSettings
from nova.text import format_table
from tests.tapp.records import one_experiment

SHAPES = (1, 2), (3, 4), (8, 8)
TARGET = 30
# A child's peak of memory counts that of its parent at the fork, so a small parent starts it.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stderr=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, file=sys.stderr)
"""


def simulate(r, s, count):
    rng = np.random.default_rng(s)
    model = np.hstack([0.8 * np.linalg.qr(rng.normal(size=(r, r)))[0], rng.normal(size=(r, s - r))])
    samples = rng.normal(size=(count, s))
    for k in range(1, count):
        samples[k, :r] += model @ samples[k - 1]
    return samples.round(5)


def time_engine(engine, samples, r):
    chunks = (samples[k : k + CHUNK_ROWS] for k in range(0, len(samples), CHUNK_ROWS))
    before = time.thread_time()
    run_engine(engine, RunSettings(r, samples.shape[1], 1e-3), one_experiment(chunks), len(samples))
    return time.thread_time() - before


def time_command(engine, path, r, s):
    """Seconds, peak megabytes and the estimate's words."""
    command = [sys.executable, "-m", "nova", "identify", path, "--states", f"1-{r}", "--json"]
    command += ["--engine", engine] + ["--inputs", f"{r + 1}-{s}"] * (s > r)
    done = subprocess.run(
        [sys.executable, "-c", LAUNCHER, *command],
        capture_output=True,
        check=True,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},  # idle threads spin, and would be counted
    )
    seconds, megabytes = map(float, done.stderr.split())
    return seconds, megabytes, json.loads(done.stdout)["words"]


def measure(r, s, count, folder):
    samples, path = simulate(r, s, count), Path(folder, "samples.csv")
    np.savetxt(path, samples, "%.5f", ",")
    nova = time_engine("nova", samples, r)
    exact = min(time_engine("exact", samples, r) for _ in range(3))
    whole_nova, nova_memory, nova_words = time_command("nova", path, r, s)
    whole_exact, exact_memory, words = min(time_command("exact", path, r, s) for _ in range(3))
    assert words == nova_words
    return [
        f"{r} by {s}",
        f"{count:,}",
        *(f"{nova:.2f}", f"{exact:.3f}", ratio(nova, exact)),
        *(f"{whole_nova:.2f}", f"{whole_exact:.2f}", ratio(whole_nova, whole_exact)),
        f"{nova_memory:.0f}, {exact_memory:.0f}",
    ]


def ratio(slow, fast):
    return f"{slow / fast:.0f}" + " (missed)" * (slow / fast < TARGET)


def main(count=100_000):
    header = ["R by S", "samples", "engine: nova s", "exact s", "ratio"]
    header += ["command: nova s", "exact s", "ratio", "peak MB"]
    with tempfile.TemporaryDirectory() as folder:
        rows = [measure(r, s, n, folder) for r, s in SHAPES for n in (count // 10, count)]
    print(format_table(header, rows))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
