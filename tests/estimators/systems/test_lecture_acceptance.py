"""The lecture's examples. The reference values come from an independent implementation."""

import numpy as np
import pytest

from estimators.systems import (
    Element,
    System,
    fit_direct,
    fit_global,
    fit_local,
    fit_two_stage,
    separability,
)
from nova.papers.distillation import INNER, MEASUREMENTS, OUTER, SERIES, SETTINGS, costs

GAIN = Element(lambda u, theta: theta * u, [1])


def test_the_measurements_have_their_column_sums():
    sums = [536.5, 6.879112, 482.2, 9.755619, 434.9, 15.109966, 339.6, 20.108051]
    assert MEASUREMENTS.sum(axis=0) == pytest.approx(sums, abs=1e-6)


def test_first_stage():
    m, k = fit_two_stage(INNER, OUTER, SERIES, SETTINGS).first_stage.T
    assert m == pytest.approx([-0.273928, -0.202753, -0.260925, -0.207540], abs=1e-5)
    assert k == pytest.approx([0.707051, 0.885704, 1.635009, 1.767032], abs=1e-5)
    assert m == pytest.approx([-0.274, -0.203, -0.260, -0.207], abs=1e-3)
    assert k == pytest.approx([0.707, 0.886, 1.635, 1.767], abs=1e-3)


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        (fit_two_stage, (-0.236286, 1.623807, 0.043409, 1.053014, 6.950838)),
        (fit_direct, (-0.237130, 1.825716, 0.028848, 1.016943, 6.772204)),
    ],
)
def test_whole_column(method, expected):
    fit = method(INNER, OUTER, SERIES, SETTINGS)
    assert [*fit.parameters, *costs(fit.parameters)] == pytest.approx(expected, abs=1e-5)
    assert fit.global_cost == pytest.approx(expected[-1], abs=1e-5)
    assert fit.converged
    assert fit.determined.all()


def test_direct_is_no_worse_than_two_stages():
    direct, staged = (fit(INNER, OUTER, SERIES, SETTINGS) for fit in (fit_direct, fit_two_stage))
    assert direct.global_cost <= staged.global_cost


def test_cascade():
    system = System.cascade([GAIN, Element(lambda u, b: u + b, [0])])
    x, v = [1, 2, 3, 4], np.array([[2.5, 3.5, 6.5, 7.5], [6, 9, 12, 13]]).T
    local = fit_local(system, system.local_records(x, v)).parameters
    q = np.sum((system.simulate(x, local) - v) ** 2)
    assert [*local, q] == pytest.approx([1.966667, 5, 3.133333], abs=1e-5)
    best = fit_global(system, x, v)
    assert [*best.parameters, best.cost] == pytest.approx([2.028571, 4.928571, 2.971429], abs=1e-5)


def test_a_power_and_a_gain_are_separable():
    system = System([Element(np.power, [1]), GAIN], [[0, 0], [1, 0]], [[1], [0]], [[0, 1]])
    assert fit_global(system, [1, 4], [3, 48]).parameters == pytest.approx([2, 3], abs=1e-9)
    assert separability(system, [1, 4], [2, 3]).separable
    assert not separability(system, [4, 4], [2, 3]).separable


def test_two_gains_are_separable_only_if_measured_between():
    hidden = System.cascade([GAIN, GAIN], c=[[0, 1]])
    assert not separability(hidden, [1, 4]).separable
    fit = fit_global(hidden, [1, 4], [6, 24])
    assert fit.parameters.prod() == pytest.approx(6)
    assert not fit.determined.any()
    assert separability(System.cascade([GAIN, GAIN]), [1, 4]).separable
