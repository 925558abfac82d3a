"""`fit_model` on generated plants, against the truth and against scipy and python-control."""

import numpy as np
import pytest
from pytest import approx
from scipy import signal
from scipy.optimize import least_squares
from scipy.signal import lfilter

from estimators import fit_model
from estimators.discretisation import sampled_lag
from tests.estimators.plants import CASES, closed_loop, coloured, coverage, held_response, steps


def noise(rows, seed=0):
    return np.random.default_rng(seed).normal(size=rows)


def second_order(rows=400, deviation=0.1, seed=0):
    u = steps(rows, 4, np.random.default_rng(seed))
    return lfilter([0, 0, 1, 0.5], [1, -1.5, 0.7], u) + deviation * noise(rows, seed + 1), u


def test_output_error_finds_the_minimum_that_scipy_finds():
    y, u = (each[50:] for each in second_order(deviation=1))
    y = y + 30

    def errors(p):
        forcing = p[0] + p[3] * u[1:-1] + p[4] * u[:-2]
        return y[2:] - lfilter([1], [1, *p[1:3]], forcing, zi=p[5:])[0]

    best = least_squares(errors, [6, -1.5, 0.7, 1, 0.5, 30, -21], xtol=1e-14, ftol=1e-14)
    fit = fit_model(y[2:], u[1:-1], arx=(2, 2, 0))
    assert fit.parameters == approx(best.x[:5], rel=1e-4)
    assert fit.estimation.rms_error == approx(np.sqrt(np.mean(best.fun**2)), rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["slow", "coloured", "drift", "closed loop"])
def test_intervals_cover_the_truth(case):
    covered, unstable = coverage(CASES[case], "oe" if case == "drift" else "iv", range(100))
    assert 0.90 <= covered.mean() <= 0.98
    assert not unstable


def test_noise_does_not_make_an_integrator_unstable():
    u = steps(200, 10, np.random.default_rng(0))
    for seed in range(8):
        y = lfilter([0, 0.1], [1, -1], u) + 0.1 * noise(200, seed)
        fit = fit_model(y, u, arx=(1, 1, 1), method="iv")
        assert (fit.stable, fit.parameters) == (True, approx([-1, 0.1], abs=0.004))
        assert "longer than the record" in fit.warnings[0]


def test_a_closed_loop_is_named_unless_it_has_instruments():
    y, u, r = closed_loop(2000, np.random.default_rng(0))
    for method in "ls", "iv", "oe":
        assert "closed loop" in fit_model(y, u, arx=(1, 1, 1), method=method).warnings[0]
    assert fit_model(y, u).options["arx"][2] != (0,)
    fit = fit_model(y, u, instruments=r)
    assert (fit.a, fit.b[0]) == (approx([1, -0.8], abs=0.04), approx([0, 0.4], abs=0.04))
    assert fit.warnings == []
    assert "weak" in fit_model(y, u, arx=(1, 1, 1), instruments=noise(2000, 9)).doubts


def test_instruments_find_an_unstable_plant_under_feedback():
    r, v = steps(1500, 5, np.random.default_rng(0)), 0.05 * noise(1500)
    y = lfilter([0, 0.5], [1, -0.6], r) + lfilter([1, -1.1], [1, -0.6], v)
    fit = fit_model(y, r - y, arx=(1, 1, 1), instruments=r)
    assert fit.parameters == approx([-1.1, 0.5], abs=0.02)
    assert list(fit.doubts) == ["unstable"]


@pytest.mark.parametrize("delay", [0, 0.3, 1.7])
def test_a_held_input_with_a_dead_time_is_exact(delay):
    u = steps(150, 7, np.random.default_rng(1))
    # Sampled ten times as fast, the dead time is a whole number of samples.
    fine = np.append(np.zeros(round(10 * delay)), np.repeat(u, 10))[:1500]
    y = held_response([4], [1, 3, 5], 0.02, fine)[::10]
    for dead_time in [0.2 * delay, "auto"][: 1 + (delay > 1)]:
        fit = fit_model(y, u, continuous=2, period=0.2, dead_time=dead_time)
        assert [*fit.parameters, *fit.dead_times] == approx([3, 5, 4, 0.2 * delay], abs=1e-5)
        assert fit.options["held"] == (True,)


def test_a_smooth_input_that_was_held_is_found_out():
    t = np.arange(300) * 0.3
    u = np.sin(t) + np.sin(0.37 * t) + np.sin(2.1 * t)
    straight = signal.lsim(([2], [1, 1]), u, t)[1]
    for y, held in (held_response([2], [1, 1], 0.3, u), True), (straight, False):
        fit = fit_model(y + 0.003 * noise(300), u, continuous=1, period=0.3, method="iv")
        assert (fit.options["held"], fit.parameters) == ((held,), approx([1, 2], abs=0.005))


def test_a_ramp_through_a_fraction_of_a_sample():
    phi, weights = sampled_lag(np.zeros(1), held=False, fraction=0.25)
    # The integral of t − 0.25 from 1 to 2.
    assert (phi.item(), np.array([2, 1, 0]) @ weights[:, 0]) == approx((1, 1.25))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("a", "b", "flags"),
    [
        ([1, -0.9], [[0] * 230 + [0.2]], {}),
        ([1, -0.7], [[0, 1], [0] * 90 + [-2]], {"intercept": True}),
        ([1, -1.7, 0.9], [[0, 0, 0, 1, -0.5]], {}),
        ([1, -1], [[0, 0, 0.1]], {"integrator": True}),
        ([1, -0.6], [[1, 0.5]], {}),
    ],
)
def test_the_search_finds_the_plant_in_a_record_cut_from_a_longer_one(a, b, flags):
    random = np.random.default_rng(0)
    u = np.column_stack([steps(900, 3, random) for _ in b])
    y = sum(lfilter(each, a, column) for each, column in zip(b, u.T, strict=True))
    y, u = (y + 40 * flags.get("intercept", 0) + 0.02 * noise(900))[300:], u[300:]
    fit = fit_model(y, u)
    assert fit.a == approx(a, abs=0.01)
    assert fit.b == [approx(each, abs=0.01) for each in b]
    assert {name for name in ("intercept", "integrator") if fit.options[name]} == set(flags)
    assert fit.warnings == []
    assert fit_model(y, u, **fit.options).parameters.tolist() == fit.parameters.tolist()


def test_the_search_takes_least_squares_for_a_true_arx_model():
    u = noise(600)
    y = lfilter([1], [1, -1.5, 0.7], lfilter([0, 1, 0.5], 1, u) + 0.3 * noise(600, 1))
    fit = fit_model(y, u)
    assert (fit.method, fit.options["arx"]) == ("ls", (2, (2,), (1,)))
    assert fit.estimation.residuals.white and fit.estimation.residuals.independent


def test_a_step_at_the_first_sample_shows_its_delay():
    y = lfilter([0] * 25 + [0.1], [1, -0.9], np.ones(120))
    assert fit_model(y, np.ones(120)).b[0] == approx([0] * 25 + [0.1])


@pytest.mark.parametrize("model", [{"arx": (1, 1, 1)}, {"continuous": 1, "period": 1}, {}])
def test_each_experiment_has_its_own_initial_state(model):
    random, y, u = np.random.default_rng(0), [], []
    for start in 5, -7, 20:
        u.append(steps(40, 4, random))
        y.append(lfilter([0, 0.2], [1, -0.9], u[-1]) + start * 0.9 ** np.arange(40))
    fit = fit_model(np.concatenate(y), np.concatenate(u), breaks=[40, 80], **model)
    assert (fit.gains[0], fit.modes[0].time_constant) == approx((2, -1 / np.log(0.9)))


def test_the_plant_in_an_engineers_terms():
    u = steps(300, 6, np.random.default_rng(0))
    y = held_response([3 * 4], [1, 2 * 0.3 * 2, 4], 0.1, np.append(np.zeros(5), u)[:300])
    for model in {"arx": (2, 2, 6)}, {"continuous": 2, "dead_time": 0.5}:
        fit = fit_model(y, u, period=0.1, **model)
        assert (*fit.gains, *fit.dead_times, *fit.modes[0][1:]) == approx((3, 0.5, 2, 0.3))
        times, responses = fit.step_response()
        expected = signal.step(([12], [1, 1.2, 4]), T=times[:-5])[1]
        assert responses[0] == approx(np.append(np.zeros(5), expected), abs=1e-6)


def test_conversion_to_scipy_and_python_control():
    control = pytest.importorskip("control")
    u = np.column_stack([noise(200, 1), noise(200, 2)])
    parts = [lfilter(b, [1, -0.8], x) for b, x in zip([[1, 2], [0, 0, 0, 3]], u.T, strict=True)]
    fit = fit_model(sum(parts), u, arx=(1, [2, 1], [0, 3]), period=0.5)
    assert signal.dlsim(fit.to_scipy(1), u[:, 1])[1].ravel() == approx(parts[1])
    system = fit.to_control()
    assert (system.dt, control.dcgain(system).ravel()) == (0.5, approx(fit.gains))
    for index, part in enumerate(parts):
        assert control.forced_response(system[0, index], U=u[:, index]).outputs == approx(part)
    y = held_response([2], [1, 1], 0.1, np.append(np.zeros(4), u[:-4, 0]))
    fit = fit_model(y, u[:, 0], continuous=1, period=0.1, dead_time=0.4)
    expected = 2 * np.exp(-1.2j) / (1 + 3j)
    assert fit.to_control()(3j) == approx(expected, rel=1e-5)
    assert fit.to_scipy().freqresp([3])[1] == approx([expected], rel=1e-5)


def test_validation_and_the_residual_tests():
    y, u = second_order(600)
    good = fit_model(y, u, arx=(2, 2, 2), validate=0.4)
    assert (good.rows, len(good.validation.rows), good.warnings) == (360, 240, [])
    assert good.validation.residuals.white and good.validation.residuals.independent
    assert not fit_model(y, u, arx=(1, 1, 3), validate=0.4).validation.residuals.independent
    wandering = fit_model(y + coloured(600, 0.9, np.random.default_rng(2)), u, arx=(2, 2, 2))
    tests = wandering.estimation.residuals
    assert (tests.white, tests.independent, tests.feedback) == (False, True, (False,))
    assert "fails validation" in fit_model(y, u, arx=(2, 2, 2), validate=(y / 2, u)).warnings[0]


def test_doubts_are_named():
    y, u = second_order(deviation=1)
    sine = np.sin(0.3 * np.arange(400))
    growing = lfilter([0, 1], [1, -1.1], u[:150])
    cases = {
        "order": fit_model(y, u, arx=(3, 3, 2)),
        "bias": fit_model(y, u, arx=(2, 2, 2), method="ls"),
        "offset": fit_model(y + 50, u, arx=(2, 2, 2), method="iv"),
        "poor": fit_model(noise(400, 5), u, arx=(1, 1, 1), method="ls"),
        "excitation": fit_model(np.roll(sine, 2) + 0.01 * noise(400), sine, arx=(2, 2, 1)),
        "undetermined": fit_model(y, np.column_stack([u, 2 * u]), arx=(2, 2, 2)),
        "growth": fit_model(growing, u[:150], arx=(1, 1, 1)),
        "ties": fit_model(
            np.round(lfilter([0, 0.1], [1, -0.95], u)), u, arx=(1, 1, 1), method="la"
        ),
    }
    assert [kind for kind, fit in cases.items() if kind not in fit.doubts] == []
    assert all((fit.standard_errors > 0).all() for fit in cases.values())


@pytest.mark.parametrize(("scale", "offset"), [(1e-150, 0), (1e150, 0), (1, 1e8)])
def test_units_and_offsets_do_not_matter(scale, offset):
    y, u = second_order()
    y, u = y[1:], u[:-1]
    plain = fit_model(y, u, arx=(2, 2, 1), intercept=True)
    other = fit_model(y * scale + offset, u / scale + offset, arx=(2, 2, 1), intercept=True)
    units = [1, 1, scale**2, scale**2]
    assert other.parameters[1:] / units == approx(plain.parameters[1:], rel=1e-5)
    assert other.standard_errors[1:] / units == approx(plain.standard_errors[1:], rel=1e-3)
    assert other.estimation.percent == approx(plain.estimation.percent, abs=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"arx": (1, (1, 1), 1)}, "one for each input"),
        ({"arx": (1, 1, 399)}, "too few rows"),
        ({"arx": (61, 1, 1)}, "60 parameters"),
        ({"continuous": 1}, "needs the period"),
        ({"continuous": 1, "period": 1, "method": "ls"}, "needs a window"),
        ({"dead_time": 1}, "go with continuous"),
        ({"method": "ls"}, "chooses the method"),
        ({"high_pass": 2}, "high_pass goes with"),
        ({"arx": (1, 1, 1), "method": "iv", "high_pass": 2}, "high_pass goes with"),
        ({"validate": 1}, "too few on one side"),
        ({"breaks": [400]}, "at most 399"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        fit_model(*second_order(), **options)
