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


def slow(noise=0.0):
    """A time constant of 5,000 samples. The second input has no effect."""
    inputs = np.random.default_rng(1).random((400, 2))
    return table([0.9998, 0.0002, 0], inputs, start=4, noise=noise)


@pytest.mark.parametrize("noise", [0, 1e-6])
def test_a_small_parameter_that_has_moved(cli, noise):
    command = "-", *COLUMNS
    found = json.loads(cli("identify", *command, "--json", stdin=slow(noise)).stdout)
    assert found["check"]["deviation"] < 1e-3 and abs(found["delta"][0][0] / 0.0002 - 1) > 0.01
    assert found["spoilt"] and found["check"]["moved"] == ["Delta[column 1, column 2]"]
    text = cli("identify", *command, "--engine", "exact", stdin=slow(noise)).stdout
    assert f"{found['check']['delta'][0][0]:#.10g}" in text and "but SPOILT" in text


def test_compare_gives_that_verdict_unless_it_has_a_tolerance(cli):
    command = "compare", "-", *COLUMNS, "--summary"
    result = cli(*command, stdin=slow())
    assert result.exit_code == 1 and "has moved Delta[column 1, column 2]" in result.stderr
    assert cli(*command, "--tolerance", "inf", stdin=slow()).exit_code == 0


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
