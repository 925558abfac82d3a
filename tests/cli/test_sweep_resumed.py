"""A sweep that is cut off, here or on a cluster, keeps its runs and goes on from them."""

import subprocess
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from nova.lab import cluster, parallel
from nova.lab.scenario.measures import possible_measures
from nova.lab.sweep import runs
from tests.lab.scenario.writing import GREET, write

# The rows differ in their status, figures and remarks.
SWEEP = ["sweep", "test.toml", "--set", "model=nova,1200,800", "--set", "limits.instructions=5,1e9"]
TO_FILE = [*SWEEP, "-o", "rows.csv"]


@pytest.fixture(autouse=True)
def whole(cli, tmp_path, monkeypatch):
    """The CSV of an unbroken sweep."""
    monkeypatch.chdir(tmp_path)
    write(tmp_path, GREET + "check.printed = 'HO'")
    return cli(*SWEEP, "-j1").stdout


@pytest.fixture
def cut(cli, monkeypatch):
    """Run a command here with Ctrl-C after so many runs. Returns its result and the runs made."""

    def invoke(after, *args):
        played, play = [], runs.play

        def counting(scenario):
            if len(played) == after:
                raise KeyboardInterrupt
            played.append(scenario)
            return play(scenario)

        with monkeypatch.context() as patch:
            patch.setattr(runs, "play", counting)
            return cli(*args, "-j1"), len(played)

    return invoke


def outputs():
    return sorted(path.name for path in Path().glob("rows*"))


def test_twice_interrupted_it_ends_with_the_same_csv(cut, whole):
    result, _ = cut(2, *TO_FILE)
    assert result.exit_code == 130 and "2 of 6 runs finished" in result.stderr
    assert Path("rows.csv").read_text().splitlines() == whole.splitlines()[:3]
    with Path("rows.csv.resume").open("a") as journal:
        journal.write('\n{"name": "cut short by a cra')
    assert "3 of 6 runs finished" in cut(1, *TO_FILE)[0].stderr
    assert cut(9, *TO_FILE, "--resume")[1] == 3
    assert (Path("rows.csv").read_text(), outputs()) == (whole, ["rows.csv"])


def test_half_a_sweep_does_not_replace_earlier_results(cut, whole):
    Path("rows.csv").write_text("earlier")
    assert "rows.csv.partial" in cut(2, *TO_FILE)[0].stderr
    assert Path("rows.csv").read_text() == "earlier"
    assert Path("rows.csv.partial").read_text().splitlines() == whole.splitlines()[:3]
    assert cut(9, *TO_FILE)[1] == 4
    assert (Path("rows.csv").read_text(), outputs()) == (whole, ["rows.csv"])


def test_without_a_file_the_finished_rows_are_printed(cut, whole):
    assert cut(2, *SWEEP)[0].stdout.splitlines() == whole.splitlines()[:3]


@pytest.mark.parametrize("changed", ["test.toml", "greeter.sr", "the settings"])
def test_the_runs_of_another_sweep_are_neither_used_nor_lost(cut, changed):
    cut(2, *TO_FILE)
    kept, again = Path("rows.csv.resume").read_text(), list(TO_FILE)
    if changed == "the settings":
        again[3] = "model=800,1200,nova"
    else:
        Path(changed).write_text(Path(changed).read_text() + "\n")
    result, played = cut(9, *again)
    assert (result.exit_code, played) == (2, 0) and "--restart" in result.stderr
    assert Path("rows.csv.resume").read_text() == kept
    assert cut(9, *again, "--restart")[1] == 6


def test_a_file_in_the_place_of_the_journal_is_left_alone(cut):
    Path("rows.csv.resume").write_text("mine")
    assert "not a sweep's journal" in cut(9, *TO_FILE, "--restart")[0].stderr
    assert Path("rows.csv.resume").read_text() == "mine"


@pytest.mark.parametrize(
    ("sound", "damaged"),
    [
        ('"instructions": ', '"instructions": 1'),
        ('"run": 1', '"run": 4'),
        ('"measures": {', '"measures": 5, "rest": {'),
        ('{"name"', "[" * 5000),
    ],
    ids=["a figure", "its place", "a type", "nesting"],
)
def test_a_damaged_run_in_the_journal_is_done_again(cut, whole, sound, damaged):
    cut(2, *TO_FILE)
    *others, last = Path("rows.csv.resume").read_text().split("\n")
    Path("rows.csv.resume").write_text("\n".join([*others, last.replace(sound, damaged)]))
    assert cut(9, *TO_FILE)[1] == 5
    assert Path("rows.csv").read_text() == whole


def test_a_misspelt_measure_is_refused_before_any_run(cut):
    result, played = cut(9, *TO_FILE, "--plot", "a.svg", "--measure", "secnds")
    assert (result.exit_code, played) == (2, 0) and "did you mean 'seconds'?" in result.stderr


def test_every_measure_of_a_run_is_known_beforehand():
    (run,) = runs.sweep("dropout", seeds=[0]).runs
    assert {"error_la", "clipped", "Delta[1,1]"} < set(run.outcome.measures)
    assert set(run.outcome.measures) < set(possible_measures())


def test_a_plot_that_fails_costs_neither_the_csv_nor_the_runs(cut, whole):
    pytest.importorskip("matplotlib")
    result, _ = cut(9, *TO_FILE, "--plot", "a.svg", "--measure", "Phi[1,1]")
    assert result.exit_code == 2 and Path("rows.csv").read_text() == whole
    assert cut(9, *TO_FILE, "--plot", "a.svg", "--measure", "seconds")[1] == 0
    assert Path("a.svg").exists()


def test_windows_takes_no_more_than_61_processes(monkeypatch):
    asked = []

    def pool(jobs, *_args, **_options):
        asked.append(jobs)
        return parallel.Executor()

    monkeypatch.setattr(parallel, "_Workers", pool)
    for platform in "win32", "linux":
        with monkeypatch.context() as patch:
            patch.setattr(sys, "platform", platform)
            with parallel.local_workers(64):
                pass
    assert asked == [61, 64]


@pytest.fixture
def dask():
    if sys.platform == "win32":
        pytest.skip("Dask hangs under wine, while it sets its clock")
    with pytest.importorskip("distributed").LocalCluster(
        host="127.0.0.1",
        protocol="tcp",
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        dashboard_address=None,
        worker_dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as local:
        yield local


def test_a_cluster_gives_the_same_rows(cli, dask, whole):
    assert cli(*SWEEP, "--scheduler", dask.scheduler_address).stdout == whole
    assert dask.workers[0].state.executed_count == 6


def test_a_scheduler_that_goes_away_gives_one_message_and_keeps_the_rows(
    cut, dask, whole, monkeypatch
):
    address, play, turns = dask.scheduler_address, runs.play, threading.Semaphore(2)
    command = [sys.executable, "-m", "nova", *TO_FILE, "--scheduler", address]
    with monkeypatch.context() as patch:
        # The worker is a thread of this process, and its third run waits.
        patch.setattr(runs, "play", lambda scenario: turns.acquire(timeout=60) and play(scenario))
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as client:
            journal = Path("rows.csv.resume")
            while not (journal.exists() and journal.read_text().count('"run"') == 2):
                assert client.poll() is None
                time.sleep(0.01)
            dask.loop.add_callback(dask.scheduler.listener.stop)
            for connection in list(dask.scheduler.client_comms.values()):
                dask.loop.add_callback(connection.abort)
            (message,) = client.communicate(timeout=60)[1].splitlines()
        turns.release(9)
    dask.sync(dask.scheduler.listen, address)  # or the cluster could not be closed
    assert client.returncode == 1 and f"{address} has gone away; 2 of 6 runs finished" in message
    assert len(Path("rows.csv").read_text().splitlines()) == 3
    assert cut(9, *TO_FILE)[1] == 4 and Path("rows.csv").read_text() == whole


def test_what_is_wrong_with_the_workers_is_named(cli, dask, monkeypatch):
    def refusal(name, value):
        with monkeypatch.context() as patch:
            patch.setattr(cluster, name, value)  # the client's view alone
            result = cli(*SWEEP, "--scheduler", dask.scheduler_address)
        assert (result.exit_code, result.stdout) == (2, "")
        return result.stderr

    worker = f"the worker {dask.workers[0].address} has another"
    assert f"{worker} release of nova: " in refusal("release", lambda: "0.0.1")
    assert f"{worker} version of {Path('greeter.sr').absolute()}" in refusal("file_digest", str)
    elsewhere = SimpleNamespace(get_python_version=lambda: "3.1")
    assert f"{worker} version of Python: " in refusal("sysconfig", elsewhere)
    # As for a worker that joins later, every task checks again.
    with (
        pytest.raises(cluster.RunError, match=r"cannot read the file greeter\.sr"),
        cluster.cluster_workers(dask.scheduler_address, [Path("greeter.sr")]) as executor,
    ):
        Path("greeter.sr").rename("away")
        executor.submit(int).result()
    Path("away").rename("greeter.sr")
    dask.scale(0)
    while dask.scheduler.workers:
        time.sleep(0.01)
    assert "has no workers" in refusal("WAIT_SECONDS", 1)
