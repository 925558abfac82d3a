"""`supply-arx`: its emulated time and its memory, and what its standard errors are worth.

    python -m tests.benchmarks.bench_arx_supply

A stage's time is the mean of 100 on the first Nova, with the paper tape, and after any start.
"""

import time
from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from nova.programs import open_program
from nova.tapp.algorithms import ALGORITHMS, SQUARE_ROOT
from nova.tapp.arx import TAPE, as_option, free_words, make_arx, symbol, words_needed
from nova.tapp.engines import run_engine
from nova.tapp.plan import RunRequest
from nova.tapp.planning import make_plan
from nova.tapp.samples import CHUNK_ROWS, Samples
from nova.tapp.settings import RunSettings
from nova.tapp.solution import least_squares
from nova.text import format_table
from tests.tapp.records import one_experiment, samples_of

MODELS = [
    ((1, 1, 1), None, False),
    ((1, 1, 250), None, False),
    ((2, 2, 3), "10", True),
    ((4, 3, 3), "10,10", True),
    ((4, 3, 3), "3:0.1,10,10", True),
]


def run(engine, algorithm, arx, count):
    samples = np.random.default_rng(0).normal(size=(arx.history + count, 1 + len(arx.lines)))
    settings = RunSettings(
        1, len(arx.terms), p=np.eye(len(arx.terms)), algorithm=algorithm, arx=arx
    )
    chunks = (samples[k : k + CHUNK_ROWS] for k in range(0, len(samples), CHUNK_ROWS))
    return run_engine(engine, settings, one_experiment(chunks))


def costs():
    rows = []
    for orders, prefilter, constant in MODELS:
        arx = make_arx(orders, prefilter, 1, 1, constant)
        seconds = [
            (run("nova", each, arx, 120).nova_seconds - run("nova", each, arx, 20).nova_seconds)
            / 100
            for each in ALGORITHMS.values()
        ]
        before = time.process_time()
        run("exact", SQUARE_ROOT, arx, 100_000)
        cells = (f"{each:.2f}" for each in (*seconds, time.process_time() - before))
        rows.append(
            [as_option(arx), prefilter or "", str(len(arx.terms)), *cells, str(words_needed(arx))]
        )
    header = ["orders", "prefilter", "S", *ALGORITHMS, "twin, 100,000 stages", "words"]
    return format_table(header, rows, left=2)


def memory():
    code = sum(address >= symbol(".SUPPLY") for address in open_program(TAPE).image.words)
    fixed = symbol("STORE") - symbol(".SUPPLY")
    return f"{fixed} words of code and tables, {code} of them loaded; {free_words()} words are free"


def standard_errors(seeds=200):
    """Their mean over the true scatter: the least and the greatest among the parameters."""
    a, rows = np.poly([0.9, 0.8]), []
    for prefilter, count in ("10,5", 1000), ("30,30", 1000), ("30,30", 300):
        u = np.repeat(np.random.default_rng(0).choice([-1.0, 1.0], count // 10), 10)
        arx = make_arx((2, 1, 2), prefilter, 1, 1, False)
        for noise, shape in ("sensor", ([0.02], [1])), ("plant", ([0.002], a)):
            found = []
            for seed in range(seeds):
                e = np.random.default_rng(seed).normal(size=count)
                y = lfilter([0, 0, 0.04], a, u) + lfilter(*shape, e)
                samples = Samples(samples_of(np.c_[y, u], "yu", 1).record, arx=arx)
                found.append(least_squares(make_plan(samples, RunRequest(algorithm=SQUARE_ROOT))))
            scatter, cells = np.std([each.a for each in found], axis=0), []
            for group in found, [replace(each, colour=None) for each in found]:
                ratios = np.mean([each.standard_errors for each in group], axis=0) / scatter
                cells.append(f"{ratios.min():.2f} to {ratios.max():.2f}")
            rows.append([prefilter, noise, str(count), *cells])
    return format_table(["prefilter", "noise", "samples", "sandwich", "as if white"], rows, left=2)


if __name__ == "__main__":
    print(costs(), memory(), standard_errors(), sep="\n\n")
