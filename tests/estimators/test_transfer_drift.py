"""A drifting disturbance, and the high-pass filter against it."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import least_squares
from scipy.signal import lfilter

from estimators import fit_model
from estimators.transfer.choosing.drift import hidden_mode, settles_gains
from estimators.transfer.record import Measurements
from estimators.transfer.residuals import ResidualTests
from tests.estimators.plants import coloured, drifting, held_response, steps


def test_the_filtered_fit_is_the_minimum_that_scipy_finds():
    y, u = drifting(np.random.default_rng(0))

    def errors(p):
        simulated = lfilter([p[1]], [1, p[0]], u, zi=p[2:3])[0]
        return lfilter([1, -1], [1, -0.75], y - simulated - p[3] - p[4] * np.arange(400))

    best = least_squares(errors, [-0.8, 0.4, 0, 5, 0], xtol=1e-14, ftol=1e-14)
    fit = fit_model(y, u, arx=(1, 1, 0), high_pass=4)
    assert fit.parameters[1:] == approx(best.x[:2], rel=1e-5)
    # The filter hides the constant, so that is the one which suits the whole record.
    simulated = fit.estimation.simulated
    assert np.mean(y - simulated) == approx(0, abs=0.01)
    assert (fit.standard_errors[0], fit.undetermined) == (np.inf, ())


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "white"), [(0, 0), (1, 0.05), (2, 0.2)])
def test_the_search_does_not_take_a_random_walk_for_a_slow_pole(seed, white):
    y, u = drifting(np.random.default_rng(seed), white=white)
    fit = fit_model(y, u)
    assert (fit.options["arx"], fit.warnings) == ((1, (1,), (1,)), [])
    assert fit.gains[0] == approx(2, abs=3 * fit.gain_errors[0]) and fit.gain_errors[0] < 0.05
    assert (fit.high_pass > 2) == (white > 0.1)
    assert fit_model(y, u, **fit.options).parameters.tolist() == fit.parameters.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 3])
def test_a_smooth_change_of_load_is_filtered_where_it_leaves_the_gain_open(seed):
    random = np.random.default_rng(seed)
    u, load = steps(600, 15, random), np.arange(600) > 170
    y = lfilter([0, 0.2], [1, -0.9], u + 1.5 * load) + 0.05 * random.normal(size=600)
    fit = fit_model(y, u)
    assert (fit.structure.order, bool(fit.high_pass)) == (1, True)
    assert fit.gains[0] == approx(2, abs=0.15)
    assert not fit.estimation.residuals.white


def test_a_slow_mode_of_the_plant_is_not_filtered_away():
    random = np.random.default_rng(0)
    u = steps(600, 30, random)
    y = lfilter([0, 0.2], [1, -0.8], u) + lfilter([0, 0.01], [1, -0.99], u)
    fit = fit_model(y + 0.02 * coloured(600, 0.5, random), u)
    assert (fit.structure.order, fit.gains[0]) == (2, approx(2, abs=0.1))


def test_a_slow_mode_that_the_filter_hides_is_named():
    random = np.random.default_rng(1)
    u = steps(600, 20, random)
    y = lfilter([0, 0.2], [1, -0.8], u) + 0.03 * random.normal(size=600).cumsum()
    record = Measurements.of(y, u[:, None], np.zeros(600, bool))
    record = replace(record, high_pass=1)
    assert not hidden_mode(fit_model(y, u, arx=(1, 1, 1), high_pass=1), record, ["u"])
    y = y + lfilter([0, 0.02], [1, -0.98], u)
    fit = fit_model(y, u, arx=(1, 1, 1), high_pass=1)
    assert fit.gains[0] < 1.5
    # The truth is 2. So slow a mode's gain is only roughly known.
    [finding] = hidden_mode(fit, replace(record, output=y), ["u"])
    assert finding.kind == "hidden" and 1.5 < float(finding.text.split()[-1]) < 3.5


def test_each_experiment_may_start_from_its_own_level():
    u = steps(300, 8, np.random.default_rng(0)).reshape(3, 100)
    y = lfilter([0, 0.4], [1, -0.8], u) + np.array([[20], [-3], [7]])
    fit = fit_model(y.ravel(), u.ravel(), arx=(1, 1, 1), high_pass=3, breaks=[100, 200])
    assert fit.parameters[1:] == approx([-0.8, 0.4])


def test_a_continuous_model_with_a_dead_time_under_drift():
    random = np.random.default_rng(0)
    u = steps(400, 12, random)
    y = held_response([2], [1, 1], 0.2, np.append(np.zeros(6), u)[:400])
    y += 0.03 * random.normal(size=400).cumsum()
    fit = fit_model(y, u, continuous=1, period=0.2, dead_time="auto", high_pass=1)
    assert (*fit.parameters[1:], *fit.dead_times) == approx((1, 2, 1.2), abs=0.04)


def test_the_filter_makes_no_gain_of_an_input_that_never_moves():
    y, u = drifting(np.random.default_rng(0))
    both = np.column_stack([u, np.full(400, 3.0)])
    for intercept in True, False:
        fit = fit_model(y, both, arx=(1, 1, 1), high_pass=2, intercept=intercept)
        assert fit.gains == approx([2, 0], abs=0.05)
        assert fit.undetermined == ((0, 3) if intercept else (2,))


@pytest.mark.parametrize(
    ("error", "percent", "independent", "settles"),
    [(0.1, 60, 1, True), (0.4, 60, 1, False), (0.1, 95, 1, False), (0.1, 60, 0, False)],
)
def test_a_filter_settles_an_open_gain_only_under_a_large_disturbance_that_is_free_of_the_input(
    error, percent, independent, settles
):
    fit = fit_model(*drifting(np.random.default_rng(0)), arx=(1, 1, 1), high_pass=2)
    tests = ResidualTests(0, (independent,), (False,))
    estimation = replace(fit.estimation, percent=percent, residuals=tests)
    filtered = replace(fit, gain_errors=np.array([error]), estimation=estimation)
    assert settles_gains(replace(fit, gain_errors=np.ones(1)), lambda: filtered) == settles
