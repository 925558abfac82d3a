import json
import re

import pytest

from nova.programs import open_program
from nova.tapp.memory import address
from tests.tapp.records import altered_package, plant, save


@pytest.fixture
def compare(cli, tmp_path):
    data = save(tmp_path / "data.csv", plant(21, rest=2, noise=0.1))
    return lambda *options: cli("compare", data, "--states", "x,y", "--inputs", "u", *options)


def test_each_stage_is_shown(compare):
    result = compare()
    rows = re.findall(r"(\d+) +(\w*) +(\w{8}) +\3 +\S+ +same", result.stdout)
    assert [int(row[0]) for row in rows] == list(range(1, 21))
    assert [row[1] for row in rows[:6]] == ["restart"] * 2 + ["start"] * 3 + [""]
    assert "at all 20 stages" in result.stdout and "tolerance of 0.001" in result.stdout
    assert result.exit_code == 0 and "restarted 2 times" in result.stderr


def test_json_and_summary(compare):
    found = json.loads(compare("--json").stdout)
    assert (found["passed"], found["mismatch"], len(found["stages"])) == (True, None, 20)
    assert found["stages"][-1]["nova"] == found["stages"][-1]["exact"]
    assert "stages" not in json.loads(compare("--json", "--summary").stdout)
    assert "same" not in compare("--summary").stdout


def test_the_1972_tape(compare, shared):
    assert compare("--package", shared / "reference/package-1972.ab").exit_code == 0


def test_a_changed_routine_is_found_at_its_first_stage(compare, tmp_path):
    subtract = open_program("package").image.words[address("MXSUB")]
    tape = altered_package(tmp_path / "wrong.ab", {address("MXADD"): subtract})
    result = compare("--package", tape)
    assert result.exit_code == 1
    assert re.search(r"stage 3, A\[3,1\]: the Nova has \w{8} .* the twin \w{8}", result.stderr)
    assert result.stdout.count("DIFFER ") == 1
    mismatch = json.loads(compare("--package", tape, "--json").stdout)["mismatch"]
    assert int(mismatch["nova"], 16) ^ int(mismatch["twin"], 16) == 1 << 31


def test_the_tolerance_can_be_missed_and_set(compare):
    result = compare("--p0", 1e16)
    assert result.exit_code == 1 and "above the tolerance" in result.stderr
    assert "agrees with the Nova to the bit" in result.stdout
    assert compare("--p0", 1e16, "--tolerance", "inf").exit_code == 0
    assert compare("--tolerance", 1e-12).exit_code == 1
    assert compare("--tolerance", "nan").exit_code == 2


def test_a_start_that_never_ends_is_no_agreement(compare):
    result = compare("--threshold", 1e3)
    assert result.exit_code == 2 and "never ended" in result.stderr


def test_a_scenario_with_another_package(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    subtract = open_program("package").image.words[address("MXSUB")]
    altered_package(tmp_path / "wrong.ab", {address("MXADD"): subtract})
    altered_package(tmp_path / "same.ab", {})
    assert cli("compare", "paper-tape", "--package", "same.ab").exit_code == 0
    result = cli("compare", "paper-tape", "--package", "wrong.ab")
    assert result.exit_code == 1 and "first differ at stage 1" in result.stderr
    result = cli("compare", "front-panel", "--package", "same.ab")
    assert result.exit_code == 2 and "no 'package'" in result.stderr
