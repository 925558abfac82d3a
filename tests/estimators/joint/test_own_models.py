import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from estimators.joint import DivergenceError, JointEstimator, Model

each_method = pytest.mark.parametrize("method", ["continuous", "sampled"])
T = np.cumsum(np.random.default_rng(2).uniform(0.02, 0.08, 100))
TRUE = [4.0, 0.3]


def swing(t, x, p):
    return [x[1], -p[0] * np.sin(x[0]) - p[1] * x[1]]


def swing_jacobian(t, x, p):
    return [[0, 1, 0, 0], [-p[0] * np.cos(x[0]), -p[1], -np.sin(x[0]), -x[1]]]


def shadow(t, x, p):
    return [np.sin(x[0])]


PENDULUM = Model(swing, shadow)
WITH_JACOBIANS = Model(
    swing,
    shadow,
    dynamics_jacobian=swing_jacobian,
    sensors_jacobian=lambda t, x, p: [[np.cos(x[0]), 0, 0, 0]],
)
STATES = solve_ivp(swing, T[[0, -1]], [0.8, 0], t_eval=T, args=(TRUE,), rtol=1e-9, atol=1e-11).y.T
Z = np.random.default_rng(3).normal(np.sin(STATES[:, 0]), 0.005)
Q3 = np.array([400, 25, 1, 25])


def pendulum(model=WITH_JACOBIANS, **options):
    return JointEstimator(model, [0.78, 0], [3.5, 0.5], **{"q1": 8e5, "q3": Q3, **options})


@each_method
def test_pendulum_with_a_non_linear_sensor_on_uneven_samples(method):
    given = pendulum(method=method).update(T, Z)
    assert given.parameters[-1] == pytest.approx(TRUE, rel=0.02)
    assert given.states[50:] == pytest.approx(STATES[50:], abs=0.02)
    assert given.flags == ()
    differenced = pendulum(PENDULUM, method=method).update(T[:30], Z[:30])
    assert differenced.parameters == pytest.approx(given.parameters[:30], rel=1e-4)


@each_method
def test_units_change_nothing(method):
    second, angle, volt = 1e-6, 1e-8, 1e7
    x_units, p_units = angle / np.array([1, second]), 1 / np.array([second**2, second])
    model = Model(
        lambda t, x, p: swing(t, x / x_units, p / p_units) * x_units / second,
        lambda t, x, p: volt * np.sin(x[:1] / angle),
    )
    scaled = JointEstimator(
        model,
        x_units * [0.78, 0],
        p_units * [3.5, 0.5],
        q1=8e5 / volt**2 / second,
        q2_inverse=1e-5 * x_units**2 / second,
        q3=Q3 / np.append(x_units, p_units) ** 2,
        method=method,
    ).update(T[:20] * second, Z[:20] * volt)
    plain = pendulum(PENDULUM, method=method, q2_inverse=1e-5).update(T[:20], Z[:20])
    assert scaled.parameters / p_units == pytest.approx(plain.parameters, rel=1e-6)
    assert scaled.flags == plain.flags == ()


@each_method
def test_steps_and_batches_agree(method):
    whole, parts = pendulum(method=method), pendulum(method=method)
    whole.update(T[:12], Z[:12])
    parts.step(T[0], Z[0])
    parts.update(T[1:11], Z[1:11, None])
    parts.update([], [])
    parts.step(T[11], [Z[11]])
    assert np.array_equal(parts.parameters, whole.parameters)
    assert np.array_equal(parts.covariance, whole.covariance)


@pytest.mark.parametrize("interval", [None, 2])
def test_every_sample_counts_the_first_too(interval):
    constant = Model(lambda t, x, p: [0], [[1], [1]])
    estimator = JointEstimator(constant, [0], q1=[1, 3], q3=8, interval=interval)
    estimator.update([0, 2, 4], [[12, 12], [4, 8], [1, 1]])
    assert estimator.state == pytest.approx([(2 * 17 + 6 * 21) / (8 + 3 * 8)])
    assert estimator.standard_errors == pytest.approx([32**-0.5])


STILL_SQUARED = Model(lambda t, x, p: [0], lambda t, x, p: x**2)


@pytest.mark.parametrize("jacobian", [None, lambda t, x, p: [2 * x]])
@pytest.mark.parametrize("curvature", [True, False])
def test_gamma_of_a_square_law_sensor(jacobian, curvature):
    def by_hand(t, y):
        x, p = y
        gamma = -4 * x**2 + curvature * 2 * (2 - x**2)
        return [2 * p * 2 * x * (2 - x**2), 2 * p * gamma * p]

    model = Model(STILL_SQUARED.dynamics, STILL_SQUARED.sensors, sensors_jacobian=jacobian)
    estimator = JointEstimator(model, [1], q1=1, q3=1, method="continuous", curvature=curvature)
    estimator.update([0, 1], [2, 2])
    expected = solve_ivp(by_hand, (0, 1), [1, 0.5], rtol=1e-10, atol=1e-12).y[:, -1]
    assert [*estimator.state, estimator.covariance[0, 0] / 2] == pytest.approx(expected, abs=2e-5)


def test_a_cost_that_is_not_convex_is_flagged_and_survived():
    # At x = 0 the curvature is 1 − 8t, so P passes through infinity at t = 1/8.
    estimator = JointEstimator(STILL_SQUARED, [0], q1=1, q3=1, method="continuous")
    track = estimator.update([0, 0.1, 0.2, 0.3], [4] * 4)
    assert [(flag.kind, flag.time) for flag in track.flags] == [("indefinite", 0.2)]
    assert np.isfinite(track.standard_errors).all()


def test_a_parameter_of_the_sensor_that_drifts():
    t = np.arange(100) / 10
    model = Model(lambda t, x, p: [0], lambda t, x, p: [x[0], x[0] + p[0]])
    estimator = JointEstimator(model, [1], [0], q1=1e4, q3=1, q2_inverse=[0, 1])
    track = estimator.update(t, np.column_stack([np.ones(100), 1 - t / 10]))
    assert track.parameters[:, 0] == pytest.approx(-t / 10, abs=0.01)
    assert track.flags == ()


def test_a_collapse_that_ends_is_withdrawn():
    model = Model(lambda t, x, p: [0], lambda t, x, p: p)
    estimator = JointEstimator(model, [0], [-1], q1=100, q3=1, q2_inverse=[0, 1], interval=1)
    assert [flag.time for flag in estimator.update([0, 1, 2], [-1, 0, 1]).flags] == [1]
    assert estimator.update([3], [-1]).flags == ()


@each_method
def test_a_very_vague_prior_does_not_spoil_the_standard_errors(method):
    model = Model(lambda t, x, p: p[1] * np.sin(t) - p[0] * (x - 293), [[1]])
    t = np.arange(30) / 10
    z = 293 + 7 * np.exp(-t) + np.sin(t) - np.cos(t)
    usual, vague = (
        JointEstimator(model, [299], [1, 0], q1=1e5, q3=[q, 4, q], method=method).update(t, z)
        for q in (1e-2, 1e-8)
    )
    assert vague.parameters[-1] == pytest.approx([1, 2], rel=0.01)
    assert vague.standard_errors[-1] == pytest.approx(usual.standard_errors[-1], rel=0.02)


def test_a_stiff_model():
    model = Model(lambda t, x, p: [-p[0] * x[0], 1e7 * (x[0] - x[1])], [[0, 1]])
    estimator = JointEstimator(model, [1, 1], [1], q1=1e6, q3=1, stiff=True)
    t = np.arange(20) / 10
    assert estimator.update(t, np.exp(-1.2 * t)).parameters[-1] == pytest.approx([1.2], rel=0.01)


@each_method
@pytest.mark.parametrize("part", ["dynamics", "sensors", "dynamics_jacobian", "sensors_jacobian"])
def test_a_nan_from_any_function_never_reaches_the_estimate(method, part):
    sound = getattr(WITH_JACOBIANS, part)

    def spoilt(t, x, p):
        return np.multiply(sound(t, x, p), np.nan if t >= T[2] else 1)

    estimator = pendulum(replace(WITH_JACOBIANS, **{part: spoilt}), method=method)
    with pytest.raises(DivergenceError):
        estimator.update(T[:3], Z[:3])
    assert np.isfinite([*estimator.state, *estimator.standard_errors]).all()


@pytest.mark.slow
def test_divergence_is_an_error_that_keeps_the_last_estimate():
    estimator = JointEstimator(Model(lambda t, x, p: x**2, [[1]]), [1], q1=1, q3=1)
    with pytest.raises(DivergenceError, match="on the way to t = 5, the estimate grows"):
        estimator.update([0, 0.5, 5], [1, 2, 3])
    assert estimator.state == pytest.approx([2], abs=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": Model(lambda t, x, p: [0], shadow)}, "dynamics(t, x, p) must have shape (2,)"),
        ({"model": Model(lambda t, x, p: x[: 1 + (t < 0.1)], shadow)}, "shape (2,), not (1,)"),
        ({"model": Model(lambda t, x, p: x * np.nan, shadow)}, "dynamics(t, x, p)[0] is nan"),
        ({"model": Model(swing, lambda t, x, p: x[0])}, "must have shape (sensors,), not ()"),
        ({"model": Model(swing, lambda t, x, p: [np.nan if t > 0.1 else 0])}, "is not finite"),
        ({"model": Model(swing, [1, 0])}, "sensors must have shape (sensors, 2), not (2,)"),
        ({"model": Model(swing, shadow, dynamics_jacobian=swing)}, "shape (2, 4), not (2,)"),
        ({"model": Model(swing, shadow, sensors_jacobian=swing)}, "shape (1, 4), not (2,)"),
        ({"q1": [1, 2]}, "q1 must have shape () (a single number) or (1,) or (1, 1)"),
        ({"q3": -1}, "q3 is -1.0; it must be positive"),
        ({"q2_inverse": [1, -1]}, "no negative eigenvalue"),
        ({"q2_inverse": [1, 1, 1]}, "(2,) or (4,) or (2, 2) or (4, 4), not (3,)"),
        ({"method": "ekf"}, "method must be 'sampled' or 'continuous'"),
        ({"method": "continuous", "interval": 1}, "interval is used only by"),
    ],
)
def test_a_wrong_model_or_option_is_refused(change, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        pendulum(**change).update(T[:5], Z[:5])


@pytest.mark.parametrize(
    ("times", "z", "message"),
    [
        ([0, 1], [[1, 2]], "measurements must have shape (2, 1) or (2,), not (1, 2)"),
        ([0, 1], [1, np.nan], "measurements[1] is nan"),
        ([0, 1, 1], [0, 0, 0], "time must increase, but 1 comes after 1"),
        ([], [1], "measurements must have shape (0, "),
    ],
)
def test_wrong_samples_are_refused_before_any_is_used(times, z, message):
    estimator = pendulum()
    with pytest.raises(ValueError, match=re.escape(message)):
        estimator.update(times, z)
    assert estimator.state.tolist() == [0.78, 0]


@each_method
def test_standard_errors_that_a_poor_guess_makes_too_small_are_flagged(method):
    cooling = Model(lambda t, x, p: p[0] * (p[1] - x), [[1]])
    t, true = np.arange(50) / 10, np.array([0.5, 20])
    z = np.random.default_rng(0).normal(20 + 60 * np.exp(-0.5 * t), 0.003)

    def run(state, guess):
        estimator = JointEstimator(
            cooling, state, guess, q1=1.1e6, q3=[0.01, 10, 0.01], method=method
        )
        track = estimator.update(t, z)
        return track, np.abs((track.parameters[-1] - true) / track.standard_errors[-1, 1:]).max()

    poor, errors_off = run([75], [0.7, 25])
    assert errors_off > 10
    assert {flag.kind for flag in poor.flags} == {"overconfident"}
    again, errors_off = run(z[:1], poor.parameters[-1])
    assert errors_off < 4
    assert again.flags == ()


@each_method
def test_known_inputs_are_held_or_a_function(method):
    t, u = np.arange(60) / 5, np.repeat([1.0, -1, 2, 0], 15)
    y = np.zeros(60)
    for k in range(1, 60):
        y[k] = 3 * u[k - 1] + (y[k - 1] - 3 * u[k - 1]) * np.exp(-0.2)

    def estimator():
        model = Model(
            lambda t, x, p, u: p * u - x, lambda t, x, p, u: x + u * (method == "sampled")
        )
        return JointEstimator(model, [0], [1], q1=1e4, q3=[1, 0.1], method=method)

    z = y + u * (method == "sampled")
    held = estimator().update(t, z, u).parameters
    assert held[-1] == pytest.approx([3], 0.01)
    timed = estimator().update(t, z, lambda now: u[np.searchsorted(t, now, "right") - 1])
    assert timed.parameters == pytest.approx(held, 1e-6)
    (stepped := estimator()).step(0, 0, 1)
    with pytest.raises(ValueError, match="with every sample"):
        stepped.step(1, 0)
