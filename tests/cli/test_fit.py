import json
import re
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

LINE = "x,y\n0,1\n1,3\n2,5\n3,7.5\n4,9\n"


@pytest.fixture
def fit(cli):
    def fit(data, options, stdin=None):
        result = cli("fit", data, *options.split(), "--json", stdin=stdin)
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    return fit


def test_gas_furnace(fit, shared):
    options = "--output co2 --regressors InputGasRate --arx 1 1 1"
    result = fit(shared / "data/gas-furnace.csv", options)
    assert result["parameters"] == approx([-0.99955384, -0.34370005], abs=5e-9)


def test_dryer(fit, shared):
    result = fit(shared / "data/dryer.dat", "--output 2 --regressors 1 --arx 2 2 3 --remove-means")
    assert result["parameters"] == approx([-1.288730, 0.406659, 0.065518, 0.043826], abs=5e-7)


def test_stackloss(fit, shared):
    options = "--output stackloss --regressors 2,3,4 --intercept --method la"
    result = fit(shared / "data/stackloss.csv", options)
    assert result["parameters"] == approx([-39.6899, 0.8319, 0.5739, -0.0609], abs=5e-5)


@pytest.mark.parametrize(
    ("name", "model", "batch_digits"),
    [("Norris", "x", 12.4), ("Longley", "2-7", 10.9), ("Filip", "x --degree 10", 7.9)],
)
def test_nist_within_a_digit_of_batch_qr(fit, shared, name, model, batch_digits):
    path = shared / "data" / f"{name}.dat"
    certified = np.array(re.findall(r"^ +B\d+ +(\S+) +(\S+)", path.read_text(), re.M), dtype=float)
    result = fit(path, f"--output y --intercept --regressors {model}")
    assert result["parameters"] == approx(certified[:, 0], rel=10 ** (1 - batch_digits), abs=0)
    assert result["standard_errors"] == approx(certified[:, 1], rel=1e-6, abs=0)


def test_filip_as_plain_csv_with_the_powers_as_columns(fit, shared):
    text = (shared / "data/Filip.dat").read_text()
    certified = np.array(re.findall(r"^ +B\d+ +(\S+)", text, re.M), dtype=float)
    rows = np.loadtxt(text.splitlines()[60:]).tolist()
    table = "".join(",".join(map(repr, [y, *(x**k for k in range(1, 11))])) + "\n" for y, x in rows)
    result = fit("-", "--output 1 --regressors 2-11 --intercept", table)
    assert result["parameters"] == approx(certified, rel=10**-6.9, abs=0)


def test_standard_input_and_the_data_options(fit):
    text = "x;y\n0;1,000\n1;3,000\n2;5,000\nTotal;9,000\n"
    result = fit("-", "--output Y --regressors x --intercept --decimal , --last-line 4", text)
    assert result["parameters"] == approx([1, 2])


def test_the_text_names_both_fits(cli):
    result = cli("fit", "-", "--output", "y", "--regressors", "x", "--arx", 1, 1, 0, stdin=LINE)
    assert "y(k) + a1 y(k-1) = b1 x(k)" in result.stdout
    assert re.search(r"standard error.*\none-step .*%.*\nsimulated .*%", result.stdout, re.S)


def test_warnings_come_once_and_on_standard_error(cli):
    text = "x,w,y\n1,2,1\n,,\n2,4,2\n3,6,4\n"
    result = cli("fit", "-", "--output", "y", "--regressors", "x,w", "--json", stdin=text)
    assert json.loads(result.stdout)["standard_errors"] == [None, None]
    assert result.stderr.count("empty cells") == result.stderr.count("do not determine x, w") == 1


def test_names_stay_text_in_every_output(cli, tmp_path):
    text = LINE.replace("x,y", "=$\\x$\x1b[2J,$\\y$") + LINE[4:] * 3
    options = ["--output", 2, "--regressors", 1, "--forgetting", 0.9]
    files = ["--plot", tmp_path / "f.svg", "--path", tmp_path / "p.csv"]
    result = cli("fit", "-", *options, *files, stdin=text)
    assert result.exit_code == 0
    assert r"=$\x$\x1b[2J" in result.stdout
    assert (tmp_path / "p.csv").read_text().startswith("line,'=")
    assert "regression" in (tmp_path / "f.svg").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "give --regressors"),
        ("--regressors z", "no column 'z'"),
        ("--regressors x,y", "'y' is the output"),
        ("--regressors x --forgetting 0", "--forgetting must be"),
        ("--regressors x --forgetting nan", "--forgetting must be"),
        ("--regressors x --method iv", "needs --instruments"),
        ("--regressors x --instruments x", "goes with --method iv"),
        ("--regressors x --arx 1 -1 1", "cannot be negative"),
        ("--regressors x --arx 1 1 5", "too few rows: it has 5"),
        ("--regressors x --arx 300 1 1", "301 parameters"),
        ("--regressors x --arx 1 1 999999999", "may look back"),
        ("--arx 1 1 1", "needs --regressors"),
        ("--arx 1 0 0 --method iv", "give --regressors"),
        ("--regressors x --continuous 2 --window 1 --time none", "needs --period"),
        ("--regressors x --continuous 2 --period 1", "needs --window"),
        ("--regressors x --continuous 2 --period 1e-300 --window 1", "period"),
        ("--regressors x --continuous 1 --period 1 --window 1 --powers a", "whole numbers"),
        ("--regressors x --period 1", "goes with --continuous"),
        ("--regressors x --method la --path p.csv", "add --recursive"),
        ("--regressors x --path d.csv", "also an input"),
        ("--regressors x --plot f.gif", "must end in"),
    ],
)
def test_bad_input(cli, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "d.csv").write_text(LINE)
    result = cli("fit", "d.csv", "--output", "y", *options.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_late_fault_leaves_the_old_path_file(cli, tmp_path):
    path = tmp_path / "p.csv"
    path.write_text("old")
    options = ["--output", "y", "--regressors", "x", "--path", path]
    result = cli("fit", "-", *options, stdin=LINE + "5,\n")
    assert "line 7, column 'y': the value is missing" in result.stderr
    assert path.read_text() == "old"


def test_the_help_loads_no_numpy():
    script = "import sys, nova.cli.fit; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
