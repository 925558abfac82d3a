import csv
import json
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from nova.lab.sweep import sweep
from nova.papers.thesis.published import TABLE2
from tests.lab.scenario.writing import GREET, write

NOISY = """
title = "$x$ costs \\\\frac"
tapes = ["interpreter", "supply-online", "package"]
steps = [{ expect = "R =", send = "128 " }, { expect = "COPY?", p0 = 1e4, send = "11" }]
check.estimate.within = 0.01

[bench]
noise = 0.001
plant = { kind = "discrete", phi = [[0.5]], delta = [[1]], inputs = [{ kind = "prbs" }] }
"""


@pytest.fixture
def noisy(tmp_path):
    return write(tmp_path, NOISY)


def test_a_sweep_of_p0_gives_the_last_row_of_table_2():
    result = sweep("example1-prior", {"P0": np.array([10.0, 100.0])})
    errors = [run.outcome.measures["error"] for run in result.runs]
    assert errors == pytest.approx([TABLE2["10"][-1], TABLE2["1E2"][-1]], rel=1e-4)


def test_the_workers_change_no_result(cli, noisy, tmp_path):
    options = ["sweep", noisy, "--set", "bits=6,12", "--seeds", 3]
    alone = cli(*options, "-j1")
    assert alone.exit_code == 0
    assert cli(*options, "-j2").stdout == alone.stdout
    with ThreadPoolExecutor(3) as threads:
        result = sweep(noisy, {"bits": [6, 12]}, seeds=range(3), executor=threads)
    result.write_csv(tmp_path / "threads.csv")
    assert (tmp_path / "threads.csv").read_text() == alone.stdout

    rows = list(csv.DictReader(alone.stdout.splitlines()))
    assert [(row["bits"], row["seed"]) for row in rows[2:4]] == [("6", "2"), ("12", "0")]
    assert [row["status"] for row in rows] == ["failed"] * 3 + ["passed"] * 3
    assert len({row["error"] for row in rows}) == 6


def test_without_dask(cli, noisy, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "needs Dask" in cli("sweep", noisy, "--seeds", 1, "--scheduler", "unused").stderr


@pytest.mark.parametrize(
    "setting",
    ["P0=1,1e4", "steps[1].p0=1,1e4", "steps.1.p0=1,1e4", "bench.plant.phi=[[0.1]],[[0.9]]"],
)
def test_any_key_can_be_set(cli, noisy, setting):
    first, second = json.loads(cli("sweep", noisy, "--set", setting, "-j1", "--json").stdout)[
        "runs"
    ]
    assert abs(first["Phi[1,1]"] - second["Phi[1,1]"]) > 0.01


def test_plots(cli, noisy, tmp_path):
    pytest.importorskip("matplotlib")
    from matplotlib.figure import Figure

    from nova.lab.sweep.figure import drawing

    result = sweep(noisy, {"noise": [0.001, 1], "bits": [8, 12]}, seeds=range(3))
    figure = Figure()
    drawing(result)(figure)
    lines, names = figure.axes[0].get_legend_handles_labels()
    assert names == ["bits = 8", "bits = 12"] and figure.axes[0].get_yscale() == "log"
    assert lines[0].get_ydata()[0] == np.median(
        [r.outcome.measures["error"] for r in result.runs[:3]]
    )

    options = ["sweep", noisy, "--set", "model=nova,800", "-j1", "--plot", tmp_path / "a.svg"]
    assert cli(*options, "--measure", "seconds").exit_code == 0
    assert (tmp_path / "a.svg").read_text().startswith("<?xml")
    assert "did you mean 'seconds'?" in cli(*options, "--measure", "secnds").stderr


def test_an_unfinished_run_has_a_row_but_no_figures(cli, noisy):
    result = cli("sweep", noisy, "--set", "limits.seconds=8,100", "-j1")
    cut, whole = csv.DictReader(result.stdout.splitlines())
    assert result.exit_code == 1 and "limit of 8 emulated seconds" in cut["remark"]
    assert (cut["status"], cut["error"], whole["status"]) == ("unfinished", "", "passed")


def test_text_in_the_csv_is_no_formula(cli, noisy):
    assert "\n'=1+1,passed" in cli("sweep", noisy, "--set", 'title="=1+1"').stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "nothing to sweep"),
        (["--set", "bits"], "expected KEY=VALUE"),
        (["--set", "nosie=1"], "did you mean 'noise'?"),
        (["--set", "bench.nosie=1"], "did you mean 'noise'?"),
        (["--set", "bits=8,40"], "bench.bits: expected a whole number from 2 to 16, not 40"),
        (["--set", "send='1'"], "could be any of steps[0].send, steps[1].send"),
        (["--set", "steps[2].send='1'"], "steps has no entry 2; it has 2"),
        (["--set", "noise=[1,"], "not valid TOML"),
        (["--set", "bits=8", "--set", "bits=9"], "set twice"),
        (["--set", "bench.seed=1", "--seeds", "2"], "the same key"),
        (["--seeds", "1000000000000"], "too many runs"),
        (["--seeds", "1", "--plot", "a.gif"], "must end in"),
    ],
)
def test_refusals(cli, noisy, options, message):
    result = cli("sweep", noisy, *options)
    assert (result.exit_code, result.stdout) == (2, "") and message in result.stderr


def test_seeds_need_a_bench_and_the_output_may_not_be_an_input(cli, tmp_path):
    path = write(tmp_path, GREET)
    assert "it has no [bench]" in cli("sweep", path, "--seeds", 2).stderr
    refused = cli("sweep", path, "--set", "model=800", "-o", tmp_path / "greeter.sr")
    assert "it is also an input" in refused.stderr


def test_a_dash_is_standard_output_and_a_key_may_be_in_capitals(cli, noisy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = cli("sweep", noisy, "--set", "Channels=4", "-o", "-")
    assert result.stdout.startswith("Channels,status,") and not (tmp_path / "-").exists()
