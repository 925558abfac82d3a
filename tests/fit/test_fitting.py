"""Fits of generated data, against the truth and against numpy and scipy."""

import itertools
import tracemalloc

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.signal import lfilter, lsim

from nova.data import table
from nova.data.layout import source
from nova.data.table import read_columns
from nova.errors import InputError, RunError
from nova.fit import entries, estimation
from nova.fit.findings import warnings
from nova.fit.fitting import fit_files
from nova.fit.request import FitRequest
from nova.fit.thinning import MAX_POINTS, Thinned


def as_json_object(result):
    return entries.as_json_object([result])


def noise(rows, seed):
    return np.random.default_rng(seed).normal(size=rows)


def arx_data(rows=400, output_noise=0.0):
    u = noise(rows, 1)
    return {"u": u, "y": lfilter([0, 0, 1, 0.5], [1, -1.5, 0.7], u) + output_noise * noise(rows, 2)}


def sines(t):
    return sum(np.sin(rate * t) for rate in (0.7, 1.1, 1.4, 1.7, 2.1))


def plant_data(denominator, initial=None):
    t = np.arange(1500) * 0.02
    return {"u": sines(t), "y": lsim(([4], denominator), sines(t), t, initial)[1]}


def test_a_regression_agrees_with_the_textbook(fit):
    x, w = noise(50, 1), noise(50, 2)
    y = 3 + 2 * x - w + 0.1 * noise(50, 3)
    result = as_json_object(fit({"x": x, "y": y, "w": w}, regressors="w,x", intercept=True))
    rows = np.column_stack([np.ones(50), w, x])
    best, (squares,), *_ = np.linalg.lstsq(rows, y)
    errors = np.sqrt(squares / 47 * np.diag(np.linalg.inv(rows.T @ rows)))
    assert result["names"] == ["intercept", "w", "x"]
    assert result["parameters"] == approx(best, rel=1e-11)
    assert result["standard_errors"] == approx(errors, rel=1e-9)
    percent = 100 * (1 - np.sqrt(squares) / np.linalg.norm(y - y.mean()))
    assert result["fit"]["regression"]["percent"] == approx(percent)


def test_a_polynomial(fit):
    x = noise(20, 1)
    result = fit({"x": x, "y": 1 + 2 * x - x**3}, regressors="x", intercept=True, degree=3)
    assert result.estimate.parameters == approx([1, 2, 0, -1], abs=1e-10)


@pytest.mark.parametrize(
    ("orders", "truth"),
    [
        ((2, 2, 3), [7, -1.5, 0.7, 1, 0.5, -2, 3]),
        ((0, 2, 0), [7, 1, 0.5, -2, 3]),
        ((1, 1, 0), [7, -0.5, 1, -2]),
    ],
)
def test_arx_lags_and_the_order_of_parameters(fit, orders, truth):
    na, nb, nk = orders
    u, v = noise(60, 1), noise(60, 2)
    a, b = [1, *truth[1 : 1 + na]], truth[1 + na :]
    y = lfilter([0] * nk + b[:nb], a, u) + lfilter([0] * nk + b[nb:], a, v)
    y += lfilter([7], a, np.ones(60))
    result = as_json_object(
        fit({"u": u, "v": v, "y": y}, regressors="u,v", arx=orders, intercept=True)
    )
    assert result["parameters"] == approx(truth, abs=1e-9)
    assert result["rows"] == 60 - max(na, nk + nb - 1)
    assert result["terms"][-1] == (f"v(k-{nk + nb - 1})" if nk + nb > 1 else "v(k)")
    assert [each["percent"] for each in result["fit"].values()] == approx([100, 100])


def test_a_series_with_no_input(fit):
    result = fit({"y": 0.9 ** np.arange(30)}, arx=(1, 0, 0))
    assert result.estimate.parameters == approx([-0.9])


def test_the_two_fits_of_a_dynamic_model(fit):
    data = arx_data(output_noise=1)
    u, y = (column - column.mean() for column in data.values())
    result = as_json_object(fit(data, regressors="u", arx=(2, 2, 2), remove_means=True))
    a1, a2, b1, b2 = result["parameters"]
    predicted, simulated = y.copy(), y.copy()
    for k in range(3, len(y)):
        drive = b1 * u[k - 2] + b2 * u[k - 3]
        predicted[k] = drive - a1 * y[k - 1] - a2 * y[k - 2]
        simulated[k] = drive - a1 * simulated[k - 1] - a2 * simulated[k - 2]
    for name, values in ("one_step", predicted), ("simulated", simulated):
        assert result["fit"][name]["rms_error"] == approx(np.sqrt(np.mean((y - values)[3:] ** 2)))
    assert result["means"] == approx({name: data[name].mean() for name in "uy"})


@pytest.mark.parametrize(
    "model",
    [
        {"arx": (2, 2, 2), "remove_means": True},
        {"arx": (2, 2, 9), "method": "la"},
        {"arx": (2, 2, 2), "method": "iv"},
        {"arx": (2, 2, 2), "method": "iv-la", "forgetting": 0.99},
        {"continuous": 2, "period": 0.1, "window": 6, "intercept": True},
        {"continuous": 2, "period": 0.1, "window": 6, "powers": (1, 3)},
    ],
)
def test_nothing_depends_on_where_chunks_join(fit, monkeypatch, model):
    data = arx_data(200, output_noise=0.1)
    whole = fit(data, regressors="u", **model)
    monkeypatch.setattr(table, "CHUNK_ROWS", 5)
    pieces = fit(data, regressors="u", **model)
    assert pieces.estimate.rows == whole.estimate.rows
    assert pieces.estimate.parameters == approx(whole.estimate.parameters, rel=1e-8)
    np.testing.assert_allclose(pieces.assessment.curves.rows, whole.assessment.curves.rows, 1e-6)
    assert pieces.assessment.prediction.percent == approx(whole.assessment.prediction.percent)


@pytest.mark.parametrize("denominator", [[1, 2], [1, 3.5, 5], [1, 2, 1], [1, 4, 6, 5]])
def test_a_continuous_model_from_a_moving_start(fit, denominator):
    order = len(denominator) - 1
    data = plant_data(denominator, initial=[0.3] * order)
    result = as_json_object(fit(data, regressors="u", continuous=order, period=0.02, window=25))
    assert result["parameters"] == approx([*denominator[1:], 4], rel=2e-3)
    assert result["fit"]["one_step"]["percent"] > 99.99
    assert result["fit"]["simulated"]["percent"] > 99.8
    assert result["stable"]


def test_a_cubic_spring(fit):
    def slopes(t, x):
        return [x[1], 4 * sines(t) - 3.5 * x[1] - 5 * x[0] ** 3]

    t = np.arange(1500) * 0.02
    y = solve_ivp(slopes, (0, 30), [0, 0], t_eval=t, rtol=1e-8, atol=1e-8).y[0]
    model = {"continuous": 2, "period": 0.02, "window": 50, "powers": (3,)}
    result = as_json_object(fit({"u": sines(t), "y": y}, regressors="u", **model))
    assert result["terms"] == ["y'", "y^3", "u"]
    assert result["parameters"] == approx([3.5, 5, 4], rel=1e-3)
    assert result["fit"]["one_step"]["percent"] > 99.99
    assert result["fit"]["simulated"]["percent"] > 99.8


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_units_do_not_matter(fit, scale):
    data = plant_data([1, 3.5, 5])
    data["y"] = (data["y"] + 0.01 * noise(1500, 1)) * scale
    result = as_json_object(fit(data, regressors="u", continuous=2, period=0.02 * scale, window=25))
    assert result["parameters"] == approx([3.5 / scale, 5 / scale**2, 4 / scale], rel=0.02, abs=0)
    assert result["fit"]["simulated"]["percent"] > 98


def test_simulated_instruments_remove_the_bias_of_output_noise(fit):
    data = arx_data(4000, output_noise=1)
    truth = np.array([-1.5, 0.7, 1, 0.5])
    ls, iv, both = (
        abs(fit(data, regressors="u", arx=(2, 2, 2), method=m).estimate.parameters - truth).max()
        for m in ("ls", "iv", "iv-la")
    )
    assert ls > 0.4 and iv < 0.08 and both < 0.15


def test_a_short_record_gets_instruments_for_every_row(fit, tmp_path):
    """Without a prefilter. The reference is the batch estimate, with its own instruments."""
    data = arx_data(90, output_noise=1)
    u, y = data.values()
    found = fit(data, tmp_path / "path.csv", regressors="u", arx=(2, 2, 2), method="iv")
    a1, a2, b1, b2 = found.estimate.parameters
    simulated = y.copy()
    for k in range(3, 90):
        simulated[k] = b1 * u[k - 2] + b2 * u[k - 3] - a1 * simulated[k - 1] - a2 * simulated[k - 2]
    h, psi = (np.column_stack([-w[2:-1], -w[1:-2], u[1:-2], u[:-3]]) for w in (y, simulated))
    assert [a1, a2, b1, b2] == approx(np.linalg.solve(psi.T @ h, psi.T @ y[3:]), abs=0.02)
    assert warnings(found) == []


@pytest.mark.parametrize(
    ("method", "warning"), [("iv", "no instruments were used"), ("la", "not withstand outliers")]
)
def test_one_pass_that_ends_in_the_warm_up_is_said_so(fit, method, warning):
    result = fit(arx_data(40), regressors="u", arx=(2, 2, 2), method=method, recursive=True)
    assert warning in str(warnings(result)[0])


def test_iv_la_sheds_the_outliers_of_its_warm_up(fit):
    data = arx_data(600, output_noise=0.1)
    data["y"][15::30] += 40
    found = fit(data, regressors="u", arx=(2, 2, 2), method="iv-la").estimate.parameters
    assert found == approx([-1.5, 0.7, 1, 0.5], abs=0.05)


def test_forgetting_gives_the_weighted_batch_fit_of_an_arx_model(fit):
    data = arx_data(output_noise=0.3)
    u, y = data.values()
    rows = np.column_stack([np.ones(397), -y[2:-1], -y[1:-2], u[1:-2], u[:-3]])
    roots = 0.98 ** (np.arange(397)[::-1] / 2)
    result = fit(data, regressors="u", arx=(2, 2, 2), intercept=True, forgetting=0.98)
    best = np.linalg.lstsq(rows * roots[:, None], y[3:] * roots)[0]
    assert result.estimate.parameters == approx(best, abs=1e-12)


def test_given_instruments(fit):
    true = noise(2000, 1)
    data = {"x": true + noise(2000, 2), "z": true + noise(2000, 3), "y": 1 + 2 * true}
    result = fit(data, regressors="x", intercept=True, instruments="z", method="iv")
    slope = np.cov(data["z"], data["y"])[0, 1] / np.cov(data["z"], data["x"])[0, 1]
    assert result.estimate.parameters[1] == approx(slope)
    with pytest.raises(InputError, match="as many --instruments"):
        fit(data, regressors="x,z", instruments="z", method="iv")


def test_la_finds_the_best_of_all_lines_through_two_points(fit):
    x = noise(15, 1)
    y = 1 + 2 * x + noise(15, 2) ** 3
    lines = [np.polyfit(x[[*pair]], y[[*pair]], 1) for pair in itertools.combinations(range(15), 2)]
    best = min(lines, key=lambda line: abs(y - np.polyval(line, x)).sum())
    result = fit({"x": x, "y": y}, regressors="x", intercept=True, method="la")
    assert result.estimate.parameters == approx(best[::-1], rel=1e-8)


def test_la_is_limited_unless_it_is_recursive(fit, monkeypatch):
    monkeypatch.setattr(estimation, "MAX_LA_VALUES", 100)
    x = noise(1000, 1)
    data = {"x": x, "y": 2 * x + 0.01 * noise(1000, 2) + 50 * x * (np.arange(1000) % 200 == 199)}
    with pytest.raises(RunError, match=r"may have 100; --recursive"):
        fit(data, regressors="x", method="la")
    result = fit(data, regressors="x", method="la", recursive=True)
    assert result.estimate.parameters == approx([2], abs=0.01)


def test_forgetting_follows_a_change_and_writes_its_path(fit, tmp_path):
    x = noise(400, 1)
    data = {"x": x, "y": np.repeat([1, 3], 200) * x}
    result = fit(data, tmp_path / "path.csv", regressors="x", forgetting=0.8)
    lines, slopes, errors = read_columns(tmp_path / "path.csv", "line,x,3").T
    assert lines.tolist() == list(range(2, 402))
    assert slopes[[199, 399]] == approx([1, 3])
    assert errors[200] == approx(2 * x[200])
    assert result.assessment.prediction.rms_error == approx(np.sqrt(np.mean(errors[5:] ** 2)))


def test_parameters_that_the_data_leave_open_are_named(fit):
    x, w = noise(30, 1), noise(30, 2)
    result = fit({"x": x, "twice": 2 * x, "w": w, "y": x + w}, regressors="x,twice,w")
    assert result.undetermined == ["x", "twice"]
    assert "do not determine x, twice" in str(warnings(result)[0])
    assert result.estimate.parameters[2] == approx(1)


@pytest.mark.parametrize("kind", ["arx", "linear", "cubic"])
def test_an_unstable_simulation_is_said_so(fit, kind):
    # An unstable plant, which feedback keeps on a bounded course.
    t = np.arange(3000) * 0.02
    y = sines(t)
    if kind == "arx":
        u, model = np.append(y[1:] - 2 * y[:-1], 0), {"arx": (1, 1, 1)}
    else:
        power = 3 if kind == "cubic" else 1
        u = np.gradient(y, t) - 20 * y**power
        model = {"continuous": 1, "period": 0.02, "window": 20, "powers": (power,)}
    result = fit({"u": u, "y": y + 1e-4 * noise(3000, 1)}, regressors="u", **model)
    assert "unstable: its simulation runs away at line" in str(warnings(result)[0])
    assert as_json_object(result)["fit"]["simulated"] is None
    assert result.assessment.prediction.percent > 95


def test_memory_is_flat(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 1 << 15)
    monkeypatch.setattr(table, "CHUNK_ROWS", 1000)
    request = FitRequest(output="2", regressors="1", arx=(2, 2, 2), forgetting=0.999)
    text = "".join(f"{u:.4f},{y:.4f}\n" for u, y in zip(*arx_data(1000).values(), strict=True))
    peaks = []
    for thousands in (1, 8, 40):  # the first run only loads the modules
        (tmp_path / "d.csv").write_text(text * thousands)
        tracemalloc.start()
        assert fit_files([tmp_path / "d.csv"], request)[0].estimate.rows == 1000 * thousands - 3
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


def test_thinning_is_even_across_chunks():
    thinned = Thinned(1)
    for piece in np.array_split(np.arange(5.0 * MAX_POINTS), 37):
        thinned.add(piece)
    assert thinned.rows[:, 0].tolist() == list(range(0, 5 * MAX_POINTS, 8))


def test_a_thinned_figure_keeps_the_outliers(fit):
    x = noise(3 * MAX_POINTS, 1)
    y = 2 * x
    y[[5, 9001]] += 50
    curves = fit({"x": x, "y": y}, regressors="x").assessment.curves
    numbers, measured, predicted, _ = curves.rows.T
    assert (curves.stride, len(numbers)) == (4, 3 * MAX_POINTS // 4)
    assert numbers[measured - predicted > 40].tolist() == [5, 9001]
