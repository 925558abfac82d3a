"""A job exported, run on SIMH or on a second emulator, and compared."""

import json
import random
import subprocess
from pathlib import Path

import numpy as np
import pytest

from nova import Machine

COLUMNS = ["--states", "y", "--inputs", "u"]
JOBS = {
    "plain": ["--constant"],
    "open-row": ["--algorithm", "square-root", "--inputs", "u,idle", "--forgetting", "0.95"],
    "arx": ["--constant", "--arx", "2", "1", "2", "--prefilter", "3,4:0.5"],
    "whitened": ["--arx", "1", "1", "1", "--variance-column", "v"],
    "variances": ["--variance-column", "v", "--algorithm", "tapp"],
    "prior": ["--p0", "100", "--variance", "0.01", "--states", "y,v"],
    "root-prior": ["--prior", "prior.json", "--algorithm", "square-root"],
    "experiments": ["log.csv"],
    "auto": ["--auto"],
}


@pytest.fixture(autouse=True)
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng, y = np.random.default_rng(1), [300.0]
    u = 20 + rng.choice([-1.0, 1.0], 40)
    for k in range(39):
        y.append(0.7 * y[k] + 4 * u[k] + 10 + rng.normal(0, 0.1))
    table = np.c_[y, u, rng.uniform(1, 2, 40), np.zeros(40)]
    np.savetxt("log.csv", table, "%.4f", ",", header="y,u,v,idle", comments="")
    Path("prior.json").write_text('{"phi": [[0.5]], "delta": [[0]], "p": [1, 2]}')


def exported(cli, *options):
    """The job is moved, and its data are gone."""
    result = cli("identify", "log.csv", *COLUMNS, *options, "--export", "out", "--json")
    assert result.exit_code == 0, result.stderr
    Path("out").rename("job")
    Path("log.csv").unlink()
    return json.loads(result.stdout)


def by_hand(switches=0o12):
    """As README.txt says, on a machine whose core holds what another program left there."""
    machine = Machine(memory_k=4, parity="even")
    machine.deposit(0, *random.Random(switches).choices(range(1 << 16), k=4096))
    machine.boot(Path("job/program.tape").read_bytes(), switches=switches)
    machine.run()
    machine.type(Path("job/keys.txt").read_text())
    reader = machine.typist if switches == 0o10 else machine.reader
    reader.mount(Path("job/data.tape").read_bytes())
    machine.run()
    machine.type(
        Path("job/README.txt").read_text().split("to --punched.")[1].split("\n")[2].strip()
    )
    machine.run()
    return machine.printed.encode(), machine.punched


def compare(cli, option, capture, *more):
    Path("capture").write_bytes(capture)
    return cli("compare", "job", option, "capture", *more)


def on_simh(dgnova):
    options = {"stdin": subprocess.DEVNULL, "cwd": "job", "timeout": 60}
    return subprocess.check_output([dgnova, "simh.ini"], **options)


@pytest.mark.parametrize("name", JOBS)
def test_every_kind_of_job_runs_on_simh_and_from_either_reader(cli, dgnova, name):
    identified = exported(cli, *JOBS[name])
    captures = [
        (on_simh(dgnova), Path("job/simh-punched.tape").read_bytes()),
        by_hand(),
        by_hand(0o10),
    ]
    for printed, punched in captures:
        Path("punched").write_bytes(punched)
        result = compare(cli, "--printed", printed, "--punched", "punched", "--json")
        assert result.exit_code == 0, result.stderr
        found = json.loads(result.stdout)
        assert found["passed"] and found["words"] == identified["words"]


@pytest.mark.parametrize("name", ["plain", "arx"])
def test_simh_takes_the_whole_job_through_the_teletype(cli, dgnova, name):
    exported(cli, *JOBS[name], "--teletype")
    assert {5, 0o377} <= set(Path("job/program.tape").read_bytes())  # Ctrl-E, and eight bits
    result = compare(cli, "--printed", on_simh(dgnova))
    assert result.exit_code == 0 and "gain from u" in result.stdout


def test_the_script_ends_in_a_folder_that_lacks_its_tapes(cli, dgnova):
    exported(cli)
    said = subprocess.check_output([dgnova, "job/simh.ini"], stdin=subprocess.DEVNULL, timeout=20)
    assert b"File open error" in said and not Path("program.tape").exists()


def test_nova_run_boots_the_job_from_the_teletype(cli):
    exported(cli)
    keys = ["--type", Path("job/keys.txt").read_text(), "--teletype-reader", "job/data.tape"]
    for tapes in ["job/program.tape"], ["interpreter", "supply-tape", "package", "reader-switch"]:
        result = cli("run", "--boot", "--switches", "10", *tapes, *keys, "--no-stdin")
        assert result.exit_code == 0 and result.stdout.rstrip().endswith("R =")
        assert "PARAMS" in result.stdout
        if len(tapes) == 1:
            assert compare(cli, "--printed", result.stdout.encode()).exit_code == 0


def test_a_stored_job_still_checks_its_captures(cli):
    job = Path(__file__).parents[1] / "fixtures/job-v1"
    captures = "--printed", str(job / "printed.txt"), "--punched", str(job / "punched.tape")
    result = cli("compare", str(job), *captures)
    assert result.exit_code == 0 and "gain from power     4.9" in result.stdout


def test_captures_as_terminals_keep_them(cli):
    exported(cli, *JOBS["open-row"])
    printed, _ = by_hand()
    for capture in (
        bytes(byte | (byte.bit_count() & 1) << 7 for byte in printed),
        bytes(byte | 0o200 for byte in printed.replace(b"\n", b"\n\0\0\x7f")),
        printed.replace(b"\r", b""),
        printed.replace(b"\r", b"").replace(b"\n", b"\r"),
        printed.decode().encode("utf-16"),
        printed[:-60] + printed,
    ):
        assert compare(cli, "--printed", capture).exit_code == 0


def test_a_wrong_or_cut_capture_fails_with_its_place(cli):
    exported(cli, *JOBS["open-row"])
    printed, punched = by_hand()
    digit = printed.index(b"E+", printed.index(b"PARAMS")) - 1
    line = printed[:digit].count(b"\n") + 1
    assert punched[34] == 0o377
    for option, capture, message in (
        ("--printed", changed(printed, digit), f"capture, line {line}: A[1,1] is"),
        ("--printed", printed[:digit], f"line {line}: cut off: it ends before A[1,1]"),
        ("--printed", printed.replace(b"UNKNOWN 3", b""), "the report of row 3 is 'R'"),
        ("--printed", b"", "line 1: cut off"),
        ("--punched", changed(punched, 42), "byte 39: A[2,1] is"),
        ("--punched", changed(punched, 119), "byte 116: P[1,1] is"),
        ("--punched", punched[:130], "byte 115: cut off"),
        ("--punched", punched[:60], "byte 47: no record"),
        ("--punched", punched + b"\1", f"byte {len(punched)}: "),
    ):
        result = compare(cli, option, capture)
        assert (result.exit_code, result.stdout) == (1, "") and message in result.stderr
    Path("job/data.tape").write_bytes(b"")
    result = compare(cli, "--printed", b"", "--json")
    assert "data.tape has changed" in json.loads(result.stdout)["failure"]


def changed(data, place):
    return data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :]


def test_nothing_is_replaced(cli):
    Path("job").mkdir()
    for name in "README.txt", "simh-punched.tape":
        Path("job", name).write_text("mine")
        result = cli("identify", "log.csv", *COLUMNS, "--export", "job")
        assert result.exit_code == 2 and f"{name}: it exists" in result.stderr
        assert [path.read_text() for path in Path("job").iterdir()] == ["mine"]
        Path("job", name).unlink()
    assert cli("identify", "log.csv", *COLUMNS, "--export", ".").exit_code == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--export", "log.csv"], "not a folder"),
        (["--export", "a/b"], "its folder does not exist"),
        (["--export", ".", "--save", "job.json"], "a part of the --export"),
        (["--export", "job", "--engine", "float64"], "float64"),
        (["--export", "job", "--follow"], "finished record"),
        (["--teletype"], "goes with --export"),
    ],
)
def test_refused_exports(cli, options, message):
    result = cli("identify", "log.csv", *COLUMNS, *options)
    assert result.exit_code == 2 and message in result.stderr
    assert sorted(path.name for path in Path().iterdir()) == ["log.csv", "prior.json"]


def test_refused_comparisons(cli):
    exported(cli)
    assert "--printed or --punched" in cli("compare", "job").stderr
    assert "leave out --constant" in compare(cli, "--printed", b"", "--constant").stderr
    assert "no job.json" in cli("compare", ".", "--printed", "capture").stderr
    entries = json.loads(text := Path("job/job.json").read_text())
    for bad in text[:200], "[]", *(json.dumps(entries | {key: [[-1]]}) for key in ("a", "report")):
        Path("job/job.json").write_text(bad)
        result = compare(cli, "--printed", b"")
        assert result.exit_code == 2 and "damaged" in result.stderr
