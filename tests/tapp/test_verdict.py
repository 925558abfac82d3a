"""A small parameter that rounding has moved is spoilt; a zero that it has moved is not."""

import json

import numpy as np
import pytest

COLUMNS = "--states", 1, "--inputs", "2-3"


def table(a, inputs, *, start=1.0, noise=0.0, digits=17):
    """One state, with `a` for it and for each of the inputs."""
    rng = np.random.default_rng(0)
    rows = np.column_stack([np.full(len(inputs), start), inputs])
    for k in range(1, len(rows)):
        rows[k, 0] = rows[k - 1] @ a + noise * rng.normal()
    return "".join(",".join(f"{value:.{digits}g}" for value in row) + "\n" for row in rows)


def slow(noise=0.0, digits=17):
    """A time constant of 5,000 samples. The second input has no effect."""
    inputs = np.random.default_rng(1).random((400, 2))
    return table([0.9998, 0.0002, 0], inputs, start=4, noise=noise, digits=digits)


@pytest.mark.parametrize("noise", [0, 1e-6])
def test_a_small_parameter_that_has_moved(cli, noise):
    command = "-", *COLUMNS, "--algorithm", "tapp"
    found = json.loads(cli("identify", *command, "--json", stdin=slow(noise)).stdout)
    assert found["check"]["deviation"] < 1e-3 and abs(found["delta"][0][0] / 0.0002 - 1) > 0.01
    assert found["spoilt"] and found["check"]["moved"] == ["Delta[column 1, column 2]"]
    text = cli("identify", *command, "--engine", "exact", stdin=slow(noise)).stdout
    assert f"{found['check']['delta'][0][0]:#.10g}" in text and "but SPOILT" in text


def test_a_slow_plant_is_judged_even_in_a_file_of_few_digits(cli):
    options = *COLUMNS, "--algorithm", "tapp", "--p0", 1e6, "--engine", "exact", "--json"
    found = json.loads(cli("identify", "-", *options, stdin=slow(digits=5)).stdout)
    assert found["delta"][0][0] < 0.0001
    assert found["check"]["moved"] == ["Delta[column 1, column 2]"]


def test_compare_gives_that_verdict_unless_it_has_a_tolerance(cli):
    command = "compare", "-", *COLUMNS, "--summary"
    result = cli(*command, stdin=slow())
    assert result.exit_code == 1 and "has moved Delta[column 1, column 2]" in result.stderr
    assert cli(*command, "--tolerance", "inf", stdin=slow()).exit_code == 0


@pytest.mark.slow
@pytest.mark.parametrize("digits", [6, 9, 17])
@pytest.mark.parametrize("noise", [0, 1e-3])
@pytest.mark.parametrize("options", [("exact",), ("float64",), ("exact", "--p0", 100)])
@pytest.mark.parametrize("a", [[0.84, 0.5, 0], [0.84, 0, 0]])
def test_a_true_zero_raises_no_alarm(cli, a, options, noise, digits):
    inputs = np.random.default_rng(2).normal(size=(300, 2))
    text = table(a, inputs, start=10, noise=noise, digits=digits)
    found = json.loads(
        cli("identify", "-", *COLUMNS, "--json", "--engine", *options, stdin=text).stdout
    )
    assert found["delta"][0][1] != 0 or digits == 17
    assert not found["spoilt"]


def three_lags(seed, start=5):
    """Each follows the input alone, so Phi is diagonal."""
    rng = np.random.default_rng(seed)
    phi, delta = np.array([0.73, 0.57, 0.41]), np.array([-0.9, -0.27, 0.5])
    rows = np.column_stack(
        [np.tile(start * rng.normal(size=3), (1500, 1)), rng.choice([-1, 1], 1500)]
    )
    for k in range(1, len(rows)):
        rows[k, :3] = phi * rows[k - 1, :3] + delta * rows[k - 1, 3]
    return rows


@pytest.mark.parametrize("seed", range(6))
def test_nor_does_a_zero_that_four_digits_make_significant(cli, tmp_path, seed):
    rows = three_lags(seed)
    np.savetxt(path := tmp_path / "lags.csv", rows, "%.4g", ",")
    result = cli("identify", path, "--states", "1-3", "--inputs", 4, "--engine", "exact", "--json")
    check = json.loads(result.stdout)["check"]
    assert check["moved"] == [] and check["deviation"] < 1e-3


def test_nor_a_zero_that_a_prior_has_pulled_beside_a_column_of_zeros(cli, tmp_path):
    rows = np.column_stack([three_lags(0, start=0)[:200], np.zeros(200)])
    np.savetxt(path := tmp_path / "lags.csv", rows, delimiter=",")
    options = "--states", "1-3", "--inputs", "4,5", "--p0", 1e4, "--engine", "exact", "--json"
    assert json.loads(cli("identify", path, *options).stdout)["check"]["moved"] == []


def test_the_samples_that_both_solutions_leave_out_are_named(cli):
    inputs = np.vstack([np.zeros((5, 2)), np.random.default_rng(3).normal(size=(50, 2))])
    text = table([0.8, 0.5, 0.2], inputs, start=0, noise=1e-9)
    result = cli("identify", "-", *COLUMNS, "--engine", "exact", stdin=text)
    assert "direct float64 solution both leave out the first 5 samples" in result.stdout
    rows = np.loadtxt(text.splitlines(), delimiter=",")[5:]
    found = json.loads(cli("identify", "-", *COLUMNS, "--json", stdin=text).stdout)["check"]
    direct = np.linalg.lstsq(rows[:-1], rows[1:, 0])[0]
    assert found["phi"][0] + found["delta"][0] == pytest.approx(direct, rel=1e-12)
