"""`nova identify --auto`: what it finds, that its command repeats it, and what it refuses."""

import json
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

import nova
from nova.console.workbench.data import DataRequest, DataRun
from nova.data.options import DataOptions
from nova.models import checking
from nova.tapp.request import IdentifyRequest

COLUMNS = "--states", "y", "--inputs", "u"
AUTO = *COLUMNS, "--auto", "--engine", "exact"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def steps(rows=300, seed=0):
    return np.repeat(np.random.default_rng(seed).normal(size=rows // 5), 5)


def response(u, poles, delay=1, noise=0.02):
    """Its gain is 5. `noise` is the spread of the sensor's."""
    a = np.poly(poles).real
    errors = noise * np.random.default_rng(9).normal(size=len(u))
    return lfilter([0] * delay + [5 * a.sum()], a, u) + errors


def written(name="a.csv", **columns):
    table = np.column_stack(list(columns.values()))
    np.savetxt(name, table, "%.6f", ",", header=",".join(columns), comments="")
    return name


def chosen(**columns):
    outputs, inputs = ([name for name in columns if name[0] == first] for first in "yu")
    return nova.identify(columns, outputs, inputs, auto=True, engine="exact")


@pytest.mark.parametrize("delay", [0, 40])
def test_it_finds_the_delay_and_the_gain(delay):
    found = chosen(y=response(u := steps(), [0.9], delay), u=u)
    assert found.to_json()["orders"] == {"na": 1, "nb": [1], "nk": [delay]}
    assert found.model.gains == pytest.approx(5, rel=0.01)
    assert (found.verdict, found.constant) == ("sound", None)


def test_the_command_repeats_the_novas_bits_on_a_file_and_live(cli):
    y = 20 + response(u := steps(), [0.9 + 0.3j, 0.9 - 0.3j], 3, noise=0.5)
    first = json.loads(cli("identify", written(y=y, u=u), *COLUMNS, "--auto", "--json").stdout)
    assert first["engine"] == "nova" and not first["spoilt"] and "constant" in first
    assert ":" in first["prefilter"] and first["gains"] == pytest.approx([5], rel=0.03)
    _, _, _, *options = shlex.split(first["command"])
    options += ["--engine", "exact", "--json"]
    again = json.loads(cli("identify", "a.csv", *options).stdout)
    live = cli("identify", "-", "--follow", *options, stdin=Path("a.csv").read_text()).stdout
    assert again["words"] == json.loads(live.splitlines()[-1])["words"] == first["words"]
    assert "command" not in again


def test_the_users_word_on_the_constant_and_the_algorithm_stands(cli):
    written(y=20 + response(u := steps(100), [0.5]), u=u)
    command = cli("identify", "a.csv", *AUTO, "--no-constant", "--algorithm", "tapp").stdout
    command = command.partition("To repeat this choice:\n")[2]
    assert command.count("--algorithm") == 1 and "tapp" in command and "constant" not in command


def test_rows_that_are_held_back_take_no_part(cli):
    y = response(u := steps(200), [0.8], 2)
    written(y=np.append(y, response(u, [0.3], 7)), u=np.append(u, u))
    held = json.loads(cli("identify", "a.csv", *AUTO, "--validate", 0.5, "--json").stdout)
    alone = json.loads(cli("identify", written(y=y, u=u), *AUTO, "--json").stdout)
    assert held["words"] == alone["words"] and held["verdict"] == "unusable"


def test_several_outputs_inputs_and_experiments():
    u0, u1 = steps(), steps(seed=1)
    columns = {"y0": response(u0, [0.8]), "y1": response(u1 - u0, [0.6]), "u0": u0, "u1": u1}
    parts = [{k: v[rows] for k, v in columns.items()} for rows in (slice(120), slice(170, None))]
    found = nova.identify(parts, ["y0", "y1"], ["u0", "u1"], auto=True, engine="exact")
    assert found.model.gains == pytest.approx(np.array([[5, 0], [-5, 5]]), abs=0.05)


def test_inputs_that_cannot_be_told_apart_leave_a_doubt():
    found = chosen(y=response(u := steps(60), [0.7]), u0=u, u1=2 * u, u2=0 * u)
    assert found.to_json()["orders"]["nb"][2] == 0 and found.fit["y"] > 92
    assert found.verdict == "doubtful" and "undetermined" in [x.kind for x in found.findings]


@pytest.mark.slow
@pytest.mark.xfail(sys.platform == "win32", reason="under wine the fit is 91.9, and not over 92")
def test_four_slow_lags_are_not_spoilt_by_24_bits():
    u = np.repeat(steps(30), 20)
    found = chosen(y=response(u, [0.98] * 4, noise=0.01), u=u)
    entries = found.to_json()
    assert entries["stable"] and not entries["spoilt"] and found.fit["y"] > 92


def test_a_long_record_is_searched_where_it_moves_and_estimated_whole(monkeypatch):
    monkeypatch.setattr(checking, "CHECKED_ROWS", 200)
    u = np.append(np.zeros(800), steps(200))
    found = chosen(y=response(u, [0.7], 4), u=u)
    assert found.to_json()["samples"] == 1000 and found.model.gains == pytest.approx(5, rel=0.01)


def test_a_delay_beyond_the_memory_is_better_by_fit():
    found = chosen(y=response(u := steps(600), [0.5], 300), u=u)
    (finding,) = (each for each in found.findings if each.kind == "better-by-fit")
    assert f"fits {max(found.fit['y'], 0):.0f} % of 'y'" in finding.text
    assert finding.text.endswith("fits 99 %") and found.verdict != "sound"


def test_states_that_need_different_delays_are_told_to_part():
    found = chosen(y0=response(u := steps(200), [0.5]), y1=response(u, [0.5], 30), u=u)
    (finding,) = (each for each in found.findings if each.kind == "better-by-fit")
    assert "that state alone fits 99 %" in finding.text and "by itself" in finding.remedy


def test_the_console_opens_the_same_choice():
    request = IdentifyRequest(states="y", inputs="u", auto=True)
    written(y=response(u := steps(100), [0.7], 3), u=u)
    assert DataRun(DataRequest(["a.csv"], request, DataOptions())).plan.samples.arx.nk == (3,)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--inputs u --follow", "--auto cannot work"),
        ("--inputs u --arx 1 1 1", "takes no --arx"),
        ("--inputs u --prefilter 3", "takes no --prefilter"),
        ("--inputs u --p0 1", "takes no --p0"),
        ("--inputs u --prior a.json", "takes no --prior"),
        ("", "needs from 1 to 8 --inputs"),
        ("--inputs steady", "no input ever changes"),
        ("--inputs u --states steady", "cannot model 'steady': the output never changes"),
        ("--inputs u --last-line 15", "too few rows"),
        ("--inputs u --threshold 1e9", "never ended"),
    ],
)
def test_a_refusal(cli, options, message):
    written(y=response(u := steps(40), [0.5]), u=u, steady=0 * u + 1)
    result = cli("identify", "a.csv", "--states", "y", "--auto", *options.split())
    assert result.exit_code == 2 and message in result.stderr
