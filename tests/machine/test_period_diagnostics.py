"""Diagnostics for the RC3600, a Nova clone. They are others' software, so they are not here.

Set NOVA_DIAGNOSTICS to the PTR folder of the public repository Datamuseum-DK/RC3600.Emulator.
"""

import os
from pathlib import Path

import pytest


@pytest.fixture
def tape():
    if "NOVA_DIAGNOSTICS" not in os.environ:
        pytest.skip("NOVA_DIAGNOSTICS does not name the folder of the period diagnostics")
    return lambda name: next(Path(os.environ["NOVA_DIAGNOSTICS"]).glob(f"{name}*"))


def plain(path, offset, folder):
    (folder / "plain.ab").write_bytes(path.read_bytes()[offset:])
    return folder / "plain.ab"


def test_cpu_logic(cli, tape, tmp_path):
    logic = tape("RCSL_44_RT_1715")
    for how in [plain(logic, 1299, tmp_path)], [logic, "--boot"]:
        result = cli("run", *how, "--start", "500", "--until", "PASS")
        assert (result.exit_code, result.stderr) == (0, "")


def test_instruction_timer(cli, tape, tmp_path):
    result = cli(
        *("run", plain(tape("RCSL_44_RT_1558"), 1023, tmp_path), "--start", "1400"),
        *("--model", "1200", "--line-hz", "50", "--cps", "873"),
        *("--type", r"400\r9600\r11\r12\r", "--until", "RUNS"),
    )
    assert (result.exit_code, result.stderr) == (0, "")  # its probes draw no warning
    after_questions = result.stdout.rpartition("?")[2].replace("\0", "")
    assert after_questions.split() == ["12", "1.", "PASS", "OF", "10", "RUNS"]
