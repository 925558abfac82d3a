"""The scalar and rod examples. The reference values come from an independent implementation."""

import numpy as np
import pytest

from estimators.joint import JointEstimator, Model
from nova.papers import rod

each_method = pytest.mark.parametrize("method", rod.METHODS)


def test_scalar_example():
    model = Model(lambda t, x, p: -x, lambda t, x, p: x)
    estimator = JointEstimator(model, [0], q1=1, q2_inverse=3, q3=0.5, method="continuous")
    for times, x, p in [([0, 1], 0.469157, 0.507353), ([10], 0.5, 0.5)]:
        estimator.update(times, np.ones(len(times)))
        assert estimator.state == pytest.approx([x], abs=1e-5)
        assert estimator.covariance[0, 0] / 2 == pytest.approx(p, abs=1e-5)


def test_generator():
    assert rod.measurements(None)[-1] == pytest.approx([0.26423, 0.38882, 0.20600], abs=1e-5)


@each_method
def test_rod_without_noise(method):
    assert rod.run_rod(method, None).parameters[-1] == pytest.approx([0.1], rel=0.001)


@pytest.mark.slow
@each_method
def test_p_stays_positive_definite_under_noise(method):
    estimator = rod.rod_estimator(method)
    for time, z in zip(rod.TIMES, rod.measurements(0), strict=True):
        estimator.step(time, z)
        assert np.linalg.eigvalsh(estimator.covariance)[0] > 1e-9


@pytest.mark.slow
@each_method
def test_rod_with_noise(method):
    tracks = [rod.run_rod(method, seed) for seed in range(10)]
    errors = np.array([rod.percent_errors(track) for track in tracks])
    assert errors[:, rod.TIMES == 5].max() <= 3
    assert errors[:, -1].max() <= 1.5
    assert np.median(errors[:, -1]) <= 0.6
    for track in tracks:
        assert rod.hidden_node_error(track) <= 0.004
        assert track.standard_errors[-1, -1] == pytest.approx(3.33e-4, rel=0.05)
        assert track.flags == ()


def test_a_collapse_is_flagged():
    track = rod.run_rod("continuous", None, 0.05)
    flags = [(flag.kind, flag.parameter) for flag in track.flags]
    assert flags == [("collapsed", 0), ("overconfident", 0)]
    assert "parameters[0] has fallen" in str(track.flags[0])


def test_a_p_spoilt_by_coarse_integration_is_flagged_and_mended():
    estimator = JointEstimator(
        rod.ROD, np.zeros(9), [0.2], q1=5e4, q2_inverse=1e-6, q3=400, tolerance=1e-3
    )
    track = estimator.update(rod.TIMES[:100], rod.measurements(0)[:100])
    assert [flag.kind for flag in track.flags] == ["indefinite"]
    assert estimator.parameters == pytest.approx([0.1], rel=0.01)


def test_a_p_that_is_merely_singular_is_not_flagged():
    estimator = JointEstimator(rod.ROD, np.zeros(9), [0.2], q1=5e4, q3=400)
    assert estimator.update(rod.TIMES[:150], rod.measurements(0)[:150]).flags == ()
