"""`nova run` with programs, tapes, outputs and systems that go wrong."""

import os
import signal
import subprocess
import sys
from collections import deque
from types import SimpleNamespace

import pytest

from nova import Machine
from nova.asm import assemble
from nova.cli import keyboard, windows_input
from nova.machine.devices.line_printer import LinePrinter
from nova.tape.blocks import write_block

NOVA = (sys.executable, "-m", "nova")
TO_PUNCH = "L: SKPDN TTI\nJMP L\nDIAC 0,TTI\nDOAS 0,PTP\nSKPDN PTP\nJMP .-1\nJMP L"
ECHO = "L: SKPDN TTI\nJMP L\nDIAC 0,TTI\nDOAS 0,TTO\nJMP L"
# Prints, punches and lists 50 bytes.
EVERYWHERE = "L: DOAS 0,TTO\nDOAS 0,PTP\nDOAS 0,LPT\nSKPDN TTO\nJMP .-1\nDSZ N\nJMP L\nHALT\nN: 50."
# Waits for a key, then prints dots until another is struck, and echoes the rest.
PRINTER = f"""SKPDN TTI\nJMP .-1\nNIOC TTI\nLDA 0,DOT\nP: DOAS 0,TTO\nSKPDN TTO\nJMP .-1
SKPDN TTI\nJMP P\n{ECHO}\nDOT: '.'"""


@pytest.fixture(autouse=True)
def source(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(text):
        (tmp_path / "p.sr").write_text(f".LOC 400\n{text}\n.END 400")
        return "p.sr"

    return write


def test_a_warning_leaves_the_output_and_the_status_alone(cli, source):
    result = cli("run", source("LDA 0,C\nDOAS 0,TTO\nDOAS 0,TTO\nMUL\nHALT\nC: 'X'"))
    assert (result.exit_code, result.stdout) == (0, "XX")
    assert "--mul-div" in result.stderr
    assert "TTO while it is busy" in result.stderr


def test_an_uncleared_interrupt_ends_the_run_unless_a_limit_is_given(cli, source):
    program = source("NIOS RTC\nINTEN\nJMP .\nH: INC 0,0\nINTEN\nJMP @0\n.LOC 1\nH")
    result = cli("run", program, "--stats")
    assert result.exit_code == 1
    assert "RTC (device 14) is never cleared" in result.stderr
    assert "1,048,576 instructions" in result.stderr
    assert "3,000,000 in" in cli("run", program, "--stats", "--max-instructions", 3 * 10**6).stderr


@pytest.mark.parametrize(
    ("tape", "parity"),
    [
        (b"\xc8\xc9\x8d\n", "none"),
        (b"\xc3\xa0", "even"),  # which is also UTF-8
        (b"\0\0\0\xb1\x8d\n\0\0", "even"),
        (b"\xff\xfe\0\x01\x01\xff\x90\xaa", "none"),  # which begins as UTF-16 does
        (bytes(range(256)), "mark"),
    ],
)
def test_a_tape_on_standard_input_keeps_its_eight_bits(cli, source, tmp_path, tape, parity):
    result = cli("run", source(TO_PUNCH), "--parity", parity, "--punch", "out", stdin=tape)
    assert (result.exit_code, (tmp_path / "out").read_bytes()) == (0, tape)


def test_text_that_the_teletype_lacks_is_still_refused(cli, source):
    assert "no key for 'é'" in cli("run", source(ECHO), stdin="café\n".encode()).stderr


def test_keys_then_tape_then_standard_input(cli, source, tmp_path):
    (tmp_path / "t").write_text("B\n")
    options = ("--type", "A", "--teletype-reader", "t")
    assert cli("run", source(ECHO), *options, stdin=b"C").stdout_bytes == b"AB\rC"
    assert "2 bytes of the teletype's tape" in cli("run", source("HALT"), *options).stderr
    assert cli("run", "p.sr", *options, "--line-printer", "t").exit_code == 2


def test_breaking_into_a_program_that_prints(cli, source):
    options = (source(PRINTER), "--type", "GZ", "--max-seconds", "30")
    result = cli("run", *options)
    assert "Z" not in result.stdout
    assert "--break-in" in result.stderr
    result = cli("run", *options, "--break-in", "...", "XY", "--break-in", "never", "Q")
    assert (result.exit_code, result.stdout) == (0, "...XYZ")
    assert "'never' was not printed" in result.stderr
    assert cli("run", *options, "--break-in", "", "Q").exit_code == 2


DATA, START = write_block(0o400, [0o063077]), write_block(0o400, [])


@pytest.mark.parametrize("boot", [[], ["--boot"]])
@pytest.mark.parametrize(
    "ending", [b"", bytes(9), START[:3], START[:5] + b"\7" + bytes(9), b"\3" + START[1:]]
)
def test_a_bad_start_block_is_only_a_warning_with_start(cli, tmp_path, ending, boot):
    (tmp_path / "t").write_bytes(DATA + ending)
    for start, status in ([], 2), (["--start", "400"], 0):
        result = cli("run", "t", *start, *boot)
        assert result.exit_code == status
        assert "start block" in result.stderr


@pytest.mark.parametrize(
    "ending", [DATA[:1], DATA[:5], DATA[:-1] + b"\1" + START, b"\1\0" + DATA[2:] + DATA + START]
)
def test_damaged_data_is_refused_even_with_start(cli, tmp_path, ending):
    (tmp_path / "t").write_bytes(DATA + ending)
    assert cli("run", "t", "--start", "400").exit_code == 2


@pytest.mark.parametrize("written", ["'A'", '"A"', "'@'+1", "';'+6 ; a comment", "'''+' '-6"])
def test_a_character_in_quotes(written):
    assert assemble(f"{written}\n.TXT /<'B'>/").image.words == {0: 0o101, 1: 0o102}


FILES = ("--punch", "punch", "--line-printer", "list", "--save", "save")


def sizes(folder):
    machine = Machine()
    machine.restore(folder / "save")
    assert not list(folder.glob(".*.part"))
    return len(machine.punched), *((folder / name).stat().st_size for name in ("punch", "list"))


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_within_an_instruction_loses_nothing(cli, source, tmp_path, monkeypatch, name):
    start, number = LinePrinter.start, getattr(signal, name)

    def signalled(device):
        signal.raise_signal(number)
        start(device)

    monkeypatch.setattr(LinePrinter, "start", signalled)
    result = cli("run", source(EVERYWHERE), *FILES, "--trace", "trace")
    assert (result.exit_code, sizes(tmp_path)) == (128 + number, (1, 1, 1))
    assert "DOAS 0,LPT" in (tmp_path / "trace").read_text()


def test_a_closed_pipe_does_not_cut_the_files_short(source, tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    command = [*NOVA, "run", source(EVERYWHERE), *FILES, "--no-stdin", "--cps", "1"]
    assert subprocess.run(command, stdout=writing, check=False).returncode == 141
    os.close(writing)
    assert sizes(tmp_path) == (50, 50, 50)


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full")
def test_one_failed_output_does_not_cost_the_others(cli, source, tmp_path):
    result = cli("run", source(EVERYWHERE), *FILES, "--trace", "/dev/full")
    assert (result.exit_code, sizes(tmp_path)) == (2, (50, 50, 50))
    assert "/dev/full: cannot write it" in result.stderr
    (tmp_path / "save").unlink()
    assert cli("run", "p.sr", *FILES, "--punch", "/dev/full").exit_code == 2
    assert sizes(tmp_path) == (50, 50, 50)


@pytest.mark.parametrize("option", ["--punch", "--line-printer", "--save", "--trace"])
def test_outputs_are_checked_before_the_run(cli, source, option):
    result = cli("run", source(EVERYWHERE), option, "nowhere/file")
    assert (result.exit_code, result.stdout) == (2, "")


@pytest.fixture
def windows(monkeypatch):
    """Its console's keys. There `select` fails on anything but a socket."""
    struck, state = deque(), SimpleNamespace(is_console=True)
    kernel = SimpleNamespace(GetConsoleMode=lambda *_: state.is_console)
    monkeypatch.setattr("ctypes.windll", SimpleNamespace(kernel32=kernel), raising=False)
    msvcrt = SimpleNamespace(
        kbhit=lambda: bool(struck), getch=lambda: bytes([struck.popleft()]), get_osfhandle=int
    )
    monkeypatch.setitem(sys.modules, "msvcrt", msvcrt)
    monkeypatch.setattr(keyboard, "_is_windows", lambda: True)
    monkeypatch.setattr(keyboard, "select", None)
    state.strike = struck.extend
    return state


def test_the_keyboard_on_windows(windows, monkeypatch):
    terminal = SimpleNamespace(closed=False, isatty=lambda: True, fileno=lambda: 0)
    monkeypatch.setattr(sys, "stdin", terminal)
    machine = Machine()
    with keyboard.standard_input_keys(scripted=False) as keys:
        assert not keys.pass_keys(machine, wait=False)
        windows.strike(b"A\xe0H\0;\b\r")  # an arrow and F1 are no keys of a teletype
        assert keys.pass_keys(machine, wait=True)
        assert machine.typist.untyped == "A\x7f\r"
        windows.strike(b"\x03")
        with pytest.raises(KeyboardInterrupt):
            windows_input.read_console(None)
        windows.strike(b"\x1a")
        assert not keys.pass_keys(machine, wait=True)
    windows.is_console = False  # as with < NUL
    with keyboard.standard_input_keys(scripted=False) as keys:
        assert keys is None


def test_a_pipe_on_windows(windows, monkeypatch):
    reading, writing = os.pipe()
    monkeypatch.setattr(keyboard, "_SILENT_PIPE", 0.02)
    machine = Machine()
    with os.fdopen(reading) as stream:
        monkeypatch.setattr(sys, "stdin", stream)
        with keyboard.standard_input_keys(scripted=True) as keys:
            assert not keys.pass_keys(machine, wait=True)  # it is silent, and nothing hangs
            os.write(writing, b"A\r\nB")
            os.close(writing)
            while not keys.pass_keys(machine, wait=True):
                pass
            assert machine.typist.untyped == "A\rB"
            machine.typist.keys.clear()
            assert not keys.pass_keys(machine, wait=True)
