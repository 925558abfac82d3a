"""Standard input as the teletype's keyboard."""

import codecs
import os
import select
import signal
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from types import FrameType

from nova.cli import windows_input
from nova.cli.output import warn
from nova.errors import InputError
from nova.files import detect_encoding
from nova.interruption import handling
from nova.machine.machine import Machine

_END_OF_INPUT = "\x04"  # Ctrl-D
_BACKSPACE, _RUBOUT = "\b", "\x7f"
# With --type, a pipe that stays silent this many seconds is taken to be merely inherited.
_SILENT_PIPE = 1.0

# Waits so many seconds, or with None for ever. Gives None if nothing came, and b"" at the end.
Read = Callable[[float | None], bytes | None]


class StreamKeys:
    """Keys from a pipe or a file. Each waits for the program, and a line end is a RETURN.

    Bytes that are not text are a tape in the teletype's reader, and pass with all eight bits.
    """

    def __init__(self, read: Read, *, scripted: bool) -> None:
        self._read = read
        self._patience = _SILENT_PIPE if scripted else None
        self._decoder: codecs.IncrementalDecoder | None = None
        self._after_return = self._ended = self._is_tape = self._is_wide = False

    def pass_keys(self, machine: Machine, *, wait: bool) -> bool:
        # A program that never listens must not use up the input of the script around it.
        if not (wait or machine.typist.is_wanted) or machine.typist.keys:
            return False
        while not machine.typist.keys and not self._ended:
            if (data := self._read(self._patience if wait else 0)) is None:
                return False
            self._ended, self._patience = not data, None
            try:
                self._give(machine, data)
            except InputError as error:
                raise InputError(f"standard input: {error}") from None
        machine.typist.poll_soon(0)
        return bool(machine.typist.keys)

    def _give(self, machine: Machine, data: bytes) -> None:
        if self._decoder is None:
            encoding = detect_encoding(data)
            self._decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
            self._is_wide = encoding.startswith(("utf-16", "utf-32")) and _is_text(data, encoding)
        self._is_tape |= not self._is_wide and _is_tape(data, machine)
        if self._is_tape:
            machine.typist.add_tape(data)
            return
        text = self._decoder.decode(data, final=self._ended)
        skip = self._after_return and text.startswith("\n")
        self._after_return = text.endswith("\r")
        if text := text[skip:].replace("\r\n", "\r").replace("\n", "\r"):
            machine.type(text)


def _is_text(data: bytes, encoding: str) -> bool:
    """A binary tape may begin like UTF-16, but it does not go on to spell ASCII."""
    text = data.decode(encoding, errors="ignore")
    return sum(char.isascii() and char != "\0" for char in text) >= 0.8 * len(text)


def _is_tape(data: bytes, machine: Machine) -> bool:
    """A few bytes with parity can be UTF-8 too. They are tape if they have the machine's parity."""
    if data.isascii():
        return False
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return True
    return all(machine.keyboard.with_parity(byte & 0o177) == byte for byte in data)


class TerminalKeys:
    """Keys from a person. One at a time they reach even a busy program; a paste is paced."""

    def __init__(self, read: Read) -> None:
        self._read, self._ended = read, False

    def pass_keys(self, machine: Machine, *, wait: bool) -> bool:
        if self._ended or (data := self._read(None if wait else 0)) is None:
            return False
        text, end, _ = data.decode("ascii", errors="ignore").partition(_END_OF_INPUT)
        self._ended = bool(end) or not data
        give = machine.press if len(text) == 1 else machine.type
        give(text.replace(_BACKSPACE, _RUBOUT).replace("\n", "\r"))
        return bool(text) or not self._ended


@contextmanager
def standard_input_keys(*, scripted: bool) -> Iterator[StreamKeys | TerminalKeys | None]:
    """A source of keys. A terminal is as it was afterwards, however the block ends."""
    if sys.stdin is None or sys.stdin.closed:
        yield None
    elif not sys.stdin.isatty():
        read = windows_input.PipeReader().read if _is_windows_pipe() else _read_input
        yield StreamKeys(read, scripted=scripted)
    elif not (windows_input.has_console() if _is_windows() else _in_foreground()):
        yield None
    else:
        with nullcontext() if _is_windows() else _key_by_key():
            warn("the keyboard is the teletype's; Ctrl-D ends its input, Ctrl-C the run")
            yield TerminalKeys(windows_input.read_console if _is_windows() else _read_input)


def _is_windows() -> bool:
    return sys.platform == "win32"


def _is_windows_pipe() -> bool:
    try:
        return _is_windows() and not stat.S_ISREG(os.fstat(sys.stdin.fileno()).st_mode)
    except OSError:
        return False  # a stream with no descriptor


def _in_foreground() -> bool:
    try:
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except OSError:
        return True  # not our controlling terminal, so no job control can stop us


@contextmanager
def _key_by_key() -> Iterator[None]:
    import termios
    import tty

    def take_terminal(_number: int = 0, _frame: FrameType | None = None) -> None:
        tty.setcbreak(descriptor, termios.TCSANOW)

    def leave(number: int, _frame: FrameType | None) -> None:
        raise SystemExit(128 + number)

    descriptor = sys.stdin.fileno()
    before = termios.tcgetattr(descriptor)
    with handling(signal.SIGQUIT, leave), handling(signal.SIGCONT, take_terminal):
        try:
            take_terminal()
            yield
        finally:
            with suppress(termios.error):  # it may have hung up
                termios.tcsetattr(descriptor, termios.TCSANOW, before)


def _has_input(seconds: float | None) -> bool:
    if _is_windows():
        return True  # a file; `select` there takes only sockets
    try:
        return bool(select.select([sys.stdin], [], [], seconds)[0])
    except (OSError, ValueError):
        return seconds != 0  # a stream that cannot be polled is read only when we may wait


def _read_input(seconds: float | None) -> bytes | None:
    if not _has_input(seconds):
        return None
    try:
        data: bytes = sys.stdin.buffer.read1(65536)  # type: ignore[union-attr]
    except OSError:
        return b""
    return data
