"""What the figure of a fit shows: its labels, and the numbers in its curves."""

import numpy as np
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from nova.fit.figure import draw_fits

U, NOISE = np.random.default_rng(0).normal(size=(2, 80))


def panels(result):
    draw_fits([result], figure := Figure())
    return figure.axes


def test_a_static_fit(fit):
    y = 2 * U + 0.1 * NOISE
    top, errors, fresh = panels(fit({"u": U, "y": y}, regressors="u", validate="0.25"))
    labels = [(axes.get_xlabel(), axes.get_ylabel()) for axes in (top, errors, fresh)]
    assert labels == [("", "y"), ("u", "error"), ("sample", "y")]
    u, z = U[:60], y[:60]
    slope = u @ z / (u @ u)
    assert_allclose(top.lines[0].get_data(), [u, z])
    assert_allclose(top.lines[1].get_data(), [np.sort(u), slope * np.sort(u)])
    assert_allclose(errors.lines[0].get_data(), [u, z - slope * u])
    for line, values in zip(fresh.lines, (y[60:], slope * U[60:]), strict=True):
        assert_allclose(line.get_data(), [np.arange(61, 81), values])


def test_a_dynamic_fit(fit):
    y = lfilter([0, 1], [1, -0.5], U)
    result = fit({"u": U, "y": y}, regressors="u", arx=(1, 1, 1), period=0.5, validate="0.25")
    top, errors, fresh, step = panels(result)
    labels = [(axes.get_xlabel(), axes.get_ylabel()) for axes in (top, errors, fresh, step)]
    assert labels == [("", "y"), ("time", "error"), ("time", "y"), ("time", "y")]
    assert [len(axes.lines) for axes in (top, errors, fresh, step)] == [3, 2, 2, 1]
    for axes, truth in (top, y), (errors, 0 * y), (fresh, y), (step, 2 - 2 * 0.5 ** np.arange(80)):
        for line in axes.lines:
            times, values = line.get_data()
            assert_allclose(values, truth[np.rint(times / 0.5).astype(int)], atol=1e-8)
