"""Bytes from a pipe, a growing file or a serial port, read on a thread so that nobody need wait."""

import os
import queue
import re
import stat
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from io import FileIO
from pathlib import Path
from typing import NamedTuple

from nova.data.live.options import DEFAULT_BAUD
from nova.errors import InputError
from nova.files import cause, display_name, open_input

_READ_BYTES = 1 << 14
_LOOK_SECONDS = 0.02  # between looks at a file, and at whether to stop
_KNOWN_BYTES = 1024  # at each end of what has been read, to know a file again by
_COPY_SECONDS = 2.0  # for a copy that is being written to reach the length of the original
# Reads that may wait. A pipe or a file can be kept waiting without loss, and a port cannot.
_BACKLOG, _PORT_BACKLOG = 4, 50_000
_WINDOWS_PORT = re.compile(r"(\\\\\.\\)?COM\d+", re.IGNORECASE)


class Arrival(NamedTuple):
    data: bytes = b""
    waited: float = 0.0  # seconds of silence before it
    interruption: str = ""  # why what follows does not continue what came before
    late: int = 0  # lines that went to a file after its successor had taken over
    end: str | None = None  # why nothing follows; empty at the ordinary end of a pipe


class Receiver:
    def __init__(self, path: str, baud: int | None) -> None:
        self.name = display_name(path)
        self._stopped = threading.Event()
        self.is_port = self.is_file = False
        try:
            reads = self._open(path, baud)
        except (OSError, ValueError) as error:
            raise InputError(f"{self.name}: cannot read it: {cause(error)}") from None
        self._queue = queue.Queue[Arrival](_PORT_BACKLOG if self.is_port else _BACKLOG)
        self._thread = threading.Thread(target=self._receive, args=[reads], daemon=True)
        self._thread.start()

    def get(self, timeout: float) -> Arrival | None:
        try:
            return self._queue.get(timeout=timeout)
        except queue.Empty:
            return None

    def stop(self) -> None:
        """Read no more. What has been read can still be had."""
        self._stopped.set()

    def close(self) -> None:
        self.stop()
        if self.is_port:  # so that it can be opened again at once; a pipe's read may never return
            self._thread.join(1)

    def _open(self, path: str, baud: int | None) -> Iterator[bytes | Arrival]:
        """Reads: bytes, none after a silent while, or news of the source."""
        is_piped = path in ("-", "/dev/stdin")
        named_port = os.name == "nt" and _WINDOWS_PORT.fullmatch(path)
        mode = (
            stat.S_IFIFO if is_piped else stat.S_IFCHR if named_port else Path(path).stat().st_mode
        )
        if stat.S_ISCHR(mode):
            self.is_port = True
            return _open_port(path, baud or DEFAULT_BAUD)
        if baud is not None:
            raise InputError(f"{self.name}: it is no serial port, so it has no --baud")
        if is_piped:
            with open_input("-") as stream:
                try:
                    descriptor = os.dup(stream.fileno())
                except OSError:  # a stream in memory
                    return iter(lambda: stream.read(_READ_BYTES), b"")
            self.is_file = stat.S_ISREG(os.fstat(descriptor).st_mode)
            return _read_pipe(descriptor)
        if stat.S_ISFIFO(mode):
            return _read_pipe(path)
        Path(path).open("rb").close()
        self.is_file = True
        return _read_growing(Path(path))

    def _receive(self, reads: Iterator[bytes | Arrival]) -> None:
        since, end = time.monotonic(), ""
        try:
            for read in reads:
                if isinstance(read, Arrival):
                    self._put(read)
                elif read:
                    overrun = self.is_port and self._queue.full()
                    self._put(Arrival(read, time.monotonic() - since))
                    if overrun:
                        self._put(Arrival(interruption="the rows come faster than they are used"))
                    since = time.monotonic()
                if self._stopped.is_set():
                    return
        except OSError as error:
            # pyserial's lock binds only programs that ask for it. Another takes the bytes first.
            lost = "the port was lost, or another program is reading it"
            end = lost if self.is_port else f"cannot read it: {cause(error)}"
        self._put(Arrival(end=end))

    def _put(self, arrival: Arrival) -> None:
        while not self._stopped.is_set():
            with suppress(queue.Full):
                return self._queue.put(arrival, timeout=_LOOK_SECONDS)


def _read_pipe(pipe: str | int) -> Iterator[bytes]:
    # Unbuffered, as a buffer's lock would stop Python from ending while this thread waits.
    with open(pipe, "rb", buffering=0) as stream:  # noqa: PTH123 (it may be a descriptor)
        while (data := stream.read(_READ_BYTES)) != b"":
            if data is None:  # the writer has made the pipe non-blocking
                time.sleep(_LOOK_SECONDS)
            yield data or b""


def _read_growing(path: Path) -> Iterator[bytes | Arrival]:
    """A new file under that name is read on from the same place, if it is a copy up to there."""
    files = [path.open("rb", buffering=0)]  # the last is read, and the one before it is watched
    head = tail = b""
    position, change, matched = 0, "truncated", time.monotonic()
    try:
        while True:
            *former, stream = files
            if late := sum(each.readall().count(b"\n") for each in former):
                yield Arrival(late=late)
            # Its size would not show a file that was emptied and has already grown again.
            stream.seek(position - len(tail))
            data = stream.read(len(tail) + _READ_BYTES)
            if data.startswith(tail):
                data, tail = data[len(tail) :], data[-_KNOWN_BYTES:]
                head, position = (head + data)[:_KNOWN_BYTES], position + len(data)
                change = "truncated"
                yield data
                matched = time.monotonic()
                if not data and (successor := _successor(path, stream)):
                    files, change = [stream, successor], "replaced"
                    for each in former:
                        each.close()
            else:
                is_short, data = len(data) < len(tail), b""
                stream.seek(0)
                may_be_copy = is_short and head.startswith(stream.read(len(head)))
                if may_be_copy and time.monotonic() - matched < _COPY_SECONDS:
                    yield data
                else:
                    yield Arrival(interruption=f"the file was {change}, and is read from its start")
                    head, tail, position = b"", b"", 0
            if not data:
                time.sleep(_LOOK_SECONDS)
    finally:
        for each in files:
            each.close()


def _successor(path: Path, stream: FileIO) -> FileIO | None:
    """Not while it is empty, for the writer of a rotated file takes a while to move to it."""
    with suppress(FileNotFoundError):
        new, old = path.stat(), os.fstat(stream.fileno())
        if new.st_size and not os.path.samestat(new, old) and old.st_size <= stream.tell():
            return path.open("rb", buffering=0)
    return None


def _open_port(path: str, baud: int) -> Iterator[bytes]:
    try:
        import serial
    except ImportError:
        raise InputError(
            f"{path}: a serial port needs pyserial: pip install 'tapp-nova[serial]'"
        ) from None

    class Port(serial.Serial):
        def _reset_input_buffer(self) -> None:
            """Opening would throw away what has come already, which may be the header."""

    try:
        port = Port(path, baud, timeout=_LOOK_SECONDS, exclusive=True)
    except (OSError, ValueError) as error:
        reason = "it is no serial port, or cannot take this --baud"
        if os.name == "nt":  # where pyserial gives no errno
            reason = "it is absent, another program is using it, or it cannot take this --baud"
        elif isinstance(error.__context__, BlockingIOError):
            reason = "another program is using it"
        elif number := getattr(error, "errno", None):
            reason = os.strerror(number).lower()
        raise InputError(f"{path}: cannot open the port: {reason}") from None

    def reads() -> Iterator[bytes]:
        with port:
            while True:
                yield port.read(port.in_waiting or 1)

    return reads()
