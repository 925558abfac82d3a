"""The console in a real terminal (tmux, 120 by 40), beside the headless machine. For Linux.

Speeds are in emulated seconds for each second of processor time, so other load matters little.
"""

import os
import random
import re
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from nova import Machine
from nova.asm import assemble
from nova.tapp.watcher import Watcher

SECONDS, ROUND = 8, 3
BUSY_ECHO = """
        .LOC 400
WORK:   INC 1,1,SZR
        JMP .-1
        NIOC PTR        ; a sign of life, lest it be taken to wait for a key
        SKPDN TTI
        JMP WORK
        DIAC 0,TTI
        DOAS 0,TTO
        JMP WORK
        .END WORK
"""
IDLE_ECHO = ".LOC 400\nWAIT: SKPDN TTI\nJMP WAIT\nDIAC 0,TTI\nDOAS 0,TTO\nJMP WAIT\n.END WAIT"


class Terminal:
    def __init__(self, socket):
        self.socket = socket

    def tmux(self, *words):
        command = ["tmux", "-u", "-f", os.devnull, "-S", self.socket, *words]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    def screen(self):
        return self.tmux("capture-pane", "-p")

    def wait_for(self, text, pause=0.02):
        deadline = time.monotonic() + 60
        while text not in self.screen():
            assert time.monotonic() < deadline, self.screen()
            time.sleep(pause)

    def stop(self):
        self.tmux("send-keys", "F8")
        self.wait_for("Stopped")

    def processor_seconds(self):
        process = self.tmux("display", "-p", "#{pane_pid}").strip()
        fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def emulated_seconds(self):
        return int(re.search(r"flat out +([\d,]+) s", self.screen())[1].replace(",", ""))


@contextmanager
def console(*options):
    with tempfile.TemporaryDirectory() as folder:
        terminal = Terminal(f"{folder}/tmux")
        command = shlex.join([sys.executable, "-m", "nova", "console", *map(str, options)])
        terminal.tmux("new", "-d", "-x", "120", "-y", "40", f"exec {command}")
        try:
            yield terminal
        finally:
            terminal.tmux("kill-server")


def waiting(speed):
    began = time.monotonic()
    with console("--speed", speed) as terminal:
        terminal.wait_for("R =")
        asked = time.monotonic() - began
        terminal.wait_for("Waiting for a key")
        time.sleep(1)
        before = terminal.processor_seconds()
        time.sleep(SECONDS)
        share = (terminal.processor_seconds() - before) / SECONDS
    print(f"{speed}: R = after {asked:.1f} s; waiting takes {share:.1%} of a core")


def headless_speed(snapshot, *, watched=False):
    machine = Machine()
    machine.restore(snapshot)
    if watched:
        Watcher(machine)
    began, start = time.process_time(), machine.seconds
    while time.process_time() < began + ROUND / 4:
        machine.run(max_instructions=2**22)
    return (machine.seconds - start) / (time.process_time() - began)


def console_speed(terminal):
    """From a stop to a stop, so that the screen's figure is not stale."""
    emulated, used = terminal.emulated_seconds(), terminal.processor_seconds()
    terminal.tmux("send-keys", "F8")
    time.sleep(ROUND)
    terminal.stop()
    return (terminal.emulated_seconds() - emulated) / (terminal.processor_seconds() - used)


def flat_out(name, machine):
    """The two take turns, as the host's speed drifts."""
    ratios = {False: [], True: []}
    with tempfile.TemporaryDirectory() as folder:
        machine.save(snapshot := f"{folder}/snapshot")
        with console("--restore", snapshot) as terminal:
            terminal.wait_for("Running")
            terminal.stop()
            for _ in range(5):
                speed = console_speed(terminal)
                for watched, found in ratios.items():
                    found.append(speed / headless_speed(snapshot, watched=watched))
    bare, watched = map(statistics.median, ratios.values())
    print(f"{name}: {bare:.0%} of the headless speed; {watched:.0%} of that with the twin attached")


def echo(name, machine):
    delays, typed = [], ""
    with tempfile.TemporaryDirectory() as folder:
        machine.save(snapshot := f"{folder}/snapshot")
        with console("--restore", snapshot) as terminal:
            terminal.wait_for(name)
            for key in "THEQUICKBROWNFXJMPSVLAZYDG":
                time.sleep(0.3)
                began, typed = time.monotonic(), typed + key
                terminal.tmux("send-keys", key)
                terminal.wait_for(f"  {typed} ", pause=0.003)
                delays.append(1000 * (time.monotonic() - began))
    print(f"{name}: a key shows in {statistics.median(delays):.0f} ms, at most {max(delays):.0f}")


def live():
    """From a row's arrival in a growing file to its stage on the Bench tab, at 2 by 3."""
    chance, delays, x = random.Random(0), [], (0.0, 0.0)
    with tempfile.TemporaryDirectory() as folder, Path(folder, "rows.csv").open("w", 1) as rows:

        def add_row():
            nonlocal x
            u = chance.gauss(0, 1)
            print(*x, u, sep=",", file=rows)
            x = 0.6 * x[0] + 0.5 * x[1] + 0.3 * u, -0.5 * x[0] + 0.2 * x[1] + 0.6 * u

        print("x1,x2,u", file=rows)
        for _ in range(10):
            add_row()
        options = "--follow", "--pause", 60, "--states", "x1,x2", "--inputs", "u"
        with console(rows.name, *options) as terminal:
            terminal.wait_for("Waiting for a sample")
            terminal.tmux("send-keys", "F10")
            terminal.wait_for("live rows")
            for stage in range(10, 40):
                time.sleep(chance.uniform(0.2, 0.3))
                began = time.monotonic()
                add_row()
                terminal.wait_for(f"stage {stage}: the twin agrees", pause=0.003)
                delays.append(1000 * (time.monotonic() - began))
    print(f"a live row shows in {statistics.median(delays):.0f} ms, at most {max(delays):.0f}")


def loaded(source):
    machine = Machine()
    machine.load(assemble(source).tape())
    return machine


def long_estimation():
    machine = Machine()
    for tape in "interpreter", "supply-simulator", "package":
        machine.load(tape)
    machine.deposit("LAW", machine.address("RANDOM"))
    machine.write_floats("PHI", [0.5, 0.2, 0, 0, 0.6, 0.2, 0.1, 0, 0.7])
    machine.type("3430000 6011")
    return machine


if __name__ == "__main__":
    waiting("flat-out")
    waiting("1972")
    flat_out("a busy loop", loaded(BUSY_ECHO))
    flat_out("the package, checked and plotted", long_estimation())
    echo("Running", loaded(BUSY_ECHO))
    echo("Waiting", loaded(IDLE_ECHO))
    live()
