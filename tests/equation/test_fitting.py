"""`fit_equation` on plants whose unknowns are known."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import brentq, curve_fit

import nova
from estimators import fit_equation
from tests.equation.plants import (
    BILINEAR,
    LAG,
    bilinear,
    duffing,
    lag,
    noise,
    prey_and_predators,
    solved,
)

DUFFING = "y'' + a*y' + k*y + k3*y^3 = b*u"
PREY = "x' = a*x - b*x*y; y' = -c*y + d*x*y"


def kinds(fit):
    return {each.kind for each in fit.findings}


def noisy(data, size=0.05, pole=0.0, seed=0):
    return data | {"y": data["y"] + noise(seed, len(data["y"]), size, pole)}


def test_the_filter_starts_and_the_simulation_refines():
    fit = fit_equation(DUFFING, duffing(), validate=0.3)
    assert fit.parameters == approx([0.4, 1, 0.3, 1], 1e-3)
    assert fit.start == approx(fit.parameters, 0.02)
    assert (fit.verdict, fit.model.held) == ("sound", set())
    assert fit.validation["y"] > 99.9


def test_a_hidden_state_needs_no_guess():
    t = np.linspace(0, 200, 200)

    def pump(t):
        return 2 + np.sin(t / 9) + np.sin(t / 4) / 2

    def rates(t, h):
        return [0.1 * pump(t) - 0.12 * h[0] ** 0.5, 0.12 * h[0] ** 0.5 - 0.09 * h[1] ** 0.5]

    data = {"t": t, "u": pump(t), "y": solved(rates, [1, 2], t)[1]}
    fit = fit_equation("x' = -k1*sqrt(x) + k4*u; y' = k1*sqrt(x) - k3*sqrt(y)", data)
    assert fit.parameters == approx([0.12, 0.1, 0.09], 1e-3)
    assert fit.start is None


@pytest.mark.parametrize("dead_time", [0, 0.2, 3.3])
def test_a_dead_time_need_not_be_whole_samples(dead_time):
    fit = fit_equation("tau*y' + y = K*u(t - L)", noisy(lag(dead_time=dead_time), 1e-3))
    assert fit.parameters == approx([4, 2, dead_time], abs=5e-3)
    assert fit.verdict == "sound"


def test_each_experiment_has_its_own_initial_state():
    data = [lag(seed=1, start=9), pd.DataFrame(lag(60, seed=2, start=-4, step=0.3))]
    assert fit_equation(LAG, data).parameters == approx([4, 2], 1e-4)


def test_uneven_times_replicates_and_lost_values():
    t = np.repeat([0, 0.25, 0.5, 1, 2, 4, 7, 12, 24], 2)
    c = 10 * 1.5 / 1.4 * (np.exp(-0.1 * t) - np.exp(-1.5 * t))
    c[5] = np.nan
    text = "A' = -ka*A; c' = ka*A - ke*c; A(0) = dose; c(0) = 0"
    fit = fit_equation(text, {"hours": t, "c": c, "dose": 10 + 0 * t}, time="hours")
    assert fit.parameters == approx([1.5, 0.1], 1e-4)


def test_a_second_solution_is_named():
    t = np.linspace(0, 24, 20)
    data = {"t": t, "c": np.exp(-0.1 * t) - np.exp(-1.5 * t) + noise(0, 20, 0.005)}
    text = "A' = -ka*A; c' = ka*A/V - ke*c; A(0) = 1; c(0) = 0"
    assert "twin" in kinds(fit_equation(text, data))
    bounded = fit_equation(text, data, bounds={"ke": (0, 0.5)})
    assert (bounded.verdict, bounded.parameters[0]) == ("sound", approx(1.5, 0.05))


def test_other_units_give_the_same_model():
    data = prey_and_predators()
    data |= {"x": data["x"] + noise(1, 60, 3), "y": data["y"] + noise(2, 60, 0.2)}
    other = {"t": data["t"] / 3600, "x": data["x"] * 1e6, "y": data["y"] / 1000}
    one, two = fit_equation(PREY, data), fit_equation(PREY, other)
    factors = 3600 * np.array([1, 1000, 1, 1e-6])
    assert two.parameters / factors == approx(one.parameters, 1e-5)
    assert two.standard_errors / factors == approx(one.standard_errors, 1e-3)
    # The quiet output counts for more.
    plain = fit_equation(PREY, data, weights=[1, 1])
    assert (one.standard_errors < 0.8 * plain.standard_errors).all()


def test_the_search_too_is_the_same_in_other_units():
    data, text = noisy(lag(dead_time=2)), "tau*y' + y = K*u(t - L)"
    other = {"t": 1e9 + data["t"] * 1e3, "u": data["u"] / 1e4, "y": data["y"] * 50}
    own = fit_equation(text, data).parameters
    assert fit_equation(text, other).parameters / [1e3, 5e5, 1e3] == approx(own, 1e-4)


def test_outputs_of_one_unit_are_weighed_alike():
    t = np.linspace(0, 10, 30)
    x, y = np.exp(-0.5 * t), 0.5 / 0.3 * (np.exp(-0.2 * t) - np.exp(-0.5 * t))
    data = {"t": t, "x": x + noise(0, 30, 0.05), "y": y + noise(1, 30, 0.002)}
    text = "x' = -a*x; y' = a*x - b*y"
    plain = fit_equation(text, data, weights=[1, 1]).parameters
    assert fit_equation(text, data).parameters == approx(plain, 1e-5)


def test_a_formula_has_the_textbooks_standard_errors():
    s = np.repeat([0.02, 0.06, 0.1, 0.2, 0.6, 1.1], 2)
    rate = 210 * s / (0.06 + s) + noise(3, 12, 8)
    theta, covariance = curve_fit(lambda s, v, k: v * s / (k + s), s, rate, [200, 0.1], xtol=1e-13)
    fit = fit_equation("rate = V*s/(K + s)", {"s": s, "rate": rate})
    assert fit.parameters == approx(theta, 1e-5)
    assert fit.model.covariance == approx(covariance, 1e-3)


def test_a_loop_of_formulas():
    u = np.linspace(0, 4, 25)
    y = np.array([brentq(lambda y, x=x: y - 2 * np.tanh(x - 0.5 * y), -3, 3) for x in u])
    fit = fit_equation("y = k*tanh(u - w); w = g*y", {"u": u, "y": y}, guess={"k": 1, "g": 1})
    assert fit.parameters == approx([2, 0.5], 1e-6)


def test_a_difference_equation_is_freed_of_the_bias_of_noise():
    fit = fit_equation(BILINEAR, noisy(bilinear(600), 0.3))
    assert (abs(fit.parameters - [0.3, 0.7, 1.5, -0.2]) < 3 * fit.standard_errors).all()
    assert fit.start[1] < 0.7 - 3 * fit.standard_errors[1]


@pytest.mark.parametrize(
    "text, names",
    [
        ("m*y' + c*y = b*u", ("m", "c", "b")),
        ("tau*y' + y = a*b*u", ("a", "b")),
        ("tau*x' + x = a*u; y = b*x", ("a", "b")),
        ("m*y' + c*y + f*sign(y - 3) = b*u", ("m", "c", "f", "b")),
    ],
)
def test_what_the_data_leave_open_is_named(text, names):
    fit = fit_equation(text, noisy(lag(120)))
    assert (fit.undetermined, fit.verdict) == (names, "doubtful")
    assert np.isinf(fit.standard_errors).tolist() == [each in names for each in fit.names]


def test_guesses_bounds_and_fixed_values():
    data = noisy(lag())
    assert fit_equation("m*y' + c*y = b*u", data, fixed={"c": 1}).parameters == approx([4, 2], 0.02)
    assert fit_equation(LAG, data, guess={"tau": 9}).parameters == approx([4, 2], 0.02)
    held = fit_equation(LAG, data, bounds={"tau": (5, None)})
    assert (held.parameters[0], "bound" in kinds(held)) == (approx(5), True)


@pytest.mark.slow
@pytest.mark.parametrize("pole", [0, 0.8])
def test_standard_errors_match_the_scatter(pole):
    options = {"guess": {"tau": 4, "K": 2}, "hold": True}
    fits = [fit_equation(LAG, noisy(lag(), 0.1, pole, seed), **options) for seed in range(30)]
    ratios = np.std([(each.parameters - [4, 2]) / each.standard_errors for each in fits], axis=0)
    assert ratios == approx([1, 1], abs=0.3)


def test_a_wrong_equation_is_not_sound():
    assert "missed-response" in kinds(fit_equation(LAG, noisy(lag(400, dead_time=6))))
    x = np.linspace(0, 3, 40)
    assert fit_equation("y = a*x", {"x": x, "y": np.sin(x) + x / 3}).verdict == "doubtful"
    idle = noisy(lag(gain=0, start=5, tau=30))
    assert "no-effect" in kinds(fit_equation(LAG, idle))
    changed = fit_equation(LAG, noisy(lag()), validate=lag(gain=3))
    assert (changed.verdict, "validation" in kinds(changed)) == ("unusable", True)


def test_chaos_gets_the_filters_estimate_and_a_message():
    def lorenz(t, x):
        return [10 * (x[1] - x[0]), x[0] * (28 - x[2]) - x[1], x[0] * x[1] - 8 / 3 * x[2]]

    t = np.arange(0, 20, 0.02)
    values = solved(lorenz, [-8, 7, 27], t) + noise(0, 3000, 0.1).reshape(3, -1)
    text = "x' = s*(y - x); y' = x*(r - z) - y; z' = x*y - b*z"
    fit = fit_equation(text, dict(zip("xyz", values, strict=True)), time=t)
    assert fit.parameters == approx([10, 28, 8 / 3], 0.01)
    assert (fit.verdict, "chaotic" in fit.reason) == ("unusable", True)


@pytest.mark.parametrize(
    "text, options, message",
    [
        ("x' = 1e9*(u - x); tau*y' + y = K*x", {}, "stiff"),
        ("y' = y^2 + 1 + a^2; y(0) = 0", {"guess": {"a": 1}}, "runs away"),
        ("tau*y' + y = K*(u + Tz*u')", {}, "u moves in steps"),
        ("y = a*log(y0 - u); y0 = 0.1", {}, "no value at row 0"),
        ("log(y - 1) = a*u", {}, "no value at row 0"),
        (LAG, {"guess": {"k": 1}}, "k is no unknown; those are tau, K"),
        (LAG, {"fixed": {"u": 1}}, "u cannot be fixed"),
        (LAG, {"guess": {"K": 1}, "bounds": {"K": (2, 3)}}, "from 2 to 3"),
        (LAG, {"bounds": {"K": (3, 2)}}, "lower bound"),
        (LAG, {"weights": [1, 2]}, "weights must have shape"),
        ("y = a*u[-50]", {}, "too few rows"),
        ("y = a*u", {"recursive": True}, "only a differential equation"),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(ValueError, match=message):
        fit_equation(text, lag(30), **options)


def test_the_time_limit_ends_the_search_with_a_finding():
    fit = fit_equation("tau*y' + y = K*u(t - L)", noisy(lag(dead_time=2)), seconds=1e-9)
    assert (fit.verdict != "sound", "unsettled" in kinds(fit)) == (True, True)


def test_the_filter_follows_a_drifting_unknown_and_a_hidden_state():
    t = np.arange(300) / 2

    def rates(t, x):
        return [np.sin(t) + np.sin(t / 5) - x[0], ((2 + t / 150) * x[0] - x[1]) / 3]

    x, y = solved(rates, [0, 0], t)
    data = noisy({"t": t, "u": np.sin(t) + np.sin(t / 5), "y": y}, 0.01)
    path = fit_equation("x' = u - x; 3*y' + y = K*x", data, forgetting=0.9).path
    assert path.names == ("x", "y", "K")
    assert path.values[60:, 2] == approx(2 + t[60:] / 150, abs=0.08)
    assert path.values[60:, 0] == approx(x[60:], abs=0.01)


def test_a_saved_model_simulates_as_it_validated():
    fresh = noisy(lag(seed=4, start=7, step=0.25, dead_time=1))
    fit = fit_equation("tau*y' + y = K*u(t - L)", noisy(lag(dead_time=1)), validate=fresh)
    fit.model.save("m.json")
    model = nova.load_model("m.json")
    errors = model.simulate(fresh) - fresh["y"]
    assert 100 * (1 - np.sqrt(np.mean(errors**2)) / fresh["y"].std()) == approx(fit.validation["y"])
    alone = model.simulate({"u": np.full(100, 3.0)})
    assert alone[[0, -1]] == approx([0, 6], abs=0.1)


def test_interpreted_it_gives_the_same(interpreted):
    script = """
import numpy as np
from estimators import fit_equation
t = np.linspace(0, 3, 12)
data = {"t": t, "y": np.exp(-t) + np.sin(5 * t) / 50}
results = fit_equation("y' = -a*sqrt(y)*exp(y)", data, guess={"a": 1}).parameters.tolist()
"""
    exec(script, names := {})
    assert interpreted(script) == approx(names["results"], 1e-9)


def test_dry_friction_turns_and_sticks():
    """Under a steady force the speed is a straight line, until it is zero."""
    force, speeds, v = np.repeat([5.0, -1.7, -6, 1.5, 1, 4, 0, 0], 25), [], 0.0
    for f in force:
        speeds.append(v)
        rate, left = (f - 2 * np.sign(v)) / 3, 0.1
        if v and v * (v + rate * left) > 0:
            v += rate * left
        else:
            left += v / rate if v else 0
            v = np.sign(f) * max(abs(f) - 2, 0) / 3 * left
    assert speeds.count(0) > 20
    fit = fit_equation("m*v' + c*sign(v) = F", {"F": force, "v": speeds}, period=0.1)
    assert fit.parameters == approx([3, 2], 1e-6)


def test_initial_values_hold_at_time_zero_alone():
    t = np.arange(2.0, 30)
    fit = fit_equation("c' = -k*c; c(0) = c0", {"t": t, "c": 10 * np.exp(-t / 9)}, validate=0.3)
    assert (fit.parameters, fit.validation["c"]) == (approx([1 / 9, 10], 1e-5), approx(100))
    assert fit.model.simulate({"t": t}) == approx(10 * np.exp(-t / 9), 1e-4)


def test_a_step_in_the_first_row_shows_its_dead_time():
    t = np.arange(80.0)
    data = {"t": t, "u": 5 + 0 * t, "y": 10 * (1 - np.exp(-(t - 7.5).clip(0) / 12))}
    assert fit_equation("tau*y' + y = K*u(t - L)", data).parameters == approx([12, 2, 7.5], 1e-4)


@pytest.mark.parametrize("given", [{"fixed": {"a": 0.1}}, {"guess": {"a": 0.1}}])
def test_a_state_that_is_quicker_than_the_sampling(given):
    quick, slow = lag(80, 0.1, step=1), lag(80, 8, step=1)
    data = slow | {"y": (8 * slow["y"] - 0.1 * quick["y"]) / 7.9}
    fit = fit_equation("a*x' + x = K*u; b*y' + y = x", noisy(data, 1e-3), **given)
    assert fit.parameters[-2:] == approx([2, 8], 2e-3)


@pytest.mark.slow
def test_a_guess_that_misleads_gives_way_to_the_search():
    assert fit_equation(LAG, noisy(lag()), guess={"tau": -1}).parameters == approx([4, 2], 0.02)


def test_a_sine_has_its_lowest_frequency_and_a_phase_within_a_turn():
    t = np.arange(150) / 100
    data = {"t": t, "y": 2 * np.sin(2 * np.pi * 7.3 * t + 1) + noise(0, 150, 0.1)}
    fit = fit_equation("y = A*sin(2*pi*f*t + phi)", data)
    assert (fit.parameters, fit.verdict) == (approx([2, 7.3, 1], abs=0.05), "sound")


def test_relative_errors_are_pointed_out():
    x = np.linspace(0, 6, 30)
    data = {"x": x, "y": 2 * np.exp(x + noise(0, 30, 0.02))}
    options = {"guess": {"a": 2, "b": 1}}
    assert "relative-errors" in kinds(fit_equation("y = a*exp(b*x)", data, **options))
    assert fit_equation("log(y) = log(a) + b*x", data, **options).verdict == "sound"


def test_stamps_and_a_period_that_overrules():
    data = lag(60)
    stamps = np.datetime64("2024-01-01") + (1000 * data["t"]).astype("timedelta64[ms]")
    assert fit_equation(LAG, data | {"t": stamps}).parameters == approx([4, 2], 1e-4)
    assert fit_equation(LAG, data, period=1).parameters == approx([8, 2], 1e-4)
