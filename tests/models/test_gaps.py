"""Records that have lost a few rows."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx
from scipy.signal import lfilter

import nova
from estimators import fit_model
from nova.data.options import DataOptions
from nova.data.time.gaps import SHORT_GAP
from nova.models.figure import draw_simulation
from nova.models.simulation import simulate_files
from nova.tapp import figure

ONE = "--output y --inputs u"


def plant(rows=400, pole=0.9, delay=1, hold=25, noise=0.0):
    """Of gain 3. The input steps every `hold` samples."""
    random = np.random.default_rng(rows)
    u = np.repeat(random.normal(size=rows // hold), hold)
    y = lfilter([0] * delay + [3 * (1 - pole)], [1, -pole], u)
    return {"seconds": 0.5 * np.arange(rows), "u": u, "y": y + noise * random.normal(size=rows)}


def losing(columns, share=0.1):
    """Not the rows beside a step, so the input in each gap is known."""
    u = columns["u"]
    at_step = (u != np.roll(u, 1)) | (u != np.roll(u, -1))
    kept = at_step | (np.random.default_rng(1).random(len(u)) > share)
    return {name: each[kept] for name, each in columns.items()}


def test_the_search_finds_a_dead_time_that_is_longer_than_the_runs(write, run):
    write("d.csv", **losing(plant(800, 0.95, delay=35, hold=50, noise=0.03)))
    found = run(f"fit d.csv {ONE} --auto --validate 0.3")
    assert (found["verdict"], found["experiments"]) == ("sound", 1)
    assert found["orders"] == {"na": 1, "nb": [1], "nk": [35]}
    assert found["gains"] == approx([3], rel=0.01)


def test_a_wrong_model_does_not_validate_by_its_initial_states(write, run):
    write("d.csv", **losing(plant(800, 0.95, delay=35, hold=50)))
    assert run(f"fit d.csv {ONE} --arx 1 1 1 --validate 0.3")["fit"]["validation"]["percent"] < 50


@pytest.mark.parametrize(
    "words",
    [
        "identify --engine float64",
        "identify --engine float64 --auto",
        "fit --arx 1 1 1",
        "fit --arx 1 1 1 --forgetting 0.99",
        "fit --arx 1 1 1 --method oe",
        "fit --arx 1 1 1 --method oe --high-pass 8",
        "fit --arx 1 1 1 --method iv",
        "fit --continuous 1 --method oe",
    ],
)
def test_a_simulation_runs_on_and_is_scored_where_there_are_samples(write, run, words):
    write("d.csv", **(columns := losing(plant())))
    found = run(f"{words} d.csv {ONE} --validate 0.25")
    simulated, fresh = found["fit"]["simulated"], found["fit"]["validation"]
    assert (found["verdict"], found["experiments"]) == ("sound", 1)
    assert [simulated["percent"], fresh["percent"]] == approx([100, 100], abs=1e-3)
    assert len(columns["y"]) - simulated["rows"] - fresh["rows"] in (0, 1)


def test_a_streamed_simulation_runs_on_from_window_to_window(write, run, monkeypatch):
    monkeypatch.setattr("nova.data.table.CHUNK_ROWS", 7)
    write("d.csv", **losing(plant(delay=3)))
    fits = run(f"fit d.csv {ONE} --arx 1 1 3 --forgetting 0.99")["fit"]
    assert [fits["simulated"]["percent"], fits["one_step"]["percent"]] == approx([100, 100])


def test_the_figure_of_identify_simulates_across_the_gaps(write, monkeypatch):
    monkeypatch.setattr("nova.data.table.CHUNK_ROWS", 7)
    write("d.csv", **losing(plant(delay=3)))
    result = nova.identify("d.csv", "y", "u", arx=(1, 1, 3), engine="float64")
    _, measured, simulated, breaks = figure.simulate(result._diagnosis.result, 1)
    assert (simulated, breaks) == (approx(measured), [])


@pytest.mark.parametrize("validate", [0.25, 0.3, "d.csv"])
def test_the_figure_of_identify_has_every_row_at_its_time(write, validate):
    write("d.csv", **(columns := losing(plant(), 0.15)))
    result = nova.identify("d.csv", "y", "u", validate=validate, engine="float64")
    figure.draw_identification(result._diagnosis, drawn := Figure())
    curves = [line.get_xydata() for line in drawn.axes[0].lines]
    rows = np.transpose([*columns.values()])
    rows = np.vstack([rows, rows + np.array([200, 0, 0])]) if validate == "d.csv" else rows
    for own, fresh in curves[::2], curves[1::2]:  # measured, and simulated
        assert np.vstack([own, fresh]) == approx(rows[:, ::2], abs=1e-5)


def test_the_figure_of_simulate_has_every_row_at_its_time(write):
    write("d.csv", **(columns := losing(plant(delay=3))))
    model = nova.identify("d.csv", "y", "u", arx=(1, 1, 3), engine="float64").model
    simulation = simulate_files(model, ["d.csv"], DataOptions(warn=lambda _finding: None))
    draw_simulation(simulation, drawn := Figure())
    expected = np.column_stack([columns["seconds"], columns["y"]])
    assert drawn.axes[0].lines[1].get_xydata() == approx(expected, abs=1e-5)


def test_equations_that_need_a_lost_sample_are_left_out():
    columns = losing(plant(noise=0.1))
    lost = np.diff(columns["seconds"] * 2, prepend=-1).astype(int) - 1
    gaps = {row: lost[row] for row in np.flatnonzero(lost)}
    bridged, broken = (
        fit_model(columns["y"], columns["u"], arx=(2, 2, 1), method="ls", **each)
        for each in ({"gaps": gaps}, {"breaks": list(gaps)})
    )
    assert (bridged.rows, bridged.parameters.tolist()) == (broken.rows, broken.parameters.tolist())


@pytest.mark.parametrize("outputs", ["y,z", "none"])
def test_simulate_keeps_the_rows_and_their_times(write, run, outputs):
    whole = plant()
    whole["z"] = lfilter([0, 0.3], [1, -0.6], whole["y"])
    write("d.csv", **(columns := losing(whole)))
    run("identify d.csv --outputs y,z --inputs u --engine float64 --save m.json")
    assert run(f"simulate m.json d.csv --output {outputs} -o s.csv")["experiments"] == 1
    seconds, _, y, z = np.loadtxt("s.csv", delimiter=",", skiprows=1).T[:4]
    assert seconds.tolist() == columns["seconds"].tolist()
    settled = slice(200 * (outputs == "none"), None)  # it starts at rest, and the plant did not
    assert [*y[settled], *z[settled]] == approx(
        [*columns["y"][settled], *columns["z"][settled]], abs=1e-6
    )


@pytest.mark.parametrize(
    ("periods", "experiments"), [(1, 1), (SHORT_GAP, 1), (SHORT_GAP + 1, 2), (1.5, 2)]
)
def test_only_a_short_gap_of_whole_periods_is_bridged(write, run, cli, periods, experiments):
    columns = plant(100)
    columns["seconds"][40:] += 0.5 * periods
    write("d.csv", **columns)
    assert run(f"fit d.csv {ONE} --arx 1 1 1")["experiments"] == experiments
    notes = cli(*f"fit d.csv {ONE} --arx 1 1 1".split()).stderr
    assert ("new experiment" if experiments > 1 else "each input on a straight line") in notes


@pytest.mark.parametrize("value", [np.nan, -9999])
def test_a_missing_value_is_a_lost_sample_if_the_time_shows_it(write, run, value):
    columns = plant(100)
    columns["y"][[30, 31, 60]] = value
    write("d.csv", **columns)
    words = f"fit d.csv {ONE} --arx 1 1 1 --missing break"
    found = run(words)
    assert (found["experiments"], found["fit"]["simulated"]["percent"]) == (1, approx(100))
    assert run(f"{words} --time none")["experiments"] == 3


@pytest.mark.parametrize("value", ["nan", "-9999"])
def test_a_segment_that_begins_with_a_missing_value_is_a_new_experiment(run, value):
    rows = [f"{t},{u},{y}" for t, u, y in zip(*plant(100).values(), strict=True)]
    rows[40] = f"time,u,y\n20,1,{value}"
    Path("d.csv").write_text("\n".join(["time,u,y", *rows, ""]))
    assert run(f"fit d.csv {ONE} --arx 1 1 1 --missing break")["experiments"] == 2


def test_a_rounded_clock_whose_rate_wanders_has_lost_no_rows(write, run):
    columns = plant(600, delay=12)
    columns["seconds"] = np.round(np.cumsum(1.07 + 0.02 * np.sin(np.arange(600) / 70)))
    write("d.csv", **columns)
    found = run(f"fit d.csv {ONE} --arx 1 1 12 --method oe")
    assert (found["experiments"], found["gains"]) == (1, approx([3]))
    assert found["period"] == approx(1.07, abs=0.01)


def test_weekdays_are_refused_with_a_remedy_that_works(run, cli):
    days = (date(2023, 5, 1) + timedelta(k + k // 5 * 2) for k in range(100))
    _, u, y = plant(100, 0.6, hold=4).values()
    rows = (f"{day},{a},{b}\n" for day, a, b in zip(days, u, y, strict=True))
    Path("d.csv").write_text("date,u,y\n" + "".join(rows))
    refused = cli(*f"fit d.csv {ONE} --auto".split())
    assert refused.exit_code == 2
    assert "runs are too short" in refused.stderr and "--time none" in refused.stderr
    assert run(f"fit d.csv {ONE} --auto --time none")["gains"] == approx([3])


@pytest.mark.parametrize("gaps", [[5], {0: 1}, {100: 1}, {5: -1}, {5: 1.5}, {5: 10**9}])
def test_bad_gaps_are_refused(gaps):
    with pytest.raises(ValueError, match="gap"):
        fit_model(np.arange(100), np.arange(100), gaps=gaps)
