"""For each rule by which `fit_model` chooses or doubts a model, a plant that needs it."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.random import default_rng
from pytest import approx
from scipy.signal import lfilter

from estimators import fit_model
from estimators.transfer.checking.cross_validation import why_uncertain
from estimators.transfer.choosing.drift import finds_drift, high_pass_search, resists_drift
from estimators.transfer.choosing.search import OrderSearch
from estimators.transfer.estimating.candidate import CandidateFit
from estimators.transfer.record import Measurements
from tests.estimators.plants import coloured, steps

A = [1, -0.8]


def plant(u):
    """Its gain is 2."""
    return lfilter([0, 0.4], A, u)


def record(y, u):
    return Measurements.of(y, u.reshape(len(y), -1), np.zeros(len(y), bool))


def candidate(fit, y, u):
    rows = replace(record(y, u), high_pass=fit.high_pass)
    return CandidateFit(fit.structure, rows, fit.method, fit.a[1:].copy()).refitted(rows)


@pytest.mark.parametrize(("pole", "disturbance"), [(1.3, 0), (1.1, 0.2)])
def test_an_unstable_plant_is_found_by_least_squares(pole, disturbance):
    u, e = default_rng(2).normal(size=(2, 150))
    fit = fit_model(lfilter([0, 1], [1, -pole], u + disturbance * e), u)
    assert (fit.method, max(np.roots(fit.a).real)) == ("ls", approx(pole, abs=0.005))


def test_a_large_disturbance_under_feedback_does_not_hide_the_plant():
    setpoint, e = default_rng(1).normal(size=(2, 300))
    u = lfilter(A, [1, -0.4], 0.4 * setpoint - lfilter([0.3], A, e))
    fit = fit_model(0.4 * setpoint - u, u)
    assert (fit.a, fit.b[0]) == (approx(A, abs=0.15), approx([0, 0.4], abs=0.1))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2, 5])
def test_a_controller_that_passes_for_a_direct_term_is_named(seed):
    random = default_rng(seed)
    setpoint, v = random.normal(size=400), lfilter([0.25], A, random.normal(size=400))
    u = lfilter(A, [1, -0.4], setpoint - v)
    fit = fit_model(setpoint - u, u, names=["valve"])
    assert fit.gains[0] < 1.6  # the truth is 2
    assert "valve act at once against the gain" in fit.doubts["feedback"]


def test_a_model_that_is_a_controllers_inverse_is_named():
    e, dither = default_rng(0).normal(size=(2, 300))
    y = lfilter([0, 0.0008], [1, -0.56], dither) + lfilter([0.05], [1, -0.56], e)
    fit = fit_model(y, 0.002 * dither - 0.6 * y)
    assert fit.gains == approx([-1 / 0.6], rel=0.02)
    assert "this model is its inverse" in fit.doubts["feedback"]


@pytest.mark.parametrize(("direct", "lagged"), [(3, -0.5), (-1, 1.5), (2, 0)])
def test_an_input_that_rests_between_its_steps_is_no_controllers(direct, lagged):
    random = default_rng(1)
    u = steps(300, 15, random)
    y = direct * u + lagged * plant(u) + 0.1 * random.normal(size=300)
    fit = fit_model(y, u)
    assert (fit.b[0][0], fit.gains[0]) == approx((direct, 2), abs=0.1)
    assert fit.warnings == []


def test_a_gain_that_one_change_of_load_has_biased_is_doubted():
    random, t = default_rng(7), np.arange(600)
    u = t // 150 % 2 * 1.0
    y = lfilter([0, 0.1], [1, -0.95], u + 0.5 * (t > 310)) + 0.05 * random.normal(size=600)
    fit = fit_model(y, u, arx=(1, 1, 1), high_pass=4)
    assert abs(fit.gains[0] - 2) > 3 * fit.gain_errors[0]
    chosen = candidate(fit, y, u)
    assert "ranges from" in why_uncertain(chosen, fit, ["u"])
    assert not why_uncertain(chosen, replace(fit, gain_errors=np.ones(1)), ["u"])


def test_a_direct_term_of_the_plant_is_kept_under_feedback():
    setpoint, e = default_rng(1).normal(size=(2, 300))
    v = lfilter([0.1], A, e)
    u = lfilter(A, [1, -0.5, 0.18], 0.3 * setpoint - lfilter([0, 0.6], 1, v))
    assert fit_model(lfilter([0.5, 0.3], A, u) + v, u).b[0] == approx([0.5, 0.3], abs=0.07)


def test_a_long_arx_model_does_not_displace_a_short_one_that_simulates_as_well():
    random, a = default_rng(2), [1, -1.5, 0.7]
    u = steps(200, 3, random)
    e, noise = 0.4 * random.normal(size=(2, 200))
    assert fit_model(lfilter([1], a, lfilter([0, 1, 0.5], 1, u) + e) + noise, u).a == approx(
        a, abs=0.1
    )


def test_an_input_that_can_stand_in_for_a_slow_response_is_left_out_and_named():
    u = np.column_stack([np.arange(120) > 10, np.linspace(0, 1, 120)])
    y = lfilter([0, 0.04], [1, -0.98], u[:, 0]) + 0.1 * default_rng(1).normal(size=120)
    fit = fit_model(y, u, names=["valve", "clock"])
    assert fit.gains == approx([2, 0], abs=0.1)
    assert "leaves out clock" in fit.doubts["idle"]


def test_a_gain_does_not_come_from_the_levels_of_the_signals():
    u = (np.arange(100) > 10) * 1.0
    y = lfilter([0, 0.04], [1, -0.98], u) + 0.05 * default_rng(2).normal(size=100)
    gains = [fit_model(y + 20, u + level).gains[0] for level in (9, 11)]
    assert gains[0] == approx(gains[1], rel=0.01) and gains[0] == approx(2, abs=0.25)


@pytest.mark.parametrize("seed", [1, 3])
def test_many_short_experiments_do_not_buy_a_false_pole(seed):
    random = default_rng(seed)
    u = steps(200, 4, random)
    y = plant(u.reshape(20, 10)).ravel() + 0.2 * coloured(200, 0.5, random)
    assert fit_model(y, u, breaks=range(10, 200, 10), method="oe").gains == approx([2], abs=0.3)


def test_poles_that_mimic_a_drift_lose_on_the_rows_held_back():
    t = np.arange(120)
    u, drift = (t > 50) * 1.0, np.clip((t - 20) / 120, 0, 0.5)
    fit = fit_model(plant(u) + drift + 0.08 * coloured(120, 0.8, default_rng(2)), u, method="oe")
    assert fit.structure.order <= 2 and fit.gains == approx([2], abs=0.7)


def test_a_slow_disturbance_buys_neither_a_long_delay_nor_an_unstable_pole():
    random, t = default_rng(1), np.arange(100)
    u = (t > 10) * 1.0
    y = lfilter([0, 0, 0.2], [1, -0.9], u) + 0.15 * coloured(100, 0.8, random)
    best = OrderSearch(record(y, u), None).ranked[0].structure
    assert best.order <= 2 and best.nk[0] <= 4
    u = steps(100, 6, random)
    y = plant(u) + 0.1 * random.normal(size=100) + 0.6 * np.exp(t / 20 - 5)
    assert OrderSearch(record(y, u), None).ranked[0].a == approx([-0.8], abs=0.05)


def test_large_inputs_from_before_the_record_do_not_hide_a_long_delay():
    random = default_rng(1)
    u = steps(200, 4, random) * np.repeat([3, 1], 100)
    y = lfilter([0] * 40 + [0.4], A, u) + 0.02 * random.normal(size=200)
    assert OrderSearch(record(y[100:], u[100:]), None).ranked[0].structure.nk == (40,)


def test_a_long_delay_that_many_noisy_rows_show_is_kept():
    random = default_rng(3)
    u = steps(700, 6, random)
    y = lfilter([0] * 150 + [0.4], A, u)[300:] + 2.5 * random.normal(size=400)
    assert fit_model(y, u[300:], method="oe").dead_times == approx([149], abs=4)


def test_white_noise_is_not_filtered():
    random = default_rng(1)
    u = steps(150, 6, random)
    y = plant(u) + 0.2 * random.normal(size=150)
    plain = OrderSearch(record(y, u), None)
    assert not finds_drift(high_pass_search(plain), plain)


@pytest.mark.parametrize(
    ("walk", "noise", "order", "plain_order", "lags", "taken"),
    [
        (0.1, 0, 1, 1, 0, True),  # its gain is more precise
        (0, 0.3, 1, 1, 0, False),  # and here less
        (0.1, 0, 1, 1, 6, True),  # it is far smaller than an ARX model
        (0.1, 0, 1, 3, 1, True),  # where the plain one fitted the drift, as small is enough
        (0.1, 0, 2, 3, 1, False),
        (0.1, 0, 2, 1, 1, False),
    ],
)
def test_a_filtered_model_must_be_smaller_or_more_precise(
    walk, noise, order, plain_order, lags, taken
):
    random = default_rng(1)
    u = steps(200, 10, random)
    y = plant(u) + walk * random.normal(size=200).cumsum() + noise * coloured(200, 0.6, random)
    filtered = fit_model(y, u, arx=(order, order, 1), high_pass=1)
    plain = fit_model(y, u, arx=(plain_order, plain_order, 1), intercept=True)
    arx = lags and fit_model(y, u, arx=(lags, lags, 1), intercept=True, method="ls")
    assert resists_drift(filtered, arx or plain, candidate(plain, y, u)) == taken


def test_an_unsettled_gain_is_named_whatever_the_units_of_the_other_input():
    random = default_rng(2)
    valve, other = steps(200, 7, random), steps(200, 5, random)
    y = plant(valve * np.repeat([0.5, 1.5], 100) + 0.3 * other) + 0.05 * random.normal(size=200)
    u = np.column_stack([valve, other / 1000])
    fit = fit_model(y, u, arx=(1, 1, 1))
    assert "from valve ranges" in why_uncertain(candidate(fit, y, u), fit, ["valve", "other"])


def test_single_steps_under_a_drift_are_doubted_but_give_no_range_from_rows_without_them():
    u = (np.arange(200)[:, None] > [20, 150]) * 1.0
    y = plant(u @ [1, 0.5]) + 0.03 * default_rng(1).normal(size=200).cumsum()
    fit = fit_model(y, u, arx=(1, 1, 1), intercept=True)
    reason = why_uncertain(candidate(fit, y, u), fit, ["valve", "fan"])
    assert "other rows are simulated" in reason and "ranges" not in reason


def test_a_right_model_passes_validation_on_quiet_or_noisy_data_that_begin_in_motion():
    random = default_rng(0)
    u = steps(400, 5, random)
    y, noise = lfilter([0] * 30 + [0.4], A, u), 0.03 * random.normal(size=400)
    for size, loudness in (0.01, 1), (1, 3):
        fresh = (size * y + loudness * noise)[200:], size * u[200:]
        fit = fit_model((y + noise)[:200], u[:200], arx=(1, 1, 30), validate=fresh)
        assert fit.warnings == []


def test_an_input_with_no_effect_or_no_movement_is_named():
    random = default_rng(0)
    u = steps(200, 5, random)
    y = plant(u) + 0.1 * random.normal(size=200)
    for other, doubt in (steps(200, 7, random), "be told from zero"), (u**2, "never changes"):
        fit = fit_model(y, np.column_stack([u, other]), arx=(1, 1, 1), names=["valve", "fan"])
        assert any("fan" in each and doubt in each for each in fit.warnings)
