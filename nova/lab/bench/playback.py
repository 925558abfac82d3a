"""Recorded or given values, played a row to a tick."""

import math
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from estimators.findings import Finding
from nova.data.options import DataOptions
from nova.errors import InputError, RunError
from nova.files import display_name
from nova.lab.bench.fields import LARGEST, spread, unexpected
from nova.lab.bench.plants import MAX_RECORDED_VALUES, Given, Recording
from nova.machine.state import typed
from nova.text import counted

_VALUE = struct.Struct("<d")
# What the first release's reader took, and the kinds of warning that it gave as they are now.
_FIRST_OPTIONS = {"delimiter", "decimal", "skip", "last_line", "encoding", "header", "blank_lines"}
_FIRST_WARNINGS = "comment", "empty row"


class LaterWarning(str):
    """Of a kind that came after the first release, so a stored scenario need not expect it."""


@dataclass
class Playback:
    title: str
    names: Sequence[str]
    packed: bytes  # the volts, row by row; bytes, so that snapshots can share them
    period: int
    notes: tuple[str, ...] = ()  # the reader's warnings

    def volts(self, channel: int, time: int) -> float:
        sample, width = time // self.period, len(self.names)
        length = len(self.packed) // (_VALUE.size * width)
        if sample >= length:
            raise RunError(
                f"{self.title} ran out: there {'is' if length == 1 else 'are'} "
                f"{counted(length, 'sample')}, one for each tick, "
                f"and the program asked for one at tick {sample + 1:,}"
            )
        return float(_VALUE.unpack_from(self.packed, _VALUE.size * (sample * width + channel))[0])

    def save(self) -> dict[str, Any]:
        return {"names": list(self.names), "packed": self.packed}

    def restore(self, saved: dict[str, Any]) -> None:
        """The values are the snapshot's, even if the file has changed or gone since."""
        names, packed = typed(saved, "names", list), typed(saved, "packed", bytes)
        if len(names) != len(self.names) or not all(isinstance(name, str) for name in names):
            raise ValueError("its recording has other columns")
        if packed != self.packed and (
            len(packed) % (_VALUE.size * len(names))
            or not all(math.fabs(value) <= LARGEST for (value,) in _VALUE.iter_unpack(packed))
        ):
            raise ValueError("its recording is damaged")
        self.names, self.packed = list(names), packed


def play_given(plant: Given, period: int, volts_per_count: float) -> Playback:
    scale = 1.0 if plant.counts is None else volts_per_count
    packed = b"".join(_VALUE.pack(scale * value) for row in plant.rows for value in row)
    return Playback("the given values", plant.channel_names(), packed, period)


def play_saved(plant: Recording, period: int, saved: dict[str, Any]) -> Playback:
    """A playback for `restore` to fill. A snapshot never makes us open a file."""
    if not (names := typed(saved, "names", list)):
        raise ValueError("its recording has no columns")
    return Playback(_title(plant), names, b"", period)


def stored_options(source: Recording, warn: Callable[[str], None]) -> DataOptions:
    """A file and options that the first release could read give the rows that they gave then."""

    def tell(finding: Finding) -> None:
        warn(str(finding) if finding.kind in _FIRST_WARNINGS else LaterWarning(finding))

    options = DataOptions(**source.options, warn=tell)
    is_workbook = Path(source.file).suffix.lower() in (".xlsx", ".xlsm")
    if source.options.keys() <= _FIRST_OPTIONS and not is_workbook:
        options = replace(options, labels="totals")
    return options.for_copying()


def play_recording(plant: Recording, period: int) -> Playback:
    import numpy as np

    from nova.data.table import open_table

    notes: list[str] = []
    packed = bytearray()
    options = stored_options(plant, notes.append)
    with open_table(plant.file, options, [plant.columns]) as table:
        indexes = table.columns(plant.columns)
        gain, offset = spread(plant.gain, len(indexes)), spread(plant.offset, len(indexes))
        for name, values in ("gain", gain), ("offset", offset):
            if len(values) != len(indexes):
                raise unexpected(name, f"one number, or a list of {len(indexes)}", list(values))
        for chunk in table.chunks(indexes, in_time=options.asks_for_time):
            with np.errstate(over="ignore"):
                volts = chunk.values * gain + offset
            for row, column in np.argwhere(np.abs(volts) > LARGEST)[:1]:
                place = table.place(chunk.lines[row], indexes[column])
                raise InputError(f"{place}: it comes to more than {LARGEST:g} V")
            packed += volts.astype("<f8").tobytes()
            if len(packed) > _VALUE.size * MAX_RECORDED_VALUES:
                raise InputError(
                    f"{table.name}: too large: a recording may have {MAX_RECORDED_VALUES:,} values"
                )
        names = [table.names[index] for index in indexes]
    return Playback(_title(plant), names, bytes(packed), period, tuple(notes))


def _title(plant: Recording) -> str:
    return f"the recording {display_name(plant.file)}"
