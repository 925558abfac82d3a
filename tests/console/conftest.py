from collections import deque

import pytest
from textual.screen import Screen

from nova.cli.console_data import parse_data
from nova.console.monitor.monitor import Monitor
from nova.console.monitor.table import find
from nova.console.tui import frames
from nova.console.workbench.workbench import PACKAGE_TAPES, Workbench


class Sitting:
    """A monitor on a fresh machine. Calling it carries out commands, and gives what they said."""

    def __init__(self, *tapes):
        self.workbench, self.lines = Workbench(), []
        self.workbench.warn, self.workbench.parse_data = self.lines.append, parse_data
        self.monitor = Monitor(self.workbench, self.lines.append, find, limit=10**9)
        for tape in tapes:
            self.workbench.load(str(tape))

    @property
    def machine(self):
        return self.workbench.machine

    def __call__(self, *commands):
        self.lines.clear()
        for command in commands:
            deque(self.monitor.execute(command) or (), maxlen=0)
        return "\n".join(self.lines)


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def few_frames(monkeypatch):
    """Drawing is most of these tests' time. A machine that stops or waits is still drawn."""
    for name in "_SHORTEST", "_LONGEST", "_ECHO":
        monkeypatch.setattr(frames, name, 5)
    monkeypatch.setattr(Screen, "_compositor_refresh", lambda _screen: None)  # until it is read


@pytest.fixture
def package():
    return Sitting(*PACKAGE_TAPES)


@pytest.fixture
def empty():
    return Sitting()


@pytest.fixture
def program(tmp_path):
    """A sitting with a source loaded, which starts at its label GO."""

    def load(source):
        (tmp_path / "program.sr").write_text(f".LOC 400\n{source}\n.END GO\n")
        return Sitting("program.sr")

    return load
