"""Reading and writing users' files: size limits, text encodings, and writing by rename."""

import codecs
import os
import re
import stat
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, cast

from nova.errors import InputError, NovaError

PathLike = str | os.PathLike[str]

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class NamedPath:
    """A temporary file, and what messages call it."""

    path: Path
    name: str

    def __fspath__(self) -> str:
        return os.fspath(self.path)


def display_name(path: PathLike) -> str:
    if isinstance(path, NamedPath):
        return path.name
    return "standard input" if path == "-" else os.fspath(path)


@contextmanager
def open_input(path: PathLike) -> Iterator[BinaryIO]:
    """Open a file, or standard input for `-`, for reading bytes."""
    if path == "-":
        if sys.stdin is None:
            raise InputError("standard input: cannot read it: it is closed")
        yield sys.stdin.buffer
        return
    try:
        stream = Path(path).open("rb")  # noqa: SIM115 (errors of the caller's block must pass)
    except (OSError, ValueError) as error:
        raise InputError(f"{os.fspath(path)}: cannot read it: {cause(error)}") from None
    with stream:
        yield stream


def read_bytes(path: PathLike, limit: int, kind: str) -> bytes:
    """Read a whole file of at most `limit` bytes. `kind` is, say, "a tape", for the refusal."""
    with open_input(path) as stream:
        try:
            data = stream.read(limit + 1)
        except OSError as error:
            raise InputError(f"{display_name(path)}: cannot read it: {cause(error)}") from None
    if len(data) > limit:
        raise InputError(f"{display_name(path)}: too large: {kind} may have {limit:,} bytes")
    return data


def file_digest(path: PathLike) -> str | None:
    """Equal for files of the same bytes. None if it cannot be read."""
    import hashlib

    try:
        with Path(path).open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return None


def detect_encoding(head: bytes) -> str:
    """The encoding of a text that begins with `head`: by its mark, else by what fits."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2], head[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def read_text(path: PathLike, limit: int, kind: str) -> str:
    """Read a text file in any usual encoding. Every kind of line end becomes a newline."""
    data = read_bytes(path, limit, kind)
    text = data.decode(detect_encoding(data), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def check_outputs(
    outputs: Iterable[PathLike | None],
    inputs: Iterable[PathLike | None],
    *,
    with_symbols: bool = True,
) -> None:
    """Refuse, before any work, outputs that cannot be written, or would replace an input.

    The `.sym` file beside an input is read with it, unless that is a source to be assembled.
    """
    paths = [path for path in outputs if path is not None]
    named = [path for path in inputs if path and path != "-"]
    taken = _protected(named, with_symbols) if paths else {}
    for path in paths:
        with _naming_failure(path):
            identity = _identity(path)
            if identity in taken:
                raise InputError(
                    f"{os.fspath(path)}: will not write it: it is also {taken[identity]}"
                )
            if not is_stream(path):
                with _draft_beside(_replaceable(path)):
                    pass
            elif _descriptor(path) is None and not os.access(path, os.W_OK):
                raise OSError("permission denied")
            if identity != _identity(os.devnull):
                taken[identity] = "another output"


def is_stream(path: PathLike) -> bool:
    """A device, a pipe, or a file that the shell has opened for us: written to, never replaced."""
    try:
        mode = Path(path).stat().st_mode
    except (OSError, ValueError):
        return False
    return not stat.S_ISDIR(mode) and (not stat.S_ISREG(mode) or _descriptor(path) is not None)


def is_standard_output(path: PathLike) -> bool:
    """As /dev/stdout is. A command then prints nothing else there."""
    return _descriptor(path) == 1 and _identity(path) != _identity(os.devnull)


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A stream whose bytes take the place of `path` only if the block ends without an error."""
    if isinstance(path, SideOutput):
        with path.opened():
            yield cast(BinaryIO, path)
        return
    with _naming_failure(path):
        if is_stream(path):
            descriptor = _descriptor(path)
            if descriptor == 1:
                sys.stdout.flush()
            # Opening /dev/stdout anew would empty a file that the shell appends to.
            file = path if descriptor is None else os.dup(descriptor)
            with open(file, "wb") as stream:  # noqa: PTH123
                yield stream
            return
        target = _replaceable(path)
        with _draft_beside(target) as draft:
            with draft.open("wb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                with suppress(OSError):  # a memory stick has no modes
                    draft.chmod(stat.S_IMODE(target.stat().st_mode))
            draft.replace(target)


class SideOutput:
    """The path of a file that is written during the work. If it fails, the work goes on."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._failure: NovaError | OSError | None = None

    def __fspath__(self) -> str:
        return self._path

    @contextmanager
    def opened(self) -> Iterator[None]:
        is_work_done = False
        try:
            with replacing(self._path) as self._stream:
                yield
                is_work_done = True
                self.raise_failure()
        except (NovaError, OSError) as error:
            if not is_work_done:
                raise
            self._failure = error

    def write(self, data: bytes) -> None:
        if self._failure is None:
            try:
                self._stream.write(data)
            except OSError as error:
                self._failure = error

    def raise_failure(self) -> None:
        if self._failure:
            raise self._failure


def write_file(path: PathLike, content: bytes | str) -> None:
    """Write by rename, so that an interrupted write leaves the old file whole."""
    with replacing(path) as stream:
        stream.write(content.encode() if isinstance(content, str) else content)


def check_new_files(folder: str, names: Iterable[str]) -> None:
    """Refuse a folder that cannot be made or written, or that has one of these files already."""
    if not os.path.lexists(folder):
        return check_outputs([folder.rstrip("/" + os.sep)], [])
    if not Path(folder).is_dir():
        raise InputError(f"{folder}: cannot write into it: it is not a folder")
    for path in (Path(folder, name) for name in names):
        if os.path.lexists(path):
            raise InputError(f"{path}: it exists, and will not be replaced: name a new folder")
        check_outputs([path], [])


def write_new_files(folder: str, files: Mapping[str, bytes | str]) -> None:
    """All or none, for some of them would only stand in the way of the next try."""
    check_new_files(folder, files)
    with _naming_failure(folder):
        Path(folder).mkdir(exist_ok=True)
    try:
        for name, content in files.items():
            write_file(Path(folder, name), content)
    except BaseException:
        for name in files:
            with suppress(OSError):
                Path(folder, name).unlink()
        raise


@contextmanager
def independent_outputs() -> Iterator[Callable[[], AbstractContextManager[None]]]:
    """Yield `attempt`. A failure within `with attempt():` is raised only when this block ends.

    So a closed pipe, or one file that cannot be written, does not cost the other outputs.
    """
    failures: list[NovaError | OSError] = []

    @contextmanager
    def attempt() -> Iterator[None]:
        try:
            yield
        except (NovaError, OSError) as error:
            failures.append(error)

    with attempt():
        yield attempt
    named = [error for error in failures if isinstance(error, NovaError)]
    if len(named) > 1:
        raise InputError("; ".join(map(str, named)))
    if failures:
        raise (named or failures)[0]


@contextmanager
def _naming_failure(path: PathLike) -> Iterator[None]:
    if not os.fspath(path) or "\0" in os.fspath(path):
        raise InputError(f"{os.fspath(path)!r}: cannot write it: no file can have this name")
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{os.fspath(path)}: cannot write it: {cause(error)}") from None


def _replaceable(path: PathLike) -> Path:
    """The file behind any links. A rename asks only the folder's leave, so we ask the file's."""
    target = Path(os.path.realpath(path))
    if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
        raise OSError("it is a folder")
    if not target.parent.is_dir():
        raise OSError("its folder does not exist")
    with suppress(FileNotFoundError):
        if not target.stat().st_mode & 0o222 or not os.access(target, os.W_OK):
            raise OSError("it is read-only")
        if sys.platform == "win32":  # where a file that a spreadsheet has open is locked
            target.open("r+b").close()
    return target


@contextmanager
def _draft_beside(target: Path) -> Iterator[Path]:
    draft = target.with_name(f".{os.urandom(6).hex()}.part")
    try:
        draft.touch(exist_ok=False)
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


def _protected(inputs: list[PathLike], with_symbols: bool) -> dict[object, str]:
    """What each file is that no output may replace, by its identity."""
    taken: dict[object, str] = {}
    with suppress(OSError):
        if stat.S_ISREG(os.fstat(0).st_mode):
            taken[_identity(0)] = "an input, through standard input"
    for path in inputs:
        with suppress(OSError, ValueError):
            taken[_identity(path)] = "an input"
            symbols = Path(path).with_suffix(".sym")
            if with_symbols and symbols.is_file():
                taken.setdefault(_identity(symbols), f"the symbol table of {os.fspath(path)}")
    return taken


def _descriptor(path: PathLike) -> int | None:
    """The open descriptor that `path` is a name of."""
    if numbered := re.fullmatch(r"/(?:dev|proc/self)/fd/(\d{1,6})", os.fspath(path)):
        return int(numbered[1])
    return next((number for number in (1, 2) if _identity(number) == _identity(path)), None)


def _identity(file: PathLike | int) -> object:
    """Equal for two names of one file, links included."""
    with suppress(OSError):
        status = os.stat(file)  # noqa: PTH116 (it takes a descriptor too)
        if status.st_ino:  # Windows has none for devices, pipes and some network drives
            return status.st_dev, status.st_ino
    return file if isinstance(file, int) else os.path.normcase(os.path.realpath(file))


def cause(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()
