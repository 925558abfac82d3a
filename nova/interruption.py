"""Ctrl-C, and the signals that stand for it: SIGTERM from `kill`, SIGHUP from a closed terminal."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType

# SIGBREAK is Windows's Ctrl-Break.
_ENDING = [
    getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]
# `timeout` and a closing terminal send their signal twice. The second must not stop the saving.
_REPEAT_SECONDS = 1.0
_received: list[tuple[int, float]] = []  # each signal, and its time


def ending_signal() -> int | None:
    """The signal that has asked the program to end. Unlike Ctrl-C, it also ends a prompt."""
    return _received[0][0] if _received else None


@contextmanager
def handling(number: int, handler: Callable[[int, FrameType | None], object]) -> Iterator[None]:
    """The signal has this handler within the block, and its former one afterwards."""
    former = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, former)


@contextmanager
def signals_as_ctrl_c() -> Iterator[None]:
    """Each signal does what Ctrl-C would do at that moment."""
    terminals = [descriptor for descriptor in (1, 2) if os.isatty(descriptor)]

    def interrupt(number: int, frame: FrameType | None) -> None:
        for descriptor in terminals:
            if not os.isatty(descriptor):  # it has hung up, and every write to it would fail
                discard_output(descriptor)
        if _received and time.monotonic() - _received[-1][1] < _REPEAT_SECONDS:
            return
        _received.append((number, time.monotonic()))
        handler = signal.getsignal(signal.SIGINT)
        if not callable(handler):  # a shell has Ctrl-C ignored in a background job
            raise KeyboardInterrupt
        handler(signal.SIGINT, frame)

    def repeat_if_lost(lost: "sys.UnraisableHookArgs") -> None:
        """Python drops what is raised in a finaliser, and every import runs one."""
        if lost.exc_type is KeyboardInterrupt:
            threading.Timer(0.01, signal.raise_signal, [signal.SIGINT]).start()
        else:
            report(lost)

    with ExitStack() as stack:
        report, sys.unraisablehook = sys.unraisablehook, repeat_if_lost
        stack.callback(setattr, sys, "unraisablehook", report)
        stack.callback(_received.clear)
        for number in _ENDING if _can_handle_signals() else ():
            if signal.getsignal(number) is signal.SIG_DFL:  # nohup has SIGHUP ignored
                stack.enter_context(handling(number, interrupt))
        yield


@contextmanager
def on_interrupt(act: Callable[[], object]) -> Iterator[None]:
    """Within the block, Ctrl-C and the signals that stand for it call `act` and raise nothing."""
    if not _can_handle_signals():
        yield
        return
    former = signal.getsignal(signal.SIGINT)

    def handle(_number: int, _frame: FrameType | None) -> None:
        if former is not signal.SIG_IGN or _received:
            act()

    with handling(signal.SIGINT, handle):
        yield


def discard_output(descriptor: int) -> None:
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, descriptor)
    os.close(nowhere)


def _can_handle_signals() -> bool:
    return threading.current_thread() is threading.main_thread()
