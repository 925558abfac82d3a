"""The samples of a live run as a plain data file, which holds whole rows at every moment."""

import os
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from nova.data.chunks import BREAK
from nova.data.formats.writing import csv_line
from nova.data.layout.numbers import decimal_marks, readings, spelt
from nova.data.live.samples import LiveSample
from nova.errors import InputError
from nova.files import cause

_SECONDS_BETWEEN_SYNCS = 1.0


class SampleLog:
    """Every column is kept in its place. The header comes again before each new experiment.

    A row of empty cells stands at a break that the time shows, for a reading that ignores the time.
    """

    def __init__(self, path: str) -> None:
        self.path = path
        try:
            # Live samples cannot be had again, so not even an earlier log is replaced.
            self._file = Path(path).open("xb", buffering=0)  # noqa: SIM115
        except FileExistsError:
            raise InputError(f"{path}: will not write the log: the file exists") from None
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: cannot write it: {cause(error)}") from None
        self._size = 0
        self._synced = time.monotonic()
        self._is_synced = True

    def write(self, names: Sequence[str], used: Sequence[int], samples: list[LiveSample]) -> None:
        """OSError if the disk is full, and the file then ends with its last whole row."""
        lines: list[str] = []
        for sample in samples:
            if sample.mark == BREAK or not (self._size or lines):
                lines.append(csv_line(names))
            elif sample.mark:
                lines.append("," * (len(names) - 1))
            cells = [_with_point(cell) for cell in sample.cells[: len(names)]]
            cells += [""] * (len(names) - len(cells))
            for index, value in zip(used, sample.values, strict=True):
                cells[index] = spelt(value)
            lines.append(csv_line(cells))
        data = "".join(f"{line}\n" for line in lines).encode(errors="replace")
        try:
            written = 0
            while written < len(data):
                written += self._file.write(data[written:])
        except OSError:
            self._file.truncate(self._size)
            raise
        self._size += len(data)
        self._is_synced = False

    def sync(self) -> None:
        """Against a loss of power. A crash of the program loses nothing even without it."""
        if not self._is_synced and time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
            os.fsync(self._file.fileno())
            self._synced, self._is_synced = time.monotonic(), True

    def close(self) -> None:
        """A log without a sample is removed, so that its name can be used again."""
        with suppress(OSError), self._file:
            os.fsync(self._file.fileno())
        if not self._size:
            Path(self.path).unlink(missing_ok=True)


def _with_point(cell: str) -> str:
    return spelt(readings(cell)[","]) if "," in cell and "," in decimal_marks(cell) else cell
