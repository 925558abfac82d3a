"""One record gives one answer: in any units, and from the command or from Python."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from estimators import fit_model
from tests.estimators.plants import steps

FIT = "--output y --regressors u,v"
IDENTIFY = "--states y --inputs u,v --constant --algorithm square-root --engine exact"


def plant(seed, rows=240):
    random = np.random.default_rng(seed)
    u, v = steps(rows, 9, random), steps(rows, 5, random)
    poles = [1, -random.uniform(0.6, 0.9)]
    y = 3 + lfilter([0, 0.4], poles, u) + lfilter([0, -0.2], poles, v)
    return np.column_stack([u, v, y + 0.02 * random.normal(size=rows)])


def write(name, rows, period=1.0, time="time (s)", restart=None):
    numbers = np.arange(len(rows))
    times = period * (numbers if restart is None else numbers % restart)
    np.savetxt(name, np.c_[times, rows], "%.17g", ",", header=f"{time},u,v,y", comments="")


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("options", "keywords"),
    [
        ("--arx 2 1 1 --intercept", {"arx": (2, 1, 1), "method": "ls", "intercept": True}),
        ("--arx 1 1 1 --method la", {"arx": (1, 1, 1), "method": "la"}),
        ("--arx 1 2,1 1 --method oe", {"arx": (1, (2, 1), 1)}),
        ("--arx 1 1 1 --method iv", {"arx": (1, 1, 1), "method": "iv"}),
        ("--arx 1 1 1 --high-pass 5", {"arx": (1, 1, 1), "high_pass": 5}),
        ("--continuous 1 --method oe", {"continuous": 1}),
        ("--continuous 1 --window 6", {"continuous": 1, "method": "ls", "window": 6}),
        ("--auto", {}),
    ],
)
def test_fit_model_gives_what_the_command_does(run, seed, options, keywords):
    rows = plant(seed)
    write("d.csv", rows, 0.5, restart=120)
    printed = run(f"fit d.csv {FIT} {options} --validate 0.25")
    fit = fit_model(rows[:, 2], rows[:, :2], period=0.5, breaks=[120], validate=0.25, **keywords)
    assert printed["parameters"] == approx(fit.parameters, rel=1e-9)
    errors = [np.inf if each is None else each for each in printed["standard_errors"]]
    assert errors == approx(fit.standard_errors, rel=1e-7)
    assert printed["gains"] == approx(fit.gains, rel=1e-9)
    assert printed["validation"]["percent"] == approx(fit.validation.percent, rel=1e-9)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "options", ["--arx 1 1 1 --intercept", "--continuous 1 --method oe --intercept", "--auto"]
)
def test_a_fit_in_other_units(run, seed, options):
    rows, scales = plant(seed), 10 ** np.random.default_rng(seed).uniform(-4, 4, 3)
    write("s.csv", rows, 0.5)
    write("ms.csv", rows * scales + 7 * scales, 500, "time (ms)")
    plain, other = (run(f"fit {name} {FIT} {options}") for name in ("s.csv", "ms.csv"))
    assert other["gains"] == approx(plain["gains"] * (scales[2] / scales[:2]), rel=1e-3)
    lags = (each["modes"][0]["time_constant"] for each in (plain, other))
    assert 1000 * next(lags) == approx(next(lags), rel=1e-3)
    assert other["fit"]["simulated"]["percent"] == approx(
        plain["fit"]["simulated"]["percent"], 1e-4
    )


@pytest.mark.parametrize("seed", range(3))
def test_an_identification_in_other_units(run, seed):
    rows, scales = plant(seed), 10 ** np.random.default_rng(seed).uniform(-4, 4, 3)
    write("a.csv", rows)
    write("b.csv", rows * scales)
    plain, other = (run(f"identify {name} {IDENTIFY}") for name in ("a.csv", "b.csv"))
    assert other["phi"][0] == approx(plain["phi"][0], rel=1e-4)
    assert other["delta"][0] == approx(plain["delta"][0] * (scales[2] / scales[:2]), rel=1e-4)


@pytest.mark.parametrize(
    ("period", "time", "agrees"),
    [
        (2, "time (min)", False),
        (2, "time (ms)", False),
        (2000, "time (ms)", True),
        (2 / 60, "time (min)", True),
        (2.01, "time (s)", True),
        (2.2, "time (s)", False),
        (2, "time", True),
    ],
)
def test_a_model_holds_for_one_period(cli, run, period, time, agrees):
    """Whether the other file validates it, goes on from it, or is its second experiment."""
    write("a.csv", plant(0), 2)
    write("b.csv", plant(0), period, time)
    Path("a.json").write_text(json.dumps(run(f"identify a.csv {IDENTIFY}")))
    for words in (
        f"fit a.csv {FIT} --arx 1 1 1 --intercept --validate b.csv",
        f"identify b.csv {IDENTIFY} --prior a.json",
        f"identify a.csv b.csv {IDENTIFY}",
    ):
        result = cli(*words.split())
        assert result.exit_code == (0 if agrees else 2), words
        assert ("2 s" in result.stderr) != agrees, words


def test_a_prior_whose_period_has_no_unit_is_only_warned_of(cli, run):
    write("a.csv", plant(0), 0.25, "time")
    write("b.csv", plant(0), 15)
    Path("a.json").write_text(json.dumps(run(f"identify a.csv {IDENTIFY}")))
    result = cli(*f"identify b.csv {IDENTIFY} --prior a.json".split())
    assert result.exit_code == 0
    assert "its period is 0.25, and that of these samples 15 s" in result.stderr
