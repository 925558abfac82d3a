"""`nova identify --follow` at 2 by 3: its latency, the rate that it keeps up with, its memory."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.cli.live_plant import HEADER, MODEL, PHI, Board, Follower, plant_rows

DUE = 0.2  # seconds


def verdict(holds):
    return "met" if holds else "MISSED"


def latency_on_a_port():
    """Each row is sent only when the estimate from the one before has come."""
    rows, board, delays = list(plant_rows(200, 1e-3)), Board(), []
    with Follower("identify", board.port, *MODEL) as nova:
        board.send([HEADER, *rows[:3]])
        time.sleep(3)  # for the program to start
        for count, row in enumerate(rows[3:], 4):
            sent = time.monotonic()
            board.send([row])
            delays.append(nova.estimate(count)[0] - sent)
            time.sleep(0.03)
        board.unplug()
        assert np.allclose(nova.conclusion()[0]["phi"], PHI, atol=1e-2)
    print(
        f"A row on a port to its estimate: median {1e3 * statistics.median(delays):.0f} ms, "
        f"worst {1e3 * max(delays):.0f} ms, of {len(delays)} rows: {verdict(max(delays) < DUE)}"
    )


def steady_rate(rate=1000, seconds=10):
    rows, sent = list(plant_rows(rate * seconds, 1e-3)), []
    with Follower("identify", "-", *MODEL) as nova:
        nova.send([HEADER, *rows[:10]])
        nova.estimate(10)
        start = time.monotonic()
        for number, row in enumerate(rows[10:]):
            sent.append(start + number / rate)  # when it is due, even if the pipe holds it up
            time.sleep(max(0, sent[-1] - time.monotonic()))
            nova.send([row])
        delays = []
        while len(delays) < len(sent):
            moment, entries = nova.estimate(0)
            delays += [moment - each for each in sent[len(delays) : entries["samples"] - 10]]
        nova.process.stdin.close()
        final, _ = nova.conclusion()
    assert (final["samples"], final["engine"]) == (len(rows), "nova")
    print(
        f"{rate:,} rows a second for {seconds} s: median delay "
        f"{1e3 * statistics.median(delays):.0f} ms, worst {1e3 * max(delays):.0f} ms: "
        f"{verdict(max(delays) < DUE)}"
    )


def usage(path, *arguments):
    """Processor seconds and the peak of memory in MB, with a file as standard input."""
    with path.open("rb") as rows:
        command = [sys.executable, "-m", "nova", *arguments, "-", "--json"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(command, stdin=rows, **quiet)
        _, status, used = os.wait4(process.pid, 0)
    assert status == 0
    return used.ru_utime + used.ru_stime, used.ru_maxrss / 1024


def speed_and_memory(folder, engine):
    paths = {count: Path(folder, f"{count}.csv") for count in (20_000, 200_000, 1_000_000)}
    for count, path in paths.items():
        with path.open("w") as file:
            file.write(HEADER)
            file.writelines(plant_rows(count, 1e-3))
    identify = "identify", *MODEL
    live, whole = (usage(paths[20_000], *identify, *more)[0] for more in (["--follow"], []))
    print(
        f"Flat out: {20_000 / live:,.0f} rows a second, in {live / whole:.1f} times a file's time"
    )
    fit = "fit", "--output", "x1", "--regressors", "u", "--arx", "2", "2", "1"
    for name, arguments in (f"identify, {engine}", (*identify, "--engine", engine)), ("fit", fit):
        (_, less), (seconds, more) = (
            usage(paths[count], *arguments, "--follow") for count in (200_000, 1_000_000)
        )
        print(
            f"{name}: {less:.0f} MB for 200,000 rows, and {more:.0f} MB for a million in "
            f"{seconds:.0f} s: {verdict(more < 1.2 * less)}"
        )


def main():
    """An argument names the engine for the million rows: `nova` takes minutes."""
    latency_on_a_port()
    steady_rate()
    with tempfile.TemporaryDirectory() as folder:
        speed_and_memory(folder, sys.argv[1] if sys.argv[1:] else "exact")


if __name__ == "__main__":
    main()
