import os
import re
import signal
import struct
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nova import Machine
from nova.asm import assemble
from nova.machine.devices.teleprinter import Teleprinter
from nova.running import headless
from nova.running.boot import self_loading_tape
from nova.tape import Image, write_absolute
from tests.machine.building import ECHO_BY_INTERRUPT

EXAMPLE1 = ("interpreter", "supply-simulator", "package")
NOVA = (sys.executable, "-m", "nova")
COPY_TAPE = "NIOS PTR\nSKPDN PTR\nJMP .-1\nDIA 0,PTR\nDOAS 0,PTP\nMOV 0,0,SZR\nJMP 400\nHALT"
PRINT_SWITCHES = "READS 0\nDOAS 0,TTO\nHALT"


@pytest.fixture
def tape(tmp_path):
    def punch(source, start="400", name="program.ab"):
        (tmp_path / name).write_bytes(assemble(f".LOC 400\n{source}\n.END {start}").tape())
        return tmp_path / name

    return punch


def test_the_teleprinter_is_standard_output(cli):
    result = cli("run", *EXAMPLE1, "--type", "34")
    assert (result.exit_code, result.stderr) == (0, "")
    assert result.stdout_bytes == b"\r\n\nR =     3\r\n\nS =     4\r\n\nSAMPLES?\n\r\n"


def test_until_ends_the_run_or_fails_it(cli):
    assert cli("run", *EXAMPLE1, "--type", "34", "--until", "S =").stdout.endswith("S =")
    result = cli("run", *EXAMPLE1, "--type", "34", "--until", "COPY?")
    assert result.exit_code == 1
    assert "'COPY?' was not printed: the program waits for a key" in result.stderr


def test_escapes_in_keys(cli, tape):
    result = cli("run", tape(ECHO_BY_INTERRUPT), "--type", r"A\r\x42\103\\\q.")
    assert result.stdout_bytes == b"A\rBC\\\\q."


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_standard_input_follows_type_and_a_line_end_is_a_return(cli, tape, encoding):
    result = cli("run", tape(ECHO_BY_INTERRUPT), "--type", "A", stdin="B\nC\r\nD".encode(encoding))
    assert (result.exit_code, result.stdout_bytes) == (0, b"AB\rC\rD")


def test_reader_and_punch(cli, tape, tmp_path):
    (tmp_path / "in").write_bytes(b"\xffab\0never read")
    result = cli("run", tape(COPY_TAPE), "--reader", tmp_path / "in", "--punch", tmp_path / "out")
    assert (result.exit_code, (tmp_path / "out").read_bytes()) == (0, b"\xffab\0")


def test_a_tape_that_runs_out_is_reported_and_the_punched_part_kept(cli, tape, tmp_path):
    (tmp_path / "in").write_bytes(b"ab")
    result = cli("run", tape(COPY_TAPE), "--reader", tmp_path / "in", "--punch", tmp_path / "out")
    assert (result.exit_code, (tmp_path / "out").read_bytes()) == (1, b"ab")
    assert "no more tape" in result.stderr


def test_an_input_is_never_overwritten(cli, tape):
    program = tape(COPY_TAPE)
    before = program.read_bytes()
    for option in "--punch", "--save", "--trace":
        assert cli("run", program, option, program).exit_code == 2
    assert program.read_bytes() == before


@pytest.mark.parametrize("boot", [[], ["--boot"]])
def test_a_tape_that_says_do_not_start_is_not_started(cli, tape, boot):
    held = tape(".LOC 500\nHALT", start="@500", name="held.ab")
    result = cli("run", held, *boot)
    assert result.exit_code == 2
    assert "--start" in result.stderr
    assert cli("run", tape(PRINT_SWITCHES), held, "--switches", "101", *boot).stdout == "A"


def test_start_and_switches_are_octal(cli, tape):
    program = tape("HALT\nHALT\n" * 4 + PRINT_SWITCHES, start="")
    assert cli("run", program, "--start", "410", "--switches", "101").stdout == "A"


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        ("JMP .", [], "never halts"),
        ("ISZ 100\nJMP 400\nJMP 400", ["--max-instructions", "5000"], "instruction limit"),
        ("ISZ 100\nJMP 400\nJMP 400", ["--max-seconds", "0.5"], "time limit"),
        ("JMP @.+1\n@.", [], "endless indirect chain at 00400"),
        (".LOC 7\n100\n.LOC 400\nFINI\nFETR\n177777", [], "not a floating instruction"),
    ],
)
def test_runs_that_fail(cli, tape, source, options, cause):
    result = cli("run", "interpreter", tape(source), *options)
    assert result.exit_code == 1
    assert cause in result.stderr


@pytest.fixture
def low_limits(monkeypatch):
    monkeypatch.setattr(headless, "DEFAULT_MAX_INSTRUCTIONS", 3_000_000)
    monkeypatch.setattr(headless, "MAX_TRANSFERS", 2000)
    monkeypatch.setattr(headless, "MAX_HOURS", 0.01)
    monkeypatch.setattr(headless, "_SLICE", 20_000)


@pytest.mark.parametrize(
    ("source", "limit"),
    [
        ("INC 0,0\nJMP 400", "3,000,000 instructions"),
        ("IORST\nJMP 400", "2,000 I/O instructions"),
        ("DOAS 0,TTO\nSKPDN TTO\nJMP .-1\nJMP 400", "0.01 emulated hours"),
    ],
)
def test_the_default_limits(cli, tape, low_limits, source, limit):
    result = cli("run", tape(source))
    assert result.exit_code == 1
    assert f"the limit of {limit} was reached" in result.stderr


def test_the_default_limits_spare_a_program_that_takes_input(cli, tape, low_limits, tmp_path):
    (tmp_path / "in").write_bytes(b"a" * 3000 + b"\0")
    assert cli("run", tape(COPY_TAPE), "--reader", tmp_path / "in").exit_code == 0
    assert cli("run", tape(ECHO_BY_INTERRUPT), "--type", "A" * 1000 + ".").exit_code == 0


def test_a_limit_from_the_user_replaces_the_default_ones(cli, tape, low_limits):
    program = tape("IORST\nDSZ COUNT\nJMP 400\nHALT\nCOUNT: 9000.")
    assert cli("run", program, "--max-seconds", "1e308").exit_code == 0
    assert cli("run", program, "--max-instructions", "30000").exit_code == 0


def test_standard_input_reaches_a_program_that_only_enables_the_interrupt(tape, tmp_path):
    program = tape(ECHO_BY_INTERRUPT.replace("NIOS TTI", ""))
    (tmp_path / "keys").write_text("AB.")
    with (tmp_path / "keys").open() as keys:
        command = [*NOVA, "run", program, "--max-seconds", "100"]
        assert subprocess.check_output(command, stdin=keys) == b"AB."


def test_ctrl_c_within_an_instruction_saves_a_whole_state(cli, tape, tmp_path, monkeypatch):
    start = Teleprinter.start

    def interrupted(device):
        signal.raise_signal(signal.SIGINT)
        start(device)

    with monkeypatch.context() as patch:
        patch.setattr(Teleprinter, "start", interrupted)
        result = cli("run", tape(PRINT_SWITCHES), "--switches", "101", "--save", tmp_path / "s")
    machine = Machine()
    machine.restore(tmp_path / "s")
    assert (result.exit_code, machine.pc, machine.printed) == (130, 0o402, "A")


def test_overflow_is_reported(cli, tape):
    source = ".LOC 7\n100\n.LOC 400\nFINI\nFETR\nFLDA 0,BIG\nFMPY 0,0\nFEXT\nHALT\nBIG: 1E70"
    assert "overflow" in cli("run", "interpreter", tape(source)).stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "name a TAPE"),
        (["pakage"], "did you mean 'package'"),
        (["interpreter"], "--start"),
        (["package", "--start", "2798"], "2798"),
        (["package", "--switches", "200000"], "200000"),
        (["package", "--memory", "3K"], "4 to 32"),
        (["package", "--punch", "-"], "name a file"),
        (["package", "--type", "é"], "no key"),
        (["package", "--restore", __file__], "not a snapshot"),
        ([__file__], "looks like text"),
        ([__file__, "--boot"], "looks like text"),
    ],
)
def test_bad_input(cli, arguments, cause):
    result = cli("run", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


def test_a_tape_too_high_for_the_memory(cli, tape):
    program = tape("HALT\n.LOC 10000\n1")
    for boot in [], ["--boot"]:
        result = cli("run", program, "--memory", "4K", *boot)
        assert result.exit_code == 2
        assert "address 10000" in result.stderr


def test_booting_gives_the_same_run_as_loading_at_once(cli):
    options = ("--type", "345 6011", "--memory", "4K")
    booted = cli("run", *EXAMPLE1, *options, "--boot")
    assert "PARAMS" in booted.stdout
    assert booted.stdout == cli("run", *EXAMPLE1, *options).stdout


def test_a_self_loading_tape(cli, tape, tmp_path):
    program = tape(f"DOAS 0,TTO\n{PRINT_SWITCHES}", start="401")
    (tmp_path / "loader").write_bytes(self_loading_tape())
    (tmp_path / "whole").write_bytes(self_loading_tape() + program.read_bytes())
    assert cli("run", "--boot", tmp_path / "whole").stdout == "\n"  # the switches are 12
    assert cli("run", "--boot", "--reader", tmp_path / "whole").stdout == "\n"
    assert cli("run", "--boot", tmp_path / "loader", program).stdout == "\n"
    assert len(cli("run", "--boot", tmp_path / "whole", "--start", "400").stdout) == 3
    assert "--boot" in cli("run", tmp_path / "whole").stderr


def bootstrap(source):
    """A tape for PROGRAM LOAD, with neither leader nor trailer, that starts at 101."""
    words = assemble(f".LOC 100\n77-LAST\n{source}\nLAST: JMP 101").image.words
    body = [words.get(address, 0) for address in range(0o100, max(words) + 1)]
    return b"\377" + struct.pack(f">{len(body)}H", *body)


@pytest.mark.parametrize("room", ["0", "1000"])
def test_a_bare_bootstrap_of_any_length_boots_from_a_pipe(cli, room):
    data = bootstrap(f"{PRINT_SWITCHES}\n.BLK {room}")
    result = cli("run", "--boot", "-", stdin=data)
    assert (result.exit_code, result.stdout) == (0, "\n")


def test_a_plain_tape_boots_from_a_pipe(cli, tape):
    assert cli("run", "--boot", "-", stdin=tape(PRINT_SWITCHES).read_bytes()).stdout == "\n"


def test_a_booted_program_is_not_run_past_its_halt_or_its_text(cli, tape, tmp_path):
    source = f"{PRINT_SWITCHES}\nDOAS 0,TTO\nHALT"
    early = tape("DOAS 0,TTO\nHALT", name="early.ab")
    (tmp_path / "loader").write_bytes(self_loading_tape())
    (tmp_path / "boot").write_bytes(bootstrap(source))
    for tapes in (
        [tmp_path / "loader", tape(source)],
        [tmp_path / "loader", early, tape(source)],
        [tmp_path / "boot", "--reader", early],
    ):
        for until in [], ["--until", r"\n"]:
            result = cli("run", "--boot", *tapes, *until)
            assert (result.exit_code, result.stdout) == (0, "\n")


def test_a_reader_tape_follows_a_self_loading_one(cli, tmp_path):
    (tmp_path / "boot").write_bytes(bootstrap("SKPDN PTR\nJMP .-1\nDIA 0,PTR\nDOAS 0,TTO\nHALT"))
    (tmp_path / "data").write_bytes(b"D")
    assert cli("run", "--boot", tmp_path / "boot", "--reader", tmp_path / "data").stdout == "D"


def test_a_bootstrap_that_reads_no_more_tapes_is_named(cli, tape, tmp_path):
    (tmp_path / "boot").write_bytes(bootstrap("IORST\nJMP ."))
    assert "did not go on to read" in cli("run", "--boot", tmp_path / "boot", tape("HALT")).stderr


@pytest.mark.parametrize(("ticks", "refused"), [(150, False), (210, True)])
def test_a_bootstrap_may_pause_before_it_reads_but_not_for_long(
    cli, tape, tmp_path, ticks, refused
):
    pause = "NIOS RTC\nSKPDN RTC\nJMP .-1\nDSZ N\nJMP .-4"  # 60 ticks a second
    source = f"IORST\n{pause}\nNIOS PTR\nSKPDN PTR\nJMP .-1\nJMP .\nN: {ticks}."
    (tmp_path / "boot").write_bytes(bootstrap(source))
    result = cli("run", "--boot", tmp_path / "boot", tape("HALT"))
    assert ("did not go on to read" in result.stderr) == refused


def test_save_and_restore(cli, tmp_path):
    first = cli(
        "run", *EXAMPLE1, "--type", "345 6011", "--until", "ERROR", "--save", tmp_path / "s"
    )
    second = cli("run", "--restore", tmp_path / "s")
    assert first.stdout + second.stdout == cli("run", *EXAMPLE1, "--type", "345 6011").stdout


def test_the_trace_shows_symbols_the_real_carry_and_the_time(cli, tmp_path):
    source = tmp_path / "carry.sr"
    source.write_text(".LOC 400\nGO: SUBZ 0,0\nMOVZ# 0,0\nJMP LAST\nLAST: HALT\n.END GO")
    cli("run", source, "--trace", tmp_path / "trace")
    lines = [line.split() for line in (tmp_path / "trace").read_text().splitlines()[1:]]
    assert lines[0][:6] == ["0.00", "00400", "GO:", "102420", "SUBZ", "0,0"]
    assert lines[2][:5] == ["11.50", "00402", "000401", "JMP", "LAST"]
    assert [line[-1] for line in lines] == ["0", "1", "1", "1"]


def test_the_trace_shows_floating_instructions_and_counts_waiting_loops(cli, tmp_path):
    options = (*EXAMPLE1, "--type", "342 6011", "--stats")
    traced = cli("run", *options, "--trace", tmp_path / "trace")
    assert traced.output == cli("run", *options).output
    text = (tmp_path / "trace").read_text()
    assert re.search(r"FMPY \d,\d .*\+1\.00000000E\+07", text)
    assert "more instructions in that loop" in text
    assert "FP.FETCH" not in text


def test_the_profile_accounts_for_all_the_time(cli):
    result = cli("run", *EXAMPLE1, "--type", "344 6011", "--profile", "--cps", "1000")
    total = float(re.search(r"([\d.]+) s on the nova model", result.stderr)[1])
    rows = re.findall(r"^(\S+) +[0-7]{5} +(\d+) +([\d.]+)", result.stderr, re.MULTILINE)
    assert sum(float(time) for _, _, time in rows) == pytest.approx(1000 * total, abs=0.1)
    assert "MXMPY" in rows[0][0]
    stage = re.search(r"([\d.]+) ms on average, [\d.]+ ms at most, in 3 stages", result.stderr)
    assert 0.3 * total < 3 * float(stage[1]) / 1000 < total


@given(
    st.one_of(
        st.binary(max_size=200),
        st.binary(max_size=200).map(lambda data: b"\0\377\377\360" + data),
        st.lists(st.integers(0, 0o177777) | st.integers(0o60000, 0o77777), max_size=40).map(
            lambda words: write_absolute(Image(dict(enumerate(words)), 0))
        ),
    ),
    st.booleans(),
)
def test_any_bytes_as_a_tape_end_without_a_traceback(cli, tmp_path, data, boot):
    (tmp_path / "tape").write_bytes(data)
    result = cli("run", tmp_path / "tape", "--max-instructions", "3000", *["--boot"] * boot)
    assert result.exit_code == 0 or result.stderr.startswith("nova: ")


def test_it_loads_nothing_heavy(tape):
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "nova", "run", tape("HALT")],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "nova.machine.machine" in result.stderr
    assert not re.search(r"numpy|scipy|matplotlib|textual|rich", result.stderr)


def test_a_closed_pipe_ends_the_run_quietly(tape):
    with subprocess.Popen(
        [*NOVA, "run", tape("DOAS 0,TTO\nSKPDN TTO\nJMP .-1\nJMP 400")],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        process.stdout.read(10)
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.mark.parametrize(
    ("redirection", "status", "message"),
    [("> /dev/full", 1, "nova: no space left on device\n"), (">&-", 0, "")],
)
def test_standard_output_that_is_full_or_closed(tape, redirection, status, message):
    if sys.platform != "linux":
        pytest.skip("it needs /dev/full")
    command = ["sh", "-c", f'"$@" {redirection}', "sh", *NOVA, "run", tape(PRINT_SWITCHES)]
    result = subprocess.run(command, stderr=subprocess.PIPE, text=True, check=False)
    assert (result.returncode, result.stderr) == (status, message)


def test_a_name_that_is_too_long_to_write(cli, tape):
    result = cli("run", tape("HALT"), "--punch", "a" * 300)
    assert result.exit_code == 2
    assert "cannot write it" in result.stderr


@pytest.mark.parametrize(("ending", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_terminal_is_the_keyboard_and_is_left_as_it_was(tape, ending, status):
    termios = pytest.importorskip("termios")
    ours, its = os.openpty()
    before = termios.tcgetattr(its)

    def read_until(text):
        seen = b""
        while text not in seen:
            seen += os.read(ours, 1000)
        return seen

    command = [*NOVA, "run", tape(ECHO_BY_INTERRUPT)]
    with subprocess.Popen(command, stdin=its, stdout=its, stderr=its) as process:
        read_until(b"Ctrl-C the run\r\n")
        assert termios.tcgetattr(its) != before
        os.write(ours, b"A\x1b[2JZ")
        assert read_until(b"Z") == b"A[2JZ"
        process.send_signal(ending)
        assert process.wait() == status
    assert termios.tcgetattr(its) == before
    os.close(ours)
    os.close(its)
