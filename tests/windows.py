"""What lets the tests run on Windows. The product itself gets no help from it."""

import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import estimators
import nova

PRODUCT = (*nova.__path__, *estimators.__path__)
POSIX_MODULES = {"fcntl", "resource", "termios"}


def pytest_runtest_setup(item):
    if marker := item.get_closest_marker("posix"):
        pytest.skip(f"Windows lacks {marker.args[0]}")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """A test is skipped when it asks for a part of POSIX, such as `os.mkfifo`."""
    report = yield
    error = call.excinfo and call.excinfo.value
    is_name = isinstance(error, AttributeError) and error.obj in (os, signal)
    is_module = isinstance(error, ModuleNotFoundError) and error.name in POSIX_MODULES
    if is_name or is_module:
        places = [str(entry.path) for entry in call.excinfo.traceback]
        if not any(place.startswith(PRODUCT) for place in places):
            report.outcome = "skipped"
            report.longrepr = str(item.path), item.location[1] + 1, f"Windows lacks {error.name}"
    return report


def _called_by_test():
    return sys._getframe(2).f_globals["__name__"].startswith("tests.")


def _for_tests(method, place_of_encoding, **defaults):
    def call(*arguments, **options):
        if _called_by_test() and len(arguments) <= place_of_encoding:
            options = defaults | options
        return method(*arguments, **options)

    return call


def _link_or_skip(link, target):
    with suppress(OSError):
        os.symlink(target, link)  # noqa: PTH211
    if not link.is_symlink() and _called_by_test():
        pytest.skip("symbolic links need a privilege on Windows, and wine makes none")


Path.symlink_to = _link_or_skip
# The tests' own text files are the same on every platform.
Path.read_text = _for_tests(Path.read_text, 1, encoding="utf-8")
Path.write_text = _for_tests(Path.write_text, 2, encoding="utf-8", newline="")
