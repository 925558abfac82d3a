"""`nova fit` on dynamic plants: the choice of a model, validation, experiments and time."""

import json
import shlex
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from estimators.transfer import fitter, fitting
from tests.estimators.plants import closed_loop, drifting, held_response, recycle, steps


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, columns):
        values = np.column_stack(list(columns.values()))
        np.savetxt(name, values, "%.12g", ",", header=",".join(columns), comments="")

    return write


@pytest.fixture
def fit(cli):
    def fit(arguments, columns="--output y --regressors u"):
        result = cli("fit", *shlex.split(f"{arguments} {columns} --json"))
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    return fit


def oven(rows=200, seed=0, deviation=0.01, period=2):
    """A gain of 2 about 20, a pole at 0.9 and a delay of 4 samples."""
    random = np.random.default_rng(seed)
    u = 1 + steps(rows, 8, random)
    y = 20 + lfilter([0, 0, 0, 0, 0.2], [1, -0.9], u) + deviation * random.normal(size=rows)
    return {"time (s)": period * np.arange(rows), "u": u, "y": y}


def test_an_unknown_unit_of_time_is_null(write, fit):
    write("oven.csv", {name: oven()[name] for name in "uy"})
    assert fit("oven.csv --arx 1 1 4 --period 2")["time_unit"] is None


def test_auto_reports_in_the_datas_units_and_its_command_repeats_it(write, fit, cli):
    write("an oven.csv", oven())
    found = fit("'an oven.csv' --auto --validate 0.25 --remove-means --delimiter comma")
    form = found["transfer_function"]
    assert (form["a"], form["b"]) == (
        approx([1, -0.9], abs=2e-3),
        [approx([0] * 4 + [0.2], abs=3e-3)],
    )
    assert form["constant"] == approx(2, abs=0.05)
    assert (found["period"], found["time_unit"], found["dead_times"]) == (2, "s", [6])
    assert found["modes"][0]["time_constant"] == approx(-2 / np.log(0.9), rel=0.02)
    assert (found["validation"]["rows"], found["warnings"]) == (50, [])
    assert found["validation"]["percent"] > 98
    assert len(found["candidates"]) == 5
    again = json.loads(cli(*shlex.split(found["command"])[1:], "--json").stdout)
    assert again == {key: found[key] for key in found if key not in ("candidates", "command")}


def test_the_text_and_the_figure(write, cli, tmp_path):
    write("d.csv", oven())
    write("e.csv", oven(seed=1))
    options = "d.csv --output y --regressors u --auto --validate e.csv --plot f.svg --details"
    text = cli("fit", *options.split()).stdout
    for part in "gain from u", "6 s (a delay of 4", "validation, on e.csv", "runners-up", "white":
        assert part in text
    assert text.endswith("--validate e.csv --arx 1 1 4 --method oe --intercept\n")
    assert all(part in (tmp_path / "f.svg").read_text() for part in ("validation", "unit step"))


def test_auto_filters_a_drift_says_so_and_its_command_repeats_it(write, fit):
    y, u = drifting(np.random.default_rng(0), 600)
    write("d.csv", {"y": y, "u": u})
    found = fit("d.csv --auto --validate 0.3")
    assert (found["orders"]["na"], found["gains"]) == (1, approx([2], abs=0.05))
    assert found["standard_errors"][0] is None and "seems to drift" in found["notes"][0]
    assert found["residuals"]["white"] and found["validation"]["residuals"]["white"]
    assert f"--high-pass {found['high_pass']}" in found["candidates"][1]["options"]
    again = fit(found["command"].removeprefix("nova fit "), columns="")
    assert again["parameters"] == found["parameters"]


def test_auto_shows_what_it_averaged_and_its_command_repeats_it(write, fit, cli):
    write("d.csv", dict(zip("yu", recycle(np.random.default_rng(2), 300), strict=True)))
    found = fit("d.csv --auto")
    assert [each["gains"] for each in found["average"]] == [approx([1.5], abs=0.4)] * 3
    assert found["candidates"][0]["options"] == found["average"][0]["model"] + " --average"
    assert "--no-average" in found["notes"][0]
    again = shlex.split(found["command"])[1:]
    assert json.loads(cli(*again, "--json").stdout)["parameters"] == found["parameters"]
    assert "regularised ARX, low-pass" in cli(*again, "--details").stdout
    single = fit("d.csv --auto --no-average")
    assert (single["average"], single["gains"]) == (None, approx(found["average"][0]["gains"]))


def test_a_static_fit_is_drawn_against_its_regressor_and_validated(write, fit, tmp_path):
    x = np.random.default_rng(0).normal(size=40)
    write("d.csv", {"load": x, "y": np.where(np.arange(40) < 30, 2 * x, -x)})
    found = fit("d.csv --validate 0.25 --plot f.svg", "--output y --regressors load")
    assert found["parameters"] == approx([2])
    assert found["validation"]["rms_error"] == approx(np.sqrt(np.mean((3 * x[30:]) ** 2)))
    assert "fails validation" in found["warnings"][0]
    assert "<!-- load -->" in (tmp_path / "f.svg").read_text()


@pytest.mark.parametrize(
    "model",
    [
        "--arx 1 1 1",
        "--arx 1 1 1 --method la",
        "--arx 1 1 1 --method iv",
        "--arx 1 1 1 --method iv-la",
        "--arx 1 1 1 --method iv --recursive",
        "--arx 1 1 1 --method oe",
        "--continuous 1 --window 3",
        "--continuous 1 --method iv",
    ],
)
def test_nothing_spans_a_break(write, fit, model):
    random, runs = np.random.default_rng(0), []
    for start in 9, -5, 30:
        u = steps(30, 3, random)
        y = lfilter([0, 0.2], [1, -0.9], u) + start * 0.9 ** np.arange(30)
        runs.append(np.array([np.arange(30) / 2, u, y]))
    write("a.csv", dict(zip("tuy", np.hstack(runs[:2]), strict=True)))
    write("b.csv", dict(zip("yut", runs[2][::-1], strict=True)))
    found = fit(f"a.csv b.csv {model}")
    assert found["experiments"] == 3
    assert (*found["gains"], found["modes"][0]["time_constant"]) == approx((2, -0.5 / np.log(0.9)))
    assert found["fit"]["simulated"]["percent"] == approx(100)


def test_a_held_input_and_its_dead_time(write, fit):
    u = steps(120, 6, np.random.default_rng(0))
    y = held_response([3], [1, 2], 0.1, np.append(np.zeros(3), u[:-3]))
    write("d.csv", {"t": np.arange(120) / 10, "u": u, "y": y})
    found = fit("d.csv --continuous 1 --window 4 --dead-time 0.3")
    assert (found["parameters"], found["held"]) == (approx([2, 3]), [True])
    assert found["fit"]["simulated"]["percent"] == approx(100)
    assert "held between samples" in found["notes"][0]
    smooth = fit("d.csv --continuous 1 --window 4 --dead-time 0.3 --no-hold")
    assert smooth["parameters"] != approx([2, 3], rel=0.02)
    assert fit("d.csv --continuous 1 --dead-time auto")["dead_times"] == approx([0.3], abs=1e-4)


def test_the_filters_window_does_not_choose_the_rows_that_are_scored(write, fit):
    y = 1 - 0.9 ** np.arange(90) + 0.01 * np.random.default_rng(0).normal(size=90)
    write("d.csv", {"u": np.ones(90), "y": y})
    short, long = (fit(f"d.csv --continuous 1 --period 1 --window {n}")["fit"] for n in (3, 35))
    for name in "one_step", "simulated":
        assert short[name]["rows"] == long[name]["rows"] == 89
        assert short[name]["percent"] == approx(long[name]["percent"], abs=2)


def test_means_that_are_no_operating_point(write, fit):
    u = 1.0 * (np.arange(50) > 6)
    write("d.csv", {"u": u, "y": 60 + lfilter([0, 0.3], [1, -0.96], u)})
    assert "no operating point" in fit("d.csv --arx 1 1 1 --remove-means")["warnings"][0]
    assert fit("d.csv --arx 1 1 1 --intercept")["warnings"] == []
    assert fit("d.csv --arx 1 1 1 --method oe")["parameters"] == approx([2.4, -0.96, 0.3])


def test_a_coarse_sensor_defeats_least_absolute_values(write, fit):
    u = steps(100, 25, np.random.default_rng(2))
    write("d.csv", {"u": u, "y": np.round(lfilter([0, 0.12], [1, -0.96], u))})
    found = fit("d.csv --arx 1 1 1 --method la")
    assert found["standard_errors"] == [None, None]
    assert "coarse sensor" in found["warnings"][0]


def test_instruments_in_a_closed_loop(write, fit):
    write("d.csv", dict(zip("yur", closed_loop(1500, np.random.default_rng(0)), strict=True)))
    assert "--instruments" in fit("d.csv --arx 1 1 1 --method iv")["warnings"][0]
    found = fit("d.csv --arx 1 1 1 --method iv --instruments r")
    assert (found["parameters"], found["warnings"]) == (approx([-0.8, 0.4], abs=0.03), [])


def test_orders_and_delays_for_each_input(write, fit):
    u, v = np.random.default_rng(0).normal(size=(2, 80))
    y = lfilter([0, 1, 3], [1, -0.5], u) + lfilter([0] * 30 + [2], [1, -0.5], v)
    write("d.csv", {"u": u, "v": v, "y": y})
    found = fit("d.csv --arx 1 2,1 1,30", "--output y --regressors u,v")
    assert found["terms"] == ["y(k-1)", "u(k-1)", "u(k-2)", "v(k-30)"]
    assert found["transfer_function"]["b"] == [approx([0, 1, 3]), approx([0] * 30 + [2])]


def test_beyond_the_limits_iv_streams_and_the_others_refuse(write, fit, cli, monkeypatch):
    monkeypatch.setattr(fitter, "MAX_VALUES", 1000)
    monkeypatch.setattr(fitting, "MAX_SEARCH_ROWS", 100)
    write("d.csv", oven())
    found = fit("d.csv --arx 1 1 4 --intercept --method iv")
    assert (found["gains"], "too large" in found["notes"][0]) == (approx([2], abs=0.05), True)
    for model in "--auto", "--arx 1 1 4 --method oe", "--arx 1 1 4 --method ls --average":
        result = cli("fit", *f"d.csv --output y --regressors u {model}".split())
        assert (result.exit_code, "100 rows" in result.stderr) == (1, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--auto --arx 1 1 1", "not both"),
        ("--auto --method la", "chooses the method"),
        ("--auto --forgetting 0.9", "whole record"),
        ("--auto --high-pass 4", "decides on a filter itself"),
        ("--arx 1 1 1 --high-pass 4 --method iv", "goes with --method oe"),
        ("--arx 1 1 1 --high-pass 0", "from 1 to 20,000"),
        ("--average", "goes with --arx or --auto"),
        ("--arx 1 1 1 --average --method la", "goes with --method oe or ls"),
        ("--arx 1 1 1 --average --high-pass 2", "--average takes no"),
        ("--arx 1 1 1 --average --method ls --recursive", "whole record"),
        ("--auto --path p.csv", "no --path"),
        ("--method oe", "goes with --continuous, --arx"),
        ("--arx 1 1,1 1", "one for each input"),
        ("--arx 1,1 1 1", "NA is one number"),
        ("--arx 1 1 1 --dead-time 2", "goes with --continuous"),
        ("--continuous 1 --dead-time auto --method iv", "only --method oe"),
        ("--continuous 1 --dead-time nan --method iv", "--dead-time"),
        ("--arx 1 1 1 --validate 30", "below 1"),
        ("--arx 1 1 1 --validate 0.001", "too few"),
        ("--arx 1 1 1 --validate fast.csv", "its time step is 1"),
        ("--arx 1 1 1 --validate fast.csv --path fast.csv", "also an input"),
    ],
)
def test_bad_input(write, cli, options, message):
    write("d.csv", oven())
    write("fast.csv", oven(period=1))
    result = cli("fit", *f"d.csv --output y --regressors u {options}".split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_period_that_is_not_the_datas_is_reported(write, cli):
    write("d.csv", oven())
    options = "d.csv --output y --regressors u --arx 1 1 4 --method oe --period 1"
    assert "--period is 1" in cli("fit", *options.split()).stderr


def test_a_plain_fit_loads_no_scipy(write):
    write("d.csv", oven())
    arguments = ["fit", "d.csv", "--output", "y", "--regressors", "u", "--arx", "1", "1", "4"]
    script = (
        f"import sys; from nova.cli.main import main; main({arguments}, standalone_mode=False);"
        "sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "columns", "best_peer"),
    [
        ("dryer.dat", "--output 2 --regressors 1", 86.9),
        ("gas-furnace.csv", "--output 2 --regressors 1", 54.7),
        ("tclab.txt", "--output 4 --regressors 2,3", 65.8),
    ],
)
def test_auto_keeps_up_with_the_peers_on_measured_records(fit, shared, name, columns, best_peer):
    found = fit(f"{shared.as_posix()}/data/{name} --auto --validate 0.5", columns)
    assert found["validation"]["percent"] > best_peer - 3


def test_too_many_parameters_and_an_unknown_unit_are_refused_for_what_they_are(cli):
    text = "".join(f"{y},{u}\n" for y, u in np.random.default_rng(0).normal(size=(200, 2)))
    command = "fit", "-", "--output", 1, "--regressors", 2, "--arx", 30, 31, 1
    message = cli(*command, "--method", "oe", stdin=text).stderr
    assert "has 61; lower its orders" in message and "--last-line" not in message
    assert "may end in a unit" in cli(*command, "--period", "2 weeks", stdin=text).stderr
