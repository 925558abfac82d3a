"""When the build asks for a compiler. .ci/check-wheel builds, and so does .ci/other-platforms."""

import shutil
import subprocess

import pytest

import build_backend as backend


@pytest.fixture
def no_compiler(monkeypatch):
    """Gives the exit status of each of pip's commands, for the test to set."""
    statuses, run = {"--version": 0, "install": 0}, subprocess.run

    def fake(command, **options):
        if "pip" in command:
            return subprocess.CompletedProcess(command, statuses[command[command.index("pip") + 1]])
        return run(command, **options)

    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(backend, "own_compiler", list)
    monkeypatch.setattr(backend, "find_spec", lambda _name: None)
    monkeypatch.setattr(subprocess, "run", fake)
    return statuses


@pytest.mark.skipif(not shutil.which("gcc"), reason="it needs GCC")
def test_with_a_compiler_none_is_fetched(monkeypatch):
    monkeypatch.delenv("CC", raising=False)
    assert backend.find_compiler() and backend.compiler_requirements() == []


def test_without_one_zig_is_required_unless_pip_cannot_get_it(no_compiler):
    assert backend.compiler_requirements() == [backend.ZIG_REQUIREMENT]
    no_compiler["install"] = 1
    assert backend.compiler_requirements() == []
    no_compiler["--version"] = 1  # another installer, which cannot be asked
    assert backend.compiler_requirements() == [backend.ZIG_REQUIREMENT]


def test_a_named_compiler_is_the_only_one(no_compiler, monkeypatch):
    monkeypatch.setenv("CC", "absent")
    assert (backend.find_compiler(), backend.compiler_requirements()) == (None, [])
