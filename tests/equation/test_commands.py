"""--equation in `nova fit`, `nova identify` and `nova simulate`."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx

from estimators.equation.fitting import EquationOptions, fit_series
from nova.data.options import DataOptions
from nova.equation.figure import draw_equation
from nova.equation.reading import read_for_equation
from nova.equation.report import EquationResult
from nova.models.request import RecordRequest
from tests.equation.plants import BILINEAR, LAG, bilinear, duffing, lag, noise

FIT = "fit", "d.csv", "--equation"


def without(columns, rows):
    return {name: np.delete(values, rows) for name, values in columns.items()}


def test_the_report_says_how_each_name_was_taken(cli, write):
    data = lag()
    write("d.csv", {"time (s)": data["t"], "u": data["u"], "T 1 (K)": data["y"], "k": data["u"]})
    result = cli(*FIT, "r = K*u - x; tau*x' = r; {T 1 (K)} = x + c", "--fix", "c=0")
    lines = [" ".join(line.split()) for line in result.stdout.splitlines()]
    assert lines[0].startswith("SOUND")
    assert {"outputs T 1 (K)", "inputs u (held)", "hidden states x", "defined r"} < {*lines}
    assert {"time the column time (s), period 0.5 s", "fixed c = 0", "unknowns K, tau"} < {*lines}
    assert "Note: letter case counts, so K is not taken for the column k." in lines
    assert cli(*shlex.split(lines[1])[3:]).exit_code == 0


def test_save_and_simulate_in_another_unit_of_time(run, write, cli):
    own, fresh = lag(), lag(seed=3, start=5)
    write("d.csv", {"t (s)": own.pop("t"), **own})
    write("v.csv", {"t (ms)": 1000 * fresh.pop("t"), **fresh})
    found = run(*FIT, LAG, "--validate", "v.csv", "--save", "m.json")
    assert (found["names"], found["parameters"]) == (["tau", "K"], approx([4, 2], 1e-5))
    assert run("simulate", "m.json", "v.csv")["fit"]["y"] == found["validation"]["percent"] > 99.99
    Path("printed.json").write_text(json.dumps(found))
    write("u.csv", {"valve": own["u"]})
    assert (
        cli("simulate", "printed.json", "u.csv", "--inputs", "valve", "-o", "o.csv").exit_code == 0
    )
    assert np.loadtxt("o.csv", delimiter=",", skiprows=1)[:, 2] == approx(own["y"], abs=1e-4)


def test_the_first_version_of_a_saved_equation(run, write):
    write("d.csv", lag(dead_time=1.2))
    model = Path(__file__).parents[1] / "fixtures/equation-1.json"
    assert run("simulate", model, "d.csv")["fit"]["y"] > 99.99


@pytest.mark.parametrize(
    "change, message",
    [
        ({"equation": "y = __import__('os').getcwd()"}, "character 5"),
        ({"equation": 3}, "must be text"),
        ({"parameters": [1]}, "'parameters' must have shape (3,)"),
        ({"names": ["a"]}, "not those of its equation"),
        ({"states": []}, "'states'"),
        ({"version": 2}, "upgrade"),
    ],
)
def test_a_damaged_model(refused, write, change, message):
    write("d.csv", lag())
    entries = json.loads((Path(__file__).parents[1] / "fixtures/equation-1.json").read_text())
    Path("m.json").write_text(json.dumps(entries | change))
    assert message in refused("simulate", "m.json", "d.csv")


def test_uneven_times_are_used_as_they_stand(run, write):
    t = np.array([0, 1, 2, 3, 5, 8, 15, 30, 60, 240.0])
    write("d.csv", {"t": t, "y": 20 + 60 * np.exp(-t / 25)})
    found = run(*FIT, "tau*y' = c - y")
    assert (found["parameters"], found["experiments"]) == (approx([25, 20], 1e-5), 1)
    assert run(*FIT, "y = c + A*exp(-t/tau)")["parameters"] == approx([20, 60, 25])
    assert run(*FIT, "y' = -k*exp(-t/25)")["parameters"] == approx([2.4], 1e-4)


def test_a_long_gap_in_an_input_begins_an_experiment(run, write):
    write("d.csv", without(lag(), [7, 8, *range(70, 130)]))
    found = run(*FIT, LAG)
    assert (found["parameters"], found["experiments"]) == (approx([4, 2], 1e-5), 2)


def test_stamps_a_given_period_and_no_time(run, refused, write):
    data = lag(step=2)
    rows = zip(data["t"].astype(int), data["u"], data["y"], strict=True)
    lines = [f"2024-03-01 10:{t // 60:02}:{t % 60:02},{u},{y}\n" for t, u, y in rows]
    Path("d.csv").write_text("when,u,y\n" + "".join(lines))
    assert run(*FIT, LAG)["parameters"] == approx([4, 2], 1e-4)
    write("d.csv", {"u": data["u"], "y": data["y"]})
    assert "give --period" in refused(*FIT, LAG)
    assert run(*FIT, LAG, "--period", "1")["parameters"] == approx([2, 2], 1e-4)


@pytest.mark.parametrize("command", ["fit", "identify"])
def test_a_difference_equation_across_a_lost_row(run, write, command):
    data = bilinear()
    data["u"][49:52] = 1
    for k in range(49, 200):
        u, y = data["u"], data["y"]
        y[k] = 0.3 + 0.7 * y[k - 1] + 1.5 * u[k - 2] - 0.2 * y[k - 1] * u[k - 1]
    write("d.csv", without({"t": np.arange(200.0) / 2, **data}, [50]))
    found = run(command, "d.csv", "--equation", BILINEAR, "--validate", "0.3")
    assert (found["parameters"], found["experiments"]) == (approx([0.3, 0.7, 1.5, -0.2], 1e-3), 1)
    assert found["validation"]["percent"] > 99.9


def test_the_nova_gives_least_squares_and_the_twins_bits(run, write):
    data = bilinear()
    u, y = data["u"], data["y"] + noise(0, 200, 0.05)
    write("d.csv", {"u": u, "y": y})
    h = np.column_stack([np.ones(198), y[1:-1], u[:-2], y[1:-1] * u[1:-1]])
    theta, (squares,), *_ = np.linalg.lstsq(h, y[2:])
    words = "identify", "d.csv", "--equation", BILINEAR
    found = run(*words, "--save", "m.json")
    assert (found["engine"], found["parameters"]) == ("nova", approx(theta, 1e-3))
    errors = np.sqrt(squares / 194 * np.diag(np.linalg.inv(h.T @ h)))
    assert found["standard_errors"] == approx(errors, 1e-3)
    assert found["words"] == run(*words, "--engine", "exact")["words"]
    assert run("simulate", "m.json", "d.csv")["fit"]["y"] == found["fit"]["simulated"]["percent"]


def test_the_nova_keeps_the_rows_of_a_start_at_rest(run, write):
    u = np.append(np.zeros(30), np.random.default_rng(0).normal(size=70))
    y = 2 * u - u**2 + 0.5 + noise(0, 100, 0.1)
    write("d.csv", {"u": u, "y": y})
    found = run("identify", "d.csv", "--equation", "y = a*u^2 + b*u + c")
    assert (found["algorithm"], found["parameters"]) == (
        "square-root",
        approx(np.polyfit(u, y, 2), 1e-4),
    )


@pytest.mark.parametrize(
    "words, message",
    [
        (["identify", LAG], "it has a derivative"),
        (["identify", "y = a*y[-1]^n"], "not linear in n"),
        (["identify", "x = a*x[-1] + u; y = x^2"], "not measured"),
        (["identify", "y = " + "+".join(f"a{k}*u[-{k}]" for k in range(1, 10))], "9 unknowns"),
        (["identify", "y = a*u", "--inputs", "u"], "--inputs/--regressors does not go"),
        (["fit", LAG, "--auto"], "--auto does not go"),
        (["fit", LAG, "--follow"], "--follow does not go"),
        (["fit", LAG, "--path", "p.csv"], "--recursive"),
        (["fit", LAG, "--guess", "tau"], "as in a=1,b=2"),
        (["fit", LAG, "--bounds", "K=1"], "a=0:10"),
        (["fit", LAG, "--fix", "K=x"], "needs a number"),
        (["fit", LAG, "--save", "d.csv"], "d.csv"),
        (["fit", "y = a/(u - u)"], "line 2"),
        (["fit", "y = a*u +"], "character 10"),
    ],
)
def test_refusals(refused, write, words, message):
    write("d.csv", lag(30))
    assert message in refused(words[0], "d.csv", "--equation", *words[1:])


def test_an_equations_options_need_one(refused, write):
    write("d.csv", lag(30))
    assert "goes with --equation" in refused("fit", "d.csv", "--output", "y", "--guess", "a=1")
    assert "--output" in refused("fit", "d.csv")


def test_the_path(run, write):
    data = lag(60)
    write("d.csv", data | {"y": data["y"] + noise(0, 60, 0.02)})
    found = run(*FIT, LAG, "--recursive", "--path", "p.csv")
    header, *rows = Path("p.csv").read_text().splitlines()
    assert header.startswith("time,y,tau,K,y standard error") and len(rows) == 60
    assert [found["last"][x] for x in found["names"]] == approx(found["parameters"], 0.01)


def test_the_figure_has_the_validation_after_the_record(write):
    data = lag()
    write("d.csv", data)
    request = RecordRequest(validate="0.25")
    read = read_for_equation(LAG, ["d.csv"], request, DataOptions(), None, {})
    fit = fit_series(read.structure, read.own.series, read.fresh.series, None, EquationOptions())
    draw_equation(EquationResult(read, fit, ""), figure := Figure())
    assert [axes.get_ylabel() for axes in figure.axes] == ["y", "error", "u"]
    expected = np.column_stack([data["t"], data["y"]])[150:]
    assert figure.axes[0].lines[3].get_xydata() == approx(expected, abs=1e-4)


def test_powers_at_few_samples_a_cycle(run, write):
    write("d.csv", {name: values[::3] for name, values in duffing(1200).items()})
    words = shlex.split("fit d.csv --output y --regressors u --continuous 2 --powers 1,3")
    rough = run(*words, "--window", "2")
    assert (rough["verdict"], rough["findings"][0]["kind"]) == ("doubtful", "coarse")
    assert "smooth" in rough["notes"][0]
    found = run(*words, "--method", "oe")
    assert found["names"] == rough["names"]
    assert found["parameters"] == approx([0.4, 1, 0.3, 1], 0.01)


def test_an_output_that_is_sampled_more_seldom(run):
    data = lag()
    rows = zip(*data.values(), strict=True)
    lines = [f"{t},{u},{'' if k % 7 else y}\n" for k, (t, u, y) in enumerate(rows)]
    Path("d.csv").write_text("t,u,y\n" + "".join(lines))
    assert run(*FIT, LAG, "--missing", "break")["parameters"] == approx([4, 2], 1e-4)


def test_a_state_without_effect_has_no_initial_value(run, write):
    write("d.csv", lag(60))
    assert run(*FIT, f"{LAG}; z' = y")["initial_states"][0]["z"] is None
