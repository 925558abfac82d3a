"""Records that tempt `fit_model` into a wrong model: it must resist, or say so."""

import re

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter, lsim

from estimators import fit_model
from estimators.transfer.checking.cross_validation import most_reliable
from estimators.transfer.estimating.candidate import CandidateFit
from estimators.transfer.record import Measurements
from estimators.transfer.structures import DiscreteStructure
from tests.estimators.plants import coloured, held_response, steps

LAGS = np.poly([0.97, 0.8])


def lagged(u, gain=2.0):
    return lfilter([0, 0, 0, gain * LAGS.sum()], LAGS, u)


def under_control(a, b, controller, setpoint, disturbance):
    """y and u, for the plant b / a under u = controller / (1 − 1/q) · (setpoint − y)."""
    loop = np.polynomial.polynomial.polyadd(np.convolve(a, [1, -1]), np.convolve(b, controller))
    y = lfilter(np.convolve(controller, b), loop, setpoint - disturbance) + disturbance
    return y, lfilter(np.convolve(controller, a), loop, setpoint - disturbance)


def test_two_inputs_that_each_step_once_are_both_measured():
    u = np.arange(500)[:, None] > [30, 250]
    noise = 0.03 * np.random.default_rng(0).normal(size=500)
    fit = fit_model(20 + lagged(u[:, 0]) + lagged(u[:, 1], 0.5) + noise, u * 1.0)
    assert (fit.structure.order, fit.warnings) == (2, [])
    assert fit.gains == approx([2, 0.5], abs=0.05)


def test_a_gain_that_changes_within_the_record_is_given_as_a_range():
    random = np.random.default_rng(0)
    u = steps(400, 10, random)
    gain = np.where(np.arange(400) < 200, 1000, 3000)
    y = lfilter([0, 0.2], [1, -0.8], gain * u) + 50 * random.normal(size=400)
    warning = fit_model(y, u, names=["valve"]).doubts["uncertain"]
    found = re.search(r"gain from valve ranges from (\S+) to (\S+), and the other rows", warning)
    assert [float(each) for each in found.groups()] == approx([1000, 3000], rel=0.15)


def test_an_input_that_matches_a_disturbance_for_a_while_loses_on_the_rows_held_back():
    u, disturbance = steps(400, 15, np.random.default_rng(0)), np.sin(np.arange(400) / 9)
    other = disturbance * np.where(np.arange(400) < 200, 1, -0.3)
    y = lfilter([0, 0.4], [1, -0.8], u + 0.1 * disturbance)
    record = Measurements.of(y, np.column_stack([u, other]), np.zeros(400, bool))
    both, one = (
        CandidateFit(structure, record, "oe", np.array([-0.8])).refitted(record)
        for structure in (DiscreteStructure(1, (1, nb), (1, 1)) for nb in (1, 0))
    )
    assert both.variance < one.variance
    assert (most_reliable(both, [one]), most_reliable(one, [both])) == (one, one)


@pytest.mark.parametrize(("slope", "named"), [(0.0005, True), (0.01, False)])
def test_an_integrator_that_adds_little_within_the_record_is_named(slope, named):
    random = np.random.default_rng(0)
    u = steps(400, 15, random)
    y = lfilter([0, 0.2], [1, -0.9], u) + lfilter([0, slope], [1, -1], u)
    y += 0.005 * random.normal(size=400)
    fit = fit_model(y, u, arx=(2, 2, 1), integrator=True, period=10)
    assert (fit.gains[0], "drift" in fit.doubts) == (approx(slope / 10, rel=0.2), named)


def test_a_steady_drift_is_named_with_the_gain_beneath_it():
    random = np.random.default_rng(0)
    u = steps(400, 15, random)
    y = lfilter([0, 0.2], [1, -0.9], u) + 0.005 * np.arange(400) + 0.02 * random.normal(size=400)
    mimic = fit_model(y, u, arx=(2, 2, 1), integrator=True, intercept=True, names=["valve"])
    assert "the gain is 2 from valve" in mimic.doubts["drift"]
    fit = fit_model(y, u)
    assert (fit.integrating, fit.gains[0]) == (False, approx(2, abs=0.02))


def test_an_output_that_only_wanders_is_not_believed():
    random = np.random.default_rng(0)
    assert "uncertain" in fit_model(random.normal(size=150).cumsum(), steps(150, 10, random)).doubts


def test_spikes_are_named_and_a_quick_response_is_not():
    random = np.random.default_rng(0)
    u = steps(400, 40, random)
    y = lfilter([0, 1.8], [1, -0.1], u) + 0.01 * random.normal(size=400)
    assert "spikes" not in fit_model(y, u, arx=(1, 1, 2)).doubts
    y[[50, 170, 333]] = 40
    assert "spikes in 3 of" in fit_model(y, u, arx=(1, 1, 1)).doubts["spikes"]


def test_the_search_with_instruments_finds_a_plant_under_pi_control():
    random = np.random.default_rng(0)
    setpoint, disturbance = steps(800, 30, random), 0.1 * coloured(800, 0.9, random)
    y, u = under_control([1, -0.9], [0, 0, 0, 0.2], [1.6, -1.5], setpoint, disturbance)
    fit = fit_model(y, u, instruments=setpoint)
    assert (fit.options["arx"], fit.warnings) == ((1, (1,), (3,)), [])
    assert fit.gains[0] == approx(2, abs=0.1)


def test_feedback_is_named_under_control_and_not_for_a_poor_model():
    random = np.random.default_rng(0)
    noise = 0.02 * random.normal(size=600)
    repeating = np.tile(random.choice([-1.0, 1.0], 31), 20)[:600]
    for u in random.normal(size=600), steps(600, 10, random), repeating:
        for b in [0.5, 0.2], [0] * 25 + [0.2]:
            fit = fit_model(lfilter(b, [1, -0.8], u) + noise, u, arx=(1, 1, 1))
            assert "feedback" not in fit.doubts
    for setpoint in np.zeros(600), steps(600, 30, random):
        y, u = under_control([1, -0.9], [0, 0.2], [1.6, -1.5], setpoint, 5 * noise)
        assert "feedback" in fit_model(y, u, arx=(1, 1, 1)).doubts


def test_a_jumpy_input_may_have_run_straight_under_a_slow_disturbance():
    random = np.random.default_rng(0)
    u, noise = random.normal(size=300), 0.15 * coloured(300, 0.9, random)
    straight = lsim(([2], [1, 1]), u, 0.2 * np.arange(300))[1]
    for y, held in (straight, False), (held_response([2], [1, 1], 0.2, u), True):
        fit = fit_model(y + noise, u, continuous=1, period=0.2)
        assert (fit.options["held"], fit.warnings) == ((held,), [])
    assert "hold" in fit_model(y + 3 * random.normal(size=300), u, continuous=1, period=0.2).doubts


def test_a_delay_of_half_the_record_is_kept_where_it_is_real():
    random = np.random.default_rng(0)
    u = steps(300, 6, random)
    y = lfilter([0] * 70 + [0.4], [1, -0.8], u) + 0.1 * coloured(300, 0.5, random)
    assert fit_model(y[140:], u[140:]).dead_times == [69]
