import gc
import pickle
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

import nova
from nova.cli.main import main

SHARED = Path(__file__).resolve().parents[2] / "shared"
pytest_plugins = ["tests.windows"] if sys.platform == "win32" else []

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection():
    """Searching the tests and libraries for garbage, over and over, would take a fifth of a run."""
    gc.disable()


def pytest_collection_finish():
    gc.freeze()
    gc.set_threshold(100_000)
    gc.enable()


@pytest.fixture(scope="session", autouse=True)
def interruptible():
    """A shell's `&` makes a job and its children ignore SIGINT; tests that send it would hang."""
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared():
    """Others' tapes and data, which lie beside the checkout and not in it."""
    if not SHARED.is_dir():
        pytest.skip("the reference material (../shared) is absent")
    return SHARED


@pytest.fixture(scope="session")
def dgnova():
    path = shutil.which("dgnova")
    if path is None:
        pytest.skip("SIMH's dgnova is not installed")
    return path


@pytest.fixture(scope="session")
def interpreted():
    """Run a script as if nothing had been compiled, and give its `results`."""
    before = """
import pickle, sys
from importlib.machinery import FileFinder, SourceFileLoader
sources = FileFinder.path_hook((SourceFileLoader, [".py"]))
def hook(folder):
    if not folder.startswith(sys.argv[1]):
        raise ImportError
    return sources(folder)
sys.path_hooks.insert(0, hook)
from nova.machine.processor import COMPILED
assert not COMPILED
"""
    after = "\nsys.stdout.buffer.write(pickle.dumps(results))"

    def run(script):
        command = [sys.executable, "-c", before + script + after, nova.__path__[0]]
        return pickle.loads(subprocess.check_output(command, cwd=Path(__file__).parents[1]))

    return run


@pytest.fixture
def cli():
    """Run `nova ARGS...` in this process. An exception that would be a traceback propagates."""

    def invoke(*args, stdin=None):
        return CliRunner().invoke(main, [str(a) for a in args], input=stdin, catch_exceptions=False)

    return invoke
