"""What all commands do alike."""

import errno
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import click
import pytest

from nova.cli.main import expand_paths, main
from nova.interruption import handling


def command_paths(command, path=()):
    yield path
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from command_paths(command.get_command(context, name), (*path, name))


COMMANDS = list(command_paths(main))


@pytest.mark.parametrize("path", COMMANDS, ids=" ".join)
def test_help_has_an_example(cli, path):
    result = cli(*path, "--help")
    assert result.exit_code == 0
    assert re.search(rf"Examples?:\n.*nova {' '.join(path)}", result.stdout)


@pytest.mark.parametrize("path", COMMANDS, ids=" ".join)
def test_an_unknown_option_is_bad_input(cli, path):
    result = cli(*path, "--no-such-option")
    assert (result.exit_code, result.stdout) == (2, "")


def test_the_summaries_of_the_commands_are_not_cut_short(cli):
    assert "...\n" not in cli("--help").stdout.partition("Commands:")[2]


def test_version_says_which_core_runs(cli):
    assert re.fullmatch(
        r"nova [\d.]+ \(core: (compiled|interpreted.*)\)\n", cli("--version").stdout
    )


def test_help_loads_nothing_heavy():
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "nova", "--help"], capture_output=True, text=True
    )
    assert "click" in result.stderr
    assert not re.search(r"numpy|scipy|matplotlib|textual", result.stderr)


@pytest.mark.parametrize("arguments", ["demo", "tape disassemble interpreter", "reproduce table2"])
def test_a_closed_pipe_gives_no_traceback(arguments):
    command = [sys.executable, "-m", "nova", *arguments.split()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.mark.parametrize(
    ("platform", "status", "message"), [("win32", 141, ""), ("linux", 1, "nova: invalid\n")]
)
def test_a_closed_pipe_as_windows_reports_it(cli, monkeypatch, platform, status, message):
    def write(_result):
        monkeypatch.setattr(sys, "platform", platform)
        raise OSError(errno.EINVAL, "Invalid")

    monkeypatch.setattr("nova.cli.tape.print_json", write)
    result = cli("tape", "list", "package", "--json")
    assert (result.exit_code, result.stderr) == (status, message)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_ctrl_c_during_the_first_imports_gives_no_traceback(tmp_path):
    (tmp_path / "click.py").write_text("import signal; signal.raise_signal(signal.SIGINT)")
    program = (
        "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler);"
        f"sys.path.insert(0, {str(tmp_path)!r}); from nova.__main__ import start; start()"
    )
    result = subprocess.run([sys.executable, "-c", program], capture_output=True)
    assert (result.returncode, result.stderr) == (-2, b"")


def test_ctrl_c_within_a_finaliser_is_not_lost(cli, monkeypatch):
    class Interrupted:
        def __del__(self):
            raise KeyboardInterrupt

    def work(_result):
        Interrupted()
        for _ in range(500):
            time.sleep(0.01)

    monkeypatch.setattr("nova.cli.tape.print_json", work)
    with handling(signal.SIGINT, signal.default_int_handler):
        result = cli("tape", "list", "package", "--json")
    assert (result.exit_code, result.stderr.strip()) == (130, "nova: interrupted")


def test_on_windows_wildcards_expand_in_arguments_but_not_in_values(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "b.ab", "a.ab":
        (tmp_path / name).touch()
    words = "run --no-stdin *.ab --type * --break-in * ?.ab *.sr --until=* --type $HOME"
    expanded = words.replace("*.ab", "a.ab b.ab").split()
    assert list(expand_paths(main, words.split())) == expanded
    assert list(expand_paths(main, ["tape", "list", "a.*"]))[-1] == "a.ab"
    assert Path(list(expand_paths(main, ["run", "--save", "~/s"]))[-1]) == Path.home() / "s"
