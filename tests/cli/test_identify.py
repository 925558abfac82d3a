import json
import re

import numpy as np
import pytest

from estimators.tapp.words import to_floats
from nova.programs import open_program
from nova.tapp import samples as samples_module
from nova.tapp import supply
from nova.tapp.memory import address
from tests.tapp.records import DELTA, PHI, altered_package, plant, save

COLUMNS = "--states", "x,y", "--inputs", "u"
EXACT = "--engine", "exact"
TRUTH = np.hstack([PHI, DELTA])


@pytest.fixture
def identify(cli, tmp_path):
    def run(samples, *options):
        return cli("identify", save(tmp_path / "data.csv", samples), *COLUMNS, *options)

    return run


def parsed(result):
    assert result.exit_code == 0, result.stderr
    found = json.loads(result.stdout)
    return found, np.hstack([found["phi"], found["delta"]])


@pytest.mark.parametrize("engine", ["nova", "exact"])
def test_gas_furnace(cli, shared, engine):
    options = "--states", "CO2", "--inputs", "InputGasRate", "--threshold", 0.001
    result = cli("identify", shared / "data/gas-furnace.csv", *options, "--engine", engine)
    assert "0.9995123744" in result.stdout and "-0.3442654610" in result.stdout
    assert result.stderr == ""


def test_three_engines_and_their_json(identify):
    samples = plant(60, noise=0.05)
    (nova, a), (exact, _), (float64, double) = (
        parsed(identify(samples, "--json", "--engine", engine))
        for engine in ("nova", "exact", "float64")
    )
    assert nova["words"] == exact["words"] and "words" not in float64
    assert (to_floats([int(word, 16) for word in nova["words"]]) == a.T.ravel()).all()
    assert np.allclose(double.T, np.linalg.lstsq(samples[:-1], samples[1:, :2])[0], atol=1e-10)
    assert np.allclose(a, double, atol=1e-4)
    assert (nova["spoilt"], nova["restarts"], nova["warnings"]) == (False, 0, [])


def test_text_names_the_rows_and_the_chosen_threshold(cli):
    result = cli("identify", "-", "--states", "t", stdin="t\n8\n4\n2\n1\n")
    assert "t    0.5000000000" in result.stdout and "Delta" not in result.stdout
    assert "threshold 1e-05, chosen from the data" in result.stdout


@pytest.mark.parametrize(
    "units", [[1e-12] * 3, [1e12] * 3, [1e-60] * 3, [1e60] * 3, [1e9, 1e-9, 1], [1, 1, 1e-4]]
)
def test_any_units(identify, units):
    found, a = parsed(identify(plant(100) * units, "--json", *EXACT))
    assert np.allclose(a * units / np.array(units)[:2, None], TRUTH, atol=1e-4)
    assert (found["threshold_chosen"], found["flags"], found["spoilt"]) == (True, [], False)


def test_scaling_is_told_and_is_the_same_on_the_nova(identify):
    samples = plant(30) * [1e9, 1e-9, 1]
    assert "x by 16^-8, y by 16^7" in identify(samples).stdout
    words = [parsed(identify(samples, "--json", *engine))[0]["words"] for engine in ((), EXACT)]
    assert words[0] == words[1]


@pytest.mark.parametrize("tremor", [0, 1e-7])
def test_a_long_rest_across_chunks(identify, monkeypatch, tremor):
    monkeypatch.setattr(samples_module, "CHUNK_ROWS", 97)
    samples = plant(1200, rest=1000) + tremor * np.random.default_rng(1).normal(size=(1200, 3))
    result = identify(samples, "--json", *EXACT)
    found, a = parsed(result)
    assert np.allclose(a, TRUTH, atol=1e-4)
    assert "restarted 1,000 times" in result.stderr and "sample 1,001 of 1,200" in result.stderr
    assert (found["restarts"], found["spoilt"]) == (1000, False)


@pytest.mark.parametrize("options", [("--p0", 0.5, "--variance", 3), ("--variance", 0.01)])
def test_the_check_solves_the_same_problem_as_the_recursion(identify, options):
    samples = plant(40, rest=3, noise=0.3)
    found, _ = parsed(identify(samples, "--json", "--engine", "float64", *options))
    assert found["check"]["deviation"] < 1e-10


@pytest.mark.slow
def test_drift_in_a_long_run_is_reported(identify):
    samples = np.tile(plant(1000, noise=0.1), (100, 1))
    result = identify(samples, *EXACT, "--algorithm", "tapp")
    assert "SPOILT" in result.stdout and "24-bit drift" in result.stderr
    assert "use --algorithm square-root" in result.stderr
    assert identify(samples, *EXACT, "--algorithm", "square-root").stderr == ""
    assert "SPOILT" not in identify(samples[:500], *EXACT).stdout


def slow_plant():
    """Six like lags and one input: seven samples in a row hardly differ, though all 200 do."""
    rng = np.random.default_rng([0, 6, 7])
    model = np.hstack([0.9 * np.eye(6) + 0.02 * rng.normal(size=(6, 6)), rng.normal(size=(6, 1))])
    samples = rng.normal(size=(200, 7))
    for k in range(1, 200):
        samples[k, :6] = model @ samples[k - 1]
    text = "\n".join(",".join(map(repr, row)) for row in samples.tolist())
    return text, ("identify", "-", "--states", "1-6", "--inputs", 7, "--json"), model


def test_float64_gets_a_threshold_of_its_own(cli):
    text, command, model = slow_plant()
    found, a = parsed(cli(*command, "--engine", "float64", stdin=text))
    assert np.allclose(a, model, atol=1e-6) and found["warnings"] == []


def suggested_prior(result):
    return re.search(r"try --p0 ([^,]+),", result.stderr)[1]


@pytest.mark.parametrize("start", [(), ("--threshold", 1e3)])
def test_a_suggested_prior_does_what_the_minimum_norm_start_cannot(cli, start):
    text, command, model = slow_plant()
    p0 = suggested_prior(cli(*command, *EXACT, "--algorithm", "tapp", *start, stdin=text))
    _, a = parsed(cli(*command, *EXACT, "--p0", p0, stdin=text))
    assert np.allclose(a, model, atol=2e-3)


@pytest.mark.parametrize("variance", [1, 1e-4])
def test_a_prior_that_is_too_large_gets_one_that_works(identify, variance):
    samples, options = (
        plant(100, noise=0.1),
        (*EXACT, "--algorithm", "tapp", "--variance", variance),
    )
    p0 = suggested_prior(identify(samples, *options, "--p0", 1e7))
    assert identify(samples, *options, "--p0", p0).stderr == ""


def test_no_prior_is_suggested_where_none_works(identify):
    message = identify(plant(40) * [1e9, 1e-9, 1], "--threshold", 1e30, *EXACT).stderr
    assert "never ended" in message and "--p0" not in message


def test_a_long_start_that_never_ends_is_refused_without_the_emulator(identify, monkeypatch):
    monkeypatch.delattr(supply, "TapeRun")
    result = identify(plant(3000), "--threshold", 1e3)
    assert result.exit_code == 2 and "restarted 2,999 times" in result.stderr


def twice_the_input(samples):
    return np.column_stack([samples[:, 0], 2 * samples[:, 2], samples[:, 2]])


@pytest.mark.parametrize(
    ("samples", "options", "warning"),
    [
        (plant(40, noise=0.1), ("--p0", 1e16), "too ill-conditioned for 24 bits"),
        (plant(40) * 1e50, ("--p0", 1), "overflow"),
        (plant(40) * 1e-50, ("--p0", 1), "underflow"),
        (plant(40) * 1e-3, ("--p0", 100), "--p0 is small for these data"),
        (plant(3), ("--p0", 100), "too few samples: 3"),
        (twice_the_input(plant(20)), ("--p0", 100), "'u' follows from 'y'"),
        (plant(20), ("--p0", 100, "--threshold", 1), "--threshold has no effect"),
        (plant(20), ("--variance", 4), "variance 1, not 4"),
        (
            plant(40, noise=0.1),
            ("--algorithm", "square-root", "--variance", 1e74),
            "1e+74 takes the samples out of the Nova's range: leave --variance out",
        ),
        (np.vstack([plant(9).repeat(2, 0), plant(20)]), (), "before the last restart mattered"),
    ],
)
def test_warnings(identify, samples, options, warning):
    result = identify(samples, "--algorithm", "tapp", *options)
    assert result.exit_code == 0 and warning in result.stderr


@pytest.mark.parametrize(
    ("samples", "options", "cause"),
    [
        (plant(3), (), "too few samples: 3, where S = 3 needs at least 4"),
        (plant(1), ("--p0", 1), "too few samples: 1"),
        (twice_the_input(plant(20)), (), "'u' follows from 'y'"),
        (plant(20) * [1, 1, 0], (), "'u' is zero"),
        (plant(20) * 1e-170, ("--engine", "float64"), "'x' is zero throughout, or below"),
        (plant(20), ("--threshold", 1e3), "restarted 19 times and never ended"),
        (plant(20), ("--threshold", 1e3, *EXACT), "restarted 19 times and never ended"),
        (plant(20) * [1, 1e80, 1], (), "line 3, column 'y': 1.2573e+79 is beyond the Nova's"),
        (plant(20) * [1e60, 1e-60, 1], (), "in these units a parameter is"),
        (plant(20), ("--inputs", "X"), "column 'x' is named twice"),
        (plant(20), ("--p0", 0), "--p0 must be a positive number, not 0"),
        (plant(20), ("--p0", 1e99), "--p0 is 1e+99, beyond"),
        (plant(20), ("--variance", "nan"), "--variance must be a positive number"),
        (plant(20), ("--threshold", -1), "--threshold must be zero or a positive number"),
        (plant(20), ("--package", "package", *EXACT), "--package is for --engine nova"),
        (plant(20), ("--package", "interpreter"), "not an identification package"),
    ],
)
def test_bad_input(identify, samples, options, cause):
    result = identify(samples, *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr and result.stderr.count("\n") == 1


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("a,b\n1,2\n3,x\n5,6\n7,9\n", ("--states", "a,b"), "line 3, column 'b'"),
        ("1,2,3,4,5,6,7,8,9\n" * 20, ("--states", "1-5", "--inputs", "6-9"), "S = 9 is above 8"),
        ("1\n2\n", (), "--states is missing"),
    ],
)
def test_bad_tables(cli, text, options, cause):
    result = cli("identify", "-", *options, stdin=text)
    assert result.exit_code == 2 and cause in result.stderr


def test_a_damaged_package(identify, tmp_path):
    tape = altered_package(tmp_path / "cut.ab", {})
    tape.write_bytes(tape.read_bytes()[:700])
    result = identify(plant(20), "--package", tape)
    assert result.exit_code == 2 and "cut.ab, byte" in result.stderr


def test_a_wrong_package_is_blamed_and_not_the_data(identify, tmp_path):
    subtract = open_program("package").image.words[address("MXSUB")]
    tape = altered_package(tmp_path / "wrong.ab", {address("MXADD"): subtract})
    said = identify(plant(20), "--package", tape).stderr
    assert "wrong.ab is not the twin's" in said and "rounding" not in said


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([0o063077], "HALT at 03054"),
        ([0o000400], "comes back to START"),  # JMP .
        ([0o000401, 0o000400], "never halts"),  # JMP .+1; JMP .
        ([0o000401, 0o101400, 0o000777], "instructions without reading"),  # INC 0,0 in a loop
        ([0o002344], "went back to its first question"),  # JMP @.BEGIN
    ],
)
def test_a_package_that_does_not_finish(identify, tmp_path, monkeypatch, words, cause):
    monkeypatch.setattr(supply, "_STALL_INSTRUCTIONS", 5_000_000)
    tape = altered_package(tmp_path / "odd.ab", dict(enumerate(words, address("START"))))
    result = identify(plant(20), "--package", tape)
    assert result.exit_code == 1 and cause in result.stderr
