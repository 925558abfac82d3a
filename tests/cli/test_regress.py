import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from xml.etree import ElementTree

import pytest

from nova.builtin import FIRMWARE, SCENARIOS
from tests.lab.scenario.writing import GREET, SPINNING, write


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_one_hangs_and_one_is_bad_and_the_others_still_run(cli, tmp_path):
    write(tmp_path, SPINNING + "limits.host_seconds = 0.2\ncheck.stop = 'halt'", "a-hung.toml")
    write(tmp_path, "tpaes = []", "b-bad.toml")
    write(tmp_path, GREET + "check.printed = 'HI'", "c-good.toml")
    (tmp_path / "pyproject.toml").write_text("[project]")
    result = cli("regress", ".", "c-good.toml", "front-panel", "--jobs", 2, "--json")
    report = json.loads(result.stdout)
    assert result.exit_code == 2 and "did you mean 'tapes'?" in result.stderr
    assert [(s["name"], s["status"]) for s in report["scenarios"]] == [
        ("a-hung.toml", "failed"),
        ("b-bad.toml", "error"),
        ("c-good.toml", "passed"),
        ("front-panel", "passed"),
    ]
    assert "0.2 host seconds" in report["scenarios"][0]["failures"][0]["message"]


def test_exit_codes(cli, tmp_path):
    assert cli("regress", "front-panel").exit_code == 0
    empty = cli("regress", ".")
    assert empty.exit_code == 2 and "no scenario was found" in empty.stderr
    misspelt = cli("regress", "exampel1")
    assert misspelt.exit_code == 2 and "did you mean 'example1'?" in misspelt.stderr
    assert cli("regress", write(tmp_path, GREET + "check.printed = 'HO'")).exit_code == 1


def test_list(cli):
    assert re.search(r"example1 +Example 1", cli("regress", "--list").stdout)
    assert "sensor" in json.loads(cli("regress", "--list", "--json", "dropout").stdout)[0]["title"]


@pytest.mark.posix("control characters in file names")
def test_whatever_the_guest_prints_stays_text(cli, tmp_path):
    # Prints every code from 0 to 177: DOAS, SKPDN, JMP, INC, DSZ, JMP, HALT.
    program = '["061111", "063611", "777", "101400", "014403", "773", "063077", 128]'
    text = (
        f'title = "\\u001b[2J"\nwords.400 = {program}\nstart = "400"\ncheck.printed = "]]><\\u0000"'
    )
    write(tmp_path, text, "<&\x1b>.toml")
    write(tmp_path, '"\\uFFFE\\u0001" = 1', "bad.toml")
    result = cli("regress", ".", "--junit", "out.xml", "-j1")
    assert not re.search(r"[\x00-\x08\x0b-\x1f]", result.output)
    suite = ElementTree.parse("out.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["2", "1", "1"]
    assert "\\x1b" in suite.find("testcase/system-out").text
    assert "was not printed" in suite.find("testcase/failure").get("message")


def test_update_rewrites_only_stale_transcripts_of_good_runs(cli, tmp_path):
    for name, extra, stored in (
        ("new", "", None),
        ("same", "", b"HI\r\n"),
        ("stale", "", b"HO\n"),
        ("wrong", "check.stop = 'key'", b"HO\n"),
    ):
        write(tmp_path, f"{GREET}check.transcript = '{name}.txt'\n{extra}", f"{name}.toml")
        if stored:
            (tmp_path / f"{name}.txt").write_bytes(stored)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    result = cli("regress", ".", "--update", "-j1")
    assert result.exit_code == 1 and result.stdout.count("updated") == 2
    after = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert after == before | {"new.txt": b"HI\n", "stale.txt": b"HI\n"}
    assert cli("regress", "new.toml", "same.toml", "stale.toml", "-j1").exit_code == 0


def test_no_output_replaces_an_input(cli, tmp_path):
    (tmp_path / "data.txt").write_text("precious")
    write(tmp_path, GREET + "reader = 'data.txt'\ncheck.transcript = 'data.txt'")
    for option in ["--update"], ["--junit", "greeter.sr"], ["--junit", "test.toml"]:
        result = cli("regress", ".", *option)
        assert result.exit_code == 2 and "it is also an input" in result.stderr
    assert (tmp_path / "data.txt").read_text() == "precious"


def test_two_scenarios_cannot_disagree_over_one_transcript(cli, tmp_path):
    write(tmp_path, GREET + "check.transcript = 'one.txt'", "a.toml")
    write(tmp_path, GREET + "words.LI = 79\ncheck.transcript = 'one.txt'", "b.toml")
    assert "another scenario has another text" in cli("regress", ".", "--update", "-j1").stderr


@pytest.mark.parametrize("dialogue", ["whole", "cut short"])
def test_one_changed_instruction_is_traced_to_its_first_stage(cli, tmp_path, dialogue):
    """d = V + h'Ph becomes V - h'Ph. The four stages of the minimum-norm start do not use it."""
    shutil.copytree(FIRMWARE / "package", "package")
    estimation = tmp_path / "package" / "6-estimation.sr"
    changed, count = re.subn(r"(FLDA\s+0,V\b.*\n.*\n\s*)FADD", r"\1FSUB", estimation.read_text())
    assert count == 1
    sources = ["map", *sorted(f"package/{name}" for name in os.listdir("package"))]  # noqa: PTH208
    text = (SCENARIOS / "example1.toml").read_text()
    text = text.replace('"package"]', f"{{ sources = {sources} }}]")
    (tmp_path / "example1.toml").write_text(text)
    shutil.copy(SCENARIOS / "example1.txt", ".")
    if dialogue == "whole":
        assert cli("regress", "example1.toml").exit_code == 0
    else:
        (tmp_path / "example1.toml").write_text(text.replace('"PARAMS"', '"NEVER"'))
    estimation.write_text(changed)
    result = cli("regress", "example1.toml")
    assert result.exit_code == 1
    first = r"first differ at stage 5, [AP]\[\d,\d\]: the Nova has \w{8} .*, the twin \w{8}"
    assert re.search(first, result.stdout.splitlines()[1])
    compared = cli("compare", "example1.toml", "--summary")
    assert compared.exit_code == 1 and re.search(first, compared.stderr)


@pytest.mark.posix("process groups")
def test_ctrl_c_ends_it_and_its_workers(tmp_path):
    write(tmp_path, GREET + "check.printed = 'HI'", "a.toml")
    for name in "bcd":
        endless = "limits = { instructions = 1e15, host_seconds = 100 }\ncheck.stop = 'halt'"
        write(tmp_path, SPINNING + endless, f"{name}.toml")
    with subprocess.Popen(
        [sys.executable, "-m", "nova", "regress", ".", "-j2", "--junit", "out.xml"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert process.stdout.readline().startswith("ok")
        os.killpg(process.pid, signal.SIGINT)
        # The workers hold the same pipes, so this returns only when they too have gone.
        _, errors = process.communicate(timeout=60)
    assert (process.returncode, errors.strip()) == (130, "nova: interrupted")
    assert not (tmp_path / "out.xml").exists()


def test_compare_takes_a_scenario(cli, tmp_path):
    report = json.loads(cli("compare", "example1", "--json").stdout)
    assert (report["same_bits"], report["compared"], report["scenario"]) == (True, 38, "example1")
    assert [(row["run"], row["stage"]) for row in report["stages"]][18:20] == [(1, 19), (2, 1)]
    assert "did you mean 'example1'?" in cli("compare", "exampel1").stderr
    assert "nothing was compared" in cli("compare", "front-panel").stderr
    clipping = cli("compare", "clipping", "--summary")
    assert clipping.exit_code == 0 and "clipped" in clipping.stderr
    for option in "--p0", "--skip":
        refused = cli("compare", "example1", option, "5")
        assert refused.exit_code == 2 and option in refused.stderr
    hung = cli("compare", write(tmp_path, SPINNING + "limits.instructions = 9"))
    assert hung.exit_code == 1 and "limit of 9 instructions" in hung.stderr


def test_firmware_that_was_changed_and_not_built_does_not_pass(cli, tmp_path, monkeypatch):
    firmware = shutil.copytree(FIRMWARE, tmp_path / "firmware")
    monkeypatch.setattr("nova.builtin.FIRMWARE", firmware)
    monkeypatch.setattr("nova.lab.scenario.catalogue.built_in_names", lambda: ["front-panel"])
    assert cli("regress").exit_code == 0
    source = firmware / "package" / "2-matrices.sr"
    source.write_text(source.read_text().replace("\tFADD\t", "\tFSUB\t", 1))
    result = cli("regress")
    assert result.exit_code == 1 and "since the tape 'package' was built" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "line"),
    [
        (["regress", "front-panel"], b"ok      front-panel"),
        (["identify", "a.csv", "--states", "1", "--engine", "exact"], b"nova: a.csv, line 4"),
    ],
)
def test_a_line_does_not_run_into_the_progress_bar(tmp_path, arguments, line):
    (tmp_path / "a.csv").write_text("x\n8\n4\n#3\n2\n1\n")
    screen, terminal = os.openpty()
    command, env = [sys.executable, "-m", "nova", *arguments], {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(command, stdout=terminal, stderr=terminal, env=env):
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how Linux says that the other end has closed
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    assert b"\x1b[2K" + line in shown  # the bar is erased first
