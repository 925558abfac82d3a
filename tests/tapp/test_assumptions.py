"""A model that the samples contradict gets a caution, and one that they bear out gets none."""

import json

import numpy as np
import pytest
from scipy.signal import lfilter

from nova.tapp import samples as samples_module

RNG = np.random.default_rng(0)
INPUT, NOISE, OTHER = RNG.normal(size=(3, 600))
STEP_AT_200 = np.where(np.arange(600) < 200, INPUT, 1)


def state(drive, phi=0.9):
    return lfilter([0, 1], [1, -phi], drive)


GOOD = state(0.5 * INPUT + 0.1 * NOISE)


@pytest.fixture
def run(cli):
    def run(columns, *options, digits=".12g"):
        rows = np.column_stack(columns)
        text = "".join(",".join(f"{value:{digits}}" for value in row) + "\n" for row in rows)
        command = "identify", "-", "--states", 1, "--inputs", 2, "--algorithm", "square-root"
        result = cli(*command, "--engine", "exact", "--json", *options, stdin=text)
        return json.loads(result.stdout)

    return run


@pytest.mark.parametrize(
    "options",
    [(), ("--constant",), ("--variance", 0.01), ("--forgetting", 0.95), ("--p0", 1e-4)],
)
def test_a_right_model(run, options):
    assert run([GOOD, INPUT], *options)["cautions"] == []


@pytest.mark.parametrize("digits", [".3f", ".6f", ".4g", ".17g"])
def test_the_digits_of_a_file_are_no_noisy_sensor(run, digits):
    inputs = (INPUT**3).round(1)  # its peaks are far above its rms
    assert run([state(inputs), inputs], digits=digits)["cautions"] == []


@pytest.mark.parametrize(
    "x",
    [
        state(0.1 * INPUT) + 0.1 * NOISE,
        state(np.roll(INPUT, 1) + NOISE),
        state(state(INPUT, 0.5) + NOISE),
    ],
    ids=["noisy sensor", "delay", "missing state"],
)
def test_residuals_that_are_not_white(run, monkeypatch, x):
    # The share that the sample before explains, by numpy.
    rows = np.column_stack([x, INPUT])
    h = np.column_stack([rows[1:-1], np.ones(598), rows[:-2]])
    without, with_it = (np.linalg.lstsq(h[:, :used], x[2:])[1][0] for used in (3, 5))
    monkeypatch.setattr(samples_module, "CHUNK_ROWS", 7)
    (caution,) = run([x, INPUT])["cautions"]
    assert f"not white: the sample before explains {1 - with_it / without:.0%}" in caution


def test_no_sample_counts_as_before_another_experiments(cli, tmp_path):
    paths = [tmp_path / f"{number}.csv" for number in range(40)]
    for path, u, noise in zip(paths, INPUT.reshape(40, -1), NOISE.reshape(40, -1), strict=True):
        np.savetxt(path, np.column_stack([state(u + 0.01 * noise), u]), delimiter=",")
    result = cli("identify", *paths, "--states", 1, "--inputs", 2, "--engine", "float64", "--json")
    assert json.loads(result.stdout)["cautions"] == []


@pytest.mark.parametrize("x", [GOOD, state(0.5 * INPUT)], ids=["noisy", "noise-free"])
def test_an_operating_point(run, x):
    wrong, right = (run([x + 20, INPUT], *options) for options in [(), ("--constant",)])
    assert wrong["phi"][0][0] > 0.99 and right["phi"][0][0] == pytest.approx(0.9, abs=0.01)
    assert len(wrong["cautions"]) == 1 and wrong["cautions"][0].endswith("add --constant")
    assert right["cautions"] == []


@pytest.mark.parametrize(("variance", "errors"), [(1e-3, "too small"), (0.1, "too large")])
def test_a_variance_that_the_residuals_contradict(run, variance, errors):
    (caution,) = run([GOOD, INPUT], "--variance", variance)["cautions"]
    assert errors in caution
    column = np.full(600, variance)
    assert run([GOOD, INPUT, column], "--variance-column", 3)["cautions"] == [caution]


def test_a_few_samples_contradict_no_variance(run):
    assert run([GOOD[:6], INPUT[:6]], "--variance", 0.1)["cautions"] == []


def test_a_quiet_stretch_of_a_noisy_sensor_under_forgetting(run):
    x = state(0.5 * STEP_AT_200) + 0.01 * NOISE
    found = run([x, STEP_AT_200], "--forgetting", 0.9)
    assert found["phi"][0][0] < 0.5 and not found["undetermined"]
    assert "almost no movement in 'column 2'" in found["cautions"][0]
    assert "movement" not in str(run([x, STEP_AT_200], "--forgetting", 0.999)["cautions"])


def test_an_input_that_only_the_digits_tell_from_feedback(run):
    x = state(NOISE, 0.9 - 0.5 * 0.7)
    found = run([x, -0.7 * x], digits=".3f")
    assert not found["undetermined"] and "as under feedback" in found["cautions"][0]
    x = state(NOISE + 0.5 * OTHER, 0.9 - 0.5 * 0.7)
    assert run([x, OTHER - 0.7 * x], digits=".3f")["cautions"] == []


def test_the_text_opens_with_it(cli):
    text = "".join(f"{x + 20},{u}\n" for x, u in zip(GOOD[:200], INPUT, strict=False))
    result = cli("identify", "-", "--states", 1, "--inputs", 2, "--engine", "float64", stdin=text)
    assert result.stdout.startswith("DOUBTFUL: the samples of 'column 1' call for a constant")
