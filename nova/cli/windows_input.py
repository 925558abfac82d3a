"""Standard input on Windows, where `select` takes only sockets and there is no `termios`.

Each reader waits so many seconds, or with None for ever. It gives None if nothing came, and no
bytes at the end. It waits in short naps, since Ctrl-C does not end a long wait there.
"""

import os
import sys
import threading
import time
from collections.abc import Callable
from importlib import import_module

_NAP = 0.01  # seconds
_FUNCTION_KEY = ("\0", "\xe0")  # an arrow or the like comes as one of these, and then its code
_CTRL_C, _CTRL_D, _CTRL_Z = "\x03", "\x04", "\x1a"


def has_console() -> bool:
    """NUL claims to be a terminal too, but it has no console mode."""
    ctypes, msvcrt = import_module("ctypes"), import_module("msvcrt")
    handle = ctypes.c_void_p(msvcrt.get_osfhandle(sys.stdin.fileno()))
    return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))


def read_console(seconds: float | None) -> bytes | None:
    """The keys that have been struck, unechoed. Ctrl-Z ends the input, as Ctrl-D does."""
    msvcrt, keys = import_module("msvcrt"), ""
    while not keys:
        if not _wait_for(msvcrt.kbhit, seconds):
            return None
        while msvcrt.kbhit():
            if (key := msvcrt.getch().decode("latin-1")) in _FUNCTION_KEY:
                msvcrt.getch()
            elif key == _CTRL_C:
                raise KeyboardInterrupt
            else:
                keys += key
    return keys.replace(_CTRL_Z, _CTRL_D).encode("latin-1")


class PipeReader:
    """A thread waits for the pipe. It reads only when asked, and so takes no input in advance."""

    def __init__(self) -> None:
        self._arrived: list[bytes] = []
        self._is_reading = False

    def read(self, seconds: float | None) -> bytes | None:
        if not self._is_reading:
            self._is_reading = True
            thread = threading.Thread(target=self._take, daemon=True)
            thread.start()
            thread.join(_NAP)  # what is already in the pipe should count as there
        if not _wait_for(lambda: self._arrived, seconds):
            return None
        self._is_reading = False
        return self._arrived.pop()

    def _take(self) -> None:
        # Not through sys.stdin: Python cannot exit while a thread holds that stream's lock.
        try:
            self._arrived.append(os.read(sys.stdin.fileno(), 65536))
        except OSError:
            self._arrived.append(b"")


def _wait_for(is_ready: Callable[[], object], seconds: float | None) -> bool:
    began = time.monotonic()
    while not is_ready():
        if seconds is not None and time.monotonic() - began >= seconds:
            return False
        time.sleep(_NAP)
    return True
