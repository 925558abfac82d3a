"""What every command that writes files does alike, whatever goes wrong around it."""

import errno
import io
import os
import shlex
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from nova import builtin, files
from nova.cli.main import main
from nova.interruption import ending_signal, on_interrupt, signals_as_ctrl_c
from tests.lab.scenario.writing import GREET, write

ROWS = "θ,u\n0,1\n2,-1\n-1,1\n1.5,1\n2.75,-1\n-0.625,1\n1.6875,-1\n-1.15625,-1\n"
# Each writes the files whose names begin with "out".
COMMANDS = [
    "asm greeter.sr -o out.ab --listing out.lst",
    "run greeter.sr --no-stdin --punch out.tape --save out.snapshot",
    "fit data.csv --output θ --regressors u --path out.csv --plot out.svg",
    "tape to-csv data.tape --columns θ,u -o out.csv",
    "tape from-csv data.csv -o out.tape",
    "identify data.csv --states θ --inputs u --engine exact --plot out.svg",
    "reproduce example1 --plot out.svg",
    "regress test.toml --junit out.xml",
    "sweep test.toml --set model=800 --json -o out.csv --plot out.svg",
    "console --empty --do save.do",
]
every_command = pytest.mark.parametrize("command", COMMANDS, ids=lambda text: text[:13])
NOVA = f"{shlex.quote(sys.executable)} -m nova"


@pytest.fixture(autouse=True)
def folder(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Drawing is tested elsewhere, and takes a second.
    figure = pytest.importorskip("matplotlib.figure").Figure
    monkeypatch.setattr(figure, "savefig", lambda _, stream, **__: stream.write(b"<svg/>"))
    Path("data.csv").write_text(ROWS, encoding="utf-8")
    Path("save.do").write_text("save out.snapshot\nsave out.again\n")
    write(tmp_path, GREET + "check.printed = 'HI'")
    assert cli("tape", "from-csv", "data.csv", "-o", "data.tape").exit_code == 0


def outputs_of(command):
    words = (Path("save.do").read_text() if "save.do" in command else command).split()
    return [Path(word) for word in words if word.startswith("out")]


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def status_with(stdout, command, monkeypatch):
    monkeypatch.setattr(sys, "stdout", stdout)
    with pytest.raises(SystemExit) as leaving:
        main(command.split())
    return leaving.value.code


def shell(line):
    return subprocess.run(line, shell=True, capture_output=True, text=True)


@every_command
def test_a_read_only_output_is_refused_before_the_work(cli, command):
    for path in outputs_of(command)[: 1 if "console" in command else None]:  # line by line
        path.write_text("old")
        path.chmod(0o444)
        before, result = contents(), cli(*command.split())
        assert (result.exit_code, result.stdout, contents()) == (2, "", before)
        assert f"{path}: cannot write it: it is read-only" in result.stderr
        path.chmod(0o644)
        path.unlink()


@every_command
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_during_a_write_leaves_no_draft(cli, command, name, monkeypatch):
    number = getattr(signal, name)
    former = signal.signal(number, signal.SIG_DFL)
    monkeypatch.setattr(os, "fsync", lambda _descriptor: signal.raise_signal(number))
    try:
        result = cli(*command.split())
    finally:
        signal.signal(number, former)
    assert result.exit_code == 128 + number and "nova: interrupted" in result.stderr
    assert not list(Path().glob(".*"))


@every_command
def test_a_closed_pipe_costs_no_file(command, monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe:
        status = status_with(pipe, command, monkeypatch)
    assert status == (0 if "to-csv" in command else 141)
    assert all(path.stat().st_size for path in outputs_of(command))


@pytest.mark.parametrize("command", [each for each in COMMANDS if each.count(" out") > 1])
def test_one_file_that_fails_costs_no_other(cli, command, monkeypatch):
    replace = Path.replace

    def fill_disk(draft, target):
        if target.name == failing.name:
            raise OSError(errno.ENOSPC, "No space left on device")
        return replace(draft, target)

    monkeypatch.setattr(files.Path, "replace", fill_disk)
    for failing in outputs_of(command):
        result = cli(*command.split())
        assert result.exit_code == 2 and f"{failing}: cannot write it: no space" in result.stderr
        for path in set(outputs_of(command)) - {failing}:
            path.unlink()  # it is there
        assert not failing.exists()


@pytest.mark.parametrize(
    ("command", "shown"),
    [
        ("asm greeter.sr -o θ.ab", rb"\u03b8"),
        ("fit data.csv --output θ --regressors u", rb"\u03b8"),
        ("identify data.csv --states θ --inputs u --engine exact", rb"\u03b8"),
        ("reproduce --help", rb"\u0142"),
        ("tape to-csv data.tape --columns θ,u", "θ,u\n0.0,1.0\n".encode()),
        ("sweep test.toml --set title=θ", "\nθ,passed".encode()),
    ],
    ids=lambda case: ascii(case)[:12],
)
def test_output_in_the_code_page_of_windows(command, shown, monkeypatch):
    stdout = io.TextIOWrapper(io.BytesIO(), "cp1252", newline="\r\n")
    assert status_with(stdout, command, monkeypatch) == 0
    assert shown in stdout.buffer.getvalue()


@pytest.mark.posix("a POSIX shell")
def test_files_that_the_shell_has_opened_are_not_replaced():
    refused = shell(f"{NOVA} tape from-csv - -o data.csv < data.csv")
    assert refused.returncode == 2 and "also an input, through standard input" in refused.stderr
    assert Path("data.csv").read_text(encoding="utf-8") == ROWS
    Path("log").write_bytes(b"old")
    shell(f"{NOVA} tape from-csv data.csv -o /dev/stdout >> log")
    assert Path("log").read_bytes() == b"old" + Path("data.tape").read_bytes()
    shell(f"{NOVA} asm greeter.sr -o /dev/fd/1 > piped.ab && {NOVA} asm greeter.sr -o plain.ab")
    assert Path("piped.ab").read_bytes() == Path("plain.ab").read_bytes()


def test_a_closed_pipe_ends_a_followed_source_and_costs_no_file(monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    command = "fit data.csv --follow --every 4 --json --output θ --regressors u --path out.csv"
    with os.fdopen(writing, "w") as pipe:
        assert status_with(pipe, command, monkeypatch) == 141
    assert len(Path("out.csv").read_text().splitlines()) > 1


@pytest.mark.parametrize(
    ("script", "is_saved"),
    [
        ("echo one\necho two\nsave out.snapshot\nquit\n", True),
        ('expect "HI" SA out.snapshot\necho one\ngo\n', True),
        ("echo one\nunknown\n", False),  # with nothing to save, it stops at once
        ("echo one\nsave out.snapshot\n" + "echo endless\n" * 10_000, False),
    ],
    ids=["later", "in a rule", "nothing", "endless"],
)
def test_piped_commands_go_on_to_their_save_after_a_closed_pipe(script, is_saved, monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(script.encode())))
    with os.fdopen(writing, "w") as pipe:
        assert status_with(pipe, "console greeter.sr", monkeypatch) == 141
    assert Path("out.snapshot").exists() == is_saved


@pytest.mark.skipif(sys.platform != "linux", reason="there is no device that is always full")
def test_a_full_disk_costs_no_other_file(cli, monkeypatch):
    Path("long.csv").write_text(ROWS + ROWS.partition("\n")[2] * 100, encoding="utf-8")
    command = "fit long.csv --output θ --regressors u --path /dev/full --plot out.svg"
    result = cli(*command.split())
    assert result.exit_code == 2 and "/dev/full: cannot write it: no space" in result.stderr
    assert result.stdout and Path("out.svg").exists()
    with Path("/dev/full").open("w") as full:
        assert status_with(full, "console --empty --do save.do", monkeypatch) == 1
    assert Path("out.again").exists()


@pytest.mark.parametrize("device", ["PTP", "LPT"])
@pytest.mark.posix("/dev/fd")
def test_a_pipe_that_is_attached_gets_each_byte_once(cli, device):
    lines = [".LOC 400", "S: LDA 0,C", f"DOAS 0,{device}", f"SKPDN {device}", "JMP .-1"]
    Path("abc.sr").write_text("\n".join([*lines, "ISZ C", "HALT", "JMP S", "C: 101", ".END S"]))
    reading, writing = os.pipe()
    Path("abc.do").write_text(f"attach {device} /dev/fd/{writing}\ngo\ngo\ngo\n")
    assert cli("console", "abc.sr", "--do", "abc.do").exit_code == 0
    os.close(writing)
    with os.fdopen(reading, "rb") as pipe:
        assert pipe.read() == b"ABC"


def test_sigterm_ends_the_prompt_which_ctrl_c_does_not(cli, monkeypatch):
    signals = [signal.SIGINT, signal.SIGTERM]
    monkeypatch.setattr("builtins.input", lambda _prompt: signal.raise_signal(signals.pop(0)))
    former = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert cli("console", "--empty", "--do", "save.do", "--no-tui").exit_code == 143
    finally:
        signal.signal(signal.SIGINT, former)
    assert not signals


def test_a_symbol_table_is_not_replaced(cli):
    cli("asm", "greeter.sr", "-o", "greeter.ab")
    write(Path(), "tapes = ['greeter.ab']")
    for command in (
        "run greeter.ab --punch",
        "regress test.toml --junit",
        "tape to-csv greeter.ab -o",
    ):
        assert "also the symbol table of" in cli(*command.split(), "greeter.sym").stderr


def test_a_sweep_whose_terminal_closes_keeps_its_rows():
    import pty

    master, terminal = pty.openpty()
    command = f"exec {NOVA} sweep online --seeds 999 -j1 -o out.csv"
    with subprocess.Popen(
        command,
        shell=True,
        stdout=terminal,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        while b'"run"' not in contents_of("out.csv.resume"):
            os.read(master, 65536)  # the progress bar
        os.close(master)
        process.send_signal(signal.SIGHUP)
    assert process.returncode == 129 and "\n0,passed," in Path("out.csv").read_text()


def contents_of(name):
    with suppress(FileNotFoundError):
        return Path(name).read_bytes()
    return b""


def test_in_a_background_job_only_sigterm_interrupts_and_only_once():
    calls, former = [], signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        with signals_as_ctrl_c(), on_interrupt(lambda: calls.append(ending_signal())):
            for number in signal.SIGINT, signal.SIGTERM, signal.SIGTERM:
                signal.raise_signal(number)
    finally:
        signal.signal(signal.SIGINT, former)
    assert calls == [signal.SIGTERM]


def test_what_macos_leaves_in_a_folder_is_not_firmware(tmp_path, monkeypatch):
    for name in "supplies/tape.sr", "package/1.sr", "loader.sr":
        path = tmp_path / "firmware" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        for each in path.name, f"._{path.name}", ".DS_Store", "Thumbs.db":
            path.with_name(each).touch()
    monkeypatch.setattr(builtin, "FIRMWARE", tmp_path / "firmware")
    assert {name: [path.name for path in paths] for name, paths in builtin.sources().items()} == {
        "package": ["map.sr", "1.sr"],
        "supply-tape": ["map.sr", "tape.sr"],
        "loader": ["loader.sr"],
    }
