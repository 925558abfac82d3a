"""`--arx` and `--prefilter`, against known plants and a least squares of the test's own."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from nova.data.options import DataOptions
from nova.tapp import samples as samples_module
from nova.tapp.algorithms import SQUARE_ROOT
from nova.tapp.arx import make_arx, symbol
from nova.tapp.identifying import identify_files
from nova.tapp.plan import RunRequest
from nova.tapp.planning import make_plan
from nova.tapp.request import IdentifyRequest
from nova.tapp.samples import Samples
from nova.tapp.solution import least_squares
from tests.tapp.records import altered_package, samples_of

A = np.poly([0.8, 0.6])
MODEL = "--states", "y", "--inputs", "u,w", "--constant", "--prefilter", "3,2:0.7"
MODEL += "--arx", 2, "2,1", "3,0"
ROOT = "--algorithm", "square-root"


def write(path, count, seed=0, noise=0.02):
    """It does not begin at rest. `w` is large, and all lie far from zero."""
    rng = np.random.default_rng(seed)
    u, w = rng.normal(size=(2, count + 20)) * [[1], [1e4]]
    y = lfilter([0, 0, 0, 0.5, 0.25], A, u) + lfilter([2e-5], A, w)
    y += noise * rng.normal(size=len(y))
    rows = np.column_stack([y + 30, u + 5, w, rng.uniform(0.5, 2, len(y)), rng.normal(size=len(y))])
    np.savetxt(path, rows[20:], "%.12g", ",", header="y,u,w,v,other", comments="")
    return path


@pytest.fixture
def files(tmp_path, monkeypatch):
    """The second is too short for a stage."""
    monkeypatch.setattr(samples_module, "CHUNK_ROWS", 16)
    return [write(tmp_path / f"{seed}.csv", count, seed) for seed, count in enumerate([40, 3, 30])]


def run(cli, *words):
    result = cli("identify", *words, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def parameters(found):
    return [*found["phi"][0], *found["delta"][0], *found["constant"]]


def by_hand(files, *, weighted=False, forgetting=1.0):
    poles = np.exp((-0.7 + np.array([1j, -1j]) * np.sqrt(0.51)) / 2)
    a, parts, variances = np.poly([2 / 3, *poles]).real, [], []
    for y, u, w, v, _ in (np.loadtxt(file, delimiter=",", skiprows=1).T for file in files):
        if len(k := np.arange(4, len(y))):
            rows = np.column_stack([y[k - 1], y[k - 2], u[k - 3], u[k - 4], w[k], k**0, y[k]])
            parts.append(lfilter([a.sum()], a, rows, axis=0))
            variances.extend(v[k] ** weighted)
    weights = forgetting ** np.arange(len(variances))[::-1] / variances
    rows = np.vstack(parts) * np.sqrt(weights)[:, None]
    return np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]


@pytest.mark.parametrize(
    ("options", "weights"),
    [
        ([], {}),
        (["--variance-column", "v"], {"weighted": True}),
        ([*ROOT, "--variance-column", "v"], {"weighted": True}),
        ([*ROOT, "--forgetting", 0.97], {"forgetting": 0.97}),
    ],
)
def test_three_engines_give_least_squares_on_the_filtered_stages(cli, files, options, weights):
    options = options if ROOT[0] in options else [*options, "--algorithm", "tapp"]
    nova, exact, float64 = (
        run(cli, *files, *MODEL, *options, "--engine", engine)
        for engine in ("nova", "exact", "float64")
    )
    assert nova["words"] == exact["words"] and nova["restarts"] == exact["restarts"]
    expected = by_hand(files, **weights)
    assert_allclose(parameters(float64), expected, 1e-6)
    assert_allclose(parameters(float64["check"]), expected, 1e-8)
    assert_allclose(
        parameters(nova), parameters(nova["check"]), 0.02 if nova["threshold"] else 1e-4
    )
    assert (nova["orders"], nova["prefilter"]) == ({"na": 2, "nb": [2, 1], "nk": [3, 0]}, "3,2:0.7")
    assert (nova["states"], nova["inputs"], nova["experiments"]) == (["y"], ["u", "w"], 3)


def test_without_noise_the_filter_leaves_the_model_exact(tmp_path):
    request = IdentifyRequest(
        states="y",
        inputs="u,other,w",
        constant=True,
        arx=(2, (2, 0, 1), (3, 7, 0)),
        prefilter="10,10",
        algorithm="square-root",
    )
    found = identify_files([str(write(tmp_path / "d.csv", 60, noise=0))], request, DataOptions())
    (equation,) = found.result.model.equations
    assert_allclose(equation.a, A, 1e-4)
    assert_allclose(equation.b[0], [0, 0, 0, 0.5, 0.25], 1e-3)
    assert not equation.b[1].any()
    assert_allclose(equation.b[2], [2e-5], 1e-4)
    assert_allclose(equation.constant, 30 * A.sum() - 5 * 0.75, 1e-3)
    assert not found.result.spoilt and not found.sample_findings


@pytest.mark.parametrize(("orders", "phi", "delta"), [("2 1 0", 4, 1), ("0 1 2", 0, 1)])
def test_several_outputs(cli, files, orders, phi, delta):
    words = files[0], "--states", "y,other", "--inputs", "u", "--arx", *orders.split(), *ROOT
    found = run(cli, *words, "--prefilter", 2)
    assert (np.shape(found["phi"]), np.shape(found["delta"])) == ((2, phi), (2, delta))
    assert not found["spoilt"] and cli("compare", *words, "--summary").exit_code == 0


@pytest.mark.parametrize(("name", "delay"), [("delay", 5), ("direct", 0)])
def test_a_delay_of_five_and_of_none(cli, shared, name, delay):
    words = f"--states y --inputs u --arx 1 1 {delay} --prefilter 10 --engine exact".split()
    found = run(cli, shared / f"cases/models/{name}.csv", *words)
    assert found["delta"][0][0] / (1 - found["phi"][0][0]) == pytest.approx(5, rel=2e-3)


def test_the_first_order_model_has_the_same_bits_from_either_supply(cli, files):
    words = *files, "--states", "y", "--inputs", "u,w", *ROOT
    assert run(cli, *words, "--arx", 1, 1, 1)["words"] == run(cli, *words)["words"]
    assert run(cli, *words, "--prefilter", 3)["orders"] == {"na": 1, "nb": [1, 1], "nk": [1, 1]}


def test_going_on_from_an_earlier_run_is_one_run_over_both(cli, files, tmp_path):
    earlier = tmp_path / "earlier.json"
    earlier.write_text(json.dumps(run(cli, files[0], *MODEL, *ROOT)))
    swapped = *MODEL, "--inputs", "w,u", "--arx", 2, "1,2", "0,3"
    found = run(cli, files[2], *swapped, *ROOT, "--prior", earlier)
    assert_allclose(parameters(found), by_hand(files)[[0, 1, 4, 2, 3, 5]], 1e-3)
    text = cli("identify", files[2], *MODEL, *ROOT, "--prior", earlier, "--engine", "exact").stdout
    assert "may be far too small" in text and "allow for the prefilter" not in text
    for other, text in (["--arx", 2, "2,1", 0], "other orders"), (["--prefilter", 4], "3,2:0.7"):
        result = cli("identify", files[2], *MODEL, *other, "--prior", earlier)
        assert result.exit_code == 2 and text in result.stderr


@pytest.mark.parametrize("engine", ["nova", "exact"])
def test_a_live_run_keeps_the_filter_going_from_row_to_row(cli, files, engine):
    words = *MODEL, *ROOT, "--engine", engine
    live = "--follow", "--every", 13, "--json", "--last-line", 41
    result = cli("identify", files[0], *words, *live)
    *running, final = map(json.loads, result.stdout.splitlines())
    assert final["words"] == run(cli, files[0], *words)["words"]
    assert len(running) > 1 and not any(each["spoilt"] for each in running)
    assert_allclose(parameters(running[-1]), parameters(final), 0.05)


def test_a_spoilt_running_estimate_names_the_other_package(cli, files):
    words = *MODEL, "--prefilter", "30,30", "--engine", "exact", "--p0", 1e12
    lines = cli(
        "identify", "-", *words, "--follow", "--every", 30, stdin=files[0].read_text()
    ).stderr
    assert re.match("30 samples.*SPOILT.*try --algorithm square-root\n", lines)


def test_compare_checks_the_supply_too(cli, files, tmp_path):
    assert "at all 62 stages" in cli("compare", *files, *MODEL, *ROOT).stdout
    higher_floor = altered_package(tmp_path / "p.ab", {symbol("FLOOR"): 0x4110})
    result = cli("compare", *files, *MODEL, "--package", higher_floor)
    assert result.exit_code == 1 and "stage 1, h[1]" in result.stderr


def test_standard_errors_allow_for_the_filter():
    u = np.repeat(np.random.default_rng(0).choice([-1.0, 1.0], 100), 10)
    solutions, arx = [], make_arx((2, 1, 1), "10,10", 1, 1, False)
    for seed in range(40):
        y = lfilter(
            [1], A, 0.1 * np.roll(u, 1) + np.random.default_rng(seed).normal(0, 0.003, 1000)
        )
        samples = Samples(samples_of(np.c_[y, u], "yu", 1).record, arx=arx)
        solutions.append(least_squares(make_plan(samples, RunRequest(algorithm=SQUARE_ROOT))))
    scatter = np.std([each.a for each in solutions], axis=0)
    assert_allclose(np.mean([each.standard_errors for each in solutions], axis=0), scatter, 0.25)
    white = [replace(each, colour=None).standard_errors for each in solutions]
    assert (np.mean(white, axis=0) < scatter / 2).all()
    sums = np.sqrt([each.covariances[0][:2, :2].sum() for each in solutions])  # as in the gain
    assert_allclose(sums.mean(), np.std([each.a[:2].sum() for each in solutions]), 0.25)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ("--arx 4 4 1 --constant", "needs 9 parameters.*--arx 4 3 1 would fit"),
        ("--arx 8 8 500", "--arx 4 4 500 would fit that, and then a delay of 288 would fit"),
        ("--arx 1 1 900", "words for past samples.*a delay of \\d+ would fit"),
        ("--arx 0 0 1", "cannot both be 0"),
        ("--arx 1 1,1 1", "one for each input"),
        ("--arx 1 1 -1", "cannot be negative"),
        ("--arx 1 1 39", "too few samples: 40.*at least 41"),
        ("--prefilter 0.5", "a lag is from 1"),
        ("--prefilter nan", "a lag is from 1"),
        ("--prefilter 3:0", "a damping"),
        ("--prefilter 3,", "takes lags"),
        ("--prefilter 1,1,1,1,1,1,1", "room for 6"),
    ],
)
def test_a_refusal_says_what_would_do(cli, files, options, text):
    words = ["--states", "y", "--inputs", "u", "--algorithm", "tapp"]
    result = cli("identify", files[0], *words, *options.split())
    assert result.exit_code == 2 and re.search(text, result.stderr)


def test_the_longest_delay_that_is_offered_runs(cli, tmp_path):
    u = np.random.default_rng(0).normal(size=340)
    words = tmp_path / "d.csv", "--states", "y", "--inputs", "u", "--prefilter", 2, "--arx", 1, 1
    np.savetxt(words[0], np.c_[u, u], delimiter=",", header="y,u", comments="")
    delay = int(re.search(r"a delay of (\d+)", cli("identify", *words, 999).stderr)[1])
    y = lfilter([0] * delay + [2], [1, -0.5], u)
    np.savetxt(words[0], np.c_[y, u], delimiter=",", header="y,u", comments="")
    assert_allclose(run(cli, *words, delay, *ROOT)["delta"], [[2]], 1e-4)
    assert cli("identify", *words, delay + 1).exit_code == 2
