"""`nova identify --follow`, with a simulated plant behind a pipe or a pseudo-terminal."""

import json
import os
import shlex
import signal
import subprocess
import sys

import numpy as np
import pytest

from tests.cli.live_plant import DELTA, HEADER, MODEL, PHI, Board, Follower, plant_rows

posix = pytest.mark.skipif(os.name != "posix", reason="needs pseudo-terminals and signals")


def followed(cli, text, *options):
    result = cli("identify", "-", "--follow", "--json", *MODEL, *options, stdin=text)
    assert result.exit_code == 0, result.stderr
    *running, final = map(json.loads, result.stdout.splitlines())
    return running, final, result.stderr


def plain(cli, text, *options):
    return json.loads(cli("identify", "-", "--json", *MODEL, *options, stdin=text).stdout)


@pytest.mark.parametrize("engine", ["nova", "exact", "float64"])
@pytest.mark.parametrize(
    "options",
    ["", "--constant", "--p0 1e4", "--algorithm square-root --forgetting 0.95 --constant"],
)
def test_a_clean_file_gives_the_plain_result_and_estimates_on_the_way(cli, engine, options):
    options = "--engine", engine, *options.split()
    text = HEADER + "".join(plant_rows(60, 1e-3, offset=3 * ("--constant" in options)))
    running, final, errors = followed(cli, text, *options, "--every", 10)
    assert final == plain(cli, text, *options)
    assert [each["samples"] for each in running] == [10, 20, 30, 40, 50, 60]
    assert np.allclose(running[-1]["phi"], final["phi"], atol=2e-4)
    assert not running[-1]["spoilt"]
    errors_of = [each["standard_errors"]["phi"] for each in (running[-1], final)]
    assert np.allclose(*errors_of, rtol=1e-6)
    assert errors == ""


@pytest.mark.parametrize("options", ["--threshold 1e-4", "--algorithm square-root"])
def test_each_running_estimate_has_the_bits_of_the_record_so_far(cli, options):
    rows = list(plant_rows(12, 1e-3))
    rows[7] = "0.07,oops\n"
    running, _, _ = followed(cli, HEADER + "".join(rows), *options.split(), "--every", 1)
    for each in running[-6:]:
        text = HEADER + "".join(rows[: each["samples"] + (each["samples"] > 7)])
        same = plain(cli, text, *options.split(), "--missing", "break", "--engine", "exact")
        assert each["words"] == same["words"]


def test_a_plant_at_rest_has_no_estimate_until_it_moves(cli):
    text = HEADER + "".join(plant_rows(140, rest=100))
    running, final, errors = followed(cli, text, "--every", 10)
    assert "no estimate after 50 samples" in errors
    assert running[0]["samples"] == 110
    assert np.allclose(running[0]["phi"], PHI, atol=1e-3)
    assert final == plain(cli, text)


def test_an_input_that_never_moves_is_called_undetermined_all_along(cli):
    text = HEADER + "".join(f"{k},{0.9**k:.9f},{(-0.8) ** k:.9f},0\n" for k in range(20))
    running, final, _ = followed(cli, text, "--algorithm", "square-root", "--every", 10)
    assert [each["undetermined"] for each in (*running, final)] == [["u"]] * 3


def test_a_spoilt_estimate_is_called_so_all_along(cli):
    text = HEADER + "".join(plant_rows(60, 1e-3, offset=1000))
    running, final, _ = followed(cli, text, "--p0", "1e12", "--every", 30)
    assert [each["spoilt"] for each in (*running, final)] == [True, True, False]
    assert final["algorithm"] == "square-root"
    running, final, errors = followed(
        cli, text, "--algorithm", "tapp", "--p0", "1e12", "--every", 30
    )
    assert [each["spoilt"] for each in (*running, final)] == [True] * 3
    assert "spoilt" in errors


@pytest.mark.parametrize(("options", "engine"), [((), "nova"), (("--constant",), "exact")])
def test_a_long_record_is_not_run_twice_on_the_nova(cli, monkeypatch, options, engine):
    monkeypatch.setattr("nova.tapp.live.MAX_RERUN", 20)
    monkeypatch.setattr("nova.tapp.live._QUICK_RERUN", 10)
    text = HEADER + "".join(plant_rows(40, 1e-3))
    _, final, errors = followed(cli, text, *options, "--every", 10)
    assert (final["words"], final["engine"]) == (plain(cli, text, *options)["words"], engine)
    assert ("--engine exact" in errors) == (engine == "exact")


def test_values_that_the_nova_cannot_hold_are_bad_lines(cli):
    rows = [f"{row.strip()},1\n" for row in plant_rows(30)]
    rows[10], rows[20] = "0.10,1e-90,0,0,1\n", "0.20,0,0,0,-1\n"
    _, final, errors = followed(cli, "t,x1,x2,u,v\n" + "".join(rows), "--variance-column", "v")
    assert (final["samples"], final["experiments"]) == (28, 1)
    assert "line 12, column 'x1': 1e-90 is beyond" in errors
    assert "line 22, column 'v': a variance must be a positive" in errors


@posix
def test_a_board_on_a_serial_port_and_the_replay_of_its_log(cli, tmp_path):
    rows, board, log = list(plant_rows(90, offset=20)), Board(), tmp_path / "a log.csv"
    options = *MODEL, "--constant", "--baud", 115200, "--log", log
    with Follower("identify", board.port, *options) as nova:
        board.send(["1,0.25\n", HEADER, *rows[:20]])
        assert np.allclose(nova.estimate(20)[1]["phi"], PHI, atol=1e-3)
        assert len(log.read_text().splitlines()) == 21
        board.send([rows[20][:9], *rows[21:40], "0.40,-9999,0.1,0.1\n", *rows[41:50]])
        board.send([*rows[55:70], "Rig 1\n", HEADER, *rows[:10], "0.1"])
        nova.estimate(72)
        board.unplug()
        final, errors = nova.conclusion()
    assert (final["samples"], final["experiments"], final["period"]) == (72, 2, 0.01)
    assert np.allclose(np.c_[final["phi"], final["delta"]], np.c_[PHI, DELTA], atol=1e-4)
    for words in "before the table", "line 23", "-9999", "a step of 0.06", "a header again", "lost":
        assert words in errors
    replay = shlex.split(errors.partition("to replay them: nova ")[2].splitlines()[0])
    assert json.loads(cli(*replay).stdout) == final
    assert followed(cli, log.read_text(), "--constant")[1] == final


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_run_with_its_result(number):
    with Follower("identify", "-", *MODEL, "--engine", "exact") as nova:
        nova.send([HEADER, *plant_rows(20), "0.20,0.1,0.2,0."])
        _, last = nova.estimate(20)
        nova.process.send_signal(number)
        final, errors = nova.conclusion()
    assert (final["samples"], final["words"], "running" in final) == (20, last["words"], False)
    assert "has no line end" in errors


@posix
def test_a_terminal_shows_one_table_that_changes(tmp_path):
    (path := tmp_path / "rows.csv").write_text(HEADER + "".join(plant_rows(2000)))
    screen, terminal = os.openpty()
    command = ["identify", path, *MODEL, "--engine=exact", "--follow", "--idle=0.3"]
    result = subprocess.run(
        [sys.executable, "-m", "nova", *command],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm"},
        timeout=60,
    )
    os.close(terminal)
    shown = b""
    while b"2,000 samples so far" not in shown:
        shown += os.read(screen, 1 << 16)
    os.close(screen)
    assert b"to x1" in shown
    assert b"\x1b[1A\x1b[2K" in shown  # up a line, and erase it
    assert b"2,000 samples, period 0.01" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a.csv a.csv --follow", "one source"),
        ("a.csv --follow --log a.csv", "it is also an input"),
        ("a.csv --follow --resample 2", "--resample needs the whole record"),
        ("a.csv --follow --package interpreter", "not an identification package"),
        ("a.csv --follow --idle 0", "--idle must be"),
        ("a.csv --follow --last-line 3", "too few samples"),
        ("a.csv --log b.csv", "--log needs --follow"),
    ],
)
def test_refusals(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text(text := HEADER + "".join(plant_rows(9)))
    result = cli("identify", *MODEL, *arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert (tmp_path / "a.csv").read_text() == text
