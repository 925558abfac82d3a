"""`nova fit --follow`, with a simulated plant behind a pipe or a pseudo-terminal."""

import errno
import io
import json
import os
import shlex

import numpy as np
import pytest

from tests.cli.live_plant import HEADER, Board, Follower, plant_rows

COLUMNS = "--output", "x2", "--regressors"
TEXT = HEADER + "".join(plant_rows(300, 1e-3))


def followed(cli, text, options):
    result = cli("fit", "-", "--follow", "--json", *COLUMNS, *options.split(), stdin=text)
    assert result.exit_code == 0, result.stderr
    *running, final = map(json.loads, result.stdout.splitlines())
    return running, final, result.stderr


def plain(cli, text, options):
    return json.loads(cli("fit", "-", "--json", *COLUMNS, *options.split(), stdin=text).stdout)


@pytest.mark.parametrize(
    ("options", "tolerance"),
    [
        ("x1,u --intercept --degree 2", 1e-9),
        ("x1 --method iv --instruments x1", 1e-9),
        ("u --arx 2 2 1", 1e-9),
        ("u --arx 2 2 1 --forgetting 0.98", 1e-9),
        ("u --arx 2 2 1 --method iv-la --recursive", 1e-9),
        ("u --continuous 1 --window 3", 1e-9),
        ("u --arx 2 2 1 --method iv", 1e-2),
        ("u --arx 2 2 1 --method la", 1e-2),
    ],
)
def test_a_clean_file_gives_the_plain_result_and_estimates_on_the_way(cli, options, tolerance):
    running, final, _ = followed(cli, TEXT, f"{options} --every 30")
    assert final == plain(cli, TEXT, options)
    assert [each["samples"] for each in running] == list(range(30, 301, 30))
    assert running[-1]["names"] == final["names"]
    assert running[-1]["parameters"] == pytest.approx(final["parameters"], tolerance, tolerance)


def test_a_long_run_keeps_its_recursion(cli, monkeypatch):
    monkeypatch.setattr("nova.fit.live.MAX_HELD", 100)
    _, final, errors = followed(cli, TEXT, options := "u --arx 2 2 1 --method la")
    assert final == plain(cli, TEXT, f"{options} --recursive") != plain(cli, TEXT, options)
    assert "--recursive" in errors


@pytest.fixture
def small_disk(monkeypatch):
    class SmallFile(io.BytesIO):
        def write(self, data):
            if self.tell() >= 1001:  # which is within a row
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return super().write(data[: 1001 - self.tell()])

    monkeypatch.setattr("nova.data.store.TemporaryFile", lambda **_: SmallFile())
    monkeypatch.setattr("nova.data.store._BYTES_IN_MEMORY", 100)


def test_a_full_disk_changes_no_result(cli, request):
    expected = plain(cli, TEXT, "u --arx 2 2 1")
    request.getfixturevalue("small_disk")
    _, final, errors = followed(cli, TEXT, "u --arx 2 2 1 --every 50")
    assert final == expected
    assert errors.count("they wait in memory") == 1


def test_without_room_anywhere_a_run_ends_with_its_result(cli, small_disk, monkeypatch):
    monkeypatch.setattr("nova.data.store._MOST_IN_MEMORY", 20_000)
    monkeypatch.setattr("nova.data.live.receiver._READ_BYTES", 200)
    _, final, errors = followed(cli, TEXT, "u --arx 2 2 1 --every 20")
    assert 100 < final["rows"] < 290
    assert "no room for more samples" in errors
    monkeypatch.setattr("nova.data.store._MOST_IN_MEMORY", 1000)
    result = cli("fit", "-", *COLUMNS, "u", stdin=TEXT)
    assert (result.exit_code, "TMPDIR" in result.stderr) == (1, True)


@pytest.mark.parametrize("given", ["", "--period 20"])
@pytest.mark.parametrize(
    "model", ["fit --output x2 --regressors u --arx 2 2 1", "identify --states x1,x2 --inputs u"]
)
def test_the_replay_of_jittery_rows_keeps_the_period_and_its_unit(cli, tmp_path, model, given):
    rows = (f"{20 * k + k % 3},{row.partition(',')[2]}" for k, row in enumerate(plant_rows(40)))
    options = *f"{model} - {given} --json --follow".split(), "--log", tmp_path / "log.csv"
    live = cli(*options, stdin="time (ms),x1,x2,u\n" + "".join(rows))
    final = json.loads(live.stdout.splitlines()[-1])
    assert (final["period"], final["time_unit"]) == (pytest.approx(20, 0.01), "ms")
    replay = shlex.split(live.stderr.partition("to replay them: nova ")[2].splitlines()[0])
    assert json.loads(cli(*replay).stdout) == final


KEPT = [k for k in range(200) if k % 23 != 9 and k not in (60, 61, 62)]
CLOCKS = {
    "lost rows": ("t", KEPT, lambda k: k / 4),
    "jitter": ("t", KEPT, lambda k: 100 * k + k * k % 7),
    "a counter": ("n", KEPT, str),
    "weekdays": ("t", [k for k in range(200) if k % 7 < 5], str),
    "a long gap": ("t", [*range(90), *range(110, 200)], str),
    "rounded up": ("t", range(200), lambda k: int(1.07 * k)),
    "rounded down": ("t", range(200), lambda k: int(0.93 * k)),
    "overflow": ("millis", KEPT, lambda k: (60_000 + 50 * k) % 65_536),
    "month first": ("when", KEPT, lambda k: f"03/{4 + k // 24:02}/2024 {k % 24}:00"),
}


@pytest.mark.parametrize(
    ("model", "clock"),
    [("fit --output x2 --regressors u --arx 2 2 1", clock) for clock in CLOCKS]
    + [("identify --states x1,x2 --inputs u --engine exact", "lost rows")],
)
def test_the_final_result_and_the_replay_are_those_of_the_file(cli, tmp_path, model, clock):
    name, kept, stamp = CLOCKS[clock]
    rows = [row.partition(",")[2] for row in plant_rows(200, 1e-3)]
    text = f"{name},x1,x2,u\n" + "".join(f"{stamp(k)},{rows[k]}" for k in kept)
    options = f"{model} - --json".split()
    live = cli(*options, "--follow", "--log", tmp_path / "log.csv", stdin=text)
    replay = shlex.split(live.stderr.partition("to replay them: nova ")[2].splitlines()[0])
    final = json.loads(live.stdout.splitlines()[-1])
    assert final == json.loads(cli(*options, stdin=text).stdout) == json.loads(cli(*replay).stdout)


def test_a_time_that_the_first_rows_do_not_show_counts_from_the_start(cli, monkeypatch):
    monkeypatch.setattr("nova.data.live.receiver._READ_BYTES", 30)
    rows = (f"{k // 5},{row.partition(',')[2]}" for k, row in enumerate(plant_rows(100, 1e-3)))
    text = HEADER + "".join(rows)
    final = followed(cli, text, "u --arx 2 2 1")[1]
    assert final == plain(cli, text, "u --arx 2 2 1")
    assert final["period"] == 0.2


def test_times_that_a_file_may_not_have_leave_each_break_an_experiment(cli, tmp_path):
    rows = (
        f"{k - (k == 50) + (k > 70)},{x.partition(',')[2]}" for k, x in enumerate(plant_rows(99))
    )
    options = f"u --arx 2 2 1 --log {tmp_path / 'log.csv'}"
    _, final, errors = followed(cli, HEADER + "".join(rows), options)
    assert final["experiments"] == 4
    assert "two rows have this time" in errors
    replay = shlex.split(errors.partition("to replay them: nova ")[2].splitlines()[0])
    assert json.loads(cli(*replay).stdout) == final


def test_a_value_whose_power_overflows_is_a_bad_line(cli):
    _, final, errors = followed(cli, TEXT + "3.00,1.234e80,1,1\n", "x1 --degree 4 --sentinel none")
    assert final["rows"] == 300
    assert "line 302, column 'x1': 1.234e+80 is too large" in errors


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_pairs_on_a_serial_port_and_the_replay_of_their_log(cli, tmp_path):
    rows = ["t={} x1={} x2={} u={}".format(*row.split(",")) for row in plant_rows(80)]
    board, options = Board(), ["--arx", 2, 2, 1, "--log", tmp_path / "log.csv"]
    with Follower("fit", board.port, *COLUMNS, "u", *options) as nova:
        board.send([rows[0][12:], *rows[1:30], "sensor busy\n", *rows[35:]])
        _, last = nova.estimate(74)
        board.unplug()
        final, errors = nova.conclusion()
    # The plant's x2 is (0.5 q - 0.47) u / (q^2 - 1.6 q + 0.65).
    assert np.allclose([last["parameters"], final["parameters"]], [-1.6, 0.65, 0.5, -0.47], 1e-4)
    assert (final["experiments"], final["rows"]) == (1, 70)
    replay = shlex.split(errors.partition("to replay them: nova ")[2].splitlines()[0])
    assert json.loads(cli(*replay).stdout) == final


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--auto", "--auto cannot work"),
        ("--arx 1 1 1 --method oe", "--method oe cannot work"),
        ("--arx 1 1 1 --average", "--average cannot work"),
        ("--remove-means", "--remove-means"),
        ("--validate 0.3", "--validate cannot work"),
        ("--continuous 1 --method iv", "needs --window"),
        ("--continuous 1 --window 3 --time none", "needs --period"),
    ],
)
def test_refusals(cli, options, message):
    result = cli("fit", "-", "--follow", *COLUMNS, "u", *options.split(), stdin=TEXT)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
