"""The verdict of both commands, and the command that they advise."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from estimators import fit_model
from tests.estimators.plants import steps
from tests.models.plants import GAINS, coupled, lag

COLUMNS = "d.csv --output y --inputs u"
BOTH = pytest.mark.parametrize("command", ["identify", "fit --arx 1 1 1"])


def advised(cli, words):
    return " ".join(shlex.split(re.search("Try next: nova (.*)", cli(*words.split()).stdout)[1]))


@BOTH
def test_a_sound_answer_fits_on_a_screen_and_its_advice_leads_to_a_simulation(cli, write, command):
    write("d.csv", **lag())
    words = f"{command} {COLUMNS} --constant"
    text = cli(*words.split()).stdout
    assert text.startswith("SOUND") and len(text.splitlines()) <= 24 and "not white" not in text
    assert re.search(r"gain from u +(5|4\.99)", text) and re.search(r"constant +18\.9\d s", text)
    for option in "--validate 0.3", "--save model.json", "simulate model.json":
        words = advised(cli, words)
        assert option in words
    assert re.search(r"y +99\.\d+ %", cli(*words.split()).stdout)


@BOTH
@pytest.mark.parametrize("delay", [0, 4])
def test_a_wrong_delay_is_unusable_and_the_advice_finds_the_gain(cli, write, run, command, delay):
    write("d.csv", **lag(1000, delay=delay, hold=1))
    words = f"{command} {COLUMNS} --constant"
    assert run(words)["verdict"] == "unusable"
    better = run(advised(cli, words))
    assert (better["verdict"], better["gains"]) == ("sound", approx([5], rel=0.02))


@BOTH
def test_a_missing_constant_is_doubted_and_advised(cli, write, run, command):
    write("d.csv", **lag())
    assert run(f"{command} {COLUMNS}")["verdict"] != "sound"
    assert run(advised(cli, f"{command} {COLUMNS}"))["verdict"] == "sound"


@pytest.mark.parametrize("command", ["identify", "fit --arx 1 1 1 --method oe", "fit --auto"])
@pytest.mark.parametrize("seed", range(2))
def test_initial_states_earn_a_model_nothing(write, run, command, seed):
    random = np.random.default_rng(seed)
    y = (0.05 * random.normal(size=(30, 20)).cumsum(axis=1) + random.normal(size=(30, 1))).ravel()
    write("d.csv", seconds=np.tile(np.arange(20), 30), u=steps(600, 4, random), y=y)
    found = run(f"{command} {COLUMNS} --constant --validate 0.3")
    assert found["verdict"] == "unusable" and "initial states" in found["reason"]


@pytest.mark.parametrize("step", [5, 40])
def test_rows_that_a_delay_leaves_out_count_against_the_model(step):
    u, noise = 1.0 * (np.arange(500) >= step), np.random.default_rng(0).normal(0, 0.03, 500)
    slow = lfilter([0] * 150 + [0.3], [1, -0.9], u) + noise
    quick = lfilter([0, 0.1], [1, -0.9], u)
    assert fit_model(slow, u, arx=(1, 1, 150)).verdict == "sound"
    fit = fit_model(slow + quick, u, arx=(1, 1, 150), intercept=True)
    assert (fit.verdict, "left-out" in fit.doubts) == ("doubtful", True)


def test_a_long_delay_in_a_moving_plant_is_no_doubt():
    record = lag(900, delay=120)
    assert fit_model(record["y"][300:], record["u"][300:], arx=(1, 1, 120)).verdict == "sound"


def test_a_response_that_coupled_outputs_miss_is_doubted(write, run):
    record = coupled()
    write("d.csv", **record)
    words = "identify d.csv --states y,z --inputs u,v --constant"
    found = run(words)
    assert (found["verdict"], np.array(found["gains"])) == ("sound", approx(GAINS, abs=0.02))
    write("d.csv", **record | {"u": np.roll(record["u"], -3)})
    assert run(words)["reason"].startswith("y: the model misses a response to u")


@BOTH
def test_a_failed_validation_is_unusable(write, run, command):
    write("d.csv", **lag())
    write("e.csv", **lag(seed=1) | {"u": -lag(seed=1)["u"]})
    found = run(f"{command} {COLUMNS} --constant --validate e.csv")
    assert (found["verdict"], found["validation"]["percent"] < 20) == ("unusable", True)


@BOTH
def test_an_unstable_model_is_unusable_only_if_the_record_does_not_grow_with_it(
    write, run, command
):
    random = np.random.default_rng(0)
    u = steps(200, 5, random)
    write("d.csv", u=u, y=lfilter([0, 1], [1, -1.01], u))
    assert run(f"{command} {COLUMNS}")["verdict"] == "doubtful"
    y = lfilter([1], [1, -0.5], np.append(0, u[:-1]) + 0.01 * random.normal(size=200))
    write("d.csv", u=u - 0.8 * y, y=y)  # under feedback, the plant's pole is 1.3
    assert run(f"{command} {COLUMNS}")["verdict"] == "unusable"


@pytest.mark.parametrize("command", ["identify", "fit --arx 1 0 0"])
@pytest.mark.parametrize(("pole", "verdict"), [(0.95, "sound"), (0.0, "doubtful")])
def test_a_model_without_inputs_is_judged_one_step_ahead(write, run, command, pole, verdict):
    write("d.csv", y=lfilter([1], [1, -pole], np.random.default_rng(0).normal(size=500)))
    assert run(f"{command} d.csv --output y")["verdict"] == verdict


def test_printed_coefficients_give_the_printed_gain(cli, write):
    u = steps(6000, 500, np.random.default_rng(0))
    a = np.poly([0.998, 0.997, 0.995, 0.99])
    write("d.csv", u=u, y=lfilter([0, a.sum()], a, u))
    text = cli("fit", *f"{COLUMNS} --arx 4 1 1 --method oe --no-intercept".split()).stdout
    *a, b = map(float, re.findall(r"^[ab]\d +\S+ +(\S+)", text, re.MULTILINE))
    assert b / (1 + sum(a)) == approx(1, rel=1e-3)


def test_a_spoilt_first_answer_gives_way_to_the_square_root_package(cli, write, run):
    record = coupled(1200)
    write("d.csv", **record | {"y": record["y"] + 300, "z": record["z"] + 300})
    words = "identify d.csv --states y,z --inputs u,v --engine exact"
    first, other = run(words), run(f"{words} --algorithm square-root")
    assert (first["algorithm"], first["spoilt"]) == ("square-root", False)
    assert first["words"] == other["words"] and len(first["warnings"]) == 1
    for insisting in "--algorithm tapp", "--threshold 1e-3":
        found = run(f"{words} {insisting}")
        assert (found["algorithm"], found["verdict"]) == ("tapp", "unusable")
        assert not run(advised(cli, f"{words} {insisting}"))["spoilt"]


def test_advice_overwrites_no_file(cli, write):
    write("d.csv", **lag())
    Path("model.json").write_text("mine")
    assert "model-2.json" in advised(cli, f"identify {COLUMNS} --constant --validate 0.3")


@pytest.mark.parametrize("command", ["identify", "fit"])
def test_help_begins_with_what_most_people_need(cli, command):
    first = cli(command, "--help").stdout.split("Start here:")[1].split("\n\n")[0]
    assert "--validate" in first and "--save" in first and "--delimiter" not in first


@pytest.mark.parametrize(
    ("name", "words", "verdicts"),
    [
        ("delay", "identify --states y --inputs u", ["unusable"]),
        ("direct", "identify --states y --inputs u", ["unusable"]),
        ("unrelated", "fit --states y --inputs u --arx 1 1 1 --method oe", ["unusable"]),
        ("two_paths", "fit --states y --inputs u --auto", ["doubtful"]),
        ("servos", "identify --states 1,2 --inputs 3,4 --engine exact", ["sound"]),
        ("heaters", "identify --states 1,2 --inputs 3,4 --engine exact", ["doubtful", "sound"]),
    ],
)
def test_the_shared_cases(cli, run, shared, name, words, verdicts):
    words += f" {shared}/cases/models/{name}.csv"
    for verdict in verdicts:
        assert run(words)["verdict"] == verdict
        words = advised(cli, words)


def test_a_static_fit_of_a_lag_is_sent_to_the_search(cli, write, run):
    write("d.csv", **lag())
    words = f"fit {COLUMNS} --constant"
    assert run(words)["verdict"] == "doubtful"
    assert run(advised(cli, words))["gains"] == approx([5], rel=0.01)


def test_outliers_do_not_condemn_the_method_that_withstands_them(write, run):
    record = lag()
    record["y"][-1] += 5000
    write("d.csv", **record)
    assert run(f"fit {COLUMNS} --arx 1 1 1 --constant --method la")["verdict"] == "sound"


@pytest.mark.parametrize("command", ["identify", "fit --arx 1 1 1 --method oe"])
def test_a_validation_on_steady_rows_says_what_it_tests(cli, write, command):
    u = 1.0 * (np.arange(400) >= 20)
    noise = 0.005 * np.random.default_rng(0).normal(size=400)
    write("d.csv", u=u, y=lfilter([0, 0.5], [1, -0.9], u) + noise)
    text = cli(*f"{command} {COLUMNS} --validate 0.3".split()).stdout
    assert text.startswith("SOUND") and "test only its level" in " ".join(text.split())


def test_a_period_that_overrules_the_data_does_so_in_the_advice_too(cli, write, run):
    write("d.csv", **lag())
    words = advised(cli, f"identify {COLUMNS} --constant --period 5 --save m.json")
    assert run(words)["fit"]["y"] > 99


def test_columns_that_a_repeated_option_drops_are_warned_of(cli, write):
    write("d.csv", **coupled())
    assert "only the last" in cli(*f"fit {COLUMNS} --regressors v --arx 1 1 1".split()).stderr


@pytest.mark.parametrize(("hold", "verdict"), [(1, "doubtful"), (8, "sound")])
def test_an_input_that_cannot_be_known_in_the_gaps_is_doubted(hold, verdict):
    record, kept = (
        lag(1000, hold=hold),
        np.flatnonzero(np.random.default_rng(1).random(1000) > 0.05),
    )
    gaps = {row + 1: int(step) - 1 for row, step in enumerate(np.diff(kept)) if step > 1}
    fit = fit_model(record["y"][kept], record["u"][kept], arx=(1, 1, 1), gaps=gaps)
    assert (fit.verdict, "lost-input" in fit.doubts) == (verdict, hold == 1)


def test_gaps_that_a_delay_makes_costly_are_named_with_a_remedy(cli, write, run):
    kept = np.delete(np.arange(600), np.cumsum(np.resize([45, 12, 47, 23, 8, 46], 18)))
    write("d.csv", **{name: x[kept] for name, x in lag(600, delay=38).items()})
    words = f"identify {COLUMNS} --arx 1 1 38 --constant --engine exact"
    found = run(words)
    assert found["verdict"] == "doubtful" and "--resample" in found["reason"]
    assert "--resample" in cli(*words.replace("38", "58").split()).stderr
    assert run(f"{words} --resample")["gains"] == approx([5], rel=0.05)
