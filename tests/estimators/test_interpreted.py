"""Without a compiler the hot loops run as written, and must give the same numbers."""

import pickle
import shutil
import subprocess
import sys
from pathlib import Path

from numpy.testing import assert_array_equal

import estimators

SCRIPT = """
import numpy as np
from estimators import ArxModel, ContinuousModel, DynamicEstimator, RecursiveLeastSquares
from estimators import fit_model

h = np.random.default_rng(0).standard_normal((200, 3))
h[:20, 1] = h[:20, 0]
h[50:, 2] = 0
fit = RecursiveLeastSquares(3, forgetting=0.5)
results = [*fit.update(h * 1e150, h[:, 0] ** 3, variances=2, path=True), fit.step(h[0], 1.0, 3.0)]
t = np.arange(200) / 10
u, y = np.sin(t) + np.sin(2 * t), np.sin(t - 0.5) + np.sin(2 * t - 1) / 2 + h[:, 0] / 100
for model in ArxModel(1, 1, 1), ContinuousModel(1, 0.1, 4, powers=(1, 3), intercept=True):
    fit = DynamicEstimator(model, method="iv-la", forgetting=0.9, warmup=40)
    results += [*fit.update(y, u, path=True), fit.standard_errors]
    assert fit.instrumented_rows
for model in {"arx": (2, 1, 1)}, {"continuous": 1, "period": 0.1, "held": False}:
    results.append(fit_model(y[:30], u[:30], method="iv", **model).parameters)
"""


def test_interpreted_results_are_the_same_to_the_bit(tmp_path):
    package = Path(estimators.__file__).parent
    shutil.copytree(
        package, tmp_path / "estimators", ignore=shutil.ignore_patterns("*.so", "*.pyd")
    )
    ending = """
import pickle, sys
assert sys.modules["estimators.factor"].__file__.endswith(".py")
sys.stdout.buffer.write(pickle.dumps(results))
"""
    command = [sys.executable, "-W", "error", "-c", SCRIPT + ending]
    output = subprocess.run(command, cwd=tmp_path, stdout=subprocess.PIPE, check=True).stdout
    here = {}
    exec(SCRIPT, here)
    for interpreted, compiled in zip(pickle.loads(output), here["results"], strict=True):
        assert_array_equal(interpreted, compiled)
