"""A simulated plant, and a `nova` process that listens to it."""

import json
import os
import queue
import subprocess
import sys
import threading
import time

import numpy as np

PHI, DELTA = np.array([[0.9, 0.1], [-0.2, 0.7]]), np.array([[0.1], [0.5]])
HEADER = "t,x1,x2,u\n"
MODEL = "--states", "x1,x2", "--inputs", "u"


def plant_rows(count, noise=0.0, offset=0.0, rest=0):
    """Lines at a period of 0.01. The input is zero for the first `rest` of them."""
    random, x = np.random.default_rng(0), np.zeros(2)
    for k in range(count):
        u = random.normal() * (k >= rest)
        yield f"{k / 100:.2f},{x[0] + offset:.7f},{x[1]:.7f},{u:.7f}\n"
        x = PHI @ x + DELTA[:, 0] * u + noise * (k >= rest) * random.normal(size=2)


class Follower:
    """`nova ARGUMENTS --follow --json`, whose lines can be waited for."""

    def __init__(self, *arguments):
        command = [sys.executable, "-m", "nova", *map(str, arguments), "--follow", "--json"]
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        self.process = subprocess.Popen(command, text=True, **pipes)
        self._lines = queue.Queue()
        threading.Thread(target=self._read, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.__exit__(None, None, None)

    def _read(self):
        for line in self.process.stdout:
            self._lines.put((time.monotonic(), json.loads(line)))
        self._lines.put((time.monotonic(), None))

    def send(self, lines):
        self.process.stdin.write("".join(lines))
        self.process.stdin.flush()

    def estimate(self, samples):
        """When the first estimate from so many samples came, and that estimate."""
        while True:
            moment, entries = self._lines.get(timeout=60)
            assert entries, self.process.stderr.read()
            if entries["samples"] >= samples:
                return moment, entries

    def conclusion(self):
        """The last line, and standard error."""
        last = None
        while entries := self._lines.get(timeout=60)[1]:
            last = entries
        errors = self.process.stderr.read()
        assert self.process.wait(60) == 0, errors
        return last, errors


class Board:
    """The far end of a pseudo-terminal. `port` is the device at the near end."""

    def __init__(self):
        import tty

        self._far, self._near = os.openpty()
        tty.setraw(self._near)
        self.port = os.ttyname(self._near)

    def send(self, lines):
        for line in lines:
            os.write(self._far, line.replace("\n", "\r\n").encode())

    def unplug(self):
        os.close(self._far)
        os.close(self._near)
