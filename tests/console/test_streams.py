import subprocess
import sys
from pathlib import Path

import pytest

from tests.console.programs import EXAMPLE_1


def test_a_pipe_runs_example_1_without_textual():
    code = (
        "import sys; from nova.cli.main import main\n"
        "try: main(['console'])\n"
        "finally: print('textual' in sys.modules)"
    )
    commands = f'send "{EXAMPLE_1}"\ngo\n'.encode("utf-16")
    done = subprocess.run([sys.executable, "-c", code], input=commands, capture_output=True)
    assert done.returncode == 0 and done.stdout.split()[-1] == b"False"
    assert b" 4  +.3315584E-08" in done.stdout and b"\nWaiting for a key" in done.stdout


@pytest.mark.parametrize(
    ("script", "status", "message"),
    [
        ("echo a\nexamine NOWHERE\necho b\n", 2, "standard input, line 2: bad address"),
        ("assert AC0=1\necho b\n", 1, "standard input, line 1: assertion failed"),
        ("quit 3\necho b\n", 3, ""),
        ("d 2700 DOAS 0,PTP\nstep\n", 0, "1 punched byte not saved"),
        ("x" * 200_000, 2, "too long"),
    ],
    ids=["bad", "assert", "quit", "punch", "long"],
)
def test_exit_status(cli, script, status, message):
    result = cli("console", stdin=script)
    assert result.exit_code == status and message in result.stderr and "b\n" not in result.stdout


def test_a_file_of_commands_names_its_line(cli):
    Path("bad.do").write_text("\ufeffecho ready\n\nstep x\n")
    result = cli("console", "--empty", "--do", "bad.do")
    assert (result.exit_code, result.stdout) == (2, "ready\n")
    assert "bad.do, line 3" in result.stderr


def test_the_prompt_survives_errors_and_minds_the_tape(cli):
    Path("first.do").write_text("d 0 DOAS 0,PTP\nstep\n")
    typed = "oops\nquit\nsave punch tape\nquit\necho never\n"
    result = cli("console", "--empty", "--do", "first.do", "--no-tui", stdin=typed)
    assert result.exit_code == 0 and "unknown command" in result.stderr
    assert "not saved" in result.stdout and "never" not in result.stdout
    assert Path("tape").read_bytes() == b"\0"


def test_a_guest_cannot_drive_the_terminal(cli):
    script = "d ac0 33\nd 0 DOAS 0,TTO\nd 1 HALT\ngo\necho \x1b[2J\n"
    result = cli("console", "--empty", stdin=script)
    assert "HALT" in result.stdout and "\x1b" not in result.stdout and "\\x1b[2J" in result.stdout


def test_what_is_replayed_backwards_is_not_printed_again(cli):
    assert cli("console", stdin="go\nhistory\nback 100000\n").stdout.count("R =") == 1
