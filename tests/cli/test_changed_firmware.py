"""The loop of docs/firmware.md: copy, change, assemble, compare and regress."""

import shutil
from pathlib import Path

import pytest

from nova.builtin import FIRMWARE, TAPES


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def change(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new, 1))


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("package", "package"),
        ("package-square-root", "package-square-root"),
        ("interpreter-1972", "interpreter-1972"),
        ("supply-simulator", "supplies/simulator"),
    ],
)
def test_a_folder_of_the_firmware_assembles_wherever_it_is(cli, name, source):
    shutil.copytree(FIRMWARE / source, "bare")
    assert cli("tape", "sources", name, "whole").exit_code == 0
    for given in ["bare"], ["whole"], sorted(Path("bare").iterdir()):
        result = cli("asm", *given, "-o", "mine.ab")
        assert Path("mine.ab").read_bytes() == (TAPES / f"{name}.ab").read_bytes()
        assert ("added from" in result.stderr) == (given != ["whole"])
        Path("mine.ab").unlink()


def test_missing_files_come_from_the_copy_and_a_slip_is_the_only_error(cli):
    shutil.copytree(FIRMWARE, "copy")
    change("copy/package/2-matrices.sr", "\tFETR", "\tFETRE")
    result = cli("asm", "copy/package-square-root", "-o", "mine.ab")
    assert "2-matrices.sr" in result.stderr and result.stderr.endswith("1 error\n")
    assert cli("asm", "copy/supplies/tape.sr", "-o", "copy/map.sr").exit_code == 2
    Path("own.sr").write_text("LDA 0,R")
    assert "R is not defined" in cli("asm", "own.sr", "-o", "own.ab").stderr


def test_a_wrong_package_is_caught(cli):
    cli("tape", "sources", "package", "mine")
    assert cli("tape", "sources", "package", "mine").exit_code == 2
    checks = (
        ["regress", "example1-prior", "dead-time", "--jobs", "1", "--package", "mine.ab"],
        ["compare", "example1-prior", "--summary", "--package", "mine.ab"],
    )
    cli("asm", "mine", "-o", "mine.ab")
    assert "1 passed" in cli(*checks[0]).stdout
    assert "no scenario has" in cli("regress", "dead-time", "--package", "mine.ab").stderr
    assert "not an identification" in cli("regress", "--package", "interpreter").stderr
    change("mine/2-matrices.sr", "\tFMPY", "\tFADD")
    cli("asm", "mine", "-o", "mine.ab")
    assert [cli(*check).exit_code for check in checks] == [1, 1]
